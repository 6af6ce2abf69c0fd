# mypy: allow-untyped-decorators
"""The engine in Python: the primitives, the five phases and the paper's three algorithms.

A warp is a block of LANES threads. Each search walks the same tree as its namesake in kernels/,
position for position, so that their jobs are interchangeable. This is one module because the
simulator races when a kernel calls a device function of another.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from typing import Any

from numba import cuda, int64

LANES = 4
SHARED_BYTES = 2 * LANES * 8
FOREIGN_JOB = 1  # Of `Fault` in kernels/engine/cursor.cuh.

Span = Any  # A view of ascending vertices.
Keeps = Callable[[int], bool]


@dataclass
class Level:
    """The pending range `next..end` of one traversal's `size` extensions."""

    next: int
    end: int
    size: int
    note: int = 0


class TE:
    """One lane's registers. `tr` and the sets are the warp's, and outlast the launch."""

    def __init__(self, launch: Any, args: Any, leaf: int, ext: Callable[["TE", int], Span]) -> None:
        self.launch, self.args = launch, args
        self.lane, self.warp = cuda.threadIdx.x, cuda.blockIdx.x
        self.board, self.turn = cuda.shared.array(0, int64).reshape(2, LANES), 0
        self.tr = args.tr[self.warp, 0]
        self.leaf = leaf  # At this length, extensions are aggregated instead of visited.
        self.ext = ext  # ext(te, i) extends the traversal tr[0..i].
        self.saved_path = launch.paths[self.warp :: launch.warps]
        depth = launch.reports["depth"][self.warp]
        self.path = [Level(*level) for level in self.saved_path[:depth].tolist()]
        self.job: list[Level] = []  # The one being rebuilt, until new work begins.
        self.generated = True  # Whether the extensions exist already: the paper's `eg`.
        self.steps, self.poll_at = 0, launch.quantum
        move(self)  # The monitor may have donated all that the deepest levels had.

    @property
    def len(self) -> int:
        return len(self.path) - 1

    def neighbors(self, position: int) -> Span:
        v = self.tr[position]
        return self.args.neighbors[self.args.offsets[v] : self.args.offsets[v + 1]]

    def extensions(self, length: int) -> Span:
        return self.ext(self, length - 1) if length else range(self.path[0].size)


def bits(mask: int) -> list[int]:
    return [i for i in range(mask.bit_length()) if mask >> i & 1]


# Collectives. The simulator has none for a warp, so the lanes meet in shared memory.


@cuda.jit(device=True)
def exchange(te: TE, value: int) -> Any:
    """Every lane's value. Two rows take turns, so one barrier is enough."""
    te.turn ^= 1
    te.board[te.turn, te.lane] = value
    cuda.syncthreads()
    return te.board[te.turn].tolist()


@cuda.jit(device=True)
def ballot(te: TE, vote: bool) -> int:
    return sum(voted << lane for lane, voted in enumerate(exchange(te, vote)))


@cuda.jit(device=True)
def increment(te: TE, counter: str) -> int:
    """Adds 1 to a counter of the launch. All lanes get its old value."""
    old = cuda.atomic.add(te.launch.counters[counter], 0, 1) if te.lane == 0 else 0
    return int(exchange(te, old)[0])


@cuda.jit(device=True)
def publish(te: TE, array: Any, index: int, value: int) -> None:
    """Stores a value that all lanes hold. After it, they see all that any of them has written."""
    if te.lane == 0:
        array[index] = value
    cuda.syncthreads()


# The primitives.


@cuda.jit(device=True)
def find_one(te: TE, items: Span, x: int) -> bool:
    """Whether the one value x is in the list. Each round, the lanes cut the list in LANES + 1."""
    while len(items) > LANES:
        stride = len(items) // (LANES + 1)
        passed = ballot(te, items[(te.lane + 1) * stride - 1] < x).bit_count()
        items = items[passed * stride : (passed + 1) * stride if passed < LANES else None]
    return bool(ballot(te, te.lane < len(items) and items[te.lane] == x))


@cuda.jit(device=True)
def find_many(items: Span, x: int) -> bool:
    """Whether each lane's own x is in the list. A binary search, with no collective."""
    rank = bisect_left(items, x)
    return rank < len(items) and bool(items[rank] == x)


