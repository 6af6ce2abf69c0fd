// Canonical relabeling on the device, one vertex at a time. dumato/patterns/dictionary.py
// describes the tables.
#pragma once
#include "warp/warp.cuh"

// A traversal's motif, and in nibble i the place of its vertex i in that motif.
struct Relabeling {
  u32 motif, places;
};

// All members are per lane. `links` is a new vertex's adjacency to the `size` before it.
struct Dictionary {
  const u32 *classes, *permutations;
  const i32* level_starts;

  DEVICE explicit Dictionary(const Args& args)
      : classes(args.classes), permutations(args.permutations), level_starts(args.level_starts) {}

  static DEVICE u32 moved(u32 links, u32 places) {
    u32 result = 0;
    for (; links; links &= links - 1) result |= 1u << (places >> 4 * lowest_bit(links) & 15);
    return result;
  }

  DEVICE u32 entry(Relabeling state, int size, u32 links) const {
    return level_starts[size] + (state.motif << size) + moved(links, state.places);
  }

  // For the last vertex, whose place nobody needs.
  DEVICE u32 motif_with(Relabeling state, int size, u32 links) const {
    return classes[entry(state, size, links)];
  }

  DEVICE Relabeling extended(Relabeling state, int size, u32 links) const {
    const u32 index = entry(state, size, links), moves = permutations[index];
    u32 places = (moves >> 4 * size & 15) << 4 * size;
    for (int i = 0; i < size; ++i) {
      places |= (moves >> 4 * (state.places >> 4 * i & 15) & 15) << 4 * i;
    }
    return {classes[index], places};
  }
};
