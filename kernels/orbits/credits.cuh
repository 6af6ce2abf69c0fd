// What the kernels of this folder share. Each counts a few small skeletons for the whole graph, for
// each vertex or for each edge; dumato/patterns/orbits/roles.py lists them.
//
// All need a graph ordered by degree, with under 2^31 edges. No single amount that they add passes
// 64 bits, as `has_room` in dumato/mining/local/network.py sees to; the tallies carry the rest.
#pragma once
#include "engine/cursor.cuh"
#include "engine/tally.cuh"
#include "sets/sets.cuh"

// What the counts are kept for: `args.roots`.
enum Roots { TOTAL, VERTEX, EDGE };

// A graph whose edges are numbered in the order of the lists of later neighbours.
struct Network : Graph {
  const i32* first_edge;
  const i32* earlier_edges;  // Of the earlier neighbours in all lists. Only edge_at() needs them.

  DEVICE explicit Network(const Args& args)
      : Graph(args), first_edge(args.first_edge), earlier_edges(args.earlier_edges) {}
  DEVICE Span before(i32 v) const { return {neighbors + offsets[v], earlier[v]}; }

  // Per lane. It searches the lower end's later neighbours, which are few.
  DEVICE i32 edge(i32 u, i32 v) const {
    const i32 low = lesser(u, v);
    return first_edge[low] + rank_in(later(low), greater(u, v));
  }

  // Per lane: the edge from v to an item of its own list.
  DEVICE i32 edge_at(i32 v, const i32* item) const {
    const i64 entry = item - neighbors;
    return *item < v ? earlier_edges[entry - first_edge[v]]
                     : first_edge[v + 1] - i32(offsets[v + 1] - entry);
  }
};

// Per lane.
DEVICE void pay(const Tallies& tallies, i64 counter, u64 value) {
  if (value) tallies.add(counter, value);
}

// Per lane: adds a product that may pass 64 bits.
DEVICE void pay_product(const Tallies& tallies, i64 counter, u64 a, u64 b) {
  if (!((a | b) >> 32)) return pay(tallies, counter, a * b);
  ROLLED for (int i = 0; i < 4; ++i) {
    tallies.add_at_limb(counter, u64{u32(a >> i % 2 * 32)} * u32(b >> i / 2 * 32), i % 2 + i / 2);
  }
}

DEVICE u64 pairs_of(u64 count) { return count * (count - 1) / 2; }

// Zeroes a table that the kernel itself leaves zeroed after each use.
template <class T>
DEVICE void zero_at_first(const Launch& launch, T* table, int count) {
  if (!launch.is_first) return;
  for_lanes(count, [=](int i) { table[i] = 0; });
  warp_sync();
}

// At a leaf: work(first, end) does some of the pending extensions, and returns where it stopped.
template <class Work>
DEVICE void take_turn(Cursor& cursor, Work work) {
  if (cursor.is_interrupted()) return;
  cursor.open();
  if (cursor.next < cursor.end) cursor.next = work(cursor.next, cursor.end);
  if (cursor.next < cursor.end) cursor.pause(false);
}

// Runs a tree of two levels: the roots, and each root's tasks. enter(root) says how many tasks
// there are, and work(root, first, end) takes a turn at them.
template <class Enter, class Work>
DEVICE void for_each_task(Cursor& cursor, Enter enter, Work work) {
  while (cursor.control()) {
    if (!cursor.generated) {
      cursor.note = cursor.position;
      cursor.size = enter(cursor.position);
    }
    take_turn(cursor, [&](int first, int end) { return work(cursor.note, first, end); });
    cursor.move();
  }
}

// Where to stop a range of tasks of about so many steps each, for the cursor to look up.
DEVICE int end_of_turn(const Cursor& cursor, int first, int end, i64 task_steps) {
  const i64 steps = lesser<i64>(cursor.launch.budget, 1 << 20);
  if (task_steps <= steps && (end - first) * task_steps <= steps) return end;
  return first + int(lesser<i64>(end - first, 1 + steps / (task_steps + 1)));
}
