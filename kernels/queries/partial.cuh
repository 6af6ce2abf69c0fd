// A partial match, and the choices that it leaves each of the other pattern vertices.
//
// A level is a number of matched vertices. It has a row of `Choices`, which the next level copies
// and narrows, so going back undoes nothing. The vertices still to match are given as a set `rest`,
// and every vertex that one of them is tied to is either in it or matched.
//
// A vertex is *reached* once a neighbour is matched. From then on its choices are a sorted list;
// before, they are its candidates. Images of other vertices stay in a list, and `taken` says whose
// they are. Anti-edges and orders between vertices that are not adjacent are *loose ties*. They are
// applied at once to short lists only, which bounds the room for lists by the pattern's edges.
//
// A dead end comes with its *conflict*: matched vertices whose images alone rule out any match.
#pragma once
#include "queries/query.cuh"
#include "sets/sets.cuh"

DEVICE bool is_reached(const Choices& choices) { return choices.first >= 0; }
DEVICE int free_count(const Choices& choices) { return choices.size - count_bits(choices.taken); }

struct Partial {
  const Args& args;
  i64& steps;
  // Whether a list has lacked room. It was left empty, so no result since then may be used.
  bool is_cramped = false;

  DEVICE Partial(const Args& args, i64& steps) : args(args), steps(steps) {
    for_lanes(args.size, [&](int u) {
      const QueryVertex& vertex = args.vertices[u];
      row(0)[u] = Choices{-1, vertex.candidates, 0, vertex.rivals, 0};
    });
    store_uniform(top(0), 0);
  }

  DEVICE Choices* row(int level) const { return args.choices.mine() + level * args.size; }
  DEVICE i32* images() const { return args.images.mine(); }
  DEVICE Span list(const Choices& choices) const {
    return {args.lists.mine() + choices.first, choices.size};
  }

  // The matched vertices that have shaped u's choices.
  DEVICE u64 reason(int level, int u, u64 rest) const {
    return (args.vertices[u].tied & ~rest) | row(level)[u].taken;
  }

  // Per lane.
  DEVICE bool offers(const Choices& choices, int u, i32 x) const {
    if (is_reached(choices)) return find_many(list(choices), x);
    return in_domain(args.allowed, args.vertices[u], x);
  }

  // Per lane: whether x is the image of one of these vertices.
  DEVICE bool is_image(u64 matched, i32 x) const {
    bool found = false;
    each(matched, [&](int w) { found |= images()[w] == x; });
    return found;
  }

  // The reached vertex to match next: one with no choice to make, else the one with the fewest
  // choices for its edges into the rest. Those with no such edge cannot fail others, and go last.
  DEVICE int choose(int level, u64 rest) const {
    if (!has_several(rest)) return lowest_bit(rest);
    u64 best = 0;
    for_vertices(rest, [&](int u) {
      const Choices& choices = row(level)[u];
      if (!is_reached(choices)) return;
      const int count = free_count(choices), edges = count_bits(args.vertices[u].adjacent & rest);
      const u64 merit = count <= 1 ? 1ull << 50
                        : edges    ? (1ull << 32) + u64(quotient(0x1p32f * edges * edges, count))
                                   : (1ull << 32) - count;
      best = greater(best, merit << 6 | (63 - u));
    });
    return 63 - int(warp_max(best) % 64);
  }

  // Applies the loose ties that u's list still lacks.
  DEVICE void settle(int level, int u) {
    if (row(level)[u].unapplied) narrow(level, u, -1);
  }

  // Settles u, and returns how many of its choices, from the first on, are worth trying. Twins
  // have the same choices, and so must leave each other enough.
  DEVICE int branch(int level, int u, u64 rest) {
    settle(level, u);
    const QueryVertex& vertex = args.vertices[u];
    const Choices& choices = row(level)[u];
    const u64 twins = vertex.twins & rest;
    if (!has_several(twins) || vertex.greater & ~rest || vertex.less & twins) return choices.size;
    if (free_count(choices) < count_bits(twins)) return 0;
    return choices.size - count_bits(twins & vertex.greater);
  }

