import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dumato
from dumato.backends.choice import open_devices
from dumato.graph import orderer, ordering
from dumato.graph.statistics import statistics
from dumato.runtime.ordering import DeviceOrderer
from dumato.runtime.residence import Residence
from tests import oracles

graphs = st.builds(
    oracles.random_graph,
    st.integers(1, 40),
    st.sampled_from([0.03, 0.1, 0.5, 0.8]),
    st.integers(0, 999),
    st.just("abc"),
)


def orders(graph, by=None):
    loaded, by = oracles.loaded(graph), by or orderer.Orderer()
    return [
        ordering.by_degeneracy(loaded, by, oriented=True),
        ordering.by_degeneracy(loaded, by, oriented=False),
        ordering.by_degree(loaded, by),
        ordering.by_degree(loaded, by, grouped=True),
    ]


def arrays(graph, by):
    loaded = oracles.loaded(graph)
    found = [*ordering.towards_hubs(loaded, by), *ordering.peeling(loaded, by)]
    for one in orders(graph, by):
        found += [one.original, one.offsets, one.neighbors, one.earlier]
    return [array.tolist() for array in found]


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


@given(graphs)
def test_orienting_in_place_keeps_the_ends_of_higher_degree(graph):
    found = lists(ordering.towards_hubs(oracles.loaded(graph)))
    key = {v: (graph.degree(v), v) for v in graph}
    assert found == [sorted(u for u in graph[v] if key[u] > key[v]) for v in sorted(graph)]


def hub_and_core():
    """Its hub's list is several pieces, and its vertices need two digits of a sort."""
    graph = oracles.random_graph(60, 0.8, 1, "abc")
    graph.add_nodes_from(range(60, 1100), label="b")
    graph.add_edges_from((7, v) for v in range(60, 1090))
    return graph


@given(graphs | st.builds(hub_and_core), st.integers(1, 5))
def test_numpy_gives_the_same_orders_as_native_code(graph, threads):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(orderer, "_EDGES_A_THREAD", 1)
        native = arrays(graph, orderer.Orderer(threads))
        patch.setattr(orderer, "host_library", lambda _: None)
        assert native == arrays(graph, orderer.Orderer())


@pytest.mark.parametrize(
    "graph",
    [
        hub_and_core(),
        oracles.random_graph(256, 0.02, 1, "a"),
        oracles.random_graph(9, 0.5, 1, "ab"),
    ],
    ids=["hub", "a full digit", "tiny"],
)
def test_a_device_gives_the_same_orders_as_the_host(graph, backend, monkeypatch):
    expected = arrays(graph, orderer.Orderer())
    monkeypatch.setattr(orderer, "host_library", lambda _: pytest.fail("it ran on the host"))
    device = DeviceOrderer(Residence(open_devices(backend)[0]), 1, lambda: None)
    assert arrays(graph, device) == expected


def test_cores_are_peeled_on_the_device_unless_the_rounds_are_too_many():
    for graph in (nx.karate_club_graph(), nx.lollipop_graph(5, 300)):
        report = {}
        found = dumato.core_numbers(graph, backend="emulate", report=report)
        assert found == nx.core_number(graph)
        assert report["stats"]["emulator"]["steps"] > 0


def test_a_large_graph_is_ordered_on_the_device(monkeypatch):
    monkeypatch.setattr("dumato.runtime.session._DEVICE_EDGES", 1)
    monkeypatch.setattr(orderer, "host_library", lambda _: pytest.fail("it ran on the host"))
    graph = nx.karate_club_graph()
    assert dumato.count_cliques(graph, 4, backend="emulate") == len(oracles.cliques(graph, 4))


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
