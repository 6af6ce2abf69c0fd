import itertools
import json
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dumato
from dumato import Pattern
from dumato.cli.main import main
from tests import directed_oracles as oracles
from tests.support import SHARED, needs_shared


def counted(graph, k, **options):
    return oracles.by_form(dumato.count_motifs(oracles.loaded(graph), k, **options))


@pytest.mark.parametrize("k", [2, 3, 4, 5])
@settings(max_examples=10)
@given(st.integers(1, 10), st.floats(0.1, 1), st.floats(0, 1), st.integers(0, 99))
def test_small_graphs_agree_with_the_oracle(backend, k, vertices, density, mutual, seed):
    graph = oracles.random_digraph(vertices, density, seed, mutual)
    assert counted(graph, k, backend=backend) == oracles.motifs(graph, k)


@pytest.mark.parametrize("k", [3, 4])
def test_rows_longer_than_a_warp_and_a_block(backend, k):
    graph = oracles.random_digraph(85, 0.03, k, hubs=3)
    assert counted(graph, k, backend=backend) == oracles.motifs(graph, k)


def test_triads_agree_with_networkx():
    graph = oracles.random_digraph(40, 0.2, 1)
    counts = dumato.count_motifs(oracles.loaded(graph), 3)
    assert {m.name: n for m, n in counts.items()}.items() <= nx.triadic_census(graph).items()


def blown_up(sizes, part_arcs, k):
    """A graph in which each part's vertices are alike, and its motifs by formula."""
    ends = np.cumsum(sizes)
    parts = [range(end - size, end) for size, end in zip(sizes, ends, strict=True)]
    arcs = np.array([arc for a, b in part_arcs for arc in itertools.product(parts[a], parts[b])])
    expected = Counter()
    for taken in itertools.combinations_with_replacement(range(len(sizes)), k):
        pairs = itertools.permutations(range(k), 2)
        inside = tuple((u, v) for u, v in pairs if (taken[u], taken[v]) in part_arcs)
        if len(graph := nx.Graph(inside)) == k and nx.is_connected(graph):
            ways = (math.comb(size, taken.count(part)) for part, size in enumerate(sizes))
            expected[oracles.form(k, inside)] += math.prod(ways)
    return dumato.load(arcs, directed=True), dict(+expected)


@pytest.mark.parametrize("k", [3, 4, 5])
def test_rows_longer_than_a_slice(backend, k):
    """Two hubs with leaves of their own, joined directly and through a third vertex."""
    arcs = {(0, 1), (0, 2), (2, 1), (1, 2), (0, 3), (4, 1), (5, 2)}
    graph, expected = blown_up([1, 1, 1, 1100, 1050, 2], arcs, k)
    assert oracles.by_form(dumato.count_motifs(graph, k, backend=backend)) == expected


def test_a_hub_is_counted_past_64_bits_in_linear_work():
    graph, expected = blown_up([1, 170_000, 30_000], {(0, 1), (2, 0)}, 5)
    assert max(expected.values()) > 2**64
    assert oracles.by_form(dumato.count_motifs(graph, 5)) == expected


@needs_shared
@pytest.mark.parametrize("name", ["yeast-regulation.txt", "email-Eu-core.txt", "wiki-Vote.txt.gz"])
def test_the_published_counts(name):
    known = json.loads((SHARED / "graphs" / "expected-more.json").read_text())[f"directed/{name}"]
    graph = dumato.load(SHARED / "graphs" / "directed" / name, directed=True)
    for k, motifs in known["directed_motifs"].items():
        found = {motif: n for motif, n in dumato.count_motifs(graph, int(k)).items() if n}
        assert found == {Pattern(motif["edges"]): motif["count"] for motif in motifs}


def test_what_cannot_be_counted_is_refused():
    graph = dumato.load([(0, 1)], directed=True)
    with pytest.raises(dumato.InputError, match="2 to 5 vertices"):
        dumato.count_motifs(graph, 6)
    with pytest.raises(dumato.InputError, match="aware"):
        dumato.count_motifs(graph, 3, method="aware")


def test_what_a_task_ignores_is_noted(notes):
    graph = dumato.load([(0, 1, "a"), (1, 2, "b"), (0, 2, "a")], directed=True, edge_labels=3)
    assert dumato.count_motifs(graph, 3)[Pattern("0>1 1>2 0>2")] == 1
    assert "ignores the graph's edge labels" in notes()
    assert dumato.core_numbers(graph) == {0: 2, 1: 2, 2: 2}
    assert "ignores the graph's directions and edge labels" in notes()


def test_the_command_names_the_triads(tmp_path, capsys):
    (path := tmp_path / "arcs.txt").write_text("0 1\n1 2\n0 2\n")
    assert main(["motifs", "--k", "3", "--directed", "--json", str(path)]) == 0
    motifs = json.loads(capsys.readouterr().out)["motifs"]
    loop = {"edges": "0>1 0>2 1>2", "count": 1, "share": 1, "name": "030T"}
    assert len(motifs) == 13 and [motif for motif in motifs if motif["count"]] == [loop]
