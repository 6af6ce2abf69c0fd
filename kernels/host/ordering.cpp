// Peeling and relabelling. dumato/graph/ordering.py has the same in NumPy, and the contracts.
#include "host/threads.h"

// Gathers, which a compiler would make of a loop of these, are slow on many CPUs.
static i32 scalar(const volatile i32* item) { return *item; }

// `order` and `alive` have room for n + 1 vertices, because appends are written unconditionally.
EXPORT i64 peel(i64 n, const i64* offsets, const i32* neighbors, i32* degrees, i32* rounds,
                i32* cores, i32* order, i32* alive) {
  i64 removed = 0, queued = 0, alive_count = n;
  i32 round = 0;
  for (i32 v = 0; v < n; ++v) alive[v] = v;
  for (i32 core = 0; removed < n; ++core) {
    i64 kept = 0;
    for (i64 i = 0; i < alive_count; ++i) {
      // Degrees of removed vertices go on falling, so they are all below `core` by now.
      const i32 v = alive[i];
      order[queued] = alive[kept] = v;
      queued += degrees[v] == core;
      kept += degrees[v] > core;
    }
    alive_count = kept;
    for (; removed < queued; ++round) {
      for (const i64 round_end = queued; removed < round_end; ++removed) {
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

// Appending each vertex to its neighbours' lists, in the new order, leaves every list sorted. A
// second thread prepends from the other end of the order, and the two meet without knowing where.
// `ends` has 2n items, and the zeroed `earlier` gets how many of each list are below its vertex.
EXPORT i64 relabel(i64 n, const i64* offsets, const i32* neighbors, const i32* order, i64 oriented,
                   i64 threads, i32* ranks, i64* ends, i32* earlier, i64* new_offsets,
                   i32* new_neighbors) {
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
