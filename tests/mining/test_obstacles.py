"""Patterns that cannot occur, and whose search would not end."""

import itertools
import random

import igraph
import networkx as nx
import pytest

import dumato
from dumato.mining.queries import obstacles
from dumato.patterns.query import Query
from dumato.runtime.session import Session


def bicliques(*sides, more=()):
    graph = nx.complete_bipartite_graph(*sides)
    graph.add_edges_from(more)
    return graph


@pytest.mark.parametrize(
    ("graph", "pattern", "reason"),
    [
        (bicliques(20, 20), "cycle11", "bipartite"),
        (bicliques(20, 20), "wheel30", "degrees"),
        (bicliques(20, 20, more=[(0, 40), (0, 41), (40, 41)]), "cycle11", "biconnected"),
        (nx.barbell_graph(15, 3), "cycle16", "biconnected"),
        (bicliques(5, 300, more=[(0, 1), (1, 2)]), "cycle12", "5 vertices touch all edges"),
        (bicliques(6, 300), "path14", "6 vertices touch all edges"),
    ],
)
def test_no_search_is_made(graph, pattern, reason):
    assert reason in dumato.explain_match(graph, pattern)
    assert not dumato.has_match(graph, pattern, timeout=60)
    assert dumato.count_matches(graph, pattern, timeout=60) == 0
    assert not list(dumato.iter_matches(graph, pattern, timeout=60))


def test_only_what_cannot_occur_is_ruled_out(monkeypatch):
    monkeypatch.setattr(obstacles, "_LEAST_WALKS", 0)
    rng, reasons = random.Random(1), set()
    for seed in range(400):
        graph = nx.bipartite.random_graph(rng.randint(2, 5), 8, rng.uniform(0.3, 0.9), seed)
        graph.add_edges_from(rng.sample(range(len(graph) + 2), 2) for _ in range(seed % 4))
        size = rng.randint(5, 9)
        edges = {(rng.randrange(max(0, v - 2), v), v) for v in range(1, size)}
        edges.update(rng.sample(list(itertools.combinations(range(size), 2)), seed % 3))
        with Session(dumato.load(graph), None, {}) as session:
            reason = obstacles.obstacle(session, Query(dumato.Pattern(edges), induced=False))
        if reason:
            reasons.add(reason[2:12])
            assert not igraph.Graph(list(graph.edges)).subisomorphic_lad(igraph.Graph(list(edges)))
    assert len(reasons) == 4


@pytest.mark.parametrize("seed", range(20))
def test_blocks(seed):
    graph = nx.gnm_random_graph(40, 30 + seed, seed)
    parts = [graph.subgraph(part) for part in nx.biconnected_components(graph)]
    odd = [len(part) for part in parts if not nx.is_bipartite(part)]
    loaded = dumato.load(graph)
    found = obstacles._blocks(loaded.offsets.data, loaded.neighbors.data, range(loaded.vertices))
    assert found == (max(map(len, parts)), max(odd, default=0))
