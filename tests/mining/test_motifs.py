import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

import dumato
from dumato.mining import motifs, twins
from dumato.mining.common import passes
from dumato.mining.oblivious_motifs import sampled_cost
from dumato.runtime.session import Session
from tests import oracles
from tests.cases import matching as matching_cases


@pytest.mark.parametrize(("k", "seed"), list(itertools.product(range(2, 9), range(4))))
def test_oblivious_matches_brute_force(backend, k, seed):
    graph = oracles.random_graph(12, 0.25 + seed % 4 / 10, seed)
    counts = dumato.count_motifs(graph, k, method="oblivious", backend=backend)
    assert oracles.by_form(counts) == oracles.motifs(graph, k)


@pytest.mark.xdist_group("the dictionary for k = 9")
@pytest.mark.thorough
def test_nine_vertices(backend):
    graph = oracles.random_graph(12, 0.45, 2)
    assert oracles.by_form(dumato.count_motifs(graph, 9, backend=backend)) == oracles.motifs(
        graph, 9
    )


@pytest.mark.parametrize("method", ["aware", "local", "auto"])
@pytest.mark.parametrize("k", [3, 4, 5, 6])
def test_the_other_methods_match_brute_force(backend, k, method):
    graph = oracles.skewed_graph(12, 3, k)
    counts = dumato.count_motifs(graph, k, method=method, backend=backend)
    assert oracles.by_form(counts) == oracles.motifs(graph, k)


@pytest.mark.parametrize("seed", range(12))
def test_the_plans_that_any_kind_of_graph_would_get(seed, monkeypatch):
    """Which terms share a pass depends on the statistics."""
    rng, graph = random.Random(seed), oracles.random_graph(11, 0.6, seed)
    measured = matching_cases.random_statistics(rng)
    monkeypatch.setattr(passes, "statistics", lambda _: measured)
    k, backend = (6, "cpu") if seed > 1 else (5, "emulate")
    counts = dumato.count_motifs(graph, k, method="aware", backend=backend)
    assert oracles.by_form(counts) == oracles.motifs(graph, k)


def test_frontiers_longer_than_a_warp(backend):
    graph = oracles.skewed_graph(40, 2, 1)
    graph.add_edges_from((40, v) for v in range(36))
    counts = dumato.count_motifs(graph, 4, method="oblivious", backend=backend)
    assert oracles.by_form(counts) == oracles.motifs(graph, 4)


@pytest.mark.parametrize("method", motifs.METHODS)
def test_a_hub_is_not_walked_pair_by_pair(method):
    """Its count passes 64 bits."""
    leaves = 5_000_000
    spokes = np.column_stack([np.zeros(leaves, int), np.arange(1, leaves + 1)])
    counts = dumato.count_motifs(spokes, 4, method=method, timeout=60)
    assert {motif.name: n for motif, n in counts.items() if n} == {"star4": math.comb(leaves, 3)}


@pytest.mark.parametrize("method", ["oblivious", "aware", "local"])
@pytest.mark.parametrize("graph", [nx.empty_graph(0), nx.empty_graph(6), nx.path_graph(3)])
def test_graphs_with_no_motif_give_zeros(graph, method):
    assert list(dumato.count_motifs(graph, 4, method=method).values()) == [0] * 6


@pytest.mark.parametrize("method", motifs.METHODS)
def test_a_star_of_65537_leaves(method):
    """Walking its pairs of leaves would take billions of steps."""
    counts = dumato.count_motifs([(0, v + 1) for v in range(65_537)], 5, method=method, timeout=30)
    assert {motif.name: n for motif, n in counts.items() if n} == {"star5": math.comb(65_537, 4)}


@pytest.mark.parametrize("k", [5, 6])
def test_two_crowds_of_twins(k, monkeypatch):
    graph = oracles.random_graph(5, 0.6, 1)
    graph.add_edges_from((hub, v) for hub in (0, 1) for v in range(5, 205))
    graph.add_edges_from((2, v) for v in range(205, 265))
    expected = dumato.count_motifs(graph, k, method="local")
    removed, without = [], twins._without
    monkeypatch.setattr(twins, "_LEAST_CROWD", 1)
    monkeypatch.setattr(twins, "_without", lambda g, gone: removed.append(gone) or without(g, gone))
    assert dumato.count_motifs(graph, k, method="oblivious") == expected
    assert len(removed) > k


def test_three_hubs_with_the_same_70000_neighbours():
    edges = np.array(list(itertools.product(range(3), range(3, 70_003))))
    counts = dumato.count_motifs(edges, 5, timeout=60)
    assert counts[dumato.Pattern("0-2 0-3 0-4 1-2 1-3 1-4")] == 171_495_100_035_000


@pytest.mark.parametrize("k", [4, 5, 6])
def test_probes_foretell_the_steps_of_the_oblivious_method(k):
    with Session(dumato.rmat(7, 4, seed=1), None, {"backend": "cpu", "threads": 1}) as session:
        motifs.motif_counts_in(session, k, "oblivious")
        assert 1 < sampled_cost(session, k, 256) / session._stats.steps < 4


def test_the_local_method_ends_at_six_vertices():
    with pytest.raises(dumato.InputError, match="up to 6"):
        dumato.count_motifs([(0, 1)], 7, method="local")


def test_too_large_a_k_is_refused():
    with pytest.raises(dumato.InputError, match="2 to 9"):
        dumato.count_motifs([(0, 1)], 10)
