"""Counting and listing a query's embeddings among its filtered candidates."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Field, Scratch, Shared, record
from dumato.errors import MachineError
from dumato.mining.common.known import LOPSIDED, known_embeddings, known_session
from dumato.mining.common.output import RowSource
from dumato.mining.queries.candidates import Candidates
from dumato.patterns.pattern import Pattern
from dumato.patterns.query import Query, orderings
from dumato.patterns.symmetry import members
from dumato.runtime.residence import Residence
from dumato.runtime.search import Roots, Search
from dumato.runtime.session import Session
from dumato.runtime.tallies import as_ints

_CHOICES = record("Choices", first="i4", size="i4", taken="u8", rivals="u8", unapplied="u8")
_FORK = record("Fork", rest="u8", conflict="u8", vertex="i4", size="i4", failures="i4")
_PART_FRAME = record(
    "PartFrame", part="u8", rest="u8", conflict="u8", need="u8", vertex="i4", left="i4"
)
_FACTORS = record("Factors", rest="u8", part="u8", started="u4", counted="i4")
_LEAF_CLASS = record("LeafClass", shift="i4", mask="i4", size="i4", own="i4")
_MEMO_STATE = record("MemoState", slots="u4", entries="u4", used="u4")

#: Lists up to this long follow each anti-edge at once.
SHORT_LIST = 64
#: Leaves are counted by formula if their states take at most so many bits.
STATE_BITS = 10
#: Slots of each warp's memo: on a GPU, on a CPU, and on all of a CPU's threads together.
GPU_MEMO_SLOTS, CPU_MEMO_SLOTS, _ALL_MEMO_SLOTS = 1 << 12, 1 << 21, 1 << 26
#: A search with a limit is seldom long enough to repay mapping more memory than this.
_LIMITED_MEMO_SLOTS = 1 << 15
_MEMO_WORDS_A_SLOT = 6
#: The steps under one root after which a search with a limit first tries other roots.
PATIENCE = 1 << 20
#: The kernel's `need` is a word with room for sums.
MOST_NEEDED = 1 << 48


def filtered(session: Session, query: Query) -> Candidates | None:
    """None if the filter shows that there is no match."""
    candidates = Candidates(session, query)
    return candidates if candidates.refine(queries_are_right) else None


def first_vertex(candidates: Candidates) -> int:
    """The one with the fewest candidates for its edges, as the kernels choose the others."""
    pairs = zip(candidates.sizes(), candidates.query.adjacent, strict=True)
    costs = [size / max(1, row.bit_count()) ** 2 for size, row in pairs]
    return costs.index(min(costs))


def _longest_lists(candidates: Candidates) -> list[int]:
    most = candidates.target.ordered.max_degree
    return [size if size < most else most for size in candidates.sizes()]


def _shared_args(
    candidates: Candidates, greater: list[int], root: int
) -> tuple[dict[str, Field], Roots]:
    """For queries/partial.cuh and backjump.cuh."""
    query = candidates.query
    roots = candidates.vertices(root)
    work = np.zeros(len(roots) + 1)
    np.square(candidates.target.ordered.degrees[roots], dtype=np.float64).cumsum(out=work[1:])
    # A vertex gets a list for each edge, a short one for each loose tie, and two at its turn.
    loose = query.size if any(greater) or any(query.apart) else 0
    room = loose * query.size * SHORT_LIST + sum(
        [
            longest * (row.bit_count() + 2)
            for longest, row in zip(_longest_lists(candidates), query.adjacent, strict=True)
        ]
    )
    if room >= 2**31:
        raise MachineError("this pattern has too many edges for a graph with such high degrees")
    args = candidates.search_args(greater)
    args |= {
        "root": root,
        "roots": roots,
        "short_list": SHORT_LIST,
        "choices": Scratch(_CHOICES, (query.size + 1) * query.size),
        "images": Scratch(np.int32, query.size),
        "tops": Scratch(np.int32, query.size + 1),
        "lists": Scratch(np.int32, room, for_hubs=True),
        "forks": Scratch(_FORK, query.size),
    }
    return args, Roots(0, len(roots), work)


def listing_search(candidates: Candidates, greater: list[int]) -> Search:
    args, roots = _shared_args(candidates, greater, first_vertex(candidates))
    size = candidates.query.size
    return Search(
        "queries/list.cu",
        args,
        roots,
        depth=size - 1,
        identity={"order": "degree", "root": args["root"], "greater": greater},
        row_width=size,
        self_check=queries_are_right,
    )


def _memo_slots(session: Session, enough: int) -> int:
    if not session.has_dense_scratch:
        return GPU_MEMO_SLOTS
    share = _ALL_MEMO_SLOTS >> (session.host_threads - 1).bit_length()
    return min(CPU_MEMO_SLOTS, share, _LIMITED_MEMO_SLOTS if 0 < enough <= 1 << 24 else share)


def counting_search(
    candidates: Candidates,
    greater: list[int],
    *,
    enough: int = 0,
    patience: int = 0,
    by_image_of: int | None = None,
) -> Search:
    """With `enough` above 0, it may end with any tally from that up. With `patience` too, a second
    tally counts the roots that it gave up. With `by_image_of`, there is instead a tally for each
    candidate of that vertex."""
    per_root = by_image_of is not None
    root = first_vertex(candidates) if by_image_of is None else by_image_of
    args, roots = _shared_args(candidates, greater, root)
    size, slots = candidates.query.size, _memo_slots(candidates.session, enough)
    bits = roots.end.bit_length() + sum(map(int.bit_length, _longest_lists(candidates)))
    limbs, state_bits = bits // 32 + 2, min(size, STATE_BITS)
    args |= {
        "enough": np.uint64(enough),
        "tallied_roots": roots.end if per_root else 0,
        "found": Shared(np.uint64, 1),
        "patience": patience,
        "given_up": Shared(np.uint64, 1),
        "steps_in_root": Scratch(np.int64, 1),
        "number_words": limbs + 1,
        "numbers": Scratch(np.uint32, 3 * (size + 1) * (limbs + 1)),
        "part_frames": Scratch(_PART_FRAME, size + 1),
        "factors": Scratch(_FACTORS, 1),
        "state_bits": state_bits,
        "leaf_classes": Scratch(_LEAF_CLASS, size),
        "leaf_ways": Scratch(np.uint32, limbs << state_bits, rows=3),
        "leaf_piles": Scratch(np.uint32, 1 << state_bits),
        "keys": Scratch(np.uint32, size * (size + 4)),
        "memo_state": Scratch(_MEMO_STATE, 1),
        "memo_slots": Scratch(np.uint64, slots),
        "memo_entries": Scratch(np.uint32, _MEMO_WORDS_A_SLOT * slots + size + limbs + 8),
    }
    return Search(
        "queries/count.cu",
        args,
        roots,
        depth=size,
        identity={"order": "degree", "root": args["root"], "greater": greater},
        counters=roots.end if per_root else 2,
        bound=2**bits,
        self_check=queries_are_right,
    )


def _put_root_above_its_orbit(query: Query, root: int, greater: list[int]) -> int:
    """Adds to `greater`, and returns by what factor that cuts the count. The root is matched first,
    so this ties no parts together; but a tail's count could not be remembered from root to root."""
    has_tail = min(map(int.bit_count, query.adjacent)) < 2
    if has_tail or query.twins[root] & (query.adjacent[root] | query.apart[root]):
        return 1
    orbit = query.orbits()[root]
    for u in members(orbit ^ 1 << root):
        greater[u] |= 1 << root
    return orbit.bit_count()


