// Counts a pattern with a clique tail: vertices that are adjacent to each other and have the same
// ties to the rest, the spine. Only the spine is visited; the tail is counted by pivoting.
//
// `tail_count` in dumato/mining/common/clique_tails.py builds its arguments. It needs a graph in
// degeneracy order, not oriented.
//
// The root is the tail's least vertex, so the others are among its later neighbours, which are few.
// They are the columns of one local graph, in which every neighbour of the root has a row. It is
// fast because a spine vertex then costs one AND of rows; a vertex that leaves too few candidates
// is never visited; and the last loop's vertices that leave them all share one pivot tree.
#include "cliques/leaf_tally.cuh"

// Position 0 is the root. A tie to it is one to the whole tail.
constexpr u32 TAIL = 1;
// In place of a vertex: all those of the last loop that take no candidate away.
constexpr i32 HARMLESS = -1;

struct TailCounter : PivotCounter<LeafTally> {
  const Graph graph;
  // By position: its vertex, and those that it may be. A position adjacent to the tail lists places
  // among the root's neighbours, and takes them from list 0: those with enough candidates.
  const Own<i32> path, lists;
  const Own<Sifting> sifting;

  DEVICE TailCounter(const Launch& launch, const Args& args)
      : PivotCounter(launch, args),
        graph(args),
        path(args.path),
        lists(args.lists),
        sifting(args.sifting) {}

  DEVICE void run() {
    while (cursor.control()) {
      if (cursor.len > 1 || enter_root()) {
        with_width(tree.local.words(), [&](auto words) { visit(words); });
      }
      cursor.move();
      if (cursor.len == 0) {
        cursor.skip([&](i32 root) { return graph.later(root).size + 1 < args.smallest; });
      }
    }
    tree.local.suspend(args);
  }

 private:
  DEVICE bool has_label(i32 v, int label) const { return label < 0 || args.labels[v] == label; }

  DEVICE bool enter_root() {
    const i32 root = cursor.position;
    if (graph.later(root).size + 1 < args.smallest || !has_label(root, args.label)) return false;
    store_uniform(path[0], root);
    return cursor.has_room(args.lists, graph.degree(root)) &&
           build_neighborhood(cursor, tree.local, graph, root);
  }

  template <class Words>
  DEVICE void visit(Words words) {
    const int len = cursor.len;
    PivotFrame node{0, 1, 0};
    int size;
    if (len > args.positions) {
      size = descend(node, words);
    } else if (len > 1) {
      size = place(len - 1, lists.row(len - 1)[cursor.position], words);
    } else {
      const Span members = graph.later(path[0]);
      size = tree.start(members.size, words);
      if (args.label >= 0) {
        size = keep(1, words, [&](int u) { return args.labels[members[u]] == args.label; });
      }
    }
    // A candidate with too few neighbours among the others is in no tail, and only draws in rows.
    for (int before = 0; len < args.positions && size != before && size + 1 >= args.smallest;) {
      const u64* set = tree.candidates(len, words);
      cursor.steps += (before = size) * words;
      size = keep(len, words, [&](int u) {
        return count_common(set, tree.local.row(u, words), words) + 2 >= args.smallest;
      });
    }
    if (len >= args.positions) {
      tally.weight = args.positions > 1 ? sifting[0].weight : 1;
      settle(node, size, words);
    } else if (size + 1 >= args.smallest && (len > 1 || list_useful_neighbors(words))) {
      list_vertices(len, size, words);
    }
  }

  // Drops the candidates of the node with `len` vertices that fail a test, and counts the rest.
  template <class Words, class Test>
  DEVICE int keep(int len, Words words, Test test) {
    u64 *set = tree.candidates(len, words), *kept = tree.branches(len, words);
    collect(set, words, kept, test);
    return assign_bits(set, words, [=](int w) { return kept[w]; });
  }

  // Per lane: from a place among the root's neighbours to its row. Later ones have the first rows.
  template <class Words>
  DEVICE auto rows(Words words) const {
    const int earlier = graph.earlier[path[0]], later = graph.later(path[0]).size;
    const u64* first = tree.local.row(0, words);
    return [=](int i) { return first + i64{i < earlier ? later + i : i - earlier} * words; };
  }

