"""One largest clique."""

import contextlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Field, Scratch, Shared
from dumato.errors import TimeLimitError
from dumato.graph.graph import Graph, trusted_graph
from dumato.graph.orderer import Orderer, inverse
from dumato.graph.ordering import OrderedGraph, by_degeneracy, peeling
from dumato.io.loading import GraphSource, load
from dumato.mining.common import scratch
from dumato.mining.common.known import DENSE, known_session
from dumato.runtime.options import Options
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search
from dumato.runtime.session import Session


@dataclass
class Bounds:
    """What is known so far: a clique of the loaded graph, and a size that none passes."""

    clique: list[int] = field(default_factory=list)
    most: int = 0


def maximum_clique(graph: GraphSource, **options: Unpack[Options]) -> list[Hashable]:
    """The vertices of one largest clique. Where there are several, runs may differ in which.

    A run that is stopped leaves `at_least` and `at_most` in the `bounds` of its `report`.

    >>> maximum_clique([(0, 1), (1, 2), (0, 2), (2, 3)])
    [0, 1, 2]
    """
    loaded, bounds = load(graph), Bounds()
    try:
        with Session(loaded, {"task": "maximum clique"}, options) as session:
            clique: list[Hashable] = loaded.ids[largest_clique(session, bounds)].tolist()
            return clique
    except (TimeLimitError, KeyboardInterrupt) as stop:
        if bounds.clique:
            least, most = len(bounds.clique), bounds.most
            stop.add_note(f"the largest clique has at least {least} vertices, and at most {most}")
            if (report := options.get("report")) is not None:
                report["bounds"] = {"at_least": least, "at_most": most}
        raise


def largest_clique(session: Session, bounds: Bounds | None = None) -> list[int]:
    """Its vertices of the loaded graph, ascending. `bounds` follows the search."""
    graph, bounds = session.graph, bounds or Bounds()
    if not graph.vertices:
        return []
    order, cores = session.order(peeling)
    bounds.most = int(cores[order[-1]]) + 1
    bounds.clique = _greedy_clique(graph, order)
    if (size := len(bounds.clique)) < bounds.most:
        # Each vertex of a larger clique has `size` neighbours in it.
        core, vertices = session.prepare(lambda: _ordered(session, cores >= size))
        _improve(session, core, vertices, bounds)
    return sorted(bounds.clique)


def _greedy_clique(graph: Graph, order: NDArray[np.int32]) -> list[int]:
    """Always take the candidate that was peeled last."""
    ranks = inverse(order)

    def neighbors(vertex: int) -> NDArray[np.int32]:
        return graph.neighbors[graph.offsets[vertex] : graph.offsets[vertex + 1]]

    clique = [int(order[-1])]
    candidates = neighbors(clique[0])
    while len(candidates):
        clique.append(int(candidates[ranks.take(candidates).argmax()]))
        others = neighbors(clique[-1])
        found = others.take(others.searchsorted(candidates), mode="clip")
        candidates = candidates[found == candidates]
    return clique


def _ordered(session: Session, kept: NDArray[np.bool_]) -> tuple[OrderedGraph, NDArray[np.intp]]:
    """A graph that holds the kept vertices, and the loaded graph's vertex for each of its own."""
    graph, vertices = session.graph, np.flatnonzero(kept)
    starts = graph.offsets[vertices]
    sizes = graph.offsets[vertices + 1] - starts
    if sizes.sum() > graph.edges // 2:  # Cutting the rest away would cost more than it saves.
        vertices = np.arange(graph.vertices)
    else:
        ends = np.cumsum(sizes)
        targets = graph.neighbors[np.repeat(starts - ends + sizes, sizes) + np.arange(ends[-1])]
        inside = np.flatnonzero(kept[targets])
        offsets = np.searchsorted(inside, np.append(0, ends)).astype(np.int64)
        numbers = np.empty(graph.vertices, np.int32)
        numbers[vertices] = np.arange(len(vertices))
        graph = trusted_graph(offsets, numbers[targets[inside]], vertices)
    ordered = by_degeneracy(graph, Orderer(session.host_threads), oriented=True)
    return ordered, vertices[ordered.original]


def _improve(
    session: Session, graph: OrderedGraph, vertices: NDArray[np.intp], bounds: Bounds
) -> None:
    """Search for cliques larger than the one in `bounds`, which is the same on every run."""
    greedy = len(bounds.clique)
    bounds.clique = session.keep("largest clique", lambda: bounds.clique) or bounds.clique
    args = _arguments(graph, len(bounds.clique))
    search = Search(
        "cliques/maximum.cu",
        args,
        scratch.vertex_roots(graph, int(np.argmax(graph.degrees >= greedy))),
        depth=graph.max_degree + 1,
        identity={"order": "degeneracy", "greedy": greedy},
        row_width=graph.max_degree + 1,
        self_check=_maximum_is_right,
    )
    with contextlib.closing(session.stream(search)) as stream:
        for rows in stream:
            row = rows[np.count_nonzero(rows >= 0, axis=1).argmax()]
            bounds.clique = max(bounds.clique, vertices[row[row >= 0]].tolist(), key=len)
            # Other devices and workers learn of it from here.
            args["known"] = len(bounds.clique)


def _arguments(graph: OrderedGraph, known: int) -> dict[str, Field]:
    most, words = graph.max_degree, scratch.words_for(graph.max_degree)
    own: dict[str, Field] = {
        "known": known,
        "found": Shared(np.uint64, 1),
        "sets": Scratch(np.uint64, (most + 2) * words, rows=3),
        "classes": Scratch(np.uint64, most * words),
    }
    return own | scratch.graph_args(graph) | scratch.local_graph_args(graph, most * words)


def _maximum_is_right(residences: Sequence[Residence]) -> bool:
    with known_session(residences, DENSE) as session:
        graph, bounds = session.graph, Bounds([0])
        _improve(session, *_ordered(session, np.ones(graph.vertices, bool)), bounds)
        parts = np.searchsorted(np.cumsum(DENSE), bounds.clique, "right")
        return sorted(parts) == list(range(len(DENSE)))