def count_embeddings(session: Session, query: Query, enough: float = math.inf) -> int:
    """All of them, or any number from `enough` up if there are so many."""
    if not (candidates := filtered(session, query)):
        return 0
    greater = query.order_for_counting()
    each = orderings(greater)
    if enough == math.inf:
        each *= _put_root_above_its_orbit(query, first_vertex(candidates), greater)
    needed = -(-int(enough) // each) if enough <= MOST_NEEDED * each else 0
    search = counting_search(candidates, greater, enough=needed, patience=PATIENCE * bool(needed))
    found, given_up = as_ints(session.run(search))
    if given_up and found < needed:
        found, _ = as_ints(session.run(counting_search(candidates, greater, enough=needed)))
    return each * found


def embeddings_per_vertex(session: Session, query: Query) -> NDArray[Any]:
    """For each vertex of the loaded graph. The vertices of an orbit have each image equally often,
    so there is a search for each orbit."""
    counts = np.zeros(session.graph.vertices, object)
    if not (candidates := filtered(session, query)):
        return counts
    orbits = sorted(set(query.orbits()))
    for done, orbit in enumerate(orbits):
        root = orbit.bit_length() - 1
        greater = query.order_for_counting(free=1 << root)
        session.weigh_next(done / len(orbits), (done + 1) / len(orbits))
        found = as_ints(session.run(counting_search(candidates, greater, by_image_of=root)))
        images = candidates.target.ordered.original[candidates.vertices(root)]
        counts[images] += np.array(found, object) * (orbit.bit_count() * orderings(greater))
    return counts


def rows(session: Session, query: Query, *, embeddings: bool) -> RowSource | None:
    if not (candidates := filtered(session, query)):
        return None
    greater = [0] * query.size if embeddings else query.order_for_listing()
    return RowSource(listing_search(candidates, greater), candidates.target.ordered.original)


def queries_are_right(residences: Sequence[Residence]) -> bool:
    """A count with parts and shared leaves, one beyond a word, one by vertex, and a listing."""

    def query(text: str) -> Query:
        return Query(Pattern(text), induced=False)

    tree, paw = query("0-1 1-2 0-3 0-4 1-5 2-6"), query("paw")
    star = query(" ".join(f"0-{leaf} {leaf}:0" for leaf in range(1, 21)))
    with known_session(residences, LOPSIDED) as session:
        source = rows(session, paw, embeddings=False)
        listed = sum(map(len, session.stream(source.search))) if source else 0
        return (
            2 * listed == known_embeddings(LOPSIDED, paw.size, paw.edges)
            and sum(embeddings_per_vertex(session, paw)) == 2 * listed * paw.size
            and count_embeddings(session, tree) == known_embeddings(LOPSIDED, tree.size, tree.edges)
            and count_embeddings(session, star) == sum(LOPSIDED[1:]) * math.perm(LOPSIDED[0], 20)
        )
