// Ordering is no search: each launch is one brief pass over an array, in even shares.
#pragma once
#include "warp/warp.cuh"

// The calling warp's items. Those of a spare warp are none.
struct Share {
  i64 first, end;

  DEVICE explicit Share(const Launch& launch)
      : first(lesser(launch.first + warp_id() * launch.share, launch.end)),
        end(lesser(first + launch.share, launch.end)) {}
};
