// Counts 4-cycles, plain or with a weight on one vertex or edge. `squares` in
// dumato/mining/local/searches.py builds the arguments.
//
// The root is a cycle's greatest vertex, and a cycle is two wedges from it with the same end. A
// table counts the wedges to each end in a window, and a second walk over the wedges hands out the
// credit.
#include "orbits/wedges.cuh"

// Where the weight is, seen from the vertex or edge that takes the credit.
enum Role { PLAIN, OPPOSITE_VERTEX, FAR_SIDE, NEXT_VERTEX, NEXT_SIDE, OPPOSITE_SIDE };

struct Squares {
  const Args& args;
  Cursor& cursor;
  const Network graph;
  const Tallies tallies;

  DEVICE Squares(const Launch& launch, const Args& args, Cursor& cursor)
      : args(args), cursor(cursor), graph(args), tallies(launch) {
    zero_at_first(launch, args.table.mine(), args.window);
    zero_at_first(launch, &end_count(), 1);
  }

  DEVICE int enter(i32 root) const { return graph.earlier[root] < 2 ? 0 : windows(root).count(); }

  DEVICE void clear(i32 root, int window) const {
    if (end_count()) clear_ends(wedges_of(root, window), [](i32, u32) {});
  }

  // The items are the middles, unless they take no credit, and last all the ends together.
  DEVICE int fill(i32 root, int window) const {
    const Wedges wedges = wedges_of(root, window);
    if (!wedges.count(0, args.table.mine(), args.ends.mine(), end_count())) return 0;
    if (args.role) sum_weights(wedges);
    return end_count() ? 1 + credited_middles(wedges) : 0;
  }

  DEVICE int credit(i32 root, int window, int first, int end) const {
    const Wedges wedges = wedges_of(root, window);
    end = end_of_turn(cursor, first, end, wedges.middle_steps());
    const int stop = lesser(end, credited_middles(wedges));
    args.role ? credit_weighted(wedges, first, stop) : credit_plain(wedges, first, stop);
    if (stop < end) credit_ends(wedges);
    return end;
  }

 private:
  DEVICE i32& end_count() const { return *args.end_count.mine(); }
  DEVICE Windows windows(i32 root) const { return {{0, root}, args.window}; }
  DEVICE Wedges wedges_of(i32 root, int i) const { return {cursor, graph, root, windows(root)[i]}; }
  DEVICE bool weighs_vertices() const {
    return args.role == OPPOSITE_VERTEX || args.role == NEXT_VERTEX;
  }
  DEVICE int credited_middles(const Wedges& wedges) const {
    return args.roots == TOTAL ? 0 : wedges.middles().size;
  }

  // Per lane, calls body(end, its wedges) as well.
  template <class Body>
  DEVICE void clear_ends(const Wedges& wedges, Body body) const {
    u32* const counts = args.table.mine() - wedges.window.low;
    const i32* const ends = args.ends.mine();
    for_lanes(end_count(), [&](int i) {
      const i32 end = ends[i];
      body(end, load_scalar(counts + end));
      counts[end] = 0;
    });
    cursor.steps += end_count();
    store_uniform(end_count(), 0);
  }

  DEVICE void credit_ends(const Wedges& wedges) const {
    const i32 root = wedges.root;
    u64 cycles = 0;
    if (args.roots != VERTEX || args.role > OPPOSITE_VERTEX) {
      clear_ends(wedges, [&](i32, u32 count) { cycles += pairs_of(count); });
      if (args.roots == TOTAL) pay(tallies, 0, cycles);
    } else if (args.role == PLAIN) {
      clear_ends(wedges, [&](i32 end, u32 count) {
        cycles += pairs_of(count);
        pay(tallies, end, pairs_of(count));
      });
      pay(tallies, root, cycles);
    } else {
      clear_ends(wedges, [&](i32 end, u32 count) {
        if (count < 2) return;
        pay_product(tallies, end, args.weights[root], pairs_of(count));
        pay_product(tallies, root, args.weights[end], pairs_of(count));
      });
    }
  }

