// Counts the cliques of 4 or 5 vertices (`args.role`). `cliques` in dumato/mining/local/searches.py
// builds the arguments.
//
// The root is a clique's least vertex, and its later neighbours are a bit matrix. For each edge of
// that matrix, the rest of the clique is counted in words, and credited once.
#include "engine/local_build.cuh"
#include "orbits/credits.cuh"

// Per lane: the cliques that hold the root and its local vertices i and j. In a matrix that is not
// mirrored, those in which the others come after them.
template <class Words>
DEVICE u64 cliques_on(const Args& args, const LocalGraph& local, int i, int j, Words words) {
  const u64 *a = local.row(i, words), *b = local.row(j, words);
  const int first = words > 2 && args.roots == TOTAL ? j / 64 : 0;
  if (args.role == 4) return count_common(a + first, b + first, words - first);
  u64 count = 0;
  for (int w = first; w < words; ++w) {
    for (u64 rest = a[w] & b[w]; rest; rest &= rest - 1) {
      const u64* c = local.row(64 * w + lowest_bit(rest), words);
      count += count_bits(rest & c[w]);
      for (int v = w + 1; v < words; ++v) count += count_bits(a[v] & b[v] & c[v]);
    }
  }
  return count;
}

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, 1);
  const Network graph(args);
  const Tallies tallies(launch);
  LocalGraph local(launch, args);

  auto enter = [&](i32 root) {
    const Span members = graph.later(root);
    if (members.size < args.role - 1) return 0;
    auto list_of = [&](int i) { return graph.later(members[i]); };
    build_local_graph(cursor, local, root, members, members.size, list_of, args.roots != TOTAL);
    return members.size - 1;
  };

  // Each clique has several edges in the matrix. The factors make all its vertices, or all its
  // edges, meet it equally often.
  auto count_row = [&](i32 root, Span members, int i, auto words) {
    u64 sum = 0;
    u32 edges = 0;
    for_members(local.row(i, words), words, [&](int j) {
      const u64 count = j > i ? cliques_on(args, local, i, j, words) : 0;
      sum += count, ++edges;
      if (!count || args.roots == TOTAL) return;
      if (args.roots == VERTEX) return tallies.add(members[j], count * (args.role - 1));
      tallies.add(graph.first_edge[root] + j, count);
      tallies.add(graph.edge(members[i], members[j]), count * (args.role - 2));
    });
    sum = warp_sum(sum), edges = warp_sum(edges);
    cursor.steps += 1 + i64{edges} * words * (args.role == 4 ? 2 : 2 + edges / 4);
    if (!sum || lane()) return;
    if (args.roots != VERTEX) return tallies.add(args.roots ? graph.first_edge[root] + i : 0, sum);
    tallies.add(root, 2 * sum);
    tallies.add(members[i], sum * (args.role - 1));
  };

  for_each_task(cursor, enter, [&](i32 root, int first, int end) {
    const Span members = graph.later(root);
    const i64 row_steps = i64{members.size} * local.words() * (args.role == 4 ? 1 : members.size);
    end = end_of_turn(cursor, first, end, row_steps);
    with_width(local.words(), [&](auto words) {
      for (int i = first; i < end; ++i) count_row(root, members, i, words);
    });
    return end;
  });
  local.suspend(args);
}
