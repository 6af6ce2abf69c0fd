// Refines the candidates of a pattern's vertices. The tallies mark those that are ruled out.
//
// `_filter_search` in dumato/mining/queries/candidates.py builds the arguments. A root is one word
// of a domain, and the roots pass over all words several times. A candidate stays if its neighbours
// hold enough candidates for the pattern vertex's neighbours, one by one and label by label.
//
// A test reads only the neighbours of one label, and ends at the first that will do. Warps see each
// other's marks at once, and a word is passed over unless an adjacent domain has shrunk. Marks that
// come late only leave more candidates, so the roots may run in any order.
#include "engine/cursor.cuh"
#include "engine/tally.cuh"
#include "queries/query.cuh"

// Longer lists are read by the whole warp.
constexpr int LANE_LIST = 4 * 32;

// A candidate needs so many neighbours that are candidates of any of the `partners`, which have
// one label.
struct Demand {
  u64 partners;
  int count;
  KindTest kind;
};

struct Filter {
  const Args& args;
  u64* removed;
  i64& steps;

  // Per lane.
  DEVICE bool serves(const Demand& demand, const i32* entry) const {
    if (!demand.kind.passes(args, entry)) return false;
    for (u64 rest = demand.partners; rest; rest &= rest - 1) {
      const QueryVertex& partner = args.vertices[lowest_bit(rest)];
      const i64 word = word_of(partner, *entry);
      if (args.allowed[word] & ~load_volatile(removed + word) & bit_of(partner, *entry))
        return true;
    }
    return false;
  }

  // Which of the vertices `first` + i, for i in `live`, meet the demand.
  DEVICE u64 meeting(const Demand& demand, i32 first, u64 live) const {
    const QueryVertex& partner = args.vertices[lowest_bit(demand.partners)];
    int scanned = 0;
    bool met_long_list = false;
    u64 met = which(live, [&](int i) {
      const Span list = neighbors_for(args, first + i, partner);
      int missing = demand.count, left = list.size;
      // From the end, where the high degrees are: those are candidates most often.
      for (; missing && missing <= left && list.size - left < LANE_LIST; --left) {
        missing -= serves(demand, list.items + left - 1);
      }
      scanned += 4 + list.size - left;
      met_long_list |= missing && missing <= left;
      return !missing;
    });
    steps += warp_sum(scanned);
    each(warp_any(met_long_list) ? live & ~met : 0, [&](int i) {
      const Span list = neighbors_for(args, first + i, partner);
      if (list.size <= LANE_LIST) return;
      int found = 0;
      for (int base = 0; base < list.size && found < demand.count; base += WARP_SIZE) {
        const int at = base + lane();
        found += count_bits(warp_ballot(at < list.size && serves(demand, list.items + at)));
        steps += WARP_SIZE;
      }
      if (found >= demand.count) met |= only(i);
    });
    return met;
  }

  // Twins share a domain, so one test serves them all.
  DEVICE u64 surviving(int u, i32 first, u64 live) const {
    const u64 adjacent = args.vertices[u].adjacent;
    for (u64 rest = adjacent; rest && live;) {
      const u64 same_label = adjacent & args.vertices[lowest_bit(rest)].same_label;
      rest &= ~same_label;
      u64 partners = 0;
      for (u64 left = same_label; left && live;) {
        const int w = lowest_bit(left);
        const u64 twins = adjacent & args.vertices[w].twins;
        live = meeting({only(w), count_bits(twins), kind_test(args, u, w)}, first, live);
        partners |= only(w);
        left &= ~twins;
      }
      if (has_several(partners) && live) {
        live = meeting({partners, count_bits(same_label), {nullptr}}, first, live);
      }
    }
    return live;
  }

  // Whether a domain next to u has shrunk since this word of u's was last tested.
  DEVICE bool is_due(int u, int word) const {
    u64 version = 0;
    for_vertices(args.vertices[u].adjacent, [&](int w) {
      version += 1 + load_volatile(args.versions + lowest_bit(args.vertices[w].twins));
    });
    version = warp_sum(version);
    return warp_any(lane() == 0 && atomic_max(args.tested_at + word, version) < version);
  }

  DEVICE void refine(int word) const {
    const int u = args.owners[word];
    const u64 gone = warp_shuffle(lane() == 0 ? load_volatile(removed + word) : 0, 0);
    const u64 live = args.allowed[word] & ~gone;
    if (!live || !is_due(u, word)) return;
    const QueryVertex& vertex = args.vertices[u];
    const u64 lost = live ^ surviving(u, vertex.low + 64 * i32(word - vertex.bitmap), live);
    if (lost && lane() == 0) {
      atomic_or(removed + word, lost);
      atomic_add(args.versions + u, 1);
    }
    warp_sync();
  }
};

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, Cursor::NO_LEAF);
  const Filter filter{args, Tallies(launch).table, cursor.steps};
  while (cursor.control()) {
    // The runtime starts with the last roots, and the small domains are last.
    filter.refine(cursor.position % args.words);
    cursor.move();
  }
}
