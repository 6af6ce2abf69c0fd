// Counts what a GPU would issue. Within a round, the n-th time that each lane runs one memory
// instruction is taken to be the same warp-level step.
#pragma once
#include "emulator/state.h"

namespace emulator {

constexpr int SECTOR_BYTES = 32;
constexpr u32 MAX_OCCURRENCES = 1 << 21;

// The distinct sectors that the lanes of one step have touched.
struct Step {
  u64 filter;  // bit (sector % 64) of each, which spares most searches
  int count;
  u32 sectors[LANES];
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
  step.filter = step.count = 0;
  tally.code = code;
  tally.is_memory = true;
  ++tally.steps;
  ++warp->clock;
}

inline bool holds(const Step& step, u32 sector) {
  if (!(step.filter >> sector % 64 & 1)) return false;
  for (int i = step.count; i--;) {
    if (step.sectors[i] == sector) return true;
  }
  return false;
}

__attribute__((always_inline)) inline void count_access(int index, u32 code, u64 address, u64 size,
                                                        bool is_global) {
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
  tally.requests += step.count == 0;
  for (u64 sector = address / SECTOR_BYTES; sector * SECTOR_BYTES < address + size; ++sector) {
    if (holds(step, sector)) continue;
    ++tally.sectors;
    step.filter |= 1ull << sector % 64;
    if (step.count < LANES) step.sectors[step.count++] = sector;
  }
}

}  // namespace emulator
