// The set operations of sets/sets.cuh for 32 lanes. Nothing here has an item per vertex of the
// graph.
#pragma once

// The start of a warp's shared memory holds one counter for each lane.
constexpr int LANE_COUNTER_BYTES = WARP_SIZE * sizeof(u32);

// Other warps hide the wait for memory.
DEVICE void prefetch(Span) {}

DEVICE int intersect(Span a, Span b, i32* out) {
  // Searching the longer list is cheaper, but only the list being read may be overwritten.
  const bool swaps = b.size < a.size && (a.items + a.size <= out || out + b.size <= a.items);
  const Span searched = swaps ? a : b;
  return compact(swaps ? b : a, out, [=](i32 x) { return find_many(searched, x); });
}

DEVICE int subtract(Span a, Span b, i32* out) {
  return compact(a, out, [=](i32 x) { return !find_many(b, x); });
}

template <class T>
DEVICE T shuffle_struct(const T& value, int source) {
  u32 words[sizeof(T) / 4];
  memcpy(words, &value, sizeof(T));
  for (u32& word : words) word = warp_shuffle(word, source);
  T result;
  memcpy(&result, words, sizeof(T));
  return result;
}

// Each lane has the items up to its `own_end`. The lane that has this lane's `item`.
DEVICE int owner_of(int item, int own_end) {
  int owner = 0;
  for (int step = WARP_SIZE / 2; step; step /= 2) {
    if (warp_shuffle(own_end, owner + step - 1) <= item) owner += step;
  }
  return owner;
}

// Returns the number of items.
template <class TaskOf, class Body>
DEVICE i64 for_each_item(int count, TaskOf task_of, Body body) {
  // Longer tasks fill the lanes by themselves, and leaving them out keeps the sums small.
  constexpr int LONG = 8 * WARP_SIZE;
  i64 items = 0;
  for (int first = 0; first < count; first += WARP_SIZE) {
    decltype(task_of(0)) own{};
    if (first + lane() < count) own = task_of(first + lane());
    for (u32 rest = warp_ballot(own.size >= LONG); rest; rest &= rest - 1) {
      const auto task = shuffle_struct(own, lowest_bit(rest));
      for_lanes(task.size, [&](int t) { body(task, t); });
      items += task.size;
    }
    const int own_end = warp_scan(own.size < LONG ? own.size : 0);
    const int total = warp_shuffle(own_end, WARP_SIZE - 1);
    for (int base = 0; base < total; base += WARP_SIZE) {
      const int item = lesser(base + lane(), total - 1);
      const int owner = owner_of(item, own_end);
      const auto task = shuffle_struct(own, owner);
      const int start = warp_shuffle(own_end, owner) - task.size;
      if (base + lane() < total) body(task, item - start);
    }
    items += total;
  }
  warp_sync();
  return items;
}

template <class ListOf, class Body>
DEVICE void for_each_list(int count, ListOf list_of, Body body) {
  for (int first = 0; first < count; first += WARP_SIZE) {
    OwnedList own{};
    if (first + lane() < count) own = OwnedList::of(list_of(first + lane()), 0);
    for (u32 rest = warp_ballot(own.size > 0); rest; rest &= rest - 1) {
      const OwnedList list = shuffle_struct(own, lowest_bit(rest));
      body(Span{list.items, list.size});
    }
  }
}

struct VertexIndex {
  DEVICE explicit VertexIndex(const PerWarp<u32>&) {}
  DEVICE void add(const i32*, int, int) {}
  DEVICE void remove(const i32*, int, int) {}

  // Per lane: the position of x, or -1.
  DEVICE int find(Span list, i32 x) const { return position_in(list, x); }
  DEVICE int find(Runs runs, i32 x) const {
    for (int r = 0; r < runs.count; ++r) {
      const int start = runs.ends[r];
      const int position = position_in({runs.items + start, runs.ends[r + 1] - start}, x);
      if (position >= 0) return start + position;
    }
    return -1;
  }

