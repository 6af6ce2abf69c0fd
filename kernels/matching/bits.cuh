// A plan's sets as bitsets over the root's neighbours, for a root adjacent to all other vertices.
// Vertices here are positions among those neighbours, so every set keeps its order, and a job
// means the same as in matching/lists.cuh, which takes the roots that are too large.
#pragma once
#include "engine/local_build.cuh"
#include "matching/lists.cuh"

struct BitSpace {
  static constexpr int FIRST_SLOT = 0;
  const Args& args;
  Cursor& cursor;
  LocalGraph local;
  const Own<i32> tr;  // tr[0] is the number of neighbours below the root.

  DEVICE BitSpace(const Args& args, Cursor& cursor)
      : args(args),
        cursor(cursor),
        local(cursor.launch, args),
        tr(args.local_tr),
        bits(args.bits),
        sizes(args.sizes),
        ranges(args.ranges),
        slots(args.slots) {}

  DEVICE bool has_room_for(Span set) const {
    return args.is_local && set.size <= args.local_capacity;
  }

  // Builds the local graph and turns each rule's constant bounds into positions. False if
  // interrupted.
  SEPARATE bool enter(i32 root, Span set) {
    const Graph graph(args);
    auto list_of = [=](int i) { return graph.later(set[i]); };
    if (!build_local_graph(cursor, local, root, set, set.size, list_of, true)) return false;
    warp_sync();
    for_lanes(args.rule_count, [&](int i) {
      const Span inside = within(set, {args.rules[i].low, args.rules[i].high});
      ranges[2 * i] = static_cast<int>(inside.items - set.items);
      ranges[2 * i + 1] = ranges[2 * i] + inside.size;
    });
    store_uniform(tr[0], rank_in(set, root));
    return true;
  }

  DEVICE i32 vertex(i32 x) const { return SpanTable{slots}[0][x]; }
  DEVICE int brief_batch(Span candidates) const { return candidates.size; }
  DEVICE int size(int slot) const { return sizes[slot]; }
  DEVICE i32 member(int slot, int position) const { return nth_member(set(slot), position); }
  DEVICE Span members(int slot, int first, int count, i32* out) const {
    list_members(set(slot), first, count, out);
    return {out, count};
  }

  DEVICE Range range(int rule_index) const {
    const Rule& rule = args.rules[rule_index];
    const u32 fixed = (1u << args.last) - 1;
    Range range{ranges[2 * rule_index], ranges[2 * rule_index + 1]};
    for (u32 rest = rule.above & fixed; rest; rest &= rest - 1) {
      range.low = greater(range.low, tr[lowest_bit(rest)] + !(rest & 1));
    }
    for (u32 rest = rule.below & fixed; rest; rest &= rest - 1) {
      range.high = lesser(range.high, tr[lowest_bit(rest)]);
    }
    return range;
  }

  DEVICE void release(int) {}

  DEVICE int compute(int slot, i32 newest) {
    const Rule& rule = args.rules[slot];
    const u64* row = rule.m_adj > 1 ? local.row(newest, local.words()) : nullptr;
    const int count = combine(set(slot), slot, row);
    store_uniform(sizes[slot], count);
    return count;
  }

  DEVICE bool passes(const Rule& rule, i32 x) const { return sifted(rule, x / 64) >> x % 64 & 1; }

  DEVICE void discount(int rule_index, Span batch, u32* counts) const {
    const Range bounds = range(rule_index);
    for_lanes(batch.size, [&](int j) {
      counts[j] -= bounds.holds(batch[j]) & passes(args.rules[rule_index], batch[j]);
    });
  }

  // Plans with a local graph have no table.
  DEVICE auto table_reader() const {
    return [](i32) { return 0u; };
  }

  DEVICE void count_each(int rule_index, Span batch, u32* counts) {
    const Rule& rule = args.rules[rule_index];
    u64* source = set(rule.m_cache ? lowest_bit(rule.m_cache) : 0);
    if (rule.is_bounded || rule.m_minus || rule.m_cache & (rule.m_cache - 1)) {
      combine(source = set(args.loops[args.last].end_slot), rule_index, nullptr);
    }
    const bool above = rule.above >> args.last, below = rule.below >> args.last;
    cursor.steps += batch.size * local.words();
    with_width(local.words(), [&](auto words) {
      if (rule.m_adj && !above && !below) {
        for_lanes(batch.size, [&](int j) {
          counts[j] = count_common(source, local.row(batch[j], words), words);
        });
        return;
      }
      for_lanes(batch.size, [&](int j) {
        const u64* row = local.row(batch[j], words);
        int count = 0;
        for (int w = 0; w < words; ++w) {
          u64 word = source[w] & (rule.m_adj ? row[w] : rule.m_anti ? ~row[w] : ~0ull);
          if (above) word &= ~bits_below(batch[j] + 1, w);
          if (below) word &= bits_below(batch[j], w);
          count += count_bits(word);
        }
        counts[j] = count;
      });
    });
  }

 private:
  const Own<u64> bits;  // One set for each slot, and a spare.
  const Own<i32> sizes, ranges;
  const Own<i64> slots;  // Of the lists. The first is the root's neighbours.

  DEVICE u64* set(int slot) const { return bits + slot * local.words(); }

  // Per lane: word w of what passes the rule's sieve.
  DEVICE u64 sifted(const Rule& rule, int w) const {
    u64 word = ~0ull;
    for (u64 rest = rule.m_cache; rest; rest &= rest - 1) word &= set(lowest_bit(rest))[w];
    for (u64 rest = rule.m_minus; rest; rest &= rest - 1) word &= ~set(lowest_bit(rest))[w];
    return word;
  }

  DEVICE int combine(u64* out, int rule_index, const u64* row) {
    const Rule& rule = args.rules[rule_index];
    const int words = local.words();
    cursor.steps += words;
    const bool is_plain = rule.m_cache && !rule.m_minus && !(rule.m_cache & (rule.m_cache - 1));
    const u64* source = is_plain ? set(lowest_bit(rule.m_cache)) : nullptr;
    if (is_plain && row && !rule.is_bounded) {
      return assign_bits(out, words, [=](int w) { return source[w] & row[w]; });
    }
    const Range bounds = range(rule_index);
    const int first = u32(bounds.low) / 64, last = u32(bounds.high) / 64;
    const u64 from_low = ~0ull << u32(bounds.low) % 64,
              to_high = (1ull << u32(bounds.high) % 64) - 1;
    return assign_bits(out, words, [&](int w) {
      const u64 inside =
          (w == first ? from_low : -u64(w > first)) & (w == last ? to_high : -u64(w < last));
      return (is_plain ? source[w] : sifted(rule, w)) & inside & (row ? row[w] : ~0ull);
    });
  }
};
