// The extend and filter phases of a pattern-oblivious search, fused.
//
// The frontier lists every vertex below the root that is adjacent to the traversal, in the order
// of discovery, with its links to the traversal (Sandslash's memoised neighbourhood connectivity).
// A traversal's extensions are the frontier after its last vertex. That is the canonical filter:
// it reaches each connected subgraph in one order only, as in Wernicke's ESU.
#pragma once
#include "engine/cursor.cuh"
#include "engine/dictionary.cuh"
#include "sets/sets.cuh"

struct Frontier {
  const Graph graph;
  i32 *const vertices, *const links;
  i32 limit;  // Only vertices below it take part.

  DEVICE Frontier(const Args& args, Cursor& cursor)
      : graph(args),
        vertices(args.frontier.rows()[0]),
        links(args.frontier.rows()[1]),
        args(args),
        cursor(cursor),
        dictionary(args),
        index(args.index),
        ends(args.ends.mine()),
        frames(args.frames.mine()) {
    if (cursor.launch.is_first) store_uniform(ends[0], 0);
    indexed = cursor.len ? ends[cursor.len] : 0;
    limit = cursor.len ? frames[0].first : 0;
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
      store_uniform(frames[0], FrontierFrame{limit = newest + args.has_stem, 0, 0});
    }
    warp_sync();
    // A stem is an imagined first vertex, whose one neighbour is the root.
    const Span list = args.has_stem ? Span{nullptr, 0} : graph[newest];
    int size = write(vertices, known, newest, args.has_stem && lane() == 0);
    for (int base = 0; base < list.size && list[base] < limit; base += WARP_SIZE) {
      const i32 x = base + lane() < list.size ? list[base + lane()] : limit;
      const int position = x < limit ? index.find(Runs{vertices, ends, depth}, x) : 0;
      if (x < limit && position >= 0) links[position] |= 1 << depth;
      size = write(vertices, size, x, position < 0);
    }
    for_lanes(size - known, [&](int i) { links[known + i] = 1 << depth; });
    store_uniform(frames[cursor.len], frame);
    store_uniform(ends[cursor.len], indexed = size);
    index.add(vertices, known, size);
    cursor.size = size - frame.first;
    cursor.steps += list.size + cursor.size;
  }

  // The first extension's position; the traversal's motif.
  DEVICE int first() const { return frames[cursor.len].first; }
  DEVICE int end() const { return indexed; }
  DEVICE Relabeling state() const { return {frames[cursor.len].motif, frames[cursor.len].places}; }

  // Per lane: the position of x, or -1.
  DEVICE int find(i32 x) const { return index.find(Runs{vertices, ends, cursor.len}, x); }

 private:
  const Args& args;
  Cursor& cursor;
  const Dictionary dictionary;
  VertexIndex index;
  i32* const ends;              // The frontier's size with each number of vertices taken.
  FrontierFrame* const frames;  // Where extensions start, likewise; frames[0] holds `limit`.
  int indexed;
};
