// The graph among a root's neighbours, as a bit matrix. Small ones lie in shared memory.
#pragma once
#include "sets/bitsets.cuh"
#include "sets/sets.cuh"

struct LocalGraph {
  static constexpr int SHARED_WORDS = (SHARED_BYTES_PER_WARP - LANE_COUNTER_BYTES) / 8;

  LocalShape shape;  // Whose it is and how large. A warp remembers it between launches.
  u64* rows;
  u64* scratch;

  DEVICE LocalGraph(const Launch& launch, const Args& args) : scratch(args.local_rows.mine()) {
    shape = launch.is_first ? LocalShape{-1, 0, 0} : *args.local_shape.mine();
    place();
    if (rows != scratch) copy(scratch, rows);
  }

  // Call when the launch ends, as shared memory does not outlive it.
  DEVICE void suspend(const Args& args) {
    if (rows != scratch) copy(rows, scratch);
    store_uniform(*args.local_shape.mine(), shape);
  }

  DEVICE int words() const { return shape.words; }
  DEVICE bool belongs_to(i32 root) const { return shape.root == root; }

  template <class Words>
  DEVICE const u64* row(int i, Words words) const {
    return rows + i64{i} * words;
  }

  // Row i < count gets the members in list_of(i). With `mirrored`, lists hold later members only
  // and the matrix is made symmetric. Returns the work done.
  template <class ListOf>
  DEVICE i64 build(const Args& args, i32 root, Span members, int count, ListOf list_of,
                   bool mirrored) {
    shape = {root, count, words_for(members.size)};
    place();
    warp_sync();
    return VertexIndex(args.index).fill_rows(members, count, list_of, rows, words(), mirrored);
  }

 private:
  DEVICE void place() {
    const bool fits = i64{shape.rows} * shape.words <= SHARED_WORDS;
    rows = fits ? warp_shared(SHARED_BYTES_PER_WARP) + LANE_COUNTER_BYTES / 8 : scratch;
  }

  DEVICE void copy(const u64* from, u64* to) const {
    for_lanes(shape.rows * shape.words, [=](int i) { to[i] = from[i]; });
    warp_sync();
  }
};
