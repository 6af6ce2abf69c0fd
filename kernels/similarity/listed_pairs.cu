// Scores the pairs on a list, such as the edges, and counts or lists those that reach the bar.
// `_listed_pairs` in dumato/mining/similarity/searches.py builds its arguments. Needs a graph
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

DEVICE Shared warp_sum_of(Shared own) { return {warp_sum(own.count), warp_sum_of(own.sum)}; }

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

// Two hubs may take more than a launch. False if the visit must go straight to move().
DEVICE bool shared_with_hub(Cursor& cursor, const Scorer& scorer, const VertexIndex& index,
                            Span list, Shared& shared) {
  Underway& kept = *scorer.args.underway.mine();
  shared = cursor.is_resuming() ? Shared{int(kept.count), {kept.high, kept.low}} : Shared{};
  const bool is_done = cursor.in_slices(0, list.size, 1, [&](int first, int end) {
    const Span head{list.items, end};
    const Shared part = warp_sum_of(shared_with(scorer, index, head, first + lane(), WARP_SIZE));
    shared.count += part.count;
    add_weight(shared.sum, part.sum);
    cursor.steps += end - first;
  });
  if (is_done) return true;
  store_uniform(kept, Underway{shared.count, shared.sum.high, shared.sum.low});
  cursor.hold(1);
  return false;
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
    const bool is_hub =
        HAS_WATCHDOG && scorer.graph.degree(partners[cursor.next]) > cursor.launch.slice;
    // A hub may be interrupted, so it must be the first pair of its visit.
    if (is_hub && cursor.next > first) break;
    const bool is_long =
        is_hub || scorer.graph.degree(partners[cursor.next + lanes - 1]) >= LONG_LIST;
    const int taken = is_long ? 1 : lanes, position = cursor.next + lesser(lane(), taken - 1);
    const Span list = scorer.graph[partners[position]];
    Shared shared;
    if (is_hub) {
      if (!shared_with_hub(cursor, scorer, index, list, shared)) return;
    } else {
      shared = shared_with(scorer, index, list, is_long ? lane() : 0, is_long ? WARP_SIZE : 1);
      if (is_long) shared = warp_sum_of(shared);
      cursor.steps += i64{warp_max(list.size) + 1} * taken;
    }
    const u64 key = scorer.key(list.size, shared.count, shared.sum);
    if (lane() < taken) keys[position - first] = key;
    count = write(passing, count, position, lane() < taken && key >= scorer.bar());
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
    auto partner_at = [=](int i) { return partners[i]; };
    if (!cursor.is_resuming())
      cursor.next = scorer.first_hopeful(cursor.next, cursor.end, partner_at);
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
