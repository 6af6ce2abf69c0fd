// The extend and filter phases of a pattern-oblivious search, fused, and its aggregate.
//
// The frontier lists every vertex below the root that is adjacent to the traversal, in the order
// of discovery, with its links to the traversal (Sandslash's memoised neighbourhood connectivity).
// A traversal's extensions are the frontier after its last vertex. That is the canonical filter:
// it reaches each connected subgraph in one order only, as in Wernicke's ESU.
#pragma once
#include "cursor.cuh"
#include "dictionary.cuh"
#include "sets.cuh"
#include "tally.cuh"

struct Frontier {
  DEVICE Frontier(const Args& args, Cursor& cursor)
      : args(args),
        cursor(cursor),
        graph{args.offsets, args.neighbors},
        dictionary(args),
        index(args.index),
        vertices(args.frontier.rows()[0]),
        links(args.frontier.rows()[1]),
        ends(args.ends.mine()),
        frames(args.frames.mine()),
        masks(1 << (args.k - 2)) {
    if (cursor.launch.is_first) {
      for_lanes(masks, [&](int m) { args.kinds.mine()[m] = 0; });
      for_lanes(masks * masks, [&](int i) { args.pairs.mine()[i] = 0; });
      store_uniform(ends[0], 0);
    }
    indexed = cursor.len ? ends[cursor.len] : 0;
    root = cursor.len ? frames[0].first : 0;
    index.add(vertices, 0, indexed);
  }

  DEVICE void suspend() { index.remove(vertices, 0, indexed); }

  // Takes the vertex at the cursor, and adds its neighbours to the frontier.
  DEVICE void extend() {
    const int depth = cursor.len - 1, known = ends[depth];
    index.remove(vertices, known, indexed);
    FrontierFrame frame{0, 0, 0};
    i32 newest = cursor.position;
    if (depth) {
      const FrontierFrame parent = frames[depth];
      const int position = parent.first + cursor.position, earlier = (1 << depth) - 1;
      newest = vertices[position];
      const Relabeling state =
          dictionary.extended({parent.motif, parent.places}, depth, links[position] & earlier);
      frame = {position + 1, state.motif, state.places};
      // The links that deeper vertices of an earlier branch have left.
      for_lanes(known - frame.first, [&](int i) { links[frame.first + i] &= earlier; });
    } else {
      store_uniform(frames[0], FrontierFrame{root = newest, 0, 0});
    }
    warp_sync();
    const Span list = graph[newest];
    int size = known;
    for (int base = 0; base < list.size && list[base] < root; base += WARP_SIZE) {
      const i32 x = base + lane() < list.size ? list[base + lane()] : root;
      const int position = x < root ? index.find({vertices, ends, depth}, x) : 0;
      if (x < root && position >= 0) links[position] |= 1 << depth;
      size = write(vertices, size, x, position < 0);
    }
    for_lanes(size - known, [&](int i) { links[known + i] = 1 << depth; });
    store_uniform(frames[cursor.len], frame);
    store_uniform(ends[cursor.len], indexed = size);
    index.add(vertices, known, size);
    cursor.size = size - frame.first;
    cursor.steps += list.size + cursor.size;
  }

  // Tallies every way to add the last two vertices. Extensions with the same links are alike, so
  // it counts them, and the edges among them, by kind; only the kinds meet the dictionary.
  DEVICE void aggregate_pattern(const Tallies& tallies) {
    const int size = cursor.len, first = frames[size].first, end = ends[size];
    const Relabeling state{frames[size].motif, frames[size].places};
    cursor.size = 0;
    u32* const kinds = args.kinds.mine();
    i32* const present = args.present.mine();
    int kind_count = 0;
    for (int base = first; base < end; base += WARP_SIZE) {
      const int kind = base + lane() < end ? links[base + lane()] : 0;
      kind_count = write(present, kind_count, kind, kind && lanes_add(kinds + kind, 1u) == 0);
    }
    warp_sync();

    // pairs[a][b], b <= a: edges between the kinds. Kind 0 is the vertices beyond the frontier.
    u64* const pairs = args.pairs.mine();
    const int width = masks;
    const i32* const kind_at = links;
    cursor.steps += index.probe(
        graph, {vertices, ends, size}, first, end, root,
        [=](int p, int q) {
          const int a = kind_at[p], b = kind_at[q];
          lanes_add(pairs + greater(a, b) * width + lesser(a, b), 1ull);
        },
        [=](int p, int count) { lanes_add(pairs + kind_at[p] * width, u64(count)); });

    struct Kind {
      Relabeling state;
      int links, size;
    };
    cursor.steps += for_each_item(
        kind_count,
        [&](int i) {
          return Kind{dictionary.extended(state, size, present[i]), present[i], i + 2};
        },
        [&](const Kind& kind, int t) {
          const int a = kind.links, b = t ? present[t - 1] : 0;
          u64& cell = pairs[greater(a, b) * width + lesser(a, b)];
          const u64 adjacent = cell, own = kinds[a];
          const u64 all = a == b ? own * (own - 1) / 2 : own * kinds[b];
          cell = 0;
          if (adjacent) {
            tallies.add(dictionary.motif_with(kind.state, size + 1, b | 1 << size), adjacent);
          }
          if (b) tallies.add(dictionary.motif_with(kind.state, size + 1, b), all - adjacent);
        });
    for_lanes(kind_count, [&](int i) { kinds[present[i]] = 0; });
    warp_sync();
  }

 private:
  const Args& args;
  Cursor& cursor;
  const Graph graph;
  const Dictionary dictionary;
  VertexIndex index;
  i32 *const vertices, *const links;
  i32* const ends;              // The frontier's size with each number of vertices taken.
  FrontierFrame* const frames;  // Where extensions start, likewise; frames[0] holds the root.
  const int masks;
  int indexed;
  i32 root;
};
