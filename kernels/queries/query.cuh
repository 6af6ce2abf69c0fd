// The pattern as the kernels of this folder see it. `Candidates` in
// dumato/mining/queries/candidates.py builds it, for a graph that is ordered by label.
//
// A set of pattern vertices is one word. Pattern vertices are called u, v and w, and the graph's
// are x and y.
#pragma once
#include "sets/domains.cuh"

DEVICE u64 only(int u) { return 1ull << u; }
DEVICE bool has(u64 set, int u) { return set >> u & 1; }
DEVICE bool has_several(u64 set) { return (set & (set - 1)) != 0; }

// Calls body(u) for each member in turn, with all lanes.
template <class Body>
DEVICE void each(u64 set, Body body) {
  for (; set; set &= set - 1) body(lowest_bit(set));
}

// Calls body(u) per lane.
template <class Body>
DEVICE void for_vertices(u64 set, Body body) {
  constexpr u64 OF_FIRST_LANE = ~0ull / ((1ull << WARP_SIZE) - 1);
  each(set & OF_FIRST_LANE << lane(), body);
}

// The members that pass `test`, which is called once for each, per lane.
template <class Test>
DEVICE u64 which(u64 set, Test test) {
  u64 passed = 0;
  while (set) {
    const int base = lowest_bit(set) / WARP_SIZE * WARP_SIZE;
    const bool is_member = WARP_SIZE == 1 || has(set, base + lane());
    passed |= u64{warp_ballot(is_member && test(base + lane()))} << base;
    set &= ~(((1ull << WARP_SIZE) - 1) << base);
  }
  return passed;
}

// Per lane: the neighbours of x that have a pattern vertex's label.
DEVICE Span neighbors_for(const Args& args, i32 x, const QueryVertex& vertex) {
  const Span all = Graph(args)[x];
  if (vertex.label < 0) return all;
  if (!args.run_stride) return within(all, {vertex.low, vertex.high});
  const i32* starts = args.run_starts + i64{x} * args.run_stride + vertex.label;
  return {all.items + starts[0], starts[1] - starts[0]};
}

// The kinds of entry that may stand for a pattern edge, seen from its first end.
struct KindTest {
  const u64* allowed;  // Null if any will do.

  // Per lane. `entry` points into the graph's lists.
  DEVICE bool passes(const Args& args, const i32* entry) const {
    if (!allowed) return true;
    const i64 at = entry - args.neighbors;
    const u32 kind = args.kind_bytes == 1   ? args.kinds[at]
                     : args.kind_bytes == 2 ? reinterpret_cast<const u16*>(args.kinds)[at]
                                            : reinterpret_cast<const u32*>(args.kinds)[at];
    return allowed[kind / 64] >> kind % 64 & 1;
  }
};

DEVICE KindTest kind_test(const Args& args, int from, int to) {
  if (!has(args.vertices[from].linked, to)) return {nullptr};
  return {args.kind_sets + args.links[from * args.size + to]};
}
