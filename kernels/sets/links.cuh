// The directions between any vertex and a few chosen ones, whose rows are left where they are.
//
// Slot s holds a range of entries of one vertex's row. Bits 2s and 2s + 1 of a vertex's links are
// its direction there, as in dumato/graph/kinds.py, or 0. A CPU thread keeps a byte for each
// vertex; a GPU warp searches the ranges. The slots outlive a launch.
#pragma once
#include "sets/primitives.cuh"

class Links {
 public:
  static constexpr int SLOTS = 3;

  DEVICE Links(const Launch& launch, const Args& args)
      : args(args), ranges(args.link_ranges), marks(args.link_marks) {
    if (launch.is_first) for_lanes(SLOTS, [&](int slot) { ranges[slot] = EntryRange{0, 0}; });
    warp_sync();
  }

  DEVICE EntryRange operator[](int slot) const { return ranges[slot]; }
  DEVICE Span vertices(EntryRange range) const {
    return {args.neighbors + range.start, range.size};
  }

#ifdef DUMATO_CPU
  DEVICE void assign(int slot, EntryRange range) {
    u8* const bytes = marks;
    const Span before = vertices(ranges[slot]), now = vertices(range);
    const u8* const directions = args.directions + range.start;
    for (int i = 0; i < before.size; ++i) bytes[before[i]] &= ~(3 << 2 * slot);
    for (int i = 0; i < now.size; ++i) bytes[now[i]] |= directions[i] << 2 * slot;
    ranges[slot] = range;
  }

  DEVICE u32 find(i32 x, u32 wanted) const { return load_scalar(marks + u32(x)) & wanted; }
#else
  DEVICE void assign(int slot, EntryRange range) { store_uniform(ranges[slot], range); }

  // Per lane: the `wanted` bits of x's links.
  DEVICE u32 find(i32 x, u32 wanted) const {
    u32 links = 0;
    for (int slot = 0; slot < SLOTS; ++slot) {
      if (!(wanted >> 2 * slot & 3)) continue;
      const EntryRange range = ranges[slot];
      const int position = position_in(vertices(range), x);
      if (position >= 0) links |= args.directions[range.start + position] << 2 * slot;
    }
    return links;
  }
#endif

 private:
  const Args& args;
  const Own<EntryRange> ranges;
  const Own<u8> marks;
};
