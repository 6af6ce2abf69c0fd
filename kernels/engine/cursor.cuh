// The control and move phases: a warp's place in a search tree, and how it stops and resumes.
//
// A search only says how many extensions each traversal has. The cursor knows them by position,
// so one mechanism serves every search. A job is a path of levels, all but the last with a single
// position pending, and a warp rebuilds its state by walking that path. For this to be exact, a
// traversal's extensions must depend on nothing but its path and the notes on it.
#pragma once
#include "warp/warp.cuh"

enum Fault { FOREIGN_JOB = 1, WRONG_AGGREGATE = 2 };

struct Cursor {
  static constexpr int NO_LEAF = -1;
  static constexpr int POLL_STEPS = 4096;

  const Launch& launch;
  int len;         // Vertices in the traversal. At 0, the extensions are the roots.
  int position;    // Of the traversal's last vertex among its parent's extensions.
  int size;        // How many extensions the traversal has; set it before move().
  int note;        // A choice that the search records with them, such as a pivot.
  bool generated;  // Whether the extensions exist already: the paper's `eg`.
  i64 steps = 0;   // Elements scanned in this launch; add to it as you go.
  int next, end;   // The pending extensions, once open().

  // At `leaf_len` vertices the extensions are not visited but consumed by an aggregate.
  DEVICE Cursor(const Launch& launch, int leaf_len)
      : launch(launch), levels(launch.levels.mine()), leaf(leaf_len), poll_at(launch.quantum) {
    const int depth = launch.reports[warp_id()].depth;
    for_lanes(depth, [&](int i) { levels[i] = saved_level(i); });
    warp_sync();
    len = greater(depth - 1, 0);
    next = end = size = note = position = 0;
    if (depth) load_level();
    generated = true;
    back_up();
  }

  // Whether this traversal is only being rebuilt: whoever first reached it has tallied it.
  DEVICE bool replaying() const { return len < job_depth; }
  DEVICE int recorded_note() const { return levels[len].note; }

  // Fixes the pending range [next, end): all `size` extensions, or the job's share of them.
  DEVICE void open() {
    if (generated) return;
    generated = true;
    next = 0;
    end = size;
    if (!replaying()) return;
    const int found = size;
    load_level();
    if (size != found) fail(FOREIGN_JOB);
  }

  // Leaves the rest of a leaf level pending. With `ends_launch`, all warps stop soon.
  DEVICE void pause(bool ends_launch) {
    paused = true;
    if (ends_launch) {
      if (lane() == 0) atomic_or(&launch.counters->stop, 1);
      is_blocked = true;
      poll_at = 0;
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

  // Goes on to the next traversal. False when the launch is over for this warp.
  DEVICE bool control() {
    if ((steps >= poll_at && must_stop()) || (next >= end && !take_job())) {
      suspend();
      return false;
    }
    ++steps;
    if (len == leaf) return true;
    position = next++;
    store_uniform(levels[len], Level{next, end, size, note});
    if (++len >= job_depth) job_depth = 0;
    generated = false;
    size = note = 0;
    return true;
  }

  // Stays if extensions are pending, else backs up to the nearest traversal that has some.
  DEVICE void move() {
    open();
    if (len == leaf) {
      if (!paused) next = end;
      paused = false;
      job_depth = 0;
    }
    back_up();
  }

 private:
  Level* levels;
  int leaf;
  int job_depth = 0;  // Levels of the job being rebuilt; 0 once new work has begun.
  i64 poll_at;
  bool paused = false, is_blocked = false;

  // Level by level, so that the host copies only as deep as the warps are.
  DEVICE Level& saved_level(int i) const { return launch.paths[i64{i} * launch.warps + warp_id()]; }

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
    if (index >= static_cast<u64>(launch.job_count)) {
      if (lane() == 0) atomic_add(&launch.counters->idle, 1);
      return false;
    }
    const Level* job = launch.jobs + index * launch.job_width;
    int depth = 0;
    warp_sync();
    for_lanes(launch.job_width, [&](int i) { depth += (levels[i] = job[i]).size > 0; });
    warp_sync();
    job_depth = warp_sum(depth);
    load_level();
    return true;
  }

  // A job is rebuilt and advanced before its warp may stop, so every launch makes progress.
  DEVICE bool must_stop() {
    if (job_depth) return false;
    poll_at = lesser(steps + POLL_STEPS, steps + launch.quantum);
    int stops = is_blocked;
    if (lane() == 0) {
      // Steps are not time: the first warp to spend its budget ends the launch for all.
      if (steps >= launch.budget) atomic_or(&launch.counters->stop, 1);
      stops |= load_volatile(&launch.counters->stop) ||
               load_volatile(&launch.counters->idle) >= static_cast<u64>(launch.idle_limit);
    }
    return warp_shuffle(stops, 0);
  }

  DEVICE void suspend() {
    const int depth = next < end ? len + 1 : 0;
    store_uniform(levels[len], Level{next, end, size, note});
    for_lanes(depth, [&](int i) { saved_level(i) = levels[i]; });
    if (lane() == 0) launch.reports[warp_id()] = WarpReport{steps, depth};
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
