// Similarity scores, the bar that they must reach, and their way out.
//
// A root u is paired with vertices v before it, in a graph ordered by degree. A score is kept as a
// key of 64 bits that sorts as it does: a whole number, or the bits of a double. Weights are summed
// in fixed point, so no score depends on the order of its terms.
#pragma once
#include "engine/cursor.cuh"
#include "engine/tally.cuh"
#include "sets/sets.cuh"

// As `Formula` in dumato/mining/similarity/measures.py.
enum Formula { COMMON, JACCARD, OVERLAP, WEIGHTED, PRODUCT, TOTAL };

// A `Weight` has two limbs, each with room for the carries of a whole adjacency list.
DEVICE void add_weight(Weight& sum, Weight term) { sum.high += term.high, sum.low += term.low; }
DEVICE Weight warp_sum_of(Weight own) { return {warp_sum(own.high), warp_sum(own.low)}; }

struct Scorer {
  const Args& args;
  const Graph graph;
  const i32 root;
  const Span neighbors;

  DEVICE Scorer(const Args& args, i32 root)
      : args(args), graph(args), root(root), neighbors(graph[root]) {}

  // The least key that is wanted. A tie with the worst pair that is kept goes to the lower root.
  DEVICE u64 bar() const { return args.bar + (root > args.last_tying_root); }

  // Per lane: what a common neighbour adds to a weighted score.
  DEVICE Weight weight_of(i32 w) const { return args.weights[graph.degree(w)]; }

  // Per lane.
  DEVICE u64 key(int degree, int common, Weight sum) const {
    const i64 total = i64{neighbors.size} + degree - common;
    if (args.formula == COMMON) return common;
    if (args.formula == PRODUCT) return i64{neighbors.size} * degree;
    if (args.formula == TOTAL) return total;
    if (args.formula == WEIGHTED) return key_of(sum);
    return common ? bits_of(double(common) / double(args.formula == JACCARD ? total : degree)) : 0;
  }

  // The first position from `first` up to `end` whose vertex could reach the bar by its degree.
  template <class VertexAt>
  DEVICE int first_hopeful(int first, int end, VertexAt vertex_at) const {
    auto is_hopeless = [&](int position) {
      const int degree = graph.degree(vertex_at(position));
      const Weight most = args.formula == WEIGHTED ? args.weights[2] : Weight{};
      const Weight sum{most.high * degree, most.low * degree};
      return key(degree, args.formula == TOTAL ? 0 : degree, sum) < bar();
    };
    if (first >= end || !is_hopeless(first)) return first;
    if (is_hopeless(end - 1)) return end;
    while (first < end) {
      const int middle = first + (end - first) / 2;
      is_hopeless(middle) ? first = middle + 1 : end = middle;
    }
    return first;
  }

  // Per lane. Scaling by a power of two is exact, so a fused multiply-add changes nothing.
  DEVICE u64 key_of(Weight sum) const {
    const u64 whole = sum.high + (sum.low >> args.limb_bits);
    const u64 part = sum.low & ((1ull << args.limb_bits) - 1);
    return bits_of((double(whole) + double(part) * args.limb_unit) * args.limb_unit);
  }

  // Per lane: a row is the two vertices and the halves of their key.
  DEVICE void write_row(i32* row, i32 partner, u64 key) const {
    row[0] = root, row[1] = partner, row[2] = i32(key), row[3] = i32(key >> 32);
  }

 private:
  static DEVICE u64 bits_of(double score) {
    const union {
      double number;
      u64 bits;
    } same{score};
    return same.bits;
  }
};

// Counts `wanted` pairs if none are listed, and else reserves rows for them. Returns how many it
// has dealt with; `rows` stays null if they are only counted.
DEVICE int admit_pairs(Cursor& cursor, int wanted, i32*& rows) {
  rows = nullptr;
  if (!wanted) return 0;
  if (cursor.launch.output_rows) return reserve_rows(cursor, wanted, rows);
  Tallies(cursor.launch).add_uniform(0, wanted);
  return wanted;
}
