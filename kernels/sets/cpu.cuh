// The set operations of sets/sets.cuh for one thread, which can afford arrays with an item per
// vertex. sets/gpu.cuh states the contract of each member.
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

static SEPARATE int intersect(Span a, Span b, i32* out) {
  const bool apart = a.items + a.size <= out || out + b.size <= a.items;
  if (apart && a.size > b.size * SEARCH_RATIO) return merge_filter<true>(b, a, out);
  return merge_filter<true>(a, b, out);
}

static SEPARATE int subtract(Span a, Span b, i32* out) { return merge_filter<false>(a, b, out); }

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

template <class ListOf, class Body>
DEVICE void for_each_list(int count, ListOf list_of, Body body) {
  for (int i = 0; i < count; ++i) {
    if (const Span list = list_of(i); list.size) body(list);
  }
}

// A loop over scattered lists asks for each one so many turns early.
constexpr int AHEAD = 4;

DEVICE void prefetch(Span list) {
  __builtin_prefetch(list.items);
  __builtin_prefetch(list.items + 16);
  asm volatile("");  // Else g++ finds that a loop of these has no effect, and drops it.
}

// Calls body(table[x], x) for the list's items.
template <class T, class Body>
DEVICE void look_up(Span list, const T* table, Body body) {
  auto entry = [=](i32 x) { return load_scalar(table + u32(x)); };
  const i32 *item = list.items, *const end = item + list.size;
  for (; end - item >= 4; item += 4) {
    const i32 a = item[0], b = item[1], c = item[2], d = item[3];
    body(entry(a), a), body(entry(b), b), body(entry(c), c), body(entry(d), d);
  }
  for (; item < end; ++item) body(entry(*item), *item);
}

// With vectors, a list this short stays in registers, which beats looking its items up.
constexpr int SHORT_LIST = Block::SIZE > 1 ? Block::SIZE : 0;

// Bit i says that item i of a list of at most SHORT_LIST is in `other`. Reading the last item again
// to fill a round costs less than mispredicting where a short loop ends.
DEVICE u32 marks_in(Span short_list, Span other) {
  constexpr int ROUND = 8;
  const u32 mask = Block::first(short_list.size);
  const Block block = Block::load(short_list.items, mask);
  u32 found = 0;
  for (int first = 0; first < other.size; first += ROUND) {
#pragma GCC unroll 8
    for (int j = 0; j < ROUND; ++j) {
      found |= block.equals(Block::all(other[lesser(first + j, other.size - 1)]));
    }
  }
  return found & mask;
}

DEVICE int count_in_short(Span short_list, Span other) {
  return count_bits(marks_in(short_list, other));
}

struct VertexIndex {
  u32* slots;  // For each vertex its position + 1, or 0.

  DEVICE explicit VertexIndex(const PerWarp<u32>& dense) : slots(dense.mine()) {}
  DEVICE void add(const i32* items, int first, int end) {
    for (int i = first; i < end; ++i) slots[items[i]] = i + 1;
  }
  DEVICE void remove(const i32* items, int first, int end) {
    for (int i = first; i < end; ++i) slots[items[i]] = 0;
  }
  template <class Indexed>
  DEVICE int find(Indexed, i32 x) const {
    return load_scalar(slots + u32(x)) - 1;
  }

  static DEVICE void clear_rows(u64*, i64) {}

