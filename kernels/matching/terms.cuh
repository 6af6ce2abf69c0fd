// Summing a plan's terms over a batch of the last loop's candidates, a column for each factor.
// Lane l keeps to the entries l, l + WARP_SIZE, ... of every column, so columns need no barrier.
#pragma once
#include "matching/lists.cuh"
#include "engine/tally.cuh"

// Fills each factor's column with its set's size, less the spine vertices in the set.
template <class Space>
DEVICE void fill_columns(const Args& args, Space& space, Span batch) {
  const auto columns = args.columns.rows();
  for (int f = 0; f < args.factor_count; ++f) {
    const Factor factor = args.factors[f];
    u32* __restrict column = columns[f];
    if (factor.rule >= 0) {
      space.count_each(factor.rule, batch, column);
      if (factor.inside) for_lanes(batch.size, [=](int j) { column[j] -= factor.inside; });
    } else if (args.has_table && factor.key == args.last) {
      const auto table = space.table_reader();
      for_lanes(batch.size, [=](int j) { column[j] = table(batch[j]) - factor.inside; });
    } else {
      const u32 size = !args.has_table || factor.key < 0
                           ? space.size(factor.slot)
                           : space.table_reader()(space.tr[factor.key]);
      for_lanes(batch.size, [=](int j) { column[j] = size - factor.inside; });
    }
  }
  for (int o = 0; o < args.overlap_count; ++o) {
    const Overlap overlap = args.overlaps[o];
    if (overlap.own_rule >= 0) {
      const i32 v = space.tr[overlap.position];
      if (!space.range(overlap.own_rule).holds(v)) continue;
      if (!space.passes(args.rules[overlap.own_rule], v)) continue;
    }
    u32* __restrict column = columns[overlap.factor];
    if (overlap.last_rule < 0) {
      for_lanes(batch.size, [=](int j) { --column[j]; });
    } else {
      space.discount(overlap.last_rule, batch, column);
    }
  }
}

// For a product that may pass 64 bits. Each lane multiplies in its own 32-bit limbs.
SEPARATE void add_wide_term(const Args& args, const Tallies& tallies, int index, int count) {
  const TermSpan term = args.terms[index];
  const auto columns = args.columns.rows();
  u32* limbs = args.limbs.mine() + lane();
  for_lanes(count, [&](int j) {
    int used = 1;
    limbs[0] = 1;
    for (int m = term.first; m < term.end && (used > 1 || limbs[0]); ++m) {
      const u64 value = columns[args.multipliers[m].factor][j] - args.multipliers[m].less;
      u64 carry = 0;
      for (int i = 0; i < used; ++i, carry >>= 32) {
        carry += limbs[i * WARP_SIZE] * value;
        limbs[i * WARP_SIZE] = static_cast<u32>(carry);
      }
      if (carry) limbs[used++ * WARP_SIZE] = static_cast<u32>(carry);
    }
    for (int i = 0; i < used; ++i) tallies.add_at_limb(index, limbs[i * WARP_SIZE], i);
  });
}

// A falling factorial meets a zero before any multiplier wraps below it.
SEPARATE void add_terms(const Args& args, const Tallies& tallies, int count) {
  const auto columns = args.columns.rows();
  for (int t = 0; t < args.term_count; ++t) {
    const TermSpan term = args.terms[t];
    if (term.first == term.end) {
      tallies.add_uniform(t, count);
      continue;
    }
    if (term.is_wide) {
      add_wide_term(args, tallies, t, count);
      continue;
    }
    auto multiplier = [&](int m) {
      const u32* column = columns[args.multipliers[m].factor];
      const u32 less = args.multipliers[m].less;
      return [=](int j) { return u64{column[j] - less}; };
    };
    const auto first = multiplier(term.first);
    u64 sum = 0;
    if (term.end - term.first == 1) {
      for_lanes(count, [&](int j) { sum += first(j); });
    } else if (const auto second = multiplier(term.first + 1); term.end - term.first == 2) {
      for_lanes(count, [&](int j) { sum += first(j) * second(j); });
    } else {
      for_lanes(count, [&](int j) {
        u64 product = first(j) * second(j);
        for (int m = term.first + 2; m < term.end; ++m) product *= multiplier(m)(j);
        sum += product;
      });
    }
    tallies.add_uniform(t, warp_sum(sum));
  }
}
