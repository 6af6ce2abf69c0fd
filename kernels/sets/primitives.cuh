// The paper's core primitives: find_one, find_many and write.
#pragma once
#include "warp/warp.cuh"

// Vertices, ascending unless a function says otherwise.
struct Span {
  const i32* items;
  int size;
  DEVICE i32 operator[](int i) const { return items[i]; }
  DEVICE Span from(int first) const { return {items + first, size - first}; }
};

// Spans kept in a warp's scratch; see `span_table` in dumato/runtime/search.py.
struct SpanTable {
  i64* words;
  DEVICE Span operator[](int i) const {
    return {reinterpret_cast<const i32*>(words[2 * i]), static_cast<int>(words[2 * i + 1])};
  }
  DEVICE void store(int i, Span span) const {
    warp_sync();
    for_lanes(2,
              [=](int w) { words[2 * i + w] = w ? span.size : reinterpret_cast<i64>(span.items); });
    warp_sync();
  }
};

// Adjacency lists in compressed sparse rows.
struct Graph {
  const i64* offsets;
  const i32* neighbors;
  const i32* earlier;  // How many of each vertex's neighbours are below it.

  template <class GraphArgs>
  DEVICE explicit Graph(const GraphArgs& args)
      : offsets(args.offsets), neighbors(args.neighbors), earlier(args.earlier) {}
  DEVICE Span later(i32 v) const { return (*this)[v].from(earlier[v]); }
  DEVICE int degree(i32 v) const { return static_cast<int>(offsets[v + 1] - offsets[v]); }
  DEVICE Span operator[](i32 v) const { return {neighbors + offsets[v], degree(v)}; }
};

// The vertices low <= v < high.
struct Range {
  i32 low, high;
  DEVICE bool holds(i32 v) const { return (v >= low) & (v < high); }
};

// Per lane: how many items are below x.
DEVICE int rank_in(Span list, i32 x) {
  if (list.size == 0) return 0;
  const i32* base = list.items;
  for (int size = list.size; size > 1;) {
    const int half = size / 2;
    base += base[half - 1] < x ? half : 0;
    size -= half;
  }
  return static_cast<int>(base - list.items) + (*base < x);
}

// Per lane: the position of x, or -1.
DEVICE int position_in(Span list, i32 x) {
  const int rank = rank_in(list, x);
  return rank < list.size && list[rank] == x ? rank : -1;
}

// Per lane: the part of the list within the range.
DEVICE Span within(Span list, Range range) {
  if (list.size && list[list.size - 1] >= range.high) list.size = rank_in(list, range.high);
  if (list.size && list[0] < range.low) list = list.from(rank_in(list, range.low));
  return list;
}

// Whether the one value x is in a list of any order.
DEVICE bool find_one_linear(Span list, i32 x) {
  for (int base = 0; base < list.size; base += WARP_SIZE) {
    const int i = base + lane();
    if (warp_any(i < list.size && list[i] == x)) return true;
  }
  return false;
}

// Whether the one value x is in the list. Each round, the lanes cut the list in WARP_SIZE + 1.
DEVICE bool find_one(Span list, i32 x) {
  while (list.size > WARP_SIZE) {
    const int stride = list.size / (WARP_SIZE + 1);
    const int passed = count_bits(warp_ballot(list[(lane() + 1) * stride - 1] < x));
    list = list.from(passed * stride);
    if (passed < WARP_SIZE) list.size = stride;
  }
  return find_one_linear(list, x);
}

// Whether each lane's own x is in the list. The paper scans the list, which would make an
// intersection quadratic; this is a binary search and holds no collective.
DEVICE bool find_many(Span list, i32 x) { return position_in(list, x) >= 0; }

// How many lower lanes voted.
DEVICE int votes_below(u32 votes) { return count_bits(votes & ((1u << lane()) - 1)); }

// Appends the valid lanes' values at out[size], in lane order, and returns the new size. Nothing
// is stored past it. Call warp_sync() before another lane reads them.
DEVICE int write(i32* out, int size, i32 value, bool valid) {
  const u32 votes = warp_ballot(valid);
  store_if(valid, out + size + votes_below(votes), value);
  return size + count_bits(votes);
}

// Copies the items for which keeps(item) holds to `out`, which may be the list itself or start
// before it, and returns how many. `keeps` is called per lane.
template <class Keeps>
DEVICE int compact(Span list, i32* out, Keeps keeps) {
  int size = 0;
  ROLLED for (int base = 0; base < list.size; base += WARP_SIZE) {
    const bool present = base + lane() < list.size;
    const i32 item = present ? list[base + lane()] : 0;
    const bool valid = present && keeps(item);
    warp_sync();
    size = write(out, size, item, valid);
  }
  warp_sync();
  return size;
}
