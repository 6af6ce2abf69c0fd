"""Scoring pairs of vertices: all of a kind, given ones, or the best."""

import base64
import hashlib
import math
from collections.abc import Hashable, Iterable
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.files import StrPath
from dumato.io.loading import GraphSource, load, load_apart_from
from dumato.io.pairs import PAIR_HEADER, pair_lines, vertex_pairs
from dumato.io.text.rows import RowFormatter
from dumato.mining.common.orders import in_degree_order
from dumato.mining.similarity.measures import Measure, checked_score, measure_named
from dumato.mining.similarity.searches import AMONG, SCORED, Scored, Scoring
from dumato.runtime.options import Options, one_of, whole_number
from dumato.runtime.session import Session


def similar_pairs(
    graph: GraphSource,
    measure: str,
    *,
    among: str | None = None,
    pairs: StrPath | Iterable[Any] | None = None,
    top: int | None = None,
    min_score: float | None = None,
    **options: Unpack[Options],
) -> list[tuple[Hashable, Hashable, float]]:
    """Triples of two vertices and their score, best first.

    `among` is "edges" (the default), "non-edges" or "all". In its place, `pairs` is a file or pairs
    of ids, which keep their order unless there is a `top`. Only the `top` best that reach
    `min_score` are kept. Among equal scores, vertices of lower degree come first.

    >>> similar_pairs([(0, 1), (1, 2), (0, 2), (2, 3)], "jaccard", among="non-edges", top=1)
    [(0, 3, 0.5)]
    """
    if among is not None and pairs is not None:
        raise InputError("give either the pairs or which to look among, not both")
    most = math.inf if top is None else whole_number("top", top, 0)
    among = "edges" if among is None else among
    chosen, bar, query = _question("similar pairs", measure, among, min_score)
    loaded = load(graph)
    given = None if pairs is None else vertex_pairs(loaded, pairs)
    query["top"] = top and int(top)
    query["pairs"] = None if given is None else hashlib.sha256(given.tobytes()).hexdigest()
    with Session(loaded, query, options) as session:
        if given is None:
            ends, keys = _in_loaded_order(session, _best(session, chosen, among, bar, most))
        else:
            ends, keys = _given(session, chosen, given, bar, most)
    return list(zip(*loaded.ids[ends].T.tolist(), chosen.scores(keys).tolist(), strict=True))


def count_similar_pairs(
    graph: GraphSource,
    measure: str,
    *,
    among: str = "edges",
    min_score: float | None = None,
    **options: Unpack[Options],
) -> int:
    """How many pairs reach `min_score`.

    >>> count_similar_pairs([(0, 1), (1, 2), (0, 2), (2, 3)], "common", min_score=1)
    3
    """
    chosen, bar, query = _question("count similar pairs", measure, among, min_score)
    loaded = load(graph)
    with Session(loaded, query, options) as session:
        if bar:
            return Scoring(session, chosen, among, bar).count()
        every = math.comb(loaded.vertices, 2)
        return {"edges": loaded.edges, "non-edges": every - loaded.edges, "all": every}[among]


def write_similar_pairs(
    graph: GraphSource,
    measure: str,
    path: StrPath,
    *,
    among: str = "edges",
    min_score: float | None = None,
    **options: Unpack[Options],
) -> int:
    """List the pairs that reach `min_score` to a CSV file, in no fixed order and in bounded
    memory, and return how many there are."""
    chosen, bar, query = _question("list similar pairs", measure, among, min_score)
    with Session(load_apart_from(graph, path), query, options) as session:
        listing = session.open_listing(path, PAIR_HEADER)
        names = RowFormatter(session.graph).spelled(np.arange(session.graph.vertices))
        names = names.astype(object)
        for scored in Scoring(session, chosen, among, bar).batches():
            ends, keys = _in_loaded_order(session, scored)
            listing.write(pair_lines(names[ends], chosen.scores(keys)))
        return session.listed_rows


def _question(
    task: str, measure: str, among: str, min_score: float | None
) -> tuple[Measure, int, dict[str, Any]]:
    """The checked measure, the key that pairs must reach, and the query for a checkpoint."""
    chosen, least = measure_named(measure), checked_score(0 if min_score is None else min_score)
    among = one_of("kind of pairs", among, AMONG)
    query = {"task": task, "measure": measure, "among": among, "min_score": least}
    return chosen, chosen.least_key(least), query


def _in_loaded_order(
    session: Session, scored: Scored
) -> tuple[NDArray[np.int32], NDArray[np.uint64]]:
    u, v = (in_degree_order(session).original[scored[end]] for end in "uv")
    return np.column_stack([np.minimum(u, v), np.maximum(u, v)]), scored["key"].copy()


def _codes(u: NDArray[np.int32], v: NDArray[np.int32]) -> NDArray[np.int64]:
    """A number for each pair, which sorts as ties are broken."""
    return u.astype(np.int64) << 32 | v


def _best_of(parts: list[Scored], most: float) -> Scored:
    """In no order, but for the worst being last if any were left out."""
    scored = np.concatenate(parts)
    if len(scored) < most:
        return scored
    keys, spare = scored["key"], len(scored) - int(most)
    worst = np.partition(keys, spare)[spare]
    better, tying = scored[keys > worst], scored[keys == worst]
    room = int(most) - len(better)
    return np.concatenate(
        [better, tying[_codes(tying["u"], tying["v"]).argpartition(room - 1)[:room]]]
    )


def _best(
    session: Session, measure: Measure, among: str | NDArray[np.int32], bar: int, most: float
) -> Scored:
    """The kernels list whatever beats the worst pair kept, so memory follows `most`."""
    parts = [np.empty(0, SCORED)]
    if not most:
        return parts[0]
    kept = session.keep("best", lambda: base64.b64encode(_best_of(parts, most).tobytes()).decode())
    parts.append(np.frombuffer(base64.b64decode(kept or ""), SCORED))
    scoring, unsorted = Scoring(session, measure, among, bar), 0

    def tighten() -> None:
        parts[:] = [_best_of(parts, most)]
        if len(parts[0]) == most:
            scoring.raise_bar(int(parts[0][-1]["key"]), int(parts[0][-1]["u"]))

    tighten()
    for scored in scoring.batches():
        parts.append(scored)
        if (unsorted := unsorted + len(scored)) >= most / 2:
            tighten()
            unsorted = 0
    best = _best_of(parts, most)
    return best[np.lexsort((_codes(best["u"], best["v"]), ~best["key"]))]


def _given(
    session: Session, measure: Measure, given: NDArray[np.int32], bar: int, most: float
) -> tuple[NDArray[np.int32], NDArray[np.uint64]]:
    """The given pairs as they were written. With `most`, one that is repeated counts once."""
    ranks = np.argsort(in_degree_order(session).original).astype(np.int32)[given]
    codes = _codes(ranks.max(axis=1), ranks.min(axis=1))
    distinct, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
    among = np.column_stack([distinct >> 32, distinct & 0xFFFFFFFF]).astype(np.int32)
    best = _best(session, measure, among, bar, most)
    found = np.searchsorted(distinct, _codes(best["u"], best["v"]))
    if most < math.inf:
        return given[firsts[found]], best["key"].copy()
    rows = np.full(len(distinct), -1)
    rows[found] = np.arange(len(best))
    rows = rows[places]
    return given[rows >= 0], best["key"][rows[rows >= 0]]
