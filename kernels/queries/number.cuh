// Whole numbers of any size in a warp's scratch: a length, and then so many limbs of 32 bits, the
// least significant first. Nearly all have one or two, so one lane does the arithmetic.
#pragma once
#include "warp/warp.cuh"

struct Number {
  static constexpr u64 LARGE = 1ull << 62;

  u32* words;

  DEVICE int length() const { return words[0]; }
  DEVICE u32* limbs() const { return words + 1; }
  DEVICE bool is_zero() const { return length() == 0; }

  // The number itself, or LARGE if that is less.
  DEVICE u64 capped() const {
    if (length() > 2) return LARGE;
    return lesser(length() == 2 ? u64{limbs()[1]} << 32 | limbs()[0]
                  : length()    ? limbs()[0]
                                : 0,
                  LARGE);
  }

  DEVICE void set(u64 value) const {
    on_one_lane([&] {
      words[0] = value >> 32 ? 2 : value != 0;
      limbs()[0] = u32(value), limbs()[1] = u32(value >> 32);
    });
  }

  DEVICE void set(const u32* other) const {
    warp_sync();
    for_lanes(other[0] + 1, [&](int i) { words[i] = load_scalar(other + i); });
    warp_sync();
  }

  DEVICE void add(Number other) const {
    on_one_lane([&] {
      const int own = length(), others = other.length();
      int i = 0;
      for (u64 carry = 0; i < others || carry; ++i, carry >>= 32) {
        carry += u64{i < own ? limbs()[i] : 0} + (i < others ? other.limbs()[i] : 0);
        limbs()[i] = u32(carry);
      }
      words[0] = greater(own, i);
    });
  }

  // By a factor above 0.
  DEVICE void multiply(u32 factor) const {
    on_one_lane([&] {
      if (const u32 carry = scale(limbs(), length(), factor)) limbs()[words[0]++] = carry;
    });
  }

  // By a number above 0. From the top limb down, so that the product can grow in place.
  DEVICE void multiply(Number other) const {
    if (other.length() == 1) return multiply(other.limbs()[0]);
    on_one_lane([&] {
      const int own = length(), others = other.length();
      for (int i = own; i < own + others; ++i) limbs()[i] = 0;
      for (int i = own - 1; i >= 0; --i) {
        const u64 factor = limbs()[i];
        limbs()[i] = 0;
        u64 carry = 0;
        for (int j = 0; j < others || carry; ++j, carry >>= 32) {
          carry += limbs()[i + j] + (j < others ? factor * other.limbs()[j] : 0);
          limbs()[i + j] = u32(carry);
        }
      }
      words[0] = significant(limbs(), own + others);
    });
  }

  // Per lane: multiplies so many limbs, and returns what does not fit in them.
  static DEVICE u32 scale(u32* limbs, int length, u32 factor) {
    u64 carry = 0;
    for (int i = 0; i < length; ++i, carry >>= 32) limbs[i] = u32(carry += u64{limbs[i]} * factor);
    return u32(carry);
  }

  // Per lane: by a divisor below 2^16 that leaves no remainder. A GPU divides 32 bits in line.
  static DEVICE void divide(u32* limbs, int length, u32 divisor) {
    u32 left = 0;
    for (int i = length - 1; i >= 0; --i) {
      const u32 high = left << 16 | limbs[i] >> 16,
                low = high % divisor << 16 | (limbs[i] & 0xffff);
      limbs[i] = high / divisor << 16 | low / divisor;
      left = low % divisor;
    }
  }

  // Per lane: the length without leading zeros.
  static DEVICE int significant(const u32* limbs, int length) {
    while (length && !limbs[length - 1]) --length;
    return length;
  }

  template <class Body>
  static DEVICE void on_one_lane(Body body) {
    warp_sync();
    if (lane() == 0) body();
    warp_sync();
  }
};
