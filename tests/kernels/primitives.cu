// Calls one primitive on the lists `a` and `b`, and leaves its results in the output buffer.
#include "sets/bitsets.cuh"
#include "sets/sets.cuh"
#include "engine/tally.cuh"

KERNEL search(const Launch launch, const Args args) {
  if (warp_id() >= launch.warps) return;
  const Span a{args.a, args.a_size}, b{args.b, args.b_size};
  i32* out = args.out.mine();
  SetCache cache(SpanTable{args.slots.mine()}, args.marks);
  u64* bits = args.bits.rows()[0];
  const int words = words_for(args.universe);
  int size = a.size;
  auto each_uniform = [&](auto answer) {
    for (int i = 0; i < a.size; ++i) store_uniform(out[i], i32(answer(a[i])));
  };
  auto fill_bits = [&] {
    return assign_bits(bits, words, [&](int w) {
      u64 word = 0;
      for (int i = 0; i < 64; ++i) word |= u64{find_many(a, 64 * w + i)} << i;
      return word;
    });
  };

  switch (args.primitive) {
    case 0:  // find_one_linear
      each_uniform([&](i32 x) { return find_one_linear(b, x); });
      break;
    case 1:  // find_one
      each_uniform([&](i32 x) { return find_one(b, x); });
      break;
    case 2:  // find_many
      for_lanes(a.size, [&](int i) { out[i] = find_many(b, a[i]); });
      break;
    case 3:  // write
      size = 0;
      for (int base = 0; base < a.size; base += WARP_SIZE) {
        const i32 x = base + lane() < a.size ? a[base + lane()] : 1;
        size = write(out, size, x, x % 3 == 0);
      }
      break;
    case 4:  // intersect
      size = intersect(a, b, out);
      break;
    case 5:  // subtract
      size = subtract(a, b, out);
      break;
    case 6:  // unite
      size = unite(a, b, out);
      break;
    case 7:  // intersect in place
      size = intersect({out, compact(a, out, [](i32) { return true; })}, b, out);
      break;
    case 8:  // sift
      cache.assign(0, b);
      size = cache.sift(a, {1, 0}, out);
      break;
    case 9:  // count_each
      cache.assign(0, b);
      size = lesser(a.size, WARP_SIZE > 1 ? WARP_SIZE : 32);
      cache.count_each(size, [&](int i) { return a.from(i); }, {1, 0}, reinterpret_cast<u32*>(out));
      break;
    case 10:  // list_members
      list_members(bits, 0, size = fill_bits(), out);
      break;
    case 11:  // collect
      fill_bits();
      collect(bits, words, args.bits.rows()[1], [&](int x) { return find_many(b, x); });
      size = count_common(bits, args.bits.rows()[1], words);
      list_members(args.bits.rows()[1], 0, size, out);
      break;
    case 12:  // fill_rows
      VertexIndex::clear_rows(bits, words_for(b.size));
      VertexIndex(args.index)
          .fill_rows(b, 0, 1, [&](int) { return a; }, bits, words_for(b.size), false);
      list_members(bits, 0, size = count_common(bits, bits, words_for(b.size)), out);
      break;
  }
  cache.release(~0ull);
  warp_sync();
  for_lanes(size, [&](int i) { launch.output[i] = out[i]; });
  if (lane() == 0) launch.counters->rows = size;

  // Every call also counts up to 2^64 and past it.
  const Tallies tallies(launch);
  for_lanes(a.size, [&](int) { tallies.add_at_limb(0, ~0ull, 1); });
}
