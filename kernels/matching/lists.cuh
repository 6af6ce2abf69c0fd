// A plan's sets as sorted lists of the graph's vertices. matching/bits.cuh has the same members.
#pragma once
#include "engine/cursor.cuh"
#include "sets/sets.cuh"

// How many candidates of the last loop are handled together. Scratch has room for either.
constexpr int BATCH = WARP_SIZE > 1 ? WARP_SIZE : 256;

DEVICE Sieve sieve_of(const Rule& rule) { return {rule.m_cache, rule.m_minus}; }

struct ListSpace {
  const Args& args;
  Cursor& cursor;
  const Graph graph;
  i32* const tr;
  SetCache cache;

  DEVICE ListSpace(const Args& args, Cursor& cursor)
      : args(args),
        cursor(cursor),
        graph(args),
        tr(args.tr.mine()),
        cache(SpanTable{args.slots.mine()}, args.marks) {
    if (!cursor.launch.is_first || args.table_slot < 0) return;
    const Rule& keys = args.rules[args.table_slot];
    u32* table = args.table.mine();
    for_lanes(keys.high - keys.low, [=](int i) { table[i] = 0; });
    cache.assign(args.table_slot, {args.table_keys.mine(), 0});
  }

  DEVICE i32 vertex(i32 x) const { return x; }
  DEVICE int size(int slot) const { return cache.sets[slot].size; }
  DEVICE i32 member(int slot, int position) const { return cache.sets[slot][position]; }
  DEVICE Span members(int slot, int first, int count, i32*) const {
    return {cache.sets[slot].items + first, count};
  }

  // A rule's bounds, but for those set by the last loop's vertex.
  DEVICE Range range(int rule_index) const {
    const Rule& rule = args.rules[rule_index];
    const u32 fixed = (1u << args.last) - 1;
    Range range{rule.low, rule.high};
    for (u32 rest = rule.above & fixed; rest; rest &= rest - 1) {
      range.low = greater(range.low, tr[lowest_bit(rest)] + 1);
    }
    for (u32 rest = rule.below & fixed; rest; rest &= rest - 1) {
      range.high = lesser(range.high, tr[lowest_bit(rest)]);
    }
    return range;
  }

  // The slots from `first` on are about to be computed anew.
  DEVICE void release(int first) { cache.release(first < 64 ? ~0ull << first : 0); }

  // Computes a slot, given the newest spine vertex, and returns its size.
  SEPARATE int compute(int slot, i32 newest) {
    if (slot == args.table_slot) return fill_table();
    const Rule& rule = args.rules[slot];
    Sieve sieve = sieve_of(rule);
    Span set = rule.m_adj ? graph[newest] : cache.sets[lowest_bit(sieve.inside)];
    if (!rule.m_adj) sieve.inside &= sieve.inside - 1;
    set = within(set, range(slot));
    if (rule.row >= 0 && set.size >= rule.least) {
      cursor.steps += set.size;
      i32* out = args.rows.rows()[rule.row];
      set = {out, cache.sift(set, sieve, out)};
    }
    cache.assign(slot, set);
    return set.size;
  }

  DEVICE bool passes(const Rule& rule, i32 x) { return cache.passes(sieve_of(rule), x); }

  // Takes one from counts[j] for each batch[j] that is in the rule's set.
  DEVICE void discount(int rule_index, Span batch, u32* counts) {
    cache.discount(batch, range(rule_index), sieve_of(args.rules[rule_index]), counts);
  }

  // Per lane.
  DEVICE auto table_reader() const {
    const u32* table = args.table.mine();
    const i32 low = args.rules[args.table_slot].low;
    return [=](i32 x) { return load_scalar(table + (x - low)); };
  }

  // sizes[j] = the size of the rule's set with batch[j] as the last vertex.
  SEPARATE void count_each(int rule_index, Span batch, u32* sizes) {
    const Rule& rule = args.rules[rule_index];
    const Range fixed = range(rule_index);
    const bool above = rule.above >> args.last, below = rule.below >> args.last;
    auto range_of = [=](int j) {
      return Range{above ? greater(fixed.low, batch[j] + 1) : fixed.low,
                   below ? lesser(fixed.high, batch[j]) : fixed.high};
    };
    const bool is_bounded = above || below || fixed.low > 0 || fixed.high < args.vertices;
    auto list_of = [=, graph = graph](int j) {
      return is_bounded ? within(graph[batch[j]], range_of(j)) : graph[batch[j]];
    };
    if (!(rule.m_cache | rule.m_minus)) {
      for_lanes(batch.size, [&](int j) { sizes[j] = list_of(j).size; });
    } else if (rule.m_adj | rule.m_anti) {
      cursor.steps += cache.count_each(batch.size, list_of, sieve_of(rule), sizes);
    }
    if (rule.m_adj) return;
    const Span source = cache.sets[lowest_bit(rule.m_cache)];
    for_lanes(batch.size, [&](int j) {
      sizes[j] = within(source, range_of(j)).size - (rule.m_anti ? sizes[j] : 0);
    });
  }

 private:
  // table[x] = |N(x) & B|. The slot lists the keys in the order of first touch, which is the same
  // on every target because the lists are taken in turn and a list has no repeats.
  SEPARATE int fill_table() {
    const Rule& rule = args.rules[args.table_slot];
    u32* const table = args.table.mine();
    i32* const keys = args.table_keys.mine();
    const i32 low = rule.low;
    warp_sync();
    for_lanes(size(args.table_slot), [=](int i) { table[keys[i] - low] = 0; });
    warp_sync();
    const Span through = cache.sets[lowest_bit(rule.m_cache)];
    const Range bounds = range(args.table_slot);
    int count = 0;
    cursor.steps += i64{8} * through.size;
    for_each_list(
        through.size,
        [&](int i) {
          Span list = graph[through[i]];
          if (list.size && list[0] < bounds.low) list = list.from(rank_in(list, bounds.low));
          return Span{list.items, list.size && list[0] < bounds.high ? list.size : 0};
        },
        [&](Span list) { cursor.steps += count_into(table, low, list, bounds.high, keys, count); });
    cache.assign(args.table_slot, {keys, count});
    return count;
  }
};
