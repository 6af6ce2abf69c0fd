// Checks each access to device memory: its bounds, and through a shadow Cell for each writable
// word, that it has been written and is not raced for. Only __syncwarp orders a warp's lanes,
// and nothing but the end of a launch orders warps.
#pragma once
#include "emulator/counters.h"

namespace emulator {

// A volatile access is relaxed in PTX, so it does not race with atomics.
enum Action : u32 { READ, WRITE, VOLATILE_READ, VOLATILE_WRITE, ATOMIC };

constexpr u64 MAX_ACCESS = (1 << 29) - 1;

// Two registers wide, so that passing it to the cold paths costs the hot one nothing.
struct Access {
  u64 address;
  u32 code;
  u32 size : 29;
  Action action : 3;

  const char* verb() const {
    if (action == ATOMIC) return "atomically updates";
    return action == READ || action == VOLATILE_READ ? "reads" : "writes";
  }
};

[[noreturn]] __attribute__((cold, noinline)) inline void refuse(Access access, const Region& region,
                                                                const char* why,
                                                                u32 other_code = 0) {
  i64 offset = access.address - region.address;
  char row[64] = "";
  if (region.warp_stride && offset >= 0) {
    snprintf(row, sizeof row, " (warp %lld, row %lld)", offset / region.warp_stride,
             offset % region.warp_stride / region.row_stride);
    offset %= region.row_stride;
  }
  fail(access.code, other_code, "%s %u bytes at byte %lld of %s%s, %s", access.verb(), access.size,
       offset, reinterpret_cast<const char*>(region.name), row, why);
}

// The window that holds the access. One without a region is the library's own constants.
__attribute__((noinline)) inline Window locate(Access access) {
  if (access.size == MAX_ACCESS) fail(access.code, 0, "%s 512 MiB or more at once", access.verb());
  for (int i = 0; i < emulation.region_count; ++i) {
    const Region& region = emulation.regions[i];
    const i64 offset = access.address - region.address;
    if (offset < -GUARD_BYTES || offset >= region.size + GUARD_BYTES) continue;
    if (offset < 0) refuse(access, region, "before its start");
    if (offset + i64(access.size) > region.size) {
      refuse(access, region, "past its end");
    }
    if (!region.warp_stride) return {warp->serial, region.address, u64(region.size), &region};
    if (offset / region.warp_stride != warp->id) refuse(access, region, "which is another warp's");
    const i64 in_row = offset % region.row_stride;
    if (in_row + i64(access.size) > region.row_bytes) {
      refuse(access, region, "past the end of the row");
    }
    return {warp->serial, access.address - in_row, u64(region.row_bytes), &region};
  }
  const u64 image = reinterpret_cast<u64>(__ehdr_start), image_size = _end - __ehdr_start;
  if (access.action == READ && access.address - image < image_size &&
      access.size <= image + image_size - access.address) {
    return {warp->serial, image, image_size, nullptr};
  }
  fail(access.code, 0, "%s %u bytes at address %#llx, which is in no buffer of this launch",
       access.verb(), access.size, access.address);
}

// A Cell names the lanes that did one thing to its word: none (0), one (its number + 1) or many.
constexpr u8 MANY_LANES = 0xff;
inline bool by_another(u8 lanes) { return lanes && lanes != lane + 1; }
inline void add_lane(u8& lanes) { lanes = by_another(lanes) ? MANY_LANES : lane + 1; }

// The flags of a Cell beside WRITTEN. They hold for one launch.
constexpr u8 PLAINLY_WRITTEN = 2, MANY_WARPS = 4;

template <Action action>
__attribute__((always_inline)) inline void check_word(Access access, const Region& region,
                                                      Cell& cell) {
  if (cell.epoch != warp->epoch) {
    if (cell.epoch <= launch_epoch) {
      cell.flags &= region.on_chip ? 0 : WRITTEN;
    } else if (cell.warp != u16(warp->id)) {
      cell.flags |= MANY_WARPS;
    }
    cell.epoch = warp->epoch;
    cell.warp = warp->id;
    cell.readers = cell.pollers = cell.writers = cell.updaters = 0;
  }
  const bool stores = action == WRITE || action == VOLATILE_WRITE;
  if (!stores && !region.starts_written && !(cell.flags & WRITTEN)) {
    refuse(access, region, "which was never written");
  }
  if (cell.flags & MANY_WARPS) {
    if (cell.flags & PLAINLY_WRITTEN) {
      refuse(access, region, "which another warp wrote in this launch", cell.write_code);
    }
    if (action == WRITE) refuse(access, region, "which another warp used in this launch");
  }
  if (by_another(cell.writers)) {
    refuse(access, region, "with no __syncwarp since another lane wrote it", cell.write_code);
  }
  if ((action == READ || action == WRITE) && by_another(cell.updaters)) {
    refuse(access, region, "with no __syncwarp since another lane's atomic", cell.write_code);
  }
  if (action == READ || action == VOLATILE_READ) {
    // A volatile read conflicts with plain writes only, and is remembered apart for that.
    add_lane(action == READ ? cell.readers : cell.pollers);
    cell.read_code = access.code;
    return;
  }
  if (by_another(cell.readers) || (action == WRITE && by_another(cell.pollers))) {
    refuse(access, region, "with no __syncwarp since another lane read it", cell.read_code);
  }
  add_lane(action == WRITE ? cell.writers : cell.updaters);
  cell.flags |= action == WRITE ? WRITTEN | PLAINLY_WRITTEN : WRITTEN;
  cell.write_code = access.code;
}

// `width` is the size and alignment of a scalar, or 0 for `bytes` bytes of any alignment.
template <Action action, u64 width>
__attribute__((noinline)) void check_device_access(u32 code, u64 address, u64 bytes) {
  const u64 size = width ? width : bytes;
  const Access access{address, code, u32(size < MAX_ACCESS ? size : MAX_ACCESS), action};
  const int index = site_index(code);
  Window& window = sites[index].window;
  const u64 within = address - window.address;
  if (window.warp_serial != warp->serial || within >= window.size || size > window.size - within) {
    window = locate(access);
  }
  if (!window.region) return;
  const Region& region = *window.region;
  if (width && address & (width - 1)) refuse(access, region, "which is misaligned");
  if (action != READ && action != VOLATILE_READ) {
    if (!region.cells) refuse(access, region, "which is read-only");
    if ((address | size) % WORD_BYTES) refuse(access, region, "which is not whole 4-byte words");
  }
  if (region.cells) {
    Cell* cells = reinterpret_cast<Cell*>(region.cells);
    const u64 offset = address - region.address;
    const u64 words = (size + (width ? 0 : offset % WORD_BYTES) + WORD_BYTES - 1) / WORD_BYTES;
    for (u64 i = 0; i < words; ++i)
      check_word<action>(access, region, cells[offset / WORD_BYTES + i]);
  }
  count_access(index, code, address, size, width != 0, !region.on_chip);
}

template <Action action, u64 width = 0>
__attribute__((always_inline)) inline void check(u32 code, const void* pointer, u64 size = width) {
  const u64 address = reinterpret_cast<u64>(pointer);
  const u64 in_stack = address - reinterpret_cast<u64>(lane_stack);
  // CUDA has no atomics on a thread's local memory.
  if (action != ATOMIC && in_stack < STACK_BYTES && size <= STACK_BYTES - in_stack) return;
  if (size) check_device_access<action, width>(code, address, size);
}

}  // namespace emulator