  // Puts an entry of its list at a position, and returns how many candidates are left.
  template <class Words>
  DEVICE int place(int position, i32 entry, Words words) {
    const Need& need = args.needs[position];
    const u64* before = tree.candidates(position, words);
    const bool has_row = entry != HARMLESS && need.adjacent & TAIL;
    const u64* row = has_row ? rows(words)(entry) : before;
    const i32 v = has_row ? graph[path[0]][entry] : entry;
    const int size = assign_bits(tree.candidates(position + 1, words), words,
                                 [=](int w) { return before[w] & row[w]; });
    if (lane() == 0) {
      path[position] = v;
      sifting[0].weight = entry == HARMLESS ? sifting[0].harmless : 1;
    }
    warp_sync();
    if (has_row || entry == HARMLESS) return size;
    const Span members = graph.later(path[0]);
    cursor.steps += size;
    return keep(position + 1, words, [&](int u) {
      return members[u] != v && !(need.apart & TAIL && are_adjacent(members[u], v));
    });
  }

  // Per lane. An edge is among the later neighbours of its lower end, which are few.
  DEVICE bool are_adjacent(i32 u, i32 v) const {
    return find_many(graph.later(lesser(u, v)), greater(u, v));
  }

  // Long task 1 of a root's visit.
  template <class Words>
  DEVICE bool list_useful_neighbors(Words words) {
    const u64* set = tree.candidates(1, words);
    const auto row_of = rows(words);
    return cursor.in_slices(1, graph.degree(path[0]), words, [&](int first, int end) {
      int count = first ? sifting[0].useful : 0;
      for (int i = first + lane(); i - lane() < end; i += WARP_SIZE) {
        const bool is_useful = i < end && count_common(set, row_of(i), words) + 1 >= args.smallest;
        count = write(lists.row(0), count, i, is_useful);
      }
      store_uniform(sifting[0].useful, count);
      cursor.steps += (end - first) * words;
    });
  }

  // Long task 2: lists the vertices that a position may take, given `size` candidates.
  template <class Words>
  DEVICE void list_vertices(int position, int size, Words words) {
    const Need& need = args.needs[position];
    const bool has_rows = need.adjacent & TAIL, is_last = position + 1 == args.positions;
    const Span neighbors = graph[path[lowest_bit(need.adjacent)]];
    if (!cursor.has_room(args.lists, neighbors.size)) return;
    const int skipped = need.above ? rank_in(neighbors, path[highest_bit(need.above)]) : 0;
    Span entries = has_rows ? Span{lists.row(0), sifting[0].useful} : neighbors;
    entries = entries.from(has_rows ? rank_in(entries, skipped) : skipped);

    const u64* set = tree.candidates(position, words);
    const auto row_of = rows(words);
    const i32 newest = path[position - 1];
    const Span after_newest = graph.later(newest);
    VertexIndex index(args.index);
    auto is_tied = [&](i32 v) {
      const u32 unknown = (need.adjacent & (need.adjacent - 1)) | need.apart;
      ROLLED for (int p = position - 1; p >= 0; --p) {
        const i32 u = path[p];
        if (v == u || (need.above >> p & 1 && v < u)) return false;
        if (!(unknown >> p & 1)) continue;
        const bool is_indexed = u == newest && v > u;
        const bool adjacent = is_indexed ? index.find(after_newest, v) >= 0 : are_adjacent(u, v);
        if (adjacent != (need.adjacent >> p & 1)) return false;
      }
      return has_label(v, need.label);
    };
    // Per lane: how many candidates an entry leaves, or at least whether it leaves all.
    auto left_by = [&](i32 entry) {
      if (has_rows) return count_common(set, row_of(entry), words);
      const int column = position_in(graph.later(path[0]), entry);
      const bool is_candidate = column >= 0 && has_bit(set, column);
      return need.apart & TAIL ? size + 1 : size - is_candidate;
    };

    const bool is_listed = cursor.in_slices(2, entries.size, 8 * position, [&](int first, int end) {
      int count = first ? sifting[0].listed : 0, harmless = 0;
      index.add(after_newest.items, 0, after_newest.size);
      for (int i = first + lane(); i - lane() < end; i += WARP_SIZE) {
        const i32 entry = i < end ? entries[i] : 0;
        const int left = i < end ? left_by(entry) : -1;
        const bool fits = left + 1 >= args.smallest && is_tied(has_rows ? neighbors[entry] : entry);
        const bool is_harmless = fits && is_last && left == size;
        harmless += is_harmless;
        count = write(lists.row(position), count, entry, fits && !is_harmless);
      }
      index.remove(after_newest.items, 0, after_newest.size);
      harmless = warp_sum(harmless);
      warp_sync();
      if (lane() == 0) {
        sifting[0].listed = count;
        sifting[0].harmless = harmless + (first ? sifting[0].harmless : 0);
      }
      warp_sync();
      cursor.steps += (end - first) * (words + 2 * position);
    });
    if (!is_listed) return;
    cursor.size = sifting[0].listed;
    if (sifting[0].harmless) store_uniform(lists.row(position)[cursor.size++], HARMLESS);
  }
};

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (!is_spare_warp(launch)) TailCounter(launch, args).run();
}
