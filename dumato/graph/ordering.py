"""Vertex orders, and graphs relabelled by them. Each is built once for a loaded graph.

Jobs name vertices by their place in an order, so an order must be the same on every machine,
on the host or on a device. Ties always go to the lower vertex.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.graph.graph import Graph, derived
from dumato.graph.orderer import Lists, Orderer, degrees_of

_ONE_THREAD = Orderer()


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
        self.degrees = degrees_of(offsets)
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


def peeling(graph: Graph, orderer: Orderer = _ONE_THREAD) -> Peeling:
    def build() -> Peeling:
        rounds, cores = orderer.peel(graph)
        return Peeling(orderer.sorted_by(rounds), cores)

    return derived(graph, "peeling", build)


def by_degeneracy(graph: Graph, orderer: Orderer = _ONE_THREAD, *, oriented: bool) -> OrderedGraph:
    """In peeling order. Oriented lists hold later neighbours only: at most the degeneracy."""

    def build() -> OrderedGraph:
        order = peeling(graph, orderer).order
        return OrderedGraph(*orderer.relabelled(graph, order, oriented), order)

    return derived(graph, ("by degeneracy", oriented), build)


def by_degree(
    graph: Graph, orderer: Orderer = _ONE_THREAD, *, grouped: bool = False, oriented: bool = False
) -> OrderedGraph:
    """By ascending degree; if `grouped`, by label first, so that a label is a range of vertices."""

    def build() -> OrderedGraph:
        order = orderer.sorted_by(degrees_of(graph.offsets))
        if grouped and graph.labels is not None:
            order = order[orderer.sorted_by(graph.labels[order])]
        return OrderedGraph(*orderer.relabelled(graph, order, oriented), order)

    return derived(graph, ("by degree", grouped, oriented), build)


def towards_hubs(graph: Graph, orderer: Orderer = _ONE_THREAD) -> Lists:
    """Oriented by degree, in the loaded order. It is the cheapest, as nothing is sorted."""
    return derived(graph, "towards hubs", lambda: orderer.towards_hubs(graph))


def label_starts(graph: Graph) -> Sequence[int]:
    """Label `i` is the vertices from item `i` up to item `i + 1` in the grouped order."""
    assert graph.labels is not None
    sizes = np.bincount(graph.labels, minlength=len(graph.label_names))
    return [0, *np.cumsum(sizes).tolist()]
