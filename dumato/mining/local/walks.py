"""The searches of kernels/orbits/walks.cu, for the skeletons that no other kernel counts."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Field, Scratch, record
from dumato.errors import MachineError
from dumato.graph.graph import Graph, derived
from dumato.graph.ordering import OrderedGraph, peeling
from dumato.mining.common import scratch
from dumato.mining.local import exact
from dumato.mining.local.network import Values
from dumato.mining.local.searches import Batch
from dumato.patterns.orbits.equations import PIN, PRODUCT, SPREAD, SUM, WEIGHT, Part
from dumato.runtime.search import Search
from dumato.runtime.session import Session

_STEP = record("Step", kind="i4", target="i4", first="i4", second="i4", has_second_keys="i4")
#: The kernel's own kinds of `SPREAD`: from a pin, and with no list of its keys.
_AROUND, _UNLISTED = 5, 6
#: What a search's tables may take for each thread, at 12 bytes a vertex, and the fewest it gets.
_TABLE_BYTES, _LEAST_TABLES = 32 << 20, 16

Term = tuple[tuple[Any, ...], tuple[Any, ...]]


def two_core(session: Session, graph: OrderedGraph) -> OrderedGraph:
    """All skeletons lie in it, so trees cost nothing. Its `original` is the vertices of `graph`."""

    def build() -> OrderedGraph:
        kept = peeling(session.graph).cores[graph.original] >= 2
        numbers = np.cumsum(kept, dtype=np.int32) - 1
        sources = np.repeat(np.arange(graph.vertices, dtype=np.int32), graph.degrees)
        stays = kept[sources] & kept[graph.neighbors]
        sources, targets = numbers[sources[stays]], numbers[graph.neighbors[stays]]
        original = np.flatnonzero(kept).astype(np.int32)
        offsets = np.searchsorted(sources, np.arange(len(original) + 1))
        earlier = np.bincount(sources[targets < sources], minlength=len(original))
        return OrderedGraph(offsets, targets, earlier.astype(np.int32), original)

    return derived(session.graph, "two-core", build)


class Program:
    """The steps of terms that have the same loops. Equal tables are made once."""

    def __init__(self, loops: Sequence[Any]) -> None:
        self.loops = loops
        self.terms: list[Term] = []
        self.steps: list[list[tuple[int, int, int, int]]] = [[] for _ in range(len(loops) + 1)]
        self.factors: list[list[int]] = []
        self.weights: list[int] = []
        self.tables = self.sums = 0
        self._made: dict[Any, tuple[int, int]] = {}
        self.loop_tables = [self._operand(table)[0] for table in loops]
        #: After so many steps of its level, a loop is known to be empty or not.
        self.deciding = [len(steps) for steps in self.steps]

    def add(self, term: Term) -> None:
        self.terms.append(term)
        self.factors.append([self._operand(table)[0] for table in term[1]])

    def _operand(self, table: Any) -> tuple[int, int]:
        """Its number, and the level at which it is made."""
        if table in self._made:
            return self._made[table]
        kind, *operands = table
        if kind == WEIGHT:
            self.weights.append(operands[0])
            return self._made.setdefault(table, (-len(self.weights), 0))
        made = [(0, operands[0])] if kind == PIN else [self._operand(other) for other in operands]
        level, target = max(level for _, level in made), self.sums if kind == SUM else self.tables
        self.sums += kind == SUM
        self.tables += kind != SUM
        own = _AROUND if kind == SPREAD and operands[0][0] == PIN else kind
        self.steps[level].append((own, target, made[0][0], made[-1][0]))
        return self._made.setdefault(table, (target, level))

    def tables_by_level(self) -> Iterator[tuple[Any, int]]:
        """Those that are made from others."""
        made = self._made.items()
        return ((table, level) for table, (_, level) in made if table[0] not in (PIN, WEIGHT))

    def records(self) -> NDArray[np.void]:
        """All steps. A spread table lists its keys only if some step has no others to scan."""
        steps = [step for level in self.steps for step in level]
        unlisted = {target for kind, target, *_ in steps if kind == SPREAD} - {*self.loop_tables}
        unlisted -= {first for kind, _, first, _ in steps if kind == SPREAD}

        def has_keys(operand: int) -> bool:
            return operand >= 0 and operand not in unlisted

        for kind, _, first, second in steps:
            if kind in (PRODUCT, SUM) and not (has_keys(first) or has_keys(second)):
                # The later table belongs to the inner loop, where it is the smaller.
                unlisted.remove(max(first, second))
        records = []
        for kind, target, *operands in steps:
            first, second = sorted(operands, key=has_keys, reverse=True)
            own = _UNLISTED if kind == SPREAD and target in unlisted else kind
            records.append((own, target, first, second, has_keys(second)))
        return np.array(records, _STEP)


def programs(parts: Sequence[Part], vertices: int) -> Iterator[Program]:
    most = max(_LEAST_TABLES, _TABLE_BYTES // (12 * vertices))
    program = None
    for term in sorted({term for part in parts for _, term in part.recipe}, key=repr):
        if program and (
            program.loops != term[0] or max(program.tables, len(program.terms)) >= most
        ):
            yield program
            program = None
        program = program or Program(term[0])
        program.add(term)
    if program:
        yield program


def _starts(lists: Sequence[Sequence[Any]]) -> NDArray[np.int32]:
    return np.cumsum([0, *map(len, lists)], dtype=np.int32)


def _search(batch: Batch, core: OrderedGraph, program: Program) -> Search:
    n, levels = core.vertices, len(program.steps)
    weights = [batch.values[index][0][core.original] for index in program.weights]
    args: dict[str, Field] = {
        "vertices": n,
        "loops": np.array(program.loop_tables, np.int32),
        "deciding_steps": np.array(program.deciding, np.int32),
        "loop_count": len(program.loops),
        "steps": program.records(),
        "first_step": _starts(program.steps),
        "factors": np.array([factor for term in program.factors for factor in term], np.int32),
        "first_factor": _starts(program.factors),
        "term_count": len(program.terms),
        "weights": np.array(weights, np.uint64),
        "table_count": program.tables,
        "tables": Scratch(np.uint64, n, rows=program.tables),
        "keys": Scratch(np.int32, n + 1, rows=program.tables),
        "sizes": Scratch(np.int32, program.tables),
        "sums": Scratch(np.uint64, program.sums),
        "root": Scratch(np.int32, 1),
    }
    return Search(
        "orbits/walks.cu",
        args | scratch.graph_args(core),
        scratch.vertex_roots(core),
        depth=levels,
        identity={"order": "degree", "core": 2, "terms": program.terms},
        counters=n * len(program.terms),
        bound=exact.WORD - 1,
        self_check=batch.self_check,
    )


def surely_fit(graph: Graph) -> bool:
    """Whether `walks` would take the graph even if all of it were in the core."""
    return int(np.diff(graph.offsets).max(initial=0)) ** 3 * len(graph.neighbors) < exact.WORD


def walks(batch: Batch) -> list[Values]:
    session, graph = batch.session, batch.network.graph
    core = session.prepare(lambda: two_core(session, graph))
    sums = np.zeros((len(batch.parts), graph.vertices), np.uint64)
    for part in batch.parts:
        # Sums may wrap on the way, if the result fits. Besides its root, a skeleton has an edge.
        weights = math.prod(exact.most(batch.values[index][0]) for _, index in part.weights)
        if core.max_degree ** (part.size - 3) * len(core.neighbors) * weights >= exact.WORD:
            raise MachineError("the graph's hubs are too large for the orbits of 6 vertices")
    planned = list(programs(batch.parts, core.vertices)) if core.vertices else []
    for program in planned:
        tallies = session.run(_search(batch, core, program)).reshape(core.vertices, -1)
        columns = dict(zip(program.terms, tallies.T, strict=True))
        for part, counts in zip(batch.parts, sums, strict=True):
            found = [columns[t] * (times % exact.WORD) for times, t in part.recipe if t in columns]
            counts[core.original] += sum(found)
    return [(counts,) for counts in sums]
