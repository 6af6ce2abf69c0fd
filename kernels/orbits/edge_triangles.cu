// Counts the triangles on each edge whose lower end is from `args.low` up to `args.high`.
// `edge_triangles` in dumato/mining/local/searches.py builds the arguments.
//
// An edge belongs to its end of greater degree, whose list is cached, so only the shorter list is
// read. Each count is written once, to its half of a counter.
#include "orbits/credits.cuh"

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, 1);
  const Network graph(args);
  const Tallies tallies(launch);
  SetCache cache(SpanTable{args.slots.mine()}, args.marks);
  u32* const counts = args.counts.mine();
  i32 cached = -1;

  auto lower_ends = [&](i32 root) { return within(graph.before(root), {args.low, args.high}); };
  auto count_edges = [&](i32 root, int first, int end) {
    if (cached != root) {
      cache.release(1);
      cache.assign(0, graph[cached = root]);
    }
    const Span ends = lower_ends(root).from(first);
    const int count = lesser(end_of_turn(cursor, first, end, graph.degree(ends[0])) - first, 32);
    auto list_of = [&](int i) { return graph[ends[i]]; };
    cursor.steps += count + cache.count_each(count, list_of, Sieve{1, 0}, counts);
    for_lanes(count, [&](int i) {
      if (!counts[i]) return;
      const u32 edge = graph.edge(ends[i], root) - graph.first_edge[args.low];
      tallies.add(edge / 2, u64{counts[i]} << edge % 2 * 32);
    });
    warp_sync();
    return first + count;
  };
  for_each_task(cursor, [&](i32 root) { return lower_ends(root).size; }, count_edges);
  cache.release(1);
}
