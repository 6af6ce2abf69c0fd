// The paper's Traversal Enumeration structure and its DFS-wide phases (its Table 2).
//
// ext(i) and cached(i) belong to the traversal tr[0..i]. A search is a loop of the form
//
//   while (control(te)) {
//     if (!te.generated) { extend(te, ...); filter(te, ...); }
//     if (te.len == k - 1) aggregate_count(te);
//     move(te);
//   }
#pragma once
#include "engine/cursor.cuh"
#include "sets/sets.cuh"
#include "engine/tally.cuh"

// Bit i selects ext(i), cached(i), or the neighbours of tr[i]. Bit 0 of `adj` is vertex `first`,
// so that a search deeper than 32 can still name its latest vertices.
struct Masks {
  u32 ext, cache, adj;
  int first = 0;
};

struct TE : Cursor {
  // As k, for a search that decides by itself where its traversals end.
  static constexpr int ANY_SIZE = NO_LEAF + 1;

  const Graph graph;
  const Tallies tallies;
  i32* const tr;

  // For subgraphs of k vertices. The last of them is never stored in `tr`.
  DEVICE TE(const Launch& launch, const Args& args, int k)
      : Cursor(launch, k - 1),
        graph(args),
        tallies(launch),
        tr(args.tr.mine()),
        ext_rows(args.ext.rows()),
        cache_rows(args.cache.rows()),
        ext_sets{args.ext_sets.mine()},
        cache_sizes(args.cache_sizes.mine()) {}

  DEVICE Span ext(int i) const { return ext_sets[i]; }
  DEVICE Span cached(int i) const { return {cache_rows[i], cache_sizes[i]}; }
  DEVICE Span extensions() const { return ext(len - 1); }
  DEVICE i32 last() const { return tr[len - 1]; }

  // Per lane: the vertex at a position among the current extensions.
  DEVICE i32 extension(int i) const { return len ? extensions()[i] : i; }

  // Per lane: bit i says that x is adjacent to tr[i].
  DEVICE u32 links(i32 x) const {
    u32 mask = 0;
    for (int i = 0; i < len; ++i) mask |= u32{find_many(graph[tr[i]], x)} << i;
    return mask;
  }

  // Bit j says that tr[i] is adjacent to the earlier tr[j].
  DEVICE u32 earlier_links(int i) const {
    u32 mask = 0;
    for (int j = 0; j < i; ++j) mask |= u32{find_one(graph[tr[j]], tr[i])} << j;
    return mask;
  }

  // A row for the current extensions that does not hold `busy`.
  DEVICE i32* free_row(Span busy) const {
    i32* own = ext_rows[len];
    return busy.items == own ? ext_rows[0] : own;
  }

  // Makes `set` the current extensions. Row 0 is the spare, which the next level would overwrite.
  DEVICE void offer(Span set) {
    if (set.items == ext_rows[0]) set = {ext_rows[len], copy(set, ext_rows[len])};
    size = set.size;
    ext_sets.store(len - 1, set);
  }

  DEVICE i32* own_row() const { return ext_rows[len]; }

  DEVICE void cache_extensions() {
    store_uniform(cache_sizes[len - 1], copy(extensions(), cache_rows[len - 1]));
  }

 private:
  PerWarp<i32>::Rows ext_rows, cache_rows;
  SpanTable ext_sets;
  i32* cache_sizes;

  static DEVICE int copy(Span from, i32* to) {
    for_lanes(from.size, [=](int i) { to[i] = from[i]; });
    warp_sync();
    return from.size;
  }
};

// The standard `op`s of extend. An op writes a op b, ascending, to `out` and returns its size.
struct Intersect {
  DEVICE int operator()(Span a, Span b, i32* out) const { return intersect(a, b, out); }
};
struct Difference {
  DEVICE int operator()(Span a, Span b, i32* out) const { return subtract(a, b, out); }
};
struct Union {
  DEVICE int operator()(Span a, Span b, i32* out) const { return unite(a, b, out); }
};

