// CUDA's names for the host compiler, put before a kernel's unchanged GPU branch.
// Overloads are CUDA's own, so a call that NVRTC would refuse is refused here too.
#pragma once
#include "emulator/interface.h"

#define __global__
#define __device__
#define __host__
#define __constant__
#define __forceinline__ inline __attribute__((always_inline))
#define __launch_bounds__(...)

// `extern __shared__ u64 block_shared[]` becomes a declaration of shared_of_block(). On any other
// variable the attribute is an error, which is right: it would be private to a lane.
#define __shared__ __attribute__((const, noinline))
#define block_shared (*shared_of_block())
#pragma GCC diagnostic error "-Wattributes"

// The runtime changes these as it switches fibers, so each fiber sees constants.
extern const uint3 threadIdx, blockIdx, blockDim, gridDim;
constexpr int warpSize = 32;

// GCC leaves these two to the sanitizer's library, so send them to the hooks that clang calls.
extern "C" void* memcpy(void*, const void*, __SIZE_TYPE__) __asm__("__tsan_memcpy");
extern "C" void* memset(void*, int, __SIZE_TYPE__) __asm__("__tsan_memset");

__forceinline__ int __popc(u32 word) { return __builtin_popcount(word); }
__forceinline__ int __popcll(u64 word) { return __builtin_popcountll(word); }
__forceinline__ int __ffs(int word) { return __builtin_ffs(word); }
__forceinline__ int __ffsll(i64 word) { return __builtin_ffsll(word); }
__forceinline__ int __clz(int word) { return word ? __builtin_clz(word) : 32; }
__forceinline__ int __clzll(i64 word) { return word ? __builtin_clzll(word) : 64; }
__forceinline__ float __fdividef(float a, float b) { return a / b; }

namespace emulator {

template <class T>
__forceinline__ u64 to_bits(T value) {
  if constexpr (sizeof(T) == 8) {
    return __builtin_bit_cast(u64, value);
  } else {
    return __builtin_bit_cast(u32, value);
  }
}

template <class T>
__forceinline__ T from_bits(u64 bits) {
  if constexpr (sizeof(T) == 8) {
    return __builtin_bit_cast(T, bits);
  } else {
    return __builtin_bit_cast(T, static_cast<u32>(bits));
  }
}

// The types that lanes can exchange.
int exchanged(int);
u32 exchanged(u32);
long exchanged(long);
unsigned long exchanged(unsigned long);
i64 exchanged(i64);
u64 exchanged(u64);
float exchanged(float);
double exchanged(double);

// The predicate is an int, as in CUDA: the upper half of a 64-bit word is lost.
__forceinline__ u32 vote(const char* line, Collective kind, u32 mask, int predicate) {
  return meet(line, kind, mask, predicate != 0);
}

__forceinline__ u32 mask_or_all(u32 mask = ~0u) { return mask; }

template <class T>
__forceinline__ u32 match_any(const char* line, u32 mask, T value) {
  return meet(line, MATCH_ANY, mask, to_bits<decltype(exchanged(value))>(value));
}

template <class T>
__forceinline__ auto shuffle(const char* line, Collective kind, u32 mask, T value, int operand,
                             int width = 32) {
  using Word = decltype(exchanged(value));
  return from_bits<Word>(meet(line, kind, mask, to_bits<Word>(value), operand, width));
}

}  // namespace emulator

#define EMULATOR_QUOTE(text) #text
#define EMULATOR_LINE_AT(number) __FILE__ ":" EMULATOR_QUOTE(number)
#define EMULATOR_LINE EMULATOR_LINE_AT(__LINE__)

#define __syncwarp(...) \
  void(emulator::meet(EMULATOR_LINE, emulator::SYNC, emulator::mask_or_all(__VA_ARGS__)))
#define __ballot_sync(...) emulator::vote(EMULATOR_LINE, emulator::BALLOT, __VA_ARGS__)
#define __any_sync(...) int(emulator::vote(EMULATOR_LINE, emulator::ANY, __VA_ARGS__))
#define __all_sync(...) int(emulator::vote(EMULATOR_LINE, emulator::ALL, __VA_ARGS__))
#define __match_any_sync(...) emulator::match_any(EMULATOR_LINE, __VA_ARGS__)
#define __shfl_sync(...) emulator::shuffle(EMULATOR_LINE, emulator::SHUFFLE, __VA_ARGS__)
#define __shfl_xor_sync(...) emulator::shuffle(EMULATOR_LINE, emulator::SHUFFLE_XOR, __VA_ARGS__)
#define __shfl_up_sync(...) emulator::shuffle(EMULATOR_LINE, emulator::SHUFFLE_UP, __VA_ARGS__)
#define __shfl_down_sync(...) emulator::shuffle(EMULATOR_LINE, emulator::SHUFFLE_DOWN, __VA_ARGS__)

#define EMULATOR_ATOMIC(T, name, updated, ...)                                       \
  __forceinline__ T name(T* address, __VA_ARGS__ T value) {                          \
    const T old = emulator::from_bits<T>(emulator::atomic_load(address, sizeof(T))); \
    emulator::atomic_store(address, sizeof(T), emulator::to_bits<T>(updated));       \
    return old;                                                                      \
  }
#define EMULATOR_ATOMIC_32(name, updated) \
  EMULATOR_ATOMIC(int, name, updated) EMULATOR_ATOMIC(u32, name, updated)
#define EMULATOR_ATOMIC_32_64(name, updated) \
  EMULATOR_ATOMIC_32(name, updated) EMULATOR_ATOMIC(u64, name, updated)

// clang-format off
EMULATOR_ATOMIC_32_64(atomicAdd, u64(old) + value)
EMULATOR_ATOMIC(float, atomicAdd, old + value)
EMULATOR_ATOMIC(double, atomicAdd, old + value)
EMULATOR_ATOMIC_32(atomicSub, u32(old) - value)
EMULATOR_ATOMIC_32_64(atomicExch, value)
EMULATOR_ATOMIC(float, atomicExch, value)
EMULATOR_ATOMIC_32_64(atomicMin, value < old ? value : old)
EMULATOR_ATOMIC(i64, atomicMin, value < old ? value : old)
EMULATOR_ATOMIC_32_64(atomicMax, value > old ? value : old)
EMULATOR_ATOMIC(i64, atomicMax, value > old ? value : old)
EMULATOR_ATOMIC(u32, atomicInc, old >= value ? 0 : old + 1)
EMULATOR_ATOMIC(u32, atomicDec, old == 0 || old > value ? value : old - 1)
EMULATOR_ATOMIC_32_64(atomicAnd, old & value)
EMULATOR_ATOMIC_32_64(atomicOr, old | value)
EMULATOR_ATOMIC_32_64(atomicXor, old ^ value)
EMULATOR_ATOMIC(int, atomicCAS, old == expected ? value : old, int expected,)
EMULATOR_ATOMIC(u32, atomicCAS, old == expected ? value : old, u32 expected,)
EMULATOR_ATOMIC(u64, atomicCAS, old == expected ? value : old, u64 expected,)
