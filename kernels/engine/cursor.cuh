// The control and move phases: a warp's place in a search tree, and how it stops and resumes.
//
// A search only says how many extensions each traversal has. The cursor knows them by position,
// so one mechanism serves every search. A job is a path of levels, and a warp rebuilds its state by
// walking through the first pending position of each. For this to be exact, a traversal's
// extensions must depend on nothing but its path and the choices recorded on it.
#pragma once
#include "engine/ledger.cuh"

enum Fault { FOREIGN_JOB = 1, WRONG_AGGREGATE = 2 };

struct Cursor {
  static constexpr int NO_LEAF = -1;
  static constexpr int POLL_STEPS = 4096;

  const Launch& launch;
  int len = 0;            // Vertices in the traversal. At 0, the extensions are the roots.
  int position = 0;       // Of the traversal's last vertex among its parent's extensions.
  int size = 0;           // How many extensions the traversal has; set it before move().
  int note = 0;           // A choice that the search records with them, such as a pivot.
  bool generated = true;  // Whether the extensions exist already: the paper's `eg`.
  i64 steps = 0;          // Elements scanned in this launch; add to it as you go.
  int next = 0, end = 0;  // The pending extensions, once open().

  // At `leaf_len` vertices the extensions are not visited but consumed by an aggregate.
  DEVICE Cursor(const Launch& launch, int leaf_len)
      : launch(launch),
        leaf(leaf_len),
        poll_at(lesser<i64>(launch.quantum, 1 << 30)),
        levels(launch.levels),
        ledger(launch) {
    if (const int depth = launch.reports[warp_id()].depth) resume(depth);
  }

  // Whether this traversal is only being rebuilt: whoever first reached it has tallied it.
  DEVICE bool replaying() const { return len < job_depth; }
  DEVICE int recorded_note() const { return levels[len].note; }

  // Spent on this visit to the traversal, in whichever launch.
  DEVICE u32 visit_steps() const { return u32(steps) - entered_at; }

  // The traversal reuses something that took so many steps to build, as another warp would have to.
  DEVICE void credit(u32 saved_steps) { entered_at -= saved_steps; }

  // Fixes the pending range [next, end): all `size` extensions, or the job's share of them.
  DEVICE void open() {
    if (generated) return;
    generated = true;
    next = 0;
    end = size;
    if (replaying()) {
      const int found = size;
      load_level();
      if (size != found) return fail(FOREIGN_JOB);
    } else if (size && lane() == 0) {
      levels[len].size = size, levels[len].note = note;
    }
    if (size && lane() == 0) ledger.open(len, steps, visit_steps(), next);
  }

  // Leaves the rest of a leaf level pending. With `ends_launch`, all warps stop soon.
  DEVICE void pause(bool ends_launch) {
    state |= PAUSED;
    if (ends_launch) {
      if (lane() == 0) atomic_or(&launch.counters->stop, 1);
      poll_at = u32(steps);
    }
  }

  // Makes the current traversal pending again, to be reached anew in the next launch.
  DEVICE void retry() {
    --len;
    generated = true;
    load_level();
    --next;
  }

  // Ends the launch with an error for the host to raise.
  DEVICE void fail(Fault fault) {
    if (lane() == 0) atomic_or(&launch.counters->fault, fault);
    job_depth = len = next = end = 0;
    generated = true;
    pause(true);
  }

  // Drops all that this warp has pending below the current root.
  DEVICE void abandon_root() {
    job_depth = len = 0;
    generated = true;
    load_level();
  }

  // For work on one traversal that may outlast a launch. Calls body(first, end) for the items below
  // `count`, each of at most `item_steps`, and returns whether it got through them. If not, go
  // straight to move(): the next launch visits the traversal again, with is_resuming(). A visit
  // numbers its long tasks in ascending order, and what they build must be in the warp's scratch.
  template <class Body>
  DEVICE bool in_slices(int task, int count, int item_steps, Body body) {
    if (!HAS_WATCHDOG) return body(0, count), true;
    if (has_finished(task)) return true;
    bool must_advance = is_resuming();
    int first = must_advance ? bookmark().item : 0;
    state &= ~RESUMING;
    const int slice = greater(launch.slice / greater(item_steps, 1), 1);
    do {
      if (!must_advance && visit_steps() >= u32(launch.slice) && is_launch_over(false)) {
        warp_sync();
        if (lane() == 0) bookmark().task = task, bookmark().item = first;
        state |= INTERRUPTED;
        return false;
      }
      must_advance = false;
      const int last = first + lesser(slice, count - first);
      body(first, last);
      first = last;
    } while (first < count);
    return true;
  }

