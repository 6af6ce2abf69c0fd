import math
import random

import networkx as nx
import pytest

import dumato
from dumato.mining.common import passes
from tests import oracles, searches
from tests.cases import matching as matching_cases
from tests.oracles import Query
from tests.support import thorough

SHAPES = [shape for size in range(1, 7) for shape in oracles.connected_shapes(size)]


def shuffled(graph, rng):
    return nx.relabel_nodes(graph, dict(zip(graph, rng.sample(range(99), len(graph)), strict=True)))


def check(query, graph, rng, backend="cpu", lists=True):
    expected = query.count(graph)
    query, graph = query.renumbered(rng), shuffled(graph, rng)
    options = {"induced": query.induced, "backend": backend, "method": "plan"}
    loaded = oracles.loaded(graph)
    assert dumato.count_matches(loaded, query.text, **options) == expected, query.text
    if lists:
        rows = oracles.rows_of(dumato.iter_matches(loaded, query.text, **options))
        assert len(rows) == expected, query.text
        sample = rows[:40]
        assert len(set(query.matches(sample))) == len(sample)
        for row in sample:
            assert all(graph.has_edge(*(row[v] for v in edge)) for edge in query.edges)
    return expected


@pytest.fixture(params=["own statistics", "a huge graph's statistics"])
def any_plan(request, monkeypatch):
    """Small graphs get simple plans. The second run gives them those of a large one."""
    if "huge" in request.param:
        monkeypatch.setattr(passes, "statistics", lambda _: matching_cases.HUGE_GRAPH)
    return "huge" in request.param


@pytest.mark.parametrize("induced", [False, True])
def test_every_pattern_of_up_to_six_vertices(induced, any_plan):
    rng, found = random.Random(1), 0
    # Planning an induced pattern for a huge graph plans dozens of plain ones.
    shapes = SHAPES[:: 4 if induced and any_plan else 1]
    for index, shape in enumerate(shapes):
        graph = oracles.random_graph(12, rng.choice([0.35, 0.5, 0.7]), index)
        found += check(Query(len(shape), shape.edges, induced=induced), graph, rng) > 0
    assert found > len(shapes) * (0.4 if induced else 0.7)


def test_the_gpu_branch_on_every_pattern_of_up_to_five_vertices(backend, any_plan):
    rng, graph = random.Random(2), oracles.random_graph(10, 0.55, 2)
    for shape in SHAPES[:31]:
        for induced in (False, True):
            check(Query(len(shape), shape.edges, induced=induced), graph, rng, backend, induced)


@pytest.mark.parametrize("size", [4, 5, 6, *thorough(7, 8)])
def test_random_patterns_with_labels_and_anti_edges(size, backend, any_plan):
    rng, found = random.Random(size), 0
    for seed in range(25 if backend == "cpu" else 4):
        graph = oracles.random_graph(10, 0.65, seed, "ab")
        graph.nodes[0]["label"], graph.nodes[1]["label"] = "ab"
        query = oracles.random_query(rng, size, "ab")
        found += check(query, graph, rng, backend, lists=backend == "cpu") > 0
    assert found


@pytest.mark.parametrize("window", [4, *thorough(10)])
def test_patterns_that_split_at_a_cut_vertex(window, backend, monkeypatch):
    monkeypatch.setattr(passes, "statistics", lambda _: matching_cases.HUGE_GRAPH)
    monkeypatch.setattr(passes, "table_window", lambda _: window)
    rng, split = random.Random(window), 0
    for seed in range(30 if backend == "cpu" else 4):
        graph = oracles.random_graph(10, 0.6, seed, "ab")
        graph.nodes[0]["label"], graph.nodes[1]["label"] = "ab"
        query = oracles.query_with_a_cut(rng, "ab" * (seed % 2))
        if check(query, graph, rng, backend, lists=False):
            split += "[v0] +=" in dumato.explain_match(
                oracles.loaded(graph), query.text, method="plan"
            )
    assert split


def test_a_hub_of_triangles_is_not_walked_pair_by_pair():
    blades = 300_000
    spokes = [(0, v) for v in range(1, 2 * blades + 1)]
    windmill = spokes + [(v, v + blades) for v in range(1, blades + 1)]
    assert dumato.count_matches(windmill, "bowtie", timeout=60) == math.comb(blades, 2)


