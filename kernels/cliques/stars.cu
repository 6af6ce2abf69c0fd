// Counts or lists the k-cliques that have common neighbours, with those neighbours: their star.
// `_search` in dumato/mining/stars.py builds its arguments. Needs a graph ordered by degree.
//
// A traversal keeps all its common neighbours and goes on only through the later ones, so a star
// costs one intersection more than its clique, and no list is longer than the least degree in it.
// A row holds the clique, the star's size, and a piece of the star that ends in -1s if it is short.
#include "engine/te.cuh"

DEVICE void aggregate_star(TE& te) {
  te.open();
  if (te.next >= te.end) return;
  i32* rows;
  const int count = reserve_rows(te, te.end - te.next, rows), width = te.launch.output_width;
  const int piece = width - te.len - 1;
  const Span star = te.extensions();
  for_lanes(count * width, [&](int cell) {
    const int column = cell % width - te.len, i = (te.next + cell / width) * piece + column - 1;
    rows[cell] = column < 0      ? te.tr[cell % width]
                 : column == 0   ? star.size
                 : i < star.size ? star[i]
                                 : -1;
  });
  te.next += count;
}

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  TE te(launch, args, args.k + 1);
  while (control(te)) {
    const int last = te.len - 1, missing = args.k - te.len;
    if (!te.generated) {
      extend(te, last ? Masks{1, 0, 2, last - 1} : Masks{0, 0, 1}, Intersect{});
      if (missing) {
        // The next vertex is later than the last one, and leaves room for those after it.
        const int first = rank_in(te.extensions(), te.last());
        te.size = te.size - first < missing ? 0 : te.size - (missing - 1);
        te.open();
        te.next = lesser(greater(te.next, first), te.end);
      } else {
        te.size = launch.output_rows ? (te.size + args.piece - 1) / args.piece : te.size > 0;
      }
    }
    if (!missing) launch.output_rows ? aggregate_star(te) : aggregate_count(te);
    move(te);
  }
}
