// The header for user programs: the TE, its phases, and a view of a subgraph for filters.
// docs/own-algorithms.md is its manual.
#pragma once
#include "engine/dictionary.cuh"
#include "engine/te.cuh"

// Adds each pending extension to the tally of the motif that it makes. Tally 0 is
// aggregate_count's.
DEVICE void aggregate_pattern(TE& te, const Args& args) {
  te.open();
  if (!args.by_pattern) te.fail(WRONG_AGGREGATE);
  if (te.next >= te.end) return;
  const Dictionary dictionary(args);
  Relabeling state{0, 0};
  for (int i = 1; i < te.len; ++i) state = dictionary.extended(state, i, te.earlier_links(i));
  for_lanes(te.end - te.next, [&](int i) {
    const u32 links = te.links(te.extension(te.next + i));
    // Only a connected subgraph is a motif.
    te.tallies.add(links ? 1 + dictionary.motif_with(state, te.len, links) : 0, 1);
  });
  te.steps += i64{te.end - te.next} * te.len;
}

// The aggregate that the Python call asked for.
DEVICE void aggregate(TE& te, const Args& args) {
  if (te.launch.output_rows) {
    aggregate_store(te);
  } else if (args.by_pattern) {
    aggregate_pattern(te, args);
  } else {
    aggregate_count(te);
  }
}

// A traversal and a candidate, as a filter sees them. The candidate is vertex size - 1.
class Subgraph {
 public:
  const int size;  // Vertices so far, the candidate included.
  const int k;     // Vertices of a whole subgraph.

  // Per lane; filter_subgraphs() makes them.
  DEVICE Subgraph(const TE& te, const Args& args, int taken, i32 candidate)
      : size(taken + 1),
        k(args.k),
        te(te),
        args(args),
        earlier(args.links.mine()),
        candidate(candidate),
        candidate_links(taken ? te.links(candidate) : 0) {}

  // Its index in the graph's `ids`, and in any array with an item per vertex.
  DEVICE int vertex(int i) const { return args.original[own(i)]; }
  DEVICE int degree(int i) const { return te.graph.degree(own(i)); }
  // An index into the graph's `label_names`; -1 in a graph with no labels.
  DEVICE int label(int i) const { return args.has_labels ? args.labels[vertex(i)] : -1; }
  DEVICE bool has_edge(int i, int j) const { return links(greater(i, j)) >> lesser(i, j) & 1; }
  // Whether there is an arc from i to j. An undirected edge is an arc each way.
  DEVICE bool has_arc(int i, int j) const {
    return args._dumato_has_kinds ? has_edge(i, j) && args._dumato_is_arc[kind(i, j)]
                                  : has_edge(i, j);
  }
  // That arc's labels, as ascending indices into the graph's `edge_label_names`.
  DEVICE Span arc_labels(int i, int j) const {
    if (!args._dumato_has_kinds || !has_edge(i, j)) return {nullptr, 0};
    const i32* const range = args._dumato_label_starts + kind(i, j);
    return {args._dumato_labels + range[0], range[1] - range[0]};
  }
  DEVICE bool has_arc(int i, int j, int label) const { return find_many(arc_labels(i, j), label); }
  DEVICE int edges() const {
    int count = 0;
    for (int i = 1; i < size; ++i) count += count_bits(links(i));
    return count;
  }
  // When following a pattern: the i that stands for a pattern vertex. It is >= size until then.
  DEVICE int position_of(int pattern_vertex) const { return args.positions[pattern_vertex]; }

 private:
  const TE& te;
  const Args& args;
  const u32* earlier;
  const i32 candidate;
  const u32 candidate_links;

  DEVICE i32 own(int i) const { return i == size - 1 ? candidate : te.tr[i]; }
  DEVICE u32 kind(int i, int j) const {
    return args._dumato_kinds[te.graph.offsets[own(i)] + rank_in(te.graph[own(i)], own(j))];
  }
  DEVICE u32 links(int i) const { return i == size - 1 ? candidate_links : earlier[i]; }
};

// Filters the extensions by keeps(subgraph), which is asked about the root by itself too. Call it
// for every traversal, as it also records the edges that deeper views read.
template <class Keeps>
DEVICE void filter_subgraphs(TE& te, const Args& args, Keeps keeps) {
  store_uniform(args.links.mine()[te.len - 1], te.earlier_links(te.len - 1));
  const bool is_kept = te.len > 1 || keeps(Subgraph(te, args, 0, te.tr[0]));
  filter(te, [&](i32 x) { return is_kept && keeps(Subgraph(te, args, te.len, x)); });
}
