// Counts cliques by pivoting (Jain and Seshadhri's Pivoter, with ComSpark's early termination).
//
// A path of the pivot tree has held vertices, which are in all its cliques, and pivots, of which
// any subset is. A node whose candidates can add at most three more vertices is not branched:
// their vertices, edges and triangles are counted. `Tally` turns all this into counts.
#pragma once
#include "cliques/pivoting.cuh"
#include "engine/tally.cuh"

// The cliques among a node's candidates.
struct Remainder {
  int vertices;
  i64 edges, triangles;
};

// Counting triangles is cubic and cannot be split, so larger nodes are branched instead.
constexpr int MAX_TRIANGLE_CANDIDATES = 256;

// Reads only the bits above the diagonal, so the local graph need not be mirrored.
template <class Words>
DEVICE Remainder count_remainder(const LocalGraph& local, const u64* set, int size, Words words,
                                 bool with_triangles) {
  i64 edges = 0, triangles = 0;
  for_members(set, words, [&](int u) {
    const u64* row = local.row(u, words);
    const int own_word = words == 1 ? 0 : u / 64;
    for (int w = own_word; w < words; ++w) {
      u64 rest = set[w] & row[w] & (w == own_word ? ~1ull << u % 64 : ~0ull);
      edges += count_bits(rest);
      while (with_triangles && rest) {
        const u64* other = local.row(64 * w + lowest_bit(rest), words);
        rest &= rest - 1;
        triangles += count_bits(rest & other[w]);
        for (int x = w + 1; x < words; ++x) triangles += count_bits(set[x] & row[x] & other[x]);
      }
    }
  });
  return {size, warp_sum(edges), with_triangles ? warp_sum(triangles) : 0};
}

template <class Tally>
struct PivotCounter {
  const Args& args;
  Cursor cursor;
  PivotTree tree;
  Tally tally;

  DEVICE PivotCounter(const Launch& launch, const Args& args)
      : args(args), cursor(launch, Cursor::NO_LEAF), tree(launch, args), tally(launch, args) {}

  DEVICE void run() {
    while (cursor.control()) {
      if (cursor.len > 1 || enter_root()) {
        with_width(tree.local.words(), [&](auto words) { visit(words); });
      }
      cursor.move();
      if (cursor.len == 0) {
        cursor.skip([&](i32 root) { return Graph(args).degree(root) + 1 < args.smallest; });
      }
    }
    tree.local.suspend(args);
  }

  DEVICE bool has_closed_form(int missing, int size) const {
    return missing <= 2 || (missing <= Tally::CLOSED_SIZE && size <= MAX_TRIANGLE_CANDIDATES);
  }

  // False for a root with too few later neighbours to start a clique that is asked for.
  DEVICE bool enter_root() {
    const Graph graph(args);
    const i32 root = cursor.position;
    const Span members = graph[root];
    if (members.size + 1 < args.smallest) return false;
    const bool mirrored = Tally::READS_DEGREES || !has_closed_form(args.largest - 1, members.size);
    return build_local_graph(
        cursor, tree.local, root, members, members.size, [=](int i) { return graph[members[i]]; },
        mirrored);
  }

  template <class Words>
  DEVICE void visit(Words words) {
    PivotFrame node{0, 1, 0};
    const int size =
        cursor.len == 1 ? tree.start(tree.local.shape.rows, words) : descend(node, words);
    settle(node, size, words);
  }

  // Makes `node` the child that the cursor has just taken, and returns its number of candidates.
  template <class Words>
  DEVICE int descend(PivotFrame& node, Words words) {
    node = tree.frame(cursor.len - 1);
    const int vertex = tree.taken(cursor, words);
    tally.choose(node, vertex, cursor.position == 0);
    ++(cursor.position ? node.held : node.pivots);
    return tree.descend(cursor, vertex, words);
  }

  // Tallies the node, or else gives it children.
  template <class Words>
  DEVICE void settle(PivotFrame node, int size, Words words) {
    u64* set = tree.candidates(cursor.len, words);
    const int missing = args.largest - node.held;

    for (;;) {
      if (node.held + node.pivots + size < args.smallest) return;
      cursor.steps += i64{size} * words;
      Remainder remainder{size, 0, 0};
      if (size > 1 && missing > 1 && has_closed_form(missing, size)) {
        remainder = count_remainder(tree.local, set, size, words, missing > 2);
        if (missing > 2) cursor.steps += remainder.edges * words / (WARP_SIZE > 1 ? 4 : 1);
      } else if (size > 1 && missing > 1) {
        const Survey survey = reduce(node, set, size, words);
        size = survey.size;
        if (survey.is_stale) continue;
        if (survey.top_degree > 1) {
          node.pivot = survey.pivot;
          cursor.size = 1 + tree.branch(cursor, node, words);
          return;
        }
        remainder = {size, survey.edges, 0};
      }
      if (!cursor.replaying()) tally.add(tree.local, node, set, remainder, words);
      return;
    }
  }

  struct Survey {
    int size, pivot, top_degree;
    i64 edges;
    bool is_stale;  // Weak candidates were dropped, so the other fields no longer hold.
  };

  // One pass over the degrees. Candidates adjacent to all the others become pivots at once, which
  // finishes a complete remainder; those too weak to reach the smallest size are dropped.
  template <class Words>
  DEVICE Survey reduce(PivotFrame& node, u64* set, int size, Words words) {
    const int least_degree = args.smallest - node.held - node.pivots - 1;
    u64* dropped = tree.branches(cursor.len, words);
    u64 best = 0;
    i64 degrees = 0;
    int universal = 0;
    collect(set, words, dropped, [&](int u) {
      const int degree = count_common(set, tree.local.row(u, words), words);
      const bool is_universal = degree == size - 1;
      degrees += degree;
      universal += is_universal;
      best = greater(best, is_universal ? 0 : pivot_key(degree, u));
      return is_universal | (degree < least_degree);
    });
    universal = warp_sum(universal);
    best = warp_max(best);
    if (universal) tally.absorb(tree.local, node, set, size, words);
    node.pivots += universal;
    const int left = assign_bits(set, words, [=](int w) { return set[w] & ~dropped[w]; });
    const i64 edges = (warp_sum(degrees) - i64{universal} * (size - 1 + left)) / 2;
    return {left, key_row(best), key_score(best) - universal, edges, left + universal < size};
  }
};
