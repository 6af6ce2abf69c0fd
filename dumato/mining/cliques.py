"""Counting and listing cliques."""

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Field, Scratch
from dumato.files import StrPath
from dumato.graph.ordering import OrderedGraph
from dumato.io.loading import GraphSource, load, load_apart_from
from dumato.mining import triangles
from dumato.mining.common import output, scratch
from dumato.mining.common.known import DENSE, known_cliques, known_session
from dumato.mining.common.orders import in_degeneracy_order
from dumato.runtime.options import Options, one_of, whole_number
from dumato.runtime.residence import Residence
from dumato.runtime.search import Roots, Search
from dumato.runtime.session import Session
from dumato.runtime.tallies import Tallies, as_ints

METHODS = ("auto", "enumerate", "pivot")
#: Every column of a listing needs a name, even if no clique is that large.
MAX_LISTED_SIZE = 1 << 16


def count_cliques(
    graph: GraphSource, k: int, *, method: str = "auto", **options: Unpack[Options]
) -> int:
    """The number of cliques of `k` vertices.

    >>> count_cliques([(0, 1), (1, 2), (0, 2), (2, 3)], 3)
    1
    """
    k, method = whole_number("k", k, 1), one_of("method", method, METHODS)
    with Session(load(graph), {"task": "cliques", "k": k, "method": method}, options) as session:
        return clique_count(session, k, method)


def count_all_cliques(
    graph: GraphSource, *, method: str = "auto", **options: Unpack[Options]
) -> dict[int, int]:
    """The number of cliques of each size, from 1 to the largest.

    >>> count_all_cliques([(0, 1), (1, 2), (0, 2), (2, 3)])
    {1: 4, 2: 4, 3: 1}
    """
    method = one_of("method", method, METHODS)
    with Session(load(graph), {"task": "all cliques", "method": method}, options) as session:
        if _chosen(session, method) == "pivot":
            counts = _pivot_counts(session, 1, _oriented(session).max_degree + 1)
            return {k: count for k, count in counts.items() if count}
        counts = {}
        while count := clique_count(session, len(counts) + 1, "enumerate"):
            counts[len(counts) + 1] = count
        return counts


def count_cliques_per_vertex(
    graph: GraphSource, k: int, **options: Unpack[Options]
) -> dict[Hashable, int]:
    """For each vertex, the number of cliques of `k` vertices that hold it.

    >>> count_cliques_per_vertex([(0, 1), (1, 2), (0, 2), (2, 3)], 3)
    {0: 1, 1: 1, 2: 1, 3: 0}
    """
    k, loaded = whole_number("k", k, 1), load(graph)
    with Session(loaded, {"task": "cliques per vertex", "k": k}, options) as session:
        return dict(zip(loaded.ids.tolist(), _per_vertex_counts(session, k), strict=True))


def iter_cliques(
    graph: GraphSource, k: int, *, limit: int | None = None, **options: Unpack[Options]
) -> Iterator[NDArray[Any]]:
    """The cliques of `k` vertices, in arrays of shape (n, k), in no fixed order.

    >>> [batch.tolist() for batch in iter_cliques([(0, 1), (1, 2), (0, 2)], 3)]
    [[[0, 1, 2]]]
    """
    k, loaded = whole_number("k", k, 1), load(graph)
    rows = output.iterate_rows(
        loaded, options, output.checked_limit(limit), lambda session: clique_rows(session, k)
    )
    return output.in_user_ids(loaded, rows)


def write_cliques(
    graph: GraphSource,
    k: int,
    path: StrPath,
    *,
    limit: int | None = None,
    **options: Unpack[Options],
) -> int:
    """List the cliques of `k` vertices to a CSV file, and return how many there are."""
    k, most = whole_number("k", k, 1, MAX_LISTED_SIZE), output.checked_limit(limit)
    query = {"task": "list cliques", "k": k, "limit": limit and int(limit)}
    with Session(load_apart_from(graph, path), query, options) as session:
        header = [f"v{column}" for column in range(k)]
        return output.write_csv(session, clique_rows(session, k), path, header, most)


def clique_count(session: Session, k: int, method: str = "auto") -> int:
    if k == 3 and method == "auto" and _has_triangle_search(session):
        return triangles.triangle_count(session)
    graph = _oriented(session)
    if k > graph.max_degree + 1:
        return 0
    if _chosen(session, method) == "pivot":
        return _pivot_counts(session, k, k)[k]
    return as_ints(session.run(_enumeration(graph, k, lists=False)))[0]


def clique_rows(session: Session, k: int) -> output.RowSource | None:
    graph = _oriented(session)
    if k > graph.max_degree + 1:
        return None
    return output.RowSource(_enumeration(graph, k, lists=True), graph.original)


def _oriented(session: Session) -> OrderedGraph:
    return in_degeneracy_order(session, oriented=True)


def _has_triangle_search(session: Session) -> bool:
    """The first release pivoted for triangles too, and its checkpoints go on so."""
    return session.decide(
        "triangle search", lambda: session.supports(triangles.KERNEL), before=False
    )