@cuda.jit(device=True)
def write(te: TE, out: Span, size: int, value: int, valid: bool) -> int:
    """Appends the valid lanes' values at out[size], in lane order, and returns the new size."""
    votes: int = ballot(te, valid)
    if valid:
        out[size + (votes % (1 << te.lane)).bit_count()] = value
    return size + votes.bit_count()


@cuda.jit(device=True)
def compact(te: TE, items: Span, out: Span, keeps: Keeps) -> int:
    """Copies the items that `keeps` to `out`, which may be the list, and returns how many."""
    size = 0
    for base in range(0, len(items), LANES):
        is_present = base + te.lane < len(items)
        x = items[base + te.lane] if is_present else 0
        size = write(te, out, size, x, is_present and keeps(x))
    te.steps += len(items)
    return size


@cuda.jit(device=True)
def intersect(te: TE, a: Span, b: Span, out: Span) -> int:
    return int(compact(te, a, out, lambda x: find_many(b, x)))


@cuda.jit(device=True)
def unite(te: TE, a: Span, b: Span, out: Span) -> int:
    """An item's place follows from its rank in the other list and the repeats before it."""
    for own, other in ((a, b), (b, a)):
        repeats = 0
        for base in range(0, len(own), LANES):
            i = base + te.lane
            votes = ballot(te, i < len(own) and find_many(other, own[i]))
            if i < len(own):
                before = repeats + (votes % (1 << te.lane)).bit_count()
                out[i + bisect_left(other, own[i]) - before] = own[i]
            repeats += votes.bit_count()
    te.steps += len(a) + len(b)
    return len(a) + len(b) - repeats


# The phases: control, extend, filter, aggregate and move.


@cuda.jit(device=True)
def control(te: TE) -> bool:
    """Goes on to the next traversal. False when the launch is over for this warp."""
    if must_stop(te) or not (te.path or take_job(te)):
        if te.lane == 0:
            suspend(te)
        return False
    te.steps += 1
    te.generated = te.len == te.leaf
    if not te.generated:
        level = te.path[-1]
        vertex = te.extensions(te.len)[level.next]
        level.next += 1
        cuda.syncthreads()  # No lane still reads the traversal that this one replaces.
        publish(te, te.tr, te.len, vertex)
        te.path.append(Level(0, 0, 0))
    if te.generated or te.len >= len(te.job):
        te.job = []
    return True


@cuda.jit(device=True)
def suspend(te: TE) -> None:
    """Reports the path. Nothing here is slow to rebuild, so its extensions have no price."""
    launch, root_left = te.launch, 0.0
    for depth, level in reversed(list(enumerate(te.path))):
        te.saved_path[depth] = astuple(level)
        launch.costs[depth * launch.warps + te.warp] = (1, 0)
        if depth:
            root_left = (level.end - level.next + root_left) / level.size
    launch.reports[te.warp] = (te.steps, len(te.path), 0, root_left, False, True)


@cuda.jit(device=True)
def must_stop(te: TE) -> bool:
    """A job is rebuilt and advanced before its warp may stop, so every launch makes progress."""
    if te.job or te.steps < te.poll_at:
        return False
    launch, counters = te.launch, te.launch.counters
    te.poll_at = te.steps + launch.quantum
    if te.steps >= launch.budget:
        counters["stop"] = 1
    return bool(exchange(te, counters["stop"][0] or counters["idle"][0] >= launch.idle_limit)[0])


@cuda.jit(device=True)
def end_launch(te: TE) -> None:
    publish(te, te.launch.counters["stop"], 0, 1)
    te.job, te.poll_at = [], 0


@cuda.jit(device=True)
def take_job(te: TE) -> bool:
    index, width = increment(te, "next_job"), te.launch.job_width
    if index >= te.launch.job_count:
        increment(te, "idle")
        return False
    levels = [Level(*level) for level in te.launch.jobs[index * width :][:width].tolist()]
    te.job = [level for level in levels if level.size]
    te.path = te.job[:1]
    return True


@cuda.jit(device=True)
def open_level(te: TE, size: int) -> None:
    """Makes `size` extensions pending, or the share of them that the job names."""
    te.path[-1] = te.job[te.len] if te.job else Level(0, size, size)
    if te.path[-1].size != size:
        te.launch.counters["fault"] = FOREIGN_JOB
        te.path = []
        end_launch(te)