  DEVICE bool is_interrupted() const { return state & INTERRUPTED; }
  DEVICE bool is_resuming() const { return HAS_WATCHDOG && state & RESUMING; }
  DEVICE bool has_finished(int task) const { return is_resuming() && task < bookmark().task; }

  // An interrupted aggregate has begun so many of its pending extensions, which must stay its own.
  DEVICE void hold(int count) const {
    if (lane() == 0) bookmark().held = count;
  }

  // Whether `Scratch` that the runtime may have cut short has room for so many items in a row. If
  // not, go straight to move(): the host sets this warp's work aside for warps with all the room.
  template <class T>
  DEVICE bool has_room(const PerWarp<T>& scratch, i64 items) {
    if (items > scratch.count) state |= INTERRUPTED | CRAMPED;
    return items <= scratch.count;
  }

  // Goes on to the next traversal. False when the launch is over for this warp.
  DEVICE bool control() {
    if (is_resuming()) return true;
    if (is_interrupted() || (i32(u32(steps) - poll_at) >= 0 && must_stop()) ||
        (next >= end && !take_job())) {
      suspend();
      return false;
    }
    entered_at = u32(steps);
    steps += NODE_STEPS;
    if (len == leaf) return true;
    position = next++;
    warp_sync();
    if (lane() == 0) store_range();
    warp_sync();
    if (++len >= job_depth) job_depth = 0;
    generated = false;
    size = note = 0;
    return true;
  }

  // Stays if extensions are pending, else backs up to the nearest traversal that has some.
  DEVICE void move() {
    if (is_interrupted()) return;
    open();
    if (len == leaf && !(state & PAUSED)) next = end;
    if (len == leaf || next >= end) job_depth = 0;
    state = (state & ~(PAUSED | RESUMING)) | (job_depth ? 0 : ADVANCED);
    back_up();
  }

  // Passes over the pending extensions, from the next on, for which is_barren(position) holds per
  // lane. Call it after move(); a visit to them would have found and tallied nothing.
  template <class IsBarren>
  DEVICE void skip(IsBarren is_barren) {
    if (job_depth || is_interrupted()) return;
    for (const int stop = next + lesser(end - next, POLL_STEPS); next < stop; ++steps) {
      const int own = next + lane();
      const u32 worthy = warp_ballot(own >= end || !is_barren(own));
      next += worthy ? lowest_bit(worthy) : WARP_SIZE;
      if (worthy) break;
    }
    back_up();
  }

 private:
  enum State { PAUSED = 1, INTERRUPTED = 2, RESUMING = 4, CRAMPED = 8, ADVANCED = 16 };

  const int leaf;
  int job_depth = 0;  // Levels of the job being rebuilt; 0 once new work has begun.
  int state = 0;
  u32 entered_at = 0;  // The low bits of `steps` when the visit began.
  u32 poll_at;         // Likewise, when the warp next looks whether to stop.
  const Own<Level> levels;
  const Ledger ledger;

  DEVICE Bookmark& bookmark() const { return *launch.bookmarks.mine(); }

  // The host's view goes level by level, so that it copies only as deep as the warps are.
  DEVICE i64 cell(int level) const { return i64{level} * launch.warps + warp_id(); }

  DEVICE void store_range() const { levels[len].next = next, levels[len].end = end; }

  DEVICE void load_level() {
    const Level level = levels[len];
    next = level.next, end = level.end, size = level.size, note = level.note;
  }

  DEVICE void back_up() {
    while (next >= end && len > 0) {
      --len;
      load_level();
    }
  }

  DEVICE bool take_job() {
    u64 index = 0;
    if (lane() == 0) index = atomic_add(&launch.counters->next_job, 1);
    index = warp_shuffle(index, 0);
    if (index >= static_cast<u64>(launch.job_count)) return false;
    const Level* job = launch.jobs + index * launch.job_width;
    int depth = 0;
    warp_sync();
    for_lanes(launch.job_width, [&](int i) { depth += (levels[i] = job[i]).size > 0; });
    warp_sync();
    job_depth = warp_sum(depth);
    load_level();
    if (lane() == 0) ledger.open(0, steps, 0, next);
    return true;
  }

