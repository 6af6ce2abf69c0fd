// Counts or lists k-cliques one by one: the paper's Algorithm 2.
//
// `_enumeration` in dumato/mining/cliques.py builds its arguments. It needs a graph oriented by
// degeneracy.
//
// The orientation takes the place of the paper's symmetry-breaking filter, and bounds every list by
// the degeneracy. Each level intersects only its parent's extensions with one list.
#include "engine/te.cuh"

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  TE te(launch, args, args.k);
  while (control(te)) {
    const int last = te.len - 1, missing = args.k - te.len;
    if (!te.generated) {
      // ext(last - 1) and the neighbours of tr[last]
      extend(te, last ? Masks{1, 0, 2, last - 1} : Masks{0, 0, 1}, Intersect{});
      // The last extensions have too few after them to be next, though deeper levels need them.
      te.size = greater(te.size - (missing - 1), 0);
    }
    if (missing == 1) launch.output_rows ? aggregate_store(te) : aggregate_count(te);
    move(te);
    if (te.len == 0) te.skip([&](i32 root) { return te.graph.degree(root) + 1 < args.k; });
  }
}
