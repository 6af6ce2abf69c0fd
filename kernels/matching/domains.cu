// Finds the domains of labelled patterns: for each pattern vertex, the graph vertices that some
// embedding maps it to. They are bitmaps in the tallies.
//
// `_domains` in dumato/mining/frequent.py builds the arguments, for a graph ordered by label. A
// probe is a pattern with one vertex first, and a root is a probe with an image for that vertex.
//
// One embedding settles a root and marks all its vertices, so most roots are settled before their
// turn. Only the vertices in `allowed` are tried: it holds the parents' domains, laid out alike.
#include "engine/te.cuh"
#include "sets/domains.cuh"

DEVICE bool is_marked(const TE& te, const DomainStep& step, i32 x) {
  const u64 word = lane() == 0 ? load_volatile(te.tallies.table + word_of(step, x)) : 0;
  return warp_any((word & bit_of(step, x)) != 0);
}

// The most vertices that `extend` and `filter` write in one row: all of a lone list, or as many as
// the first two lists could share.
DEVICE int room_needed(const TE& te, u32 m_adj) {
  const int first = te.graph[te.tr[lowest_bit(m_adj)]].size;
  const u32 others = m_adj & (m_adj - 1);
  return others ? lesser(first, te.graph[te.tr[lowest_bit(others)]].size) : first;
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

    if (!in_domain(args.allowed, steps[0], te.tr[0]) || is_marked(te, steps[0], te.tr[0])) {
      te.abandon_root();
    } else if (te.has_room(args.ext, room_needed(te, steps[te.len].m_adj))) {
      const DomainStep& step = steps[te.len];
      extend(te, Masks{0, 0, step.m_adj}, Intersect{});
      filter(te, [&](i32 x) { return in_domain(args.allowed, step, x) && is_new(te, x); });
      if (te.size && args.first_steps[probe] + te.len + 1 == args.first_steps[probe + 1]) {
        aggregate_domains(te, steps);
        te.abandon_root();
      }
    }
    move(te);
  }
}
