// Sums products of weights over the triangles. `triangles` in dumato/mining/local/searches.py
// builds the arguments.
//
// The root is a triangle's least corner, so only short lists are read. Triangles are gathered in a
// batch, with a column for each corner and side, and each product is then one tight loop over the
// batch. A triangle's *apexes*, the vertices adjacent to all three corners, are the common bits of
// two rows over the root's neighbours. Their number can be a factor, and they can take the credit.
#include "engine/local_build.cuh"
#include "orbits/credits.cuh"

// The corners in ascending order and the three sides come first.
enum Column { SIDE = 3, APEX_COUNT = 6, ZERO };
constexpr int NO_COLUMN = -1;

struct Triangles {
  const Args& args;
  Cursor& cursor;
  const Network graph;
  const Tallies tallies;
  LocalGraph local;
  VertexIndex index;
  const Own<i32> columns;
  const Own<u64> apex_sums;
  int count = 0;

  DEVICE Triangles(const Launch& launch, const Args& args, Cursor& cursor)
      : args(args),
        cursor(cursor),
        graph(args),
        tallies(launch),
        local(launch, args),
        index(args.index),
        columns(args.columns),
        apex_sums(args.apex_sums) {
    zero_at_first(launch, column(ZERO), int(args.columns.count));
  }

  DEVICE i32* column(int which) const { return columns.row(which); }

  DEVICE int enter(i32 root) {
    const Span later = graph.later(root);
    if (later.size < 2) return 0;
    if (args.needs_apexes && cursor.has_room(args.apex_sums, graph.degree(root))) {
      auto list_of = [&](int i) { return graph[later[i]]; };
      build_local_graph(cursor, local, root, graph[root], later.size, list_of, false);
    }
    return later.size - 1;
  }

  // The triangles whose middle corners are the root's later neighbours from `first` on, until the
  // batch is full. The columns have room for one list more.
  DEVICE int gather(i32 root, int first, int end) {
    const Span later = graph.later(root);
    end = end_of_turn(cursor, first, end, later.size);
    index.add(later.items, 0, later.size);
    ROLLED for (; first < end && count < args.batch; ++first) add_triangles(root, later, first);
    index.remove(later.items, 0, later.size);
    // Nothing but the apexes ties a batch to one root.
    if (args.needs_apexes || count >= args.batch) flush(root);
    return first;
  }

  DEVICE void flush(i32 root) {
    if (!count) return;
    if (args.needs_apexes) {
      with_width(local.words(), [&](auto words) {
        for_lanes(count, [&](int t) {
          column(APEX_COUNT)[t] = count_common(row_of(t, 0, words), row_of(t, 1, words), words);
        });
      });
    }
    bool is_first = true;
    ROLLED for (int p = 0; p < args.product_count; ++p) {
      const Product& product = args.products[p];
      multiply(product, is_first);
      is_first = product.is_last;
      if (product.is_last)
        args.needs_apexes&& product.to_apexes ? credit_apexes(root, product) : credit_own(product);
    }
    warp_sync();
    cursor.steps += i64{count} * (3 * args.product_count + (args.needs_apexes ? local.words() : 0));
    count = 0;
  }

 private:
  DEVICE void add_triangles(i32 root, Span later, int i) {
    const Span list = graph.later(later[i]);
    cursor.steps += 1 + list.size;
    const int first = count;
    int size = first;
    i32* const places = column(SIDE + 2);
    ROLLED for (int base = 0; base < list.size; base += WARP_SIZE) {
      const int p = base + lane();
      size = write(places, size, p, p < list.size && index.find(later, list[p]) >= 0);
    }
    count = size;
    warp_sync();
    const i32 middle = later[i], near = graph.first_edge[root], far = graph.first_edge[middle];
    for_lanes(count - first, [&](int found) {
      const int t = first + found, place = places[t], last = list[place];
      const int j = index.find(later, last);
      column(0)[t] = root, column(1)[t] = middle, column(2)[t] = last;
      column(SIDE)[t] = near + i, column(SIDE + 1)[t] = near + j, places[t] = far + place;
    });
    warp_sync();
  }

