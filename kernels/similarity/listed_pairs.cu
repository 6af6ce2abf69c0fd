// Scores the pairs on a list, such as the edges, and counts or lists those that reach the bar.
// `listed_pairs` in dumato/mining/similarity/searches.py builds its arguments. Needs a graph
// ordered by degree, and each root's partners in ascending order.
//
// A pair belongs to its vertex of higher degree, which is indexed once, so it costs only the
// shorter list. Neighbouring partners have like degrees: short lists take a lane each, and a long
// one takes the warp.
#include "similarity/scores.cuh"

constexpr int LONG_LIST = 2 * WARP_SIZE;
// A visit ends after so many steps, to let the launch end.
constexpr int VISIT_STEPS = 1 << 14;

struct Shared {
  int count;
  Weight sum;
};

// Per lane: the root's neighbours among every `stride`-th item of the list, from `first`.
DEVICE Shared shared_with(const Scorer& scorer, const VertexIndex& index, Span list, int first,
                          int stride) {
  Shared shared{};
  if (scorer.args.formula == WEIGHTED) {
    for (int i = first; i < list.size; i += stride) {
      if (index.find(scorer.neighbors, list[i]) < 0) continue;
      add_weight(shared.sum, scorer.weight_of(list[i]));
    }
  } else if (scorer.args.formula != PRODUCT) {
    for (int i = first; i < list.size; i += stride) {
      shared.count += index.find(scorer.neighbors, list[i]) >= 0;
    }
  }
  return shared;
}

// Scores some of the pending partners, and leaves the rest pending.
DEVICE void visit(Cursor& cursor, const Scorer& scorer, const VertexIndex& index,
                  const i32* partners) {
  const Args& args = scorer.args;
  i32* const passing = args.passing.mine();
  u64* const keys = args.keys.mine();
  const int first = cursor.next, end = first + lesser<i64>(cursor.end - first, args.keys.count);
  const i64 stop = cursor.steps + VISIT_STEPS;
  int count = 0;
  warp_sync();
  while (cursor.next < end && cursor.steps < stop) {
    const int lanes = lesser(end - cursor.next, WARP_SIZE);
    const bool is_long = scorer.graph.degree(partners[cursor.next + lanes - 1]) >= LONG_LIST;
    const int taken = is_long ? 1 : lanes, position = cursor.next + lesser(lane(), taken - 1);
    const Span list = scorer.graph[partners[position]];
    Shared shared = shared_with(scorer, index, list, is_long ? lane() : 0, is_long ? WARP_SIZE : 1);
    if (is_long) shared = {warp_sum(shared.count), warp_sum_of(shared.sum)};
    const u64 key = scorer.key(list.size, shared.count, shared.sum);
    if (lane() < taken) keys[position - first] = key;
    count = write(passing, count, position, lane() < taken && key >= scorer.bar());
    cursor.steps += i64{warp_max(list.size) + 1} * taken;
    cursor.next += taken;
  }
  warp_sync();
  i32* rows;
  const int admitted = admit_pairs(cursor, count, rows);
  for_lanes(rows ? admitted : 0, [&](int i) {
    scorer.write_row(rows + 4 * i, partners[passing[i]], keys[passing[i] - first]);
  });
  if (admitted < count) cursor.next = passing[admitted];
  cursor.pause(false);
}

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, 1);
  VertexIndex index(args.index);
  Span indexed{nullptr, 0};
  while (cursor.control()) {
    const Scorer scorer(args, cursor.position);
    const i32* partners = args.partners + args.partner_starts[scorer.root];
    if (!cursor.generated) cursor.size = args.partner_counts[scorer.root];
    cursor.open();
    cursor.next = scorer.first_hopeful(cursor.next, cursor.end, [=](int i) { return partners[i]; });
    if (cursor.next < cursor.end) {
      if (indexed.items != scorer.neighbors.items || indexed.size != scorer.neighbors.size) {
        index.remove(indexed.items, 0, indexed.size);
        indexed = scorer.neighbors;
        index.add(indexed.items, 0, indexed.size);
      }
      visit(cursor, scorer, index, partners);
    }
    cursor.move();
  }
  index.remove(indexed.items, 0, indexed.size);
}
