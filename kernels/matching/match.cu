// Pattern-aware matching: runs any program of the planner (dumato/patterns/planner/program.py).
//
// Needs a graph ordered so that labels and least degrees are ranges of vertices. Each loop fixes a
// spine vertex and computes the sets that it determines. The last loop runs a batch at a time and
// either lists its matches or sums the plan's terms. Any loop can be split between jobs, as all
// sums are over whole rounds of the loops.
#include "matching/bits.cuh"
#include "matching/terms.cuh"

// A test, per lane, of whether x may be a loop's vertex. Only a table's keys need their bounds.
template <class Space>
DEVICE auto admission(const Space& space, const Loop& loop) {
  const Range bounds = loop.check < 0 ? Range{0, space.args.vertices} : space.range(loop.check);
  const i32* tr = space.tr;
  const i32 taken = loop.distinct ? tr[lowest_bit(loop.distinct)] : -1;
  const u32 others = loop.distinct & (loop.distinct - 1);
  return [=](i32 x) {
    bool admitted = bounds.holds(x) & (x != taken);
    for (u32 rest = others; rest; rest &= rest - 1) admitted &= tr[lowest_bit(rest)] != x;
    return admitted;
  };
}

// Computes the sets that the newest vertex determines, and returns how many extensions it has.
template <class Space>
DEVICE int extend(Space& space, int level, int first_slot, i32 newest) {
  const Args& args = space.args;
  for (int slot = first_slot; slot < args.loops[level].end_slot; ++slot) {
    if (space.compute(slot, newest) < args.rules[slot].least) return 0;
  }
  return space.size(args.loops[level + 1].slot);
}

template <class Space>
SEPARATE void aggregate_store(Space& space, i32 root, Span candidates, Span batch) {
  Cursor& cursor = space.cursor;
  i32* rows;
  const int count = batch.size ? reserve_rows(cursor, batch.size, rows) : 0;
  const int last = space.args.last;
  for_each_item(
      count, [&](int row) { return OwnedList{space.tr, last + 1, row}; },
      [&](const OwnedList& list, int i) {
        const i32 x = i == last ? batch[list.owner] : space.tr[i];
        rows[list.owner * (last + 1) + i] = i == 0 && last ? root : space.vertex(x);
      });
  cursor.next += count < batch.size ? rank_in(candidates, batch[count]) : candidates.size;
}

template <class Space>
DEVICE void aggregate(Space& space, const Tallies& tallies, i32 root) {
  const Args& args = space.args;
  Cursor& cursor = space.cursor;
  cursor.open();
  const int count = lesser<i64>(lesser(cursor.end - cursor.next, BATCH), cursor.launch.budget);
  if (count <= 0) return;
  const Loop& loop = args.loops[args.last];
  const auto buffers = args.batches.rows();
  Span candidates{buffers[0], count};
  warp_sync();
  if (args.last) {
    candidates = space.members(loop.slot, cursor.next, count, buffers[0]);
  } else {
    for_lanes(count, [&](int j) { buffers[0][j] = cursor.next + j; });
    warp_sync();
  }
  Span batch = candidates;
  if (loop.distinct || loop.check >= 0) {
    batch = {buffers[1], compact(candidates, buffers[1], admission(space, loop))};
  }
  cursor.steps += count * (1 + args.factor_count + args.term_count);
  cursor.pause(false);
  if (cursor.launch.output_rows) return aggregate_store(space, root, candidates, batch);
  cursor.next += count;
  fill_columns(args, space, batch);
  add_terms(args, tallies.from(i64{root} * args.root_stride), batch.size);
}

template <class Space>
DEVICE void visit(Space& space, const Tallies& tallies, i32 root) {
  Cursor& cursor = space.cursor;
  if (!cursor.generated && cursor.len > 1) {
    const int level = cursor.len - 1;
    const Loop& loop = space.args.loops[level];
    const i32 v = space.member(loop.slot, cursor.position);
    if (!admission(space, loop)(v)) return;
    space.release(loop.first_slot);
    store_uniform(space.tr[level], v);
    cursor.size = extend(space, level, loop.first_slot, v);
  }
  if (cursor.len == space.args.last) aggregate(space, tallies, root);
}

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, args.last);
  const Tallies tallies(launch);
  ListSpace lists(args, cursor);
  BitSpace bits(args, cursor);
  // Slot 0 is the root's neighbours.
  i32 root = cursor.len ? lists.tr[0] : 0;
  bool is_local = cursor.len && bits.has_room_for(lists.cache.sets[0]);
  if (is_local) bits.enter(root, lists.cache.sets[0]);

  while (cursor.control()) {
    if (!cursor.generated && cursor.len == 1) {
      lists.release(0);
      store_uniform(lists.tr[0], root = cursor.position);
      is_local = false;
      if (lists.compute(0, root) >= greater(args.rules[0].least, 1)) {
        is_local = bits.has_room_for(lists.cache.sets[0]);
        if (is_local) bits.enter(root, lists.cache.sets[0]);
        cursor.size = is_local ? extend(bits, 0, 0, root) : extend(lists, 0, 1, root);
      }
    }
    is_local ? visit(bits, tallies, root) : visit(lists, tallies, root);
    cursor.move();
  }
  lists.release(0);
  bits.local.suspend(args);
}
