// Finds a largest clique by branch and bound, and lists each clique that beats the best so far.
// `_arguments` in dumato/mining/maximum.py builds its arguments. Needs a graph oriented by
// degeneracy.
//
// A root's later neighbours become a bit matrix. A node colours its candidates with as many colours
// as could not beat the best, and branches only on those left over; most nodes have none. The rest
// first drop candidates with too few neighbours, and take those that miss at most one. The best
// size is shared by all warps. A node notes the one that it was built with, so that its jobs
// rebuild the same branches.
#include "cliques/colouring.cuh"
#include "engine/local_build.cuh"

struct MaximumSearch {
  enum Set { CANDIDATES, CHOSEN, BRANCHES };

  const Args& args;
  Cursor cursor;
  LocalGraph local;
  const Graph graph;
  const Own<u64> sets, classes;

  DEVICE MaximumSearch(const Launch& launch, const Args& args)
      : args(args),
        cursor(launch, Cursor::NO_LEAF),
        local(launch, args),
        graph(args),
        sets(args.sets),
        classes(args.classes) {}

  DEVICE void run() {
    while (cursor.control()) {
      const int best = best_size();
      cursor.note = cursor.replaying() ? greater(cursor.recorded_note(), 1) : best;
      if (cursor.len > 1 || enter_root()) {
        with_width(local.words(), [&](auto words) { visit(words); });
      }
      cursor.move();
      if (cursor.len == 0) cursor.skip([&](i32 root) { return graph.degree(root) < best; });
    }
    local.suspend(args);
  }

  DEVICE int best_size() const {
    const int found = lane() == 0 ? static_cast<int>(load_volatile(args.found)) : 0;
    return greater(warp_shuffle(found, 0), args.known);
  }

  DEVICE bool enter_root() {
    const Span members = graph[cursor.position];
    auto list_of = [&](int i) { return graph[members[i]]; };
    return members.size >= cursor.note &&
           build_local_graph(cursor, local, cursor.position, members, members.size, list_of, true);
  }

  template <class Words>
  DEVICE u64* set_of(Set kind, int len, Words words) const {
    return sets.row(kind) + i64{len} * words;
  }

  template <class Words>
  DEVICE void visit(Words words) {
    const int len = cursor.len;
    u64 *set = set_of(CANDIDATES, len, words), *chosen = set_of(CHOSEN, len, words);
    u64* const branches = set_of(BRANCHES, len, words);
    // The clique's size so far, with the root, and its candidates.
    int held = 1, size;
    if (len == 1) {
      assign_bits(chosen, words, [](int) { return 0ull; });
      size = assign_bits(set, words, [&](int w) { return bits_below(local.shape.rows, w); });
    } else {
      const int v = nth_member(branches - words, cursor.position);
      const u64* row = local.row(v, words);
      held += assign_bits(chosen, words, [&](int w) { return chosen[w - words] | bit_in(v, w); });
      size = assign_bits(set, words, [&](int w) {
        return set[w - words] & row[w] & ~(branches[w - words] & bits_below(v, w));
      });
    }

    // Only a node with branches is worth reducing. If that gains, it chooses them anew.
    for (bool is_reduced = false;; is_reduced = true) {
      cursor.size = choose_branches(set, size, cursor.note - held, branches, words);
      if (!cursor.size || is_reduced) break;
      const int before = size;
      reduce(set, size, chosen, held, words);
      if (size == before) break;
    }
    if (!size && held > cursor.note) report(chosen, held);
  }

  static DEVICE u64 bit_in(int member, int w) { return u64{member / 64 == w} << member % 64; }

  // Any clique of more than `too_few` candidates holds a branch. Returns their number.
  template <class Words>
  DEVICE int choose_branches(const u64* set, int size, int too_few, u64* branches, Words words) {
    if (size <= greater(too_few, 0)) return 0;
    cursor.steps += i64{size} * (words + WARP_SIZE);
    assign_bits(branches, words, [&](int w) { return set[w]; });
    Colouring<Words> colouring{local, words, classes, too_few};
    int count = colouring.colour(branches, size);
    for (int w = words - 1; w >= 0 && count; --w) {
      for (u64 rest = branches[w]; rest && colouring.colours > 1;) {
        const u64 bit = 1ull << highest_bit(rest);
        cursor.steps += i64{colouring.colours} * words;
        if (colouring.absorbs(64 * w + highest_bit(rest))) {
          store_uniform(branches[w], branches[w] & ~bit);
          --count;
        }
        rest ^= bit;
      }
    }
    return count;
  }

  // Shrinks the candidates without losing the size of any clique that beats the best.
  template <class Words>
  DEVICE void reduce(u64* set, int& size, u64* chosen, int& held, Words words) {
    u64* const passed = classes;
    auto keep_degrees_from = [&](int least) {
      cursor.steps += i64{size} * words;
      collect(set, words, passed,
              [&](int v) { return count_common(set, local.row(v, words), words) >= least; });
    };
    for (int before = size + 1; size && size < before;) {
      before = size;
      keep_degrees_from(cursor.note - held);
      size = assign_bits(set, words, [&](int w) { return passed[w]; });
      if (size < before) continue;
      // A vertex that misses just one other can stand for it in any clique.
      keep_degrees_from(size - 2);
      for (int w = 0; w < words; ++w) {
        while (const u64 rest = passed[w] & set[w]) {
          const u64* row = local.row(64 * w + lowest_bit(rest), words);
          store_uniform(chosen[w], chosen[w] | (rest & -rest));
          size = assign_bits(set, words, [&](int x) { return set[x] & row[x]; });
          ++held;
        }
      }
    }
  }

  // Short rows end in -1. The best size rises only once the host is sure to get its clique.
  DEVICE void report(const u64* clique, int size) {
    i32* row;
    if (!reserve_rows(cursor, 1, row)) return cursor.retry();
    const i32 root = local.shape.root;
    for_lanes(cursor.launch.output_width, [&](int i) {
      row[i] = i == 0 ? root : i < size ? graph[root][nth_member(clique, i - 1)] : -1;
    });
    if (lane() == 0) atomic_max(args.found, size);
  }
};

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (!is_spare_warp(launch)) MaximumSearch(launch, args).run();
}
