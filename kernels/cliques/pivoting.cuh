// The pivot tree that clique counting and maximal cliques share.
//
// A node has candidates, all adjacent to the vertices chosen so far. Its first child takes the
// pivot. Each other child takes a candidate that is not adjacent to the pivot, and leaves out
// the ones of those before it. So every clique among the candidates is under exactly one child.
#pragma once
#include "engine/local_build.cuh"

struct PivotTree {
  LocalGraph local;

  DEVICE PivotTree(const Launch& launch, const Args& args)
      : local(launch, args), sets(args.sets), frames(args.frames) {}

  // The candidates of the node with `len` vertices on its path, and its branches but the pivot.
  template <class Words>
  DEVICE u64* candidates(int len, Words words) const {
    return sets.row(0) + i64{len} * words;
  }
  template <class Words>
  DEVICE u64* branches(int len, Words words) const {
    return sets.row(1) + i64{len} * words;
  }
  DEVICE const PivotFrame& frame(int len) const { return frames[len]; }

  // Makes all `count` local vertices the candidates of a root.
  template <class Words>
  DEVICE int start(int count, Words words) const {
    return assign_bits(candidates(1, words), words, [=](int w) { return bits_below(count, w); });
  }

  // The local vertex that the cursor has just taken.
  template <class Words>
  DEVICE int taken(const Cursor& cursor, Words words) const {
    const int parent = cursor.len - 1;
    if (cursor.position == 0) return frames[parent].pivot;
    return nth_member(branches(parent, words), cursor.position - 1);
  }

  // Word w of the branches that come before the one taken.
  template <class Words>
  DEVICE u64 passed(const Cursor& cursor, int vertex, Words words, int w) const {
    return cursor.position ? branches(cursor.len - 1, words)[w] & bits_below(vertex, w) : 0;
  }

  // Derives a child's candidates, and returns how many there are.
  template <class Words>
  DEVICE int descend(const Cursor& cursor, int vertex, Words words) const {
    const u64 *parent = candidates(cursor.len - 1, words), *row = local.row(vertex, words);
    return assign_bits(candidates(cursor.len, words), words, [&](int w) {
      return parent[w] & row[w] & ~passed(cursor, vertex, words, w);
    });
  }

  // Gives the node its children. A job's own pivot overrides `frame`'s, as its positions count
  // from that one. Returns the number of branches besides the pivot.
  template <class Words>
  DEVICE int branch(Cursor& cursor, PivotFrame frame, Words words) const {
    if (cursor.replaying() && u32(cursor.recorded_note()) < u32(local.shape.rows)) {
      frame.pivot = cursor.recorded_note();
    }
    const int pivot = cursor.note = frame.pivot;
    const u64 *own = candidates(cursor.len, words), *row = local.row(pivot, words);
    store_uniform(frames[cursor.len], frame);
    return assign_bits(branches(cursor.len, words), words, [=](int w) {
      return own[w] & ~row[w] & ~(u64{pivot / 64 == w} << pivot % 64);
    });
  }

 private:
  const Own<u64> sets;
  const Own<PivotFrame> frames;
};

// A score and a row in one number, so that a maximum picks the best score, then the first row.
DEVICE u64 pivot_key(int score, int row) { return u64(score) << 32 | ~u32(row); }
DEVICE int key_score(u64 key) { return static_cast<int>(key >> 32); }
DEVICE int key_row(u64 key) { return static_cast<int>(~u32(key)); }
