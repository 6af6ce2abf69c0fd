// Operations on sorted lists, one implementation for each target. Both give the same results:
//
//   intersect(a, b, out), subtract(a, b, out)
//       The size of the result, which is written to `out`. That may be a's own memory.
//   for_each_item(count, task_of, body)
//       For each i < count and t < task_of(i).size, calls body(task_of(i), t) per lane. On a GPU
//       the lanes are filled from several tasks, so short lists do not leave them idle.
//   for_each_list(count, list_of, body)
//       Calls body(list_of(i)) with all lanes, in order, for the lists that are not empty. On a GPU
//       list_of runs per lane, so the waits for 32 lists overlap.
//   VertexIndex
//       Where a vertex stands in a list: a dense array on the CPU, binary search on a GPU.
//   SetCache
//       Numbered sets that many lists are sifted through, in the same two ways.
#pragma once
#include "sets/primitives.cuh"

// A list made of sorted runs: run r is items[ends[r] .. ends[r + 1]), and ends[0] is 0.
struct Runs {
  const i32* items;
  const i32* ends;
  int count;
};

// Passes the vertices that are in all the cached sets `inside` and in none of those `outside`.
struct Sieve {
  u64 inside, outside;
};

// Per lane, by binary search.
DEVICE bool search_passes(SpanTable sets, Sieve sieve, i32 x) {
  for (u64 rest = sieve.inside | sieve.outside; rest; rest &= rest - 1) {
    const int slot = lowest_bit(rest);
    if (find_many(sets[slot], x) != ((sieve.inside >> slot) & 1)) return false;
  }
  return true;
}

// The same for one vertex that all lanes hold.
DEVICE bool one_passes(SpanTable sets, Sieve sieve, i32 x) {
  for (u64 rest = sieve.inside | sieve.outside; rest; rest &= rest - 1) {
    const int slot = lowest_bit(rest);
    if (find_one(sets[slot], x) != ((sieve.inside >> slot) & 1)) return false;
  }
  return true;
}

// A task for for_each_item: the list that belongs to `owner`.
struct OwnedList {
  const i32* items;
  int size, owner;
  static DEVICE OwnedList of(Span list, int owner) { return {list.items, list.size, owner}; }
};

#ifdef DUMATO_CPU
#include "sets/simd.cuh"
#include "sets/cpu.cuh"
#else
#include "sets/gpu.cuh"
#endif

// Writes the union to `out`, which overlaps neither list, and returns its size. Every item's
// place follows from its rank in the other list and the repeats before it.
DEVICE int unite(Span a, Span b, i32* out) {
  auto place = [out](Span own, Span other, bool keeps_repeats) {
    int repeats = 0;
    for (int base = 0; base < own.size; base += WARP_SIZE) {
      const int i = base + lane();
      const int rank = i < own.size ? rank_in(other, own[i]) : other.size;
      const bool repeated = rank < other.size && other[rank] == own[i];
      const u32 votes = warp_ballot(repeated);
      if (i < own.size && (keeps_repeats || !repeated)) {
        out[i - repeats - votes_below(votes) + rank] = own[i];
      }
      repeats += count_bits(votes);
    }
    return repeats;
  };
  place(a, b, true);
  const int repeats = place(b, a, false);
  warp_sync();
  return a.size - repeats + b.size;
}