  template <class ListOf>
  SEPARATE i64 fill_rows(Span members, int first, int end, ListOf list_of, u64* rows, int words,
                         bool mirrored) {
    const bool is_short = members.size <= SHORT_LIST;
    if (!is_short) add(members.items, 0, members.size);
    // A byte for each slot. Stores to it do not wait for each other, as those to one word would.
    alignas(64) u8 flags[64 * (FLAGGED_WORDS + 1)];
    __builtin_memset(flags, 0, 64 * (lesser(words, FLAGGED_WORDS) + 1));
    i64 work = 0;
    for (int i = first; i < lesser(end, first + AHEAD); ++i) prefetch(list_of(i));
    for (int i = first; i < end; ++i) {
      if (i + AHEAD < end) prefetch(list_of(i + AHEAD));
      const Span list = list_of(i);
      u64* row = rows + i64{i} * words;
      if (list.size > members.size * SEARCH_RATIO) {
        search_row(members, list, row, words);
      } else if (is_short) {
        *row = marks_in(members, list);
      } else if (members.size < 64) {
        u64 bits = 0;
        look_up(list, slots, [&](u32 slot, i32) { bits |= 1ull << slot % 64; });
        *row = bits >> 1;
      } else if (words <= FLAGGED_WORDS) {
        look_up(list, slots, [&](u32 slot, i32) { flags[63 + slot] = 0x80; });
        for (int w = 0; w < words; ++w) {
          row[w] = word_of_flags(flags + 64 * (w + 1));
          __builtin_memset(flags + 64 * (w + 1), 0, 64);
        }
      } else {
        for (int w = 0; w < words; ++w) row[w] = 0;
        look_up(list, slots, [&](u32 slot, i32) {
          if (slot) row[(slot - 1) / 64] |= 1ull << (slot - 1) % 64;
        });
      }
      work += 8 + lesser<i64>(list.size, members.size * SEARCH_RATIO);
    }
    if (!is_short) remove(members.items, 0, members.size);
    if (mirrored && first < members.size && end >= members.size) mirror(rows, members.size, words);
    return work;
  }

 private:
  static constexpr int FLAGGED_WORDS = 8;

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

  SEPARATE void discount(Span list, Range range, Sieve sieve, u32* __restrict counts) {
    const u32 care = sieve.inside | sieve.outside, want = sieve.inside;
    if (!mark(sieve, list.size)) {
      for (int i = 0; i < list.size; ++i) {
        counts[i] -= range.holds(list[i]) && search_passes(sets, sieve, list[i]);
      }
    } else if (care) {
      look_up(list, marks,
              [&](u32 bits, i32 x) { *counts++ -= range.holds(x) & ((bits & care) == want); });
    } else {
      for (int i = 0; i < list.size; ++i) counts[i] -= range.holds(list[i]);
    }
  }

  DEVICE int room_to_sift(Span list, Sieve) const { return list.size; }

  SEPARATE int sift(Span list, Sieve sieve, i32* out) {
    if (!dwarfs(list, sieve) && mark(sieve, list.size)) {
      int size = 0;
      const u32 care = sieve.inside | sieve.outside, want = sieve.inside;
      look_up(list, marks, [&](u32 bits, i32 x) {
        out[size] = x;
        size += (bits & care) == want;
      });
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
  SEPARATE i64 count_each(int count, ListOf list_of, Sieve sieve, u32* counts) {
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
          found = count_marked(list, sieve);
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

  SEPARATE void toggle(int slot) {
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

  DEVICE u32 count_marked(Span list, Sieve sieve) const {
    const u32 care = sieve.inside | sieve.outside, want = sieve.inside;
    u64 found = 0;
    if (!sieve.outside && !(want & (want - 1))) {
      look_up(list, marks, [&](u32 bits, i32) { found += bits & want; });
      return found >> lowest_bit(want);
    }
    look_up(list, marks, [&](u32 bits, i32) { found += (bits & care) == want; });
    return found;
  }
};

DEVICE int count_into(u32* table, i32 low, Span list, i32 high, i32* keys, int& count) {
  i32* key = keys + count;
  int i = 0;
  for (i32 x; i < list.size && (x = list[i]) < high; ++i) {
    const u32 before = table[x - low]++;
    *key = x;
    key += before == 0;
  }
  count = static_cast<int>(key - keys);
  return i;
}

template <class ListOf>
DEVICE i64 count_all_into(u32* table, Range range, int lists, ListOf list_of, i32* keys,
                          int& count) {
  i64 work = 0;
  for (int i = 0; i < lists; ++i) {
    Span list = list_of(i);
    if (list.size && list[0] < range.low) list = list.from(rank_in(list, range.low));
    work += 8 + count_into(table, range.low, list, range.high, keys, count);
  }
  return work;
}
