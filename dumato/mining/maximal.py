"""Counting and listing maximal cliques."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Field, Scratch
from dumato.files import StrPath
from dumato.graph.ordering import peeling
from dumato.io.loading import GraphSource, load, load_apart_from
from dumato.mining.common import output, scratch
from dumato.mining.common.known import LOPSIDED, known_session
from dumato.mining.common.orders import in_degeneracy_order
from dumato.mining.maximum import largest_clique
from dumato.runtime.monitor import Rows
from dumato.runtime.options import Options, whole_number
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search
from dumato.runtime.session import Session
from dumato.runtime.tallies import Tallies, as_ints


def count_maximal_cliques(
    graph: GraphSource, *, min_size: int = 1, **options: Unpack[Options]
) -> dict[int, int]:
    """The number of maximal cliques of each size from `min_size` that has any.

    >>> count_maximal_cliques([(0, 1), (1, 2), (0, 2), (2, 3)])
    {2: 1, 3: 1}
    """
    least = whole_number("min_size", min_size, 1)
    with Session(load(graph), {"task": "maximal cliques", "min_size": least}, options) as session:
        return _histogram(session, least)


def iter_maximal_cliques(
    graph: GraphSource, *, min_size: int = 1, **options: Unpack[Options]
) -> Iterator[NDArray[Any]]:
    """The maximal cliques, in no fixed order. All rows of an array are of one size.

    >>> sorted(batch.shape for batch in iter_maximal_cliques([(0, 1), (1, 2), (0, 2), (2, 3)]))
    [(1, 2), (1, 3)]
    """
    least, loaded = whole_number("min_size", min_size, 1), load(graph)
    padded = output.iterate_rows(loaded, options, math.inf, lambda s: _rows(s, least, None))
    return output.in_user_ids(loaded, (part for rows in padded for part in _by_size(rows)))


def write_maximal_cliques(
    graph: GraphSource, path: StrPath, *, min_size: int = 1, **options: Unpack[Options]
) -> dict[int, int]:
    """List the maximal cliques to a CSV file, and return how many there are of each size."""
    least = whole_number("min_size", min_size, 1)
    query = {"task": "list maximal cliques", "min_size": least}
    with Session(load_apart_from(graph, path), query, options) as session:
        session.weigh_next(0, 0.02)
        # The header needs the largest size. Older checkpoints have it from a pass that counts.
        if session.decide("counts first", lambda: False, before=True):
            largest = max(_histogram(session, least), default=0)
        else:
            largest = len(largest_clique(session))
        session.weigh_next(0.02, 1)
        source = _rows(session, least, largest) if largest >= least else None
        header = [f"v{i}" for i in range(largest if source else 1)]
        output.write_csv(session, source, path, header, math.inf)
        return _sizes(session.streamed_tallies) if source else {}


def _by_size(rows: Rows) -> Iterator[Rows]:
    sizes = np.count_nonzero(rows >= 0, axis=1)
    return (rows[sizes == size, :size] for size in np.flatnonzero(np.bincount(sizes)))


def _rows(session: Session, least: int, width: int | None) -> output.RowSource:
    """With no `width`, rows have room for any clique that the degeneracy allows."""
    graph = in_degeneracy_order(session, oriented=False)
    cores = peeling(session.graph).cores[graph.original]
    degeneracy = int(cores.max(initial=0))
    # No vertex has more later neighbours than its core number.
    words = int((graph.degrees.astype(np.int64) * -(-cores // 64)).max(initial=0))
    least = min(least, degeneracy + 2)
    args: dict[str, Field] = {
        "smallest": least,
        "outsiders": Scratch(np.int32, graph.max_degree, rows=2, for_hubs=True),
        "outsider_counts": Scratch(np.int32, degeneracy + 2),
        "excluded": Scratch(np.uint64, (degeneracy + 2) * scratch.words_for(degeneracy)),
        "path": Scratch(np.int32, degeneracy + 1),
    }
    args |= scratch.graph_args(graph) | scratch.local_graph_args(graph, words, for_hubs=True)
    search = Search(
        "cliques/maximal.cu",
        args | scratch.pivot_tree_args(degeneracy),
        scratch.vertex_roots(graph, int(np.searchsorted(cores, least - 1))),
        depth=degeneracy + 1,
        identity={"order": "degeneracy", "smallest": least},
        counters=degeneracy + 2,
        row_width=degeneracy + 1 if width is None else width,
        self_check=_maximal_is_right,
    )
    return output.RowSource(search, graph.original, padded=True)


def _histogram(session: Session, least: int) -> dict[int, int]:
    return _sizes(session.run(_rows(session, least, 0).search))


def _sizes(tallies: Tallies) -> dict[int, int]:
    return {size: count for size, count in enumerate(as_ints(tallies)) if count}


def _maximal_is_right(residences: Sequence[Residence]) -> bool:
    with known_session(residences, LOPSIDED) as session:
        return _histogram(session, 1) == {len(LOPSIDED): math.prod(LOPSIDED)}
