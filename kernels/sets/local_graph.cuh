// The graph among a root's neighbours, as a bit matrix. Small ones lie in shared memory.
#pragma once
#include "sets/bitsets.cuh"
#include "sets/sets.cuh"

struct LocalGraph {
  static constexpr int SHARED_WORDS = (SHARED_BYTES_PER_WARP - LANE_COUNTER_BYTES) / 8;

  const Args& args;
  struct {
    int root, rows, words;
  } shape;
  u64* rows;

  DEVICE LocalGraph(const Launch& launch, const Args& args) : args(args), kept(args.local_graph) {
    if (launch.is_first) store_uniform(kept[0], KeptGraph{-1, 0, 0, 0, 0});
    shape = {kept[0].root, kept[0].rows, kept[0].words};
    place();
    if (is_on_chip()) copy(args.local_rows.mine(), rows);
  }

  // Call when the launch ends, as shared memory does not outlive it.
  DEVICE void suspend(const Args&) {
    shape.rows = kept[0].rows;
    if (is_on_chip()) copy(rows, args.local_rows.mine());
  }

  DEVICE int words() const { return shape.words; }
  DEVICE bool belongs_to(i32 root) const {
    return kept[0].root == root && kept[0].filled == kept[0].rows;
  }
  DEVICE u32 steps_to_build() const { return kept[0].steps; }

  template <class Words>
  DEVICE const u64* row(int i, Words words) const {
    return rows + i64{i} * words;
  }

  // Makes it the root's, with `count` rows that are yet to be filled.
  DEVICE void begin(i32 root, int members, int count) {
    shape = {root, count, words_for(members)};
    place();
    store_uniform(kept[0], KeptGraph{root, count, words(), 0, 0});
    VertexIndex::clear_rows(rows, i64{count} * words());
  }

  // Each row i from `first` up to `end` gets the members in list_of(i); fill them in order. With
  // `mirrored`, lists hold later members only and the matrix is made symmetric. Returns the work.
  template <class ListOf>
  DEVICE i64 fill(Span members, int first, int end, ListOf list_of, bool mirrored) {
    const i64 work =
        VertexIndex(args.index).fill_rows(members, first, end, list_of, rows, words(), mirrored);
    if (lane() == 0) kept[0].filled = end, kept[0].steps += work;
    warp_sync();
    return work;
  }

 private:
  const Own<KeptGraph>
      kept;  // Between launches: the shape, how many rows are filled, at what cost.

  DEVICE bool is_on_chip() const { return i64{shape.rows} * shape.words <= SHARED_WORDS; }

  DEVICE void place() {
    u64* const on_chip = warp_shared(SHARED_BYTES_PER_WARP) + LANE_COUNTER_BYTES / 8;
    rows = is_on_chip() ? on_chip : args.local_rows.mine();
  }

  DEVICE void copy(const u64* from, u64* to) const {
    for_lanes(shape.rows * shape.words, [=](int i) { to[i] = from[i]; });
    warp_sync();
  }
};
