"""The parts whose skeleton is a vertex or an edge, which need no search."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from dumato.mining.local import exact
from dumato.mining.local.exact import Counts
from dumato.mining.local.network import CHUNK, Chunk, Network, Values
from dumato.native.host import call, host_library
from dumato.patterns.orbits.equations import EDGE, TOTAL, VERTEX, Part, Weights

#: In place of a part: the sums over each vertex's edges.
_ALONG = -1
#: Fewer are summed sooner than a library is loaded.
NATIVE_FROM_EDGES = 1 << 12


def host_sums(
    network: Network, parts: Sequence[Part], values: Mapping[int, Values]
) -> list[Values]:
    """The weights on vertex 0 multiply a sum over its edges, which parts may share."""

    def beyond(index: int) -> tuple[int, Weights]:
        return parts[index].size, tuple(w for w in parts[index].weights if w[0] != (0,))

    results: dict[int, Values] = {}
    for (size, weights), group in itertools.groupby(sorted(range(len(parts)), key=beyond), beyond):
        known = {**values, _ALONG: (_along_edges(network, weights, values),) if size == 2 else ()}
        for index in group:
            own = [w for w in parts[index].weights if w[0] == (0,)] + [((0,), _ALONG)] * (size - 1)
            if parts[index].roots == TOTAL:
                total = sum(map(exact.total, _products(network, own, known)))
                results[index] = (exact.narrowed(np.array([total], object)),)
            else:
                results[index] = (_product(network, own, known),)
    return [results[index] for index in range(len(parts))]


def _products(network: Network, weights: Weights, values: Mapping[int, Values]) -> Iterator[Counts]:
    return (
        Chunk(network, values, VERTEX, span).product(weights) for span in network.chunks(VERTEX)
    )


def _product(network: Network, weights: Weights, values: Mapping[int, Values]) -> Counts:
    """Of weights on one vertex, for all vertices."""
    if len(weights) == 1:
        return exact.narrowed(values[weights[0][1]][0])
    return exact.narrowed(np.concatenate(list(_products(network, weights, values))))


def _along_edges(network: Network, weights: Weights, values: Mapping[int, Values]) -> Counts:
    """For each vertex, the sum over its edges of the weights on the edge and on its far end."""
    graph = network.graph
    if not weights:
        return graph.degrees.view(np.uint32)
    on_edge = [weight for weight in weights if len(weight[0]) == 2]
    on_end = [((0,), index) for place, index in weights if len(place) == 1]
    far = _product(network, on_end, values) if on_end else None
    bound = (
        graph.max_degree
        if far is None
        else min(exact.total(far), graph.max_degree * exact.most(far))
    )
    bound = max(1, bound) * math.prod(
        max(1, *map(exact.most, values[index])) for _, index in on_edge
    )
    sums = exact.with_room(np.zeros(graph.vertices, np.uint64), bound)
    is_native = bound < exact.WORD and network.edges >= NATIVE_FROM_EDGES
    library = host_library("edge_sums") if is_native else None
    for lower, span in network.vertex_ranges(CHUNK):
        chunk = Chunk(network, values, EDGE, span)
        if library:
            sides = [
                np.ascontiguousarray(chunk.product(on_edge, start)) if on_edge else None
                for start in (0, 1)
            ]
            lists = (graph.offsets, graph.neighbors, graph.earlier)
            call(library, "add_along_edges", lower.start, lower.stop, *lists, far, *sides, sums)
            continue
        for start, ends in enumerate(chunk.ends):
            np.add.at(sums, ends, chunk.product(weights, start).astype(sums.dtype, copy=False))
    return sums
