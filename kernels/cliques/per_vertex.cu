// Counts, for each vertex, the k-cliques that hold it, by pivoting.
//
// `_per_vertex_counts` in dumato/mining/cliques.py builds its arguments. It needs a graph oriented
// by degeneracy, and `binomials`: C(p, r) for r <= k, each as `limbs` 32-bit words.
//
// It is fast as pivot.cu is: a leaf credits each vertex on its path with all its cliques at once.
#include "cliques/pivot_counting.cuh"

struct VertexTally {
  static constexpr int CLOSED_SIZE = 2;
  static constexpr bool READS_DEGREES = true;
  const Args& args;
  const Tallies tallies;
  i32 *const held, *const pivots;  // Local vertices on the path. The root is not among them.

  DEVICE VertexTally(const Launch& launch, const Args& args)
      : args(args), tallies(launch), held(args.path.rows()[0]), pivots(args.path.rows()[1]) {}

  DEVICE void choose(PivotFrame parent, int vertex, bool is_pivot) {
    store_uniform(is_pivot ? pivots[parent.pivots] : held[parent.held - 1], vertex);
  }

  template <class Words>
  DEVICE void absorb(const LocalGraph& local, PivotFrame node, const u64* set, int size,
                     Words words) {
    int count = node.pivots;
    for (int base = 0; base < local.shape.rows; base += WARP_SIZE) {
      const int u = base + lane();
      const bool is_universal = u < local.shape.rows && has_bit(set, u) &&
                                count_common(set, local.row(u, words), words) == size - 1;
      count = write(pivots, count, u, is_universal);
    }
    warp_sync();
  }

  template <class Words>
  DEVICE void add(const LocalGraph& local, PivotFrame node, const u64* set, Remainder rest,
                  Words words) {
    const i32 root = local.shape.root;
    const i32* members = args.neighbors + args.offsets[root];
    const int missing = args.largest - node.held;
    for_lanes(node.held + node.pivots, [&](int i) {
      const int is_pivot = i >= node.held;
      const i32 vertex = i == 0 ? root : members[is_pivot ? pivots[i - node.held] : held[i - 1]];
      const int free = node.pivots - is_pivot, wanted = missing - is_pivot;
      add_ways(vertex, 1, free, wanted);
      add_ways(vertex, rest.vertices, free, wanted - 1);
      add_ways(vertex, rest.edges, free, wanted - 2);
    });
    if (rest.vertices == 0) return;
    for_members(set, words, [&](int u) {
      add_ways(members[u], 1, node.pivots, missing - 1);
      add_ways(members[u], count_common(set, local.row(u, words), words), node.pivots, missing - 2);
    });
  }

  // Per lane: adds times * C(free, wanted).
  DEVICE void add_ways(i32 vertex, u64 times, int free, int wanted) const {
    if (wanted < 0 || wanted > free) return;
    const u32* ways = args.binomials + (i64{free} * (args.largest + 1) + wanted) * args.limbs;
    for (int shift = 0; times; ++shift, times >>= 32) {
      for (int limb = 0; limb < args.limbs; ++limb) {
        tallies.add_at_limb(vertex, u64{u32(times)} * ways[limb], limb + shift);
      }
    }
  }
};

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (!is_spare_warp(launch)) PivotCounter<VertexTally>(launch, args).run();
}
