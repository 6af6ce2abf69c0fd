// A plan's sets as sorted lists of the graph's vertices. matching/bits.cuh has the same members.
#pragma once
#include "engine/cursor.cuh"
#include "sets/sets.cuh"

// How many candidates of the last loop are handled together. Scratch has room for either.
constexpr int BATCH = WARP_SIZE > 1 ? WARP_SIZE : 256;

DEVICE Sieve sieve_of(const Rule& rule) { return {rule.m_cache, rule.m_minus}; }

struct ListSpace {
  static constexpr int FIRST_SLOT = 1;  // That `enter` leaves to compute.
  const Args& args;
  Cursor& cursor;
  const Graph graph;
  const Own<i32> tr, rows;
  SetCache cache;

  DEVICE ListSpace(const Args& args, Cursor& cursor)
      : args(args),
        cursor(cursor),
        graph(args),
        tr(args.tr),
        rows(args.rows),
        cache(SpanTable{args.slots.mine()}, args.marks) {
    if (!cursor.launch.is_first || !args.has_table) return;
    const Rule& keys = args.rules[args.table_slot];
    u32* table = args.table.mine();
    for_lanes(keys.high - keys.low, [=](int i) { table[i] = 0; });
    cache.assign(args.table_slot, {args.table_keys.mine(), 0});
    store_uniform(*args.table_owner.mine(), TableOwner{-1, 0});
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

  // Slot 0 is the root's neighbours, as far as the plan has a use for them.
  DEVICE Span enter(i32 root) {
    release(0);
    store_uniform(tr[0], root);
    const Span neighbors = within(graph[root], range(0));
    cache.assign(0, neighbors);
    return neighbors;
  }

  // Computes a slot, given the newest spine vertex, and returns its size; -1 if interrupted.
  SEPARATE int compute(int slot, i32 newest) {
    if (cursor.has_finished(task_of(slot))) return size(slot);
    if (args.has_table && slot == args.table_slot) return fill_table();
    const Rule& rule = args.rules[slot];
    const Span set =
        within(rule.m_adj ? graph[newest] : cache.sets[lowest_bit(rule.m_cache)], range(slot));
    if (rule.row < 0 || set.size < rule.least) {
      cache.assign(slot, set);
      return set.size;
    }
    if (!cursor.has_room(args.rows, cache.room_to_sift(set, sieve_beside_source(rule)))) return -1;
    // Each slice looks up what it needs, which leaves a GPU's registers to the sifting.
    int count = cursor.is_resuming() ? size(slot) : 0;
    auto out = [&] { return rows.row(args.rules[slot].row); };
    cursor.in_slices(task_of(slot), set.size, 1, [&](int first, int end) {
      const Span part{set.items + first, end - first};
      const Sieve sieve = sieve_beside_source(args.rules[slot]);
      cursor.steps += cache.room_to_sift(part, sieve);
      count += cache.sift(part, sieve, out() + count);
    });
    cache.assign(slot, {out(), count});
    return cursor.is_interrupted() ? -1 : count;
  }

  // How many of these candidates of the last loop can be summed in about a slice of work.
  DEVICE int brief_batch(Span candidates) const {
    if (!HAS_WATCHDOG || !args.has_hubs) return candidates.size;
    const int degree = warp_max(lane() < candidates.size ? graph.degree(candidates[lane()]) : 0);
    return greater(1, lesser(candidates.size, cursor.launch.slice / greater(degree, 1)));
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
  // A set's source is the newest vertex's list, or else the first set that it lies inside.
  static DEVICE Sieve sieve_beside_source(const Rule& rule) {
    return {rule.m_adj ? rule.m_cache : rule.m_cache & (rule.m_cache - 1), rule.m_minus};
  }

  // Task 0 is the local graph.
  static DEVICE int task_of(int slot) { return slot + 1; }

  // table[x] = |N(x) & B|. The slot lists the keys in the order of first touch, which is the same
  // on every target because the lists are taken in turn and a list has no repeats.
  SEPARATE int fill_table() {
    const Rule& rule = args.rules[args.table_slot];
    u32* const table = args.table.mine();
    i32* const keys = args.table_keys.mine();
    TableOwner& owner = *args.table_owner.mine();
    int count = size(args.table_slot);
    const bool is_roots = cursor.len == 1;
    if (is_roots && owner.root == tr[0]) return cursor.credit(owner.steps), count;
    if (!cursor.is_resuming()) {
      for_lanes(count, [=, low = rule.low](int i) { table[keys[i] - low] = 0; });
      store_uniform(owner, TableOwner{-1, 0});
      count = 0;
    }
    const Span through = cache.sets[lowest_bit(rule.m_cache)];
    const Range bounds = range(args.table_slot);
    // Lists are mostly short, and ascend in length within a label.
    const int longest = HAS_WATCHDOG && through.size ? graph.degree(through[through.size - 1]) : 0;
    u32 steps = owner.steps;
    const bool is_whole = cursor.in_slices(
        task_of(args.table_slot), through.size, longest + 2, [&](int first, int end) {
          const i64 work = count_all_into(
              table + (bounds.low - rule.low), bounds, end - first,
              [&](int i) { return graph[through[first + i]]; }, keys, count);
          cursor.steps += work, steps += work;
        });
    cache.assign(args.table_slot, {keys, count});
    store_uniform(owner, TableOwner{is_whole && is_roots ? tr[0] : -1, steps});
    return is_whole ? count : -1;
  }
};
