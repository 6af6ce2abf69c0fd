"""Clique stars: the cliques that have common neighbours, each with those neighbours."""

import contextlib
import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray

from dumato.files import StrPath
from dumato.graph.graph import Graph
from dumato.graph.ordering import OrderedGraph
from dumato.io.loading import GraphSource, load, load_apart_from
from dumato.io.text.rows import RowFormatter
from dumato.mining.cliques import MAX_LISTED_SIZE
from dumato.mining.common import output, scratch
from dumato.mining.common.known import LOPSIDED, known_cliques, known_session
from dumato.mining.common.orders import in_degree_order
from dumato.runtime.monitor import Rows
from dumato.runtime.options import Options, whole_number
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search
from dumato.runtime.session import Session
from dumato.runtime.tallies import as_ints

#: Rows are of one width, so a star leaves the kernel in pieces of so many vertices.
_PIECE = 16


class _Stars(NamedTuple):
    cliques: Rows
    sizes: NDArray[np.int32]
    #: The stars, one after another.
    members: NDArray[np.int32]

    def each_star(self) -> Iterator[slice]:
        return itertools.starmap(slice, itertools.pairwise([0, *np.cumsum(self.sizes).tolist()]))


def count_clique_stars(graph: GraphSource, k: int, **options: Unpack[Options]) -> int:
    """The number of cliques of `k` vertices that have a common neighbour.

    >>> count_clique_stars([(0, 1), (1, 2), (0, 2), (2, 3)], 2)
    3
    """
    k = whole_number("k", k, 1)
    with Session(load(graph), {"task": "clique stars", "k": k}, options) as session:
        search = _search(in_degree_order(session), k, lists=False)
        return as_ints(session.run(search))[0] if search else 0


def iter_clique_stars(
    graph: GraphSource, k: int, *, limit: int | None = None, **options: Unpack[Options]
) -> Iterator[tuple[list[Hashable], list[Hashable]]]:
    """Each clique of `k` vertices that has common neighbours, and those, in no fixed order.

    >>> sorted((sorted(c), s) for c, s in iter_clique_stars([(0, 1), (1, 2), (0, 2), (2, 3)], 2))
    [([0, 1], [2]), ([0, 2], [1]), ([1, 2], [0])]
    """
    k, most, loaded = whole_number("k", k, 1), output.checked_limit(limit), load(graph)
    output.check_iterator_options(options)

    def generate() -> Iterator[tuple[list[Hashable], list[Hashable]]]:
        with Session(loaded, None, options) as session:
            for stars in _Assembly(session, k).batches(most):
                members = loaded.ids[stars.members].tolist()
                each_star = map(members.__getitem__, stars.each_star())
                yield from zip(loaded.ids[stars.cliques].tolist(), each_star, strict=True)

    return generate()


def write_clique_stars(
    graph: GraphSource,
    k: int,
    path: StrPath,
    *,
    limit: int | None = None,
    **options: Unpack[Options],
) -> int:
    """List the clique stars to a CSV file, and return how many there are. The last column holds
    the common neighbours, with spaces between them."""
    k, most = whole_number("k", k, 1, MAX_LISTED_SIZE), output.checked_limit(limit)
    query = {"task": "list clique stars", "k": k, "limit": limit and int(limit)}
    with Session(load_apart_from(graph, path), query, options) as session:
        header = "".join(f"v{column}," for column in range(k)) + "neighbors\n"
        listing, assembly = session.open_listing(path, header.encode()), _Assembly(session, k)
        formatter = RowFormatter(session.graph)
        for stars in assembly.batches(most):
            listing.write(_lines(session.graph, formatter, stars))
        return assembly.count


