"""The graph that every search runs on."""

import hashlib
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from dumato.graph.kinds import EdgeKinds

T = TypeVar("T")

#: Vertices are int32 in the kernels, which also form positions a little past the last one.
MAX_VERTICES = 2**31 - 2**16


class Graph:
    """An immutable, simple graph in symmetric compressed sparse rows. `dumato.load` makes one.

    Vertex `v` is `ids[v]` to the user, and its neighbours, in ascending order, are
    `neighbors[offsets[v]:offsets[v + 1]]`. Its label, if any, is `label_names[labels[v]]`.
    In a directed graph, a neighbour is a vertex with an arc either way.
    """

    offsets: NDArray[np.int64]
    neighbors: NDArray[np.int32]
    ids: NDArray[Any]
    labels: NDArray[np.int32] | None
    label_names: tuple[str, ...]
    #: The directions and edge labels of the entries of `neighbors`. A plain graph has none.
    kinds: "EdgeKinds | None" = None
    _derived: dict[Hashable, Any]

    def __init__(self) -> None:
        raise TypeError("make a Graph with dumato.load, which checks what the kernels rely on")

    @property
    def vertices(self) -> int:
        """The number of vertices."""
        return len(self.offsets) - 1

    @property
    def edges(self) -> int:
        """The number of adjacent pairs."""
        return len(self.neighbors) // 2

    @property
    def directed(self) -> bool:
        """Whether the graph was loaded with its directions."""
        return self.kinds is not None and self.kinds.directed

    @property
    def arcs(self) -> int:
        """The number of arcs. A mutual pair is two, and so is an undirected edge."""
        return len(self.neighbors) if self.kinds is None else self.kinds.arcs

    @property
    def edge_label_names(self) -> tuple[str, ...]:
        """The labels that edges or arcs have, if the graph was loaded with any."""
        return () if self.kinds is None else self.kinds.label_names

    def __repr__(self) -> str:
        arcs = f", {self.arcs:,} arcs" if self.directed else ""
        return f"<dumato.Graph: {self.vertices:,} vertices, {self.edges:,} edges{arcs}>"


def trusted_graph(
    offsets: NDArray[np.int64],
    neighbors: NDArray[np.int32],
    ids: NDArray[Any],
    labels: NDArray[np.int32] | None = None,
    label_names: tuple[str, ...] = (),
    kinds: "EdgeKinds | None" = None,
) -> Graph:
    """Wrap arrays that the caller knows to be sorted, symmetric, loop-free and in range.

    `ids` is int64, uint64, or an object array (of str, or of a NetworkX graph's own nodes).
    """
    graph = Graph.__new__(Graph)
    graph.offsets, graph.neighbors, graph.ids = offsets, neighbors, ids
    graph.labels, graph.label_names, graph.kinds = labels, label_names, kinds
    graph._derived = {}
    for array in (offsets, neighbors, ids, labels):
        if array is not None:
            array.flags.writeable = False
    return graph


def derived(graph: Graph, key: Hashable, build: Callable[[], T]) -> T:
    """What `build` makes of the graph, made once and kept as long as the graph."""
    if key not in graph._derived:
        graph._derived[key] = build()
    kept: T = graph._derived[key]
    return kept


def fingerprint(graph: Graph) -> str:
    """A digest of the structure, ids, labels and kinds, which tells one graph from another."""

    def build() -> str:
        digest = hashlib.sha256(repr((graph.vertices, graph.label_names)).encode())
        for array in (graph.offsets, graph.neighbors, graph.ids, graph.labels):
            if array is not None:
                is_text = array.dtype == object
                digest.update(repr(array.tolist()).encode() if is_text else array.data)
        if (kinds := graph.kinds) is not None:
            table = list(map(tuple, kinds.table))
            digest.update(repr((kinds.directed, kinds.label_names, table)).encode())
            digest.update(kinds.entries.data)
        return digest.hexdigest()

    return derived(graph, "fingerprint", build)
