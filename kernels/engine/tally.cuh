// Counters of several 64-bit words each, least significant first. The host sizes them from a
// bound, so they never wrap. Warps share a table where there is no room for one each.
#pragma once
#include "warp/warp.cuh"

struct Tallies {
  u64* table;
  int words;
  bool is_shared;

  DEVICE explicit Tallies(const Launch& launch)
      : table(launch.tallies + warp_id() % launch.tally_copies * launch.tally_stride),
        words(launch.tally_words),
        is_shared(WARP_SIZE > 1 || launch.tally_copies < launch.warps) {}

  DEVICE Tallies from(i64 counter) const {
    Tallies rest = *this;
    rest.table += counter * words;
    return rest;
  }

  // Per lane: adds value * 2^(64 * word). Whoever wraps a word carries, so this is exact in any
  // order of concurrent calls.
  DEVICE void add(i64 counter, u64 value, int word = 0) const {
    ROLLED for (u64* digits = table + counter * words; word < words; ++word, value = 1) {
      const u64 old =
          is_shared ? atomic_add(digits + word, value) : lanes_add(digits + word, value);
      if (__builtin_expect(old + value >= old, 1)) return;
    }
  }

  // Adds a value that all lanes hold, once.
  DEVICE void add_uniform(i64 counter, u64 value) const {
    if (lane() == 0) add(counter, value);
  }

  // Per lane: adds value * 2^(32 * limb).
  DEVICE void add_at_limb(i64 counter, u64 value, int limb) const {
    if (!value) return;
    add(counter, limb % 2 ? value << 32 : value, limb / 2);
    if (limb % 2 && value >> 32) add(counter, value >> 32, limb / 2 + 1);
  }
};
