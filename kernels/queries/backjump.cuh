// The cursor's levels as a search for matches that jumps back from dead ends.
//
// If a dead end's conflict lacks the vertex that was matched last, that vertex's other choices are
// dead too. If all choices of a vertex are dead ends, so is the traversal before it, by the union
// of their conflicts. A warp that got only a share of the choices never sees them all fail, so
// donation costs some jumps and no match.
#pragma once
#include "engine/cursor.cuh"
#include "queries/partial.cuh"

struct Traversal {
  Cursor& cursor;
  Partial& partial;

  DEVICE Traversal(Cursor& cursor, Partial& partial) : cursor(cursor), partial(partial) {
    const Args& args = partial.args;
    store_uniform(fork(0), Fork{~0ull >> (64 - args.size), 0, args.root, 0, 0});
  }

  // The choice that is made at a level.
  DEVICE Fork& fork(int level) const { return partial.args.forks.mine()[level]; }

  // The vertex that this traversal adds, and those that are then left.
  DEVICE int vertex() const { return fork(cursor.len - 1).vertex; }
  DEVICE u64 rest() const { return fork(cursor.len - 1).rest ^ only(vertex()); }

  // Returns the conflict of a dead end, or 0. High degrees come first, as they match most often.
  DEVICE u64 match() const {
    const int level = cursor.len - 1, position = cursor.position;
    const int index = level ? fork(level).size - 1 - position : position;
    return partial.match_choice(level, vertex(), index, rest());
  }

  // Makes the first `size` choices of u the extensions. Returns the conflict if there are none.
  DEVICE u64 extend(int u, int size, u64 rest) const {
    const u64 reason = partial.reason(cursor.len, u, rest);
    store_uniform(fork(cursor.len), Fork{rest, reason, u, size, 0});
    cursor.size = size;
    return size ? 0 : reason;
  }

  // Ends a visit, in place of Cursor::move().
  DEVICE void move(u64 conflict) const {
    if (partial.is_cramped) {
      cursor.has_room(partial.args.lists, partial.args.lists.count + 1);
    } else if (conflict && !cursor.replaying()) {
      const int dead = first_dead_level(conflict);
      if (dead < cursor.len) {
        while (cursor.len > dead) cursor.retry();
        cursor.next = cursor.end;
      }
    }
    cursor.move();
  }

 private:
  DEVICE int first_dead_level(u64 conflict) const {
    int dead = cursor.len;
    for (; dead > 1; --dead) {
      Fork parent = fork(dead - 1);
      if (!has(conflict, parent.vertex)) continue;
      conflict = parent.conflict |= conflict & ~only(parent.vertex);
      if (++parent.failures < parent.size) {
        store_uniform(fork(dead - 1), parent);
        break;
      }
    }
    return dead;
  }
};
