// Counts the ways to give distinct vertices to *leaves*: pattern vertices whose ties are all to
// matched ones, so that only their lists' overlaps bind them.
//
// Twins are a class with one list. A state says how many leaves of each class have a vertex, as a
// field of bits for each class. The vertices that several classes want lie in a *pile* for each
// set of classes, and are dealt out pile by pile, over all states at once. The other leaves then
// choose among their class's own vertices, which is a falling factorial.
#pragma once
#include "queries/number.cuh"
#include "queries/partial.cuh"

struct Leaves {
  Partial& partial;
  const int level;
  const u64 leaves;
  u64 classes = 0;  // The first leaf of each.
  int state_bits = 0;

  DEVICE Leaves(Partial& partial, int level, u64 leaves)
      : partial(partial), level(level), leaves(leaves) {
    for (u64 rest = leaves; rest; rest &= ~partial.args.vertices[lowest_bit(rest)].twins) {
      classes |= rest & -rest;
      state_bits += bits_for(class_size(lowest_bit(rest)));
    }
  }

  DEVICE bool fit() const {
    return !has_several(classes) || count_bits(leaves) == 2 ||
           state_bits <= partial.args.state_bits;
  }

  SEPARATE void count(Number result) {
    each(classes, [&](int u) { partial.settle(level, u); });
    if (!has_several(classes)) return count_twins(result);
    if (count_bits(leaves) == 2) return count_pair(result);

    int bits = 0, shift = 0;
    warp_sync();
    each(classes, [&](int u) {
      const int size = class_size(u);
      if (lane() == 0) field(u) = LeafClass{shift, (1 << bits_for(size)) - 1, size, 0};
      bits += size * bits_for(choices(u).size | 1), shift += bits_for(size);
    });
    width = (bits + bits_for(count_bits(leaves))) / 32 + 1;  // A count is divided last.
    const int pile_count = 1 << count_bits(classes);
    for_lanes(width << state_bits, [&](int i) { ways(0)[i] = i == 0; });
    for_lanes(pile_count, [&](int i) { piles()[i] = 0; });
    warp_sync();
    each(classes, [&](int u) { sort_list(u); });
    for (int pile = 0; pile < pile_count; ++pile) {
      if (const u32 vertices = piles()[pile]) deal(pile, vertices);
    }
    sum_states(result);
  }

 private:
  int width = 0;  // Limbs of each state's count.

  static DEVICE int bits_for(int count) { return highest_bit(u32(count)) + 1; }
  DEVICE int class_size(int u) const { return count_bits(partial.args.vertices[u].twins & leaves); }
  DEVICE const Choices& choices(int u) const { return partial.row(level)[u]; }
  DEVICE LeafClass& field(int u) const { return partial.args.leaf_classes.mine()[u]; }
  DEVICE int rank(int u) const { return count_bits(classes & (only(u) - 1)); }
  DEVICE u32* piles() const { return partial.args.leaf_piles.mine(); }

  // Table 0 has the sums. The others take turns with the ways to deal so many of a pile.
  DEVICE u32* ways(int table) const { return partial.args.leaf_ways.rows()[table]; }

  DEVICE void count_twins(Number result) const {
    const int count = free_count(choices(lowest_bit(leaves))), size = count_bits(leaves);
    result.set(u64(count < size ? 0 : count));
    for (int i = 1; i < size && count >= size; ++i) result.multiply(u32(count - i));
  }

  DEVICE void count_pair(Number result) const {
    const int u = lowest_bit(leaves), w = highest_bit(leaves);
    const u64 pairs = u64(free_count(choices(u))) * free_count(choices(w));
    result.set(pairs - partial.count_shared(level, u, w));
  }

  // Counts the class's own vertices, and in the piles those that no earlier class has.
  DEVICE void sort_list(int u) const {
    const Span list = partial.list(choices(u));
    const u64 others = choices(u).rivals & classes;
    int own = 0;
    for (int base = 0; base < list.size; base += WARP_SIZE) {
      const i32 x = list[lesser(base + lane(), list.size - 1)];
      const bool is_free = base + lane() < list.size && !partial.is_image(choices(u).taken, x);
      u32 pile = 0;
      each(others, [&](int w) { pile |= u32(find_many(partial.list(choices(w)), x)) << rank(w); });
      own += count_bits(warp_ballot(is_free && !pile));
      if (is_free && pile && lowest_bit(pile) > rank(u))
        lanes_add(piles() + (pile | 1 << rank(u)), 1u);
    }
    partial.steps += i64{4} * list.size * count_bits(others);
    store_uniform(field(u).own, own);
  }

  // Adds the ways in which 1, 2, ... vertices of a pile go to leaves that have none yet.
  DEVICE void deal(u32 pile, u32 vertices) const {
    const u64 wanted_by = which(classes, [&](int w) { return pile >> rank(w) & 1; });
    u32 takers = 0;
    each(wanted_by, [&](int w) { takers += field(w).size; });
    for (u32 dealt = 1; dealt <= lesser(vertices, takers); ++dealt) {
      const u32* before = ways(dealt == 1 ? 0 : 1 + dealt % 2);
      u32* after = ways(2 - dealt % 2);
      for_lanes(1 << state_bits, [&](int state) {
        if (!deal_one(wanted_by, state, before, after)) return;
        Number::scale(after + state * width, width, vertices - dealt + 1);
        if (dealt > 1) Number::divide(after + state * width, width, dealt);
      });
      warp_sync();
      for_lanes(1 << state_bits, [&](int state) {
        u64 carry = 0;
        for (int i = state * width; i < (state + 1) * width; ++i, carry >>= 32) {
          ways(0)[i] = u32(carry += u64{ways(0)[i]} + after[i]);
        }
      });
      warp_sync();
      partial.steps += 3 * width << state_bits;
    }
  }

  // Per lane: the ways to reach a state by serving one more leaf. Returns whether there are any.
  DEVICE bool deal_one(u64 wanted_by, int state, const u32* before, u32* after) const {
    u64 carry = 0;
    u32 any = 0;
    for (int i = state * width; i < (state + 1) * width; ++i, carry >>= 32) {
      each(wanted_by, [&](int w) {
        const LeafClass& of = field(w);
        const int served = state >> of.shift & of.mask;
        if (served && served <= of.size) {
          carry += u64{before[i - (width << of.shift)]} * (of.size - served + 1);
        }
      });
      any |= after[i] = u32(carry);
    }
    return any;
  }

  DEVICE void sum_states(Number result) const {
    u32* table = ways(0);
    for_lanes(1 << state_bits, [&](int state) {
      u32* limbs = table + state * width;
      each(Number::significant(limbs, width) ? classes : 0, [&](int w) {
        const LeafClass& of = field(w);
        for (int i = 0; i < of.size - (state >> of.shift & of.mask); ++i) {
          Number::scale(limbs, width, greater(of.own - i, 0));
        }
      });
    });
    warp_sync();
    u64 carry = 0;
    for (int i = 0; i < width; ++i, carry >>= 32) {
      u64 column = 0;
      for_lanes(1 << state_bits, [&](int state) { column += table[state * width + i]; });
      carry += warp_sum(column);
      if (lane() == 0) result.limbs()[i] = u32(carry);
    }
    Number::on_one_lane([&] { result.words[0] = Number::significant(result.limbs(), width); });
    partial.steps += count_bits(leaves) * width << state_bits;
  }
};
