import networkx as nx
import pytest

import dumato
from dumato.mining import frequent
from tests import oracles


@pytest.mark.parametrize("seed", range(8))
def test_supports_match_brute_force(backend, seed):
    """With one or two labels, most patterns have symmetric vertices that share a label."""
    graph = oracles.random_graph(11, 0.3, seed, "abc"[: 1 + seed % 3])
    support, max_edges = 1 + seed % 4, 4 if backend == "cpu" else 3
    found = dumato.frequent_subgraphs(oracles.loaded(graph), support, max_edges, backend=backend)
    assert oracles.by_labelled_form(found, graph) == oracles.frequent(graph, support, max_edges)


def test_domains_wider_than_a_word_in_several_batches(monkeypatch):
    monkeypatch.setattr(frequent, "_BATCH_ROOTS", 500)
    graph = oracles.random_graph(150, 0.013, 1, "ab")
    found = dumato.frequent_subgraphs(oracles.loaded(graph), 15, 3)
    assert len(found) > 10
    assert oracles.by_labelled_form(found, graph) == oracles.frequent(graph, 15, 3)


def test_each_pattern_can_be_pasted_into_a_match():
    labels = {v: ["New York", "a-b:c"][v % 2] for v in range(8)}
    graph = dumato.load(nx.cycle_graph(8), labels=labels)
    found = dumato.frequent_subgraphs(graph, 4, 2)
    assert [dumato.count_matches(graph, str(pattern)) for pattern in found] == [8, 4, 4]


def test_a_graph_without_labels_has_patterns_without_labels(notes):
    paw = [(0, 1), (1, 2), (0, 2), (2, 3)]
    assert dumato.frequent_subgraphs(paw, 4, 1) == {dumato.Pattern("edge"): 4}
    assert dumato.frequent_subgraphs(paw, 3, 2)[dumato.Pattern("wedge")] == 3
    assert "--labels" in notes()
