// Counts triangles: for each arc (v, u), the out-neighbours that v and u share.
//
// `triangle_count` in dumato/mining/triangles.py builds its arguments. It needs a graph oriented by
// degree, with ascending lists. If there are `hubs`, they are the last vertices, and hub h is
// vertex `vertices` - 1 - h.
//
// It is fast because most of the work on a skewed graph lies in the lists of a few hubs, which hold
// only other hubs: as rows of bits they are intersected 64 at a time. A root is a group of vertices
// and its extensions are their arcs, so on a sparse graph the short lists of a group share the
// lanes.
#include "engine/cursor.cuh"
#include "engine/tally.cuh"
#include "sets/sets.cuh"

// Arcs of one visit: few enough for a warp to stop soon, and for their lists to stay in a cache.
constexpr int BATCH = 256;

struct TriangleCounter {
  const Args& args;
  const Graph graph;
  i64 found = 0;  // By this lane.
  i64 steps = 0;

  DEVICE explicit TriangleCounter(const Args& args) : args(args), graph(args) {}

  // The arcs from `first` up to `end` that start in the group.
  DEVICE void count(i32 group, int size, const i32* first, const i32* end) {
    auto part_of = [=](Span out) {
      const i32* start = greater(out.items, first);
      return Span{start, int(greater<i64>(lesser(out.items + out.size, end) - start, 0))};
    };
    for_lanes(end - first, [&](int i) { prefetch(graph[first[i]]); });
    struct Task {
      const i32 *items, *own;
      int size, own_size;
    };
    if (SHORT_LIST) {
      steps += 2 * SHORT_LIST *
               for_each_item(
                   size,
                   [&](int i) {
                     const Span out = graph[group + i], part = part_of(out);
                     const bool is_short = out.size > 1 && out.size <= SHORT_LIST;
                     return Task{part.items, out.items, is_short ? part.size : 0, out.size};
                   },
                   [&](const Task& task, int t) {
                     found += count_in_short({task.own, task.own_size}, graph[task.items[t]]);
                   });
    }
    for_each_list(
        size,
        [&](int i) {
          const Span out = graph[group + i];
          return out.size > greater(SHORT_LIST, 1) && part_of(out).size ? out : Span{};
        },
        [&](Span out) { count_around(out, part_of(out)); });
  }

 private:
  DEVICE int hub_of(i32 v) const { return args.vertices - 1 - v; }

  // Per lane. It is empty where the list is the quicker to read.
  DEVICE OwnedList row_of(i32 v) const {
    const int hub = hub_of(v);
    if (hub >= args.hubs) return {};
    const i64 start = args.row_starts[hub];
    return {reinterpret_cast<const i32*>(args.rows + start), int(args.row_starts[hub + 1] - start)};
  }

  DEVICE void count_around(Span out, Span part) {
    VertexIndex index(args.index);
    index.add(out.items, 0, out.size);
    steps +=
        out.size +
        for_each_item(
            part.size,
            [&](int i) {
              return row_of(part[i]).size ? OwnedList{} : OwnedList::of(graph[part[i]], 0);
            },
            [&](const OwnedList& list, int t) { found += index.find(out, list.items[t]) >= 0; });
    index.remove(out.items, 0, out.size);
    const Range hubs{args.vertices - args.hubs, args.vertices};
    if (hubs.holds(part[part.size - 1])) count_by_rows(within(out, hubs), within(part, hubs));
  }

  DEVICE void count_by_rows(Span out, Span part) {
    u64* const own = args.hub_bits.mine();
    // A row holds only the hubs before its own, and the first of `out` is the last hub.
    for_lanes(hub_of(out[0]) / 64 + 1, [=](int w) { own[w] = 0; });
    warp_sync();
    for_lanes(out.size, [&](int i) {
      const u32 hub = hub_of(out[i]);
      lanes_or(own + hub / 64, 1ull << hub % 64);
    });
    warp_sync();
    steps += for_each_item(
        part.size, [&](int i) { return row_of(part[i]); },
        [&](const OwnedList& row, int w) {
          found += count_bits(reinterpret_cast<const u64*>(row.items)[w] & own[w]);
        });
  }
};

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, 1);
  u64 total = 0;
  while (cursor.control()) {
    const i32 group = cursor.position * Args::group_size;
    const int size = lesser(args.vertices - group, int{Args::group_size});
    cursor.size = args.offsets[group + size] - args.offsets[group];
    cursor.open();
    if (const int count = lesser<i64>(lesser(cursor.end - cursor.next, BATCH), launch.budget)) {
      const i32* first = args.neighbors + args.offsets[group] + cursor.next;
      TriangleCounter counter(args);
      counter.count(group, size, first, first + count);
      total += counter.found;
      cursor.steps += count + counter.steps;
      cursor.next += count;
      cursor.pause(false);
    }
    cursor.move();
  }
  total = warp_sum(total);
  Tallies(launch).add_uniform(0, total);
}