DEVICE bool control(TE& te) {
  if (!te.control()) return false;
  if (!te.generated) {
    store_uniform(te.tr[te.len - 1], te.len == 1 ? te.position : te.ext(te.len - 2)[te.position]);
  }
  return true;
}

DEVICE void move(TE& te) { te.move(); }

template <class Op>
DEVICE void fold_sets(TE& te, Span set, bool has_set, Masks masks, Op op) {
  while (masks.ext | masks.cache | masks.adj) {
    Span operand;
    if (masks.ext) {
      operand = te.ext(masks.first + lowest_bit(masks.ext));
      masks.ext &= masks.ext - 1;
    } else if (masks.cache) {
      operand = te.cached(masks.first + lowest_bit(masks.cache));
      masks.cache &= masks.cache - 1;
    } else {
      operand = te.graph[te.tr[masks.first + lowest_bit(masks.adj)]];
      masks.adj &= masks.adj - 1;
    }
    te.steps += operand.size;
    i32* out = te.free_row(set);
    set = has_set ? Span{out, op(set, operand, out)} : operand;
    has_set = true;
  }
  te.offer(set);
}

// The extensions become the selected sets, folded by `op` in the order ext, cache, adj.
template <class Op>
DEVICE void extend(TE& te, Masks masks, Op op) {
  fold_sets(te, Span{nullptr, 0}, false, masks, op);
}

// Folds more sets into the extensions, as for a Difference after an Intersect.
template <class Op>
DEVICE void refine(TE& te, Masks masks, Op op) {
  fold_sets(te, te.extensions(), true, masks, op);
}

// Keeps the extensions x for which keeps(x), called per lane, holds.
template <class Keeps>
DEVICE void filter(TE& te, Keeps keeps) {
  te.steps += te.size;
  te.offer({te.own_row(), compact(te.extensions(), te.own_row(), keeps)});
}

// Copies the current extensions to cached(len - 1).
DEVICE void cache(TE& te) { te.cache_extensions(); }

// Per lane: whether x is not in the traversal.
DEVICE bool is_new(const TE& te, i32 x) {
  bool fresh = true;
  for (int i = 0; i < te.len; ++i) fresh &= te.tr[i] != x;
  return fresh;
}

// Per lane: whether x extends the one order in which a connected subgraph is visited. That order
// starts at the least vertex and always takes the least vertex adjacent to those before.
DEVICE bool is_canonical(const TE& te, i32 x) {
  if (x <= te.tr[0]) return false;
  int since = te.len - 1;
  while (te.tr[since] < x && since > 0) --since;
  if (te.tr[since] == x) return false;
  // tr[since] was taken though x is less, so x must not have been a candidate by then.
  for (int i = 0; i < since; ++i) {
    if (te.tr[i] == x || find_many(te.graph[te.tr[i]], x)) return false;
  }
  return true;
}

// Adds the pending extensions to tally 0.
DEVICE void aggregate_count(TE& te) {
  te.open();
  if (te.launch.output_rows) te.fail(WRONG_AGGREGATE);
  if (te.next < te.end) te.tallies.add_uniform(0, te.end - te.next);
}

// Writes a row of the traversal and the extension for as many as the buffer has room for.
DEVICE void aggregate_store(TE& te) {
  te.open();
  if (!te.launch.output_rows) te.fail(WRONG_AGGREGATE);
  if (te.next >= te.end) return;
  i32* rows;
  const int count = reserve_rows(te, te.end - te.next, rows);
  const int width = te.len + 1;
  for_each_item(
      count, [&](int row) { return OwnedList{te.tr, width, row}; },
      [&](const OwnedList& list, int i) {
        rows[list.owner * width + i] = i < te.len ? te.tr[i] : te.extension(te.next + list.owner);
      });
  te.next += count;
}
