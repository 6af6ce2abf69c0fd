"""Counting all connected induced subgraphs of one size."""

import functools
import math
from collections.abc import Sequence
from typing import Unpack

from dumato.errors import InputError
from dumato.graph.statistics import statistics
from dumato.io.loading import GraphSource, load
from dumato.mining.common import passes
from dumato.mining.local import evaluation
from dumato.mining.local.costs import cost_of
from dumato.mining.local.network import has_room
from dumato.mining.oblivious_motifs import modelled_cost, oblivious_counts, sampled_cost
from dumato.mining.twins import counts_with_few_twins
from dumato.patterns.dictionary import Dictionary, induced_counts, load_dictionary
from dumato.patterns.orbits.equations import LARGEST, TOTAL, Row, load_equations
from dumato.patterns.pattern import MAX_MOTIF_SIZE, Pattern
from dumato.patterns.planner.costs import PASS_COST
from dumato.patterns.planner.shape import Shape, shape_of
from dumato.runtime.options import Options, one_of, whole_number
from dumato.runtime.session import Session

METHODS = ("auto", "oblivious", "aware", "local")

#: Planning a 4-motif and starting its passes, in the planner's units. It doubles with each vertex.
_PLANNING_COST = 2e6
#: Larger motifs are too many for `auto` to plan.
_PLANNED_SIZE = 7
#: The model of the oblivious method's cost may be wrong by this factor.
_DOUBT = 20
#: Of one probe of the oblivious search, and the share of a search that probes may take.
_PROBE_COST, _CHOOSING_SHARE = 1e5, 0.1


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
        if 4 < k <= MAX_MOTIF_SIZE:
            count = functools.partial(motif_counts_in, k=k, method=method)
            visits_pairs = k > 5 or method in ("oblivious", "aware")
            counts = counts_with_few_twins(session, k, count, visits_pairs=visits_pairs)
        else:
            counts = motif_counts_in(session, k, method)
        return dict(zip(map(load_dictionary(k).motif, range(len(counts))), counts, strict=True))


def motif_counts_in(session: Session, k: int, method: str) -> list[int]:
    """In the motif order. What it decides holds for every later graph of the session."""
    dictionary = session.prepare(lambda: load_dictionary(k), is_long=k > 8)
    if method == "local" and k > LARGEST[TOTAL]:
        raise InputError(f"the method local counts motifs of up to {LARGEST[TOTAL]} vertices")
    if method == "auto":
        method = session.decide("motif method", lambda: _cheapest(session, dictionary))
    if k == 2 or k > session.graph.vertices:
        return [session.graph.edges if k == 2 else 0] * dictionary.count
    if method == "oblivious":
        return oblivious_counts(session, dictionary)
    if method == "local":
        return evaluation.totals(session, k, *_equations(dictionary))
    non_induced = passes.count_shapes(session, _shapes(dictionary))
    return session.prepare(lambda: induced_counts(k, non_induced), is_long=k > 7)


def _shapes(dictionary: Dictionary) -> list[Shape]:
    return [shape_of(dictionary.motif(index)) for index in range(dictionary.count)]


def _equations(dictionary: Dictionary) -> tuple[Sequence[Row], Sequence[int]]:
    """Each motif's induced maps, and its automorphisms. Those of smaller motifs come before."""
    equations = load_equations(TOTAL, dictionary.k)
    return equations.induced[-dictionary.count :], equations.automorphisms[-dictionary.count :]


def _cheapest(session: Session, dictionary: Dictionary) -> str:
    """Dearer estimates are made only where the cheap ones leave doubt and a long search."""
    k, graph = dictionary.k, session.graph
    if not session.supports("motifs/motifs.cu") or not graph.edges:
        return "oblivious"
    if k <= 3:
        return "aware"
    measured = session.prepare(lambda: statistics(graph))
    oblivious, local = modelled_cost(measured, k), math.inf
    # The equations take about three times the searches for each further vertex.
    if k <= LARGEST[TOTAL] and oblivious > PASS_COST * 3 ** (k - 3) and has_room(graph, k):
        local = cost_of(session, TOTAL, k, _equations(dictionary)[0])
    planning = (
        _PLANNING_COST * dictionary.count * 2.0 ** (k - 4) if k <= _PLANNED_SIZE else math.inf
    )
    # A probe may read a hub's list for each vertex.
    probe = _PROBE_COST + 4 * k * measured.biased_degrees[-1]
    probes = int(min(min(oblivious, local) * _CHOOSING_SHARE / probe, 1024))
    if probes >= 32 and min(local, planning) / _DOUBT < oblivious < local * _DOUBT:
        oblivious = session.prepare(lambda: sampled_cost(session, k, probes))
    costs = {"oblivious": oblivious, "local": local}
    # Up to five vertices, the equations' searches do all that a plan would, and only once. At six a
    # plan seldom wins by much, so it must be cheap to make.
    worth = 2 if local == math.inf else 8 if k > 5 else math.inf
    if worth * planning < min(costs.values()):
        costs["aware"] = passes.counting_plan(session, _shapes(dictionary)).cost
    return min(costs, key=costs.__getitem__)
