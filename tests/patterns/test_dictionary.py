import functools
import hashlib
import itertools
import math
import random
import runpy
import sys
import zlib

import igraph
import networkx as nx
import pytest

from dumato.errors import InputError
from dumato.patterns import dictionary
from dumato.patterns.dictionary import induced_counts, load_dictionary
from dumato.patterns.levels import level_file_name
from dumato.patterns.pattern import Pattern
from tests.support import ROOT

# On one worker, so that it is built once.
pytestmark = pytest.mark.xdist_group("the dictionary for k = 9")

SHIPPED = ROOT / "dictionaries"


def traverse(tables, graph):
    """The class and the positions of a graph whose vertices 0, 1, ... are a connected traversal."""
    cls, positions = 0, [0]
    for j in range(1, len(graph)):
        mask = sum(1 << positions[i] for i in graph[j] if i < j)
        entry = int(tables.level_starts[j]) + (cls << j) + mask
        cls = int(tables.classes[entry])
        if j == 8:
            return cls, None
        positions = [int(tables.permutations[entry]) >> 4 * p & 15 for p in [*positions, j]]
    return cls, positions


def random_traversal(rng, size):
    graph = nx.gnp_random_graph(size, rng.random() ** 1.5, seed=rng)
    graph.add_edges_from((rng.randrange(v), v) for v in range(1, size))
    return graph


def igraph_form(edges):
    graph = igraph.Graph(list(edges))
    return frozenset(graph.permute_vertices(graph.canonical_permutation()).get_edgelist())


def renumbered(edges, positions):
    return tuple(sorted(tuple(sorted((positions[u], positions[v]))) for u, v in edges))


def motifs(k):
    tables = load_dictionary(k)
    return [tables.motif(index) for index in range(tables.count)]


def test_shipped_files_are_what_the_builder_makes(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["build_dictionaries.py", str(tmp_path)])
    runpy.run_path(str(ROOT / "tools" / "build_dictionaries.py"), run_name="__main__")
    built, shipped = (
        {path.name: zlib.decompress(path.read_bytes()) for path in folder.glob("*.zlib")}
        for folder in (tmp_path, SHIPPED)
    )
    assert len(built) == 7
    assert built == shipped
    assert sum(path.stat().st_size for path in SHIPPED.iterdir()) <= 3_000_000


@pytest.mark.parametrize(
    ("k", "count"), list(enumerate([1, 2, 6, 21, 112, 853, 11117, 261080], start=2))
)
def test_traversals_reach_the_motif_that_igraph_finds(k, count):
    tables = load_dictionary(k)
    assert tables.count == count == tables.classes[tables.level_starts[k - 1] :].max() + 1
    rng = random.Random(k)
    for _ in range(min(5 * count, 300)):
        graph = random_traversal(rng, k)
        cls, positions = traverse(tables, graph)
        motif = tables.motif(cls)
        assert igraph_form(motif.edges) == igraph_form(graph.edges)
        assert k == 9 or renumbered(graph.edges, positions) == motif.edges
        assert motif == Pattern(graph)
        assert tables.index_of(graph) == cls


@pytest.mark.parametrize("k", range(2, 7))
def test_motif_order_is_the_documented_one(k):
    graphs = [g for g in nx.graph_atlas_g()[:209] if len(g) == k and nx.is_connected(g)]
    numberings = list(itertools.permutations(range(k)))
    least = [min(map(functools.partial(renumbered, list(g.edges)), numberings)) for g in graphs]
    assert [motif.edges for motif in motifs(k)] == sorted(least, key=lambda e: (len(e), e))


@pytest.mark.parametrize(
    ("k", "digest"), [(7, "98124d359d32"), (8, "c7ba3fba7679"), (9, "393f60b2e9c5")]
)
def test_motif_order_never_changes(k, digest):
    tables = load_dictionary(k)
    sample = [tables.motif(i).edges for i in range(0, tables.count, 1 + tables.count // 2000)]
    assert sample == sorted(sample, key=lambda edges: (len(edges), edges))
    assert hashlib.sha256(repr(sample).encode()).hexdigest()[:12] == digest


def test_motif_names_read_back():
    assert [m.name for m in motifs(4)] == ["star4", "path4", "paw", "cycle4", "diamond", "clique4"]
    named = [motif for k in range(2, 8) for motif in motifs(k) if motif.name]
    assert len(named) == 1 + 2 + 6 + 20 + 6 + 6
    assert all(igraph_form(Pattern(m.name).edges) == igraph_form(m.edges) for m in named)


@pytest.mark.parametrize("k", range(2, 7))
def test_induced_counts_agree_with_igraph(k):
    graph = igraph.Graph(list(nx.gnp_random_graph(9, 0.6, seed=k).edges))
    shapes = [igraph.Graph(list(motif.edges)) for motif in motifs(k)]
    scale = 2**130 + 1
    non_induced, induced = (
        [
            len(graph.get_subisomorphisms_lad(shape, induced=is_induced))
            // shape.count_automorphisms()
            * scale
            for shape in shapes
        ]
        for is_induced in (False, True)
    )
    assert induced_counts(k, non_induced) == induced


def test_a_complete_graph_induces_only_cliques():
    placements = math.perm(1000, 8)
    non_induced = [placements // igraph.Graph(m.edges).count_automorphisms() for m in motifs(8)]
    assert induced_counts(8, non_induced) == [0] * 11116 + [math.comb(1000, 8)]


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: b"",
        lambda whole: whole[:-9],
        lambda whole: whole[:99] + bytes([whole[99] ^ 1]) + whole[100:],
        lambda whole: zlib.compress(b"another file"),
    ],
    ids=["empty", "cut", "flipped", "other"],
)
def test_a_damaged_cached_file_is_rebuilt(tmp_path, monkeypatch, damage):
    expected = load_dictionary(5).classes.tolist()
    monkeypatch.setenv("DUMATO_CACHE", str(tmp_path))
    monkeypatch.setattr(dictionary, "shipped", lambda folder: tmp_path / "nothing")
    monkeypatch.setattr(dictionary, "_join_levels", dictionary._join_levels.__wrapped__)
    load_dictionary(5)
    cached = tmp_path / level_file_name(5)
    whole = cached.read_bytes()
    cached.write_bytes(damage(whole))
    assert load_dictionary(5).classes.tolist() == expected
    assert cached.read_bytes() == whole


def test_bad_arguments():
    for k in (1, 10, -3, 4.0, "4"):
        with pytest.raises(InputError, match="from 2 to 9"):
            load_dictionary(k)
    for spec in ("diamond", "0-1 1-2 0~2", "0-1 1-2 0:x"):
        with pytest.raises(InputError, match="not a 3-motif"):
            load_dictionary(3).index_of(spec)
    with pytest.raises(InputError, match="6 4-motifs"):
        induced_counts(4, [1, 2])