@pytest.mark.parametrize(
    "graph",
    [nx.empty_graph(7), nx.path_graph(3), nx.star_graph(8), nx.complete_graph(7)],
    ids=["no edges", "too small", "star", "complete"],
)
def test_extreme_graphs(graph, any_plan):
    rng = random.Random(3)
    for shape in SHAPES[:31] + SHAPES[31::7]:
        for induced in (False, True):
            check(Query(len(shape), shape.edges, induced=induced), graph, rng)


def test_counts_past_128_bits(backend):
    graph = nx.complete_bipartite_graph(2, 3000)
    assert dumato.count_matches(graph, "star16", backend=backend) == 2 * math.comb(3000, 15)
    assert dumato.count_matches(graph, "star8", backend=backend) == 2 * math.comb(3000, 7)
    book = nx.complete_bipartite_graph(2, 14)
    graph = nx.complete_bipartite_graph(2, 300)
    assert dumato.count_matches(graph, book, backend=backend) == math.comb(300, 14)


@pytest.mark.parametrize(("size", "backend"), [(13, "emulate"), (13, "cpu"), (32, "cpu")])
@pytest.mark.parametrize("induced", [False, True])
def test_large_near_cliques(size, induced, backend):
    graph = nx.complete_graph(size + 1)
    graph.remove_edge(0, 1)
    # Without one of the pair it is a clique, which holds a copy for each of its edges.
    expected = size - 1 + (0 if induced else 2 * math.comb(size, 2))
    options = {"induced": induced, "backend": backend}
    assert dumato.count_matches(graph, f"q{size}", **options) == expected
    assert sum(map(len, dumato.iter_matches(graph, f"q{size}", **options))) == expected


@pytest.mark.parametrize("seed", range(4))
def test_patterns_of_sixteen_vertices(seed):
    graph = nx.connected_watts_strogatz_graph(18, 4 + 2 * (seed // 2), 0.4, seed=seed)
    shape = nx.convert_node_labels_to_integers(graph.subgraph(list(nx.bfs_tree(graph, 0))[:16]))
    assert check(Query(16, shape.edges, induced=seed % 2), graph, random.Random(seed)) > 0


def test_hubs_fall_back_from_bitsets_to_lists(backend, monkeypatch, tmp_path):
    monkeypatch.setattr(passes, "CPU_LOCAL_CAPACITY", 7)
    monkeypatch.setattr(passes, "GPU_LOCAL_CAPACITY", 7)
    assert searches.is_right("match on local graphs", tmp_path, backend=backend)


def test_lists_longer_than_a_batch(backend, any_plan):
    graph = nx.wheel_graph(300 if backend == "cpu" else 70)
    for name in ("gem", "diamond", "cycle5", "cycle4"):
        pattern = dumato.Pattern(name)
        # Each copy is the hub and a stretch of the rim, so their number grows with the rim.
        per_spoke = Query(pattern.size, pattern.edges).count(nx.wheel_graph(13)) // 12
        assert dumato.count_matches(graph, name, backend=backend) == per_spoke * (len(graph) - 1)


def test_exists_and_limit_stop_early(backend):
    endless = dumato.load(nx.complete_graph(45))
    options = {"backend": backend, "timeout": 60}
    assert dumato.has_match(endless, "cycle14", **options)
    assert dumato.count_matches(endless, "cycle14", limit=1234, **options) == 1234
    assert dumato.count_matches(endless, "triangle", limit=10**9, **options) == math.comb(45, 3)
    assert dumato.count_matches(endless, "triangle", limit=0, **options) == 0
    assert not dumato.has_match(nx.complete_bipartite_graph(4, 4), "cycle5", **options)


def test_columns_follow_the_patterns_own_numbers(tmp_path):
    graph = dumato.load([("a", "b"), ("b", "c")], labels={"a": "x", "b": "y", "c": "z"})
    assert dumato.write_matches(graph, "9-2 2-5 9:x", tmp_path / "rows.csv") == 1
    assert (tmp_path / "rows.csv").read_text() == "v2,v5,v9\nb,c,a\n"


def test_labels_that_the_graph_lacks():
    with pytest.raises(dumato.InputError, match="--labels"):
        dumato.count_matches([(0, 1)], "0-1 0:x")
    labelled = dumato.load([(0, 1)], labels={0: "y", 1: "y"})
    assert dumato.count_matches(labelled, "0-1 0:x") == 0
    # A wildcard and a label are different vertices of the pattern, even where they match alike.
    assert dumato.count_matches(labelled, "0-1 0:y") == 2
