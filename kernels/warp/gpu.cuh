// The warp interface on 32 hardware lanes. The emulator compiles this same text.
// Collectives are macros so that the emulator sees the line that calls them.
#pragma once

#define DEVICE __device__ __forceinline__
// For a long function. A CPU calls it, which keeps compiles short; on a GPU that would cost a
// stack.
#define SEPARATE DEVICE
#define KERNEL extern "C" __global__ void
// Holds a kernel to 80 registers, with which an SM has room for 24 warps. It is known not to spill
// on Ampere and Ada; elsewhere the compiler chooses.
#if __CUDA_ARCH__ >= 800 && __CUDA_ARCH__ < 900
#define LEAN_KERNEL KERNEL __launch_bounds__(128, 6)
#else
#define LEAN_KERNEL KERNEL
#endif
// Before a loop that seldom has many rounds. Unrolled, it would cost registers and gain nothing.
#define ROLLED _Pragma("unroll 1")

constexpr int WARP_SIZE = 32;
// Visiting a traversal takes as long as scanning so many elements.
constexpr int NODE_STEPS = 64;
// A display ends a launch that takes seconds, so long work must be able to stop.
constexpr bool HAS_WATCHDOG = true;
constexpr u32 ALL_LANES = 0xffffffffu;

#define warp_sync() __syncwarp(ALL_LANES)
#define warp_ballot(vote) __ballot_sync(ALL_LANES, (vote))
#define warp_any(vote) (__any_sync(ALL_LANES, (vote)) != 0)
// The lanes that hold the same value.
#define warp_alike(value) __match_any_sync(ALL_LANES, (value))
#define warp_shuffle(value, source) __shfl_sync(ALL_LANES, (value), (source))

extern __shared__ u64 block_shared[];

// These are read anew each time. Otherwise the compiler keeps every address that depends on them in
// registers, from the start of the kernel to its end.
#ifdef __CUDA_ARCH__
#define READ_ANEW(value, name) asm volatile("mov.u32 %0, %%" name ";" : "=r"(value))
#else
#define READ_ANEW(value, name)
#endif

DEVICE int lane() {
  u32 own = threadIdx.x % WARP_SIZE;
  READ_ANEW(own, "laneid");
  if (own >= WARP_SIZE) __builtin_unreachable();
  return own;
}

DEVICE int warp_id() {
  u32 thread = threadIdx.x;
  READ_ANEW(thread, "tid.x");
  return (blockIdx.x * blockDim.x + thread) / WARP_SIZE;
}

// This warp's `bytes` of shared memory, which do not outlive the launch.
DEVICE u64* warp_shared(int bytes) { return block_shared + threadIdx.x / WARP_SIZE * (bytes / 8); }

DEVICE int count_bits(u32 word) { return __popc(word); }
DEVICE int count_bits(u64 word) { return __popcll(word); }
DEVICE int lowest_bit(u32 word) { return __ffs(word) - 1; }
DEVICE int lowest_bit(u64 word) { return __ffsll(word) - 1; }
DEVICE int highest_bit(u32 word) { return 31 - __clz(word); }
DEVICE int highest_bit(u64 word) { return 63 - __clzll(word); }
// Approximate, as an exact division is a call that costs registers.
DEVICE float quotient(float a, float b) { return __fdividef(a, b); }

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
DEVICE i32 atomic_add(i32* word, i32 value) { return atomicAdd(word, value); }
DEVICE u64 atomic_or(u64* word, u64 bits) { return atomicOr(word, bits); }
DEVICE u64 atomic_max(u64* word, u64 value) { return atomicMax(word, value); }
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
