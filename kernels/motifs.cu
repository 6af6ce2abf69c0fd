// Counts all motifs of k >= 3 vertices: the paper's Algorithm 4, with its last two levels tallied
// by connectivity instead of visited. oblivious.cu is the algorithm as printed.
//
// Needs a graph ordered by degree. The root is its subgraphs' greatest vertex, so the lists that
// are scanned again and again are the short ones.
#include "frontier.cuh"

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, Cursor::NO_LEAF);
  const Tallies tallies(launch);
  Frontier frontier(args, cursor);
  while (cursor.control()) {
    frontier.extend();
    if (cursor.len == args.k - 2) frontier.aggregate_pattern(tallies);
    cursor.move();
  }
  frontier.suspend();
}