@cuda.jit(device=True)
def stored_ext(te: TE, i: int) -> Span:
    return te.args.ext[te.warp, i + 1, : te.args.ext_sets[te.warp, 0, i]]


@cuda.jit(device=True)
def extend(te: TE, sets: Sequence[Span], op: Callable[[TE, Span, Span, Span], int]) -> None:
    """The extensions become the sets, folded by `op`."""
    rows, sizes = te.args.ext[te.warp], te.args.ext_sets[te.warp, 0]
    folded, *others = sets
    if not others:
        rows[te.len, te.lane : len(folded) : LANES] = folded[te.lane :: LANES]
        publish(te, sizes, te.len - 1, len(folded))
    for done, operand in enumerate(others, 1):
        # Row 0 is a spare. The rows take turns so that the last result is in the level's own.
        out = rows[0 if (len(others) - done) % 2 else te.len]
        folded = out[: op(te, folded, operand, out)]
        publish(te, sizes, te.len - 1, len(folded))


@cuda.jit(device=True)
def filter(te: TE, keeps: Keeps) -> None:
    extensions = te.extensions(te.len)
    size = compact(te, extensions, extensions, keeps)
    publish(te, te.args.ext_sets[te.warp, 0], te.len - 1, size)


@cuda.jit(device=True)
def aggregate_count(te: TE, keeps: Keeps, counter_of: Callable[[int], int]) -> None:
    launch, level = te.launch, te.path[-1]
    tallies = launch.tallies[te.warp % launch.tally_copies * launch.tally_stride :]
    for x in te.extensions(te.len)[level.next + te.lane : level.end : LANES]:
        if keeps(x):
            # Counting by ones never carries out of a tally's first 64-bit word.
            cuda.atomic.add(tallies, counter_of(x) * launch.tally_words, 1)
    te.steps += level.end - level.next
    level.next = level.end


@cuda.jit(device=True)
def aggregate_store(te: TE, keeps: Keeps) -> None:
    """Lists the pending extensions. Those that the output has no room for stay pending."""
    launch, level, width = te.launch, te.path[-1], te.len + 1
    for x in te.extensions(te.len)[level.next : level.end]:
        if keeps(x):
            row = increment(te, "rows")
            if row >= launch.output_rows:
                end_launch(te)
                return
            for i in range(te.lane, width, LANES):
                launch.output[row * width + i] = te.tr[i] if i < te.len else x
        level.next += 1
        te.steps += width


@cuda.jit(device=True)
def aggregate(
    te: TE, keeps: Keeps = lambda x: True, counter_of: Callable[[int], int] = lambda x: 0
) -> None:
    if te.launch.output_rows:
        aggregate_store(te, keeps)
    else:
        aggregate_count(te, keeps, counter_of)
    te.job = []


@cuda.jit(device=True)
def move(te: TE) -> None:
    """Stays if extensions are pending, else backs up to the nearest traversal that has some."""
    while te.path and te.path[-1].next >= te.path[-1].end:
        te.path.pop()


# Cliques.


@cuda.jit
def cliques(launch: Any, args: Any) -> None:
    """The paper's Algorithm 2. The graph's orientation stands in for its filter."""
    te = TE(launch, args, args.k - 1, stored_ext)
    while control(te):
        if not te.generated:
            last = te.len - 1
            earlier = [te.extensions(last)] if last else []
            extend(te, [*earlier, te.neighbors(last)], intersect)
            # The last extensions have too few after them to be next; deeper levels need them.
            open_level(te, max(len(te.extensions(te.len)) - (te.leaf - te.len), 0))
        if te.len == te.leaf:
            aggregate(te)
        move(te)


# Pattern matching, by the rules and loops of dumato/patterns/planner/program.py.


@cuda.jit(device=True)
def source_of(te: TE, rule: Any) -> Span:
    """The first of the lists that a rule intersects, within the rule's bounds."""
    items = te.neighbors(*bits(rule.m_adj)) if rule.m_adj else cached(te, bits(rule.m_cache)[0])
    low = max([rule.low, *(te.tr[i] + 1 for i in bits(rule.above))])
    high = min([rule.high, *(te.tr[i] for i in bits(rule.below))])
    return items[bisect_left(items, low) : bisect_left(items, high)]


