// The baseline of the paper's Table 5: each thread walks a traversal of its own, depth first.
//
// With `adjacent` masks it follows a pattern whose vertex i is below those in below[i]. Without,
// it visits every connected subgraph.
#include "dumato.cuh"

constexpr int MAX_K = 8;

DEVICE bool extends(const Args& args, Graph graph, const i32* tr, int len, int source, i32 x) {
  bool is_reached = false;
  for (int i = 0; i < len; ++i) {
    if (tr[i] == x) return false;
    if (args.follows_pattern) {
      if (args.below[len] >> i & 1 && x > tr[i]) return false;
      if (i != source && args.adjacent[len] >> i & 1 && !find_many(graph[tr[i]], x)) return false;
    } else {
      // Canonical: taken from its first neighbour, and below the root and all vertices since.
      if ((i == 0 || is_reached) && x > tr[i]) return false;
      if (i < source && find_many(graph[tr[i]], x)) return false;
      is_reached |= i == source;
    }
  }
  return true;
}

DEVICE u64 count_from(const Args& args, i32 root, int len) {
  const Graph graph(args);
  i32 tr[MAX_K] = {root}, source[MAX_K] = {}, next[MAX_K] = {};
  u64 count = 0;
  // The lanes meet again after each step, as they would on a GPU.
  while (warp_any(len > 0)) {
    if (len == 0) continue;
    const Span list = graph[tr[source[len]]];
    if (next[len] == list.size) {
      next[len] = 0;
      if (args.follows_pattern || ++source[len] == len) source[len--] = 0;
      continue;
    }
    const i32 x = list[next[len]++];
    if (!extends(args, graph, tr, len, source[len], x)) continue;
    if (len + 1 == args.k) {
      ++count;
    } else {
      tr[len++] = x;
    }
  }
  return count;
}

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, 0);
  while (cursor.control()) {
    for (i32 first = cursor.next; first < cursor.end; first += WARP_SIZE) {
      Tallies(launch).add(0, count_from(args, first + lane(), first + lane() < cursor.end));
    }
    cursor.move();
  }
}
