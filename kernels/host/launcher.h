// Appended to a kernel for the cpu backend: runs each warp on a thread of its own.
#include "host/threads.h"

EXPORT void launch_warps(const Launch* launch, const Args* args, i64 warps) {
  in_parallel(warps, [=](i64 warp) {
    alignas(64) u64 shared[SHARED_BYTES_PER_WARP / 8] = {};
    this_warp = static_cast<int>(warp);
    this_warp_shared = shared;
    search(*launch, *args);
  });
}
