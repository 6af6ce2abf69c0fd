// Counts of small directed graphs by their codes, and their relabeling into tallies.
//
// A subgraph is a prefix of k - 3 vertices and three more: x, y and z. A vertex's kind is its
// directions from the prefix, and its type those and the direction from x. A code is, from its
// lowest bit up: the direction from y to z, z's type, y's type, x's kind, and the direction within
// the prefix. `_layout` in dumato/mining/directed_motifs.py says the same to the dictionary.
//
// A count says that the code's arcs among x, y and z are there, but not that others are missing.
// Inclusion-exclusion mends that: a code adds to its own motif, takes from those with one of these
// pairs parted, and so on. Tallies 2m and 2m + 1 get six times what motif m gains and loses.
#pragma once
#include "engine/cursor.cuh"
#include "engine/tally.cuh"

constexpr u32 NO_MOTIF = 0xffff;

struct CodeLayout {
  int type_bits;

  DEVICE explicit CodeLayout(const Args& args) : type_bits(2 * args.k - 4) {}
  DEVICE u32 of_z(u32 type) const { return type << 2; }
  DEVICE u32 of_y(u32 type) const { return type << (2 + type_bits); }
  DEVICE u32 of_x(u32 kind) const { return kind << (2 + 2 * type_bits); }
  DEVICE u32 of_prefix(u32 direction) const { return direction << 3 * type_bits; }
  DEVICE u32 kind_bits() const { return (1u << type_bits) - 4; }
};

// Codes that differ only in their lowest bits share a page, and the warp counts one page at a time.
// The same few codes come up again and again, and each meets the dictionary once.
class CodeCounts {
 public:
  DEVICE CodeCounts(const Args& args, Cursor& cursor)
      : args(args),
        cursor(cursor),
        layout(args),
        counts(args.code_counts),
        used(args.used_codes),
        page(args.code_page) {
    if (cursor.launch.is_first) store_uniform(*page, CodePage{-1, 0, 0});
  }

  // Makes room for the codes of this graph that are on the page of `code`.
  DEVICE void turn_to(int graph, u32 code) {
    const CodePage now = *page, wanted{graph, code & ~args.page_mask, 0};
    const bool is_safe = cursor.steps - relabelled_at < STEPS_WITHOUT_OVERFLOW;
    warp_sync();
    if (now.graph == graph && now.first_code == wanted.first_code && is_safe) return;
    if (now.graph < 0) for_lanes(args.page_mask + 1, [&](int i) { counts[i] = 0; });
    relabel();
    store_uniform(*page, wanted);
  }

  // Per lane; `count` is not 0. Code 0 stands for nothing.
  DEVICE void add(u32 code, u64 count) const { add_on_page(on_page(code), count); }
  DEVICE u32 on_page(u32 code) const { return code & args.page_mask; }
  DEVICE void add_on_page(u32 place, u64 count) const {
    if (__builtin_expect(lanes_add(counts + place, count) == 0, 0)) {
      used[lanes_add(&(*page).used, 1)] = place;
    }
  }

  // Per lane: so many pairs times so many third vertices, with no arcs among x, y and z.
  DEVICE void tally_apart(int graph, u32 code, u64 pairs, u32 thirds) const {
    const Tallies tallies = tallies_of(graph);
    const i64 counter = 2 * args.motif_of[code];
    tallies.add_at_limb(counter, u64{u32(pairs)} * thirds, 0);
    tallies.add_at_limb(counter, (pairs >> 32) * thirds, 1);
  }

  // Moves the counts to the tallies. Call it when the launch ends.
  SEPARATE void relabel() {
    warp_sync();
    const CodePage now = *page;
    const Tallies tallies = tallies_of(now.graph);
    const u32 xy = layout.of_y(3), xz = layout.of_z(3), yz = 3;
    for_lanes(now.used, [&](int i) {
      const u32 code = now.first_code | used[i];
      const u64 count = counts[used[i]];
      counts[used[i]] = 0;
      if (!(code & xy)) return;
      const bool y_is_near = code & layout.of_y(layout.kind_bits());
      const bool z_is_near = code & layout.of_z(layout.kind_bits());
      // Sixths of the count for the triangle, the wedges around x and y, and the pair x-y. What
      // has two vertices in the same role is met twice, and counts half.
      int triangle = 0, around_x = 0, around_y = 0, pair = 0;
      if (!(code & yz)) {
        if (code & xz) around_x = 6;
        if (!(code & xz)) pair = y_is_near ? 3 : 6;
      } else {
        if (!y_is_near) around_y = 6;
        if (code & xz) triangle = z_is_near ? 6 : y_is_near ? 0 : 3;
      }
      // Bits 0, 1 and 2 of `kept` keep x-y, x-z and y-z.
      for (int kept = 0; kept < 8; ++kept) {
        const int of_parts = (kept & 4 ? 0 : around_x) + (kept & 2 ? 0 : around_y);
        int sixths = of_parts - triangle - (kept & 6 ? 0 : pair);
        if (count_bits(u32(kept)) % 2) sixths = -sixths;
        if (!sixths) continue;
        const u32 parted = (kept & 1 ? 0 : xy) | (kept & 2 ? 0 : xz) | (kept & 4 ? 0 : yz);
        const u32 motif = args.motif_of[code & ~parted];
        if (motif == NO_MOTIF) continue;
        tallies.add(2 * motif + (sixths < 0), count * (sixths < 0 ? -sixths : sixths));
      }
    });
    store_uniform((*page).used, 0);
    cursor.steps += i64{now.used} * STEPS_A_CODE;
    relabelled_at = cursor.steps;
  }

 private:
  // A step adds less than 2^30 to the counts, as degrees are below 2^28.
  static constexpr i64 STEPS_WITHOUT_OVERFLOW = 1 << 28;
  static constexpr int STEPS_A_CODE = 16;

  const Args& args;
  Cursor& cursor;
  const CodeLayout layout;
  const Own<u64> counts;
  const Own<u32> used;
  const Own<CodePage> page;
  i64 relabelled_at = 0;

  DEVICE Tallies tallies_of(int graph) const {
    return Tallies(cursor.launch).from(i64{2} * args.motifs * greater(graph, 0));
  }
};
