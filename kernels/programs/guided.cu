// Visits every match of a pattern that a user's filter lets through: the paper's Algorithm 3, with
// the masks, labels and symmetry breaking of the planner's order in `steps`.
//
// `Program._source` in dumato/mining/custom.py builds its arguments. It needs the order that plans
// have: by label and then degree. It visits only subgraphs that can still become the pattern.
#include "dumato.cuh"

DEVICE bool user_filter(const Subgraph& s, const Args& args) {
#include "filter"
}

// Per lane.
DEVICE bool fits_step(const TE& te, const Step& step, i32 x) {
  bool fits = Range{step.low, step.high}.holds(x) && is_new(te, x);
  for (int i = 0; i < te.len; ++i) {
    fits &= !((x < te.tr[i] ? step.above : step.below) >> i & 1);
  }
  return fits;
}

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  TE te(launch, args, args.k);
  while (control(te)) {
    if (!te.generated) {
      const Step step = args.steps[te.len];
      extend(te, Masks{0, 0, step.m_adj}, Intersect{});
      refine(te, Masks{0, 0, step.m_anti}, Difference{});
      filter(te, [&](i32 x) { return fits_step(te, step, x); });
      filter_subgraphs(te, args, [&](const Subgraph& s) { return user_filter(s, args); });
    }
    if (te.len == args.k - 1) aggregate(te, args);
    move(te);
  }
}
