// Counts the skeletons that are a pair of vertices and three of their common neighbours, among
// which are no edges (K2,3), one (chorded), or two (the wheel). `pairs` in
// dumato/mining/local/searches.py builds the arguments.
//
// The root is the pair's lower vertex. One walk over its wedges gives each partner in a window the
// set of their common neighbours, as bits over the root's list. With the local graph, a member's
// degree within that set takes a few words, and all three counts follow from those degrees. The
// root's two greatest neighbours cannot make a set of three, so if they are hubs they are searched.
#include "engine/local_build.cuh"
#include "orbits/wedges.cuh"

// A common neighbour's roles are first: in K2,3, on the chord, off it, and at the wheel's centre.
// For edges, those are of its edges to the pair. The pair's roles follow, or those of the other
// edges.
constexpr int MEMBER_ROLES = 4;
enum Role { BICLIQUE_PAIR = MEMBER_ROLES, CHORDED_PAIR, WHEEL_PAIR, RIM = MEMBER_ROLES, CHORD };
// Past this ratio of sizes, a list is searched for each partner instead of read.
constexpr int HUB_RATIO = 16;

struct Pairs {
  const Args& args;
  Cursor& cursor;
  const Network graph;
  const Tallies tallies;
  LocalGraph local;

  DEVICE Pairs(const Launch& launch, const Args& args, Cursor& cursor)
      : args(args), cursor(cursor), graph(args), tallies(launch), local(launch, args) {
    zero_at_first(launch, args.table.mine(), args.window);
    zero_at_first(launch, args.sets.mine(), args.set_words);
    zero_at_first(launch, args.listed.mine(), 2);
  }

  DEVICE Windows windows(i32 root) const {
    const int fitting = args.set_words / words_for(graph.degree(root));
    return {{root + 1, args.vertices}, lesser(args.window, fitting)};
  }

  DEVICE int enter(i32 root) {
    const Span around = graph[root];
    if (around.size < 3 || root + 1 == args.vertices) return 0;
    if (cursor.has_room(args.member_sums, around.size) && around.size <= args.local_capacity) {
      auto list_of = [&](int i) { return graph.later(around[i]); };
      build_local_graph(cursor, local, root, around, around.size, list_of, true);
    }
    return windows(root).count();
  }

  DEVICE void clear(i32 root, int window) const {
    const int first = cleared(), words = words_for(graph.degree(root));
    if (first < partner_count()) {
      clear_partners(windows(root)[window], first, partner_count(), words, [](i32, u64*, u32) {});
    }
    store_uniform(partner_count(), 0);
    store_uniform(cleared(), 0);
  }

  // The items are the partners.
  DEVICE int fill(i32 root, int number) const {
    const Span around = graph[root];
    const Range window = windows(root)[number];
    const int longest = lesser(graph.degree(around[around.size - 1]), window.high - window.low);
    cursor.in_slices(0, around.size, longest, [&](int first, int end) {
      const int words = words_for(around.size);
      store_uniform(partner_count(), find_partners(around, first, end, window, words));
    });
    return partner_count();
  }

  DEVICE int credit(i32 root, int window, int first, int end) const {
    const int degree = graph.degree(root);
    // A turn must repay its walks over the members.
    const int least = lesser(end - first, degree / 8);
    end = greater(first + least, end_of_turn(cursor, first, end, degree / WARP_SIZE));
    with_width(words_for(degree), [&](auto words) {
      credit_partners(root, windows(root)[window], first, end, words);
    });
    if (first == cleared()) store_uniform(cleared(), end);
    return end;
  }

 private:
  DEVICE i32& partner_count() const { return args.listed.mine()[0]; }
  // So many of them, from the first on.
  DEVICE i32& cleared() const { return args.listed.mine()[1]; }

  // Per lane, calls body(partner, its set, the set's size) as well.
  template <class Words, class Body>
  DEVICE void clear_partners(Range window, int first, int end, Words words, Body body) const {
    u32* const sizes = args.table.mine() - window.low;
    const i32* const partners = args.partners.mine() + first;
    for_lanes(end - first, [&](int i) {
      const i32 partner = partners[i];
      u64* const set = set_of(partner, window, words);
      body(partner, set, sizes[partner]);
      sizes[partner] = 0;
      for (int w = 0; w < words; ++w) set[w] = 0;
    });
    warp_sync();
  }

  template <class Words>
  DEVICE void credit_partners(i32 root, Range window, int first, int end, Words words) const {
    const Span around = graph[root];
    for (int role = 0; args.roots != TOTAL && role < MEMBER_ROLES; ++role) {
      for_lanes(around.size, [&](int i) { args.member_sums.rows()[role][i] = 0; });
    }
    warp_sync();
    u64 members = 0;
    clear_partners(window, first, end, words, [&](i32 partner, const u64* set, u32 size) {
      if (size >= 3) credit_pair(root, partner, set, size, words), members += size;
    });
    cursor.steps += words * (end - first + 4 * warp_sum(members));
    for_lanes(args.roots == TOTAL ? 0 : around.size, [&](int i) {
      if (!args.member_sums.rows()[0][i]) return;
      const i32 place = args.roots == VERTEX ? around[i] : graph.edge_at(root, around.items + i);
      for (int role = 0; role < MEMBER_ROLES; ++role) {
        pay(of(role), place, args.member_sums.rows()[role][i]);
      }
    });
    warp_sync();
  }

