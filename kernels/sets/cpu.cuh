// The set operations of sets.cuh for one thread, which can afford arrays with an item per vertex.
// sets/gpu.cuh states the contract of each member.
#pragma once

constexpr int LANE_COUNTER_BYTES = 0;

// Past this ratio of sizes, searching for each item of the short list beats reading the long one.
constexpr i64 SEARCH_RATIO = 24;

// Keeps the items of `a` whose presence in `b` is WANTED. Each block of `a` meets the items of `b`
// that do not pass its last one.
template <bool WANTED>
DEVICE int merge_filter(Span a, Span b, i32* out) {
  if (b.size > a.size * (SEARCH_RATIO / 4)) {
    return compact(a, out, [=](i32 x) { return find_many(b, x) == WANTED; });
  }
  int size = 0;
  for (int i = 0, j = 0; i < a.size && (j < b.size || !WANTED); i += Block::SIZE) {
    const u32 mask = Block::first(a.size - i);
    const Block block = Block::load(a.items + i, mask);
    const i32 last = a[lesser(i + Block::SIZE, a.size) - 1];
    u32 found = 0;
    for (; j < b.size && b[j] <= last; ++j) found |= block.equals(Block::all(b[j]));
    size += block.pack(out + size, mask & (WANTED ? found : ~found));
  }
  return size;
}

static int intersect(Span a, Span b, i32* out) {
  const bool apart = a.items + a.size <= out || out + b.size <= a.items;
  if (apart && a.size > b.size * SEARCH_RATIO) return merge_filter<true>(b, a, out);
  return merge_filter<true>(a, b, out);
}

static int subtract(Span a, Span b, i32* out) { return merge_filter<false>(a, b, out); }

template <class TaskOf, class Body>
DEVICE i64 for_each_item(int count, TaskOf task_of, Body body) {
  i64 items = 0;
  for (int i = 0; i < count; ++i) {
    const auto task = task_of(i);
    for (int t = 0; t < task.size; ++t) body(task, t);
    items += task.size;
  }
  return items;
}

struct VertexIndex {
  i32* slots;  // For each vertex its position + 1, or 0.

  DEVICE explicit VertexIndex(const PerWarp<i32>& dense) : slots(dense.mine()) {}
  DEVICE void add(const i32* items, int first, int end) {
    for (int i = first; i < end; ++i) slots[items[i]] = i + 1;
  }
  DEVICE void remove(const i32* items, int first, int end) {
    for (int i = first; i < end; ++i) slots[items[i]] = 0;
  }
  DEVICE int find(Runs, i32 x) const { return slots[x] - 1; }

  template <class ListOf>
  i64 fill_rows(Span members, int count, ListOf list_of, u64* rows, int words, bool mirrored) {
    add(members.items, 0, members.size);
    i64 work = 0;
    for (int i = 0; i < count; ++i) {
      const Span list = list_of(i);
      u64* row = rows + i64{i} * words;
      if (list.size > members.size * SEARCH_RATIO) {
        search_row(members, list, row, words);
      } else if (members.size <= 32) {
        gather_row<1>(list, row);
      } else if (words == 1) {
        gather_row<2>(list, row);
      } else if (words == 2 && Block::SIZE > 1) {
        gather_row<4>(list, row);
      } else {
        scatter_row(list, row, words);
      }
      work += lesser<i64>(list.size, members.size * SEARCH_RATIO);
    }
    remove(members.items, 0, members.size);
    if (mirrored) mirror(rows, members.size, words);
    return work;
  }

  template <class Later, class Missing>
  DEVICE i64 probe(Graph graph, Runs runs, int first, int end, i32 limit, Later later,
                   Missing missing) const {
    i64 work = 0;
    for (int p = first; p < end; ++p) {
      const Span list = graph[runs.items[p]];
      int absent = 0;
      for_blocks(list, [&](Block block, u32 mask) {
        mask &= Block::all(limit).exceeds(block);
        const Block found = block.gather(slots, mask);
        absent += count_bits(mask & found.equals(Block::all(0)));
        if (const u32 hits = found.exceeds(Block::all(p + 1))) {
          i32 packed[Block::SIZE];
          for (int i = 0, n = found.pack(packed, hits); i < n; ++i) later(p, packed[i] - 1);
        }
      });
      missing(p, absent);
      work += list.size;
    }
    return work;
  }

 private:
  // A row of up to 32 * HALVES columns is built in registers.
  template <int HALVES>
  DEVICE void gather_row(Span list, u64* row) const {
    Block bits[HALVES] = {};
    for_blocks(list, [&](Block block, u32 mask) {
      const Block found = block.gather(slots, mask);
      for (int h = 0; h < HALVES; ++h) bits[h] = bits[h] | found.bit(1 + 32 * h);
    });
    for (int h = 0; h < HALVES; h += 2) {
      row[h / 2] = bits[h].merged_bits();
      if (h + 1 < HALVES) row[h / 2] |= u64{bits[h + 1].merged_bits()} << 32;
    }
  }

  DEVICE void scatter_row(Span list, u64* row, int words) const {
    constexpr int CHUNK = 256;
    for (int w = 0; w < words; ++w) row[w] = 0;
    for (; list.size > 0; list = list.from(lesser(CHUNK, list.size))) {
      i32 hits[CHUNK];
      int count = 0;
      for_blocks({list.items, lesser(CHUNK, list.size)}, [&](Block block, u32 mask) {
        const Block found = block.gather(slots, mask);
        count += found.pack(hits + count, found.exceeds(Block::all(0)));
      });
      for (int i = 0; i < count; ++i) {
        const u32 column = hits[i] - 1;
        row[column / 64] |= 1ull << column % 64;
      }
    }
  }

