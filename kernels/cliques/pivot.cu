// Counts the cliques of sizes `smallest` to `largest` by pivoting.
//
// `_pivot_counts` in dumato/mining/cliques.py builds its arguments. It needs a graph oriented by
// degeneracy.
//
// It is fast because it visits no clique: one leaf of the pivot tree stands for all subsets of its
// pivots. The orientation bounds a root's neighbours by the degeneracy, so the graph among them is
// a small bit matrix, and a step of the search is a few ANDs.
#include "cliques/leaf_tally.cuh"

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (!is_spare_warp(launch)) PivotCounter<LeafTally>(launch, args).run();
}
