"""What the planner's cost model knows of a graph. Samples are evenly spaced, not random."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.graph.graph import Graph, derived

_SAMPLES = 1024
#: Past this ratio of sizes the kernels search a list instead of scanning it.
_SEARCH_RATIO = 24


class GraphStatistics(NamedTuple):
    vertices: int
    #: Item `j` is the mean degree of a vertex drawn in proportion to its degree to the power `j`.
    biased_degrees: tuple[float, ...]
    #: Means over the edges: the lower and the higher degree of their ends, the elements scanned
    #: to intersect one end's list with the other's, and the size of that intersection.
    lower_degree: float
    higher_degree: float
    scanned_degree: float
    common_neighbors: float
    label_shares: tuple[float, ...]


def statistics(graph: Graph) -> GraphStatistics:
    return derived(graph, "statistics", lambda: _measure(graph))


def mean_lower_degree(graph: Graph) -> float:
    """The `lower_degree` alone, which takes no pass over the vertices."""
    return float(_sampled_edges(graph)[1].min(axis=0).mean()) if graph.edges else 0.0


def _sampled_edges(graph: Graph) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Their ends and the degrees of those, in two rows each."""
    offsets = graph.offsets
    arcs = (2 * np.arange(_SAMPLES) + 1) * len(graph.neighbors) // (2 * _SAMPLES)
    ends = np.stack([np.searchsorted(offsets, arcs, "right") - 1, graph.neighbors[arcs]])
    return ends, offsets[ends + 1] - offsets[ends]


def _measure(graph: Graph) -> GraphStatistics:
    shares: tuple[float, ...] = ()
    if graph.labels is not None:
        sizes = np.bincount(graph.labels, minlength=len(graph.label_names))
        shares = tuple((sizes / max(1, graph.vertices)).tolist())
    if not graph.edges:
        return GraphStatistics(graph.vertices, (0.0,) * 4, 0.0, 0.0, 0.0, 0.0, shares)
    offsets, neighbors = graph.offsets, graph.neighbors
    vertices_of_degree = np.bincount(np.diff(offsets))
    degrees = np.flatnonzero(vertices_of_degree)
    moments = (degrees ** np.arange(5.0)[:, None] * vertices_of_degree[degrees]).sum(axis=1)

    picks = np.arange(_SAMPLES)
    ends, sizes = _sampled_edges(graph)
    lower, higher = sizes.min(axis=0), sizes.max(axis=0)
    short, long = np.where(sizes[0] <= sizes[1], ends, ends[::-1])
    # One neighbour of the lower end is searched for among those of the higher.
    wanted = neighbors[offsets[short] + picks * 7919 % lower]
    found, last = offsets[long], offsets[long + 1] - 1
    for bit in reversed(range(int(higher.max()).bit_length())):
        ahead = np.minimum(found + (1 << bit), last)
        found = np.where(neighbors[ahead] <= wanted, ahead, found)
    return GraphStatistics(
        graph.vertices,
        tuple((moments[1:] / moments[:-1]).tolist()),
        float(lower.mean()),
        float(higher.mean()),
        float(np.minimum(sizes, _SEARCH_RATIO * sizes[::-1]).mean()),
        float((lower * (neighbors[found] == wanted)).mean()),
        shares,
    )
