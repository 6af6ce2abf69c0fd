// Counts homomorphisms around each root, for the skeletons that no other kernel has. `walks` in
// dumato/mining/local/walks.py builds the arguments, from the plans of
// dumato/patterns/orbits/walks.py.
//
// Nested loops pin a few vertices. What is left of a pattern is a forest, which is never
// enumerated: its counts are tables with a number for each vertex, spread along edges, multiplied
// and summed. Each step runs in the outermost loop that it can, and serves all the terms that have
// it. Most spread tables are only looked up, so they are filled and cleared without a list of their
// keys. The tables make it a search for small graphs. Sums are taken modulo 2^64.
#include "engine/cursor.cuh"
#include "engine/tally.cuh"
#include "sets/sets.cuh"

// The "keys" of a table that is UNLISTED are the vertices that it was spread from.
enum Kind { PIN, WEIGHT, SPREAD, PRODUCT, SUM, AROUND, UNLISTED };

// Wiping a table clears so many entries in the time that it takes to clear a chosen one.
constexpr int WIPE_RATIO = 4;

struct Walks {
  const Args& args;
  Cursor& cursor;
  const Graph graph;
  int* const sizes;  // Of each table's keys: the vertices at which it is not 0.

  DEVICE Walks(const Launch& launch, const Args& args, Cursor& cursor)
      : args(args), cursor(cursor), graph(args), sizes(args.sizes.mine()) {
    if (!launch.is_first) return;
    for_lanes(args.table_count, [&](int t) { sizes[t] = 0; });
    for (int t = 0; t < args.table_count; ++t) {
      for_lanes(args.vertices, [&](int v) { args.tables.rows()[t][v] = 0; });
    }
    warp_sync();
  }

  DEVICE Span keys_of(int table) const { return {args.keys.rows()[table], sizes[table]}; }

  DEVICE void run(const Step& step, i32 pin) {
    if (step.kind == SUM) return sum(step);
    u64* const table = args.tables.rows()[step.target];
    i32* const keys = args.keys.rows()[step.target];
    if (step.kind == UNLISTED) return spread_unlisted(step, table, keys);
    for_lanes(sizes[step.target], [=](int i) { table[keys[i]] = 0; });
    warp_sync();
    int size = 1;
    if (step.kind == SPREAD) {
      size = spread(step.first, table, keys);
    } else if (step.kind == AROUND) {
      const Span list = graph[pin];
      for_lanes(size = list.size, [=](int i) { table[keys[i] = list[i]] = 1; });
      cursor.steps += 8 + size;
    } else if (step.kind == PRODUCT) {
      const u64 *a = values(step.first), *b = values(step.second);
      size = compact(fewer_keys(step), keys, [=](i32 x) { return (table[x] = a[x] * b[x]) != 0; });
    } else if (lane() == 0) {
      table[keys[0] = pin] = 1;
    }
    store_uniform(sizes[step.target], size);
  }

 private:
  // An operand is a table, or if negative the complement of a weight's number.
  DEVICE const u64* values(int operand) const {
    return operand < 0 ? args.weights + i64{~operand} * args.vertices : args.tables.rows()[operand];
  }

  // The first operand always has keys.
  DEVICE Span fewer_keys(const Step& step) {
    const bool is_second = step.has_second_keys && sizes[step.second] < sizes[step.first];
    const Span keys = keys_of(is_second ? step.second : step.first);
    cursor.steps += 8 + keys.size;
    return keys;
  }

  DEVICE int spread(int source, u64* table, i32* keys) {
    const Span from = keys_of(source);
    const u64* const amounts = values(source);
    int size = 0;
    for (int i = 0; i < from.size; ++i) {
      const Span list = graph[from[i]];
      const u64 amount = amounts[from[i]];
      for (int base = 0; base < list.size; base += WARP_SIZE) {
        const bool is_present = base + lane() < list.size;
        const i32 x = is_present ? list[base + lane()] : 0;
        size = write(keys, size, x, is_present && (table[x] += amount) == amount);
      }
      warp_sync();
      cursor.steps += 4 + 2 * list.size;
    }
    return size;
  }

  DEVICE void spread_unlisted(const Step& step, u64* table, i32* sources) {
    clear_unlisted(table, keys_of(step.target));
    const Span from = keys_of(step.first);
    const u64* const amounts = values(step.first);
    for_lanes(from.size, [=](int i) { sources[i] = from[i]; });
    i64 work = 0;
    for (int i = 0; i < from.size; ++i) {
      const Span list = graph[from[i]];
      const u64 amount = amounts[from[i]];
      for_lanes(list.size, [=](int t) { table[list[t]] += amount; });
      warp_sync();
      work += 8 + list.size;
    }
    cursor.steps += work;
    store_uniform(sizes[step.target], from.size);
  }

  DEVICE void clear_unlisted(u64* table, Span sources) {
    i64 entries = 0;
    for_lanes(sources.size, [&](int i) { entries += graph.degree(sources[i]); });
    if (warp_sum(entries) * WIPE_RATIO > args.vertices) {
      for_lanes(args.vertices, [=](int v) { table[v] = 0; });
    } else {
      for (int i = 0; i < sources.size; ++i) {
        const Span list = graph[sources[i]];
        for_lanes(list.size, [=](int t) { table[list[t]] = 0; });
        warp_sync();
      }
    }
    warp_sync();
  }

  DEVICE void sum(const Step& step) {
    const u64 *a = values(step.first), *b = values(step.second);
    const Span keys = fewer_keys(step);
    u64 total = 0;
    for_lanes(keys.size, [&](int i) { total += load_scalar(a + keys[i]) * b[keys[i]]; });
    store_uniform(args.sums.mine()[step.target], warp_sum(total));
  }
};

LEAN_KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  Cursor cursor(launch, Cursor::NO_LEAF);
  Walks walks(launch, args, cursor);
  const Tallies tallies(launch);
  while (cursor.control()) {
    const int level = cursor.len - 1;
    const bool is_last = level == args.loop_count;
    const i32 pin = level ? walks.keys_of(args.loops[level - 1])[cursor.position] : cursor.position;
    if (!level) store_uniform(*args.root.mine(), pin);
    const int first = args.first_step[level];
    auto run_steps = [&](int start, int end) {
      for (int s = start; s < end; ++s) {
        const bool is_decided = !is_last && s >= args.deciding_steps[level];
        if (is_decided && !walks.sizes[args.loops[level]]) break;
        walks.run(args.steps[first + s], pin);
      }
    };
    if (!cursor.in_slices(0, args.first_step[level + 1] - first, args.vertices, run_steps))
      continue;
    if (!is_last) cursor.size = walks.sizes[args.loops[level]];
    for_lanes(is_last ? args.term_count : 0, [&](int term) {
      u64 product = 1;
      for (int f = args.first_factor[term]; f < args.first_factor[term + 1]; ++f) {
        product *= args.sums.mine()[args.factors[f]];
      }
      if (product) tallies.add(i64{*args.root.mine()} * args.term_count + term, product);
    });
    cursor.move();
  }
}
