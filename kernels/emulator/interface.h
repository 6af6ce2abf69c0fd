// What a kernel's translation unit and the emulator's runtime know of each other.
#pragma once
#include "warp/types.cuh"

struct uint3 {
  unsigned x, y, z;
};

namespace emulator {

enum Collective {
  SYNC,
  BALLOT,
  ANY,
  ALL,
  MATCH_ANY,
  SHUFFLE,
  SHUFFLE_XOR,
  SHUFFLE_UP,
  SHUFFLE_DOWN,
  EXIT,
};

// Waits until all 32 lanes are at `line` ("file:line"), and returns this lane's result.
u64 meet(const char* line, Collective kind, u32 mask, u64 value = 0, int operand = 0,
         int width = 32);

// The halves of an atomic. The first checks the access; no other lane runs between them.
u64 atomic_load(const void* address, int size);
void atomic_store(void* address, int size, u64 bits);

// Calls the kernel with the two parameter structs.
void run_kernel(const void* launch, const void* args);

}  // namespace emulator

__attribute__((const)) u64 (*shared_of_block())[];
