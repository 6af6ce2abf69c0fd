// The aggregate of motif counting: all ways to add the last three vertices, without visiting them.
//
// A vertex's kind is its links to the traversal, which are 0 beyond the frontier. Three vertices
// make a motif that depends only on their kinds and the edges among them. So it is enough to count,
// by kind, the extensions and the edges, wedges and triangles that touch them. Inclusion-exclusion
// then gives the triples with exactly each set of edges, and only those totals meet the dictionary.
//
// The counts add up over the extensions, so any range of them can be a job. A part may be
// negative, and tallies 2m and 2m + 1 get six times what is added to and taken from motif m.
#pragma once
#include "motifs/frontier.cuh"
#include "engine/tally.cuh"

class Triples {
 public:
  DEVICE Triples(const Args& args, Cursor& cursor, const Frontier& frontier)
      : args(args), cursor(cursor), frontier(frontier), kinds(1 << (args.k - 3)) {
    if (!cursor.launch.is_first) return;
    for_lanes(kinds + 1, [&](int kind) { sizes()[kind] = around()[kind] = 0; });
    for_lanes(kinds * kinds, [&](int i) { args.edges.mine()[i] = 0; });
    for_lanes(kinds * kinds * kinds,
              [&](int i) { args.wedges.mine()[i] = args.triangles.mine()[i] = 0; });
    warp_sync();
  }

  DEVICE void aggregate_pattern() {
    cursor.open();
    if (cursor.next >= cursor.end) return;
    const int first = frontier.first();
    const bool has_first = cursor.next == 0;
    store_uniform(present()[0], 0);
    const int kind_count =
        1 + histogram({frontier.links + first, cursor.size}, sizes(), present() + 1);
    // Enough of them to be worth the passes before and after.
    const i64 worth = lesser<i64>(kind_count * kind_count * 1024, cursor.launch.budget);
    cursor.steps += cursor.size;
    const i64 enough = cursor.steps + greater<i64>(cursor.size, worth);
    do {
      survey(first, first + cursor.next++);
    } while (cursor.next < cursor.end && cursor.steps < enough);
    cursor.pause(false);
    tally(kind_count, has_first);
  }

 private:
  const Args& args;
  Cursor& cursor;
  const Frontier& frontier;
  const int kinds;

  // By kind: all extensions, and the neighbours of one. Beside each, the kinds that occur.
  DEVICE i32* sizes() const { return args.kinds.rows()[0]; }
  DEVICE i32* present() const { return args.kinds.rows()[1]; }
  DEVICE i32* around() const { return args.kinds.rows()[2]; }
  DEVICE i32* present_around() const { return args.kinds.rows()[3]; }

  DEVICE u64& edges(int from, int to) const { return args.edges.mine()[from * kinds + to]; }
  DEVICE u64* wedges(int centre, int end) const {
    return args.wedges.mine() + (centre * kinds + end) * kinds;
  }
  DEVICE u64& triangles(int a, int b, int c) const {
    return args.triangles.mine()[(a * kinds + b) * kinds + c];
  }

  // Counts each kind into `counts`, lists those that occur, and returns how many do.
  static DEVICE int histogram(Span list, i32* counts, i32* found) {
    int count = 0;
    for (int base = 0; base < list.size; base += WARP_SIZE) {
      const bool is_item = base + lane() < list.size;
      const int kind = is_item ? list[base + lane()] : 0;
      count = write(found, count, kind, is_item && lanes_add(counts + kind, 1) == 0);
    }
    warp_sync();
    return count;
  }

  // Per lane: the kind at a position, or `kinds` if it comes before `from`. Without branches,
  // which no CPU could predict.
  DEVICE int kind_at(int position, int from, bool is_out) const {
    const int outside = position >> 31, out = -(is_out | (u32(position) < u32(from)));
    return (frontier.links[position & ~outside] & ~outside & ~out) | (kinds & out);
  }

  // Counts the edges at one extension, the wedges around it, and the wedges through a vertex
  // beyond the frontier and the triangles of which it is the first extension.
  DEVICE void survey(int first, int position) {
    const Graph graph = frontier.graph;
    const i32 limit = frontier.limit;
    const int own = frontier.links[position];
    const Span list = graph[frontier.vertices[position]];
    i32 *const nearby = args.nearby.rows()[0], *const nearby_kinds = args.nearby.rows()[1];

    i32* const beyond = args.nearby.rows()[2];
    int count = 0, beyond_count = 0, kind_count = 0;
    for (int base = 0; base < list.size && list[base] < limit; base += WARP_SIZE) {
      const i32 x = base + lane() < list.size ? list[base + lane()] : limit;
      const int found = x < limit ? frontier.find(x) : 0;
      const int kind = kind_at(found, first, x >= limit);
      const bool is_new = (lanes_add(around() + kind, 1) == 0) & (kind < kinds);
      kind_count = write(present_around(), kind_count, kind, is_new);
      const bool is_later = (kind < kinds) & (u32(found) > u32(position));
      write(nearby_kinds, count, kind, is_later);
      count = write(nearby, count, x, is_later);
      beyond_count = write(beyond, beyond_count, x, kind == 0);
    }
    warp_sync();

    struct Kind {
      int kind, count, size;
    };
    cursor.steps +=
        list.size +
        for_each_item(
            kind_count,
            [&](int i) { return Kind{present_around()[i], around()[present_around()[i]], i + 1}; },
            [&](const Kind& a, int j) {
              const int b = present_around()[j];
              if (b == a.kind) edges(own, b) += a.count;
              wedges(own, a.kind)[b] +=
                  b == a.kind ? u64(a.count) * (a.count - 1) / 2 : u64(a.count) * around()[b];
            });
    for_lanes(kind_count + 1,
              [&](int i) { around()[i < kind_count ? present_around()[i] : kinds] = 0; });

    u64* const through = wedges(0, own);
    u64 further = 0;
    cursor.steps += for_each_item(
        beyond_count, [&](int i) { return OwnedList::of(graph[beyond[i]], i); },
        [&](const OwnedList& next, int t) {
          const i32 y = next.items[t];
          const int found = frontier.find(y);
          further += (found < 0) & (y < limit);
          if (found > position) lanes_add(through + frontier.links[found], 1ull);
        });
    further = warp_sum(further);
    if (lane() == 0) *through += further;

    VertexIndex index(args.nearby_index);
    index.add(nearby, 0, count);
    cursor.steps +=
        count +
        for_each_item(
            count - 1, [&](int i) { return OwnedList::of(graph.later(nearby[i]), i); },
            [&](const OwnedList& next, int t) {
              const int other = index.find(Span{nearby, count}, next.items[t]);
              if (other < 0) return;
              lanes_add(&triangles(own, nearby_kinds[next.owner], nearby_kinds[other]), 1ull);
            });
    index.remove(nearby, 0, count);
  }

