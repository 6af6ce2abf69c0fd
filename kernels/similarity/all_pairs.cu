// Scores all pairs of vertices, or all that are not edges, and counts or lists those that reach the
// bar. `_all_pairs` in dumato/mining/similarity/searches.py builds its arguments. Needs a graph
// ordered by degree.
//
// A root's extensions are the vertices before it. It takes a window of them at a time, and walks
// its neighbours' lists into a table, so a pair costs its common neighbours and no intersection.
// Unless a pair with none can reach the bar, only the entries that were touched are looked at, and
// empty windows are passed over. So are the partners whose degree is too low for the bar.
#include "similarity/scores.cuh"

struct PairSearch {
  // In the table, beside a count.
  static constexpr u32 EXCLUDED = 1u << 31;

  const Args& args;
  Cursor& cursor;
  const Scorer scorer;
  const Own<u32> counts;
  const Own<Weight> sums;
  const Own<i32> lists;  // The touched entries, and the partners that pass.
  Range window;
  int touched;

  DEVICE PairSearch(Cursor& cursor, const Args& args)
      : args(args),
        cursor(cursor),
        scorer(args, cursor.position),
        counts(args.counts),
        sums(args.sums),
        lists(args.lists) {}

  DEVICE void visit() {
    if (!cursor.generated) cursor.size = scorer.root;
    cursor.open();
    Underway& underway = *args.underway.mine();
    if (cursor.is_resuming()) {
      window = {cursor.next, underway.high}, touched = underway.touched;
    } else {
      cursor.next = first_partner();
      if (cursor.next >= cursor.end) return;
      const int width = lesser<i64>(cursor.end - cursor.next, args.counts.count);
      window = {cursor.next, cursor.next + width}, touched = 0;
    }
    const int width = window.high - window.low;
    const int walked = args.formula == PRODUCT ? 0 : scorer.neighbors.size;
    if (cursor.in_slices(0, walked, width / WARP_SIZE, [&](int a, int b) { walk(a, b); })) {
      return harvest();
    }
    store_uniform(underway, Underway{window.high, touched});
    cursor.hold(width);
  }

  DEVICE bool needs_every_partner() const { return args.formula >= PRODUCT || !scorer.bar(); }

  DEVICE i32 first_partner() const {
    const i32 first = scorer.first_hopeful(cursor.next, cursor.end, [](i32 v) { return v; });
    const Span own = scorer.neighbors;
    // What follows only saves work, and cannot stop in the middle of a hub's list.
    const bool is_hub = HAS_WATCHDOG && own.size > cursor.launch.slice;
    if (first >= cursor.end || needs_every_partner() || is_hub) return first;
    cursor.steps += own.size;
    if (args.formula == WEIGHTED) {
      Weight all{};
      for_lanes(own.size, [&](int i) { add_weight(all, scorer.weight_of(own[i])); });
      if (scorer.key_of(warp_sum_of(all)) < scorer.bar()) return cursor.end;
    }
    if (cursor.end - first <= args.counts.count) return first;
    i32 nearest = cursor.end;
    for_lanes(own.size, [&](int i) {
      // The root is on each list, so the rank is inside it.
      const Span list = scorer.graph[own[i]];
      nearest = lesser(nearest, list[rank_in(list, first)]);
    });
    return -warp_max(-nearest);
  }

  // Adds the lists of the root's neighbours from `first` up to `end` to the table.
  DEVICE void walk(int first, int end) {
    const Span own = scorer.neighbors.from(first);
    auto list_of = [&](int i) { return scorer.graph[own[i]]; };
    cursor.steps += count_all_into(counts, window, end - first, list_of, lists.row(0), touched);
    if (args.formula != WEIGHTED) return;
    struct Task {
      const i32* items;
      int size, degree;
    };
    Weight* const table = sums;
    const i32 low = window.low;
    cursor.steps += for_each_item(
        end - first,
        [&](int i) {
          const Span whole = list_of(i), part = within(whole, window);
          return Task{part.items, part.size, whole.size};
        },
        [&](const Task& task, int t) {
          const Weight weight = args.weights[task.degree];
          Weight& sum = table[task.items[t] - low];
          lanes_add(&sum.high, weight.high), lanes_add(&sum.low, weight.low);
        });
  }

  // Per lane.
  DEVICE u64 key_of(i32 v) const {
    const Weight sum = args.formula == WEIGHTED ? sums[v - window.low] : Weight{};
    return scorer.key(scorer.graph.degree(v), counts[v - window.low], sum);
  }

  // Writes the partners that pass: of the whole window in order, or of the touched entries.
  DEVICE int select(bool is_whole) {
    const int size = is_whole ? window.high - window.low : touched;
    const u64 bar = scorer.bar();
    int count = 0;
    warp_sync();
    for (int base = 0; base < size; base += WARP_SIZE) {
      const int i = lesser(base + lane(), size - 1);
      const i32 v = is_whole ? window.low + i : lists.row(0)[i];
      const bool is_open = base + lane() < size && counts[v - window.low] < EXCLUDED;
      count = write(lists.row(1), count, v, is_open && key_of(v) >= bar);
    }
    warp_sync();
    cursor.steps += size;
    return count;
  }

  // Passes on the window's pairs, as far as there is room for them, and clears the table.
  DEVICE void harvest() {
    const Span excluded = args.skips_edges ? within(scorer.neighbors, window) : Span{nullptr, 0};
    for_lanes(excluded.size, [&](int i) { counts[excluded[i] - window.low] = EXCLUDED; });
    const int count = select(needs_every_partner());
    i32* rows;
    const int admitted = admit_pairs(cursor, count, rows);
    // What stays pending must be a range, so the lowest partners go first.
    if (admitted && admitted < count && !needs_every_partner()) select(true);
    const i32* passing = lists.row(1);
    for_lanes(rows ? admitted : 0,
              [&](int i) { scorer.write_row(rows + 4 * i, passing[i], key_of(passing[i])); });
    cursor.next = admitted == count ? window.high : admitted ? passing[admitted] : window.low;
    cursor.pause(false);

    warp_sync();
    for_lanes(touched, [&](int i) {
      const int entry = lists.row(0)[i] - window.low;
      counts[entry] = 0;
      if (args.formula == WEIGHTED) sums[entry] = Weight{};
    });
    warp_sync();
    for_lanes(excluded.size, [&](int i) { counts[excluded[i] - window.low] = 0; });
    warp_sync();
  }
};

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  if (launch.is_first) {
    for_lanes(args.counts.count, [&](int i) { args.counts.mine()[i] = 0; });
    for_lanes(args.sums.count, [&](int i) { args.sums.mine()[i] = Weight{}; });
    warp_sync();
  }
  Cursor cursor(launch, 1);
  while (cursor.control()) {
    PairSearch(cursor, args).visit();
    cursor.move();
  }
}
