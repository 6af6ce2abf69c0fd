// Counts the closed walks of five edges. `pentagons` in dumato/mining/local/searches.py builds the
// arguments.
//
// The root is a walk's greatest vertex. A walk that meets it once is two wedges from it and an edge
// between their ends, so a table of wedges is multiplied over each end's later neighbours, which
// are few. A walk that meets it twice is a triangle and an edge. The two ends have a window each.
#include "orbits/wedges.cuh"

struct Pentagons {
  const Args& args;
  Cursor& cursor;
  const Network graph;
  const Tallies tallies;

  DEVICE Pentagons(const Launch& launch, const Args& args, Cursor& cursor)
      : args(args), cursor(cursor), graph(args), tallies(launch) {
    for (int row = 0; row < 2 * args.sides; ++row) {
      zero_at_first(launch, args.tables.rows()[row], args.window);
    }
    zero_at_first(launch, args.end_counts.mine(), 2);
  }

  DEVICE int enter(i32 root) const {
    return graph.earlier[root] ? int(pairs_of(windows(root).count() + 1)) : 0;
  }

  DEVICE void clear(i32 root, int pair) const {
    const Sides sides = sides_of(root, pair);
    ROLLED for (int i = 0; i <= sides.last(); ++i) {
      if (side(sides, i).end_count()) clear_ends(side(sides, i), [](i32, u32) {});
    }
  }

  // The items are the lower ends if their edges take credit, the middles if they do, and all the
  // rest.
  DEVICE int fill(i32 root, int pair) const {
    const Sides sides = sides_of(root, pair);
    ROLLED for (int i = 0; i <= sides.last(); ++i) {
      if (!find_ends(side(sides, i))) return 0;
    }
    const Side low = side(sides, 0), high = side(sides, sides.last());
    cursor.in_slices(JOIN, low.end_count(), args.most_later / WARP_SIZE,
                     [&](int first, int end) { join(low, high, first, end); });
    return credited_ends(low) + credited_middles(root) + 1;
  }

  DEVICE int credit(i32 root, int pair, int first, int end) const {
    const Sides sides = sides_of(root, pair);
    const int ends = credited_ends(side(sides, 0)), middles = credited_middles(root);
    if (first < ends) {
      end = end_of_turn(cursor, first, lesser(end, ends), args.most_later / WARP_SIZE);
      credit_far_edges(side(sides, 0), side(sides, sides.last()), first, end);
      return end;
    }
    end = end_of_turn(cursor, first, end, graph.degree(root) / WARP_SIZE);
    const int stop = lesser(end - ends, middles);
    const bool is_last = stop < end - ends;
    if (is_last && !sides.last()) credit_triangles(root, side(sides, 0));
    ROLLED for (int i = 0; i <= sides.last(); ++i) {
      credit_wedges(side(sides, i), first - ends, stop);
      if (is_last) credit_ends(side(sides, i));
    }
    return end;
  }

 private:
  // The long tasks before it find the ends of each side.
  static constexpr int JOIN = 2;

  // The windows of the lower and the higher end. One side serves both if they are the same.
  struct Sides {
    i32 root;
    int lower, higher;
    DEVICE int last() const { return lower != higher; }
  };

  // For each end in a window: the wedges to it, and the walks of three edges.
  struct Side {
    const Args& args;
    i32 root;
    int number;
    Range window;
    DEVICE u32* wedges() const { return args.tables.rows()[2 * number] - window.low; }
    DEVICE u32* walks() const { return args.tables.rows()[2 * number + 1] - window.low; }
    DEVICE i32& end_count() const { return args.end_counts.mine()[number]; }
    DEVICE Span found() const { return {args.ends.rows()[number], end_count()}; }
  };

  DEVICE Windows windows(i32 root) const { return {{0, root}, args.window}; }

  static DEVICE Sides sides_of(i32 root, int pair) {
    int higher = 0;
    while (pair > higher) pair -= ++higher;
    return {root, pair, higher};
  }

  DEVICE Side side(Sides sides, int i) const {
    return {args, sides.root, i, windows(sides.root)[i ? sides.higher : sides.lower]};
  }

  DEVICE int credited_ends(const Side& low) const {
    return args.roots == EDGE ? low.end_count() : 0;
  }
  DEVICE int credited_middles(i32 root) const {
    return args.roots == TOTAL ? 0 : graph.earlier[root];
  }

  DEVICE bool find_ends(const Side& side) const {
    if (cursor.has_finished(side.number)) return true;
    const Wedges wedges{cursor, graph, side.root, side.window};
    if (!wedges.count(side.number, side.wedges() + side.window.low, args.ends.rows()[side.number],
                      side.end_count())) {
      return false;
    }
    // Walks to other vertices are counted too, which spares a test, but never read.
    const Span found = side.found();
    u32* const walks = side.walks();
    for_lanes(found.size, [=](int i) { walks[found[i]] = 0; });
    warp_sync();
    return true;
  }

