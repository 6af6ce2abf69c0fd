// Peeling, relabelling and orienting. dumato/graph/orderer.py has the same in NumPy, and the
// contracts.
#include "host/threads.h"

// Gathers, which a compiler would make of a loop of these, are slow on many CPUs.
static i32 scalar(const volatile i32* item) { return *item; }

// Calls body(first, end, thread) for runs of 0 .. count - 1, which the threads take in turn.
template <class Body>
static void in_runs(i64 count, i64 threads, const Body& body) {
  const i64 run = count / (64 * threads) + 1;
  i64 next = 0;
  in_parallel(threads, [&](i64 thread) {
    for (i64 first; (first = __atomic_fetch_add(&next, run, __ATOMIC_RELAXED)) < count;) {
      body(first, first + run < count ? first + run : count, thread);
    }
  });
}

// `order` and `alive` have room for n + 1 vertices, because appends are written unconditionally.
EXPORT i64 peel(i64 n, const i64* offsets, const i32* neighbors, i64 threads, i64 edges_a_thread,
                i32* degrees, i32* rounds, i32* cores, i32* order, i32* alive) {
  i64 removed = 0, queued = 0, alive_count = n;
  i32 round = 0;
  for (i32 v = 0; v < n; ++v) alive[v] = v;
  for (i32 core = 0; removed < n; ++core) {
    i64 kept = 0;
    for (i64 i = 0; i < alive_count; ++i) {
      // Removed vertices are all below `core` by now.
      const i32 v = alive[i];
      order[queued] = alive[kept] = v;
      queued += degrees[v] == core;
      kept += degrees[v] > core;
    }
    alive_count = kept;
    for (; removed < queued; ++round) {
      const i64 round_end = queued, first = removed;
      // Atomic degrees cost about as much as a second thread gains. A vertex has at least `core`.
      const i64 worthy = (round_end - first) * core / edges_a_thread;
      if (threads > 2 && worthy > 2) {
        i64 tail = queued;
        in_runs(round_end - first, worthy < threads ? worthy : threads,
                [=, &tail](i64 i, i64 end, i64) {
                  for (; i < end; ++i) {
                    const i32 v = order[first + i];
                    rounds[v] = round, cores[v] = core;
                    for (i64 e = offsets[v]; e < offsets[v + 1]; ++e) {
                      i32* const degree = degrees + neighbors[e];
                      if (__atomic_load_n(degree, __ATOMIC_RELAXED) > core &&
                          __atomic_sub_fetch(degree, 1, __ATOMIC_RELAXED) == core) {
                        order[__atomic_fetch_add(&tail, 1, __ATOMIC_RELAXED)] = neighbors[e];
                      }
                    }
                  }
                });
        removed = round_end, queued = tail;
      }
      for (; removed < round_end; ++removed) {
        const i32 v = order[removed];
        rounds[v] = round;
        cores[v] = core;
        if (removed + 16 < queued) __builtin_prefetch(offsets + order[removed + 16]);
        if (removed + 8 < queued) __builtin_prefetch(neighbors + offsets[order[removed + 8]]);
        for (i64 e = offsets[v], end = offsets[v + 1]; e < end; ++e) {
          const i32 u = neighbors[e];
          if (--degrees[u] == core) order[queued++] = u;
        }
      }
    }
  }
  return round;
}

// A stable counting sort of 0 .. n - 1 by key. `starts` is zeroed and has `limit` + 1 items.
EXPORT i64 sort_by_key(i64 n, const i32* keys, i64 limit, i32* starts, i32* order) {
  for (i64 v = 0; v < n; ++v) ++starts[keys[v] + 1];
  for (i64 key = 0; key < limit; ++key) starts[key + 1] += starts[key];
  for (i32 v = 0; v < n; ++v) order[starts[keys[v]]++] = v;
  return 0;
}

// One register. g++ would compare the items of a wider vector one by one.
#if defined(__AVX512F__)
constexpr int BLOCK = 16;
#elif defined(__AVX2__)
constexpr int BLOCK = 8;
#else
constexpr int BLOCK = 4;
#endif
typedef i32 Block __attribute__((vector_size(BLOCK * sizeof(i32)), aligned(4), may_alias));

// Sorts distinct numbers below `limit` into `out`. `items` is spoilt, and has a block to spare.
static void sort_list(i32* items, i64 count, i64 limit, i32* out) {
  // Counting the items below each has no branch to mispredict, so it wins on all but long lists.
  if (count <= 16 * BLOCK) {
    for (i64 first = 0; first < count; first += BLOCK) {
      const Block own = *reinterpret_cast<const Block*>(items + first);
      Block below = {};
      for (i64 j = 0; j < count; ++j) below -= own > items[j];
      for (i64 i = first; i < count && i < first + BLOCK; ++i) out[below[i - first]] = items[i];
    }
    return;
  }
  i32 *from = items, *to = out;
  for (int shift = 0; limit >> shift; shift += 8) {
    i32 starts[257] = {};
    for (i64 i = 0; i < count; ++i) ++starts[(from[i] >> shift & 255) + 1];
    for (int digit = 0; digit < 256; ++digit) starts[digit + 1] += starts[digit];
    for (i64 i = 0; i < count; ++i) to[starts[from[i] >> shift & 255]++] = from[i];
    i32* const filled = to;
    to = from, from = filled;
  }
  if (from != out) __builtin_memcpy(out, from, count * sizeof(i32));
}

