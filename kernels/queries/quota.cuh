// For a host that asks only whether there are `enough` embeddings.
//
// Most roots soon yield some or none, but under a few the dead ends are countless. So a first
// search has a `patience`: it gives up a root after so many steps, and tries the next. If it gave
// up any and found too few, its tally says nothing, and the host searches again with no such limit.
#pragma once
#include "engine/cursor.cuh"
#include "engine/tally.cuh"

struct Quota {
  // Patience doubles after each round of roots given up, and the last round ends the search.
  static constexpr int ROUND = 8, ROUNDS = 4;
  static constexpr int GIVEN_UP_COUNTER = 1;

  const Args& args;

  DEVICE void add(u64 found) const {
    if (args.enough && lane() == 0) atomic_add(args.found, lesser(found, args.enough));
  }

  // 0 if the search is over.
  DEVICE u64 still_needed() const {
    if (given_up() >= ROUND * ROUNDS) return 0;
    return args.enough - lesser(read(args.found), args.enough);
  }

  // The steps between these two go on the root's account.
  DEVICE void begin_visit(const Cursor& cursor) const {
    if (args.patience) store_uniform(spent(), (cursor.len > 1 ? spent() : 0) - cursor.steps);
  }
  DEVICE void end_visit(const Cursor& cursor) const {
    if (args.patience) store_uniform(spent(), spent() + cursor.steps);
  }

  // Before a visit: whether its root is given up.
  DEVICE bool gives_up(const Cursor& cursor) const {
    if (!args.patience || cursor.len == 1) return false;
    if (spent() <= i64{args.patience} << lesser<u64>(given_up() / ROUND, ROUNDS)) return false;
    if (lane() == 0) atomic_add(args.given_up, 1);
    Tallies(cursor.launch).add_uniform(GIVEN_UP_COUNTER, 1);
    return true;
  }

 private:
  static DEVICE u64 read(const u64* shared) {
    return warp_shuffle(lane() == 0 ? load_volatile(shared) : 0, 0);
  }

  DEVICE u64 given_up() const { return read(args.given_up); }
  DEVICE i64& spent() const { return *args.steps_in_root.mine(); }
};
