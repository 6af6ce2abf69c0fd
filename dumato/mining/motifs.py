"""Counting all connected induced subgraphs of one size."""

from typing import Unpack

from dumato.graph.statistics import statistics
from dumato.io.loading import GraphSource, load
from dumato.mining.common import passes
from dumato.mining.oblivious_motifs import oblivious_counts
from dumato.patterns.dictionary import Dictionary, induced_counts, load_dictionary
from dumato.patterns.pattern import Pattern
from dumato.patterns.planner.costs import oblivious_is_cheaper
from dumato.patterns.planner.shape import shape_of
from dumato.runtime.options import Options, one_of, whole_number
from dumato.runtime.session import Session

METHODS = ("auto", "oblivious", "aware")


def count_motifs(
    graph: GraphSource, k: int, *, method: str = "auto", **options: Unpack[Options]
) -> dict[Pattern, int]:
    """How often each connected graph of `k` vertices is an induced subgraph, in the motif order.

    A directed graph has directed motifs, of up to 5 vertices.

    >>> counts = count_motifs([(0, 1), (1, 2), (0, 2), (2, 3)], 3)
    >>> counts[Pattern("path3")], counts[Pattern("triangle")]
    (2, 1)
    """
    k, method = whole_number("k", k, 2), one_of("method", method, METHODS)
    loaded = load(graph)
    if loaded.directed:
        from dumato.mining.directed_motifs import count_directed_motifs

        return count_directed_motifs(loaded, k, method, options)
    with Session(loaded, {"task": "motifs", "k": k, "method": method}, options) as session:
        counts = motif_counts_in(session, k, method)
        return dict(zip(map(load_dictionary(k).motif, range(len(counts))), counts, strict=True))


def motif_counts_in(session: Session, k: int, method: str) -> list[int]:
    """In the motif order. What it decides holds for every later graph of the session."""
    dictionary = session.prepare(lambda: load_dictionary(k), is_long=k > 8)
    if method == "auto":
        method = session.decide("motif method", lambda: _cheaper(session, dictionary))
    if k == 2 or k > session.graph.vertices:
        return [session.graph.edges if k == 2 else 0] * dictionary.count
    if method == "oblivious":
        return oblivious_counts(session, dictionary)
    shapes = [shape_of(dictionary.motif(index)) for index in range(dictionary.count)]
    non_induced = passes.count_shapes(session, shapes)
    return session.prepare(lambda: induced_counts(k, non_induced), is_long=k > 7)


def _cheaper(session: Session, dictionary: Dictionary) -> str:
    if not session.supports("motifs/motifs.cu"):
        return "oblivious"
    measured = session.prepare(lambda: statistics(session.graph))
    return (
        "oblivious" if oblivious_is_cheaper(measured, dictionary.k, dictionary.count) else "aware"
    )
