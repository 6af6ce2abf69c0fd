"""The searches of kernels/orbits/ that count skeletons of up to five vertices."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dumato.backends.abi import LANES, Field, Scratch, record
from dumato.mining.common import scratch
from dumato.mining.local import exact
from dumato.mining.local.exact import Counts
from dumato.mining.local.network import Network, Values
from dumato.patterns.orbits.equations import APEX_COUNT, EDGE, Part
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search, span_table
from dumato.runtime.session import Session
from dumato.runtime.tallies import Tallies

#: The largest local graph of `pairs`, where warps are few and where they are many.
CPU_LOCAL_CAPACITY, GPU_LOCAL_CAPACITY = 4096, 1024
#: Triangles that are gathered before their products are taken.
TRIANGLE_BATCH = 512
#: The runtime holds several copies of a search's tallies, so one search has only so many edges.
EDGES_AT_ONCE = 1 << 24
#: The most that a kernel keeps for each vertex of a window, and the narrowest window.
_WINDOW_BYTES, _LEAST_WINDOW = 32, 1 << 16

#: Of kernels/orbits/triangles.cu and pairs.cu.
_ZERO_COLUMN, _PAIR_ROLES = 7, 7
_TENANT = record("Tenant", next_root="i4", root="i4", window="i4")
_PRODUCT = record(
    "Product",
    **dict.fromkeys(("start0", "start1", "start2", "first_counter"), "i8"),
    **dict.fromkeys(("column0", "column1", "column2", "column"), "i4"),
    **dict.fromkeys(("times", "to_apexes", "is_last"), "i4"),
)


class Batch(NamedTuple):
    """Parts that one kernel counts together, and all that it needs for that."""

    session: Session
    network: Network
    parts: Sequence[Part]
    values: Mapping[int, Values]
    self_check: Callable[[Sequence[Residence]], bool]

    def run(self, args: Mapping[str, Field], counters: int) -> Tallies:
        graph, first = self.network.graph, self.parts[0]
        # No kernel meets a map more than 16 times.
        bound = 16 * max(
            graph.max_degree ** (part.vertices - max(1, part.roots))
            * (1 if part.roots else graph.vertices)
            for part in self.parts
        )
        shared_args: dict[str, Field] = {
            **scratch.graph_args(graph),
            "roots": first.roots,
            "vertices": graph.vertices,
            "first_edge": self.network.first_edge,
            "earlier_edges": np.zeros(0, np.int32),
        }
        search = Search(
            f"orbits/{first.kernel}.cu",
            {**shared_args, **args},
            scratch.vertex_roots(graph),
            depth=2 if "window" in args else 1,
            identity={
                "order": "degree",
                "parts": self.parts,
                "tree": [args.get(name) for name in ("window", "low")],
            },
            counters=counters,
            bound=bound,
            self_check=self.self_check,
        )
        return self.session.run(search)

    def wedge_args(self, window: int) -> dict[str, Field]:
        """For kernels/orbits/wedges.cuh. Only counts or weights for edges need their numbers."""
        args: dict[str, Field] = {"window": window, "tenant": Scratch(_TENANT, 1)}
        if any(p.roots == EDGE or any(len(on) == 2 for on, _ in p.weights) for p in self.parts):
            args["earlier_edges"] = self.session.prepare(lambda: self.network.earlier_edges)
        return args

    def run_roles(self, args: Mapping[str, Field], roles: int = 1) -> list[Values]:
        """For a kernel with a counter for each of its `roles` at each place."""
        places = self.network.places(self.parts[0].roots)
        tallies = self.run(args, roles * places).reshape(roles, places, -1)
        results = []
        for part in self.parts:
            role, times, divisor = part.recipe
            results.append(_values(part, exact.from_tallies(tallies[role % roles], times, divisor)))
        return results


def _values(part: Part, counts: Counts) -> Values:
    """If the kernel gives only the sum of two directions, the first has it all."""
    if part.roots != EDGE:
        return (counts,)
    return counts, counts if part.is_symmetric else np.broadcast_to(np.uint64(0), counts.shape)


def table_window(session: Session) -> int:
    """How many vertices a table covers at once."""

    def fitting() -> int:
        vertices = session.graph.vertices
        room = max(_LEAST_WINDOW, session.spare_bytes_per_warp() // _WINDOW_BYTES)
        return vertices if session.has_dense_scratch else min(vertices, room)

    return session.decide("orbit window", fitting)


def edge_triangles(batch: Batch) -> list[Values]:
    network = batch.network
    counts = np.empty(network.edges, np.uint32)
    for lower, span in network.vertex_ranges(EDGES_AT_ONCE):
        args: dict[str, Field] = {
            "low": lower.start,
            "high": lower.stop,
            "slots": span_table(1),
            "marks": Scratch(np.uint32, network.graph.vertices, dense=True),
            "counts": Scratch(np.uint32, LANES),
        }
        size = span.stop - span.start
        counts[span] = batch.run(args, (size + 1) // 2).reshape(-1).view(np.uint32)[:size]
    return [(counts, counts)]


def cliques(batch: Batch) -> list[Values]:
    most = batch.network.max_later
    words = most * scratch.words_for(most)
    local = scratch.local_graph_args(batch.network.graph, words, for_hubs=True)
    return batch.run_roles({"role": batch.parts[0].recipe[0]} | local)


def squares(batch: Batch) -> list[Values]:
    (part,), window = batch.parts, table_window(batch.session)
    weights = [exact.narrowed(batch.values[index][0]) for _, index in part.weights]
    args: dict[str, Field] = {
        "role": part.recipe[0],
        "weights": weights[0] if weights else np.zeros(0, np.uint64),
        "table": Scratch(np.uint32, window),
        "ends": Scratch(np.int32, window + 1),
        "end_count": Scratch(np.int32, 1),
        "sums": Scratch(np.uint64, window * len(weights), rows=2),
    }
    return batch.run_roles(args | batch.wedge_args(window))


def pentagons(batch: Batch) -> list[Values]:
    window = table_window(batch.session)
    sides = 1 if window >= batch.network.graph.vertices else 2
    args: dict[str, Field] = {
        "sides": sides,
        "tables": Scratch(np.uint32, window, rows=2 * sides),
        "ends": Scratch(np.int32, window + 1, rows=sides),
        "end_counts": Scratch(np.int32, 2),
        "most_later": batch.network.max_later,
    }
    return batch.run_roles(args | batch.wedge_args(window))


def pairs(batch: Batch) -> list[Values]:
    network, session = batch.network, batch.session
    graph, window = network.graph, table_window(session)
    # A root's partners have at least its degree, so all their sets together have under 2m bits.
    set_words = window + scratch.words_for(
        2 * network.edges if window >= graph.vertices else graph.max_degree
    )
    capacity = CPU_LOCAL_CAPACITY if session.has_dense_scratch else GPU_LOCAL_CAPACITY
    local = min(capacity, graph.max_degree)
    args: dict[str, Field] = {
        "places": network.places(batch.parts[0].roots),
        "roots": scratch.specialising(session)(batch.parts[0].roots),
        "set_words": set_words,
        "local_capacity": local,
        "table": Scratch(np.uint32, window),
        "partners": Scratch(np.int32, window + 1),
        "listed": Scratch(np.int32, 2),
        "sets": Scratch(np.uint64, set_words),
        "member_sums": Scratch(np.uint64, graph.max_degree, rows=4, for_hubs=True),
    }
    args |= scratch.local_graph_args(graph, local * scratch.words_for(local))
    return batch.run_roles(args | batch.wedge_args(window), _PAIR_ROLES)


def triangles(batch: Batch) -> list[Values]:
    network, graph = batch.network, batch.network.graph
    # The weights begin with the whole numbers, which stand for the number of apexes, and for 1.
    weights = [np.arange(graph.max_degree + 2, dtype=np.uint64)]
    starts = {(APEX_COUNT, 0): 0}

    def start(index: int, direction: int) -> int:
        if (index, direction) not in starts:
            starts[index, direction] = sum(map(len, weights))
            weights.append(batch.values[index][direction])
        return starts[index, direction]

    products, outputs, counters, needs_apexes = [], [], 0, False
    for part in batch.parts:
        to_apexes, _, rows = part.recipe
        places, directions = network.places(part.roots), 1 + max(row[0] for row in rows)
        for (direction, column), group in itertools.groupby(rows, lambda row: row[:2]):
            for *_, factors, times in (alike := list(group)):
                read = [(start(index, way), source) for source, index, way in factors]
                firsts, sources = zip(*read, *[(1, _ZERO_COLUMN)] * (3 - len(read)), strict=True)
                target = (counters + direction * places, *sources, column)
                products.append((*firsts, *target, times, to_apexes, factors == alike[-1][2]))
                needs_apexes |= to_apexes or any(factor[1] == APEX_COUNT for factor in factors)
        outputs.append(range(counters, counters := counters + directions * places, places))

    later = graph.degrees - graph.earlier
    roots = later >= 2 if needs_apexes else slice(0)
    degrees = graph.degrees[roots].astype(np.int64)
    words = exact.most(later[roots] * ((degrees + 63) // 64))
    args: dict[str, Field] = {
        "needs_apexes": scratch.specialising(batch.session)(needs_apexes),
        "products": np.array(products, _PRODUCT),
        "product_count": len(products),
        "weights": np.concatenate(weights),
        "batch": TRIANGLE_BATCH,
        "columns": Scratch(np.int32, TRIANGLE_BATCH + network.max_later, rows=_ZERO_COLUMN + 1),
        "sums": Scratch(np.uint64, TRIANGLE_BATCH + network.max_later),
        "apex_sums": Scratch(np.uint64, exact.most(degrees), for_hubs=True),
    }
    tallies = batch.run(args | scratch.local_graph_args(graph, words, for_hubs=True), counters)
    results = []
    for part, firsts in zip(batch.parts, outputs, strict=True):
        sides = [
            exact.from_tallies(tallies[i : i + firsts.step], 1, part.recipe[1]) for i in firsts
        ]
        results.append(tuple(sides) if len(sides) == 2 else _values(part, sides[0]))
    return results
