"""Running the planner's plans on the matching kernel."""

import functools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import LANES, Field, Scratch, record
from dumato.graph.ordering import OrderedGraph, label_starts
from dumato.graph.statistics import statistics
from dumato.mining.cliques import clique_count
from dumato.mining.common import scratch
from dumato.mining.common.clique_tails import tail_count
from dumato.mining.common.known import LOPSIDED, known_embeddings, known_session
from dumato.mining.common.orders import in_degree_order
from dumato.mining.common.output import RowSource
from dumato.patterns.pattern import Pattern
from dumato.patterns.planner.lowering import lower
from dumato.patterns.planner.plan import (
    ANY_LABEL,
    CountingPlan,
    ListingPlan,
    Loops,
    Need,
    Pass,
    read_counting_plan,
    read_listing_plan,
)
from dumato.patterns.planner.planner import Planner
from dumato.patterns.planner.program import NONE, Factor, Loop, Multiplier, Overlap, Range, Rule
from dumato.patterns.planner.shape import Shape
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search, span_table
from dumato.runtime.session import Session
from dumato.runtime.tallies import as_ints

#: The most neighbours of a root that get a local graph.
GPU_LOCAL_CAPACITY, CPU_LOCAL_CAPACITY = 1024, 4096
#: A table takes 8 bytes for each vertex that it covers, and most of a warp's memory.
_TABLE_BYTES, _TABLE_SHARE, _LEAST_WINDOW = 8, 0.75, 1 << 14
#: The most candidates that the kernel takes at once.
_BATCH = 256
#: Past this degree, a GPU's batch of candidates may hold more than a slice of work.
_HUB_DEGREE = 2048

_TABLE_OWNER = record("TableOwner", root="i4", steps="u4")


class TermSpan(NamedTuple):
    first: int  # Its multipliers.
    end: int
    is_wide: int  # Whether a batch's sum may pass 64 bits.


@functools.cache
def _dtype(kind: Any) -> np.dtype[np.void]:
    masks = dict.fromkeys(("m_adj", "m_anti", "above", "below", "distinct"), "u4")
    masks |= {"m_cache": "u8", "m_minus": "u8"}
    return record(kind.__name__, **{name: masks.get(name, "i4") for name in kind._fields})


def _records(kind: type, items: Sequence[tuple[int, ...]]) -> NDArray[np.void]:
    return np.array(items, _dtype(kind))


class Host(NamedTuple):
    """The graph that passes run on, ordered so that labels and least degrees are ranges."""

    graph: OrderedGraph
    starts: Sequence[int] | None  # Of each label, if the order is by label first.
    local_capacity: int
    flag: type[int]  # See `scratch.specialising`.

    def range_of(self, label: int, degree: int) -> Range:
        low, high = 0, self.graph.vertices
        if self.starts is not None:
            if label == ANY_LABEL:
                return low, high
            low, high = self.starts[label], self.starts[label + 1]
        return low + int(self.graph.degrees[low:high].searchsorted(np.int32(degree))), high


def host_of(session: Session, shapes: Sequence[Shape]) -> Host:
    grouped = any(label != ANY_LABEL for shape in shapes for label in shape.labels)
    graph = in_degree_order(session, grouped=grouped)
    starts = label_starts(session.graph) if grouped else None
    capacity = CPU_LOCAL_CAPACITY if session.has_dense_scratch else GPU_LOCAL_CAPACITY
    return Host(graph, starts, capacity, scratch.specialising(session))