  // Per lane. Over all extensions edges(a, b) equals edges(b, a), but not over one job's, so every
  // job must read the same one.
  DEVICE i64 ordered_edges(int a, int b) const { return edges(greater(a, b), lesser(a, b)); }

  // Per lane: ordered triples of these kinds that hold a wedge, or a triangle.
  DEVICE i64 ordered_wedges(int centre, int a, int b) const {
    return wedges(centre, a)[b] + wedges(centre, b)[a];
  }

  DEVICE i64 ordered_triangles(int a, int b, int c) const {
    return triangles(a, b, c) + triangles(a, c, b) + triangles(b, a, c) + triangles(b, c, a) +
           triangles(c, a, b) + triangles(c, b, a);
  }

  DEVICE void forget(int a, int b, int c) const {
    triangles(a, b, c) = triangles(a, c, b) = wedges(a, b)[c] = wedges(a, c)[b] = 0;
  }

  // Turns the counts into tallies, for each three kinds a, b, c in the order of `present`, and
  // clears them. Kind 0 comes last, and such a vertex needs an edge to be in the subgraph at all.
  DEVICE void tally(int kind_count, bool with_free_triples) {
    const Dictionary dictionary(args);
    const Tallies tallies(cursor.launch);
    const Relabeling state = frontier.state();
    const int len = cursor.len;
    struct Pair {
      Relabeling apart, joined;
      int a, b, size;
    };
    cursor.steps +=
        32 * for_each_item(
                 kind_count * (kind_count + 1) / 2 - 1,
                 [&](int pair) {
                   int i = 1;
                   for (; pair > i; ++i) pair -= i + 1;
                   const int a = present()[i], b = present()[pair];
                   const Relabeling one = dictionary.extended(state, len, a);
                   return Pair{b ? dictionary.extended(one, len + 1, b) : one,
                               dictionary.extended(one, len + 1, b | 1 << len), a, b, pair + 1};
                 },
                 [&](const Pair& pair, int t) {
                   const int a = pair.a, b = pair.b, c = present()[t];
                   const i64 weight = a == c ? 1 : a == b || b == c ? 3 : 6;
                   const i64 all = ordered_triangles(a, b, c), at_a = ordered_wedges(a, b, c) - all,
                             at_b = ordered_wedges(b, a, c) - all,
                             at_c = ordered_wedges(c, a, b) - all;
                   forget(a, b, c), forget(b, a, c), forget(c, a, b);
                   auto add = [&](Relabeling two, int links, i64 count) {
                     if (!count) return;
                     const u32 motif = dictionary.motif_with(two, len + 2, c | links << len);
                     tallies.add(2 * motif + (count < 0), weight * (count < 0 ? -count : count));
                   };
                   add(pair.joined, 3, all);
                   add(pair.joined, 1, at_a);
                   // With b and c both of kind 0, the wedges around either are alike.
                   add(pair.joined, 2, b ? at_b : at_b + at_c);
                   if (!b) return;
                   add(pair.apart, 3, at_c);
                   const i64 n_a = sizes()[a], n_b = sizes()[b] - (a == b);
                   const i64 only_ac = ordered_edges(a, c) * (n_b - (b == c)) - at_a - at_c - all;
                   const i64 only_bc =
                       ordered_edges(b, c) * (n_a - (a == b) - (a == c)) - at_b - at_c - all;
                   add(pair.apart, 1, only_ac);
                   add(pair.apart, 2, only_bc);
                   if (!c) return;
                   const i64 n_c = sizes()[c] - (a == c) - (b == c);
                   const i64 only_ab = ordered_edges(a, b) * n_c - at_a - at_b - all;
                   add(pair.joined, 0, only_ab);
                   add(pair.apart, 0, -(only_ab + only_ac + only_bc + at_a + at_b + at_c + all));
                   if (!with_free_triples || n_c <= 0) return;
                   // Only this product can pass 64 bits.
                   const u64 pairs = weight * n_a * n_b;
                   const i64 counter = 2 * dictionary.motif_with(pair.apart, len + 2, c);
                   tallies.add_at_limb(counter, u32(pairs) * u64(n_c), 0);
                   tallies.add_at_limb(counter, (pairs >> 32) * n_c, 1);
                 });
    for_lanes(kind_count, [&](int i) {
      sizes()[present()[i]] = 0;
      for (int j = 0; j < kind_count; ++j) edges(present()[i], present()[j]) = 0;
    });
    warp_sync();
  }
};
