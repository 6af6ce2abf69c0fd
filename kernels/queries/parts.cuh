// Counts the matches of a *part*: unmatched vertices that have no tie to the others, and no choice
// in common with them. The counts of parts multiply.
//
// A part is counted by matching one vertex in every way, and splitting the rest into parts again.
// Its count depends only on the images that it is tied to, and on which of its choices are taken,
// so that is the key under which it is remembered.
//
// A `need` above 0 asks only whether there are so many: a count that reaches it may stop there.
#pragma once
#include "queries/leaves.cuh"
#include "queries/memo.cuh"

// What the other factors must reach for the product to reach `need`, or up to twice that.
DEVICE u64 need_beside(u64 need, Number factor) {
  return need ? ((need - 1) >> highest_bit(factor.capped())) + 1 : 0;
}

struct PartCounter {
  Partial& partial;
  const Args& args;

  DEVICE explicit PartCounter(Partial& partial) : partial(partial), args(partial.args) {}

  // The last count.
  DEVICE Number result() const { return number(0, 2); }

  // Of the last count that was 0.
  DEVICE u64& conflict() const { return frame(0).conflict; }

  // For each level, the product of the parts that were counted there.
  DEVICE Number product(int level) const { return number(level, 0); }

  // After v is matched: multiplies the level's product by the parts of one vertex, and returns the
  // other vertices.
  DEVICE u64 split(int level, int v, u64 rest) {
    if (has_several(rest)) partial.part_rivals(level, args.vertices[v].adjacent & rest, rest);
    const Choices* row = partial.row(level);
    const u64 lone = which(rest, [&](int u) {  //
      return !(bonds(row, u) & rest) && !row[u].unapplied;
    });
    each(lone, [&](int u) { product(level).multiply(u32(free_count(row[u]))); });
    return rest & ~lone;
  }

  // It is the quickest to count, and may show that the others need not be.
  DEVICE u64 smallest_part(int level, u64 rest) const {
    const Choices* row = partial.row(level);
    u64 smallest = rest;
    while (rest) {
      u64 part = rest & -rest;
      for (u64 waiting = part; waiting && part != rest;) {
        const u64 found = bonds(row, lowest_bit(waiting)) & rest & ~part;
        waiting = (waiting & (waiting - 1)) | found;
        part |= found;
      }
      if (count_bits(part) < count_bits(smallest)) smallest = part;
      rest &= ~part;
    }
    return smallest;
  }

  // Sets result(), unless is_late() comes first. What it finished is remembered.
  template <class IsLate>
  SEPARATE bool count(const int base, u64 part, u64 need, IsLate is_late) {
    for (int level = base;;) {
      bool has_result = count_at_once(level, part, need);
      if (!has_result) open(level++, part, need);
      for (;;) {
        if (partial.is_cramped) return false;
        if (has_result && level == base) return true;
        if (has_result) take_result(level);
        const PartFrame& own = frame(level);
        if (own.rest) break;
        has_result = !own.left || (own.need && sum(level).capped() >= own.need);
        if (has_result) {
          close(level--);
        } else if (is_late()) {
          return false;
        } else {
          try_next_choice(level);
        }
      }
      PartFrame& own = frame(level);
      part = smallest_part(level, own.rest);
      store_uniform(own.rest, own.rest ^ part);
      need = own.need ? need_beside(own.need - sum(level).capped(), product(level)) : 0;
    }
  }

 private:
  DEVICE Number number(int level, int which) const {
    return {args.numbers.mine() + (3 * level + which) * args.number_words};
  }

  // The part whose vertex's match begins this level. It stays in memory, to spare a GPU's
  // registers.
  DEVICE PartFrame& frame(int level) const { return args.part_frames.mine()[level]; }

