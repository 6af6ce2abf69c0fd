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
      : args(args),
        cursor(cursor),
        frontier(frontier),
        kinds(1 << (args.k - 3)),
        by_kind(args.kinds),
        lists(args.nearby),
        edge_counts(args.edges),
        wedge_counts(args.wedges),
        triangle_counts(args.triangles),
        nearby_index(args.nearby_index),
        tallies(cursor.launch) {
    if (!cursor.launch.is_first) return;
    for_lanes(kinds + 1, [&](int kind) { sizes()[kind] = around()[kind] = 0; });
    for_lanes(kinds * kinds, [&](int i) { edge_counts[i] = 0; });
    for_lanes(kinds * kinds * kinds, [&](int i) { wedge_counts[i] = triangle_counts[i] = 0; });
    warp_sync();
  }

  DEVICE void aggregate_pattern() {
    cursor.open();
    if (cursor.next >= cursor.end) return;
    const int first = frontier.first();
    Batch batch{};
    if (cursor.is_resuming()) {
      batch = *args.batch.mine();
    } else {
      store_uniform(present()[0], 0);
      const int found =
          1 + histogram({frontier.links + first, cursor.size}, sizes(), present() + 1);
      store_uniform(present()[kinds], found);
      // Enough of them to be worth the passes before and after.
      const i64 worth = lesser<i64>(found * found * SURVEY_STEPS, cursor.launch.quantum);
      cursor.steps += cursor.size;
      batch.enough = cursor.visit_steps() + greater<i64>(cursor.size, worth);
    }
    do {
      if (!survey(first, first + cursor.next + batch.surveyed, batch)) {
        store_uniform(*args.batch.mine(), batch);
        return cursor.hold(batch.surveyed + 1);
      }
    } while (cursor.next + ++batch.surveyed < cursor.end && cursor.visit_steps() < batch.enough);
    cursor.pause(false);
    const bool has_first = cursor.next == 0;
    cursor.next += batch.surveyed;
    tally(present()[kinds], has_first);
  }

 private:
  // Of surveying, for each pair of kinds that the tally after it goes through.
  static constexpr int SURVEY_STEPS = 1024, TRIPLE_STEPS = 32;
  // The long tasks of a survey. Task 0 extends the frontier.
  enum Task { NEIGHBOURS = 1, BEYOND, TRIANGLES };

  const Args& args;
  Cursor& cursor;
  const Frontier& frontier;
  const int kinds;
  const Own<i32> by_kind, lists;
  const Own<u64> edge_counts, wedge_counts, triangle_counts;
  const VertexIndex nearby_index;
  const Tallies tallies;

  // By kind: all extensions, and the neighbours of one. Beside each, the kinds that occur;
  // the last of `present` is how many do.
  DEVICE i32* sizes() const { return by_kind.row(0); }
  DEVICE i32* present() const { return by_kind.row(1); }
  DEVICE i32* around() const { return by_kind.row(2); }
  DEVICE i32* present_around() const { return by_kind.row(3); }

  DEVICE u64& edges(int from, int to) const { return edge_counts[from * kinds + to]; }
  DEVICE u64* wedges(int centre, int end) const {
    return wedge_counts + (centre * kinds + end) * kinds;
  }
  DEVICE u64& triangles(int a, int b, int c) const {
    return triangle_counts[(a * kinds + b) * kinds + c];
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
  // False if interrupted; `batch` holds how far it has come.
  DEVICE bool survey(int first, int position, Batch& batch) {
    const Graph graph = frontier.graph;
    const i32 limit = frontier.limit();
    const int own = frontier.links[position];
    const Span list = graph[frontier.vertices[position]];
    auto nearby = [&] { return lists.row(0); };
    auto nearby_kinds = [&] { return lists.row(1); };
    auto beyond = [&] { return lists.row(2); };
    // The order is by degree, so the last of some vertices has the longest list.
    auto longest = [&](const i32* vertices, int count) {
      return HAS_WATCHDOG ? graph.degree(vertices[count - 1]) : 0;
    };

    if (!cursor.is_resuming()) batch.nearby = batch.beyond = batch.around = 0;
    const bool has_neighbours = cursor.in_slices(NEIGHBOURS, list.size, 1, [&](int start, int end) {
      for (int base = start; base < end && list[base] < limit; base += WARP_SIZE) {
        const i32 x = base + lane() < end ? list[base + lane()] : limit;
        const int found = x < limit ? frontier.find(x) : 0;
        const int kind = kind_at(found, first, x >= limit);
        const bool is_new = (lanes_add(around() + kind, 1) == 0) & (kind < kinds);
        batch.around = write(present_around(), batch.around, kind, is_new);
        const bool is_later = (kind < kinds) & (u32(found) > u32(position));
        write(nearby_kinds(), batch.nearby, kind, is_later);
        batch.nearby = write(nearby(), batch.nearby, x, is_later);
        batch.beyond = write(beyond(), batch.beyond, x, kind == 0);
      }
      warp_sync();
      cursor.steps += NODE_STEPS + end - start;
      if (end == list.size) count_wedges_around(own, batch.around);
    });
    if (!has_neighbours) return false;

    auto count_wedges_beyond = [&](int start, int end) {
      u64 further = 0;
      cursor.steps += for_each_item(
          end - start, [&](int i) { return OwnedList::of(graph[beyond()[start + i]], i); },
          [&](const OwnedList& next, int t) {
            const i32 y = next.items[t];
            const int found = frontier.find(y);
            further += (found < 0) & (y < limit);
            if (found > position) lanes_add(wedges(0, own) + frontier.links[found], 1ull);
          });
      further = warp_sum(further);
      if (lane() == 0) *wedges(0, own) += further;
      warp_sync();
    };
    if (batch.beyond && !cursor.in_slices(BEYOND, batch.beyond, longest(beyond(), batch.beyond),
                                          count_wedges_beyond)) {
      return false;
    }

    auto count_triangles = [&](int start, int end) {
      const Span vertices{nearby(), batch.nearby};
      const i32* const kind_of = nearby_kinds();
      VertexIndex index = nearby_index;
      index.add(vertices.items, 0, vertices.size);
      cursor.steps +=
          end - start +
          for_each_item(
              end - start,
              [&](int i) { return OwnedList::of(graph.later(vertices[start + i]), start + i); },
              [&](const OwnedList& next, int t) {
                const int other = index.find(vertices, next.items[t]);
                if (other >= 0)
                  lanes_add(&triangles(own, kind_of[next.owner], kind_of[other]), 1ull);
              });
      index.remove(vertices.items, 0, vertices.size);
    };
    return batch.nearby < 2 || cursor.in_slices(TRIANGLES, batch.nearby - 1,
                                                longest(nearby(), batch.nearby), count_triangles);
  }

  // From the kinds of one extension's neighbours, which it then forgets.
  DEVICE void count_wedges_around(int own, int kind_count) {
    struct Kind {
      int kind, count, size;
    };
    cursor.steps += for_each_item(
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
    warp_sync();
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

  // Per lane. `apart` and `joined` are the traversal with a and b, without and with their edge.
  DEVICE void tally_three(int a, int b, int c, Relabeling apart, Relabeling joined,
                          bool with_free_triples) const {
    const Dictionary dictionary(args);
    const int len = args.k - 3, weight = a == c ? 1 : a == b || b == c ? 3 : 6;
    auto add = [&](Relabeling two, int links, i64 count) {
      if (!count) return;
      const u32 motif = dictionary.motif_with(two, len + 2, c | links << len);
      tallies.add(2 * motif + (count < 0), weight * (count < 0 ? -count : count));
    };
    const i64 all = ordered_triangles(a, b, c);
    add(joined, 3, all);
    const i64 at_a = ordered_wedges(a, b, c) - all;
    add(joined, 1, at_a);
    const i64 at_b = ordered_wedges(b, a, c) - all, at_c = ordered_wedges(c, a, b) - all;
    forget(a, b, c), forget(b, a, c), forget(c, a, b);
    // With b and c both of kind 0, the wedges around either are alike.
    add(joined, 2, b ? at_b : at_b + at_c);
    if (!b) return;
    add(apart, 3, at_c);
    const int n_a = sizes()[a], n_b = sizes()[b] - (a == b);
    const i64 only_ac = ordered_edges(a, c) * (n_b - (b == c)) - at_a - at_c - all;
    add(apart, 1, only_ac);
    const i64 only_bc = ordered_edges(b, c) * (n_a - (a == b) - (a == c)) - at_b - at_c - all;
    add(apart, 2, only_bc);
    if (!c) return;
    const int n_c = sizes()[c] - (a == c) - (b == c);
    const i64 with_ab = ordered_edges(a, b) * n_c;
    add(joined, 0, with_ab - at_a - at_b - all);
    add(apart, 0, -(with_ab + only_ac + only_bc + at_c));
    if (!with_free_triples || n_c <= 0) return;
    // Only this product can pass 64 bits.
    const u64 pairs = i64{weight} * n_a * n_b;
    const i64 counter = 2 * dictionary.motif_with(apart, len + 2, c);
    tallies.add_at_limb(counter, u32(pairs) * u64(n_c), 0);
    tallies.add_at_limb(counter, (pairs >> 32) * n_c, 1);
  }

  // Turns the counts into tallies, for each three kinds a, b, c in the order of `present`, and
  // clears them. Kind 0 comes last, and such a vertex needs an edge to be in the subgraph at all.
  DEVICE void tally(int kind_count, bool with_free_triples) {
    const Dictionary dictionary(args);
    const int len = args.k - 3;
    for_lanes(kind_count * (kind_count + 1) / 2 - 1, [&](int second) {
      int first = 1;
      for (; second > first; ++first) second -= first + 1;
      const int a = present()[first], b = present()[second];
      const Relabeling one = dictionary.extended(frontier.state(), len, a);
      const Relabeling apart = b ? dictionary.extended(one, len + 1, b) : one;
      const Relabeling joined = dictionary.extended(one, len + 1, b | 1 << len);
      ROLLED for (int third = 0; third <= second; ++third) {
        tally_three(a, b, present()[third], apart, joined, with_free_triples);
      }
    });
    warp_sync();
    cursor.steps += i64{kind_count} * (kind_count + 1) * (kind_count + 2) / 6 * TRIPLE_STEPS;
    for_lanes(kind_count, [&](int i) {
      sizes()[present()[i]] = 0;
      for (int j = 0; j < kind_count; ++j) edges(present()[i], present()[j]) = 0;
    });
    warp_sync();
  }
};
