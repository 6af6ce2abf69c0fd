// Sums over each vertex's edges. dumato/mining/local/host_sums.py has the same in NumPy, and sees
// to it that none wraps.
#include "host/threads.h"

// For the edges to the later neighbours of the vertices from `first` up to `end`, each end gets the
// other's weight in `far` times the edge's weight from it: `up` from the lower end, `down` from the
// higher. Those two start at the first of the edges. Weights that are null are 1.
EXPORT i64 add_along_edges(i64 first, i64 end, const i64* offsets, const i32* neighbors,
                           const i32* earlier, const u64* far, const u64* up, const u64* down,
                           u64* sums) {
  auto add = [&](auto far_of, auto weight_of) {
    i64 edge = 0;
    for (i64 u = first; u < end; ++u) {
      const u64 own = far_of(u);
      u64 sum = 0;
      for (i64 entry = offsets[u] + earlier[u], stop = offsets[u + 1]; entry < stop; ++entry) {
        const i32 v = neighbors[entry];
        sum += far_of(v) * weight_of(up, edge);
        sums[v] += own * weight_of(down, edge++);
      }
      sums[u] += sum;
    }
    return edge;
  };
  auto of_vertex = [=](i64 v) { return far[v]; };
  auto of_edge = [](const u64* weights, i64 edge) { return weights[edge]; };
  auto one = [](auto...) { return u64{1}; };
  return !up ? add(of_vertex, one) : !far ? add(one, of_edge) : add(of_vertex, of_edge);
}
