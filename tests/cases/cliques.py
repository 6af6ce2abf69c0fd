"""Cliques."""

from collections import Counter

import networkx as nx

import dumato
from tests import oracles
from tests.cases import Case, call, listed


def _maximal(graph):
    return sorted(tuple(sorted(clique)) for clique in nx.find_cliques(graph))


CASES = {
    "cliques by enumeration": Case(
        "cliques/enumerate.cu",
        call(dumato.count_cliques, 4, method="enumerate"),
        lambda graph: len(oracles.cliques(graph, 4)),
        density=0.7,
    ),
    "listed cliques": Case(
        "cliques/enumerate.cu",
        listed(lambda graph, path, **options: dumato.write_cliques(graph, 4, path, **options)),
        lambda graph: oracles.cliques(graph, 4),
        density=0.7,
    ),
    "cliques by pivoting": Case(
        "cliques/pivot.cu",
        call(dumato.count_cliques, 5, method="pivot"),
        lambda graph: len(oracles.cliques(graph, 5)),
        density=0.7,
        vertices=20,
    ),
    "triangles": Case(
        "cliques/triangles.cu",
        call(dumato.count_cliques, 3),
        lambda graph: sum(nx.triangles(graph).values()) // 3,
        density=0.55,
        vertices=50,
    ),
    "all cliques": Case(
        "cliques/pivot.cu",
        call(dumato.count_all_cliques),
        lambda graph: Counter(map(len, nx.enumerate_all_cliques(graph))),
        density=0.7,
        vertices=20,
    ),
    "cliques per vertex": Case(
        "cliques/per_vertex.cu",
        call(dumato.count_cliques_per_vertex, 5, then=lambda counts: +Counter(counts)),
        lambda graph: Counter(v for clique in oracles.cliques(graph, 5) for v in clique),
        density=0.7,
        vertices=20,
    ),
    "listed maximal cliques": Case(
        "cliques/maximal.cu", listed(dumato.write_maximal_cliques), _maximal, 0.6, 16
    ),
}
