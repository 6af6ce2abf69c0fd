// A whole kernel against dumato's headers: diamonds, as in the paper's Algorithm 3.
// tr[0] and tr[1] are the shared edge, and the other two vertices are common neighbours of it.
#include "dumato.cuh"

// An `op` of our own: the intersection, from the primitives.
struct Common {
  DEVICE int operator()(Span a, Span b, i32* out) const {
    int size = 0;
    for (int base = 0; base < a.size; base += WARP_SIZE) {
      const bool present = base + lane() < a.size;
      const i32 x = present ? a[base + lane()] : 0;
      size = write(out, size, x, present && find_many(b, x));
    }
    warp_sync();
    return size;
  }
};

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  TE te(launch, args, 4);
  while (control(te)) {
    if (!te.generated) {
      const Masks neighbors{0, 0, 0b01}, common{0, 0, 0b11}, common_again{0, 0b10, 0};
      extend(te, te.len == 1 ? neighbors : te.len == 2 ? common : common_again, Common{});
      if (te.len == 2) {
        cache(te);
      } else {
        // Each of the two symmetric pairs is taken in descending order.
        filter(te, [&](i32 x) { return x < te.last(); });
      }
    }
    if (te.len == 3) aggregate(te, args);
    move(te);
  }
}
