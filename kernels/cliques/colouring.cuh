// Bounds on the largest clique among some vertices of a local graph.
#pragma once
#include "sets/local_graph.cuh"

// A clique has at most one vertex of each colour. So with `colours` colours given out, any clique
// that is larger holds one of the vertices that are left.
template <class Words>
struct Colouring {
  const LocalGraph& local;
  const Words words;
  u64* const classes;  // The vertices of each colour.
  int colours;

  // Colours greedily from the last vertex down, which is from the densest core outwards. Returns
  // how many vertices stay in `left`. Each lane keeps to its own words, so there is no barrier.
  DEVICE int colour(u64* left, int count) const {
    for (int c = 0; c < colours && count; ++c) {
      u64* const members = class_of(c);
      for_lanes(words, [&](int w) { members[w] = left[w]; });
      for (int w = words - 1; w >= 0; --w) {
        const bool is_mine = w % WARP_SIZE == lane();
        u64 taken = 0;
        for (u64 open = warp_shuffle(is_mine ? members[w] : 0, w % WARP_SIZE); open;) {
          const int bit = highest_bit(open);
          const u64* row = local.row(64 * w + bit, words);
          taken |= 1ull << bit;
          open &= ~(row[w] | taken);
          for_lanes(w, [&](int lower) { members[lower] &= ~row[lower]; });
        }
        if (is_mine) members[w] = taken, left[w] &= ~taken;
        count -= count_bits(taken);
      }
    }
    warp_sync();
    return count;
  }

  // Whether two colours and the vertex hold no triangle, so that all three count as two colours
  // (San Segundo, Nikolaev and Batsyn's infra-chromatic bound). Those two are then used up.
  DEVICE bool absorbs(int vertex) {
    const u64* row = local.row(vertex, words);
    auto has_one_neighbour = [&](int c) { return count_common(class_of(c), row, words) == 1; };
    for (int c = -1; (c = first_colour(c + 1, has_one_neighbour)) < colours;) {
      int w = 0;
      while (!(class_of(c)[w] & row[w])) ++w;
      const u64* forced = local.row(64 * w + lowest_bit(class_of(c)[w] & row[w]), words);
      const int other = first_colour(0, [&](int d) {
        u64 common = 0;
        ROLLED for (int x = 0; x < words; ++x) common |= class_of(d)[x] & row[x] & forced[x];
        return !common && d != c;
      });
      if (other < colours) {
        use_up(greater(c, other));
        use_up(lesser(c, other));
        return true;
      }
    }
    return false;
  }

 private:
  DEVICE u64* class_of(int c) const { return classes + i64{c} * words; }

  // The first colour from `first` on that passes a test made per lane, or `colours`.
  template <class Test>
  DEVICE int first_colour(int first, Test test) const {
    for (; first < colours; first += WARP_SIZE) {
      const u32 votes = warp_ballot(first + lane() < colours && test(first + lane()));
      if (votes) return first + lowest_bit(votes);
    }
    return colours;
  }

  DEVICE void use_up(int c) {
    const u64* last = class_of(--colours);
    assign_bits(class_of(c), words, [&](int w) { return last[w]; });
  }
};
