"""Inputs on which a poor plan takes hours. The limit is far above what the right one takes."""

import math

import networkx as nx
import pytest

import dumato
from dumato.mining import counting
from dumato.mining.common import passes
from tests import oracles
from tests.cases.matching import HUGE_GRAPH
from tests.oracles import Query

LIMIT = {"timeout": 120, "backend": "cpu"}


def joined(hubs, leaves):
    return [(hub, leaf) for hub in range(hubs) for leaf in range(hubs, hubs + leaves)]


def test_bicliques_around_three_hubs():
    expected = 3 * math.comb(70_000, 3) + math.comb(70_000, 2)
    assert dumato.count_matches(joined(3, 70_000), "biclique23", **LIMIT) == expected


def test_induced_stars_in_a_star():
    count = dumato.count_matches(joined(1, 2000), "star6", induced=True, **LIMIT)
    assert count == math.comb(2000, 5)


def test_induced_stars_where_no_two_leaves_are_twins():
    spider = joined(1, 2000) + [(leaf, leaf + 2000) for leaf in range(1, 2001)]
    assert dumato.count_matches(spider, "star6", induced=True, **LIMIT) == math.comb(2000, 5)


def test_a_plan_multiplies_leaves_of_different_labels():
    graph = dumato.load(joined(1, 900), labels={v: f"x{v % 9}" if v else "hub" for v in range(901)})
    pattern = " ".join(f"0-{v} {v}:x{v - 1}" for v in range(1, 10))
    assert dumato.count_matches(graph, pattern, method="plan", **LIMIT) == 100**9


@pytest.mark.parametrize("name", ["cycle6", "house", "star5"])
@pytest.mark.parametrize("induced", [False, True])
def test_the_equations_count_one_pattern(name, induced, monkeypatch):
    monkeypatch.setattr(counting, "_LEAST_COST", 0)
    monkeypatch.setattr(counting, "_LEAST_GAIN", 0)
    graph, pattern = oracles.random_graph(15, 0.35, 1), dumato.Pattern(name)
    assert "equations" in dumato.explain_match(graph, name, induced=induced)
    expected = Query(pattern.size, pattern.edges, induced=induced).count(graph)
    assert dumato.count_matches(graph, name, induced=induced, **LIMIT) == expected > 0


def test_a_plan_counts_an_induced_pattern_through_plain_ones(monkeypatch):
    monkeypatch.setattr(passes, "statistics", lambda _: HUGE_GRAPH)
    graph = oracles.random_graph(14, 0.4, 1, "ab")
    query = Query(4, nx.star_graph(3).edges, labels=["a", None, None, None], induced=True)
    options = {"induced": True, "method": "plan"}
    assert " - N(" not in dumato.explain_match(oracles.loaded(graph), query.text, **options)
    assert dumato.count_matches(oracles.loaded(graph), query.text, **options) == query.count(graph)
