// Sets of a local graph's vertices, as 64-bit words. `words` is an int or a Width<N>.
//
//   with_width(words, body)            calls body(words), as a Width where that is faster
//   for_members(bits, words, body)     calls body(member) per lane
//   collect(bits, words, out, test)    out = the members that pass `test`, called once, per lane
//   list_members(bits, first, count, out)   writes `count` members from rank `first`
#pragma once
#include "warp/warp.cuh"

template <int N>
struct Width {
  DEVICE constexpr operator int() const { return N; }
};

DEVICE int words_for(int bits) { return (bits + 63) / 64; }
DEVICE bool has_bit(const u64* bits, int i) { return bits[u32(i) / 64] >> u32(i) % 64 & 1; }

// Word w of the set of all numbers below `limit`.
DEVICE u64 bits_below(int limit, int w) {
  const int inside = limit - 64 * w;
  return inside >= 64 ? ~0ull : (1ull << greater(inside, 0)) - 1;
}

// Per lane: the size of an intersection.
template <class Words>
DEVICE int count_common(const u64* a, const u64* b, Words words) {
  int count = 0;
  for (int w = 0; w < words; ++w) count += count_bits(a[w] & b[w]);
  return count;
}

// Sets bits[w] = word_of(w), and returns the size of the set.
template <class Words, class WordOf>
DEVICE int assign_bits(u64* bits, Words words, WordOf word_of) {
  int count = 0;
  warp_sync();
  for (int w = lane(); w < words; w += WARP_SIZE) count += count_bits(bits[w] = word_of(w));
  warp_sync();
  return warp_sum(count);
}

// Per lane: the position of the bit that has `rank` set bits below it.
DEVICE int nth_bit(u64 word, int rank) {
  // Before Zen 3, AMD's PDEP is a loop in microcode.
#if (defined(DUMATO_AVX512) || defined(DUMATO_AVX2)) && !defined(__znver1__) && !defined(__znver2__)
  return lowest_bit(u64{__builtin_ia32_pdep_di(1ull << rank, word)});
#else
  int position = 0;
  for (int width = 32; width; width /= 2) {
    const int lower = count_bits(word >> position & ((1ull << width) - 1));
    const bool passes = rank >= lower;
    rank -= passes ? lower : 0;
    position += passes ? width : 0;
  }
  return position;
#endif
}

// Per lane: the member of that rank, which must exist.
DEVICE int nth_member(const u64* bits, int rank) {
  int w = 0;
  for (int inside; rank >= (inside = count_bits(bits[w])); ++w) rank -= inside;
  return 64 * w + nth_bit(bits[w], rank);
}

#ifdef DUMATO_CPU

template <class Body>
DEVICE void with_width(int words, Body body) {
  if (words == 1) {
    body(Width<1>{});
  } else if (words == 2) {
    body(Width<2>{});
  } else {
    body(words);
  }
}

template <class Words, class Body>
DEVICE void for_members(const u64* bits, Words words, Body body) {
  for (int w = 0; w < words; ++w) {
    for (u64 rest = bits[w]; rest; rest &= rest - 1) body(64 * w + lowest_bit(rest));
  }
}

template <class Words, class Test>
DEVICE void collect(const u64* bits, Words words, u64* out, Test test) {
  for (int w = 0; w < words; ++w) {
    u64 passed = 0;
    for (u64 rest = bits[w]; rest; rest &= rest - 1) {
      passed |= rest & -rest & -u64(bool(test(64 * w + lowest_bit(rest))));
    }
    out[w] = passed;
  }
}

DEVICE void list_members(const u64* bits, int first, int count, i32* out) {
  const int start = first ? nth_member(bits, first) : 0;
  int w = start / 64;
  u64 rest = bits[w] & ~bits_below(start, w);
  for (int i = 0; i < count; ++i, rest &= rest - 1) {
    while (!rest) rest = bits[++w];
    out[i] = 64 * w + lowest_bit(rest);
  }
}

#else

template <class Body>
DEVICE void with_width(int words, Body body) {
  body(words);
}

// Lane l takes the members of rank l, l + 32, ..., so a sparse set still fills the warp.
template <class Body>
DEVICE void for_members(const u64* bits, int words, Body body) {
  int w = 0, rank = lane();
  for (u64 word = bits[0];; rank += WARP_SIZE) {
    while (rank >= count_bits(word) && w + 1 < words) {
      rank -= count_bits(word);
      word = bits[++w];
    }
    if (rank >= count_bits(word)) return;
    body(64 * w + nth_bit(word, rank));
  }
}

template <class Test>
DEVICE void collect(const u64* bits, int words, u64* out, Test test) {
  warp_sync();
  for_lanes(words, [=](int w) { out[w] = 0; });
  warp_sync();
  for_members(bits, words, [&](int member) {
    if (test(member)) lanes_or(reinterpret_cast<u32*>(out) + member / 32, 1u << member % 32);
  });
  warp_sync();
}

DEVICE void list_members(const u64* bits, int first, int count, i32* out) {
  for_lanes(count, [=](int i) { out[i] = nth_member(bits, first + i); });
  warp_sync();
}

#endif
