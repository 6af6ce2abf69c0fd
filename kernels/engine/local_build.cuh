// Building a root's local graph as part of a visit: once for each root, priced, and stoppable.
#pragma once
#include "engine/cursor.cuh"
#include "sets/local_graph.cuh"

// Row i < count gets the members in list_of(i); `mirrored` is as for LocalGraph::fill. False if the
// visit must go straight to move(). It is long task 0 of the visit.
template <class ListOf>
DEVICE bool build_local_graph(Cursor& cursor, LocalGraph& local, i32 root, Span members, int count,
                              ListOf list_of, bool mirrored) {
  if (local.belongs_to(root)) {
    if (!cursor.is_resuming()) cursor.credit(local.steps_to_build());
    return true;
  }
  if (!cursor.has_room(local.args.local_rows, i64{count} * words_for(members.size))) return false;
  if (!cursor.is_resuming()) local.begin(root, members.size, count);
  return cursor.in_slices(0, count, members.size, [&](int first, int end) {
    cursor.steps += local.fill(members, first, end, list_of, mirrored);
  });
}

// For a graph that is not oriented. The root's later neighbours are the columns and the first rows,
// and its earlier neighbours are the other rows.
DEVICE bool build_neighborhood(Cursor& cursor, LocalGraph& local, const Graph& graph, i32 root) {
  const Span all = graph[root], members = graph.later(root);
  auto list_of = [&](int i) {
    return graph.later(i < members.size ? members[i] : all[i - members.size]);
  };
  return build_local_graph(cursor, local, root, members, all.size, list_of, true);
}

// On a sparse graph a thread mostly waits for the lists of a root's neighbours, so it asks for
// those of several roots at once. Call it as a root's visit begins.
DEVICE void prefetch_coming_roots(const Cursor& cursor, const Graph& graph) {
  constexpr int ROOTS = 16, MOST_LISTS = 512;
  const i32 root = cursor.position;
  if (WARP_SIZE > 1 || root % ROOTS) return;
  const i64 first = graph.offsets[root];
  const i64 count = graph.offsets[root + lesser(ROOTS, cursor.end - root)] - first;
  for_lanes(lesser<i64>(count, MOST_LISTS),
            [&](int i) { prefetch(graph.later(graph.neighbors[first + i])); });
}
