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

DEVICE void tally(const Launch& launch, const Partial& partial, Number count) {
  const Args& args = partial.args;
  const Tallies tallies(launch);
  const Span roots{args.roots, args.tallied_roots};
  const int counter = roots.size ? rank_in(roots, partial.images()[args.root]) : 0;
  for_lanes(count.length(), [&](int i) { tallies.add_at_limb(counter, count.limbs()[i], i); });
  Quota{args}.add(count.capped());
}

DEVICE bool has_taken_too_long(const Cursor& cursor, const Args& args) {
  const i64 share = lesser<i64>(cursor.launch.budget / 8, args.patience ? args.patience : 1 << 30);
  return !cursor.replaying() && cursor.visit_steps() > share;
}

// Returns the conflict of a dead end, or 0.
DEVICE u64 visit(const Traversal& traversal, PartCounter& counter) {
  Cursor& cursor = traversal.cursor;
  Partial& partial = traversal.partial;
  const Args& args = partial.args;
  const int level = cursor.len;
  if (const u64 conflict = traversal.match()) return conflict;
  const auto weight = [&] { return counter.product(level); };
  const auto own = [&]() -> Factors& { return *args.factors.mine(); };
  weight().set(counter.product(level - 1).words);
  u64 rest = counter.split(level, traversal.vertex(), traversal.rest());

  for (int counted = 0; rest; rest = own().rest ^ own().part, counted = own().counted + 1) {
    const u64 part = counter.smallest_part(level, rest);
    store_uniform(own(), Factors{rest, part, u32(cursor.steps), counted});
    const bool stays = cursor.replaying() && counted == cursor.recorded_note() / 64;
    const u64 need = args.enough ? greater<u64>(Quota{args}.still_needed(), 1) : 0;
    const auto is_late = [&] { return has_taken_too_long(cursor, args); };
    if (stays || !counter.count(level, part, need_beside(need, weight()), is_late)) {
      cursor.credit(own().started - u32(cursor.steps));  // A job does not repeat the attempt.
      const int u =
          cursor.replaying() ? cursor.recorded_note() % 64 : partial.choose(level, own().part);
      cursor.note = 64 * own().counted + u;
      const int size = partial.branch(level, u, own().rest);
      return traversal.extend(u, size, own().rest);
    }
    if (counter.result().is_zero()) return counter.conflict();
    weight().multiply(counter.result());
  }
  if (!partial.is_cramped) tally(cursor.launch, partial, weight());
  return 0;
}

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, Cursor::NO_LEAF);
  Partial partial(args, cursor.steps);
  const Traversal traversal(cursor, partial);
  PartCounter counter(partial);
  const Quota quota{args};
  if (launch.is_first) Memo{args}.start();
  counter.product(0).set(u64{1});
  while (cursor.control()) {
    const bool is_over = args.enough && !quota.still_needed();
    if (is_over || quota.gives_up(cursor)) {
      cursor.abandon_root();
      if (is_over) cursor.next = cursor.end;
      cursor.move();
    } else {
      quota.begin_visit(cursor);
      const u64 conflict = visit(traversal, counter);
      quota.end_visit(cursor);
      traversal.move(conflict);
    }
  }
}
