// Counts the directed motifs of 3, 4 or 5 vertices, in one graph or in each of many.
//
// `census` in dumato/mining/directed_motifs.py builds its arguments. It needs graphs of equally
// many vertices one after the other, each ordered by degree, and a direction for each entry.
//
// It is fast because it visits only subgraphs of k - 3 vertices, and turns counts of the pairs,
// wedges and triangles around each into all ways to add three more. The root is its subgraphs'
// greatest vertex, so the rows that are scanned again and again are the short ones. Rows are read
// in place, and the root's is never scanned, so a hub costs a GPU warp neither scratch nor time.
#include "directed/triples.cuh"

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, args.k - 1);
  DirectedTriples triples(args, cursor);
  while (cursor.control()) {
    if (cursor.len <= args.k - 3) {
      triples.extend_prefix();
    } else if (cursor.len == args.k - 2) {
      triples.take_x();
    } else {
      if (!cursor.generated) triples.take_block();
      triples.aggregate_slice();
    }
    cursor.move();
    if (!cursor.len) cursor.skip([&](i32 root) { return !args.earlier[root]; });
  }
  triples.suspend();
}
