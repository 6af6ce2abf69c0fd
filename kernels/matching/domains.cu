// Finds the domains of labelled patterns: for each pattern vertex, the graph vertices that some
// embedding maps it to. They are bitmaps in the tallies.
//
// Needs a graph ordered by label. A probe is a pattern with one vertex first, and a root is a probe
// with an image for that vertex. One embedding settles a root and marks all its vertices, so most
// roots are settled before their turn. `allowed` holds the parents' domains, laid out alike.
#include "engine/te.cuh"

// Per lane: the word and the bit of x in a step's bitmaps.
DEVICE i64 word_of(const DomainStep& step, i32 x) { return step.bitmap + (x - step.low) / 64; }
DEVICE u64 bit_of(const DomainStep& step, i32 x) { return 1ull << (x - step.low) % 64; }

DEVICE bool is_allowed(const Args& args, const DomainStep& step, i32 x) {
  return Range{step.low, step.high}.holds(x) && args.allowed[word_of(step, x)] & bit_of(step, x);
}

DEVICE bool is_marked(const TE& te, const DomainStep& step, i32 x) {
  const u64 word = lane() == 0 ? load_volatile(te.tallies.table + word_of(step, x)) : 0;
  return warp_any((word & bit_of(step, x)) != 0);
}

// Marks the traversal and all its extensions.
DEVICE void aggregate_domains(const TE& te, const DomainStep* steps) {
  warp_sync();
  for_lanes(te.len + te.size, [&](int i) {
    const DomainStep& step = steps[lesser(i, te.len)];
    const i32 x = i < te.len ? te.tr[i] : te.extension(i - te.len);
    atomic_or(te.tallies.table + word_of(step, x), bit_of(step, x));
  });
  warp_sync();
}

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  TE te(launch, args, TE::ANY_SIZE);
  i32& probe = *args.probe.mine();
  while (control(te)) {
    if (te.len == 1) {
      store_uniform(probe, rank_in({args.first_roots, args.probe_count}, te.position + 1) - 1);
    }
    const DomainStep* steps = args.steps + args.first_steps[probe];
    if (te.len == 1) store_uniform(te.tr[0], steps[0].low + te.position - args.first_roots[probe]);

    if (!is_allowed(args, steps[0], te.tr[0]) || is_marked(te, steps[0], te.tr[0])) {
      te.abandon_root();
    } else {
      const DomainStep& step = steps[te.len];
      extend(te, Masks{0, 0, step.m_adj}, Intersect{});
      filter(te, [&](i32 x) { return is_allowed(args, step, x) && is_new(te, x); });
      if (te.size && args.first_steps[probe] + te.len + 1 == args.first_steps[probe + 1]) {
        aggregate_domains(te, steps);
        te.abandon_root();
      }
    }
    move(te);
  }
}