  // Per lane, calls body(lower end, its later neighbours from the higher window on), which
  // returns how many it read.
  template <class Body>
  DEVICE void for_ends(const Side& low, const Side& high, int first, int end, Body body) const {
    const Span found = low.found().from(first);
    u64 work = 0;
    for_lanes(end - first, [&](int i) {
      const Span list = graph.later(found[i]);
      work += 8 + body(found[i], high.number ? within(list, high.window) : list);
    });
    warp_sync();
    cursor.steps += warp_sum(work);
  }

  DEVICE void join(const Side& low, const Side& high, int first, int end) const {
    const u32 *const own_wedges = low.wedges(), *const wedges = high.wedges();
    u32 *const own_walks = low.walks(), *const walks = high.walks();
    const i32 limit = high.window.high;
    for_ends(low, high, first, end, [&](i32 x, Span list) {
      const u32 own = own_wedges[x];
      u32 sum = 0;
      int t = 0;
      if (args.roots == TOTAL) {
        for (i32 y; t < list.size && (y = list[t]) < limit; ++t) sum += wedges[y];
      } else {
        for (i32 y; t < list.size && (y = list[t]) < limit; ++t) {
          sum += wedges[y];
          lanes_add(walks + y, own);
        }
      }
      lanes_add(own_walks + x, sum);
      return t;
    });
  }

  DEVICE void credit_far_edges(const Side& low, const Side& high, int first, int end) const {
    const u32 *const own_wedges = low.wedges(), *const wedges = high.wedges();
    for_ends(low, high, first, end, [&](i32 x, Span list) {
      int t = 0;
      for (i32 y; t < list.size && (y = list[t]) < high.window.high; ++t) {
        if (wedges[y])
          tallies.add(graph.edge_at(x, list.items + t), u64{own_wedges[x]} * wedges[y]);
      }
      return t;
    });
  }

  // The walks around a triangle at the root, and to and fro on any of its edges.
  DEVICE void credit_triangles(i32 root, const Side& ends) const {
    const Span middles = graph.before(root), corners = within(middles, ends.window);
    u64 turns = 0;
    for_lanes(corners.size, [&](int i) { turns += ends.wedges()[corners[i]]; });
    turns = warp_sum(turns);
    if (!turns) return;
    if (args.roots != EDGE && lane() == 0) {
      pay_product(tallies, args.roots ? root : 0, turns, u64(middles.size) << args.roots);
    }
    if (args.roots == TOTAL) return;
    for_lanes(middles.size, [&](int i) {
      const i32 x = middles[i];
      const u64 own = ends.window.holds(x) ? u64{ends.wedges()[x]} * middles.size : 0;
      if (args.roots == VERTEX) return tallies.add(x, turns + 2 * own);
      tallies.add(graph.edge(x, root), turns + own);
      const Span list = graph.later(x);
      for (int t = 0; own && list[t] < root; ++t) {
        if (find_many(middles, list[t])) tallies.add(graph.first_edge[x] + t, middles.size);
      }
    });
  }

  DEVICE void credit_wedges(const Side& side, int first, int stop) const {
    const i32 root = side.root;
    const Wedges wedges{cursor, graph, root, side.window};
    const u32* const walks = side.walks();
    wedges.for_middles(first, stop, args.roots, [&](const i32* middle, Span ends) {
      u64 sum = 0;
      for (int t = 0; t < ends.size; ++t) sum += load_scalar(walks + ends[t]);
      if (!sum) return;
      if (args.roots == VERTEX) return tallies.add(*middle, 2 * sum), tallies.add(root, sum);
      tallies.add(graph.edge_at(root, middle), sum);
      for (int t = 0; t < ends.size; ++t) {
        pay(tallies, graph.edge_at(*middle, ends.items + t), walks[ends[t]]);
      }
    });
  }

  // Per lane, calls body(end, its wedges) as well.
  template <class Body>
  DEVICE void clear_ends(const Side& side, Body body) const {
    const Span found = side.found();
    u32* const wedges = side.wedges();
    for_lanes(found.size, [&](int i) {
      body(found[i], wedges[found[i]]);
      wedges[found[i]] = 0;
    });
    store_uniform(side.end_count(), 0);
  }

  DEVICE void credit_ends(const Side& side) const {
    const u32* const walks = side.walks();
    if (args.roots == VERTEX) {
      return clear_ends(side,
                        [&](i32 x, u32 wedges) { pay(tallies, x, 2 * u64{wedges} * walks[x]); });
    }
    u64 closed = 0;
    clear_ends(side, [&](i32 x, u32 wedges) { closed += 2 * u64{wedges} * walks[x]; });
    if (args.roots == TOTAL) pay(tallies, 0, closed);
  }
};

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, 2);
  Pentagons pentagons(launch, args, cursor);
  for_each_window(args, cursor, pentagons);
}
