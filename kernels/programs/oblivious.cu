// Visits every connected induced subgraph of k vertices that a user's filter lets through: the
// paper's Algorithm 4.
//
// `Program._source` in dumato/mining/custom.py builds its arguments. Any order of the graph will
// do. A subgraph that fails the filter is not extended, so a strict filter prunes whole subtrees.
#include "dumato.cuh"

DEVICE bool user_filter(const Subgraph& s, const Args& args) {
#include "filter"
}

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  TE te(launch, args, args.k);
  while (control(te)) {
    if (!te.generated) {
      extend(te, Masks{0, 0, ~0u >> (32 - te.len)}, Union{});
      filter(te, [&](i32 x) { return is_canonical(te, x); });
      filter_subgraphs(te, args, [&](const Subgraph& s) { return user_filter(s, args); });
    }
    if (te.len == args.k - 1) aggregate(te, args);
    move(te);
  }
}
