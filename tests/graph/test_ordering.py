import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dumato.graph import ordering
from dumato.graph.statistics import statistics
from tests import oracles

graphs = st.builds(
    oracles.random_graph,
    st.integers(1, 40),
    st.sampled_from([0.03, 0.1, 0.5, 0.8]),
    st.integers(0, 999),
    st.just("abc"),
)


def orders(graph, threads=1):
    loaded = oracles.loaded(graph)
    return [
        ordering.by_degeneracy(loaded, oriented=True, threads=threads),
        ordering.by_degeneracy(loaded, oriented=False, threads=threads),
        ordering.by_degree(loaded, threads=threads),
        ordering.by_degree(loaded, grouped=True, threads=threads),
    ]


def lists(ordered):
    return [part.tolist() for part in np.split(ordered.neighbors, ordered.offsets[1:-1])]


@given(graphs)
def test_each_order_is_the_same_graph_with_its_promise(graph):
    oriented, _, by_degree, grouped = all_orders = orders(graph)
    for ordered in all_orders:
        rank = {v: i for i, v in enumerate(ordered.original.tolist())}
        for own, found in zip(rank, lists(ordered), strict=True):
            kept = (u for u in graph[own] if ordered is not oriented or rank[u] > rank[own])
            assert found == sorted(rank[u] for u in kept)
    cores = nx.core_number(graph)
    assert (oriented.degrees <= [cores[v] for v in oriented.original]).all()
    assert by_degree.original.tolist() == sorted(graph, key=graph.degree)
    labels = oracles.loaded(graph).labels
    assert grouped.original.tolist() == sorted(graph, key=lambda v: (labels[v], graph.degree(v)))


@given(graphs, st.integers(1, 3))
def test_numpy_gives_the_same_orders_as_native_code(graph, threads):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ordering, "_EDGES_A_THREAD", 1)
        native = orders(graph, threads)
        patch.setattr(ordering, "host_library", lambda _: None)
        for a, b in zip(native, orders(graph), strict=True):
            assert (a.original.tolist(), lists(a)) == (b.original.tolist(), lists(b))
            assert a.earlier.tolist() == b.earlier.tolist()


def test_an_order_is_built_once():
    loaded = oracles.loaded(nx.karate_club_graph())
    assert ordering.by_degree(loaded) is ordering.by_degree(loaded)


def test_sampled_statistics_are_close():
    graph = oracles.skewed_graph(600, 6, 1)
    measured, degree = statistics(oracles.loaded(graph)), graph.degree
    lower = np.mean([min(degree(u), degree(v)) for u, v in graph.edges])
    common = sum(nx.triangles(graph).values()) / graph.number_of_edges()
    assert measured.lower_degree == pytest.approx(lower, rel=0.1)
    assert measured.common_neighbors == pytest.approx(common, rel=0.25)
