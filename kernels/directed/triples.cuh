// All ways to add three vertices to a prefix, from counts of pairs, wedges and triangles.
//
// The prefix is a subgraph's greatest vertex, its root, and for k = 5 the root's greatest neighbour
// in it. A vertex is near if it is adjacent to the prefix and may join it, and far if it is not
// adjacent. The levels below the prefix are:
//
//   a near vertex x      its neighbours are counted by type, and products of those counts give the
//                        wedges around x, and the pairs x-y with any near z
//   a block of x's row   its vertices are the y
//   a slice of y's row   each entry z is a wedge around a far y, or a triangle, or both; x is the
//                        least near vertex of these
//
// For k = 3 there is no prefix: x is the root, and all others are far.
#pragma once
#include "directed/codes.cuh"
#include "sets/links.cuh"
#include "sets/sets.cuh"

class DirectedTriples {
 public:
  DEVICE DirectedTriples(const Args& args, Cursor& cursor)
      : args(args),
        cursor(cursor),
        graph(args),
        layout(args),
        links(cursor.launch, args),
        codes(args, cursor),
        frames(args.frame),
        by_type(args.types) {
    if (cursor.launch.is_first) for_lanes(TYPES, [&](int type) { sizes()[type] = 0; });
    warp_sync();
  }

  DEVICE void suspend() { codes.relabel(); }

  // Takes the root or the prefix's second vertex.
  DEVICE void extend_prefix() {
    if (cursor.len == 1) {
      const i32 root = cursor.position;
      links.assign(ROOT, {args.offsets[root], args.earlier[root]});
      store_uniform(frame().root, root);
      cursor.size = args.earlier[root];
      if (args.k == 5) return;
    }
    if (!cursor.is_resuming()) begin_prefix();
    if (args.k == 5 && !sort_second_row()) return;
    int kinds = 0;
    for (int base = 1; base < 1 << 2 * (args.k - 3); base += WARP_SIZE) {
      const int type = 4 * (base + lane());
      kinds = write(types(), kinds, type, type < TYPES && sizes()[type]);
    }
    store_uniform(frame().kinds, kinds);
    if (!cursor.replaying()) tally_triples_apart(kinds);
    cursor.size = frame().of_root.size + links[SECOND].size;
  }

  DEVICE void take_x() {
    if (!cursor.is_resuming() && !begin_x()) return;
    if (!cursor.replaying()) {
      if (args.k > 3 && !sort_x_row()) return;
      count_around_x();
    }
    cursor.size = (links[X].size + BLOCK - 1) / BLOCK;
  }

  // Rows are sorted by degree, so a block's last vertex has its longest row.
  DEVICE void take_block() {
    const Span row = links.vertices(links[X]);
    const int first = cursor.position * BLOCK;
    store_uniform(frame().first_y, first);
    cursor.size = (graph.degree(row[lesser(first + BLOCK, row.size) - 1]) + SLICE - 1) / SLICE;
  }

  DEVICE void aggregate_slice() {
    cursor.open();
    if (cursor.next >= cursor.end) return;
    const int skipped = cursor.next++ * SLICE;
    cursor.pause(false);
    const i32 root = frame().root, second = frame().second, x = frame().x;
    const EntryRange row = links[X];
    const i64 first = row.start + frame().first_y;
    const int count = lesser(BLOCK, row.size - frame().first_y);
    const u32 wanted = (1u << layout.type_bits) - 1;
    const i32* const neighbors = args.neighbors;
    const u8* const directions = args.directions;
    struct Row {
      i64 start;
      int size;
      u32 place;
    };
    auto row_of = [&](int i) {
      const i32 y = neighbors[first + i];
      const u32 kind = links.find(y, wanted & PREFIX_BITS);
      if (kind && (y < x || is_barred(y, kind, second))) return Row{0, 0, 0};
      const Span list = within(kind ? graph.later(y) : graph[y], {0, root});
      return Row{list.items - neighbors + skipped, greater(lesser(list.size - skipped, SLICE), 0),
                 codes.on_page(frame().code | layout.of_y(kind | directions[first + i]))};
    };
    // Without branches, which no CPU could predict.
    auto count_z = [&](const Row& of_y, int t) {
      const i32 z = neighbors[of_y.start + t];
      const u32 type = links.find(z, wanted);
      const u32 barring =
          (((second - 1 - z) >> 31) & ROOT_BITS) | (((z - x - 1) >> 31) & PREFIX_BITS);
      const u32 place = of_y.place | layout.of_z(type) | directions[of_y.start + t];
      codes.add_on_page(place & -u32(!(type & barring)), 1);
    };
    cursor.steps += 8 * count + for_each_item(count, row_of, count_z);
  }

