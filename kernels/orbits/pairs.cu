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
  const Own<u32> sizes;
  const Own<i32> partners;
  const Own<u64> sets, member_sums;

  DEVICE Pairs(const Launch& launch, const Args& args, Cursor& cursor)
      : args(args),
        cursor(cursor),
        graph(args),
        tallies(launch),
        local(launch, args),
        sizes(args.table),
        partners(args.partners),
        sets(args.sets),
        member_sums(args.member_sums) {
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
    for_lanes(end - first, [&](int i) {
      const i32 partner = partners[first + i];
      u64* const set = sets + i64{partner - window.low} * words;
      const u32 size = sizes[partner - window.low];
      sizes[partner - window.low] = 0;
      body(partner, set, size);
      ROLLED for (int w = 0; w < words; ++w) set[w] = 0;
    });
    warp_sync();
  }

  template <class Words>
  DEVICE void credit_partners(i32 root, Range window, int first, int end, Words words) const {
    const Span around = graph[root];
    ROLLED for (int role = 0; args.roots != TOTAL && role < MEMBER_ROLES; ++role) {
      for_lanes(around.size, [&](int i) { member_sums.row(role)[i] = 0; });
    }
    warp_sync();
    for_lanes(args.roots == EDGE ? end - first : 0,
              [&](int i) { credit_rims_and_chords(root, window.low, first + i, words); });
    u64 members = 0;
    clear_partners(window, first, end, words, [&](i32 partner, const u64* set, u32 size) {
      if (size >= 3) credit_pair(root, partner, set, size, words), members += size;
    });
    cursor.steps += words * (end - first + 4 * warp_sum(members));
    for_lanes(args.roots == TOTAL ? 0 : around.size, [&](int i) {
      if (!member_sums.row(0)[i]) return;
      const i32 place = args.roots == VERTEX ? around[i] : graph.edge_at(root, around.items + i);
      ROLLED for (int role = 0; role < MEMBER_ROLES; ++role) {
        pay(of(role), place, member_sums.row(role)[i]);
      }
    });
    warp_sync();
  }

  DEVICE Tallies of(int role) const { return tallies.from(i64{role} * args.places); }

  DEVICE int find_partners(Span around, int first, int end, Range window, int words) const {
    int count = partner_count();
    ROLLED for (int i = first; i < end; ++i) {
      const Span list = within(graph[around[i]], window);
      auto add_member = [&](i32 partner) {
        sets[i64{partner - window.low} * words + i / 64] |= 1ull << i % 64;
      };
      if (i + 2 < around.size || list.size <= i64{count} * HUB_RATIO) {
        for_lanes(list.size, [&](int t) { add_member(list[t]); });
        cursor.steps += 8 + 2 * count_into(sizes, window.low, list, window.high, partners, count);
        continue;
      }
      for_lanes(count, [&](int t) {
        if (find_many(list, partners[t]))
          add_member(partners[t]), ++sizes[partners[t] - window.low];
      });
      warp_sync();
      cursor.steps += i64{count} * HUB_RATIO;
    }
    return count;
  }

  template <class Words, class Body>
  static DEVICE void each_member(const u64* set, Words words, Body body) {
    ROLLED for (int w = 0; w < words; ++w) {
      ROLLED for (u64 rest = set[w]; rest; rest &= rest - 1) body(64 * w + lowest_bit(rest));
    }
  }

  // Per lane: calls body(j) for the members of the set that are adjacent to member i.
  template <class Words, class Body>
  DEVICE void each_adjacent(i32 root, const u64* set, int i, Words words, Body body) const {
    // A hub has no local graph, so the shorter of the set and the member's list is looked up.
    const bool is_hub = graph.degree(root) > args.local_capacity;
    const i32 member = graph[root][i];
    if (is_hub && graph.degree(member) <= words) {
      ROLLED for (int t = 0; t < graph.degree(member); ++t) {
        const int j = position_in(graph[root], graph[member][t]);
        if (j >= 0 && has_bit(set, j)) body(j);
      }
      return;
    }
    ROLLED for (int w = 0; w < words; ++w) {
      for (u64 rest = set[w] & (is_hub ? ~0ull : local.row(i, words)[w]); rest; rest &= rest - 1) {
        const int j = 64 * w + lowest_bit(rest);
        if (!is_hub || find_many(graph[member], graph[root][j])) body(j);
      }
    }
  }

  template <class Words>
  DEVICE u32 degree_in(i32 root, const u64* set, int i, Words words) const {
    u32 degree = 0;
    if (graph.degree(root) > args.local_capacity) {
      each_adjacent(root, set, i, words, [&](int) { ++degree; });
    } else {
      const u64* const row = local.row(i, words);
      ROLLED for (int w = 0; w < words; ++w) degree += count_bits(set[w] & row[w]);
    }
    return degree;
  }

  // Per lane.
  template <class Words>
  DEVICE void credit_pair(i32 root, i32 partner, const u64* set, u32 size, Words words) const {
    u32 ends = 0;
    u64 wedges = 0;
    each_member(set, words, [&](int i) {
      const u32 degree = degree_in(root, set, i, words);
      ends += degree, wedges += pairs_of(degree);
    });
    ROLLED for (int side = 0; args.roots != EDGE && side <= args.roots; ++side) {
      const i32 place = args.roots == TOTAL ? 0 : side ? partner : root;
      pay(of(WHEEL_PAIR), place, wedges);
      pay(of(CHORDED_PAIR), place, u64{ends / 2} * (size - 2));
      pay_product(of(BICLIQUE_PAIR), place, pairs_of(size - 1), size);
    }
    if (args.roots == TOTAL) return;
    each_member(set, words, [&](int i) {
      const u32 degree = ends ? degree_in(root, set, i, words) : 0;
      const i32 edge = args.roots == EDGE ? graph.edge(graph[root][i], partner) : 0;
      auto add = [&](int role, u64 value) {
        lanes_add(member_sums.row(role) + i, value);
        if (args.roots == EDGE) pay(of(role), edge, value);
      };
      add(0, pairs_of(size - 1)), add(1, u64{degree} * (size - 2));
      add(2, ends / 2 - degree), add(3, pairs_of(degree));
    });
  }

  // Per lane.
  template <class Words>
  DEVICE void credit_rims_and_chords(i32 root, i32 low, int place, Words words) const {
    const u32 size = sizes[partners[place] - low];
    const u64* const set = sets + i64{partners[place] - low} * words;
    ROLLED for (int i = 0; size >= 3 && (i = next_member(set, i, words)) >= 0; ++i) {
      u32 rims = 0;
      each_adjacent(root, set, i, words, [&](int j) {
        rims += degree_in(root, set, j, words) - 1;
        if (j > i) of(CHORD).add(graph.edge(graph[root][i], graph[root][j]), size - 2);
      });
      if (!rims) continue;
      of(RIM).add(graph.edge(graph[root][i], partners[place]), rims);
      of(RIM).add(graph.edge_at(root, graph[root].items + i), rims);
    }
  }

  // The first from `i` on, or -1. Slower than each_member(), but it holds no word in registers.
  static DEVICE int next_member(const u64* set, int i, int words) {
    ROLLED for (; i < 64 * words; i = (i | 63) + 1) {
      if (const u64 rest = set[i / 64] >> i % 64) return i + lowest_bit(rest);
    }
    return -1;
  }
};

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, 2);
  Pairs pairs(launch, args, cursor);
  for_each_window(args, cursor, pairs);
  pairs.local.suspend(args);
}