  // Call it before the rows of a matrix are filled.
  static DEVICE void clear_rows(u64* rows, i64 words) {
    ROLLED for (i64 i = lane(); i < words; i += WARP_SIZE) rows[i] = 0;
    warp_sync();
  }

  // Sets each row i of a bit matrix from `first` up to `end` to the positions in `members` of
  // list_of(i)'s items. With `mirrored` the members' own rows are made symmetric, which is whole
  // once they all have been filled, in order. Returns the work done.
  template <class ListOf>
  DEVICE i64 fill_rows(Span members, int first, int end, ListOf list_of, u64* rows, int words,
                       bool mirrored) {
    struct Task {
      const i32* items;
      int list_size, size, row, unused;
    };
    // Native atomics on shared memory are 32 bits wide.
    u32* halves = reinterpret_cast<u32*>(rows);
    auto set = [=](i64 row, int column) {
      lanes_or(halves + row * words * 2 + column / 32, 1u << column % 32);
    };
    return NODE_STEPS + end - first +
           for_each_item(
               end - first,
               [&](int i) {
                 const Span list = list_of(first + i);
                 return Task{list.items, list.size, lesser(list.size, members.size), first + i, 0};
               },
               [&](const Task& task, int t) {
                 const bool reads_list = task.size == task.list_size;
                 const Span list{task.items, task.list_size};
                 const int found =
                     position_in(reads_list ? members : list, (reads_list ? list : members)[t]);
                 if (found < 0) return;
                 set(task.row, reads_list ? found : t);
                 if (mirrored && task.row < members.size) set(reads_list ? found : t, task.row);
               });
  }
};

struct SetCache {
  SpanTable sets;

  DEVICE SetCache(SpanTable slots, const PerWarp<u32>&) : sets(slots) {}
  DEVICE void release(u64) {}
  DEVICE void assign(int slot, Span set) { sets.store(slot, set); }

  // Whether one vertex, which all lanes hold, passes.
  DEVICE bool passes(Sieve sieve, i32 x) const { return one_passes(sets, sieve, x); }

  // Takes one from counts[i] if list[i] is in the range and passes. The list may be in any order.
  // Lane l touches only the items l, l + WARP_SIZE, ..., and there is no barrier.
  DEVICE void discount(Span list, Range range, Sieve sieve, u32* counts) const {
    for_lanes(list.size, [&](int i) {
      counts[i] -= range.holds(list[i]) && search_passes(sets, sieve, list[i]);
    });
  }

  DEVICE int room_to_sift(Span list, Sieve sieve) const {
    return shorter_side(list, sieve, 0).size;
  }

  // Writes the items that pass to `out`, and returns how many. It overlaps no operand, and has
  // room_to_sift().
  DEVICE int sift(Span list, Sieve sieve, i32* out) const {
    const Task task = shorter_side(list, sieve, 0);
    return compact({task.read(sets), task.size}, out,
                   [&](i32 x) { return task_passes(task, sieve, x); });
  }

  // counts[i] = how many items of list_of(i) pass, for i < count <= WARP_SIZE. Returns the work.
  template <class ListOf>
  DEVICE i64 count_each(int count, ListOf list_of, Sieve sieve, u32* counts) const {
    u32* found = reinterpret_cast<u32*>(warp_shared(SHARED_BYTES_PER_WARP));
    found[lane()] = 0;
    warp_sync();
    const i64 work = for_each_item(
        count, [&](int i) { return shorter_side(list_of(i), sieve, i); },
        [&](const Task& task, int t) {
          if (task_passes(task, sieve, task.read(sets)[t])) lanes_add(found + task.owner, 1u);
        });
    if (lane() < count) counts[lane()] = found[lane()];
    warp_sync();
    return work;
  }

 private:
  // The list and the first set inside the sieve: the shorter is read and the other searched.
  struct Task {
    const i32* items;
    int list_size, size, owner, read_slot;
    DEVICE const i32* read(SpanTable sets) const {
      return read_slot < 0 ? items : sets[read_slot].items;
    }
  };

