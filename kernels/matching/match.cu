// Pattern-aware matching: runs any program of the planner (dumato/patterns/planner/program.py).
//
// `pass_search` in dumato/mining/common/passes.py builds its arguments. It needs a graph ordered by
// degree, or by label and then degree, so that labels and least degrees are ranges of vertices.
//
// Each loop fixes one pattern vertex and computes the sets that it determines. The last loop runs a
// batch at a time, and either lists its matches or sums products of set sizes. It is fast because
// those products stand for the pattern's other vertices, which are never visited; each set is made
// once, in the outermost loop that can; and the sets around a root adjacent to all are bitsets.
// Any loop can be split between jobs, as all sums are over whole rounds of the loops.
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
DEVICE void aggregate(Space& space, const Tallies& tallies, const Own<i32>& tr) {
  const Args& args = space.args;
  Cursor& cursor = space.cursor;
  cursor.open();
  int count = lesser<i64>(lesser(cursor.end - cursor.next, BATCH), cursor.launch.budget);
  if (count <= 0) return;
  const Loop& loop = args.loops[args.last];
  const auto buffers = args.batches.rows();
  Span candidates{buffers[0], count};
  warp_sync();
  if (args.last) {
    candidates = space.members(loop.slot, cursor.next, count, buffers[0]);
    count = candidates.size = space.brief_batch(candidates);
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
  const i32 root = args.last ? tr[0] : 0;
  if (args.lists) return aggregate_store(space, root, candidates, batch);
  cursor.next += count;
  fill_columns(args, space, batch);
  // Many lanes have few registers each, so they find the tallies anew.
  const Tallies own = WARP_SIZE > 1 ? Tallies(cursor.launch) : tallies;
  add_terms(args, own.from(i64{root} * args.root_stride), batch.size);
}

template <class Space>
DEVICE void visit(Space& space, const Tallies& tallies, const Own<i32>& tr) {
  Cursor& cursor = space.cursor;
  if (!cursor.generated) {
    const int level = cursor.len - 1;
    const Loop& loop = space.args.loops[level];
    const i32 v = level ? space.member(loop.slot, cursor.position) : cursor.position;
    if (level) {
      if (!admission(space, loop)(v)) return;
      space.release(loop.first_slot);
      store_uniform(space.tr[level], v);
    }
    cursor.size = extend(space, level, level ? loop.first_slot : Space::FIRST_SLOT, v);
  }
  if (cursor.len == space.args.last && !cursor.is_interrupted()) aggregate(space, tallies, tr);
}

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, args.last);
  const Tallies tallies(launch);
  ListSpace lists(args, cursor);
  BitSpace bits(args, cursor);
  bool is_local = cursor.len && bits.has_room_for(lists.cache.sets[0]);

  while (cursor.control()) {
    bool goes_on = true;
    if (!cursor.generated && cursor.len == 1) {
      const Span neighbors = lists.enter(cursor.position);
      goes_on = neighbors.size >= greater(args.rules[0].least, 1);
      is_local = goes_on && bits.has_room_for(neighbors);
      if (is_local) goes_on = bits.enter(cursor.position, neighbors);
    }
    if (goes_on) {
      args.is_local&& is_local ? visit(bits, tallies, lists.tr) : visit(lists, tallies, lists.tr);
    }
    cursor.move();
  }
  lists.release(0);
  if (args.is_local) bits.local.suspend(args);
}
