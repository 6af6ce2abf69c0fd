"""Each size at which the GPU branch takes another path, crossed on a graph with known counts."""

import itertools
import math

import networkx as nx
import pytest

import dumato
from dumato.mining.common import passes
from tests.cases.matching import HUGE_GRAPH


@pytest.fixture(params=["emulate", pytest.param("cuda", marks=pytest.mark.gpu)])
def lanes(request):
    return {"backend": request.param}


def complete(size):
    return list(itertools.combinations(range(size), 2))


def joined(clique, leaves):
    return complete(clique) + [(u, clique + v) for u in range(clique) for v in range(leaves)]


def cocktail_party(pairs):
    return [(u, v) for u, v in complete(2 * pairs) if u // 2 != v // 2]


# A warp, a word, two words, and a local graph that outgrows shared memory.
@pytest.mark.parametrize("size", [33, 34, 65, 66, 70, 123])
def test_cliques_of_a_complete_graph(size, lanes):
    assert dumato.count_cliques(complete(size), 4, **lanes) == math.comb(size, 4)


def test_a_pivot_tree_over_several_words(lanes):
    """The candidates are never a clique, so the tree branches."""
    graph = nx.complete_multipartite_graph(*[2] * 4, *[1] * 125)
    expected = sum(math.comb(4, j) * 2**j * math.comb(125, 6 - j) for j in range(5))
    assert dumato.count_cliques(graph, 6, **lanes) == expected
    assert sum(dumato.count_cliques_per_vertex(graph, 6, **lanes).values()) == 6 * expected
    assert dumato.count_maximal_cliques(graph, **lanes) == {129: 16}


def test_too_many_candidates_to_count_their_triangles(lanes):
    """The first roots have 260 candidates. Every 4-clique holds the one edge inside a part."""
    graph = nx.complete_multipartite_graph(130, 130, 130)
    graph.add_edge(260, 261)
    assert dumato.count_cliques(graph, 4, **lanes) == 130 * 130


@pytest.mark.parametrize("leaves", [31, 32, 33, 255, 256, 257, 300])
def test_a_task_that_fills_the_lanes_by_itself(leaves, lanes):
    expected = 3 * math.comb(leaves + 1, 2) + 3 * leaves
    assert dumato.count_matches(joined(3, leaves), "diamond", **lanes) == expected


def test_more_excluded_vertices_than_lanes(lanes):
    """Each maximal clique of a cocktail party has a vertex of its own that extends it."""
    choices = itertools.product(*[(2 * pair, 2 * pair + 1) for pair in range(8)])
    edges = cocktail_party(8) + [(16 + i, v) for i, own in enumerate(choices) for v in own]
    assert dumato.count_maximal_cliques(edges, **lanes) == {9: 256}


def test_a_product_that_passes_a_limb(lanes):
    found = dumato.count_motifs(joined(1, 70_000), 4, method="oblivious", **lanes)
    assert {motif: n for motif, n in found.items() if n} == {
        dumato.Pattern("star4"): math.comb(70_000, 3)
    }


def test_counts_for_each_vertex_that_pass_a_word(lanes):
    counts = dumato.count_cliques_per_vertex(complete(80), 35, **lanes)
    assert set(counts.values()) == {math.comb(79, 34)}


@pytest.mark.parametrize("leaves", [61, 62, 63, 140])
def test_a_patterns_bitsets_of_several_words_and_past_their_cap(leaves, lanes, monkeypatch):
    monkeypatch.setattr(passes, "statistics", lambda _: HUGE_GRAPH)
    monkeypatch.setattr(passes, "GPU_LOCAL_CAPACITY", 130)
    edges = joined(4, leaves)
    assert "bitsets" in dumato.explain_match(edges, "q5", induced=True, listing=True)
    rows = dumato.iter_matches(edges, "q5", induced=True, **lanes)
    assert sum(map(len, rows)) == 4 * math.comb(leaves, 2)
