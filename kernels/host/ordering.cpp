// Peeling, relabelling and orienting. dumato/graph/orderer.py has the same in NumPy, and the
// contracts.
#include "host/threads.h"

// Gathers, which a compiler would make of a loop of these, are slow on many CPUs.
static i32 scalar(const volatile i32* item) { return *item; }

// Calls body(first, end) for runs of 0 .. count - 1, which the threads take in turn.
template <class Body>
static void in_runs(i64 count, i64 threads, const Body& body) {
  const i64 run = count / (64 * threads) + 1;
  i64 next = 0;
  in_parallel(threads, [&](i64) {
    for (i64 first; (first = __atomic_fetch_add(&next, run, __ATOMIC_RELAXED)) < count;) {
      body(first, first + run < count ? first + run : count);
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
        in_runs(round_end - first, worthy < threads ? worthy : threads, [=, &tail](i64 i, i64 end) {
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

// Sorts numbers below `limit`; `spare` has room for as many.
static void sort_list(i32* items, i64 count, i64 limit, i32* spare) {
  if (count <= 40) {
    for (i64 i = 0; i < count; ++i) {
      i32 below = 0;
      for (i64 j = 0; j < count; ++j) below += items[j] < items[i];
      spare[below] = items[i];
    }
    __builtin_memcpy(items, spare, count * sizeof(i32));
    return;
  }
  i32 *from = items, *to = spare;
  for (int shift = 0; limit >> shift; shift += 8) {
    i32 starts[257] = {};
    for (i64 i = 0; i < count; ++i) ++starts[(from[i] >> shift & 255) + 1];
    for (int digit = 0; digit < 256; ++digit) starts[digit + 1] += starts[digit];
    for (i64 i = 0; i < count; ++i) to[starts[from[i] >> shift & 255]++] = from[i];
    i32* const filled = to;
    to = from, from = filled;
  }
  if (from != items) __builtin_memcpy(items, from, count * sizeof(i32));
}

// Each thread renames and sorts whole lists. That is more work than the appending below, but any
// number of threads can share it. False if memory ran out.
static bool sort_lists(i64 n, const i64* offsets, const i32* neighbors, const i32* order,
                       bool oriented, i64 threads, const i32* ranks, const i64* new_offsets,
                       i32* new_neighbors, i32* earlier) {
  bool is_whole = true;
  in_runs(n, threads, [=, &is_whole](i64 first, i64 end) {
    i64 longest = 0;
    for (i64 i = first; i < end; ++i) {
      const i64 size = new_offsets[n - i] - new_offsets[n - 1 - i];
      if (size > longest) longest = size;
    }
    i32* const own = static_cast<i32*>(malloc((longest + 1) * sizeof(i32)));
    if (!own) return __atomic_store_n(&is_whole, false, __ATOMIC_RELAXED);
    // The long lists come last in every order, so they are taken first.
    for (i64 r = n - 1 - first; r >= n - end; --r) {
      i32 count = 0, before = 0;
      for (i64 e = offsets[order[r]], stop = offsets[order[r] + 1]; e < stop; ++e) {
        const i32 rank = own[count] = ranks[neighbors[e]];
        before += rank < r;
        count += (rank > r) | !oriented;
      }
      __builtin_memcpy(new_neighbors + new_offsets[r], own, count * sizeof(i32));
      sort_list(new_neighbors + new_offsets[r], count, n, own);
      if (!oriented) earlier[r] = before;
    }
    free(own);
  });
  return is_whole;
}

// Appending each vertex to its neighbours' lists, in the new order, leaves every list sorted. A
// second thread prepends from the other end of the order, and the two meet without knowing where.
// `ends` has 2n items, and the zeroed `earlier` gets how many of each list are below its vertex.
EXPORT i64 relabel(i64 n, const i64* offsets, const i32* neighbors, const i32* order, i64 oriented,
                   i64 threads, i32* ranks, i64* ends, i64* new_offsets, i32* new_neighbors,
                   i32* earlier) {
  for (i32 r = 0; r < n; ++r) ranks[order[r]] = r;
  new_offsets[0] = 0;
  in_parallel(threads, [=](i64 thread) {
    for (i64 v = n * thread / threads; v < n * (thread + 1) / threads; ++v) {
      const i32 own = ranks[v];
      const i64 end = offsets[v + 1];
      i32 before = 0;
      for (i64 e = offsets[v]; oriented && e < end; ++e)
        before += scalar(ranks + neighbors[e]) < own;
      new_offsets[own + 1] = end - offsets[v] - before;
    }
  });
  i64 middle = threads > 1 ? 0 : n;
  for (i64 r = 0, arcs = 0; r < n; ++r) {
    ends[r] = new_offsets[r];
    new_offsets[r + 1] += new_offsets[r];
    if (threads > 1) ends[n + r] = new_offsets[r + 1];
    arcs += offsets[order[r] + 1] - offsets[order[r]];
    // With orientation, late vertices are appended to more lists.
    if (threads > 1 && arcs * 10 <= offsets[n] * (oriented ? 6 : 5)) middle = r;
  }
  if (threads > 2 && sort_lists(n, offsets, neighbors, order, oriented, threads, ranks, new_offsets,
                                new_neighbors, earlier))
    return 0;
  in_parallel(threads > 1 ? 2 : 1, [=](i64 is_back) {
    constexpr int CHUNK = 256;
    for (i64 i = 0; i < (is_back ? n - middle : middle); ++i) {
      const i32 r = static_cast<i32>(is_back ? n - 1 - i : i);
      i32 before = 0, picked[CHUNK];
      for (i64 e = offsets[order[r]], end = offsets[order[r] + 1]; e < end;) {
        i32 count = 0;
        for (const i64 stop = end < e + CHUNK ? end : e + CHUNK; e < stop; ++e) {
          const i32 rank = picked[count] = ranks[neighbors[e]];
          before += rank < r;
          count += (rank < r) | !oriented;
        }
        for (i32 j = 0; j < count; ++j) {
          new_neighbors[is_back ? --ends[n + picked[j]] : ends[picked[j]]++] = r;
        }
      }
      if (!oriented) earlier[r] = before;
    }
  });
  return 0;
}

// Keeps the neighbours of higher degree, or else number. It counts them first, to know their
// places.
EXPORT i64 orient(i64 n, const i64* offsets, const i32* neighbors, const i32* degrees, i64 threads,
                  i64* new_offsets, i32* new_neighbors, i32* earlier) {
  auto key = [=](i32 v) { return u64(scalar(degrees + v)) << 32 | u32(v); };
  in_runs(n, threads, [=](i64 v, i64 end) {
    for (; v < end; ++v) {
      const u64 own = key(v);
      i32 kept = 0;
      for (i64 e = offsets[v], stop = offsets[v + 1]; e < stop; ++e)
        kept += key(neighbors[e]) > own;
      new_offsets[v + 1] = kept;
    }
  });
  for (i64 v = 0; v < n; ++v) new_offsets[v + 1] += new_offsets[v];
  in_runs(n, threads, [=](i64 v, i64 end) {
    for (; v < end; ++v) {
      const u64 own = key(v);
      i32 before = 0;
      const i32* next = neighbors + offsets[v];
      for (i64 place = new_offsets[v], stop = new_offsets[v + 1]; place < stop; ++next) {
        const bool is_kept = key(new_neighbors[place] = *next) > own;
        place += is_kept;
        before += is_kept & (*next < v);
      }
      earlier[v] = before;
    }
  });
  return 0;
}

// Sets bit n - 1 - u in row h for each neighbour u of vertex n - 1 - h. Empty rows are passed over.
EXPORT i64 fill_hub_rows(i64 n, const i64* offsets, const i32* neighbors, i64 hubs,
                         const i64* starts, i64 threads, u64* rows) {
  in_runs(hubs, threads, [=](i64 h, i64 end) {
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