def pass_search(host: Host, one: Pass, window: Range, *, lists: bool = False) -> Search:
    graph, loops = host.graph, one.loops
    program = lower(loops, one.terms, host.range_of, window)
    spine, slots = len(program.loops), program.loops[-1].end_slot
    largest = [graph.max_degree ** len(term) for term in program.terms]
    ends = np.cumsum([len(term) for term in program.terms]).tolist()
    terms = [
        TermSpan(end - len(term), end, most * _BATCH >= 2**64)
        for term, end, most in zip(program.terms, ends, largest, strict=True)
    ]
    keys = program.rules[program.table_slot] if program.table_slot != NONE else Rule(high=0)
    table = max(0, keys.high - keys.low)
    local = min(host.local_capacity, graph.max_degree) if loops.is_local else 0
    flag = host.flag
    stored = sum(rule.row != NONE for rule in program.rules)
    args: dict[str, Field] = {
        "vertices": graph.vertices,
        "last": spine - 1,
        "rules": _records(Rule, program.rules),
        "rule_count": len(program.rules),
        "loops": _records(Loop, program.loops),
        "factors": _records(Factor, program.factors),
        "factor_count": len(program.factors),
        "overlaps": _records(Overlap, program.overlaps),
        "overlap_count": len(program.overlaps),
        "multipliers": _records(Multiplier, [m for term in program.terms for m in term]),
        "terms": _records(TermSpan, terms),
        "term_count": len(terms),
        "root_stride": len(terms) if loops.per_root else 0,
        "tr": Scratch(np.int32, spine),
        "slots": span_table(slots),
        "rows": Scratch(np.int32, graph.max_degree, stored, for_hubs=True),
        "marks": Scratch(np.uint32, graph.vertices, dense=True),
        "table_slot": program.table_slot,
        "table": Scratch(np.uint32, table),
        "table_keys": Scratch(np.int32, table + 1),
        "batches": Scratch(np.int32, _BATCH, rows=2),
        "columns": Scratch(np.uint32, _BATCH, rows=len(program.factors)),
        "limbs": Scratch(np.uint32, LANES * (max(largest).bit_length() // 32 + 1)),
        "is_local": flag(loops.is_local),
        "has_table": flag(loops.table is not None),
        "lists": flag(lists),
        "has_hubs": graph.max_degree > _HUB_DEGREE,
        "table_owner": Scratch(_TABLE_OWNER, 1),
        "local_capacity": local,
        "local_tr": Scratch(np.int32, spine),
        "bits": Scratch(np.uint64, (slots + 1) * scratch.words_for(local)),
        "sizes": Scratch(np.int32, slots),
        "ranges": Scratch(np.int32, 2 * len(program.rules)),
    }
    args |= scratch.graph_args(graph)
    args |= scratch.local_graph_args(graph, local * scratch.words_for(local))
    return Search(
        "matching/match.cu",
        args,
        scratch.vertex_roots(graph, *program.roots),
        depth=spine - 1,
        identity={"order": "degree", "loops": loops, "terms": one.terms, "window": window},
        counters=len(terms) * (graph.vertices if loops.per_root else 1),
        bound=graph.vertices ** (spine - loops.per_root) * max(1, *largest),
        row_width=spine if lists else 0,
        self_check=_matching_is_right,
    )


def table_window(session: Session) -> int:
    """How many vertices a table covers at once. Warps that are many take a pass for each window."""
    vertices = max(1, session.graph.vertices)

    def fitting() -> int:
        if session.has_dense_scratch:
            return vertices
        room = int(session.spare_bytes_per_warp() * _TABLE_SHARE) // _TABLE_BYTES
        return math.ceil(vertices / math.ceil(vertices / max(_LEAST_WINDOW, room)))

    return session.decide("table window", fitting)


def planner_for(session: Session) -> Planner:
    return Planner(
        session.prepare(lambda: statistics(session.graph)),
        table_windows=math.ceil(max(1, session.graph.vertices) / table_window(session)),
        plain=not session.supports("matching/terms.cuh"),
    )


def counting_plan(session: Session, shapes: Sequence[Shape]) -> CountingPlan:
    def plan() -> CountingPlan:
        planner = planner_for(session)
        return session.prepare(lambda: planner.counting(shapes), is_long=len(shapes) > 21)

    return read_counting_plan(session.decide("counting", plan))


def listing_plan(session: Session, shape: Shape) -> ListingPlan:
    return read_listing_plan(session.decide("listing", lambda: planner_for(session).listing(shape)))


def _windows(session: Session, one: Pass) -> Iterator[Range]:
    vertices = session.graph.vertices
    step = table_window(session) if one.loops.table else max(1, vertices)
    return ((low, min(low + step, vertices)) for low in range(0, vertices, step))


def count_shapes(session: Session, shapes: Sequence[Shape]) -> list[int]:
    """How often each shape occurs, up to its automorphisms."""
    plan = counting_plan(session, shapes)
    done, total = 0.0, plan.cost or 1.0
    sums = []
    for one in plan.passes:
        host, windows = host_of(session, shapes), list(_windows(session, one))
        counts: list[int] = []
        for window in windows:
            session.weigh_next(done, done := done + one.cost / total / len(windows))
            found = as_ints(session.run(pass_search(host, one, window)))
            counts = list(map(operator.add, counts, found)) if counts else found
        sums.append([counts[term :: len(one.terms)] for term in range(len(one.terms))])
    tails = []
    for tail in plan.tails:
        session.weigh_next(done, done := done + tail.cost / total)
        tails.append(tail_count(session, tail))
    cliques = {}
    for index, k in enumerate(plan.clique_sizes):
        session.weigh_next(done, done := done + (1 - done) / (len(plan.clique_sizes) - index))
        cliques[k] = clique_count(session, k)
    return [formula.value(sums, cliques, tails) for formula in plan.formulas]


def shape_rows(session: Session, shape: Shape) -> RowSource:
    plan, host = listing_plan(session, shape), host_of(session, [shape])
    search = pass_search(host, plan.only_pass, (0, host.graph.vertices), lists=True)
    return RowSource(search, host.graph.original, plan.positions)


def _matching_is_right(residences: Sequence[Residence]) -> bool:
    """One pass each with a table, with a local graph, with a wide product and with a listing."""

    def need(adjacent: int) -> Need:
        return Need(adjacent, 0, 0, 0, ANY_LABEL)

    root, far, second = need(0), need(0), need(1)
    passes = {
        "cycle4": Pass(Loops((root, far), False, need(1), 2), (((need(3), 2),),), 0),
        "clique4": Pass(Loops((root, second, need(3)), True), (((need(7), 1),),), 0),
        "diamond": Pass(Loops((root, second)), (((need(3), 2),),), 0),
    }
    star = Pass(Loops((root,)), (((need(1), 15),),), 0)
    edges = Pass(Loops((root, second)), ((),), 0)
    with known_session(residences, LOPSIDED) as session:
        host = host_of(session, [])
        everything = (0, host.graph.vertices)

        def maps(one: Pass) -> int:
            return as_ints(session.run(pass_search(host, one, everything)))[0]

        rows = session.stream(pass_search(host, edges, everything, lists=True))
        return (
            all(
                maps(one) == known_embeddings(LOPSIDED, 4, Pattern(name).edges)
                for name, one in passes.items()
            )
            and maps(star) == sum(math.perm(d, 15) for d in host.graph.degrees.tolist())
            and sum(map(len, rows)) == known_embeddings(LOPSIDED, 2, [(0, 1)])
        )
