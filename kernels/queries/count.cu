// Counts the embeddings of a pattern of up to 64 vertices, without visiting them.
//
// `counting_search` in dumato/mining/queries/searches.py builds the arguments, from the filter's
// candidates. After each match the other vertices fall into parts, whose counts multiply; leaves
// are counted by formula, and a part that comes up again is counted from memory.
//
// A product cannot be cut into jobs, so a warp counts a part by itself, for a share of a launch at
// most. If that is too little, the part's next vertex becomes a level of the cursor, with the
// product so far as its weight. The note records how many parts were counted and the vertex, so a
// job is rebuilt alike whatever its warp remembers.
#include "engine/tally.cuh"
#include "queries/backjump.cuh"
#include "queries/parts.cuh"
#include "queries/quota.cuh"

constexpr i64 NO_DEADLINE = 1ll << 62;

DEVICE void tally(const Launch& launch, const Partial& partial, Number count) {
  const Args& args = partial.args;
  const Tallies tallies(launch);
  const Span roots{args.roots, args.tallied_roots};
  const int counter = roots.size ? rank_in(roots, partial.images()[args.root]) : 0;
  for_lanes(count.length(), [&](int i) { tallies.add_at_limb(counter, count.limbs()[i], i); });
  Quota{args}.add(count.capped());
}

// Returns the conflict of a dead end, or 0.
DEVICE u64 visit(const Traversal& traversal, PartCounter& counter, u64 need) {
  Cursor& cursor = traversal.cursor;
  Partial& partial = traversal.partial;
  const int level = cursor.len;
  if (const u64 conflict = traversal.match()) return conflict;
  const Number weight = counter.product(level);
  weight.set(counter.product(level - 1).words);
  u64 rest = counter.split(level, traversal.vertex(), traversal.rest());

  const bool replays = cursor.replaying();
  const int note = replays ? cursor.recorded_note() : 0;
  const i64 share = cursor.launch.budget / 8, patience = partial.args.patience;
  const i64 deadline =
      replays ? NO_DEADLINE : cursor.steps + (patience ? lesser(share, patience) : share);
  for (int counted = 0; rest; ++counted) {
    const u64 part = counter.smallest_part(level, rest);
    const int u = replays ? note % 64 : partial.choose(level, part);
    const i64 started = cursor.steps;
    const bool stays = replays && counted == note / 64;
    if (stays || !counter.count(level, part, need_beside(need, weight), deadline)) {
      cursor.credit(u32(started - cursor.steps));  // A job does not repeat the attempt.
      cursor.note = 64 * counted + u;
      return traversal.extend(u, partial.branch(level, u, rest), rest);
    }
    if (counter.result().is_zero()) return counter.conflict;
    weight.multiply(counter.result());
    rest ^= part;
  }
  if (!partial.is_cramped) tally(cursor.launch, partial, weight);
  return 0;
}

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, Cursor::NO_LEAF);
  Partial partial(args, cursor.steps);
  const Traversal traversal(cursor, partial);
  PartCounter counter(partial);
  const Quota quota{args};
  if (launch.is_first) Memo{args}.start();
  counter.product(0).set(u64{1});
  while (cursor.control()) {
    const u64 need = args.enough ? quota.still_needed() : 0;
    const bool is_over = args.enough && !need;
    if (is_over || quota.gives_up(cursor)) {
      cursor.abandon_root();
      if (is_over) cursor.next = cursor.end;
      cursor.move();
    } else {
      const i64 started = cursor.steps;
      const u64 conflict = visit(traversal, counter, need);
      quota.charge(cursor, cursor.steps - started);
      traversal.move(conflict);
    }
  }
}
