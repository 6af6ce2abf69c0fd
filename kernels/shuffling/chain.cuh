// The Markov chain of dumato/graph/swaps.py, which describes it and takes the same steps.
#pragma once
#include "shuffling/edge_set.cuh"

// The finaliser of SplitMix64.
DEVICE u64 mixed(u64 x) {
  x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9ull;
  x = (x ^ x >> 27) * 0x94d049bb133111ebull;
  return x ^ x >> 31;
}

// From 32 random bits.
DEVICE int random_below(int limit, u32 bits) { return u64{bits} * u32(limit) >> 32; }

// What a step reads and writes lies in these buckets.
struct Footprint {
  u32 buckets[4];
  bool writes;
};

// Has the effect of plan(i) and then, if that writes, commit(plan) for each i in turn; both are per
// lane. The lanes plan the next steps together, and commit up to the first that an earlier one
// would disturb. Returns how many wrote.
template <class Plan, class Commit>
DEVICE int in_order(int first, int end, Plan plan, Commit commit) {
  int written = 0;
  while (first < end) {
    const auto own = plan(lesser(first + lane(), end - 1));
    int sound = lesser(WARP_SIZE, end - first);
    for (u32 rest = warp_ballot(own.writes); rest; rest &= rest - 1) {
      const int writer = lowest_bit(rest);
      if (writer + 1 >= sound) break;
      bool meets = false;
      for (const u32 mine : own.buckets) {
        const u32 bucket = warp_shuffle(mine, writer);
        for (const u32 other : own.buckets) meets |= other == bucket;
      }
      const u32 disturbed = warp_ballot(meets && lane() > writer);
      if (disturbed) sound = lesser(sound, lowest_bit(disturbed));
    }
    warp_sync();
    if (own.writes && lane() < sound) commit(own), ++written;
    warp_sync();
    first += sound;
  }
  return warp_sum(written);
}

class Chain {
 public:
  const EdgeSet edges;

  DEVICE Chain(const Args& args, int graph, int table)
      : edges(args, table),
        count(args.edges),
        arcs(args.arcs),
        starts(args.starts + graph * args.start_stride),
        key(mixed(mixed(args.seed) + args.first_graph + graph)) {}

  // Inserts these edges of the graph that the chain starts from.
  DEVICE void start(int first, int end) const {
    struct Insertion : Footprint {
      int slot;
      Edge edge;
    };
    auto plan = [&](int slot) {
      const Edge edge = at_start(slot);
      const u32 bucket = edges.bucket_of(edge);
      return Insertion{{{bucket, bucket, bucket, bucket}, true}, slot, edge};
    };
    in_order(first, end, plan,
             [&](const Insertion& own) { edges.insert(own.slot, own.edge, own.buckets[0]); });
  }

  // Takes the steps from `taken + first` up to `taken + end`, and returns how many made a change.
  DEVICE int advance(i64 taken, int first, int end) const {
    return in_order(
        first, end, [&](int step) { return planned(draw(taken + step)); },
        [&](const Step& step) { commit(step); });
  }

  // Per lane. Pairs all ends anew at random until they make a simple graph, and returns whether
  // they did. Otherwise the set is left empty.
  DEVICE bool redraw(int attempts) const {
    for (int slot = 0; slot < count; ++slot) edges.put(slot, at_start(slot));
    for (i64 drawn = -1; attempts > 0; --attempts) {
      int placed = 0;
      while (placed < count && place_at_random(placed, draw(drawn--))) ++placed;
      if (placed == count) return true;
      while (placed--) edges.clear(edges.bucket_of(edges[placed]));
    }
    return false;
  }

 private:
  const int count, arcs;
  const u64* const starts;
  const u64 key;

  // Its buckets are those of the two edges before, and after.
  struct Step : Footprint {
    int slots[2], closing_slot;
    Edge after[2];
  };

  DEVICE Edge at_start(int slot) const { return {i32(starts[slot]), i32(starts[slot] >> 32)}; }
  DEVICE u64 draw(i64 index) const { return mixed(key + index * 0x9e3779b97f4a7c15ull); }

  DEVICE Step planned(u64 bits) const {
    const int i = random_below(count, bits >> 32);
    const bool is_arc = i < arcs;
    const int j = (is_arc ? 0 : arcs) + random_below(is_arc ? arcs : count - arcs, u32(bits) & ~1u);
    const Edge one = edges[i], stored = edges[j];
    const i32 turn = (stored.tail ^ stored.head) & -i32(bits & !is_arc);
    const Edge two{stored.tail ^ turn, stored.head ^ turn};
    const Edge new_one{one.tail, two.head}, new_two{two.tail, one.head};
    Step step{{{edges.bucket_of(one), edges.bucket_of(two), edges.bucket_of(new_one),
                edges.bucket_of(new_two)},
               false},
              {i, j},
              EdgeSet::NONE,
              {new_one, new_two}};
    const int found = edges.find(new_one, step.buckets[2]);
    if (one.head == two.tail) {
      step.writes = is_arc && u32(found) < u32(arcs) && edges[found].head == one.tail;
      step.closing_slot = found;
    } else {
      step.writes = found == EdgeSet::NONE && one.tail != two.head &&
                    edges.find(new_two, step.buckets[3]) == EdgeSet::NONE;
    }
    return step;
  }

  DEVICE void commit(const Step& step) const {
    if (step.closing_slot == EdgeSet::NONE) {
      edges.remove(step.slots[0], step.buckets[0]);
      edges.remove(step.slots[1], step.buckets[1]);
      edges.insert(step.slots[0], step.after[0], step.buckets[2]);
      edges.insert(step.slots[1], step.after[1], step.buckets[3]);
      return;
    }
    auto turn = [&](int slot) { edges.put(slot, {edges[slot].head, edges[slot].tail}); };
    turn(step.slots[0]), turn(step.slots[1]), turn(step.closing_slot);
  }

  // Gives the edge in this slot one of the ends that are not placed yet, if that keeps it simple.
  DEVICE bool place_at_random(int slot, u64 bits) const {
    // Ends are numbered 2 * slot for a tail and 2 * slot + 1 for a head.
    const int end = slot < arcs ? 2 * (slot + random_below(arcs - slot, bits)) + 1
                                : 2 * slot + 1 + random_below(2 * (count - slot) - 1, bits);
    const Edge own = edges[slot], other = edges[end / 2];
    const Edge edge{own.tail, end % 2 ? other.head : other.tail};
    const u32 bucket = edges.bucket_of(edge);
    if (edge.tail == edge.head || edges.find(edge, bucket) != EdgeSet::NONE) return false;
    edges.put(end / 2, end % 2 ? Edge{other.tail, own.head} : Edge{own.head, other.head});
    edges.insert(slot, edge, bucket);
    return true;
  }
};
