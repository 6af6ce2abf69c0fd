// The launch being emulated, and how a broken rule ends it. One launch runs at a time.
#pragma once
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "emulator/fibers.h"
#include "emulator/interface.h"
// Emulation, its records and their constants, generated from dumato/backends/emulate/records.py.
#include "emulation.h"

uint3 threadIdx, blockIdx, blockDim, gridDim;

// The bounds of this library in memory, from the linker.
extern "C" __attribute__((visibility("hidden"))) const char __ehdr_start[], _end[];

namespace emulator {

constexpr size_t STACK_BYTES = 1 << 20;

struct Warp {
  int id;
  u64 serial;  // differs between all warps of all launches
  u64 epoch;   // changes at each __syncwarp, to a value that no warp has had
  i64 clock;   // steps so far
  bool started, finished;
  const char* last_line;  // of the collective that the lanes last met at
  u64 results[LANES];     // of that collective
  Fiber fibers[LANES];
  char* parked;  // the live parts of the stacks, while another warp runs
  size_t parked_capacity;
};

static Emulation emulation;
static u64 launch_epoch;  // every epoch of this launch is above it, and none before
static Fiber scheduler;
static bool failed;

static Warp* warp;
static int lane;
static char* lane_stack;
// A round takes a warp from one collective to the next, and gives each lane one turn.
static u64 round, turn;

inline u64 random_bits() {  // splitmix64
  u64 bits = emulation.progress->random += 0x9e3779b97f4a7c15;
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
  return bits ^ bits >> 31;
}

// Where the running function was called from, as an offset into the library.
#define CALLER u32(static_cast<const char*>(__builtin_return_address(0)) - __ehdr_start)

// Ends the launch from a lane. `code` is the offending instruction and `other_code` the one it
// conflicts with; either is 0 if there is none.
[[noreturn]] __attribute__((cold, format(printf, 3, 4))) inline void fail(u32 code, u32 other_code,
                                                                          const char* format, ...) {
  *emulation.fault = {warp->id, lane, code, other_code, reinterpret_cast<u64>(warp->last_line)};
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(reinterpret_cast<char*>(emulation.message), MESSAGE_BYTES, format, arguments);
  va_end(arguments);
  failed = true;
  Fiber abandoned;
  switch_fiber(&abandoned, scheduler, 0);
  __builtin_unreachable();
}

}  // namespace emulator