  // Matches v to its choice of that index, and fills the next level for `rest`, which lacks v.
  // Returns the conflict of a dead end, or 0.
  DEVICE u64 match_choice(int level, int v, int index, u64 rest) {
    const Choices& choices = row(level)[v];
    const i32 x = level ? list(choices)[index] : args.roots[index];
    if (const u64 owner = which(choices.taken, [&](int w) { return images()[w] == x; })) {
      return owner | only(v);
    }
    return match(level, v, x, rest);
  }

  // Takes the images of other vertices out of u's settled list, and returns its size.
  DEVICE int free_list(int level, int u) {
    Choices choices = row(level)[u];
    if (!choices.taken) return choices.size;
    if (!has_room(level, choices.size)) return 0;
    choices.size = compact(list(choices), spare(level), [&](i32 x) {  //
      return !is_image(choices.taken, x);
    });
    choices.taken = 0;
    keep(level, u, choices);
    return choices.size;
  }

  // Drops the rivals that can no longer want the same vertex as one of the `changed`.
  DEVICE void part_rivals(int level, u64 changed, u64 rest) {
    Choices* choices = row(level);
    each(changed, [&](int u) {
      const QueryVertex& vertex = args.vertices[u];
      const u64 tested = changed & (only(u) - 1);
      u64 parted = 0;
      each(choices[u].rivals & rest & ~(vertex.tied | vertex.twins | tested), [&](int w) {
        if (!share_a_choice(choices, u, w)) parted |= only(w);
      });
      if (!parted) return;
      warp_sync();
      for_vertices(parted | only(u),
                   [&](int w) { choices[w].rivals &= ~(w == u ? parted : only(u)); });
      warp_sync();
    });
  }

  // How many free choices two reached vertices share.
  DEVICE int count_shared(int level, int u, int w) {
    const Choices &a = row(level)[u], &b = row(level)[w];
    if (!has_room(level, lesser(a.size, b.size))) return 0;
    steps += a.size + b.size;
    return intersect(list(a), list(b), spare(level)) - count_bits(a.taken & b.taken);
  }

 private:
  // Lists are a stack: this is where those of a level and the ones above it end.
  DEVICE i32& top(int level) const { return args.tops.mine()[level]; }
  DEVICE i32* spare(int level) const { return args.lists.mine() + top(level); }

  DEVICE bool has_room(int level, int items) {
    is_cramped |= i64{top(level)} + items > args.lists.count;
    return !is_cramped;
  }

  // Makes the list at spare(level) u's.
  DEVICE void keep(int level, int u, Choices choices) {
    choices.first = top(level);
    warp_sync();
    if (lane() == 0) row(level)[u] = choices, top(level) = choices.first + choices.size;
    warp_sync();
  }

  SEPARATE u64 match(int level, int v, i32 x, u64 rest) {
    const QueryVertex& vertex = args.vertices[v];
    const Choices* before = row(level);
    Choices* after = row(++level);
    const u64 rivals = before[v].rivals & ~vertex.adjacent, loose = vertex.tied & ~vertex.adjacent;
    warp_sync();
    if (lane() == 0) images()[v] = x, top(level) = top(level - 1);
    for_vertices(rest, [&](int u) { after[u] = before[u]; });
    const u64 emptied = which(rivals & rest, [&](int u) {
      if (offers(after[u], u, x)) after[u].taken |= only(v);
      return free_count(after[u]) == 0;
    });
    const u64 due = which(loose & rest, [&](int u) {
      after[u].unapplied |= only(v);
      return is_reached(after[u]) && after[u].size <= args.short_list;
    });
    warp_sync();
    steps += 2 * count_bits(rest) + 8 * count_bits(rivals & rest);
    if (emptied) return reason(level, lowest_bit(emptied), rest);

    for (u64 left = (vertex.adjacent & rest) | due; left;) {
      const int u = lowest_bit(left);
      narrow(level, u, has(due, u) ? -1 : v);
      if (free_count(after[u]) == 0) return reason(level, u, rest);
      // Twins that are in no order have the same list.
      const QueryVertex& own = args.vertices[u];
      const u64 copies = own.twins & (own.less | own.greater) ? 0 : own.twins & left & ~only(u);
      left &= ~(copies | only(u));
      if (!copies) continue;
      const Choices shared = after[u];
      warp_sync();
      for_vertices(copies, [&](int w) {
        after[w] = Choices{shared.first, shared.size, shared.taken, after[w].rivals, 0};
      });
      warp_sync();
    }
    return 0;
  }