def _lines(graph: Graph, formatter: RowFormatter, stars: _Stars) -> bytes:
    if graph.ids.dtype == object:
        cliques, members = (formatter.spelled(v).tolist() for v in (stars.cliques, stars.members))
        return b"".join(
            b'%b,"%b"\n' % (b",".join(clique), b" ".join(members[star]).replace(b'"', b'""'))
            for clique, star in zip(cliques, stars.each_star(), strict=True)
        )
    # Numbers are written one to a line, and then get their own separators.
    k = stars.cliques.shape[1]
    ends = np.cumsum(stars.sizes + k)
    in_cliques = (ends - stars.sizes - k)[:, None] + np.arange(k)
    vertices, separators = np.empty(ends[-1], np.int32), np.full(ends[-1], ord(" "), np.uint8)
    vertices[in_cliques], separators[in_cliques] = stars.cliques, ord(",")
    vertices[separators == ord(" ")] = stars.members
    separators[ends - 1] = ord("\n")
    text = np.frombuffer(formatter.format(vertices[:, None]), np.uint8).copy()
    text[text == ord("\n")] = separators
    return text.tobytes()


class _Assembly:
    """Puts stars together. A full buffer or a donation may part the pieces of a few."""

    def __init__(self, session: Session, k: int) -> None:
        self._session, self._k = session, k
        self._waiting = np.empty((0, k + 1 + _PIECE), np.int32)
        self.count = 0
        if kept := session.keep("stars", lambda: (self.count, self._waiting.tolist())):
            self.count = kept[0]
            self._waiting = np.array(kept[1], np.int32).reshape(-1, k + 1 + _PIECE)

    def batches(self, limit: float) -> Iterator[_Stars]:
        """In the loaded graph's vertices."""
        graph, k = in_degree_order(self._session), self._k
        search = _search(graph, k, lists=True)
        if search is None or self.count >= limit:
            return
        with contextlib.closing(self._session.stream(search)) as stream:
            for rows in stream:
                whole, parted = self._whole_and_parted(rows)
                parted = np.concatenate([self._waiting, parted])
                joined, self._waiting = self._whole_and_parted(parted[np.lexsort(parted.T[k::-1])])
                rows = np.concatenate([whole, joined])
                firsts = self._firsts(rows)
                firsts = firsts[: int(min(len(firsts), limit - self.count))]
                if len(firsts):
                    sizes, pieces = rows[firsts, k], rows[:, k + 1 :]
                    members = graph.original.take(pieces[pieces >= 0][: sizes.sum()])
                    self.count += len(firsts)
                    yield _Stars(graph.original.take(rows[firsts, :k]), sizes, members)
                if self.count >= limit:
                    return

    def _firsts(self, rows: Rows) -> NDArray[np.intp]:
        """Where each run of rows with one clique starts."""
        is_first = np.ones(len(rows), bool)
        is_first[1:] = (rows[1:, : self._k] != rows[:-1, : self._k]).any(axis=1)
        return np.flatnonzero(is_first)

    def _whole_and_parted(self, rows: Rows) -> tuple[Rows, Rows]:
        firsts = self._firsts(rows)
        lengths = np.diff(firsts, append=len(rows))
        is_whole = np.repeat(lengths * _PIECE >= rows[firsts, self._k], lengths)
        return rows[is_whole], rows[~is_whole]


def _search(graph: OrderedGraph, k: int, *, lists: bool) -> Search | None:
    """None if no k + 1 vertices have the degrees to be a clique."""
    if k >= graph.vertices or graph.degrees[-k - 1] < k:
        return None
    # A clique's first vertex has the least degree in it.
    longest = int(graph.degrees[-k]) if k > 1 else 0
    return Search(
        "cliques/stars.cu",
        {"k": k, "piece": _PIECE} | scratch.graph_args(graph) | scratch.te_args(k + 1, longest),
        scratch.vertex_roots(graph, int(np.searchsorted(graph.degrees, k))),
        depth=k,
        identity={"order": "degree", "k": k, "piece": _PIECE},
        row_width=k + 1 + _PIECE if lists else 0,
        self_check=_stars_are_right,
    )


def _stars_are_right(residences: Sequence[Residence]) -> bool:
    with known_session(residences, LOPSIDED) as session:
        batches = list(_Assembly(session, 2).batches(math.inf))
        found = [sum(len(b.cliques) for b in batches), sum(len(b.members) for b in batches)]
        return found == [known_cliques(LOPSIDED, 2), 3 * known_cliques(LOPSIDED, 3)]
