// The warp interface on one CPU thread: a warp of one lane, whose collectives compile away.
#pragma once

#define __device__
#define __forceinline__ inline __attribute__((always_inline))
#define DEVICE __forceinline__
#define SEPARATE __attribute__((noinline))
#define KERNEL static void
#define LEAN_KERNEL KERNEL
#define ROLLED

constexpr int WARP_SIZE = 1;
// Visiting a traversal takes as long as scanning so many elements.
constexpr int NODE_STEPS = 32;
// A thread reads a whole graph in about a second, and nothing ends it for that.
constexpr bool HAS_WATCHDOG = false;

#define warp_sync() ((void)0)
#define warp_ballot(vote) ((vote) ? 1u : 0u)
#define warp_any(vote) (static_cast<bool>(vote))
#define warp_alike(value) ((void)(value), 1u)
#define warp_shuffle(value, source) ((void)(source), (value))

// Set by the launcher.
static thread_local int this_warp;
static thread_local u64* this_warp_shared;

DEVICE constexpr int lane() { return 0; }
DEVICE int warp_id() { return this_warp; }
DEVICE u64* warp_shared(int) { return this_warp_shared; }

DEVICE int count_bits(u32 word) { return __builtin_popcount(word); }
DEVICE int count_bits(u64 word) { return __builtin_popcountll(word); }
DEVICE int lowest_bit(u32 word) { return __builtin_ctz(word); }
DEVICE int lowest_bit(u64 word) { return __builtin_ctzll(word); }
DEVICE int highest_bit(u32 word) { return 31 - __builtin_clz(word); }
DEVICE int highest_bit(u64 word) { return 63 - __builtin_clzll(word); }
DEVICE float quotient(float a, float b) { return a / b; }

template <class T>
DEVICE T warp_sum(T value) {
  return value;
}

template <class T>
DEVICE T warp_max(T value) {
  return value;
}

template <class T>
DEVICE T warp_scan(T value) {
  return value;
}

DEVICE u64 atomic_add(u64* word, u64 value) {
  return __atomic_fetch_add(word, value, __ATOMIC_RELAXED);
}
DEVICE i32 atomic_add(i32* word, i32 value) {
  return __atomic_fetch_add(word, value, __ATOMIC_RELAXED);
}
DEVICE u64 atomic_or(u64* word, u64 bits) {
  return __atomic_fetch_or(word, bits, __ATOMIC_RELAXED);
}
DEVICE u64 atomic_max(u64* word, u64 value) {
  u64 old = __atomic_load_n(word, __ATOMIC_RELAXED);
  while (old < value && !__atomic_compare_exchange_n(word, &old, value, true, __ATOMIC_RELAXED,
                                                     __ATOMIC_RELAXED)) {
  }
  return old;
}
DEVICE u64 load_volatile(const u64* word) { return __atomic_load_n(word, __ATOMIC_RELAXED); }

// By choosing the address, as filters are too irregular for a branch.
DEVICE void store_if(bool condition, i32* place, i32 value) {
  i32 unused;
  i32* const places[] = {&unused, place};
  *static_cast<i32* const volatile&>(places[condition]) = value;
}

// Volatile, so that no compiler turns a loop of these into gathers; sets/simd.cuh says why.
template <class T>
DEVICE T load_scalar(const T* place) {
  return *static_cast<const volatile T*>(place);
}

template <class T>
DEVICE T lanes_add(T* word, T value) {
  const T old = *word;
  *word = old + value;
  return old;
}

template <class T>
DEVICE T lanes_or(T* word, T bits) {
  const T old = *word;
  *word = old | bits;
  return old;
}