  DEVICE Task shorter_side(Span list, Sieve sieve, int owner) const {
    const int slot = sieve.inside ? lowest_bit(sieve.inside) : -1;
    const bool reads_set = slot >= 0 && sets[slot].size < list.size;
    return {list.items, list.size, reads_set ? sets[slot].size : list.size, owner,
            reads_set ? slot : -1};
  }

  // Both sides take the same path to the first search, so the lanes stay together.
  DEVICE bool task_passes(const Task& task, Sieve sieve, i32 x) const {
    if (sieve.inside) {
      const Span list{task.items, task.list_size};
      if (!find_many(task.read_slot < 0 ? sets[lowest_bit(sieve.inside)] : list, x)) return false;
      sieve.inside &= sieve.inside - 1;
    }
    return search_passes(sets, sieve, x);
  }
};

// Adds one to table[x - low] for each x < high of the list, and appends to keys[count] those that
// were 0. `keys` has room for one more than it gets. Returns the work done.
DEVICE int count_into(u32* table, i32 low, Span list, i32 high, i32* keys, int& count) {
  int base = 0;
  for (; base < list.size && list[base] < high; base += WARP_SIZE) {
    const i32 x = base + lane() < list.size ? list[base + lane()] : high;
    count = write(keys, count, x, x < high && table[x - low]++ == 0);
  }
  warp_sync();
  return base;
}

// The same for the part within `range` of each list in turn. Short lists share the lanes, and of
// the lanes with one key the lowest counts for all, so that the keys keep their order.
template <class ListOf>
DEVICE i64 count_all_into(u32* table, Range range, int lists, ListOf list_of, i32* keys,
                          int& count) {
  i64 work = lists;
  for (int first = 0; first < lists; first += WARP_SIZE) {
    const Span own = first + lane() < lists ? within(list_of(first + lane()), range) : Span{};
    const u32 owners = warp_ballot(own.size > 0);
    if (!owners) continue;
    // Capped, so that the sum cannot overflow. A list that long is taken by itself.
    const int own_end = warp_scan(lesser(own.size, WARP_SIZE * WARP_SIZE));
    const int total = warp_shuffle(own_end, WARP_SIZE - 1);
    const i64 address = reinterpret_cast<i64>(own.items);
    if (total >= count_bits(owners) * WARP_SIZE / 2) {
      for (u32 rest = owners; rest; rest &= rest - 1) {
        const Span list{reinterpret_cast<const i32*>(warp_shuffle(address, lowest_bit(rest))),
                        warp_shuffle(own.size, lowest_bit(rest))};
        work += WARP_SIZE + count_into(table, range.low, list, range.high, keys, count);
      }
      continue;
    }
    const i64 origin = address - i64{own_end - own.size} * 4;
    for (int base = 0; base < total; base += WARP_SIZE) {
      const int item = lesser(base + lane(), total - 1);
      const i64 list = warp_shuffle(origin, owner_of(item, own_end));
      const i32 x = base + lane() < total ? reinterpret_cast<const i32*>(list)[item] : -1;
      const u32 alike = warp_alike(x);
      const bool counts = x >= 0 && lowest_bit(alike) == lane();
      const u32 before = counts ? table[x - range.low] : 1;
      if (counts) table[x - range.low] = before + count_bits(alike);
      count = write(keys, count, x, before == 0);
      warp_sync();
    }
    work += 2 * (WARP_SIZE + total);
  }
  return work;
}

// A list this short would leave most lanes idle, so it is better left to one.
constexpr int SHORT_LIST = WARP_SIZE / 2;

// Per lane: the size of an intersection, where the first list has at most SHORT_LIST items.
DEVICE int count_in_short(Span short_list, Span other) {
  int found = 0;
  ROLLED for (int i = 0; i < short_list.size; ++i) found += find_many(other, short_list[i]);
  return found;
}
