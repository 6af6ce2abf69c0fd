// Peeling and relabelling. dumato/graph/ordering.py has the same in NumPy, and the contracts.
#include "host/threads.h"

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
        for (i64 e = offsets[v], end = offsets[v + 1]; e < end; ++e) {
          const i32 u = neighbors[e];
          order[queued] = u;
          queued += --degrees[u] == core;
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

// Appending each vertex to its neighbours' lists, in the new order, leaves every list sorted.
// `new_offsets` is zeroed and has n + 2 items; `picked` has room for the longest list and one more.
EXPORT i64 relabel(i64 n, const i64* offsets, const i32* neighbors, const i32* order, i64 oriented,
                   i32* ranks, i32* picked, i64* new_offsets, i32* new_neighbors) {
  for (i32 r = 0; r < n; ++r) ranks[order[r]] = r;
  for (i64 v = 0; v < n; ++v) {
    const i32 own = ranks[v];
    i32 size = static_cast<i32>(offsets[v + 1] - offsets[v]);
    for (i64 e = offsets[v]; oriented && e < offsets[v + 1]; ++e) size -= ranks[neighbors[e]] < own;
    new_offsets[own + 2] = size;
  }
  for (i64 r = 0; r < n; ++r) new_offsets[r + 2] += new_offsets[r + 1];
  i64* ends = new_offsets + 1;
  for (i32 r = 0; r < n; ++r) {
    const i32 limit = oriented ? r : static_cast<i32>(n);
    i64 count = 0;
    for (i64 e = offsets[order[r]], end = offsets[order[r] + 1]; e < end; ++e) {
      count += (picked[count] = ranks[neighbors[e]]) < limit;
    }
    for (i64 i = 0; i < count; ++i) new_neighbors[ends[picked[i]]++] = r;
  }
  return 0;
}
