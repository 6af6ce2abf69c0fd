// Counts what a GPU would issue. Within a round, the n-th time that each lane runs one memory
// instruction is taken to be the same warp-level step.
#pragma once
#include "emulator/state.h"

namespace emulator {

constexpr int SECTOR_BYTES = 32;
constexpr u32 MAX_OCCURRENCES = 1 << 21;

// The distinct sectors that the lanes of one step have touched.
struct Step {
  u64 near;    // a bit for each of the 64 sectors from `origin`; 0 before the first access
  u64 filter;  // bit (sector % 64) of those in `far`, which spares most searches
  u32 origin, far_count;
  u32 far[LANES];

  // Whether the sector is new.
  bool add(u32 sector) {
    if (!near) origin = sector - 32;
    if (sector - origin >= 64) return add_far(sector);
    const u64 before = near;
    near |= 1ull << (sector - origin);
    return near != before;
  }

  __attribute__((noinline)) bool add_far(u32 sector) {
    for (u32 i = filter >> sector % 64 & 1 ? far_count : 0; i--;) {
      if (far[i] == sector) return false;
    }
    filter |= 1ull << sector % 64;
    if (far_count < LANES) far[far_count++] = sector;
    return true;
  }
};

// A span of memory that one warp may use.
struct Window {
  u64 warp_serial, address, size;
  const Region* region;
};

// One instruction of the kernel. Its totals are the Tally of the same index.
struct Site {
  u64 round, turn;
  u32 occurrences;  // in this turn
  u32 step_count;   // in this round
  u32 step_capacity;
  Step* steps;
  Window window;  // where it last went, and most likely goes next
};

static Site sites[MAX_SITES];
static int site_count;
static u16* site_of_code;  // by code / 4, since no call is shorter; 0 until first run

inline int site_index(u32 code) {
  u16& index = site_of_code[code / 4];
  if (__builtin_expect(!index, 0)) {
    if (site_count + 1 == MAX_SITES) fail(code, 0, "runs more code than the emulator can count");
    index = ++site_count;
  }
  return index;
}

inline void count_collective(u32 code) {
  Tally& tally = emulation.tallies[site_index(code)];
  tally.code = code;
  tally.steps += 1;
  tally.active_lanes += LANES;
  ++warp->clock;
}

__attribute__((noinline)) inline void add_step(Site& site, Tally& tally, u32 code) {
  if (site.step_count == site.step_capacity) {
    const u32 capacity = site.step_capacity ? 2 * site.step_capacity : 2;
    if (capacity > MAX_OCCURRENCES) fail(code, 0, "seems stuck in a loop with no collective");
    void* grown = realloc(site.steps, capacity * sizeof(Step));
    if (!grown) fail(code, 0, "needs more memory than the host has");
    site.steps = static_cast<Step*>(grown);
    site.step_capacity = capacity;
  }
  Step& step = site.steps[site.step_count++];
  step.near = step.filter = step.far_count = 0;
  tally.code = code;
  tally.is_memory = true;
  ++tally.steps;
  ++warp->clock;
}

__attribute__((always_inline)) inline void count_access(int index, u32 code, u64 address, u64 size,
                                                        bool is_one_sector, bool is_global) {
  Site& site = sites[index];
  Tally& tally = emulation.tallies[index];
  if (site.turn != turn) {
    site.turn = turn;
    site.occurrences = 0;
    if (site.round != round) site.round = round, site.step_count = 0;
  }
  if (site.occurrences == site.step_count) add_step(site, tally, code);
  Step& step = site.steps[site.occurrences++];
  ++tally.active_lanes;
  if (!is_global) return;
  tally.requests += !step.near;
  u64 sector = address / SECTOR_BYTES;
  do {
    tally.sectors += step.add(sector);
  } while (!is_one_sector && ++sector * SECTOR_BYTES < address + size);
}

}  // namespace emulator
