"""Which motifs a graph has more or fewer of than random graphs with its degrees."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypedDict, Unpack

import numpy as np
from numpy.typing import NDArray

from dumato.graph.graph import Graph, trusted_graph
from dumato.graph.kinds import ordered_directions
from dumato.io.loading import GraphSource, load
from dumato.mining import directed_motifs, random_graphs
from dumato.mining.common.orders import in_degree_order
from dumato.mining.motifs import METHODS, motif_counts_in
from dumato.notes import note
from dumato.patterns import digraphs
from dumato.patterns.dictionary import check_motif_size, load_dictionary
from dumato.patterns.pattern import Pattern
from dumato.runtime.options import Options, one_of, whole_number
from dumato.runtime.session import Session

#: Attempted swaps for each edge; docs/directed.md says why they are enough.
SWAPS_AN_EDGE = 10
#: A graph with few edges has few swaps that succeed, and they cost nothing.
_LEAST_EDGES = 100
#: With fewer successful swaps for each edge, many edges are still where they were.
_FEWEST_CHANGES = 3

#: A batch of random graphs has about so many edges or vertices, and tallies.
_BATCH_SIZE, _BATCH_TALLIES = 1 << 20, 1 << 19
#: It grows up to this size to give a graph to each thread, or to the warps of a GPU or cluster.
_LARGEST_BATCH, _MANY_WARPS = 1 << 25, 1024
#: An undirected graph with more walks of k vertices repays searches of its own.
_FEW_WALKS = 1e8
#: A guess at the part of the time that goes on shuffling, for the progress.
_SHUFFLING_SHARE = {2: 1.0, 3: 0.8, 4: 0.3}


class Significance(NamedTuple):
    """A motif's count in a graph, against its counts in N random graphs.

    `sd` is their sample standard deviation, and `z` is (count - mean) / sd, or None if `sd` is 0.
    `p_over` is (1 + the random graphs with at least `count`) / (1 + N), and `p_under` likewise.
    """

    count: int  # type: ignore[assignment]
    mean: float
    sd: float
    z: float | None
    p_over: float
    p_under: float


class _Comparison(TypedDict):
    """All that a checkpoint keeps of the finished graphs. The lists have an item for each motif."""

    graphs: int
    changes: int
    counts: list[int]
    sums: list[int]
    squares: list[int]
    at_least: list[int]
    at_most: list[int]


def motif_significance(
    graph: GraphSource,
    k: int,
    random: int = 1000,
    seed: int = 0,
    *,
    swaps: int = SWAPS_AN_EDGE,
    method: str = "auto",
    **options: Unpack[Options],
) -> dict[Pattern, Significance]:
    """Compare each motif's count with those in `random` graphs that have the same degrees.

    Each is made by `swaps` attempted swaps for every edge. The seed fixes the result.

    >>> triangles = [(v, v - v % 3 + (v + 1) % 3) for v in range(30)]
    >>> found = motif_significance(triangles, 3, random=99)[Pattern("triangle")]
    >>> found.count, found.mean < 1, found.p_over
    (10, True, 0.01)
    """
    k, method = whole_number("k", k, 2), one_of("method", method, METHODS)
    random, seed = whole_number("random", random, 1), whole_number("seed", seed, 0, 2**64 - 1)
    swaps, loaded = whole_number("swaps", swaps, 1, 10**6), load(graph)
    if loaded.directed:
        directed_motifs.check_directed(k, method)
    check_motif_size(k)
    query = {"task": "significance", "k": k, "method": method}
    query |= {"random": random, "seed": seed, "swaps": swaps}
    with Session(loaded, query, options, uses_directions=True) as session:
        motifs = session.prepare(lambda: _motifs(loaded, k), is_long=k > 8)
        study = _Study(session, k, method, seed, swap_steps(loaded, swaps))
        is_on_threads = session.has_dense_scratch and options.get("client") is None
        warps = session.host_threads if is_on_threads else _MANY_WARPS
        batch = session.decide("graphs in a batch", lambda: _batch_size(loaded, len(motifs), warps))
        comparison = study.compare(random, batch)
    if comparison["changes"] < _FEWEST_CHANGES * random * loaded.edges:
        note(
            f"only {comparison['changes'] / random / loaded.edges:.2g} swaps for each edge "
            "succeeded: either few graphs have these degrees, or more swaps are needed"
        )
    return {motif: _significance(comparison, index) for index, motif in enumerate(motifs)}


def swap_steps(graph: Graph, swaps: int) -> int:
    """The attempted swaps that make one random graph."""
    return swaps * max(graph.edges, _LEAST_EDGES) if graph.edges else 0


def _motifs(graph: Graph, k: int) -> Sequence[Pattern]:
    if graph.directed:
        return digraphs.directed_motifs(k)
    dictionary = load_dictionary(k)
    return [dictionary.motif(index) for index in range(dictionary.count)]


def _batch_size(graph: Graph, motifs: int, warps: int) -> int:
    size = max(graph.vertices, graph.edges, _LEAST_EDGES)
    fitting = max(_BATCH_SIZE // size, min(warps, _LARGEST_BATCH // size))
    return max(1, min(fitting, _BATCH_TALLIES // motifs))


def _significance(comparison: _Comparison, motif: int) -> Significance:
    n, count, total = comparison["graphs"], comparison["counts"][motif], comparison["sums"][motif]
    # In integers up to the last division, so that batches and their order leave no trace.
    sd = math.sqrt((n * comparison["squares"][motif] - total**2) / (n * max(n - 1, 1)))
    z = (n * count - total) / n / sd if sd else None
    over, under = comparison["at_least"][motif], comparison["at_most"][motif]
    return Significance(count, total / n, sd, z, (1 + over) / (1 + n), (1 + under) / (1 + n))


def _with_counts(before: _Comparison, counts: NDArray[Any], changes: int) -> _Comparison:
    """With the random graphs whose counts are these rows."""
    largest = max(int(counts.max()), *before["counts"])
    counts = counts.astype(np.uint64 if len(counts) * largest**2 < 2**64 else object)
    real = np.array(before["counts"], counts.dtype)

    def added(so_far: list[int], values: NDArray[Any]) -> list[int]:
        return [a + b for a, b in zip(so_far, values.sum(axis=0).tolist(), strict=True)]

    return _Comparison(
        graphs=before["graphs"] + len(counts),
        changes=before["changes"] + changes,
        counts=before["counts"],
        sums=added(before["sums"], counts),
        squares=added(before["squares"], counts * counts),
        at_least=added(before["at_least"], counts >= real),
        at_most=added(before["at_most"], counts <= real),
    )


class _Study:
    """Makes random graphs and counts their motifs, a batch at a time."""

    def __init__(self, session: Session, k: int, method: str, seed: int, steps: int) -> None:
        self._session, self._k, self._method = session, k, method
        self._seed, self._steps = seed, steps
        self._ordered = ordered = in_degree_order(session)
        self._original = session.prepare(
            lambda: random_graphs.edge_list(ordered, ordered_directions(session.graph, ordered))
        )

    def compare(self, random: int, batch: int) -> _Comparison:
        session = self._session
        comparison: _Comparison | None = session.decide("comparison", lambda: None)
        if comparison is None:
            counts = self._count_one(session.part(session.graph, 0, 1 / (random + 1)))
            zeros = [0] * len(counts)
            comparison = _Comparison(
                graphs=0,
                changes=0,
                counts=counts,
                sums=zeros,
                squares=zeros,
                at_least=zeros,
                at_most=zeros,
            )
            session.settle("comparison", comparison)
        for first in range(comparison["graphs"], random, batch):
            numbers = range(first, min(first + batch, random))
            span = ((first + 1) / (random + 1), (numbers.stop + 1) / (random + 1))
            part = session.part(session.graph, *span)
            comparison = _with_counts(comparison, *self._count_batch(part, numbers))
            session.settle("comparison", comparison)
        return comparison

    def _count_one(self, session: Session) -> list[int]:
        if session.graph.directed:
            return directed_motifs.directed_counts(session, self._k)
        return motif_counts_in(session, self._k, self._method)

    def _shares_a_search(self) -> bool:
        if self._session.graph.directed:
            return True
        degrees = self._ordered.degrees.astype(float)
        walks = degrees.sum() * (np.square(degrees).sum() / degrees.sum()) ** (self._k - 2)
        is_small = self._k <= digraphs.MAX_DIRECTED_SIZE and walks <= _FEW_WALKS
        return bool(self._method == "auto" and is_small)

    def _count_batch(self, session: Session, numbers: range) -> tuple[NDArray[Any], int]:
        """A row of counts for each of these random graphs, and the swaps that succeeded."""
        graph, k, count, degrees = session.graph, self._k, len(numbers), self._ordered.degrees
        share = _SHUFFLING_SHARE.get(k, 0.02)
        shuffling = session.part(graph, 0, share)
        lists, changes = random_graphs.shuffled(
            shuffling, self._original, numbers, self._seed, self._steps
        )
        counting = session.part(graph, share, 1)
        if k == 2 or not graph.edges:  # The degrees say it all.
            return np.array([self._count_one(counting)] * count, object), changes
        if session.decide("graphs share a search", self._shares_a_search):
            whole = counting.prepare(lambda: random_graphs.side_by_side(lists, degrees))
            return directed_motifs.census(counting, k, *whole, count), changes
        rows = []
        for i in range(count):
            one, _ = random_graphs.side_by_side(lists._replace(ends=lists.ends[i : i + 1]), degrees)
            plain = trusted_graph(one.offsets, one.neighbors, one.original.astype(np.int64))
            rows.append(self._count_one(counting.part(plain, i / count, (i + 1) / count)))
        return np.array(rows, object), changes
