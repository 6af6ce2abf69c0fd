// A block of 32-bit integers in the widest registers that the CPU has: AVX-512, AVX2, or one
// plain integer. A mask has a bit for each item, and items outside it are never read or stored.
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
  DEVICE Block gather(const void* table, u32 mask) const {
    return {_mm512_mask_i32gather_epi32(_mm512_setzero_si512(), mask, items, table, 4)};
  }
  DEVICE Block operator&(Block other) const { return {_mm512_and_si512(items, other.items)}; }
  DEVICE Block operator|(Block other) const { return {_mm512_or_si512(items, other.items)}; }
  DEVICE u32 equals(Block other) const { return _mm512_cmpeq_epi32_mask(items, other.items); }
  DEVICE u32 exceeds(Block other) const { return _mm512_cmpgt_epi32_mask(items, other.items); }

  // 1 << (item - origin), or 0 where that is no bit of 32.
  DEVICE Block bit(i32 origin) const {
    return {_mm512_sllv_epi32(all(1).items, _mm512_sub_epi32(items, all(origin).items))};
  }
  DEVICE u32 merged_bits() const { return _mm512_reduce_or_epi32(items); }

  // Stores the masked items side by side. Compressing straight to memory is slow on Zen 4.
  DEVICE int pack(i32* out, u32 mask) const {
    const int count = count_bits(mask);
    _mm512_mask_storeu_epi32(out, first(count), _mm512_maskz_compress_epi32(mask, items));
    return count;
  }
};

#elif defined(DUMATO_AVX2)

struct Block {
  static constexpr int SIZE = 8;
  __m256i items;

  static DEVICE u32 first(int count) { return _bzhi_u32(0xff, lesser(count, SIZE)); }
  static DEVICE Block all(i32 x) { return {_mm256_set1_epi32(x)}; }
  static DEVICE Block load(const i32* from, u32 mask) {
    return {_mm256_maskload_epi32(from, spread(mask))};
  }
  DEVICE Block gather(const void* table, u32 mask) const {
    return {_mm256_mask_i32gather_epi32(_mm256_setzero_si256(), static_cast<const int*>(table),
                                        items, spread(mask), 4)};
  }
  DEVICE Block operator&(Block other) const { return {_mm256_and_si256(items, other.items)}; }
  DEVICE Block operator|(Block other) const { return {_mm256_or_si256(items, other.items)}; }
  DEVICE u32 equals(Block other) const { return signs(_mm256_cmpeq_epi32(items, other.items)); }
  DEVICE u32 exceeds(Block other) const { return signs(_mm256_cmpgt_epi32(items, other.items)); }

  DEVICE Block bit(i32 origin) const {
    return {_mm256_sllv_epi32(all(1).items, _mm256_sub_epi32(items, all(origin).items))};
  }
  DEVICE u32 merged_bits() const {
    __m128i half = _mm_or_si128(_mm256_castsi256_si128(items), _mm256_extracti128_si256(items, 1));
    half = _mm_or_si128(half, _mm_unpackhi_epi64(half, half));
    return _mm_cvtsi128_si32(half) | _mm_extract_epi32(half, 1);
  }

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

#else

struct Block {
  static constexpr int SIZE = 1;
  i32 item;

  static DEVICE u32 first(int count) { return count > 0; }
  static DEVICE Block all(i32 x) { return {x}; }
  static DEVICE Block load(const i32* from, u32 mask) { return {mask ? *from : 0}; }
  DEVICE Block gather(const void* table, u32 mask) const {
    return {mask ? static_cast<const i32*>(table)[item] : 0};
  }
  DEVICE Block operator&(Block other) const { return {item & other.item}; }
  DEVICE Block operator|(Block other) const { return {item | other.item}; }
  DEVICE u32 equals(Block other) const { return item == other.item; }
  DEVICE u32 exceeds(Block other) const { return item > other.item; }

  DEVICE Block bit(i32 origin) const {
    const u32 shift = item - origin;
    return {static_cast<i32>(u32{shift < 32} << shift % 32)};
  }
  DEVICE u32 merged_bits() const { return item; }

  DEVICE int pack(i32* out, u32 mask) const {
    if (mask) *out = item;
    return mask;
  }
};

#endif

// Calls body(block, mask) for the list's items, a block at a time.
template <class Body>
DEVICE void for_blocks(Span list, Body body) {
  for (int i = 0; i < list.size; i += Block::SIZE) {
    const u32 mask = Block::first(list.size - i);
    body(Block::load(list.items + i, mask), mask);
  }
}
