// The 32 lanes of the running warp. Each runs to its next collective and hands over to the next,
// in an order drawn anew for each round; the last one works out everybody's result.
#pragma once
#include "emulator/counters.h"

namespace emulator {

static char* stacks;  // one for each lane, which all warps use in turn

// The tops are staggered, or they would all compete for the same cache sets.
inline char* stack_of(int lane) { return stacks + lane * (STACK_BYTES + 1088); }

static struct {
  u32 stride, offset, flip;  // the order of the lanes
  int arrived;
  const char* line;
  Collective kind;
  u64 values[LANES];
  int sources[LANES];
} meeting;

static i64 pause_at;  // the clock at which the running warp gives way

inline int lane_in_place(int place) {
  return ((place * meeting.stride + meeting.offset) ^ meeting.flip) % LANES;
}

inline void begin_round() {
  const u64 bits = random_bits();
  meeting.stride = bits | 1;
  meeting.offset = bits >> 8;
  meeting.flip = bits >> 16;
  meeting.arrived = 0;
  ++round;
}

__attribute__((always_inline)) inline u64 run_next_lane(Fiber* from) {
  lane = lane_in_place(meeting.arrived);
  lane_stack = stack_of(lane);
  threadIdx.x = unsigned(warp->id) % WARPS_PER_BLOCK * LANES + lane;
  ++turn;
  if (from == &warp->fibers[lane]) return warp->results[lane];
  return switch_fiber(from, warp->fibers[lane], warp->results[lane]);
}

inline const char* name_of(Collective kind) {
  static const char* const names[] = {"__syncwarp",      "__ballot_sync",    "__any_sync",
                                      "__all_sync",      "__match_any_sync", "__shfl_sync",
                                      "__shfl_xor_sync", "__shfl_up_sync",   "__shfl_down_sync"};
  return names[kind];
}

__attribute__((noinline)) inline void check_same_collective(u32 code, const char* line,
                                                            Collective kind) {
  if (kind == meeting.kind && !strcmp(line, meeting.line)) return;
  const int first = lane_in_place(0);
  if (kind == EXIT) {
    fail(0, 0, "left the kernel while lane %d waits at %s (%s)", first, name_of(meeting.kind),
         meeting.line);
  }
  if (meeting.kind == EXIT) {
    fail(code, 0, "waits at %s (%s), but lane %d left the kernel", name_of(kind), line, first);
  }
  fail(code, 0, "is at %s (%s) while lane %d is at a different collective, %s (%s)", name_of(kind),
       line, first, name_of(meeting.kind), meeting.line);
}

// The lane that a shuffle reads, within segments of `width` lanes as in CUDA.
inline int source_lane(Collective kind, int operand, int width) {
  const int first = lane & -width, end = first + width;
  if (kind == SHUFFLE) return first + (operand & (width - 1));
  if (kind == SHUFFLE_UP) return lane - operand >= first ? lane - operand : lane;
  const int source = kind == SHUFFLE_XOR ? lane ^ operand : lane + operand;
  return source < end ? source : lane;
}

inline u32 lanes_holding(u64 value) {
  u32 lanes = 0;
  for (int i = 0; i < LANES; ++i) lanes |= u32(meeting.values[i] == value) << i;
  return lanes;
}

inline void work_out_results() {
  const Collective kind = meeting.kind;
  u64* results = warp->results;
  if (kind == SYNC) {
    warp->epoch = ++emulation.progress->epoch;
  } else if (kind == MATCH_ANY) {
    for (int i = 0; i < LANES; ++i) results[i] = lanes_holding(meeting.values[i]);
  } else if (kind >= SHUFFLE) {
    for (int i = 0; i < LANES; ++i) results[i] = meeting.values[meeting.sources[i]];
  } else {
    const u32 votes = lanes_holding(1);
    const u32 result = kind == BALLOT ? votes : kind == ANY ? votes != 0 : votes == ~0u;
    for (int i = 0; i < LANES; ++i) results[i] = result;
  }
}

__attribute__((noinline)) inline u64 end_round(u32 code) {
  Fiber* self = &warp->fibers[lane];
  warp->finished = meeting.kind == EXIT;
  if (warp->finished) return switch_fiber(self, scheduler, 0);
  count_collective(code);
  if (warp->clock > emulation.step_limit) {
    fail(code, 0, "seems stuck: its warp has taken %lld steps in one launch", warp->clock);
  }
  work_out_results();
  warp->last_line = meeting.line;
  if (warp->clock >= pause_at) return switch_fiber(self, scheduler, 0);
  begin_round();
  return run_next_lane(self);
}

__attribute__((noinline)) u64 meet(const char* line, Collective kind, u32 mask, u64 value,
                                   int operand, int width) {
  if (mask != ~0u) {
    fail(CALLER, 0, "calls %s (%s) with the partial mask %#x", name_of(kind), line, mask);
  }
  if (meeting.arrived == 0) {
    meeting.line = line;
    meeting.kind = kind;
  } else if (line != meeting.line || kind != meeting.kind) {
    check_same_collective(CALLER, line, kind);
  }
  meeting.values[lane] = value;
  if (kind >= SHUFFLE) {
    // Hardware wraps a lane number round, which hides the mistake that made it.
    if (u32(operand) >= LANES || u32(width - 1) >= LANES || width & (width - 1)) {
      fail(CALLER, 0, "calls %s (%s) with a bad source lane: %d, in a width of %d", name_of(kind),
           line, operand, width);
    }
    meeting.sources[lane] = source_lane(kind, operand, width);
  }
  if (++meeting.arrived == LANES) return end_round(CALLER);
  return run_next_lane(&warp->fibers[lane]);
}

}  // namespace emulator
