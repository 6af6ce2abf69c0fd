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
  const Own<i32> vertices, links;

  DEVICE Frontier(const Args& args, Cursor& cursor)
      : graph(args),
        vertices(args.frontier),
        links(args.links),
        args(args),
        cursor(cursor),
        dictionary(args),
        index(args.index),
        ends(args.ends),
        frames(args.frames) {
    if (cursor.launch.is_first) store_uniform(ends[0], 0);
    indexed = cursor.len ? ends[cursor.len] : 0;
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
      const int stale = cursor.is_resuming() ? 0 : known - frame.first;
      for_lanes(stale, [&](int i) { links[frame.first + i] &= earlier; });
    } else {
      // No vertex below the root has more neighbours than it has.
      const i64 degree = graph.degree(newest),
                most = lesser<i64>(degree * (args.k - 3), args.reach);
      if (!cursor.has_room(args.frontier, most) || !cursor.has_room(args.nearby, degree)) return;
      store_uniform(frames[0], FrontierFrame{newest + args.has_phantom, 0, 0});
    }
    warp_sync();
    // A phantom is an imagined first vertex, whose one neighbour is the root.
    const Span list = args.has_phantom ? Span{nullptr, 0} : graph[newest];
    const i32 limit = this->limit();
    int size = cursor.is_resuming() ? ends[cursor.len] : known;
    cursor.in_slices(0, list.size, 1, [&](int first, int end) {
      const int before = size;
      size = write(vertices, size, newest, args.has_phantom && lane() == 0);
      for (int base = first; base < end && list[base] < limit; base += WARP_SIZE) {
        const i32 x = base + lane() < end ? list[base + lane()] : limit;
        const int position = x < limit ? index.find(Runs{vertices, ends, depth}, x) : 0;
        if (x < limit && position >= 0) links[position] |= 1 << depth;
        size = write(vertices, size, x, position < 0);
      }
      for_lanes(size - before, [&](int i) { links[before + i] = 1 << depth; });
      cursor.steps += end - first;
    });
    store_uniform(frames[cursor.len], frame);
    store_uniform(ends[cursor.len], indexed = size);
    index.add(vertices, known, size);
    cursor.size = size - frame.first;
    cursor.steps += cursor.size;
  }

  // Only vertices below it take part.
  DEVICE i32 limit() const { return frames[0].first; }

  // The first extension's position; the traversal's motif.
  DEVICE int first() const { return frames[cursor.len].first; }
  DEVICE Relabeling state() const { return {frames[cursor.len].motif, frames[cursor.len].places}; }

  // Per lane, once k - 3 vertices are taken: the position of x, or -1.
  DEVICE int find(i32 x) const { return index.find(Runs{vertices, ends, args.k - 3}, x); }

 private:
  const Args& args;
  Cursor& cursor;
  const Dictionary dictionary;
  VertexIndex index;
  const Own<i32> ends;              // The frontier's size with each number of vertices taken.
  const Own<FrontierFrame> frames;  // Where extensions start, likewise; frames[0] holds `limit`.
  int indexed;
};
