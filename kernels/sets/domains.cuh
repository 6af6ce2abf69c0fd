// Domains: for a pattern vertex, a bitmap over the graph vertices that have its label.
//
// dumato/mining/common/domains.py lays them out. A `Place` is any record with `bitmap`, the first
// word, and the label's range of vertices `low` and `high`. All of this is per lane.
#pragma once
#include "sets/primitives.cuh"

template <class Place>
DEVICE i64 word_of(const Place& place, i32 x) {
  return place.bitmap + u32(x - place.low) / 64;
}

template <class Place>
DEVICE u64 bit_of(const Place& place, i32 x) {
  return 1ull << u32(x - place.low) % 64;
}

// For an x that is known to have the label.
template <class Place>
DEVICE bool is_set(const u64* bitmaps, const Place& place, i32 x) {
  return bitmaps[word_of(place, x)] >> u32(x - place.low) % 64 & 1;
}

template <class Place>
DEVICE bool in_domain(const u64* bitmaps, const Place& place, i32 x) {
  return Range{place.low, place.high}.holds(x) && is_set(bitmaps, place, x);
}
