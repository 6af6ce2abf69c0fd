"""Each size at which the GPU branch takes another path, crossed on a graph with known counts."""

import itertools
import math

import networkx as nx
import pytest

import dumato
from dumato.mining.common import passes
from dumato.mining.local import searches
from dumato.mining.local.patterns import count_embeddings
from dumato.runtime.session import Session
from tests import oracles
from tests.cases.matching import HUGE_GRAPH
from tests.support import ROOT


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


def test_a_batch_of_hubs_is_cut_short(lanes, monkeypatch):
    monkeypatch.setattr(passes, "_HUB_DEGREE", 8)
    count = dumato.count_matches(joined(3, 40), "diamond", method="plan", **lanes)
    assert count == 3 * math.comb(41, 2) + 3 * 40


def test_equations_on_local_graphs_of_three_words(lanes):
    with Session(dumato.load(complete(131)), None, lanes) as session:
        assert count_embeddings(session, dumato.Pattern("clique5"), False) == math.perm(131, 5)


@pytest.mark.parametrize("capacity", [2, 1024])
def test_orbits_beside_hubs_and_past_the_cap_of_their_local_graphs(capacity, lanes, monkeypatch):
    monkeypatch.setattr(searches, "GPU_LOCAL_CAPACITY", capacity)
    graph = oracles.random_graph(7, 0.6, 1)
    graph.add_edges_from((hub, v) for hub in (0, 1) for v in range(2, 7))
    graph.add_edges_from((hub, v) for hub in (0, 1) for v in range(7 + 70 * hub, 77 + 70 * hub))
    counts = dumato.count_orbits(graph, 5, **lanes)
    for name, orbit, size in (("biclique23", 50, 2), ("wheel5", 69, 1)):
        query = oracles.Query(5, dumato.Pattern(name).edges, induced=True)
        assert counts[:, orbit].sum() == size * query.count(graph)


@pytest.mark.thorough
def test_orbits_whose_weights_pass_32_bits(lanes):
    """One corner of a square has so many leaves that their pairs do."""
    leaves = 93_000
    edges = [(0, 1), (1, 2), (2, 3), (3, 0), *((0, v) for v in range(4, 4 + leaves))]
    counts = dumato.count_matches_per_vertex(edges, "0-1 1-2 2-3 3-0 0-4 0-5", **lanes)
    assert counts[2] == math.comb(leaves, 2)


@pytest.mark.parametrize("names", [200, 300, 70_000])
def test_kinds_of_one_two_and_four_bytes(names, lanes):
    path = nx.path_graph(names + 1)
    nx.set_edge_attributes(path, {(v, v + 1): f"x{v}" for v in range(names)}, "kind")
    graph = dumato.load(path, edge_labels="kind")
    last = f"0-1[x{names - 2}] 1-2[x{names - 1}]"
    assert dumato.count_matches(graph, last, **lanes) == 1


@pytest.mark.parametrize("among", ["edges", "non-edges"])
def test_similarity_over_long_lists(among, lanes):
    graph = nx.Graph(joined(3, 300))
    (*_, score), *_ = dumato.similar_pairs(
        graph, "resource-allocation", among=among, top=1, **lanes
    )
    assert score == pytest.approx(100 + 1 / 302 if among == "edges" else 3 / 302)


def test_a_kernel_that_aggregates_otherwise_than_asked_fails(lanes):
    text = (ROOT / "examples" / "diamonds.cu").read_text()
    program = dumato.Program(4, kernel=text.replace("aggregate(te", "aggregate_pattern(te"))
    with pytest.raises(dumato.InputError, match="aggregate"):
        program.count(complete(6), **lanes)
