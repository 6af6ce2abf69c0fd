// The emulator's runtime: runs the warps of a launch, always the one whose clock is furthest
// behind. It is compiled once, with no instrumentation, and linked with each kernel.
//
// All warps share 32 stacks. A warp that gives way copies out the few hundred live bytes of each,
// so thousands of warps cost little memory and the stacks stay in the cache.
#include "emulator/hooks.h"
#include "emulator/lanes.h"

namespace emulator {

// Part of the library's data, so kernels may read them.
alignas(16) static char launch_struct[PARAMETER_BYTES], args_struct[PARAMETER_BYTES];

static const Region& shared_memory() { return emulation.regions[0]; }

static void lane_main() {
  run_kernel(launch_struct, args_struct);
  meet("", EXIT, ~0u);
}

static size_t live_bytes(int lane) {
  return stack_of(lane) + STACK_BYTES - (warp->fibers[lane] - FIBER_SLACK);
}

static bool park_stacks() {
  size_t size = 0;
  for (int i = 0; i < LANES; ++i) size += live_bytes(i);
  if (size > warp->parked_capacity) {
    free(warp->parked);
    warp->parked = static_cast<char*>(malloc(warp->parked_capacity = size));
    if (!warp->parked) return false;
  }
  char* next = warp->parked;
  for (int i = 0; i < LANES; next += live_bytes(i++)) {
    memcpy(next, warp->fibers[i] - FIBER_SLACK, live_bytes(i));
  }
  return true;
}

static void restore_stacks() {
  const char* next = warp->parked;
  for (int i = 0; i < LANES; next += live_bytes(i++)) {
    memcpy(warp->fibers[i] - FIBER_SLACK, next, live_bytes(i));
  }
}

static void start_warp() {
  static u64 serial;
  warp->started = true;
  warp->serial = ++serial;
  warp->epoch = ++emulation.progress->epoch;
  char* shared = reinterpret_cast<char*>(shared_memory().address);
  memset(shared + size_t(warp->id) * SHARED_BYTES_PER_WARP, POISON, SHARED_BYTES_PER_WARP);
  for (int i = 0; i < LANES; ++i) warp->fibers[i] = new_fiber(stack_of(i), STACK_BYTES, lane_main);
}

// Restores a binary heap, least clock first, whose top has changed.
static void sift_down(Warp** heap, int size) {
  for (int at = 0, child; (child = 2 * at + 1) < size; at = child) {
    if (child + 1 < size && heap[child + 1]->clock < heap[child]->clock) ++child;
    if (heap[at]->clock < heap[child]->clock) break;
    Warp* const moved = heap[at];
    heap[at] = heap[child];
    heap[child] = moved;
  }
}

static int run_warps(Warp** heap, int running) {
  i64 slowest = 0;
  while (running) {
    warp = heap[0];
    if (warp->started) {
      restore_stacks();
    } else {
      start_warp();
    }
    blockIdx.x = warp->id / WARPS_PER_BLOCK;
    // The jitter: mostly tens of steps, which pay for moving the stacks, and at times very few.
    const u64 bits = random_bits();
    pause_at = running == 1 ? emulation.step_limit + 1 : warp->clock + (bits % 256 >> (bits >> 62));
    begin_round();
    run_next_lane(&scheduler);
    if (failed) return BROKEN_RULE;
    if (warp->clock > slowest) slowest = warp->clock;
    if (warp->finished) {
      heap[0] = heap[--running];
    } else if (!park_stacks()) {
      return OUT_OF_MEMORY;
    }
    sift_down(heap, running);
  }
  emulation.progress->critical_steps += slowest;
  return 0;
}

// Returns 0, BROKEN_RULE or OUT_OF_MEMORY.
extern "C" __attribute__((visibility("default"))) i64 emulate(const Emulation* request,
                                                              const void* launch,
                                                              const void* args) {
  emulation = *request;
  memcpy(launch_struct, launch, emulation.launch_bytes);
  memcpy(args_struct, args, emulation.args_bytes);
  launch_epoch = emulation.progress->epoch;
  failed = false;
  gridDim = {unsigned(emulation.blocks), 1, 1};
  blockDim = {WARPS_PER_BLOCK * LANES, 1, 1};
  if (!stacks) stacks = static_cast<char*>(malloc((LANES + 1) * STACK_BYTES));
  if (!site_of_code) site_of_code = static_cast<u16*>(calloc(_end - __ehdr_start, 1));

  const int count = emulation.blocks * WARPS_PER_BLOCK;
  Warp* warps = static_cast<Warp*>(calloc(count, sizeof(Warp)));
  Warp** heap = static_cast<Warp**>(calloc(count, sizeof(Warp*)));
  int status = OUT_OF_MEMORY;
  if (stacks && site_of_code && warps && heap) {
    for (int i = 0; i < count; ++i) {
      warps[i].id = i;
      const int place = random_bits() % (i + 1);
      heap[i] = heap[place];
      heap[place] = &warps[i];
    }
    status = run_warps(heap, count);
    for (int i = 0; i < count; ++i) free(warps[i].parked);
  }
  free(warps);
  free(heap);
  return status;
}

}  // namespace emulator

u64 (*shared_of_block()) [] {
  const u64 offset = u64(blockIdx.x) * WARPS_PER_BLOCK * SHARED_BYTES_PER_WARP;
  return reinterpret_cast<u64(*)[]>(emulator::shared_memory().address + offset);
}
