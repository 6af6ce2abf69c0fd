// Counts all motifs of k >= 4 vertices: the paper's Algorithm 4, with its last three levels tallied
// by connectivity instead of visited. programs/oblivious.cu is the algorithm as printed.
//
// `_by_triples` in dumato/mining/oblivious_motifs.py builds its arguments. It needs a graph ordered
// by degree.
//
// It is fast because it visits only subgraphs of k - 3 vertices, and turns counts of the edges,
// wedges and triangles around each into all ways to add three more. The root is its subgraphs'
// greatest vertex, so the lists that are scanned again and again are the short ones.
#include "motifs/triples.cuh"

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, args.k - 3);
  Frontier frontier(args, cursor);
  Triples triples(args, cursor, frontier);
  while (cursor.control()) {
    if (!cursor.generated) frontier.extend();
    if (cursor.len == args.k - 3 && !cursor.is_interrupted()) triples.aggregate_pattern();
    cursor.move();
  }
  frontier.suspend();
}