  DEVICE void credit_plain(const Wedges& wedges, int first, int stop) const {
    const u32* const counts = args.table.mine() - wedges.window.low;
    wedges.for_middles(first, stop, 2 * args.roots - 1, [&](const i32* middle, Span ends) {
      u64 sum = 0;
      if (args.roots == VERTEX) {
        for (int t = 0; t < ends.size; ++t) sum += load_scalar(counts + ends[t]);
        return pay(tallies, *middle, sum - ends.size);
      }
      for (int t = 0; t < ends.size; ++t) {
        const u32 others = counts[ends[t]] - 1;
        if (others) tallies.add(graph.edge_at(*middle, ends.items + t), others);
        sum += others;
      }
      if (sum) tallies.add(graph.edge_at(wedges.root, middle), sum);
    });
  }

  // A wedge's `near` weight is on its middle or its first edge, and its `far` one on its second.
  DEVICE void sum_weights(const Wedges& wedges) const {
    u64* const near_sums = args.sums.rows()[0] - wedges.window.low;
    u64* const far_sums = args.sums.rows()[1] - wedges.window.low;
    const bool on_vertices = weighs_vertices();
    const i32* const found = args.ends.mine();
    for_lanes(cursor.is_resuming() ? 0 : end_count(),
              [&](int i) { near_sums[found[i]] = far_sums[found[i]] = 0; });
    warp_sync();
    wedges.in_slices(1, [&](int first, int stop) {
      wedges.for_middles(first, stop, 2, [&](const i32* middle, Span ends) {
        const u64 near = args.weights[on_vertices ? *middle : graph.edge_at(wedges.root, middle)];
        for (const i32* end = ends.items; end < ends.items + ends.size; ++end) {
          lanes_add(near_sums + *end, near);
          if (!on_vertices) lanes_add(far_sums + *end, args.weights[graph.edge_at(*middle, end)]);
        }
      });
    });
  }

  DEVICE void credit_weighted(const Wedges& wedges, int first, int stop) const {
    const i32 root = wedges.root;
    const u32* const counts = args.table.mine() - wedges.window.low;
    const u64* const weights = args.weights;
    const u64* const near_sums = args.sums.rows()[0] - wedges.window.low;
    const u64* const far_sums = args.sums.rows()[1] - wedges.window.low;
    const bool on_vertices = weighs_vertices();
    wedges.for_middles(first, stop, 4, [&](const i32* item, Span ends) {
      const i32 middle = *item;
      const i32 first_edge = args.role == OPPOSITE_VERTEX ? 0 : graph.edge_at(root, item);
      const u64 near = weights[on_vertices ? middle : first_edge];
      u64 to_first = 0, to_root = 0;
      if (args.role == OPPOSITE_VERTEX) {
        for (int t = 0; t < ends.size; ++t) to_first += load_scalar(near_sums + ends[t]) - near;
        return pay(tallies, middle, to_first);
      }
      for (const i32* end = ends.items; end < ends.items + ends.size; ++end) {
        const u64 others = counts[*end] - 1;
        if (!others) continue;
        const u64 other_near = near_sums[*end] - near;
        const i32 edge = graph.edge_at(middle, end);
        const u64 far = weights[on_vertices ? *end : edge];
        const u64 other_far = on_vertices ? 0 : far_sums[*end] - far;
        if (args.role == FAR_SIDE) {
          to_first += other_near + other_far;
          to_root += others * far;
          pay(tallies, *end, others * near);
        } else if (args.role == OPPOSITE_SIDE) {
          to_first += other_far;
          pay(tallies, edge, other_near);
        } else {
          to_first += others * far + other_near;
          const u64 beside = on_vertices ? weights[root] : near;
          pay(tallies, edge, others * beside + (on_vertices ? other_near : other_far));
        }
      }
      pay(tallies, args.roots == VERTEX ? middle : first_edge, to_first);
      pay(tallies, root, to_root);
    });
  }
};

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, 2);
  Squares squares(launch, args, cursor);
  for_each_window(args, cursor, squares);
}
