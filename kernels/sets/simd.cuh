// A block of 32-bit integers in the widest registers that the CPU has: AVX-512, AVX2, or one
// plain integer. A mask has a bit for each item, and items outside it are never read or stored.
//
// There is no gather: on Intel CPUs with the Downfall fix it takes three times as long as plain
// loads, and elsewhere it gains little. `word_of_flags` packs the top bits of 64 bytes.
#pragma once

#if defined(DUMATO_AVX512) || defined(DUMATO_AVX2)
#include <immintrin.h>
#endif

#if defined(DUMATO_AVX512)

struct Block {
  static constexpr int SIZE = 16;
  __m512i items;

  static DEVICE u32 first(int count) { return _bzhi_u32(0xffff, lesser(count, SIZE)); }
  static DEVICE Block all(i32 x) { return {_mm512_set1_epi32(x)}; }
  static DEVICE Block load(const i32* from, u32 mask) {
    return {_mm512_maskz_loadu_epi32(mask, from)};
  }
  DEVICE u32 equals(Block other) const { return _mm512_cmpeq_epi32_mask(items, other.items); }

  // Stores the masked items side by side. Compressing straight to memory is slow on Zen 4.
  DEVICE int pack(i32* out, u32 mask) const {
    const int count = count_bits(mask);
    _mm512_mask_storeu_epi32(out, first(count), _mm512_maskz_compress_epi32(mask, items));
    return count;
  }
};

DEVICE u64 word_of_flags(const u8* flags) { return _mm512_movepi8_mask(_mm512_loadu_si512(flags)); }

#elif defined(DUMATO_AVX2)

struct Block {
  static constexpr int SIZE = 8;
  __m256i items;

  static DEVICE u32 first(int count) { return _bzhi_u32(0xff, lesser(count, SIZE)); }
  static DEVICE Block all(i32 x) { return {_mm256_set1_epi32(x)}; }
  static DEVICE Block load(const i32* from, u32 mask) {
    return {_mm256_maskload_epi32(from, spread(mask))};
  }
  DEVICE u32 equals(Block other) const { return signs(_mm256_cmpeq_epi32(items, other.items)); }

  DEVICE int pack(i32* out, u32 mask) const {
    const int count = count_bits(mask);
    const __m256i order = _mm256_srlv_epi32(_mm256_set1_epi32(PACKING.order[mask]),
                                            _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28));
    _mm256_maskstore_epi32(out, spread(first(count)), _mm256_permutevar8x32_epi32(items, order));
    return count;
  }

 private:
  // For each mask, the positions of its bits as nibbles.
  struct Packing {
    u32 order[256] = {};
    constexpr Packing() {
      for (int mask = 0; mask < 256; ++mask) {
        for (int i = 7; i >= 0; --i) {
          if (mask >> i & 1) order[mask] = order[mask] << 4 | i;
        }
      }
    }
  };
  static const Packing PACKING;

  // Bit i of the mask as the sign of item i.
  static DEVICE __m256i spread(u32 mask) {
    return _mm256_sllv_epi32(_mm256_set1_epi32(mask),
                             _mm256_setr_epi32(31, 30, 29, 28, 27, 26, 25, 24));
  }
  static DEVICE u32 signs(__m256i v) { return _mm256_movemask_ps(_mm256_castsi256_ps(v)); }
};
constexpr Block::Packing Block::PACKING{};

DEVICE u64 word_of_flags(const u8* flags) {
  auto half = [=](int i) -> u32 {
    return _mm256_movemask_epi8(_mm256_loadu_si256(reinterpret_cast<const __m256i*>(flags) + i));
  };
  return half(0) | u64{half(1)} << 32;
}

#else

struct Block {
  static constexpr int SIZE = 1;
  i32 item;

  static DEVICE u32 first(int count) { return count > 0; }
  static DEVICE Block all(i32 x) { return {x}; }
  static DEVICE Block load(const i32* from, u32 mask) { return {mask ? *from : 0}; }
  DEVICE u32 equals(Block other) const { return item == other.item; }

  DEVICE int pack(i32* out, u32 mask) const {
    if (mask) *out = item;
    return mask;
  }
};

DEVICE u64 word_of_flags(const u8* flags) {
  u64 word = 0;
  for (int i = 0; i < 8; ++i) {
    u64 eight = 0;
    for (int j = 0; j < 8; ++j) eight |= u64{flags[8 * i + j]} << 8 * j;
    word |= (eight & 0x8080808080808080) * 0x0002040810204081 >> 56 << 8 * i;
  }
  return word;
}

#endif
