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
  int count = 0;

  DEVICE Triangles(const Launch& launch, const Args& args, Cursor& cursor)
      : args(args),
        cursor(cursor),
        graph(args),
        tallies(launch),
        local(launch, args),
        index(args.index) {
    zero_at_first(launch, column(ZERO), args.batch);
  }

  DEVICE i32* column(int which) const { return args.columns.rows()[which]; }

  DEVICE int enter(i32 root) {
    const Span later = graph.later(root);
    if (later.size < 2) return 0;
    if (args.needs_apexes && cursor.has_room(args.apex_sums, graph.degree(root))) {
      auto list_of = [&](int i) { return graph[later[i]]; };
      build_local_graph(cursor, local, root, graph[root], later.size, list_of, false);
    }
    return later.size - 1;
  }

  // The triangles whose middle corners are the root's later neighbours from `first` on.
  DEVICE int gather(i32 root, int first, int end) {
    const Span later = graph.later(root);
    end = end_of_turn(cursor, first, end, later.size * args.product_count);
    index.add(later.items, 0, later.size);
    for (int i = first; i < end; ++i) {
      const Span list = graph.later(later[i]);
      for (int start = 0; start < list.size;) {
        if (count > args.batch / 2) flush(root);
        const int stop = lesser(list.size, start + args.batch - count);
        add_triangles(root, later, i, list, start, stop);
        start = stop;
      }
      cursor.steps += 1 + list.size;
    }
    index.remove(later.items, 0, later.size);
    // Nothing but the apexes ties a batch to one root.
    if (args.needs_apexes) flush(root);
    return end;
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
    for (int p = 0; p < args.product_count; ++p) {
      const Product& product = args.products[p];
      multiply(product, is_first);
      is_first = product.is_last;
      if (product.is_last) product.to_apexes ? credit_apexes(root, product) : credit_own(product);
    }
    warp_sync();
    cursor.steps += i64{count} * (3 * args.product_count + (args.needs_apexes ? local.words() : 0));
    count = 0;
  }

 private:
  DEVICE void add_triangles(i32 root, Span later, int i, Span list, int start, int stop) {
    const int first = count;
    i32* const places = column(SIDE + 2);
    for (int base = start; base < stop; base += WARP_SIZE) {
      const int p = base + lane();
      count = write(places, count, p, p < stop && index.find(later, list[p]) >= 0);
    }
    warp_sync();
    for_lanes(count - first, [&](int found) {
      const int t = first + found, j = index.find(later, list[places[t]]);
      column(0)[t] = root, column(1)[t] = later[i], column(2)[t] = later[j];
      column(SIDE)[t] = graph.first_edge[root] + i;
      column(SIDE + 1)[t] = graph.first_edge[root] + j;
      places[t] += graph.first_edge[later[i]];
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
    const u64 *a = args.weights + product.start0, *b = args.weights + product.start1,
              *c = args.weights + product.start2;
    const i32 *i = column(product.column0), *j = column(product.column1),
              *k = column(product.column2);
    const u64 times = product.times;
    for_lanes(count, [=](int t) {
      const u64 value = load_scalar(a + i[t]) * load_scalar(b + j[t]) * load_scalar(c + k[t]);
      sums[t] = (is_first ? 0 : sums[t]) + times * value;
    });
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
    const Span around = graph[root];
    const u64* const sums = args.sums.mine();
    u64* const apex_sums = args.apex_sums.mine();
    const Tallies own = tallies.from(product.first_counter);
    // A run of triangles with the same corner shares the edges from it.
    const i32* const corners = column(product.column == NO_COLUMN ? 0 : product.column);
    const bool is_direct = product.column == 2 || count < around.size / 64;
    auto pay_apex = [&](i32 corner, int x, u64 value) {
      if (value)
        own.add(product.column == NO_COLUMN ? around[x] : graph.edge(around[x], corner), value);
    };
    warp_sync();
    for (int first = 0, end; first < count; first = end) {
      for (end = is_direct ? count : first + 1; end < count && corners[end] == corners[first];)
        ++end;
      if (!is_direct) for_lanes(around.size, [=](int x) { apex_sums[x] = 0; });
      warp_sync();
      u32 work = 0;
      for_lanes(end - first, [&](int found) {
        const int t = first + found;
        const u64 value = sums[t], *a = row_of(t, 0, local.words()),
                  *b = row_of(t, 1, local.words());
        for (int w = 0; value && w < local.words(); ++w) {
          for (u64 rest = a[w] & b[w]; rest; rest &= rest - 1) {
            const int x = 64 * w + lowest_bit(rest);
            is_direct ? pay_apex(corners[t], x, value) : void(lanes_add(apex_sums + x, value));
          }
        }
        work += column(APEX_COUNT)[t];
      });
      warp_sync();
      if (!is_direct)
        for_lanes(around.size, [&](int x) { pay_apex(corners[first], x, apex_sums[x]); });
      cursor.steps += warp_sum<u64>(work) + (is_direct ? 0 : around.size);
    }
    warp_sync();
  }
};

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, 1);
  Triangles triangles(launch, args, cursor);
  for_each_task(
      cursor, [&](i32 root) { return triangles.enter(root); },
      [&](i32 root, int first, int end) { return triangles.gather(root, first, end); });
  triangles.flush(0);
  triangles.local.suspend(args);
}
