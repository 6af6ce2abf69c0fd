import networkx as nx
import numpy as np
import pytest

import dumato
from dumato.mining import triangles
from tests import oracles

GRAPHS = {
    "short lists": oracles.random_graph(70, 0.1, 1),
    "long lists, rows of several words": oracles.random_graph(150, 0.5, 2),
    "hubs with and without rows": oracles.skewed_graph(400, 5, 3),
    "no edges": nx.empty_graph(3),
}


@pytest.mark.parametrize("sorted_from", [0, 10**9])
@pytest.mark.parametrize("name", GRAPHS)
def test_both_orders_count_as_networkx_does(name, sorted_from, backend, monkeypatch):
    monkeypatch.setattr(triangles, "_SORTED_FROM_DEGREE", sorted_from)
    expected = sum(nx.triangles(GRAPHS[name]).values()) // 3
    assert dumato.count_cliques(GRAPHS[name], 3, backend=backend) == expected


@pytest.mark.parametrize("most_hubs", [1, 64, 65, 1000])
def test_any_number_of_hubs_will_do_with_or_without_a_compiler(most_hubs, monkeypatch):
    graph = GRAPHS["hubs with and without rows"]
    monkeypatch.setattr(triangles, "_SORTED_FROM_DEGREE", 0)
    monkeypatch.setattr(triangles, "_MOST_HUBS", most_hubs)
    expected = np.trace(np.linalg.matrix_power(nx.to_numpy_array(graph, dtype=int), 3)) // 6
    assert dumato.count_cliques(graph, 3, backend="cpu") == expected
    monkeypatch.setattr(triangles, "host_library", lambda _: None)
    assert dumato.count_cliques(graph, 3, backend="cpu") == expected
