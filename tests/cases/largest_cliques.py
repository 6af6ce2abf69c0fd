"""Maximum cliques and clique stars."""

import csv

import networkx as nx

from dumato.mining.maximum import maximum_clique
from dumato.mining.stars import write_clique_stars
from tests import oracles
from tests.cases import Case, call, listed


def hidden_clique(seed):
    """A dense random graph with just one largest clique, which a greedy choice misses."""
    return oracles.random_graph(44, 0.75, (4, 12)[seed])


def _only_largest(graph):
    *_, second, largest = sorted(nx.find_cliques(graph), key=len)
    assert len(second) < len(largest)
    return sorted(largest)


def stars(graph, k):
    found = ((c, set.intersection(*(set(graph[v]) for v in c))) for c in oracles.cliques(graph, k))
    return [(list(clique), sorted(star)) for clique, star in found if star]


def read_stars(path):
    with open(path, newline="") as file:
        rows = list(csv.reader(file))[1:]
    return sorted((sorted(map(int, row[:-1])), sorted(map(int, row[-1].split()))) for row in rows)


def _book(seed):
    """Its spine has a star of several pieces."""
    graph = oracles.random_graph(22, 0.15, seed)
    graph.add_edges_from((u, v) for u in (0, 1) for v in range(u + 1, 22))
    return graph


CASES = {
    "maximum clique": Case(
        "cliques/maximum.cu", call(maximum_clique), _only_largest, make=hidden_clique
    ),
    "clique stars": Case(
        "cliques/stars.cu",
        listed(
            lambda graph, path, **options: write_clique_stars(graph, 2, path, **options), read_stars
        ),
        lambda graph: stars(graph, 2),
        make=_book,
    ),
}