// Each list is renamed and sorted by itself, so the graph is read in order and any number of
// threads can share the work. `spare` has `room` items for each: the longest list and a block.
// `earlier` gets how many of each list are below its vertex.
EXPORT i64 relabel(i64 n, const i64* offsets, const i32* neighbors, const i32* order, i64 oriented,
                   i64 threads, i32* ranks, i32* spare, i64 room, i64* new_offsets,
                   i32* new_neighbors, i32* earlier) {
  for (i32 r = 0; r < n; ++r) ranks[order[r]] = r;
  in_runs(n, threads, [=](i64 v, i64 end, i64) {
    for (; v < end; ++v) {
      const i32 own = ranks[v];
      const i64 stop = offsets[v + 1];
      i32 before = 0;
      for (i64 e = offsets[v]; oriented && e < stop; ++e)
        before += scalar(ranks + neighbors[e]) < own;
      earlier[own] = stop - offsets[v] - before;  // The list's size, for now.
    }
  });
  for (i64 r = 0; r < n; ++r) new_offsets[r + 1] = new_offsets[r] + earlier[r], earlier[r] = 0;
  in_runs(n, threads, [=](i64 v, i64 end, i64 thread) {
    i32* const kept = spare + thread * room;
    for (; v < end; ++v) {
      if (v + 16 < n) {
        __builtin_prefetch(new_offsets + ranks[v + 16]);
        __builtin_prefetch(new_neighbors + new_offsets[ranks[v + 8]], 1);
      }
      const i32 own = ranks[v];
      i32 count = 0, before = 0;
      for (i64 e = offsets[v], stop = offsets[v + 1]; e < stop; ++e) {
        const i32 rank = kept[count] = ranks[neighbors[e]];
        before += rank < own;
        count += (rank > own) | !oriented;
      }
      sort_list(kept, count, n, new_neighbors + new_offsets[own]);
      if (!oriented) earlier[own] = before;
    }
  });
  return 0;
}

// Keeps the neighbours of higher degree, or else number. Each thread writes where its vertices'
// whole lists would start, so `new_neighbors` has room for all; the parts are then moved together.
EXPORT i64 orient(i64 n, const i64* offsets, const i32* neighbors, const i32* degrees, i64 threads,
                  const i64* firsts, i64* new_offsets, i32* new_neighbors, i32* earlier) {
  in_parallel(threads, [=](i64 thread) {
    i64 place = offsets[firsts[thread]];
    for (i64 v = firsts[thread]; v < firsts[thread + 1]; ++v) {
      const u64 own = u64(degrees[v]) << 32 | v;
      i32 before = 0;
      for (i64 e = offsets[v], stop = offsets[v + 1]; e < stop; ++e) {
        const i32 u = new_neighbors[place] = neighbors[e];
        const bool is_kept = (u64(degrees[u]) << 32 | u32(u)) > own;
        place += is_kept;
        before += is_kept & (u < v);
      }
      earlier[v] = before, new_offsets[v + 1] = place;
    }
  });
  for (i64 thread = 1; thread < threads; ++thread) {
    const i64 first = firsts[thread], end = firsts[thread + 1];
    const i64 start = new_offsets[first], gap = offsets[first] - start;
    for (i64 v = first; v < end; ++v) new_offsets[v + 1] -= gap;
    __builtin_memmove(new_neighbors + start, new_neighbors + start + gap,
                      (new_offsets[end] - start) * sizeof(i32));
  }
  return 0;
}

// Sets bit n - 1 - u in row h for each neighbour u of vertex n - 1 - h. Empty rows are passed over.
EXPORT i64 fill_hub_rows(i64 n, const i64* offsets, const i32* neighbors, i64 hubs,
                         const i64* starts, i64 threads, u64* rows) {
  in_runs(hubs, threads, [=](i64 h, i64 end, i64) {
    for (; h < end; ++h) {
      if (starts[h] == starts[h + 1]) continue;
      u64* const row = rows + starts[h];
      for (i64 e = offsets[n - 1 - h], stop = offsets[n - h]; e < stop; ++e) {
        const u32 bit = n - 1 - neighbors[e];
        row[bit / 64] |= 1ull << bit % 64;
      }
    }
  });
  return 0;
}
