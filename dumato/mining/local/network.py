"""The graph in degree order with numbered edges, and products of counts on it."""

import functools
import itertools
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from dumato.errors import MachineError
from dumato.graph.graph import Graph, derived
from dumato.graph.ordering import OrderedGraph
from dumato.mining.common.orders import in_degree_order
from dumato.mining.local import exact
from dumato.mining.local.exact import Counts
from dumato.patterns.orbits.equations import EDGE, Part, Weights
from dumato.runtime.session import Session

#: A part's counts: one array, or for edges one from the lower end and one from the higher.
Values = tuple[Counts, ...]

#: Items that the host works on at once, which keeps its arrays in the cache.
CHUNK = 1 << 15


class Network:
    """Edges are numbered in the order of the lists of later neighbours."""

    def __init__(self, graph: OrderedGraph) -> None:
        self.graph, self.edges = graph, len(graph.neighbors) // 2
        later = graph.degrees - graph.earlier
        self.first_edge = np.zeros(graph.vertices + 1, np.int32)
        np.cumsum(later, out=self.first_edge[1:])
        self.max_later = int(later.max(initial=0))

    def ends(self, span: slice) -> list[NDArray[np.intp]]:
        """The lower and the higher ends of some edges."""
        low, high = self.first_edge.searchsorted(np.array([span.start + 1, span.stop], np.int32))
        firsts = self.first_edge[low - 1 : high + 1]
        counts = np.diff(firsts.clip(span.start, span.stop))
        entries = np.repeat(self.graph.offsets[low : high + 1] - firsts[1:], counts)
        entries += np.arange(span.start, span.stop)
        higher = self.graph.neighbors.take(entries).astype(np.intp)
        return [np.repeat(np.arange(low - 1, high), counts), higher]

    @functools.cached_property
    def earlier_edges(self) -> NDArray[np.int32]:
        """The edge to each earlier neighbour, list by list."""
        keys = np.concatenate([self.ends(span)[1] for span in self.chunks(EDGE)], dtype=np.int64)
        keys <<= 32
        keys |= np.arange(self.edges, dtype=np.int32)
        keys.sort()
        return keys.astype(np.int32)

    def vertex_ranges(self, edges: int) -> Iterator[tuple[range, slice]]:
        """Runs of vertices that are the lower ends of about so many edges, and those edges."""
        starts = np.arange(0, self.edges, edges, dtype=np.int32)
        cuts = self.first_edge.searchsorted(starts, "right") - 1
        for first, end in itertools.pairwise(dict.fromkeys([*cuts.tolist(), self.graph.vertices])):
            yield range(first, end), slice(*self.first_edge[[first, end]].tolist())

    def places(self, roots: int) -> int:
        return (1, self.graph.vertices, self.edges)[roots]

    def chunks(self, roots: int, size: int = CHUNK) -> Iterator[slice]:
        count = self.places(roots)
        return (slice(start, min(start + size, count)) for start in range(0, count, size))


def has_room(graph: Graph, k: int) -> bool:
    """Whether each amount that a kernel adds for graphs of `k` vertices fits 64 bits."""
    degree = int(np.diff(graph.offsets).max(initial=0))
    return graph.edges < 2**31 and 16 * graph.edges * degree ** max(1, k - 4) < exact.WORD


def network_of(session: Session, k: int) -> Network:
    if not has_room(session.graph, k):
        raise MachineError(f"the graph's hubs are too large for the orbits of {k} vertices")
    ordered = in_degree_order(session)
    return derived(session.graph, "network", lambda: Network(ordered))


class Chunk:
    """Products of finished counts over some vertices or edges. Each factor is gathered once."""

    def __init__(self, network: Network, values: Mapping[int, Values], roots: int, span: slice):
        self._network, self._values, self._roots, self._span = network, values, roots, span
        self._factors: dict[tuple[int, int], tuple[Counts, int]] = {}

    @functools.cached_property
    def ends(self) -> list[NDArray[np.intp]]:
        return self._network.ends(self._span)

    def _factor(self, part: int, side: int) -> tuple[Counts, int]:
        values = self._values[part]
        if len(values) == 2 and values[0] is values[1]:
            side = 0
        if (part, side) not in self._factors:
            if len(values) < self._roots:
                counts = exact.narrowed(values[0].take(self.ends[side]))
            else:
                counts = exact.narrowed(values[side][self._span])
            self._factors[part, side] = counts, exact.most(counts)
        return self._factors[part, side]

    def product(self, weights: Weights, start: int = 0) -> Counts:
        """With the skeleton's vertex 0 on each edge's lower end, or on its higher."""
        factors = [self._factor(index, place[0] ^ start) for place, index in weights]
        if not factors:
            return np.ones(self._span.stop - self._span.start, np.uint64)
        return exact.product([counts for counts, _ in factors], [most for _, most in factors])

    def column(self, index: int, part: Part) -> Counts:
        """A part's counts here; for edges, in both directions together."""
        starts = range(self._roots)
        if index in self._values:
            sides = [self._values[index][start][self._span] for start in starts]
        else:
            sides = [self.product(part.weights, start) for start in starts]
        return functools.reduce(exact.added, sides)
