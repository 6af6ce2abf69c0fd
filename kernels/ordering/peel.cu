// One round of peeling: each removed vertex takes one from its neighbours' degrees, and those that
// fall to `core` are removed in the next round. A launch with `seeds` instead finds the first
// vertices of a core number, and the least degree of the others.
//
// `DeviceOrderer.peel` in dumato/runtime/ordering.py builds its arguments, from the loaded graph.
// The queue holds pieces of lists, so a hub is spread over the warps. Its order varies between
// runs, but the round that removes a vertex does not.
#include "ordering/shares.cuh"
#include "sets/sets.cuh"

// Per lane.
DEVICE void remove(const Args& args, i32 v, int round) {
  args.rounds[v] = round, args.cores[v] = args.core;
  const i64 first = args.offsets[v], end = args.offsets[v + 1];
  const i64 count = (end - first + Args::piece_size - 1) / Args::piece_size;
  Piece* piece = args.queue + atomic_add(&args.progress->queued, count);
  ROLLED for (i64 arc = first; arc < end; arc += Args::piece_size) {
    *piece++ = Piece{arc, lesser<i64>(end - arc, Args::piece_size)};
  }
}

DEVICE void seed(const Args& args, Share share) {
  u64 nearest = 0;
  for (i64 v = share.first + lane(); v < share.end; v += WARP_SIZE) {
    // Removed vertices are below `core` by now.
    const int degree = args.degrees[v];
    if (degree == args.core) remove(args, v, args.round);
    if (degree > args.core) nearest = greater<u64>(nearest, ~u64(degree));
  }
  nearest = warp_max(nearest);
  if (lane() == 0) atomic_max(&args.progress->least_complement, nearest);
}

KERNEL search(const Launch launch, const Args args) {
  const Share share(launch);
  if (args.seeds) return seed(args, share);
  for_each_item(
      share.end - share.first,
      [&](int i) {
        const Piece piece = args.queue[share.first + i];
        return OwnedList{args.neighbors + piece.first, int(piece.size), 0};
      },
      [&](const OwnedList& list, int t) {
        const i32 u = list.items[t];
        if (atomic_add(args.degrees + u, -1) - 1 == args.core) remove(args, u, args.round + 1);
      });
}