@cuda.jit(device=True)
def cached(te: TE, slot: int) -> Span:
    rule = te.args.rules[slot]
    if rule.row < 0:
        return source_of(te, rule)
    return te.args.rows[te.warp, rule.row, : te.args.slots[te.warp, 0, slot]]


@cuda.jit(device=True)
def compute(te: TE, slot: int) -> bool:
    """Fills a slot. False if it has too few members for a match."""
    rule = te.args.rules[slot]
    if rule.row >= 0:
        inside, outside = ([cached(te, i) for i in bits(m)] for m in (rule.m_cache, rule.m_minus))

        def passes(x: int) -> bool:
            is_inside = all(find_many(items, x) for items in inside)
            return is_inside and not any(find_many(items, x) for items in outside)

        size = compact(te, source_of(te, rule), te.args.rows[te.warp, rule.row], passes)
        publish(te, te.args.slots[te.warp, 0], slot, size)
    return bool(len(cached(te, slot)) >= rule.least)


@cuda.jit(device=True)
def is_distinct(te: TE, loop: Any, x: int) -> bool:
    return all(te.tr[i] != x for i in bits(loop.distinct))


@cuda.jit
def match(launch: Any, args: Any) -> None:
    """Pattern-aware: each loop fixes a vertex, and computes the sets that it determines."""
    te = TE(launch, args, args.last, lambda te, i: cached(te, args.loops[i + 1].slot))
    while control(te):
        if not te.generated:
            loop = args.loops[te.len - 1]
            goes_on = is_distinct(te, loop, te.tr[te.len - 1]) and all(
                compute(te, slot) for slot in range(loop.first_slot, loop.end_slot)
            )
            open_level(te, len(te.extensions(te.len)) if goes_on else 0)
        if te.len == te.leaf and te.path[-1].size:
            aggregate(te, lambda x: is_distinct(te, args.loops[te.leaf], x))
        move(te)


# Motifs.


@cuda.jit(device=True)
def is_canonical(te: TE, x: int) -> bool:
    """A subgraph starts at its least vertex, and always takes the least one adjacent so far."""
    if x <= te.tr[0] or x in te.tr[: te.len]:
        return False
    first_link = next(i for i in range(te.len) if find_many(te.neighbors(i), x))
    return all(x > taken for taken in te.tr[first_link + 1 : te.len])


@cuda.jit(device=True)
def relabeled(
    args: Any, motif: int, places: list[int], links: Sequence[bool]
) -> tuple[int, list[int]]:
    """A traversal's motif and each vertex's place in it, after one more vertex with `links`."""
    size = len(places)
    mask = sum(link << place for link, place in zip(links, places, strict=True))
    entry = int(args.level_starts[size]) + (motif << size) + mask
    if size == args.k - 1:
        return int(args.classes[entry]), []  # The last level has no permutations.
    moves = int(args.permutations[entry])
    return int(args.classes[entry]), [moves >> 4 * place & 15 for place in (*places, size)]


@cuda.jit(device=True)
def aggregate_pattern(te: TE) -> None:
    """Adds each pending extension to the tally of its motif. Tally 0 is for plain counts."""
    lists = [te.neighbors(i) for i in range(te.len)]
    motif, places = 0, [0]
    for i in range(1, te.len):
        links = [find_one(te, items, te.tr[i]) for items in lists[:i]]
        motif, places = relabeled(te.args, motif, places, links)

    def counter_of(x: int) -> int:
        links = [find_many(items, x) for items in lists]
        return 1 + int(relabeled(te.args, motif, places, links)[0])

    aggregate(te, lambda x: True, counter_of)


@cuda.jit
def motifs(launch: Any, args: Any) -> None:
    """The paper's Algorithm 4: every connected induced subgraph of k vertices, once."""
    te = TE(launch, args, args.k - 1, stored_ext)
    while control(te):
        if not te.generated:
            extend(te, [te.neighbors(i) for i in range(te.len)], unite)
            filter(te, lambda x: is_canonical(te, x))
            open_level(te, len(te.extensions(te.len)))
        if te.len == te.leaf and te.path[-1].size:
            (aggregate_pattern if args.by_pattern else aggregate)(te)
        move(te)