 private:
  enum Slot { X, ROOT, SECOND };
  static constexpr u32 ROOT_BITS = 3 << 2 * ROOT, PREFIX_BITS = 15 << 2 * ROOT;
  static constexpr int TYPES = 64;
  // The same on every backend, as jobs name blocks and slices.
  static constexpr int BLOCK = 64, SLICE = 1024;

  const Args& args;
  Cursor& cursor;
  const Graph graph;
  const CodeLayout layout;
  Links links;
  CodeCounts codes;
  const Own<TripleFrame> frames;
  const Own<i32> by_type;

  DEVICE TripleFrame& frame() const { return *frames; }
  // For a type with no direction from x, all near vertices of that kind; else x's neighbours.
  DEVICE i32* sizes() const { return by_type.row(0); }
  // The types that occur, those with no direction from x first.
  DEVICE i32* types() const { return by_type.row(1); }

  // Per lane: whether the vertex would have been the prefix's second.
  static DEVICE bool is_barred(i32 vertex, u32 type, i32 second) {
    return (vertex >= second) & ((type & ROOT_BITS) != 0);
  }

  // Per lane: how many of the entries have this direction.
  DEVICE int count_direction(EntryRange range, int direction) const {
    const u64 both =
        args.one_way_before[range.start + range.size] - args.one_way_before[range.start];
    const int out = u32(both), back = both >> 32;
    return direction == 1 ? out : direction == 2 ? back : range.size - out - back;
  }

  DEVICE EntryRange row_below_root(i32 vertex) const {
    return {args.offsets[vertex], within(graph[vertex], {0, frame().root}).size};
  }

  DEVICE int graph_index() const { return u32(frame().root) / u32(args.vertices_each); }

  // Starts the near vertices with the root's neighbours below the second vertex.
  DEVICE void begin_prefix() {
    EntryRange near = links[ROOT];
    i32 second = frame().root;
    u32 code = 0;
    if (args.k == 5) {
      near.size = cursor.position;
      second = args.neighbors[near.start + near.size];
      code = layout.of_prefix(args.directions[near.start + near.size]);
      links.assign(SECOND, row_below_root(second));
    }
    warp_sync();
    for_lanes(1 << 2 * (args.k - 3), [&](int kind) {
      sizes()[4 * kind] = kind && kind < 4 ? count_direction(near, kind) : 0;
    });
    // A vertex with no other neighbour than the root is in no pair, so it is never x.
    const i32 first_inner = graph_index() * args.vertices_each + args.leaves;
    const int leaves = rank_in(links.vertices(near), first_inner);
    if (lane() == 0) {
      frame().second = second, frame().prefix_code = code;
      frame().of_root = {near.start + leaves, near.size - leaves};
    }
    warp_sync();
  }

  DEVICE bool sort_second_row() {
    const EntryRange row = links[SECOND];
    return cursor.in_slices(0, row.size, 1, [&](int first, int end) {
      const i32 second = frame().second;
      for_lanes(end - first, [&](int i) {
        const i32 vertex = args.neighbors[row.start + first + i];
        const u32 before = links.find(vertex, ROOT_BITS);
        const int joins = !is_barred(vertex, before, second);
        lanes_add(sizes() + (before | args.directions[row.start + first + i] << 2 * SECOND), joins);
        lanes_add(sizes() + before, before ? -joins : 0);
      });
      warp_sync();
      cursor.steps += end - first;
    });
  }

