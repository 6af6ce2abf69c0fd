// The calls that -fsanitize puts into a kernel. The sanitizers' own libraries are never linked.
#pragma once
#include "emulator/memory.h"

namespace emulator {

u64 atomic_load(const void* address, int size) {
  size == 8 ? check<ATOMIC, 8>(CALLER, address) : check<ATOMIC, 4>(CALLER, address);
  return size == 8 ? *static_cast<const u64*>(address) : *static_cast<const u32*>(address);
}

void atomic_store(void* address, int size, u64 bits) {
  if (size == 8) {
    *static_cast<u64*>(address) = bits;
  } else {
    *static_cast<u32*>(address) = bits;
  }
}

#define HOOK(name, action, size, width) \
  void __tsan_##name##size(void* address) { check<action, width>(CALLER, address, size); }
// "Unaligned" is a struct that is wider than its members' alignment.
#define HOOKS(size)                                     \
  HOOK(read, READ, size, size)                          \
  HOOK(write, WRITE, size, size)                        \
  HOOK(volatile_read, VOLATILE_READ, size, size)        \
  HOOK(volatile_write, VOLATILE_WRITE, size, size)      \
  HOOK(unaligned_read, READ, size, 0)                   \
  HOOK(unaligned_write, WRITE, size, 0)                 \
  HOOK(unaligned_volatile_read, VOLATILE_READ, size, 0) \
  HOOK(unaligned_volatile_write, VOLATILE_WRITE, size, 0)

extern "C" {

HOOKS(1)
HOOKS(2)
HOOKS(4)
HOOKS(8)
HOOKS(16)

void __tsan_init() {}
void __tsan_read_range(void* address, size_t size) { check<READ>(CALLER, address, size); }
void __tsan_write_range(void* address, size_t size) { check<WRITE>(CALLER, address, size); }

void* __tsan_memset(void* to, int byte, size_t size) {
  check<WRITE>(CALLER, to, size);
  return memset(to, byte, size);
}

void* __tsan_memcpy(void* to, const void* from, size_t size) {
  check<READ>(CALLER, from, size);
  // The call is two instructions to the counters; its own bytes give the second an address.
  check<WRITE>(CALLER - 4, to, size);
  return memmove(to, from, size);
}

void* __tsan_memmove(void*, const void*, size_t) __attribute__((alias("__tsan_memcpy")));

// Undefined behaviour that would kill the host, or that the host and a GPU resolve differently.
void __ubsan_handle_divrem_overflow() { fail(CALLER, 0, "divides by zero"); }
void __ubsan_handle_shift_out_of_bounds() {
  fail(CALLER, 0, "shifts by a negative count, or by the word's width or more");
}
void __ubsan_handle_out_of_bounds() { fail(CALLER, 0, "indexes an array out of its bounds"); }
void __ubsan_handle_missing_return() { fail(CALLER, 0, "leaves a function with no result"); }
}

}  // namespace emulator
