import itertools
import json
import signal

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dumato
from dumato.cli.main import main
from dumato.graph import ordering
from dumato.graph.orderer import Orderer
from dumato.mining import maximum
from dumato.mining.maximum import maximum_clique
from tests import oracles
from tests.cases.largest_cliques import hidden_clique
from tests.support import ROOT, SHARED, needs_shared


def size_of_clique(graph, **options):
    clique = maximum_clique(graph, **options)
    assert all(graph.has_edge(u, v) for u, v in itertools.combinations(clique, 2))
    return len(clique)


@pytest.fixture
def no_greed(monkeypatch):
    """The kernel must find what the greedy clique would have settled."""
    monkeypatch.setattr(maximum, "_greedy_clique", lambda graph, order: [0])


@given(vertices=st.integers(1, 36), density=st.floats(0, 1), seed=st.integers(0, 99))
@pytest.mark.parametrize("is_greedy", [True, False])
def test_it_agrees_with_igraph(backend, is_greedy, request, vertices, density, seed):
    if not is_greedy:
        request.getfixturevalue("no_greed")
    graph = oracles.random_graph(vertices, density, seed)
    expected = igraph.Graph.from_networkx(graph).clique_number()
    assert size_of_clique(graph, backend=backend) == expected


@pytest.mark.parametrize(("vertices", "density"), [(60, 0.85), (140, 0.55), (400, 0.36)])
def test_sets_of_one_two_and_more_words(vertices, density):
    graph = oracles.random_graph(vertices, density, 1)
    assert size_of_clique(graph, backend="cpu") == igraph.Graph.from_networkx(graph).clique_number()


def test_more_colours_than_lanes_and_more_maximal_cliques_than_can_be_counted(backend):
    """The complement of cycles, each of which gives half its vertices, rounded down."""
    lengths = [5, 7, 5, 4, 6, 8, 4, 6, 8, 10, 12, 3]
    graph = nx.complement(nx.disjoint_union_all(map(nx.cycle_graph, lengths)))
    assert size_of_clique(graph, backend=backend) == sum(n // 2 for n in lengths) > 32


def test_sets_of_more_words_than_lanes(backend, no_greed, monkeypatch):
    """Vertex 0 is taken as the first root, so all the others are its candidates."""
    graph = nx.star_graph(64 * 33)
    graph.add_edges_from(itertools.combinations([3, 700, 2050, 2100], 2))
    graph.add_edges_from([(1, 2), (2, 2111), (2111, 4), (4, 5), (5, 1)])

    def as_loaded(session, _):
        order = np.arange(len(graph), dtype="i4")
        return ordering.OrderedGraph(
            *Orderer().relabelled(session.graph, order, True), order
        ), order

    monkeypatch.setattr(maximum, "_ordered", as_loaded)
    assert maximum_clique(graph, backend=backend, warps=2) == [0, 3, 700, 2050, 2100]


def test_only_the_core_is_searched(monkeypatch):
    graph, searched, improve = hidden_clique(0), [], maximum._improve
    graph.add_edges_from((v, v + step) for v in range(43, 3000) for step in (1, 2))
    monkeypatch.setattr(maximum, "_improve", lambda *a: searched.append(a[1]) or improve(*a))
    assert maximum_clique(graph) == sorted(max(nx.find_cliques(graph), key=len))
    assert searched[0].vertices <= 44


def test_no_vertices_and_names():
    assert maximum_clique(nx.Graph()) == []
    assert sorted(maximum_clique([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")])) == [*"abc"]


def test_a_stopped_run_gives_bounds_and_no_answer(tmp_path, capsys):
    dumato.save(graph := dumato.gnp(1000, 0.9, seed=1), path := tmp_path / "graph.bin")
    assert main(["clique", "--maximum", str(path), "--timeout", "0.2", "--json"]) == 3
    printed = capsys.readouterr()
    fields = json.loads(printed.out)
    assert not fields["complete"] and not {"clique", "clique_number"} & fields.keys()
    assert 30 < fields["bounds"]["at_least"] < fields["bounds"]["at_most"]
    assert f"at least {fields['bounds']['at_least']} vertices" in printed.err
    with pytest.raises(KeyboardInterrupt) as stop:
        maximum_clique(graph, progress=lambda _: signal.raise_signal(signal.SIGINT))
    assert "at least" in stop.value.__notes__[0]


def test_the_command(capsys):
    club = str(ROOT / "examples" / "karate.txt")
    assert main(["clique", "--maximum", club, "--json"]) == 0
    fields = json.loads(capsys.readouterr().out)
    largest = [sorted(c) for c in nx.find_cliques(nx.read_edgelist(club, nodetype=int))]
    assert fields["clique_number"] == len(fields["clique"]) == 5 and fields["clique"] in largest
    for flags in (["--list", "-"], ["--stars"], ["--method", "pivot"]):
        assert main(["clique", "--maximum", club, *flags]) == 2


@needs_shared
@pytest.mark.parametrize(
    ("name", "size"), [("facebook_combined.txt", 69), ("wiki-vote.txt", 17), ("mico.txt.gz", 219)]
)
def test_real_graphs(name, size):
    assert len(maximum_clique(SHARED / "graphs" / name)) == size