  // Of the triangle's middle corner (0) or its last (1).
  template <class Words>
  DEVICE const u64* row_of(int t, int corner, Words words) const {
    return local.row(column(SIDE + corner)[t] - graph.first_edge[local.shape.root], words);
  }

  // Products for the same counter are summed first. A lane keeps to its own triangles.
  DEVICE void multiply(const Product& product, bool is_first) const {
    u64* const sums = args.sums.mine();
    if (is_first) for_lanes(count, [=](int t) { sums[t] = 0; });
    const u64 *a = args.weights + product.start0, *b = args.weights + product.start1,
              *c = args.weights + product.start2;
    const i32 *i = column(product.column0), *j = column(product.column1),
              *k = column(product.column2);
    const u64 times = product.times;
    auto one = [=](int t) { return times * load_scalar(a + i[t]); };
    auto two = [=](int t) { return one(t) * load_scalar(b + j[t]); };
    if (product.column1 == ZERO) {
      for_lanes(count, [=](int t) { sums[t] += one(t); });
    } else if (product.column2 == ZERO) {
      for_lanes(count, [=](int t) { sums[t] += two(t); });
    } else {
      for_lanes(count, [=](int t) { sums[t] += two(t) * load_scalar(c + k[t]); });
    }
  }

  // Triangles in a row often share a corner or a side, which is then credited once.
  DEVICE void credit_own(const Product& product) const {
    const u64* const sums = args.sums.mine();
    const i32* const places = column(product.column == NO_COLUMN ? ZERO : product.column);
    const Tallies own = tallies.from(product.first_counter);
    i32 place = 0;
    u64 sum = 0;
    for_lanes(count, [&](int t) {
      if (places[t] != place || sum + sums[t] < sum) {
        pay(own, place, sum);
        place = places[t], sum = 0;
      }
      sum += sums[t];
    });
    pay(own, place, sum);
  }

  // Each apex, or its edge to the corner in `product.column`.
  DEVICE void credit_apexes(i32 root, const Product& product) {
    auto corner = [&](int t) { return column(greater(product.column, 0))[t]; };
    auto pay_apex = [&](int t, int x, u64 value) {
      const i32 apex = graph[root][x];
      const i32 place = product.column == NO_COLUMN ? apex : graph.edge(apex, corner(t));
      tallies.add(product.first_counter + place, value);
    };
    warp_sync();
    if (product.column == 2 || count < graph.degree(root) / 64)
      return for_apexes(0, count, pay_apex);
    // A run of triangles with the same corner shares the edges from it.
    ROLLED for (int first = 0, end; first < count; first = end) {
      end = first + 1;
      while (end < count && corner(end) == corner(first)) ++end;
      for_lanes(graph.degree(root), [&](int x) { apex_sums[x] = 0; });
      warp_sync();
      for_apexes(first, end, [&](int, int x, u64 value) { lanes_add(apex_sums + x, value); });
      for_lanes(graph.degree(root), [&](int x) {
        if (apex_sums[x]) pay_apex(first, x, apex_sums[x]);
      });
      warp_sync();
      cursor.steps += graph.degree(root);
    }
  }

  // Per lane, calls body(triangle, an apex's position in the root's list, the triangle's sum).
  template <class Body>
  DEVICE void for_apexes(int first, int end, Body body) {
    const int words = local.words();
    u32 work = 0;
    for_lanes(end - first, [&](int found) {
      const int t = first + found;
      const u64 value = args.sums.mine()[t], *a = row_of(t, 0, words), *b = row_of(t, 1, words);
      ROLLED for (int w = 0; value && w < words; ++w) {
        for (u64 rest = a[w] & b[w]; rest; rest &= rest - 1)
          body(t, 64 * w + lowest_bit(rest), value);
      }
      work += column(APEX_COUNT)[t];
    });
    warp_sync();
    cursor.steps += warp_sum<u64>(work);
  }
};

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, 1);
  Triangles triangles(launch, args, cursor);
  for_each_task(
      cursor, [&](i32 root) { return triangles.enter(root); },
      [&](i32 root, int first, int end) { return triangles.gather(root, first, end); });
  if (!args.needs_apexes) triangles.flush(0);
  triangles.local.suspend(args);
}
