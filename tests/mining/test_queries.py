"""Matching among filtered candidates: large, labelled and directed patterns."""

import collections
import itertools
import json
import math
import random

import networkx as nx
import pytest

import dumato
from dumato.mining.queries import searches, target
from dumato.patterns.pattern import read_patterns
from tests import oracles
from tests.cases import read_rows
from tests.mining import query_oracle
from tests.mining.query_oracle import drawn_from, with_kinds
from tests.runtime.test_resume import drive  # noqa: F401
from tests.support import SHARED, needs_shared


def check(asked, graph, backend):
    """Every mode against igraph. Returns the number of embeddings."""
    expected, symmetries = asked.embeddings(graph), len(asked.automorphisms())
    query = (query_oracle.loaded(graph), asked.text)
    run = {"induced": asked.induced, "backend": backend, "threads": 1}
    options = run | {"method": "filter"}
    matches = len(expected) // symmetries
    assert dumato.count_matches(*query, **options) == matches, asked.text
    rows = oracles.rows_of(dumato.iter_matches(*query, **options))
    assert asked.matches(rows) == sorted(set(asked.matches(expected))), asked.text
    # The orbits' kernels would count a small plain pattern, and have tests of their own.
    if (backend == "cpu" or len(asked.labels) < 5) and (any(asked.labels) or graph.is_directed()):
        held = collections.Counter(itertools.chain.from_iterable(expected))
        found = dumato.count_matches_per_vertex(*query, **run)
        assert found == {x: held[x] // symmetries for x in graph}, asked.text
    if backend == "cpu":
        assert dumato.count_matches(*query, embeddings=True, **options) == len(expected)
        rows = oracles.rows_of(dumato.iter_matches(*query, embeddings=True, **options))
        assert sorted(rows) == expected, asked.text
    for limit in (1, matches // 2, matches, matches + 1) if backend == "cpu" else [matches // 2]:
        assert dumato.count_matches(*query, limit=limit, **options) == min(limit, matches)
    return len(expected)


def large_case(size, seed):
    graph = nx.connected_watts_strogatz_graph(size + 25, 4, 0.4, seed=seed)
    rng = random.Random(seed)
    nx.set_node_attributes(graph, {x: rng.choice("aaabbc") for x in graph}, "label")
    return drawn_from(graph, size, seed, dropped=0.5, induced=seed % 5 == 4), graph


@pytest.mark.parametrize("size", [8, 16, 33, 40, 64])
def test_random_labelled_queries(size, backend):
    seeds = range(5 if backend == "cpu" and size < 64 else 1)
    assert all(check(*large_case(size, seed), backend) for seed in seeds)


@pytest.mark.parametrize("size", [2, 3, 4, 5, 7])
@pytest.mark.parametrize(
    ("directed", "labelled"), [(False, False), (True, False), (False, True), (True, True)]
)
def test_small_queries_with_arcs_and_edge_labels(size, directed, labelled, backend):
    """The graph is not always the one that the query was drawn from, so some have no match."""
    found = 0
    for seed in range(4 if backend == "cpu" else 1):
        rng, names = random.Random(seed), "ab" * (seed % 2)
        graph, other = (
            with_kinds(oracles.random_graph(11, 0.4, seed + i, names), rng, directed, labelled)
            for i in (0, 50)
        )
        asked = drawn_from(other if seed % 4 == 3 else graph, size, seed, induced=seed % 3 == 2)
        found += check(asked, graph, backend)
    assert found


@pytest.mark.parametrize("size", [12, 40])
def test_random_stops_and_donations(size, backend, drive, tmp_path):  # noqa: F811
    rng, stops, donations = random.Random(size), 0, 0

    def finish(function, *arguments, **keywords):
        nonlocal stops, donations
        path = tmp_path / f"checkpoint {rng.random()}"
        while True:
            drive(rng.choice([1, 1, 500, 10000]), rng.choice([200, 10000]))
            options = {"warps": rng.choice([1, 3, 8]), "timeout": rng.choice([2, 20]), "report": {}}
            options["balance"] = rng.choice(["weighted", "round-robin"])
            try:
                return function(*arguments, **keywords, **options, checkpoint=path, backend=backend)
            except dumato.TimeLimitError:
                stops += 1
            finally:
                donations += options["report"]["stats"]["donations"]

    for seed in range(1, 3 if backend == "cpu" else 2):
        asked, graph = large_case(size, seed)
        expected, query = asked.embeddings(graph), (query_oracle.loaded(graph), asked.text)
        for limit in (None, len(expected) // 2, len(expected) + 1):
            found = finish(dumato.count_matches, *query, embeddings=True, limit=limit)
            assert found == min(len(expected), math.inf if limit is None else limit)
        finish(dumato.write_matches, *query, tmp_path / "rows.csv", embeddings=True)
        assert sorted(read_rows(tmp_path / "rows.csv")) == expected
    assert stops > 0
    assert donations > 0


def test_a_warp_with_little_room(backend, monkeypatch):
    """Anti-edges wait, leaves are matched one by one, runs are searched for, the memo fills, and
    a search with a limit gives up its roots."""
    for name, value in [
        ("SHORT_LIST", 1),
        ("PATIENCE", 1),
        ("STATE_BITS", 1),
        ("GPU_MEMO_SLOTS", 4),
        ("CPU_MEMO_SLOTS", 4),
        ("_MEMO_WORDS_A_SLOT", 1),
    ]:
        monkeypatch.setattr(searches, name, value)
    monkeypatch.setattr(target, "_RUNS_ANYWAY", 0)
    monkeypatch.setattr(target, "_RUNS_AN_ENTRY", 0)
    for seed in range(20 if backend == "cpu" else 3):
        graph = oracles.random_graph(13, 0.35, seed, "ab")
        assert check(drawn_from(graph, 7, seed, dropped=0.9, induced=seed % 3 == 2), graph, backend)


def test_the_memo_grows(backend):
    """Paths of a cycle's square, by dynamic programming over distinct labels."""
    layers, width = 8, 100
    graph = nx.Graph(
        ((i, x), (i + 1, (x + step) % width))
        for i in range(layers - 1)
        for x in range(width)
        for step in (0, 1, 3)
    )
    loaded = dumato.load(graph, labels={vertex: vertex[0] for vertex in graph})
    path = " ".join(f"{i}-{i + 1} {i}:{i} {i + 1}:{i + 1}" for i in range(layers - 1))
    assert dumato.count_matches(loaded, path, backend=backend, warps=1) == width * 3 ** (layers - 1)


def _hubs(shared, own):
    """Adjacent hubs of different labels. Each has `own` leaves, and they share some more."""
    graph = nx.complete_graph(len(own))
    for hub, count in enumerate(own):
        graph.add_edges_from((hub, f"{hub} {i}") for i in range(count))
        graph.add_edges_from((hub, f"shared {i}") for i in range(shared))
    return dumato.load(graph, labels={x: x if isinstance(x, int) else "leaf" for x in graph})


def _leaves_at_hubs(counts):
    hubs = [hub for hub, count in enumerate(counts) for _ in range(count)]
    items = [f"{u}-{v} {u}:{u} {v}:{v}" for u, v in itertools.combinations(range(len(counts)), 2)]
    return " ".join(items + [f"{hub}-{v} {v}:leaf" for v, hub in enumerate(hubs, len(counts))])


@pytest.mark.parametrize(
    ("shared", "own", "counts"),
    [(40, (200, 3), (25, 7)), (5, (0, 1, 2), (2, 3, 3)), (5, (0, 1, 1), (2, 3, 3))],
)
def test_leaves_that_want_the_same_vertices(shared, own, counts, backend):
    expected = 0
    for taken in itertools.product(*(range(count + 1) for count in counts)):
        ways, left = 1, shared
        for from_shared, count, private in zip(taken, counts, own, strict=True):
            ways *= math.comb(max(left, 0), from_shared) * math.comb(private, count - from_shared)
            left -= from_shared
        expected += ways
    query = (_hubs(shared, own), _leaves_at_hubs(counts))
    assert dumato.count_matches(*query, backend=backend, timeout=60) == expected
    assert dumato.count_matches(*query, limit=7, backend=backend) == min(7, expected)


def test_wide_parts_multiply(backend):
    """Three stars of different labels on a path, each with over 64 bits of embeddings."""
    graph, labels = nx.path_graph(4), {hub: f"hub{hub}" for hub in range(4)}
    for hub, i in itertools.product(range(3), range(150)):
        graph.add_edge(hub, (hub, i))
        labels[hub, i] = hub
    items = ["0-1 1-2 0:hub0 1:hub1 2:hub2"]
    items += [f"{v % 3}-{v} {v}:{v % 3}" for v in range(3, 63)]
    query = (dumato.load(graph, labels=labels), " ".join(items))
    assert dumato.count_matches(*query, embeddings=True, backend=backend) == math.perm(150, 20) ** 3
    assert dumato.count_matches(*query, backend=backend) == math.comb(150, 20) ** 3
    assert dumato.count_matches(*query, limit=10**40, backend=backend) == 10**40


def test_the_filter_reads_a_long_list_to_its_far_end(backend):
    """Of 0's neighbours only the one of lowest degree leads on to the label c."""
    graph = nx.complete_bipartite_graph(3, 200)
    graph.add_edges_from([(0, "way"), ("way", "end")])
    labels = {x: "a" if x in (0, 1, 2) else "c" if x == "end" else "b" for x in graph}
    query = (dumato.load(graph, labels=labels), "0-1 1-2 0:a 1:b 2:c")
    assert dumato.count_matches(*query, backend=backend) == 1
    rows = [line.split() for line in dumato.explain_match(*query, backend=backend).splitlines()]
    assert rows[2:5] == [
        ["0", "a", "3", "3", "1"],
        ["1", "b", "201", "201", "1"],
        ["2", "c", "1", "1", "1"],
    ]


@pytest.mark.parametrize("lists", [False, True])
def test_a_dead_end_jumps_over_what_did_not_cause_it(lists, backend):
    """No filter sees that a ring of six has no triangle. 5^20 other paths come first."""
    graph, labels = nx.Graph(), {"root": "root"}
    for ring, i in itertools.product(range(40), range(6)):
        graph.add_edges_from([((ring, i), (ring, (i + 1) % 6)), ("root", (ring, i))])
        labels[ring, i] = f"ring{i % 3}"
    before = ["root"]
    for layer in range(20):
        own = [f"{layer} {i}" for i in range(5)]
        graph.add_edges_from(itertools.product(before, own))
        labels |= dict.fromkeys(before := own, layer)
    items = ["0:root 0-31 0-32 0-33 31-32 32-33 31-33 31:ring0 32:ring1 33:ring2"]
    items += [f"{layer}-{layer + 1} {layer + 1}:{layer}" for layer in range(20)]
    query = (dumato.load(graph, labels=labels), " ".join(items))
    options = {"backend": backend, "timeout": 100, "warps": 1}
    assert not (
        list(dumato.iter_matches(*query, **options))
        if lists
        else dumato.has_match(*query, **options)
    )


@pytest.mark.parametrize("kinds", [300, 33_000])
def test_kinds_wider_than_a_byte(kinds):
    graph = dumato.load([(v, v + 1, f"k{v}") for v in range(kinds)], directed=True, edge_labels=3)
    last = kinds - 1
    rows = oracles.rows_of(dumato.iter_matches(graph, f"0>1[k{last - 1}] 1-2[k{last}]"))
    assert rows == [(last - 1, last, last + 1)]


def test_large_unlabelled_patterns():
    options = {"backend": "cpu"}
    assert dumato.count_matches(nx.cycle_graph(70), "path64", **options) == 70
    assert dumato.count_matches(nx.wheel_graph(40), "wheel40", embeddings=True, **options) == 78
    assert dumato.count_matches(nx.star_graph(70), "star64", **options) == math.comb(70, 63)
    assert sum(map(len, dumato.iter_matches(nx.star_graph(41), "star41", **options))) == 41
    assert dumato.count_matches(nx.complete_graph(41), "clique40", **options) == 41


def test_per_vertex_counts_pass_a_word(backend):
    star = nx.star_graph(300)
    expected = dict.fromkeys(star, math.comb(299, 19)) | {0: math.comb(300, 20)}
    assert dumato.count_matches_per_vertex(star, "star21", backend=backend) == expected


@pytest.mark.parametrize(("size", "induced"), [(4, False), (4, True), (7, False)])
def test_per_vertex_counts_of_plain_patterns(size, induced):
    graph = oracles.random_graph(10, 0.5, size, "")
    asked = drawn_from(graph, size, 1, induced=induced)
    held = collections.Counter(itertools.chain.from_iterable(asked.embeddings(graph)))
    found = dumato.count_matches_per_vertex(graph, asked.text, induced=induced)
    assert found == {x: held[x] // len(asked.automorphisms()) for x in graph}


def test_per_vertex_counts_of_vertices_and_cliques():
    graph = dumato.load([(0, 1), (1, 2), (0, 2), (2, 3)], labels=dict(enumerate("abab")))

    def counts(pattern, **options):
        return list(dumato.count_matches_per_vertex(graph, pattern, **options).values())

    assert counts("0:b") == [0, 1, 0, 1]
    assert counts("0") == [1, 1, 1, 1]
    assert counts("triangle", embeddings=True) == [6, 6, 6, 0]
    assert counts("0-1 1-2 0-2 0:a 1:a", embeddings=True) == [2, 2, 2, 0]
    assert counts("0-1 0:c") == [0, 0, 0, 0]


def test_leaves_of_different_labels_multiply():
    star = nx.star_graph(9 * 200)
    graph = dumato.load(star, labels={x: x % 9 for x in star})
    pattern = " ".join(f"9-{leaf} {leaf}:{leaf}" for leaf in range(9))
    assert dumato.count_matches(graph, pattern, timeout=60) == 200**9


def test_labelled_leaves_beside_plain_ones():
    star = nx.star_graph(6 * 500)
    graph = dumato.load(star, labels={x: x % 6 for x in star})
    items = [f"6-{leaf} {leaf}:{leaf}" for leaf in range(6)] + [f"6-{v}" for v in range(7, 15)]
    assert dumato.count_matches(graph, " ".join(items), timeout=60) == 500**6 * math.comb(2994, 8)


@pytest.mark.parametrize("name", ["square", "cycle5", "biclique23", "bowtie", "house", "wheel6"])
def test_symmetric_patterns(name, backend):
    shape = dumato.Pattern(name)
    items = {edge: [("-", None)] for edge in shape.edges}
    asked = query_oracle.Asked([None] * shape.size, items, set(), False)
    assert check(asked, oracles.random_graph(9, 0.7, 1, ""), backend)


def test_an_anti_edge_adds_nothing_to_an_induced_pattern():
    claw = (nx.star_graph(3), "0-1 0-2 0-3 1~2")
    for method in ("plan", "filter"):
        assert dumato.count_matches(*claw, method=method) == 3
        assert dumato.count_matches(*claw, induced=True, method=method) == 1
        assert sum(map(len, dumato.iter_matches(*claw, induced=True, method=method))) == 1


def test_embeddings_of_planned_patterns():
    graph = nx.complete_graph(6)
    assert dumato.count_matches(graph, "house", embeddings=True) == math.perm(6, 5)
    assert dumato.count_matches(graph, "triangle", embeddings=True, limit=7) == 7
    rows = oracles.rows_of(dumato.iter_matches(graph, "triangle", embeddings=True))
    assert sorted(rows) == list(itertools.permutations(range(6), 3))


def test_directions_count_only_where_the_pattern_has_them():
    graph = dumato.load([(0, 1), (1, 2), (0, 2), (2, 0)], directed=True)
    counts = {"triangle": 1, "030T": 1, "030c": 1, "0>1 1>0": 1, "0>1": 4, "0>1 0-1": 4}
    assert {text: dumato.count_matches(graph, text) for text in counts} == counts
    induced = {"030T": 0, "120C": 1, "0>1": 2, "0>1 0-1": 4}
    assert {text: dumato.count_matches(graph, text, induced=True) for text in induced} == induced
    assert dumato.count_matches(graph, nx.DiGraph([(0, 1), (1, 0)])) == 1


@pytest.mark.parametrize(
    ("pattern", "options", "message"),
    [
        ("0>1", {}, "--directed"),
        ("0-1[x]", {}, "--edge-labels"),
        ("path17", {"method": "plan"}, "at most 16 vertices"),
        ("edge", {"method": "fast"}, "auto, plan, filter"),
    ],
)
def test_what_cannot_be_asked(pattern, options, message):
    with pytest.raises(dumato.InputError, match=message):
        dumato.count_matches(nx.path_graph(20), pattern, **options)


def test_an_edge_label_that_the_graph_lacks(notes):
    assert dumato.count_matches(dumato.load([(0, 1, "x")], edge_labels=3), "0-1[y]") == 0
    assert "no edge of the graph has the label 'y'" in notes()


@needs_shared
def test_published_counts():
    folder = SHARED / "queries"
    graph, patterns = dumato.load(folder / "yeast.graph"), read_patterns(folder / "yeast")
    published = json.loads((folder / "embeddings.json").read_text())
    for name, count in published.items():
        limit = None if count < 10**6 else 10**6
        found = dumato.count_matches(graph, patterns[name], embeddings=True, limit=limit)
        assert found == min(count, 10**6), name


@needs_shared
def test_the_worms_patterns():
    expected = json.loads((SHARED / "graphs" / "expected-more.json").read_text())
    counts = expected["directed/celegans.csv"]["match_with_edge_labels_from_Type"]
    graph = dumato.load(SHARED / "graphs/directed/celegans.csv", directed=True, edge_labels="Type")
    assert {text: dumato.count_matches(graph, text) for text in counts} == counts