  DEVICE void tally_triples_apart(int kinds) {
    struct Kind {
      int index, size;
    };
    const int graph = graph_index();
    auto tally = [&](const Kind& of_x, int z_index) {
      int y_index = 0;
      for (; z_index > y_index; ++y_index) z_index -= y_index + 1;
      const int a = types()[of_x.index], b = types()[y_index], c = types()[z_index];
      const int thirds = sizes()[c] - (a == c) - (b == c);
      if (thirds <= 0) return;
      const u64 orders = a == c ? 1 : a == b || b == c ? 3 : 6;
      const u32 code = frame().prefix_code | layout.of_x(a >> 2) | layout.of_y(b) | layout.of_z(c);
      codes.tally_apart(graph, code, orders * sizes()[a] * (sizes()[b] - (a == b)), thirds);
    };
    auto pairs_up_to = [](int i) { return Kind{i, (i + 1) * (i + 2) / 2}; };
    cursor.steps += 8 * for_each_item(kinds, pairs_up_to, tally);
  }

  // False if x is in both rows of the prefix and this is the second, or has no pair.
  DEVICE bool begin_x() {
    i32 x = cursor.position;
    u32 code = 0;
    int type_count = 0;
    EntryRange row;
    if (args.k == 3) {
      row = {args.offsets[x], args.earlier[x]};
      warp_sync();
      if (lane() == 0) frame().root = frame().second = x, frame().kinds = 0;
      for (int base = 1; base < 4 && !cursor.replaying(); base += WARP_SIZE) {
        const int type = base + lane(), size = type < 4 ? count_direction(row, type) : 0;
        if (size) sizes()[type] = size;
        type_count = write(types(), type_count, type, size);
      }
    } else {
      const int beyond = cursor.position - frame().of_root.size;
      x = args.neighbors[beyond < 0 ? frame().of_root.start + cursor.position
                                    : links[SECOND].start + beyond];
      const u32 kind = links.find(x, PREFIX_BITS);
      if (beyond >= 0 && kind & ROOT_BITS) return false;
      row = row_below_root(x);
      if (row.size <= (kind > ROOT_BITS)) return false;
      code = frame().prefix_code | layout.of_x(kind >> 2);
      type_count = frame().kinds;
    }
    links.assign(X, row);
    if (lane() == 0) frame().x = x, frame().code = code, frame().type_count = type_count;
    warp_sync();
    codes.turn_to(graph_index(), code);
    return true;
  }

  DEVICE bool sort_x_row() {
    const EntryRange row = links[X];
    return cursor.in_slices(0, row.size, 1, [&](int first, int end) {
      const i32 second = frame().second;
      int count = frame().type_count;
      for (int base = first; base < end; base += WARP_SIZE) {
        const i64 entry = row.start + lesser(base + lane(), end - 1);
        const i32 y = args.neighbors[entry];
        const u32 type = links.find(y, PREFIX_BITS) | args.directions[entry];
        const int joins = (base + lane() < end) & !is_barred(y, type, second);
        // Type 0 takes the others, so that they cannot pass for the first of their type.
        const bool is_new = lanes_add(sizes() + (type & -joins), joins) == 0;
        count = write(types(), count, type, is_new & joins);
      }
      store_uniform(frame().type_count, count);
      cursor.steps += 2 * (end - first);
    });
  }

  DEVICE void count_around_x() {
    const int kinds = frame().kinds, count = frame().type_count - kinds;
    const u32 code = frame().code, own = 4 * (code / layout.of_x(1)) & layout.kind_bits();
    struct Type {
      u32 type;
      int size;
    };
    auto count_pairs = [&](const Type& of_y, int t) {
      const u32 type = types()[t];
      const u64 ys = sizes()[of_y.type];
      const int zs = sizes()[type] - (type == own) - (type == (of_y.type & ~3u));
      const u64 pairs = type == of_y.type ? ys * (ys - 1) / 2 : ys * zs;
      if (pairs) codes.add(code | layout.of_y(of_y.type) | layout.of_z(type), pairs);
    };
    auto types_up_to = [&](int i) { return Type{u32(types()[kinds + i]), kinds + i + 1}; };
    cursor.steps += 2 * for_each_item(count, types_up_to, count_pairs);
    for_lanes(count, [&](int i) { sizes()[types()[kinds + i]] = 0; });
    warp_sync();
  }
};
