// Makes random graphs with the degrees of a given one. A root is a graph, and a warp runs its
// chain.
//
// `shuffled` in dumato/mining/random_graphs.py builds its arguments. It needs only a list of edges.
// A graph's edges, and then the number of changes, are written to its part of the tallies as marks.
//
// It is fast because a step costs a few hash lookups whatever the degrees, and a GPU warp takes up
// to 32 steps at once. Each step's random bits are a function of the seed, the graph's number and
// the step's, so the result does not depend on who takes it.
#include "engine/cursor.cuh"
#include "shuffling/chain.cuh"

// A step of the chain takes as long as scanning so many elements.
constexpr int STEP_COST = 16;

DEVICE void shuffle(const Args& args, Cursor& cursor, int graph) {
  // There is a table for each graph, but a few warps do better to keep one each in their caches.
  const Chain chain(args, graph, cursor.launch.warps < args.graphs ? warp_id() : graph);
  ChainState& state = args.states[graph];
  int task = 0;
  auto work = [&](int count, int cost, auto body) {
    return cursor.in_slices(task++, count, cost, [&](int first, int end) {
      body(first, end);
      warp_sync();
      cursor.steps += i64{end - first} * cost;
    });
  };
  auto clear = [&](int first, int end) {
    for_lanes(end - first, [&](int i) { chain.edges.clear(first + i); });
  };
  auto redraw = [&](int, int) {
    if (lane() == 0) state = {0, args.redraws && chain.redraw(args.redraws)};
  };
  auto start = [&](int first, int end) {
    if (!state.is_redrawn) chain.start(first, end);
  };
  auto advance = [&](int first, int end) {
    const int changes = chain.advance(args.steps_taken, first, end);
    if (lane() == 0) state.changes += changes;
  };
  auto write = [&](int first, int end) {
    u64* const marks = cursor.launch.tallies + i64{graph} * (args.edges + 1);
    for_lanes(end - first, [&](int i) {
      const Edge edge = chain.edges[first + i];
      marks[first + i] = edge.tail | u64(edge.head) << 32;
    });
    if (lane() == 0) marks[args.edges] = state.changes;
  };
  if (!work(1 << args.bucket_bits, 1, clear)) return;
  if (!work(1, 1 + STEP_COST * args.redraws, redraw)) return;
  if (!work(args.edges, STEP_COST, start)) return;
  if (!work(args.steps, STEP_COST, advance)) return;
  work(args.edges, 1, write);
}

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, Cursor::NO_LEAF);
  while (cursor.control()) {
    shuffle(args, cursor, cursor.position);
    cursor.move();
  }
}
