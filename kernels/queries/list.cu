// Lists the matches of a pattern of up to 64 vertices, with a column for each.
//
// `listing_search` in dumato/mining/queries/searches.py builds the arguments, from the filter's
// candidates. Each match of a vertex narrows the lists of its neighbours at once, so dead ends come
// early; the vertex with the fewest choices goes next; and a dead end jumps back to its cause. The
// last vertex has the longest list, whose rows are written together.
#include "queries/backjump.cuh"

DEVICE void write_rows(Cursor& cursor, const Partial& partial, int last) {
  cursor.open();
  const int width = partial.args.size;
  const Span list = partial.list(partial.row(cursor.len)[last]).from(cursor.next);
  i32* rows;
  const int count = reserve_rows(cursor, cursor.end - cursor.next, rows);
  cursor.next += count;
  i32* images = partial.images();
  store_uniform(images[last], -1);  // So that the loop below can read them all.
  // Narrow rows are written side by side, and wide ones by the whole warp.
  const int lanes = width <= WARP_SIZE / 4 ? WARP_SIZE / 4 : WARP_SIZE;
  for (int r = lane() / lanes; r < count; r += WARP_SIZE / lanes) {
    i32* __restrict__ row = rows + i64{r} * width;
    const i32 x = list[r];
    for (int u = lane() % lanes; u < width; u += lanes) {
      const i32 image = images[u];
      row[u] = u == last ? x : image;
    }
  }
}

KERNEL search(const Launch launch, const Args args) {
  if (is_spare_warp(launch)) return;
  const int leaf = args.size - 1;
  Cursor cursor(launch, leaf);
  Partial partial(args, cursor.steps);
  const Traversal traversal(cursor, partial);
  while (cursor.control()) {
    u64 conflict = cursor.generated ? 0 : traversal.match();
    if (!cursor.generated && !conflict) {
      const int level = cursor.len;
      const u64 rest = traversal.rest();
      const int u = cursor.replaying() ? cursor.recorded_note() : partial.choose(level, rest);
      conflict = traversal.extend(cursor.note = u, partial.branch(level, u, rest), rest);
      if (level == leaf && !(cursor.size = partial.free_list(level, u))) {
        conflict = traversal.fork(level).conflict;
      }
    }
    if (cursor.len == leaf && cursor.size && !partial.is_cramped) {
      write_rows(cursor, partial, cursor.note);
    }
    traversal.move(conflict);
  }
}
