// Counts the leaves of a pivot tree by their held vertices and pivots; the host does the binomials.
#pragma once
#include "cliques/pivot_counting.cuh"

struct LeafTally {
  static constexpr int CLOSED_SIZE = 3;
  static constexpr bool READS_DEGREES = false;
  const Tallies tallies;
  const int held_limit;
  u32 weight = 1;  // How many trees this one stands for.

  DEVICE LeafTally(const Launch& launch, const Args& args)
      : tallies(launch), held_limit(args.largest) {}
  DEVICE void choose(PivotFrame, int, bool) {}
  template <class Words>
  DEVICE void absorb(const LocalGraph&, PivotFrame, const u64*, int, Words) {}

  // A clique of j candidates counts as a leaf with j more held vertices.
  template <class Words>
  DEVICE void add(const LocalGraph&, PivotFrame node, const u64*, Remainder rest, Words) {
    for_lanes(lesser(CLOSED_SIZE, held_limit - node.held) + 1, [&](int j) {
      const u64 count = j == 0 ? 1 : j == 1 ? rest.vertices : j == 2 ? rest.edges : rest.triangles;
      const i64 counter = i64{node.pivots} * held_limit + node.held + j - 1;
      tallies.add(counter, u64{u32(count)} * weight);
      tallies.add_at_limb(counter, (count >> 32) * weight, 1);
    });
  }
};