  // The range that u's order among these matched vertices leaves it.
  DEVICE Span in_order(Span list, const QueryVertex& vertex, u64 matched) const {
    if (!((vertex.less | vertex.greater) & matched)) return list;
    Range range{vertex.low, vertex.high};
    each(vertex.less & matched, [&](int w) { range.low = greater(range.low, images()[w] + 1); });
    each(vertex.greater & matched, [&](int w) { range.high = lesser(range.high, images()[w]); });
    return within(list, range);
  }

  // Gives u a new list that heeds its loose ties, and its edge to v unless v is negative.
  SEPARATE void narrow(int level, int u, int v) {
    const QueryVertex& vertex = args.vertices[u];
    Choices choices = row(level)[u];
    i32* out = spare(level);
    Span items = v < 0 ? list(choices) : neighbors_for(args, images()[v], vertex);
    items = in_order(items, vertex, choices.unapplied | (v < 0 ? 0 : only(v)));
    steps += NODE_STEPS + items.size;
    if (!has_room(level, lesser(items.size, choices.size))) {
      items = {out, 0};
    } else if (v < 0) {
      items = {out, compact(items, out, [](i32) { return true; })};
    } else if (is_reached(choices)) {
      items = {out, intersect_entries(list(choices), items, kind_test(args, v, u), out)};
    } else {
      items = {out, candidates_among(items, vertex, kind_test(args, v, u), out)};
    }
    for (u64 rest = choices.unapplied & vertex.apart; rest && items.size; rest &= rest - 1) {
      const Span barred = neighbors_for(args, images()[lowest_bit(rest)], vertex);
      steps += 8 + items.size;
      items.size = subtract(items, barred, out);
    }
    choices.size = items.size, choices.unapplied = 0;
    choices.taken = which(choices.taken, [&](int w) { return find_many(items, images()[w]); });
    keep(level, u, choices);
  }

  DEVICE int candidates_among(Span entries, const QueryVertex& vertex, KindTest kind, i32* out) {
    const QueryVertex place = vertex;  // A copy, as `out` might overlap it for all that is known.
    const u64* allowed = args.allowed;
    int size = 0;
    for (int base = 0; base < entries.size; base += WARP_SIZE) {
      const i32* entry = entries.items + lesser(base + lane(), entries.size - 1);
      const bool is_valid = is_set(allowed, place, *entry) & kind.passes(args, entry);
      size = write(out, size, *entry, is_valid & (base + lane() < entries.size));
    }
    warp_sync();
    return size;
  }

  DEVICE int intersect_entries(Span list, Span entries, KindTest kind, i32* out) {
    steps += lesser(list.size, entries.size);
    const Span common{out, intersect(list, entries, out)};
    if (!kind.allowed) return common.size;
    steps += 8 * common.size;
    return compact(common, out, [&](i32 x) {  //
      return kind.passes(args, entries.items + rank_in(entries, x));
    });
  }

  // u is reached.
  DEVICE bool share_a_choice(const Choices* choices, int u, int w) {
    const bool swaps = is_reached(choices[w]) && choices[w].size < choices[u].size;
    const int other = swaps ? u : w;
    const Span read = list(choices[swaps ? w : u]);
    int missing = 1 + count_bits(choices[u].taken & choices[w].taken);
    for (int left = read.size; left > 0 && missing > 0; left -= WARP_SIZE) {
      const int i = left - 1 - lane();
      missing -= count_bits(warp_ballot(i >= 0 && offers(choices[other], other, read[i])));
      steps += 4;
    }
    return missing <= 0;
  }
};