  static DEVICE void search_row(Span members, Span list, u64* row, int words) {
    for (int w = 0; w < words; ++w) row[w] = 0;
    for (int j = 0; j < members.size; ++j) {
      row[j / 64] |= u64{find_many(list, members[j])} << j % 64;
    }
  }

  // Adds the transpose of a matrix whose bits are all above the diagonal.
  static DEVICE void mirror(u64* rows, int count, int words) {
    for (int i = count - 1; i >= 0; --i) {
      const u64 bit = 1ull << i % 64;
      for (int w = i / 64; w < words; ++w) {
        for (u64 rest = rows[i64{i} * words + w]; rest; rest &= rest - 1) {
          rows[i64{w * 64 + lowest_bit(rest)} * words + i / 64] |= bit;
        }
      }
    }
  }
};

// Bit s of marks[x] says that x is in set s. A set is marked only once the searches that the marks
// would have saved have cost as much as marking it, so a hub's list is not marked for one look.
struct SetCache {
  static constexpr int MARKABLE = 32;
  SpanTable sets;
  u32* marks;
  u64 marked = 0;
  i64 searched[64] = {};

  DEVICE SetCache(SpanTable slots, const PerWarp<u32>& dense) : sets(slots), marks(dense.mine()) {}

  // Call before the memory of these sets changes, and before the launch ends.
  DEVICE void release(u64 slots) {
    for (u64 rest = slots & marked; rest; rest &= rest - 1) toggle(lowest_bit(rest));
  }

  DEVICE void assign(int slot, Span set) {
    sets.store(slot, set);
    searched[slot] = 0;
  }

  DEVICE bool passes(Sieve sieve, i32 x) {
    if (!mark(sieve, 1)) return one_passes(sets, sieve, x);
    return (marks[x] & (sieve.inside | sieve.outside)) == sieve.inside;
  }

  DEVICE auto tester(Sieve sieve, int uses) {
    const bool direct = mark(sieve, uses);
    const u32 care = sieve.inside | sieve.outside, want = sieve.inside;
    return [=, sets = sets, marks = marks](i32 x) {
      return direct ? (marks[x] & care) == want : search_passes(sets, sieve, x);
    };
  }

  DEVICE int sift(Span list, Sieve sieve, i32* out) {
    if (!dwarfs(list, sieve) && mark(sieve, list.size)) {
      int size = 0;
      scan(list, sieve, [&](Block block, u32 passed) { size += block.pack(out + size, passed); });
      return size;
    }
    for (u64 rest = sieve.inside; rest; rest &= rest - 1) {
      list = {out, intersect(list, sets[lowest_bit(rest)], out)};
    }
    for (u64 rest = sieve.outside; rest; rest &= rest - 1) {
      list = {out, subtract(list, sets[lowest_bit(rest)], out)};
    }
    return list.size;
  }

  template <class ListOf>
  DEVICE i64 count_each(int count, ListOf list_of, Sieve sieve, u32* counts) {
    i64 work = 0;
    for (int i = 0; i < count; ++i) {
      const Span list = list_of(i);
      u32 found = 0;
      if (dwarfs(list, sieve)) {
        const Span set = sets[lowest_bit(sieve.inside)];
        const Sieve others{sieve.inside & (sieve.inside - 1), sieve.outside};
        for (int t = 0; t < set.size; ++t) {
          found += find_many(list, set[t]) && search_passes(sets, others, set[t]);
        }
        work += set.size * SEARCH_RATIO;
      } else {
        if (mark(sieve, list.size)) {
          scan(list, sieve, [&](Block, u32 passed) { found += count_bits(passed); });
        } else {
          for (int t = 0; t < list.size; ++t) found += search_passes(sets, sieve, list[t]);
        }
        work += list.size;
      }
      counts[i] = found;
    }
    return work;
  }

 private:
  DEVICE bool dwarfs(Span list, Sieve sieve) const {
    return sieve.inside && list.size > sets[lowest_bit(sieve.inside)].size * SEARCH_RATIO;
  }

  DEVICE void toggle(int slot) {
    const Span set = sets[slot];
    u32* const bits = marks;
    for (int i = 0; i < set.size; ++i) bits[set[i]] ^= 1u << slot;
    marked ^= 1ull << slot;
  }

  // Whether all the sieve's sets are marked, given that it is about to test `uses` vertices.
  DEVICE bool mark(Sieve sieve, int uses) {
    const u64 care = sieve.inside | sieve.outside;
    for (u64 rest = care & ~marked; rest; rest &= rest - 1) {
      const int slot = lowest_bit(rest);
      searched[slot] += uses;
      if (slot < MARKABLE && searched[slot] * 8 >= sets[slot].size) toggle(slot);
    }
    return !(care & ~marked);
  }

  template <class Body>
  DEVICE void scan(Span list, Sieve sieve, Body body) const {
    const Block care = Block::all(sieve.inside | sieve.outside), want = Block::all(sieve.inside);
    const u32* const bits = marks;
    for_blocks(list, [&](Block block, u32 mask) {
      body(block, mask & (block.gather(bits, mask) & care).equals(want));
    });
  }
};

DEVICE int count_into(u32* __restrict table, i32 low, Span list, i32* __restrict keys, int count) {
  for (int i = 0; i < list.size; ++i) {
    const i32 x = list[i];
    keys[count] = x;
    count += table[x - low]++ == 0;
  }
  return count;
}