  DEVICE Tallies of(int role) const { return tallies.from(i64{role} * args.places); }

  template <class Words>
  DEVICE u64* set_of(i32 partner, Range window, Words words) const {
    return args.sets.mine() + i64{partner - window.low} * words;
  }

  DEVICE int find_partners(Span around, int first, int end, Range window, int words) const {
    int count = partner_count();
    u32* const table = args.table.mine();
    i32* const partners = args.partners.mine();
    u64* const sets = args.sets.mine();
    for (int i = first; i < end; ++i) {
      const Span list = within(graph[around[i]], window);
      auto add_member = [=](i32 partner) {
        sets[i64{partner - window.low} * words + i / 64] |= 1ull << i % 64;
      };
      if (i + 2 < around.size || list.size <= i64{count} * HUB_RATIO) {
        for_lanes(list.size, [&](int t) { add_member(list[t]); });
        cursor.steps += 8 + 2 * count_into(table, window.low, list, window.high, partners, count);
        continue;
      }
      for_lanes(count, [&](int t) {
        if (find_many(list, partners[t]))
          add_member(partners[t]), ++table[partners[t] - window.low];
      });
      warp_sync();
      cursor.steps += i64{count} * HUB_RATIO;
    }
    return count;
  }

  template <class Words, class Body>
  static DEVICE void each_member(const u64* set, Words words, Body body) {
    for (int w = 0; w < words; ++w) {
      for (u64 rest = set[w]; rest; rest &= rest - 1) body(64 * w + lowest_bit(rest));
    }
  }

  // Per lane: calls body(j) for the members of the set that are adjacent to member i.
  template <class Words, class Body>
  DEVICE void each_adjacent(Span around, const u64* set, int i, Words words, Body body) const {
    if (around.size <= args.local_capacity) {
      const u64* const row = local.row(i, words);
      for (int w = 0; w < words; ++w) {
        for (u64 rest = set[w] & row[w]; rest; rest &= rest - 1) body(64 * w + lowest_bit(rest));
      }
      return;
    }
    // A hub has no local graph.
    const Span list = graph[around[i]];
    if (list.size > words) {
      each_member(set, words, [&](int j) {
        if (find_many(list, around[j])) body(j);
      });
      return;
    }
    for (int t = 0; t < list.size; ++t) {
      if (const int j = position_in(around, list[t]); j >= 0 && has_bit(set, j)) body(j);
    }
  }

  template <class Words>
  DEVICE u64 degree_in(Span around, const u64* set, int i, Words words) const {
    if (around.size <= args.local_capacity) return count_common(set, local.row(i, words), words);
    u64 degree = 0;
    each_adjacent(around, set, i, words, [&](int) { ++degree; });
    return degree;
  }

  // Per lane.
  template <class Words>
  DEVICE void credit_pair(i32 root, i32 partner, const u64* set, u64 size, Words words) const {
    const Span around = graph[root];
    const u64 other_pairs = pairs_of(size - 1);
    u64 ends = 0, wedges = 0;
    each_member(set, words, [&](int i) {
      const u64 degree = degree_in(around, set, i, words);
      ends += degree, wedges += pairs_of(degree);
    });
    for (int side = 0; args.roots != EDGE && side <= args.roots; ++side) {
      const i32 place = args.roots == TOTAL ? 0 : side ? partner : root;
      pay_product(of(BICLIQUE_PAIR), place, other_pairs, size);
      pay_product(of(CHORDED_PAIR), place, ends / 2, size - 2);
      pay(of(WHEEL_PAIR), place, wedges);
    }
    if (args.roots == TOTAL) return;
    const auto sums = args.member_sums.rows();
    each_member(set, words, [&](int i) {
      const u64 degree = ends ? degree_in(around, set, i, words) : 0;
      const i32 edge = args.roots == EDGE ? graph.edge(around[i], partner) : 0;
      auto add = [&](int role, u64 value) {
        lanes_add(sums[role] + i, value);
        if (args.roots == EDGE) pay(of(role), edge, value);
      };
      add(0, other_pairs), add(1, degree * (size - 2));
      add(2, ends / 2 - degree), add(3, pairs_of(degree));
      if (args.roots != EDGE || !degree) return;
      u64 rims = 0;
      each_adjacent(around, set, i, words, [&](int j) {
        rims += degree_in(around, set, j, words) - 1;
        if (j > i) of(CHORD).add(graph.edge(around[i], around[j]), size - 2);
      });
      if (rims) of(RIM).add(edge, rims), of(RIM).add(graph.edge_at(root, around.items + i), rims);
    });
  }
};

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, 2);
  Pairs pairs(launch, args, cursor);
  for_each_window(args, cursor, pairs);
  pairs.local.suspend(args);
}
