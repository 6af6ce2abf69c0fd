// The passes that relabel a graph: list its arcs as (end, other end) pairs in 64 bits, sort them by
// radix, and cut them into lists.
//
// `DeviceOrderer` in dumato/runtime/ordering.py builds its arguments and names the passes. The arcs
// are listed in the order of their lower halves and the sort is stable, so only the upper halves
// are sorted, and every list comes out ascending. A lane takes an arc, so a hub costs nothing
// extra.
#include "ordering/shares.cuh"
#include "sets/primitives.cuh"

enum Pass { LIST_ARCS, COUNT_DIGITS, SCATTER, CUT_LISTS };

constexpr int DIGITS = 1 << Args::digit_bits;
static_assert(DIGITS * sizeof(u32) <= SHARED_BYTES_PER_WARP, "a counter for each digit");

// Per lane: how many of the `count` ascending items are below x.
template <class T>
DEVICE i64 count_below(const T* items, i64 count, T x) {
  i64 low = 0;
  while (low < count) {
    const i64 middle = (low + count) / 2;
    if (items[middle] < x) {
      low = middle + 1;
    } else {
      count = middle;
    }
  }
  return low;
}

// Per lane. An arc that orientation drops sorts after all others.
DEVICE u64 arc_at(const Args& args, i64 place) {
  const i32 own = count_below(args.starts, args.vertices + i64{1}, place + 1) - 1;
  const i32 v = args.order[own], u = args.neighbors[args.offsets[v] + place - args.starts[own]];
  const bool is_later = args.ranks[v] > args.ranks[u];
  if (args.oriented && !is_later) return ~0ull;
  return u64(args.renames ? args.ranks[u] : u) << 32 | u32(own);
}

// Both passes of one digit. The host turns the counts, by digit and then warp, into first places.
DEVICE void sort_digit(const Launch& launch, const Args& args, Share share) {
  u32* const counters = reinterpret_cast<u32*>(warp_shared(SHARED_BYTES_PER_WARP));
  auto cell = [&](int digit) -> u32& { return args.places[i64{digit} * launch.warps + warp_id()]; };
  for_lanes(DIGITS, [&](int digit) { counters[digit] = args.pass == SCATTER ? cell(digit) : 0; });
  warp_sync();
  for (i64 base = share.first; base < share.end; base += WARP_SIZE) {
    const bool present = base + lane() < share.end;
    const u64 item = present ? args.items[base + lane()] : 0;
    const int digit = present ? int((item >> args.shift) % DIGITS) : -1;
    const u32 alike = warp_alike(digit), place = present ? counters[digit] : 0;
    warp_sync();
    if (present && lowest_bit(alike) == lane()) counters[digit] = place + count_bits(alike);
    if (present && args.pass == SCATTER) args.sorted[place + votes_below(alike)] = item;
    warp_sync();
  }
  if (args.pass == COUNT_DIGITS) for_lanes(DIGITS, [&](int d) { cell(d) = counters[d]; });
}

KERNEL search(const Launch launch, const Args args) {
  if (warp_id() >= launch.warps) return;
  const Share share(launch);
  if (args.pass == COUNT_DIGITS || args.pass == SCATTER) return sort_digit(launch, args, share);
  for (i64 i = share.first + lane(); i < share.end; i += WARP_SIZE) {
    if (args.pass == LIST_ARCS) {
      args.items[i] = arc_at(args, i);
      continue;
    }
    if (i < args.count) reinterpret_cast<i32*>(args.sorted)[i] = i32(args.items[i]);
    if (i > args.vertices) continue;
    const i64 start = args.new_offsets[i] = count_below(args.items, args.count, u64(i) << 32);
    args.earlier[i] = count_below(args.items + start, args.count - start, u64(i) << 32 | i);
  }
}
