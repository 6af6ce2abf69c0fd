import itertools
import math
from collections import Counter

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dumato
from tests import oracles

graphs = st.builds(
    oracles.random_graph, st.integers(0, 18), st.sampled_from([0.1, 0.4, 0.75]), st.integers(0, 999)
)


def multipartite_cliques(parts):
    """The coefficients of the product of (1 + size * x)."""
    counts = [1]
    for size in parts:
        counts = [a + size * b for a, b in zip([*counts, 0], [0, *counts], strict=True)]
    return counts


@given(graph=graphs, k=st.integers(1, 7))
def test_counts_and_listings_match_networkx(backend, graph, k):
    expected, loaded = oracles.cliques(graph, k), dumato.load(graph)
    for method in ("auto", "enumerate", "pivot"):
        assert dumato.count_cliques(loaded, k, method=method, backend=backend) == len(expected)
    assert oracles.vertex_sets(dumato.iter_cliques(loaded, k, backend=backend)) == expected
    holding = Counter(itertools.chain(*expected))
    per_vertex = dumato.count_cliques_per_vertex(loaded, k, backend=backend)
    assert per_vertex == {v: holding[v] for v in graph}


@given(graph=graphs, method=st.sampled_from(["pivot", "enumerate"]))
def test_all_sizes_match_networkx(backend, graph, method):
    expected = Counter(map(len, nx.enumerate_all_cliques(graph)))
    assert dumato.count_all_cliques(graph, method=method, backend=backend) == dict(expected)


@given(graph=graphs, least=st.sampled_from([1, 1, 2, 4, 99]))
def test_maximal_cliques_and_cores_match_networkx(backend, graph, least):
    expected = sorted(tuple(sorted(c)) for c in nx.find_cliques(graph) if len(c) >= least)
    options = {"min_size": least, "backend": backend}
    assert dumato.count_maximal_cliques(graph, **options) == dict(Counter(map(len, expected)))
    assert oracles.vertex_sets(dumato.iter_maximal_cliques(graph, **options)) == expected
    assert dumato.core_numbers(graph, backend=backend) == nx.core_number(graph)


def test_counts_never_wrap(backend):
    graph = dumato.load(nx.complete_graph(200 if backend != "emulate" else 140))
    n, k = graph.vertices, graph.vertices // 2
    assert dumato.count_cliques(graph, k, backend=backend) == math.comb(n, k)
    assert dumato.count_all_cliques(graph, backend=backend)[k + 1] == math.comb(n, k + 1)
    per_vertex = dumato.count_cliques_per_vertex(graph, k, backend=backend)
    assert set(per_vertex.values()) == {math.comb(n - 1, k - 1)}
    assert dumato.count_maximal_cliques(graph, backend=backend) == {n: 1}


def test_wide_neighbourhoods_that_need_branching(backend):
    """Past one word, past shared memory, and on `cpu` past the limit for counting triangles."""
    parts = [1] * (118 if backend == "emulate" else 300) + [2, 3, 2]
    graph = dumato.load(nx.complete_multipartite_graph(*parts))
    expected = multipartite_cliques(parts)
    for k in (3, 6) if backend == "emulate" else (3, 4, 5, 6, 40):
        assert dumato.count_cliques(graph, k, backend=backend) == expected[k]
    assert dumato.count_maximal_cliques(graph, backend=backend) == {len(parts): 12}


def test_a_large_random_neighbourhood():
    graph = oracles.random_graph(380, 0.85, 1)
    expected = oracles.four_cliques(graph)
    assert dumato.count_cliques(graph, 4) == expected
    assert dumato.count_cliques(graph, 4, method="enumerate") == expected
    assert sum(dumato.count_cliques_per_vertex(graph, 4).values()) == 4 * expected


def test_a_clique_deeper_than_the_masks_is_listed(backend):
    rows = dumato.iter_cliques(nx.complete_graph(41), 40, backend=backend)
    assert oracles.vertex_sets(rows) == list(itertools.combinations(range(41), 40))


def test_a_k_beyond_any_clique_gives_nothing(tmp_path):
    graph = nx.complete_graph(4)
    assert dumato.count_cliques(graph, 10**30) == 0
    assert list(dumato.iter_cliques(graph, 10**30)) == []
    assert dumato.write_cliques(graph, 5, tmp_path / "rows.csv") == 0
    assert (tmp_path / "rows.csv").read_text() == "v0,v1,v2,v3,v4\n"


def test_listing_is_lazy_and_in_the_users_ids():
    graph = nx.relabel_nodes(nx.complete_graph(80), "n{}".format)
    first = next(dumato.iter_cliques(graph, 20))
    assert first.shape[1] == 20
    assert set(first[0]) <= set(graph)
    assert sum(map(len, dumato.iter_cliques(graph, 20, limit=7))) == 7


@pytest.mark.parametrize(
    "options",
    [
        {"k": 0},
        {"k": 2.5},
        {"k": True},
        {"method": "magic"},
        {"backend": "tpu"},
        {"threads": 0},
        {"warps": -1},
        {"balance": "fair"},
        {"timeout": -1},
        {"timeout": float("nan")},
    ],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(dumato.InputError, match=next(iter(options))):
        dumato.count_cliques([(0, 1)], **{"k": 2} | options)


def test_a_misspelt_option_is_not_ignored():
    with pytest.raises(TypeError, match="treads"):
        dumato.count_cliques([(0, 1)], 2, treads=2)