def _chosen(session: Session, method: str) -> str:
    """Pivoting's closed forms make it the faster method at every k."""
    if method != "auto":
        return method
    fastest = "pivot" if session.supports("cliques/pivot.cu") else "enumerate"
    return session.decide("clique method", lambda: fastest)


def _roots(graph: OrderedGraph, k: int) -> Roots:
    """The order starts with the sparse fringe, where no vertex has k - 1 later neighbours."""
    return scratch.vertex_roots(graph, int(np.argmax(graph.degrees >= k - 1)) if k > 1 else 0)


def _enumeration(graph: OrderedGraph, k: int, *, lists: bool) -> Search:
    return Search(
        "cliques/enumerate.cu",
        {"k": k} | scratch.graph_args(graph) | scratch.te_args(k, graph.max_degree),
        _roots(graph, k),
        depth=k - 1,
        identity={"order": "degeneracy", "k": k},
        row_width=k if lists else 0,
        self_check=_enumeration_is_right,
    )


def _pivot_args(graph: OrderedGraph, smallest: int, largest: int) -> dict[str, Field]:
    most = graph.max_degree
    return (
        {"smallest": smallest, "largest": largest}
        | scratch.graph_args(graph)
        | scratch.local_graph_args(graph, most * scratch.words_for(most))
        | scratch.pivot_tree_args(most)
    )


def _pivot_counts(session: Session, smallest: int, largest: int) -> dict[int, int]:
    graph = _oriented(session)
    search = Search(
        "cliques/pivot.cu",
        _pivot_args(graph, smallest, largest),
        _roots(graph, smallest),
        depth=graph.max_degree + 1,
        identity={"order": "degeneracy", "sizes": [smallest, largest]},
        counters=(graph.max_degree + 1) * largest,
        self_check=_pivoting_is_right,
    )
    return counts_from_leaves(session.run(search), smallest, largest)


def counts_from_leaves(leaves: Tallies, smallest: int, largest: int) -> dict[int, int]:
    """The cliques of each size, from the tallies of cliques/leaf_tally.cuh."""
    cells = np.flatnonzero(leaves.any(axis=1))
    counts = dict.fromkeys(range(smallest, largest + 1), 0)
    for cell, count in zip(cells.tolist(), as_ints(leaves[cells]), strict=True):
        pivots, held = cell // largest, cell % largest + 1
        first = max(smallest, held)
        ways = count * math.comb(pivots, first - held)
        for k in range(first, min(largest, held + pivots) + 1):
            counts[k] += ways
            ways = ways * (held + pivots - k) // (k - held + 1)
    return counts


def _binomials(most: int, k: int) -> NDArray[np.uint32]:
    """C(p, r) for p <= most and r <= k, in 32-bit limbs."""
    limbs = -(-math.comb(most, min(k, most // 2)).bit_length() // 32)
    row, parts = [1] + [0] * k, []
    for _ in range(most + 1):
        parts.append(b"".join(value.to_bytes(4 * limbs, "little") for value in row))
        row = [1] + [a + b for a, b in itertools.pairwise(row)]
    return np.frombuffer(b"".join(parts), "<u4").reshape(most + 1, k + 1, limbs)


def _per_vertex_counts(session: Session, k: int) -> list[int]:
    graph = _oriented(session)
    most = graph.max_degree
    if k > most + 1 or not graph.vertices:
        return [0] * graph.vertices
    binomials = _binomials(most, k)
    own = {"binomials": binomials, "limbs": binomials.shape[2]}
    search = Search(
        "cliques/per_vertex.cu",
        _pivot_args(graph, k, k) | own | {"path": Scratch(np.int32, most + 1, rows=2)},
        _roots(graph, k),
        depth=most + 1,
        identity={"order": "degeneracy", "k": k},
        counters=graph.vertices,
        bound=graph.vertices * math.comb(most, k - 1),
        self_check=_per_vertex_is_right,
    )
    counts = session.run(search)
    in_loaded_order = np.empty_like(counts)
    in_loaded_order[graph.original] = counts
    return as_ints(in_loaded_order)


def _enumeration_is_right(residences: Sequence[Residence]) -> bool:
    with known_session(residences, DENSE) as session:
        listed = sum(map(len, output.batches(session, clique_rows(session, 3), math.inf)))
        return [listed, clique_count(session, 4, "enumerate")] == [
            known_cliques(DENSE, k) for k in (3, 4)
        ]


def _pivoting_is_right(residences: Sequence[Residence]) -> bool:
    with known_session(residences, DENSE) as session:
        return all(clique_count(session, k, "pivot") == known_cliques(DENSE, k) for k in (3, 4, 5))


def _per_vertex_is_right(residences: Sequence[Residence]) -> bool:
    with known_session(residences, DENSE) as session:
        counts = _per_vertex_counts(session, len(DENSE))
        return counts == [math.prod(DENSE) // size for size in DENSE for _ in range(size)]
