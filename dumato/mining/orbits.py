"""Counting, for each vertex or edge, the induced subgraphs that it is in and its place in them."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from dumato.io.loading import GraphSource, load
from dumato.mining.local import evaluation
from dumato.patterns.orbits.equations import EDGE, LARGEST, TOTAL, VERTEX, load_equations
from dumato.patterns.orbits.numbering import orbits_of
from dumato.runtime.options import Options, whole_number
from dumato.runtime.session import Session


def count_orbits(graph: GraphSource, k: int, **options: Unpack[Options]) -> NDArray[Any]:
    """A row for each of `graph.ids`, and a column for each orbit of up to `k` vertices.

    Up to k = 5 the columns are ORCA's. The array is of int64, or of Python integers if a count is
    too large for that. Directions and labels are ignored.

    >>> count_orbits([(0, 1), (1, 2), (0, 2), (2, 3)], 3).tolist()
    [[2, 1, 0, 1], [2, 1, 0, 1], [3, 0, 2, 1], [1, 2, 0, 0]]
    """
    return _orbits(graph, VERTEX, k, options)


def count_edge_orbits(graph: GraphSource, k: int, **options: Unpack[Options]) -> NDArray[Any]:
    """As `count_orbits`, with a row for each of `edge_ids(graph)`, for k from 3 to 5.

    >>> count_edge_orbits([(0, 1), (1, 2), (0, 2), (2, 3)], 3).tolist()
    [[0, 1], [1, 1], [1, 1], [2, 0]]
    """
    return _orbits(graph, EDGE, k, options)


def edge_ids(graph: GraphSource) -> NDArray[Any]:
    """Each edge once, as a row of two ids, in the order of the rows of `count_edge_orbits`.

    >>> edge_ids([(2, 1), (3, 1), (0, 2)]).tolist()
    [[0, 2], [1, 2], [1, 3]]
    """
    loaded = load(graph)
    ids: NDArray[Any] = loaded.ids[edge_vertices(loaded)]
    return ids


def edge_vertices(graph: GraphSource) -> NDArray[np.int32]:
    loaded = load(graph)
    sources = np.repeat(np.arange(loaded.vertices, dtype=np.int32), np.diff(loaded.offsets))
    is_later = sources < loaded.neighbors
    return np.column_stack([sources[is_later], loaded.neighbors[is_later]])


def orbit_sums(graph: GraphSource, k: int, **options: Unpack[Options]) -> list[int]:
    """The sums of the columns of `count_orbits`, which follow from the motifs' counts."""
    k = checked_size(k, VERTEX)
    with Session(load(graph), {"task": "orbit sums", "k": k}, options) as session:
        equations = load_equations(TOTAL, k)
        maps = evaluation.totals(session, k, equations.induced, [1] * len(equations.induced))
    of_motif = dict(zip((orbit.motif for orbit in orbits_of(TOTAL, k)), maps, strict=True))
    orbits = zip(orbits_of(VERTEX, k), load_equations(VERTEX, k).automorphisms, strict=True)
    return [of_motif[orbit.motif] // automorphisms for orbit, automorphisms in orbits]


def checked_size(k: int, roots: int) -> int:
    return whole_number("k for edges" if roots == EDGE else "k", k, roots + 1, LARGEST[roots])


def _orbits(graph: GraphSource, roots: int, k: int, options: Options) -> NDArray[Any]:
    k = checked_size(k, roots)
    query = {"task": "edge orbits" if roots == EDGE else "orbits", "k": k}
    with Session(load(graph), query, options) as session:
        equations = load_equations(roots, k)
        return evaluation.table(session, roots, k, equations.induced, equations.automorphisms)