  // Over the choices so far of the vertex whose match begins this level.
  DEVICE Number sum(int level) const { return number(level, 1); }
  DEVICE u32* key(int level) const { return args.keys.mine() + level * (args.size + 4); }
  DEVICE u64 bonds(const Choices* row, int u) const {
    return args.vertices[u].tied | row[u].rivals;
  }

  // By formula or from memory. If neither will do, it leaves the part's key.
  DEVICE bool count_at_once(int level, u64 part, u64 need) {
    u64 tied = 0, taken = 0;
    each(part, [&](int u) { tied |= args.vertices[u].tied, taken |= partial.row(level)[u].taken; });
    store_uniform(conflict(), (tied & ~part) | taken);
    partial.steps += NODE_STEPS + 4 * count_bits(part | tied | taken);
    const bool are_leaves = !(tied & part);
    const bool are_twins = !(part & ~args.vertices[lowest_bit(part)].twins);
    const bool is_quick = are_leaves && (are_twins || count_bits(part) == 2);
    if (!is_quick) {
      write_key(key(level), part, tied & ~part, taken & ~tied);
      if (Memo{args}.recall(key(level), need, result())) return true;
    }
    if (!are_leaves) return false;
    Leaves leaves(partial, level, part);
    if (!leaves.fit()) return false;
    leaves.count(result());
    if (!is_quick && !partial.is_cramped) Memo{args}.remember(key(level), true, result());
    return true;
  }

  // The images that are only taken are sorted, as it does not matter who took them.
  DEVICE void write_key(u32* key, u64 part, u64 tied, u64 taken) const {
    const i32* images = partial.images();
    warp_sync();
    if (lane() == 0) key[0] = 2 + count_bits(tied | taken), key[1] = u32(part), key[2] = part >> 32;
    for_vertices(tied, [&](int w) { key[3 + count_bits(tied & (only(w) - 1))] = images[w]; });
    for_vertices(taken, [&](int w) {
      int place = 3 + count_bits(tied);
      each(taken, [&](int other) { place += images[other] < images[w]; });
      key[place] = images[w];
    });
    warp_sync();
    Memo::seal(key);
  }

  DEVICE void open(int level, u64 part, u64 need) {
    const int v = partial.choose(level, part);
    store_uniform(frame(level + 1), PartFrame{part, 0, 0, need, v, 0});
    store_uniform(frame(level + 1).left, partial.branch(level, v, part));
    store_uniform(frame(level + 1).conflict, partial.reason(level, v, part));
    sum(level + 1).set(u64{0});
  }

  DEVICE void try_next_choice(int level) {
    const auto rest = [&] { return frame(level).part ^ only(frame(level).vertex); };
    store_uniform(frame(level).left, frame(level).left - 1);
    partial.steps += NODE_STEPS;
    const u64 cause =
        partial.match_choice(level - 1, frame(level).vertex, frame(level).left, rest());
    if (cause) return fail_choice(level, cause);
    product(level).set(u64{1});
    const u64 left = split(level, frame(level).vertex, rest());
    store_uniform(frame(level).rest, left);
    if (!left) sum(level).add(product(level));
  }

  DEVICE void take_result(int level) const {
    if (result().is_zero()) return fail_choice(level, conflict());
    product(level).multiply(result());
    if (!frame(level).rest) sum(level).add(product(level));
  }

  // A conflict that lacks the vertex holds for all its choices.
  DEVICE void fail_choice(int level, u64 conflict) const {
    Number::on_one_lane([&] {
      PartFrame& own = frame(level);
      own.rest = 0;
      if (has(conflict, own.vertex)) {
        own.conflict |= conflict ^ only(own.vertex);
      } else {
        own.conflict = conflict, own.left = 0;
      }
    });
  }

  DEVICE void close(int level) {
    const PartFrame& own = frame(level);
    store_uniform(conflict(), own.conflict);
    result().set(sum(level).words);
    const bool is_exact = !own.need || result().capped() < own.need;
    Memo{args}.remember(key(level - 1), is_exact, result());
  }
};
