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

    >>> counts = count_motifs([(0, 1), (1, 2), (0, 2), (2, 3)], 3)
    >>> counts[Pattern("path3")], counts[Pattern("triangle")]
    (2, 1)
    """
    k, method = whole_number("k", k, 2), one_of("method", method, METHODS)
    with Session(load(graph), {"task": "motifs", "k": k, "method": method}, options) as session:
        dictionary = session.prepare(lambda: load_dictionary(k), is_long=k > 8)
        motifs = [dictionary.motif(index) for index in range(dictionary.count)]
        if method == "auto":
            method = session.decide("motif method", lambda: _cheaper(session, dictionary))
        if k == 2 or k > session.graph.vertices:
            counts = [session.graph.edges if k == 2 else 0] * dictionary.count
        elif method == "oblivious":
            counts = oblivious_counts(session, dictionary)
        else:
            non_induced = passes.count_shapes(session, [shape_of(motif) for motif in motifs])
            counts = session.prepare(lambda: induced_counts(k, non_induced), is_long=k > 7)
        return dict(zip(motifs, counts, strict=True))


def _cheaper(session: Session, dictionary: Dictionary) -> str:
    if not session.supports("motifs/motifs.cu"):
        return "oblivious"
    measured = session.prepare(lambda: statistics(session.graph))
    return (
        "oblivious" if oblivious_is_cheaper(measured, dictionary.k, dictionary.count) else "aware"
    )
