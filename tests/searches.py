"""Every kind of search, with its oracle.

Each one here is stopped, donated and resumed, run on every backend and compiled by NVRTC. A test
fails if some kernel is in none of them, so a new search must be added.
"""

import csv
import functools
import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import networkx as nx

import dumato
from dumato.graph.statistics import GraphStatistics
from dumato.mining.common import passes
from dumato.mining.matching import shape_in
from dumato.patterns.planner import planner
from dumato.runtime.session import Session
from tests import oracles
from tests.oracles import Query
from tests.support import ROOT


class Case(NamedTuple):
    kernel: str
    #: From a loaded graph, a folder for output and the options, to the answer.
    run: Callable
    #: From the NetworkX graph to the same.
    oracle: Callable
    density: float = 0.45
    vertices: int = 13
    #: A hub outweighs the other roots, so that they share a few long jobs.
    has_hub: bool = False


def read_rows(path):
    with open(path, newline="") as file:
        return [tuple(int(cell) for cell in row if cell) for row in list(csv.reader(file))[1:]]


def _sets(path):
    return sorted(tuple(sorted(row)) for row in read_rows(path))


def _listed(write, read=_sets):
    def run(graph, folder, **options):
        write(graph, folder / "rows.csv", **options)
        return read(folder / "rows.csv")

    return run


def _call(function, *arguments, then=lambda answer: answer, **keywords):
    return lambda graph, _, **options: then(function(graph, *arguments, **keywords, **options))


def _maximal(graph):
    return sorted(tuple(sorted(clique)) for clique in nx.find_cliques(graph))


def _planned(query, has, window=None):
    """A count by a plan of a certain kind, which a graph this small would not get by itself."""

    def run(graph, _, **options):
        shape = shape_in(graph, dumato.Pattern(query.text), query.induced)
        with Session(graph, query.text, options) as session:
            if window:
                session.decide("table window", lambda: window)
            plan = planner.Planner(HUGE_GRAPH, split_table=bool(window)).counting([shape])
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


def _any_loops(test):
    return lambda plan: any(test(one.loops) for one in plan.passes)


def _has_far_hop(loops):
    return any(not need.adjacent for need in loops.spine[1:])


def _has_few_edges(graph):
    return lambda vertices: graph.subgraph(vertices).number_of_edges() <= 4


FEW_EDGES = dumato.Program(4, filter="return s.edges() <= args.most;", arguments={"most": 4})
GUIDED = dumato.Program(pattern=PATH4.text, induced=True)
WHOLE_KERNEL = dumato.Program(4, kernel=ROOT / "examples" / "diamonds.cu")

CASES = {
    "cliques by enumeration": Case(
        "cliques/enumerate.cu",
        _call(dumato.count_cliques, 4, method="enumerate"),
        lambda graph: len(oracles.cliques(graph, 4)),
        density=0.7,
    ),
    "listed cliques": Case(
        "cliques/enumerate.cu",
        _listed(lambda graph, path, **options: dumato.write_cliques(graph, 4, path, **options)),
        lambda graph: oracles.cliques(graph, 4),
        density=0.7,
    ),
    "cliques by pivoting": Case(
        "cliques/pivot.cu",
        _call(dumato.count_cliques, 5, method="pivot"),
        lambda graph: len(oracles.cliques(graph, 5)),
        density=0.7,
        vertices=20,
    ),
    "all cliques": Case(
        "cliques/pivot.cu",
        _call(dumato.count_all_cliques),
        lambda graph: Counter(map(len, nx.enumerate_all_cliques(graph))),
        density=0.7,
        vertices=20,
    ),
    "cliques per vertex": Case(
        "cliques/per_vertex.cu",
        _call(dumato.count_cliques_per_vertex, 5, then=lambda counts: +Counter(counts)),
        lambda graph: Counter(v for clique in oracles.cliques(graph, 5) for v in clique),
        density=0.7,
        vertices=20,
    ),
    "listed maximal cliques": Case(
        "cliques/maximal.cu", _listed(dumato.write_maximal_cliques), _maximal, 0.6, 16
    ),
    "match with a table and corrections": _planned(
        HOUSE, lambda plan: plan.passes[0].loops.table and len(plan.passes) > 1
    ),
    "match split at a cut vertex": _planned(BOWTIE, lambda plan: plan.formulas[0].products),
    "match with a far hop": _planned(CYCLE5, _any_loops(_has_far_hop)),
    "match with a table in windows": _planned(CYCLE4, _any_loops(_has_far_hop), window=5),
    "match on local graphs": _planned(Q5, _any_loops(lambda loops: loops.is_local))._replace(
        density=0.7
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
        _listed(
            lambda graph, path, **o: dumato.write_matches(
                graph, PATH4.text, path, induced=True, **o
            ),
            lambda path: PATH4.matches(read_rows(path)),
        ),
        lambda graph: sorted(set(PATH4.matches(PATH4.embeddings(graph)))),
    ),
    "oblivious motifs": Case(
        "motifs/motifs.cu",
        _call(dumato.count_motifs, 5, method="oblivious", then=oracles.by_form),
        lambda graph: oracles.motifs(graph, 5),
    ),
    "aware motifs": Case(
        "matching/match.cu",
        _call(dumato.count_motifs, 4, method="aware", then=oracles.by_form),
        lambda graph: oracles.motifs(graph, 4),
    ),
    "a user's filter": Case(
        "programs/oblivious.cu",
        _call(FEW_EDGES.count_by_pattern, then=oracles.by_form),
        lambda graph: oracles.motifs(graph, 4, _has_few_edges(graph)),
    ),
    "a user's pattern": Case("programs/guided.cu", _call(GUIDED.count), PATH4.count),
    "a user's kernel": Case(
        "./diamonds.cu", _call(WHOLE_KERNEL.count), Query(4, nx.diamond_graph().edges).count, 0.6
    ),
    "frequent subgraphs": Case(
        "matching/domains.cu",
        _call(
            dumato.frequent_subgraphs,
            2,
            3,
            then=lambda found: oracles.by_labelled_form(found, graph_of("frequent subgraphs", 0)),
        ),
        lambda graph: oracles.frequent(graph, 2, 3),
        density=0.35,
    ),
}


@functools.cache
def graph_of(name, seed):
    case = CASES[name]
    graph = oracles.random_graph(case.vertices, case.density, seed, "ab")
    graph.nodes[0]["label"], graph.nodes[1]["label"] = "ab"
    graph.add_edges_from((0, v) for v in range(1, case.vertices * case.has_hub))
    return graph


@functools.cache
def expected(name, seed):
    answer = CASES[name].oracle(graph_of(name, seed))
    assert answer, "an empty answer would prove little"
    return answer


def is_right(name, folder, seed=0, **options):
    found = CASES[name].run(oracles.loaded(graph_of(name, seed)), folder, **options)
    return found == expected(name, seed)
