import itertools
import json
import math
import random

import networkx as nx
import pytest

import dumato
from dumato.mining.common import passes
from tests import oracles
from tests.cases.matching import HUGE_GRAPH, by_clique_tail
from tests.oracles import Query
from tests.support import SHARED, needs_shared


def query_with_a_tail(rng):
    """Three or four twins in place of vertex 0 of a random query."""
    base = oracles.random_query(rng, rng.choice([2, 3, 4]), rng.choice(["", "ab"]))
    twins = [0, *range(base.size, base.size + rng.choice([2, 2, 3]))]

    def copied(pairs):
        return [(t, max(pair)) for pair in pairs if 0 in pair for t in twins[1:]] + list(pairs)

    labels = [*base.labels, *[base.labels[0]] * (len(twins) - 1)]
    edges = copied(base.edges) + list(itertools.combinations(twins, 2))
    return Query(len(labels), edges, copied(base.anti), labels, base.induced)


def test_random_patterns_with_a_tail(backend):
    rng, found = random.Random(1), 0
    for seed in range(40 if backend == "cpu" else 15):
        graph = oracles.random_graph(10, rng.choice([0.65, 0.85]), seed, "aab")
        graph.nodes[0]["label"], graph.nodes[1]["label"] = "ab"
        query = query_with_a_tail(rng)
        expected = query.count(graph)
        counted = by_clique_tail(query).run(oracles.loaded(graph), None, backend=backend)
        assert counted == expected, query.text
        found += expected > 0
    assert found > 5


@pytest.mark.parametrize("induced", [False, True])
def test_rows_of_several_words(induced, backend, monkeypatch):
    """K70 less two edges. Induced, q9 takes one of them whole, and at most an end of the other."""
    monkeypatch.setattr(passes, "statistics", lambda _: HUGE_GRAPH)
    graph = nx.complete_graph(70)
    graph.remove_edges_from([(0, 1), (2, 3)])
    expected = 2 * (math.comb(68, 7) - math.comb(66, 5))
    if not induced:
        expected += 36 * (math.comb(70, 9) - 2 * math.comb(68, 7) + math.comb(66, 5))
    assert "clique tail" in dumato.explain_match(graph, "q9", induced=induced)
    assert dumato.count_matches(graph, "q9", induced=induced, backend=backend) == expected


@needs_shared
@pytest.mark.parametrize("induced", [False, True])
def test_the_papers_patterns_on_a_real_graph(induced):
    answers = json.loads((SHARED / "graphs" / "expected-more.json").read_text())["ca-AstroPh.mtx"]
    graph = dumato.load(SHARED / "graphs" / "ca-AstroPh.mtx")
    for name, count in answers["induced_match" if induced else "match"].items():
        assert dumato.count_matches(graph, name, induced=induced, backend="cpu") == count
