// Searches that fill a table for each root and window of vertices, and then hand out credit from
// it.
//
// The tree has three levels: the roots, their windows, and the items that take credit. So filling
// may be interrupted, as it tallies nothing, and the items of a hub can be shared among warps.
#pragma once
#include "orbits/credits.cuh"

// The windows of `width` vertices that make up a range.
struct Windows {
  Range all;
  int width;
  DEVICE int count() const { return int((i64{all.high} - all.low + width - 1) / width); }
  DEVICE Range operator[](int i) const {
    const i32 low = all.low + i * width;
    return {low, low + lesser(width, all.high - low)};
  }
};

// `args.tenant` says whose the tables are. The search has:
//   enter(root)                      how many windows it has
//   clear(root, window)              zeroes what is left in the tables
//   fill(root, window)               how many items they have
//   credit(root, window, first, end) does some of the items, and returns where it stopped
template <class Search>
DEVICE void for_each_window(const Args& args, Cursor& cursor, Search& search) {
  if (cursor.launch.is_first) store_uniform(*args.tenant.mine(), Tenant{-1, -1, 0});
  while (cursor.control()) {
    Tenant& tenant = *args.tenant.mine();
    if (!cursor.generated && cursor.len == 1) {
      store_uniform(tenant.next_root, cursor.position);
      cursor.size = search.enter(cursor.position);
    } else if (!cursor.generated) {
      if (!cursor.is_resuming()) {
        if (tenant.root >= 0) search.clear(tenant.root, tenant.window);
        store_uniform(tenant, Tenant{tenant.next_root, tenant.next_root, cursor.position});
      }
      cursor.size = search.fill(tenant.root, tenant.window);
    }
    if (cursor.len == 2) {
      take_turn(cursor, [&](int first, int end) {
        return search.credit(tenant.root, tenant.window, first, end);
      });
    }
    cursor.move();
  }
}

// The two edges from a root over an earlier neighbour, the *middle*, to an *end* in a window. No
// list that they read is longer than the root's.
struct Wedges {
  Cursor& cursor;
  const Network& graph;
  i32 root;
  Range window;

  DEVICE Span middles() const { return graph.before(root); }

  // Calls body(first, end) for the middles, as a long task of the visit. False if interrupted.
  template <class Body>
  DEVICE bool in_slices(int task, Body body) const {
    return cursor.in_slices(task, middles().size, middle_steps(), body);
  }

  // Adds one to table[end - window.low] for each, and lists the ends. All three are scratch.
  DEVICE bool count(int task, u32* table, i32* ends, i32& end_count) const {
    return in_slices(task, [&](int first, int end) {
      int found = end_count;
      auto list_of = [&](int i) { return graph[middles()[first + i]]; };
      cursor.steps += 2 * count_all_into(table, window, end - first, list_of, ends, found);
      store_uniform(end_count, found);
    });
  }

  // Per lane, calls body(a middle's item in the root's list, its ends) for some of the middles.
  template <class Body>
  DEVICE void for_middles(int first, int end, int end_steps, Body body) const {
    const i32* const items = middles().items + first;
    u64 work = 0;
    for_lanes(end - first, [&](int i) {
      const Span ends = within(graph[items[i]], window);
      body(items + i, ends);
      work += 8 + ends.size * u64(end_steps);
    });
    warp_sync();
    cursor.steps += warp_sum(work);
  }

  // At most, with one for each lane at once.
  DEVICE int middle_steps() const { return graph.degree(root) / WARP_SIZE; }
};
