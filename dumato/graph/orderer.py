"""The steps of ordering a graph, on the host: natively, or in NumPy without a compiler."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.graph.graph import Graph
from dumato.native.host import call, host_library

Vertices = NDArray[np.int32]

#: Fewer are dealt with sooner than a thread starts.
_EDGES_A_THREAD = 30_000
#: After a list that is being sorted: a vector's width, and a gap between the threads' cache lines.
_SPARE_ITEMS = 64


class Lists(NamedTuple):
    """Ascending adjacency lists."""

    offsets: NDArray[np.int64]
    neighbors: NDArray[np.int32]
    #: How many items at the start of each list are below its own vertex.
    earlier: NDArray[np.int32]


def degrees_of(offsets: NDArray[np.int64]) -> NDArray[np.int32]:
    degrees = np.empty(len(offsets) - 1, np.int32)
    return np.subtract(offsets[1:], offsets[:-1], out=degrees, casting="unsafe")


def inverse(order: Vertices) -> Vertices:
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order), dtype=np.int32)
    return ranks


class Orderer:
    """No result depends on the threads, nor on whether a device takes the work over."""

    def __init__(self, threads: int = 1) -> None:
        self._threads = threads

    def _threads_for(self, edges: int) -> int:
        return min(self._threads, 1 + edges // _EDGES_A_THREAD)

    def peel(self, graph: Graph) -> tuple[Vertices, Vertices]:
        """Remove, round by round, all vertices of at most the current core number's degree.
        Returns for each vertex a number that grows with its round, and its core number."""
        n, degrees = graph.vertices, degrees_of(graph.offsets)
        rounds, cores = np.empty(n, np.int32), np.empty(n, np.int32)
        if library := host_library("ordering"):
            inputs = (n, graph.offsets, graph.neighbors, self._threads, _EDGES_A_THREAD)
            call(library, "peel", *inputs, degrees, rounds, cores, *np.empty((2, n + 1), np.int32))
        else:
            _peel_in_numpy(graph, degrees, rounds, cores)
        return rounds, cores

    def sorted_by(self, keys: Vertices) -> Vertices:
        """The vertices by ascending key, and then by number."""
        library = host_library("ordering")
        if library is None:
            return np.argsort(keys, kind="stable").astype(np.int32)
        limit = int(keys.max(initial=0)) + 1
        order = np.empty(len(keys), np.int32)
        call(library, "sort_by_key", len(keys), keys, limit, np.zeros(limit + 1, np.int32), order)
        return order

    def relabelled(self, graph: Graph, order: Vertices, oriented: bool) -> Lists:
        """Vertex `order[i]` becomes `i`. Oriented lists hold later neighbours only."""
        library, n = host_library("ordering"), graph.vertices
        if library is None:
            ranks = inverse(order)
            sources, targets = np.repeat(ranks, np.diff(graph.offsets)), ranks[graph.neighbors]
            return _lists_of(n, sources, targets, sources < targets if oriented else slice(None))
        lists, threads = _room_for(graph, oriented), self._threads_for(graph.edges)
        room = int(degrees_of(graph.offsets).max(initial=0)) + _SPARE_ITEMS
        inputs = (n, graph.offsets, graph.neighbors, order, oriented, threads)
        working = (np.empty(n, np.int32), np.empty((threads, room), np.int32), room)
        call(library, "relabel", *inputs, *working, *lists)
        return lists

    def towards_hubs(self, graph: Graph) -> Lists:
        """Each edge from its end of lower degree, or else number. No vertex is renamed."""
        library, degrees = host_library("ordering"), degrees_of(graph.offsets)
        if library is None:
            ranks = inverse(self.sorted_by(degrees))
            sources = np.repeat(np.arange(graph.vertices, dtype=np.int32), degrees)
            kept = ranks[sources] < ranks[graph.neighbors]
            return _lists_of(graph.vertices, sources, graph.neighbors, kept)
        lists, threads = _room_for(graph, False), self._threads_for(graph.edges)
        firsts = graph.offsets.searchsorted(np.arange(threads + 1) * 2 * graph.edges // threads)
        firsts[-1] = graph.vertices
        inputs = (graph.vertices, graph.offsets, graph.neighbors, degrees, threads, firsts)
        call(library, "orient", *inputs, *lists)
        return lists._replace(neighbors=lists.neighbors[: graph.edges])


def _room_for(graph: Graph, oriented: bool) -> Lists:
    neighbors = np.empty(graph.edges * (1 if oriented else 2), np.int32)
    offsets = np.zeros(graph.vertices + 1, np.int64)
    return Lists(offsets, neighbors, np.zeros(graph.vertices, np.int32))


def _lists_of(
    vertices: int, sources: Vertices, targets: Vertices, kept: NDArray[np.bool_] | slice
) -> Lists:
    sources, targets = sources[kept], targets[kept]
    return Lists(
        np.append(0, np.cumsum(np.bincount(sources, minlength=vertices))).astype(np.int64),
        np.sort(sources.astype(np.int64) << 32 | targets).astype(np.int32),
        np.bincount(sources[targets < sources], minlength=vertices).astype(np.int32),
    )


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
