"""Planned matching."""

import math
from fractions import Fraction

import networkx as nx

import dumato
from dumato.graph.statistics import GraphStatistics
from dumato.mining.common import passes
from dumato.mining.common.clique_tails import tail_count
from dumato.mining.matching import shape_in
from dumato.patterns.planner import clique_tails, planner
from dumato.patterns.planner.plan import CliqueTail
from dumato.runtime.session import Session
from tests.cases import Case, listed, read_rows
from tests.oracles import Query


def _planned(query, has, window=None):
    """A count by a plan of a certain kind, which a graph this small would not get by itself."""

    def run(graph, _, **options):
        shape = shape_in(graph, dumato.Pattern(query.text), query.induced)
        with Session(graph, query.text, options) as session:
            if window:
                session.decide("table window", lambda: window)
            plan = planner.Planner(HUGE_GRAPH, table_windows=2 if window else 1).counting([shape])
            assert has(plan), plan
            session.decide("counting", lambda: plan)
            return passes.count_shapes(session, [shape])[0]

    return Case("matching/match.cu", run, query.count)


HUGE_GRAPH = GraphStatistics(
    10**6, (30.0, 150.0, 500.0, 1200.0), 60.0, 250.0, 130.0, 15.0, (0.5, 0.5)
)


def random_statistics(rng):
    """Of some graph, from sparse to dense and from even to skewed: each gets other plans."""
    mean, skew = 2 ** rng.uniform(1, 7), 2 ** rng.uniform(0, 3)
    lower, shares = mean * skew**0.3, rng.choice([(0.5, 0.5), (0.02, 0.98)])
    degrees = tuple(mean * skew**j for j in (0, 1, 1.8, 2.2))
    common = lower * 2 ** rng.uniform(-7, -0.5)
    vertices = int(degrees[-1] * 2 ** rng.uniform(1, 12))
    higher = 2 * degrees[1] - lower
    return GraphStatistics(vertices, degrees, lower, higher, degrees[1] * 0.9, common, shares)


HOUSE = Query(5, nx.house_graph().edges)
BOWTIE = Query(5, nx.windmill_graph(2, 3).edges)
CYCLE4, CYCLE5 = (Query(n, nx.cycle_graph(n).edges) for n in (4, 5))
Q5 = Query(5, list(nx.complete_graph(5).edges)[1:])
FORK = Query(
    5, [(0, 1), (0, 2), (0, 3), (3, 4)], anti=[(1, 3)], labels=[None, "a", None, None, "b"]
)
PATH4 = Query(4, nx.path_graph(4).edges, induced=True)
STAR = Query(4, nx.star_graph(3).edges)


def by_clique_tail(query):
    """Whatever the planner would choose."""

    def run(graph, _, **options):
        shape = shape_in(graph, dumato.Pattern(query.text), query.induced)
        tail = clique_tails.largest_tail(shape)
        needs, maps = clique_tails.spine_around(shape, tail)
        with Session(graph, query.text, options) as session:
            found = tail_count(session, CliqueTail(tail.bit_count(), needs, 0))
        return Fraction(found * maps, shape.symmetry().group_order())

    return Case("cliques/tail.cu", run, query.count, density=0.7, vertices=11)


def _any_loops(test):
    return lambda plan: any(test(one.loops) for one in plan.passes)


def _has_far_hop(loops):
    return any(not need.adjacent for need in loops.spine[1:])


CASES = {
    "match with a table and corrections": _planned(
        HOUSE, lambda plan: plan.passes[0].loops.table and len(plan.passes) > 1
    ),
    "match split at a cut vertex": _planned(BOWTIE, lambda plan: plan.formulas[0].products),
    "match with a far hop": _planned(CYCLE5, _any_loops(_has_far_hop)),
    "match with a table in windows": _planned(CYCLE4, _any_loops(_has_far_hop), window=5),
    "match on local graphs": _planned(Q5, _any_loops(lambda loops: loops.is_local))._replace(
        density=0.7
    ),
    "match with a clique tail": by_clique_tail(Q5),
    "match with a clique tail and a pendant": by_clique_tail(
        Query(5, nx.lollipop_graph(4, 1).edges)
    ),
    "match with labels and an anti-edge": _planned(FORK, lambda plan: plan.passes),
    "match from degrees alone": _planned(
        STAR, _any_loops(lambda loops: len(loops.spine) == 1)
    )._replace(
        oracle=lambda graph: sum(math.comb(d, 3) for _, d in graph.degree),
        vertices=200,
        density=0.012,
        has_hub=True,
    ),
    "listed matches": Case(
        "matching/match.cu",
        listed(
            lambda graph, path, **o: dumato.write_matches(
                graph, PATH4.text, path, induced=True, **o
            ),
            lambda path: PATH4.matches(read_rows(path)),
        ),
        lambda graph: sorted(set(PATH4.matches(PATH4.embeddings(graph)))),
    ),
}
