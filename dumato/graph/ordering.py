"""Vertex orders, and graphs relabelled by them. Each is built once for a loaded graph.

Jobs name vertices by their place in an order, so an order must be the same on every machine,
with or without a compiler. Ties always go to the lower vertex.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.graph.graph import Graph, derived
from dumato.native.host import call, host_library

#: Fewer are relabelled sooner than a thread starts.
_EDGES_A_THREAD = 30_000


class OrderedGraph:
    """Sorted adjacency lists in which vertex `v` is `original[v]` of the loaded graph."""

    def __init__(
        self,
        offsets: NDArray[np.int64],
        neighbors: NDArray[np.int32],
        earlier: NDArray[np.int32],
        original: NDArray[np.int32],
    ) -> None:
        self.offsets, self.neighbors, self.original = offsets, neighbors, original
        #: How many items at the start of each list are below its own vertex.
        self.earlier = earlier
        self.vertices = len(original)
        self.degrees = _degrees(offsets)
        self.max_degree = int(self.degrees.max(initial=0))
        for array in (offsets, neighbors):
            array.flags.writeable = False

    @cached_property
    def work_before(self) -> NDArray[np.float64]:
        """A guess at the work of all roots before each vertex, and at the end of all."""
        work = np.zeros(self.vertices + 1)
        np.add(self.degrees, 2.0, out=work[1:])
        return np.cumsum(np.square(work, out=work), out=work)

    def reach_of(self, count: int) -> int:
        """The most neighbours that `count` vertices can have together."""
        # A stable sort is quick on an order by degree, which has few runs.
        largest = np.sort(self.degrees, kind="stable")[-count:]
        return min(self.vertices, int(largest.sum(dtype=np.int64)))


class Peeling(NamedTuple):
    #: Vertices by the round that removed them.
    order: NDArray[np.int32]
    cores: NDArray[np.int32]


def _degrees(offsets: NDArray[np.int64]) -> NDArray[np.int32]:
    degrees = np.empty(len(offsets) - 1, np.int32)
    return np.subtract(offsets[1:], offsets[:-1], out=degrees, casting="unsafe")


def peeling(graph: Graph) -> Peeling:
    """Remove, round by round, all vertices of at most the current core number's degree."""

    def build() -> Peeling:
        n, degrees = graph.vertices, _degrees(graph.offsets)
        rounds, cores = np.empty(n, np.int32), np.empty(n, np.int32)
        if library := host_library("ordering"):
            queues = np.empty((2, n + 1), np.int32)
            call(
                library, "peel", n, graph.offsets, graph.neighbors, degrees, rounds, cores, *queues
            )
        else:
            _peel_in_numpy(graph, degrees, rounds, cores)
        return Peeling(_sorted_by(rounds), cores)

    return derived(graph, "peeling", build)


def _peel_in_numpy(
    graph: Graph, degrees: NDArray[np.int32], rounds: NDArray[np.int32], cores: NDArray[np.int32]
) -> None:
    rounds.fill(-1)
    alive, round_number = np.arange(graph.vertices), 0
    while len(alive):
        core = degrees[alive].min()
        removed = alive[degrees[alive] == core]
        while len(removed):
            rounds[removed], cores[removed] = round_number, core
            round_number += 1
            starts = graph.offsets[removed]
            sizes = graph.offsets[removed + 1] - starts
            edges = np.repeat(starts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())
            touched, lost = np.unique(graph.neighbors[edges], return_counts=True)
            degrees[touched] -= lost.astype(np.int32)
            removed = touched[(degrees[touched] <= core) & (rounds[touched] < 0)]
        alive = alive[rounds[alive] < 0]


def _sorted_by(keys: NDArray[np.int32]) -> NDArray[np.int32]:
    library = host_library("ordering")
    if library is None:
        return np.argsort(keys, kind="stable").astype(np.int32)
    limit = int(keys.max(initial=0)) + 1
    order = np.empty(len(keys), np.int32)
    call(library, "sort_by_key", len(keys), keys, limit, np.zeros(limit + 1, np.int32), order)
    return order


def _relabelled(
    graph: Graph, order: NDArray[np.int32], oriented: bool, threads: int
) -> OrderedGraph:
    n = graph.vertices
    ranks, offsets = np.empty(n, np.int32), np.zeros(n + 1, np.int64)
    if library := host_library("ordering"):
        neighbors = np.empty(graph.edges * (1 if oriented else 2), np.int32)
        earlier = np.zeros(n, np.int32)
        # A second thread takes 8 bytes a vertex, which a very sparse graph does not repay.
        threads = min(threads, 1 + graph.edges // max(_EDGES_A_THREAD, 2 * n))
        inputs = (n, graph.offsets, graph.neighbors, order, oriented, threads)
        ends = np.empty(2 * n, np.int64)
        call(library, "relabel", *inputs, ranks, ends, earlier, offsets, neighbors)
    else:
        ranks[order] = np.arange(n)
        sources, targets = np.repeat(ranks, np.diff(graph.offsets)), ranks[graph.neighbors]
        if oriented:
            forward = sources < targets
            sources, targets = sources[forward], targets[forward]
        earlier = np.bincount(sources[targets < sources], minlength=n).astype(np.int32)
        np.cumsum(np.bincount(sources, minlength=n), out=offsets[1:])
        neighbors = np.sort(sources.astype(np.int64) << 32 | targets).astype(np.int32)
    return OrderedGraph(offsets, neighbors, earlier, order)


def by_degeneracy(graph: Graph, *, oriented: bool, threads: int = 1) -> OrderedGraph:
    """In peeling order. Oriented lists hold later neighbours only: at most the degeneracy."""
    return derived(
        graph,
        ("by degeneracy", oriented),
        lambda: _relabelled(graph, peeling(graph).order, oriented, threads),
    )


def by_degree(graph: Graph, *, grouped: bool = False, threads: int = 1) -> OrderedGraph:
    """By ascending degree; if `grouped`, by label first, so that a label is a range of vertices."""

    def build() -> OrderedGraph:
        order = _sorted_by(_degrees(graph.offsets))
        if grouped and graph.labels is not None:
            order = order[_sorted_by(graph.labels[order])]
        return _relabelled(graph, order, False, threads)

    return derived(graph, ("by degree", grouped), build)


def label_starts(graph: Graph) -> Sequence[int]:
    """Label `i` is the vertices from item `i` up to item `i + 1` in the grouped order."""
    assert graph.labels is not None
    sizes = np.bincount(graph.labels, minlength=len(graph.label_names))
    return [0, *np.cumsum(sizes).tolist()]