  // Short of a slice of work, a job is rebuilt and advanced before its warp may stop.
  DEVICE bool must_stop() {
    const bool is_long = HAS_WATCHDOG && len && visit_steps() >= u32(launch.slice);
    if (job_depth && !is_long) return false;
    poll_at = steps + lesser<i64>(POLL_STEPS, launch.quantum);
    warp_sync();
    // Idle warps end a launch only through a warp that has something to give them.
    const bool donates = lane() == 0 && steps >= launch.patience &&
                         load_volatile(&launch.counters->idle) >= u64(launch.idle_limit) &&
                         has_enough_to_give();
    warp_sync();
    return is_launch_over(donates);
  }

  // Steps are not time: the first warp to spend its budget ends the launch for all.
  DEVICE bool is_launch_over(bool ends_it) const {
    int stops = 0;
    if (lane() == 0) {
      if (ends_it || steps >= launch.budget) atomic_or(&launch.counters->stop, 1);
      stops = load_volatile(&launch.counters->stop) != 0;
    }
    return warp_shuffle(stops, 0);
  }

  DEVICE int open_levels() const { return len + generated; }

  // On lane 0, between barriers.
  DEVICE bool has_enough_to_give() const {
    store_range();
    float offer = 0;
    ledger.appraise(len + 1, steps, levels, [&](int i, Cost cost) {
      const float worth = cost.worth * (levels[i].end - levels[i].next);
      if (worth >= launch.payoff * cost.price) offer += worth - cost.price;
    });
    return offer >= launch.least_offer;
  }

  // The host sees a path whose every pending extension is untouched, but for those `held`: the
  // first of the deepest level, which this warp is on its way to or in the middle of.
  DEVICE void suspend() {
    const bool is_midway = job_depth || is_interrupted();
    const int depth = job_depth ? job_depth : is_midway || next < end ? open_levels() : 0;
    warp_sync();
    if (lane() != 0) return;
    if (generated) store_range();
    float left = 0;
    ROLLED for (int i = depth - 1; i >= 0; --i) {
      Level level = levels[i];
      if (i < depth - 1 && i >= len) ++level.next;
      if (i == depth - 1 && i < len) --level.next;
      if (i) left = quotient(level.end - level.next + left, level.size);
      launch.paths[cell(i)] = level;
      launch.costs[cell(i)] = Cost{0, 0};
    }
    if (depth) {
      ledger.appraise(open_levels(), steps, levels,
                      [&](int i, Cost cost) { launch.costs[cell(i)] = cost; });
      ledger.carry_over(open_levels(), steps);
    }
    Bookmark& mark = bookmark();
    const bool is_aggregating = is_interrupted() && generated && !(state & CRAMPED);
    const int held = is_aggregating ? mark.held : is_midway && depth;
    mark.len = len, mark.job_depth = job_depth, mark.spent = visit_steps();
    mark.is_interrupted = is_interrupted(), mark.is_generated = generated;
    launch.reports[warp_id()] =
        WarpReport{steps, depth, held, left, (state & CRAMPED) != 0, (state & ADVANCED) != 0};
    if (!depth || state & CRAMPED) atomic_add(&launch.counters->idle, 1);
  }

  // The host has at most lowered the ends of the pending ranges.
  DEVICE void resume(int depth) {
    for_lanes(depth, [&](int i) { levels[i].end = launch.paths[cell(i)].end; });
    warp_sync();
    const Bookmark& mark = bookmark();
    len = mark.len, job_depth = mark.job_depth, generated = mark.is_generated;
    if (len) position = levels[len - 1].next - 1;
    if (generated) load_level();
    if (mark.is_interrupted) {
      state = RESUMING;
      entered_at = -mark.spent;
    } else {
      back_up();
    }
  }
};

// The last block may hold more warps than the launch asked for.
DEVICE bool is_spare_warp(const Launch& launch) { return warp_id() >= launch.warps; }

// Reserves up to `wanted` rows of the output buffer, and returns how many it got. If that is fewer,
// the launch ends so that the host can drain the buffer.
DEVICE int reserve_rows(Cursor& cursor, int wanted, i32*& rows) {
  const Launch& launch = cursor.launch;
  u64 first = 0;
  if (lane() == 0) first = atomic_add(&launch.counters->rows, wanted);
  first = lesser<u64>(warp_shuffle(first, 0), launch.output_rows);
  rows = launch.output + first * launch.output_width;
  const int granted = static_cast<int>(lesser<u64>(wanted, launch.output_rows - first));
  if (granted < wanted) cursor.pause(true);
  cursor.steps += i64{granted} * launch.output_width;
  return granted;
}
