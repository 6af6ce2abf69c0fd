// Counts maximal cliques by size, or lists them: Bron-Kerbosch with Tomita's pivot, over the
// degeneracy order as by Eppstein, Loffler and Strash.
//
// `_rows` in dumato/mining/maximal.py builds its arguments. It needs a graph in that order, not
// oriented.
//
// It is fast because all sets are bits over a root's later neighbours, which are few. Its earlier
// neighbours can only ever be excluded, so they get rows but no columns. A node ends at once if an
// excluded vertex is adjacent to all its candidates, or if those are a clique.
#include "cliques/pivoting.cuh"
#include "engine/tally.cuh"

struct MaximalSearch {
  const Args& args;
  Cursor cursor;
  PivotTree tree;
  const Tallies tallies;
  const Graph graph;
  const Own<i32> outsiders, outsider_counts,
      path;  // Each node's excluded rows are a prefix of `outsiders`.
  const Own<u64> excluded_sets;

  DEVICE MaximalSearch(const Launch& launch, const Args& args)
      : args(args),
        cursor(launch, Cursor::NO_LEAF),
        tree(launch, args),
        tallies(launch),
        graph(args),
        outsiders(args.outsiders),
        outsider_counts(args.outsider_counts),
        path(args.path),
        excluded_sets(args.excluded) {}

  DEVICE void run() {
    while (cursor.control()) {
      if (cursor.len > 1 || enter_root()) {
        with_width(tree.local.words(), [&](auto words) { visit(words); });
      }
      cursor.move();
    }
    tree.local.suspend(args);
  }

  DEVICE bool enter_root() {
    const i32 root = cursor.position;
    prefetch_coming_roots(cursor, graph);
    const Span all = graph[root];
    const Span members = graph.later(root);
    // With no later neighbour, only an isolated vertex is maximal.
    if (members.size + 1 < args.smallest || (!members.size && all.size)) return false;
    if (!members.size) {
      report(root, nullptr, 0);
      return false;
    }
    return !is_covered(all, members) && cursor.has_room(args.outsiders, all.size) &&
           build_neighborhood(cursor, tree.local, graph, root);
  }

  // Whether the nearest earlier neighbour is adjacent to all later ones, and so extends any clique
  // of this root. On a sparse graph that settles most roots before a local graph is built.
  DEVICE bool is_covered(Span all, Span members) {
    if (all.size == members.size) return false;
    const Span others = graph.later(all[all.size - members.size - 1]);
    if (others.size <= members.size) return false;
    for (int i = lane(); i - lane() < members.size; i += WARP_SIZE) {
      if (warp_any(i < members.size && !find_many(others, members[i]))) return false;
    }
    cursor.steps += members.size;
    return true;
  }

  // Excluded vertices among the root's later neighbours.
  template <class Words>
  DEVICE u64* excluded(int len, Words words) const {
    return excluded_sets + i64{len} * words;
  }

  // Moves the first `count` outsiders that pass to the front, and returns how many do.
  template <class Passes>
  DEVICE int partition(int count, Passes passes) const {
    i32* const spare = outsiders.row(1);
    int kept = 0, others = 0;
    for (int base = 0; base < count; base += WARP_SIZE) {
      const bool present = base + lane() < count;
      const int row = present ? outsiders[base + lane()] : 0;
      const bool passed = present && passes(row);
      warp_sync();
      kept = write(outsiders, kept, row, passed);
      others = write(spare, others, row, present && !passed);
    }
    warp_sync();
    for_lanes(kept ? others : 0, [&](int i) { outsiders[kept + i] = spare[i]; });
    warp_sync();
    return kept;
  }

  template <class Words>
  DEVICE void visit(Words words) {
    const LocalGraph& local = tree.local;
    u64 *set = tree.candidates(cursor.len, words), *barred = excluded(cursor.len, words);
    int size, outsider_count;
    if (cursor.len == 1) {
      size = tree.start(graph.later(local.shape.root).size, words);
      assign_bits(barred, words, [](int) { return 0ull; });
      outsider_count = 0;
      for (int base = size; base < local.shape.rows; base += WARP_SIZE) {
        const int x = base + lane();
        const bool matters = x < local.shape.rows && count_common(set, local.row(x, words), words);
        outsider_count = write(outsiders, outsider_count, x, matters);
      }
      warp_sync();
    } else {
      const int v = tree.taken(cursor, words);
      if (v >= 64 * words || !has_bit(tree.candidates(cursor.len - 1, words), v)) return;
      store_uniform(path[cursor.len - 2], v);
      size = tree.descend(cursor, v, words);
      if (cursor.len + size < args.smallest) return;
      const u64 *before = excluded(cursor.len - 1, words), *row = local.row(v, words);
      assign_bits(barred, words,
                  [&](int w) { return (before[w] | tree.passed(cursor, v, words, w)) & row[w]; });
      outsider_count = partition(outsider_counts[cursor.len - 1],
                                 [&](int x) { return has_bit(local.row(x, words), v); });
    }
    cursor.steps += i64{size + outsider_count + 1} * words;

    u64 best = 0;
    i64 degrees = 0;
    auto consider = [&](int row) {
      const int degree = count_common(set, local.row(row, words), words);
      best = greater(best, pivot_key(degree, row));
      return degree;
    };
    for_members(barred, words, consider);
    for_lanes(outsider_count, [&](int i) { consider(outsiders[i]); });
    // An excluded vertex that is adjacent to all candidates would extend any clique below.
    if (warp_any(best && key_score(best) == size)) return;
    for_members(set, words, [&](int u) { degrees += consider(u); });
    if (warp_sum(degrees) == i64{size} * (size - 1)) return report(local.shape.root, set, size);
    store_uniform(outsider_counts[cursor.len], outsider_count);
    cursor.size = 1 + tree.branch(cursor, PivotFrame{key_row(warp_max(best)), 0, 0}, words);
  }

  // The path and all `size` candidates are a maximal clique. Short rows end in -1.
  DEVICE void report(i32 root, const u64* set, int size) {
    const int taken = cursor.len, width = cursor.launch.output_width;
    if (cursor.launch.output_rows) {
      i32* row;
      if (!reserve_rows(cursor, 1, row)) return cursor.retry();
      for_lanes(width, [&](int i) {
        if (i == 0 || i >= taken + size) {
          row[i] = i ? -1 : root;
        } else {
          row[i] = graph.later(root)[i < taken ? path[i - 1] : nth_member(set, i - taken)];
        }
      });
    }
    tallies.add_uniform(taken + size, 1);
  }
};

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (!is_spare_warp(launch)) MaximalSearch(launch, args).run();
}
