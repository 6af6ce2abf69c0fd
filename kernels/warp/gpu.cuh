// The warp interface on 32 hardware lanes. The emulator compiles this same text.
// Collectives are macros so that the emulator sees the line that calls them.
#pragma once

#define DEVICE __device__ __forceinline__
// For a long function. A CPU calls it, which keeps compiles short; on a GPU that would cost a
// stack.
#define SEPARATE DEVICE
#define KERNEL extern "C" __global__ void

constexpr int WARP_SIZE = 32;
constexpr u32 ALL_LANES = 0xffffffffu;

#define warp_sync() __syncwarp(ALL_LANES)
#define warp_ballot(vote) __ballot_sync(ALL_LANES, (vote))
#define warp_any(vote) (__any_sync(ALL_LANES, (vote)) != 0)
#define warp_shuffle(value, source) __shfl_sync(ALL_LANES, (value), (source))

extern __shared__ u64 block_shared[];

DEVICE int lane() { return threadIdx.x % WARP_SIZE; }
DEVICE int warp_id() { return (blockIdx.x * blockDim.x + threadIdx.x) / WARP_SIZE; }

// This warp's `bytes` of shared memory, which do not outlive the launch.
DEVICE u64* warp_shared(int bytes) { return block_shared + threadIdx.x / WARP_SIZE * (bytes / 8); }

DEVICE int count_bits(u32 word) { return __popc(word); }
DEVICE int count_bits(u64 word) { return __popcll(word); }
DEVICE int lowest_bit(u32 word) { return __ffs(word) - 1; }
DEVICE int lowest_bit(u64 word) { return __ffsll(word) - 1; }
DEVICE int highest_bit(u32 word) { return 31 - __clz(word); }

// Reductions leave their result on every lane.
template <class T>
DEVICE T warp_sum(T value) {
  for (int step = WARP_SIZE / 2; step; step /= 2) value += __shfl_xor_sync(ALL_LANES, value, step);
  return value;
}

template <class T>
DEVICE T warp_max(T value) {
  for (int step = WARP_SIZE / 2; step; step /= 2) {
    const T other = __shfl_xor_sync(ALL_LANES, value, step);
    if (other > value) value = other;
  }
  return value;
}

// The sum over this lane and all lower ones.
template <class T>
DEVICE T warp_scan(T value) {
  for (int step = 1; step < WARP_SIZE; step *= 2) {
    const T lower = __shfl_up_sync(ALL_LANES, value, step);
    if (lane() >= step) value += lower;
  }
  return value;
}

// Between warps. Each returns the old value.
DEVICE u64 atomic_add(u64* word, u64 value) { return atomicAdd(word, value); }
DEVICE u64 atomic_or(u64* word, u64 bits) { return atomicOr(word, bits); }
DEVICE u64 load_volatile(const u64* word) { return *static_cast<const volatile u64*>(word); }

DEVICE void store_if(bool condition, i32* place, i32 value) {
  if (condition) *place = value;
}

// A table lookup in a loop.
template <class T>
DEVICE T load_scalar(const T* place) {
  return *place;
}

// Between the lanes of one warp, on memory that no other warp touches. Each returns the old value.
template <class T>
DEVICE T lanes_add(T* word, T value) {
  return atomicAdd(word, value);
}

template <class T>
DEVICE T lanes_or(T* word, T bits) {
  return atomicOr(word, bits);
}
