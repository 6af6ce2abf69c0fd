import csv
import json
import math

import networkx as nx
import numpy as np
import pytest

import dumato
from dumato.cli.main import main
from dumato.io.count_tables import write_counts
from dumato.mining.local import host_sums, patterns, searches
from dumato.mining.local.exact import column_totals
from dumato.mining.orbits import orbit_sums
from dumato.patterns.orbits.equations import EDGE, VERTEX
from dumato.runtime.session import Session
from tests import oracles, orbit_oracles
from tests.support import ROOT, SHARED, needs_shared

COUNTERS = {VERTEX: dumato.count_orbits, EDGE: dumato.count_edge_orbits}
KARATE = str(ROOT / "examples" / "karate.txt")


def is_right(graph, roots, k, **options):
    found = COUNTERS[roots](graph, k, **options).tolist()
    return found == orbit_oracles.orbits(graph, k, roots)


def spokes(leaves):
    return np.column_stack([np.zeros(leaves, int), np.arange(1, leaves + 1)])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("roots", "k"), [(1, 2), (1, 4), (1, 5), (1, 6), (2, 3), (2, 4), (2, 5)])
def test_each_row_matches_brute_force(roots, k, seed):
    graph = oracles.random_graph(12, 0.2 + seed / 8, seed)
    assert is_right(graph, roots, k, backend="cpu")


@pytest.mark.parametrize(("roots", "k", "vertices"), [(1, 5, 11), (2, 5, 11), (1, 6, 7)])
def test_on_every_backend(backend, roots, k, vertices):
    assert is_right(oracles.random_graph(vertices, 0.65, 3), roots, k, backend=backend, warps=3)


@pytest.mark.parametrize("roots", COUNTERS)
def test_narrow_windows_small_batches_and_hubs_without_local_graphs(backend, roots, monkeypatch):
    monkeypatch.setattr(searches, "table_window", lambda _: 4)
    for name, value in {
        "CPU_LOCAL_CAPACITY": 5,
        "GPU_LOCAL_CAPACITY": 5,
        "TRIANGLE_BATCH": 4,
        "EDGES_AT_ONCE": 15,
    }.items():
        monkeypatch.setattr(searches, name, value)
    assert is_right(oracles.random_graph(11, 0.6, 5), roots, 5, backend=backend, warps=2)


@pytest.mark.parametrize("roots", COUNTERS)
def test_lists_longer_than_a_warp_and_a_word(backend, roots):
    """Three hubs share 66 neighbours. The oblivious method, with no equations, has the sums."""
    graph = oracles.random_graph(66, 0.03, 1)
    graph.add_edges_from([(66, 67), *((hub, v) for hub in (66, 67, 68) for v in range(66))])
    motifs = dumato.count_motifs(graph, 5, method="oblivious", backend="cpu")
    sums = COUNTERS[roots](graph, 5, backend=backend, warps=2).sum(axis=0).tolist()
    found = dict.fromkeys(motifs, 0)
    for orbit, count in zip(orbit_oracles.orbits_of(roots, 5), sums, strict=True):
        found[orbit.motif] = found.get(orbit.motif, 0) + count
    for motif, count in motifs.items():
        assert found[motif] == count * (5 if roots == VERTEX else len(motif.edges))


@pytest.mark.parametrize("least", [0, math.inf])
def test_host_sums_in_native_code_and_in_numpy(least, monkeypatch):
    monkeypatch.setattr(host_sums, "NATIVE_FROM_EDGES", least)
    monkeypatch.setattr(host_sums, "CHUNK", 5)
    graph = oracles.random_graph(12, 0.4, 7)
    graph.add_node(12)
    assert is_right(graph, VERTEX, 6, backend="cpu") and is_right(graph, EDGE, 5, backend="cpu")


def test_a_thousand_warps():
    graph = oracles.skewed_graph(30, 3, 1)
    assert is_right(graph, VERTEX, 4, backend="emulate", warps=1024)


@pytest.mark.parametrize("graph", [nx.empty_graph(0), nx.empty_graph(3), nx.path_graph(2)])
def test_graphs_with_next_to_nothing(graph):
    assert dumato.count_orbits(graph, 6).shape == (len(graph), 480)
    assert dumato.count_edge_orbits(graph, 5).shape == (len(graph.edges), 68)
    assert is_right(graph, VERTEX, 6) and is_right(graph, EDGE, 5)


def test_a_hubs_counts_pass_64_bits():
    leaves = 150_000
    counts = dumato.count_orbits(spokes(leaves), 5)
    assert counts[0, 23] == math.comb(leaves, 4) > 2**64
    assert counts[1, 22] == math.comb(leaves - 1, 3)
    assert np.flatnonzero(counts[0]).tolist() == [0, 2, 7, 23]


def test_a_hubs_weights_pass_64_bits():
    """Each leaf's count has the fourth power of the hub's degree as a factor."""
    leaves = 70_000
    with Session(dumato.load(spokes(leaves)), None, {}) as session:
        counts = patterns.embeddings_per_vertex(session, dumato.Pattern("star6"), False)
    assert counts[:2].tolist() == [math.perm(leaves, 5), 5 * math.perm(leaves - 1, 4)]


@pytest.mark.parametrize(
    ("function", "k"), [(dumato.count_orbits, 1), (dumato.count_orbits, 7), (COUNTERS[EDGE], 6)]
)
def test_a_size_without_equations_is_refused(function, k):
    with pytest.raises(dumato.InputError, match="whole number from"):
        function([(0, 1)], k)


@pytest.mark.parametrize("induced", [False, True])
@pytest.mark.parametrize("spelled", ["house", "cycle6", "star5", "0-1 1-2 2-3 3-4 0~2 1~4"])
def test_single_patterns(spelled, induced):
    graph, pattern = oracles.random_graph(9, 0.45, 4), dumato.Pattern(spelled)
    apart = nx.complement(nx.Graph(pattern.edges)).edges if induced else pattern.anti_edges
    expected = orbit_oracles.embeddings(graph, pattern.edges, apart)
    with Session(dumato.load(graph), None, {}) as session:
        assert patterns.takes(session, pattern, VERTEX)
        assert patterns.embeddings_cost(session, pattern, induced) > 0
        assert patterns.embeddings_per_vertex(session, pattern, induced).tolist() == expected
        assert patterns.count_embeddings(session, pattern, induced) * pattern.size == sum(expected)


@needs_shared
@pytest.mark.parametrize(
    ("name", "key", "k"),
    [
        *((name, "vertex_orbits", 4) for name in ("ca-AstroPh.mtx", "email-Enron.txt.gz")),
        *(
            (name, key, 5)
            for name in ("citeseer.edgelist", "../queries/yeast.graph")
            for key in ("vertex_orbits", "edge_orbits")
        ),
    ],
)
def test_the_sums_and_squares_of_orca(name, key, k):
    answers = json.loads((SHARED / "graphs" / "expected-more.json").read_text())[name][key][str(k)]
    counts = COUNTERS[VERTEX if key == "vertex_orbits" else EDGE](SHARED / "graphs" / name, k)
    assert column_totals(counts) == answers["sums"]
    assert (counts.astype(object) ** 2).sum(axis=0).tolist() == answers["sums_of_squares"]


def test_the_numbers_are_orcas():
    """Przulj's paw: the tail's end, the two far corners, and the corner with the tail."""
    paw = [(0, 1), (1, 2), (0, 2), (2, 3)]
    assert dumato.count_orbits(paw, 4)[:, 4:].argmax(axis=1).tolist() == [6, 6, 7, 5]
    assert dumato.count_edge_orbits(paw, 4)[:, 2:].argmax(axis=1).tolist() == [5, 6, 6, 4]


@pytest.mark.parametrize("k", [2, 4, 6])
def test_the_sums_without_the_table(k):
    graph = oracles.random_graph(10, 0.5, 2)
    assert orbit_sums(graph, k) == np.sum(orbit_oracles.orbits(graph, k, VERTEX), axis=0).tolist()


def rows_in(path):
    with open(path, newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("name", [str, 'v,"{}"'.format])
def test_the_csv_files(name, tmp_path, capsys, each_twin):
    graph = oracles.random_graph(9, 0.5, 1)
    source, vertices, edges = (tmp_path / file for file in ("g.csv", "v.csv", "e.csv"))
    with open(source, "w", newline="") as file:
        csv.writer(file).writerows([("source", "target"), *(map(name, e) for e in graph.edges)])
    line = ["orbits", "--k", 4, source, "--per-vertex", vertices, "--per-edge", edges, "--json"]
    assert main(list(map(str, line))) == 0
    expected = orbit_oracles.orbits(graph, 4, VERTEX)
    header, *rows = rows_in(vertices)
    assert header == ["vertex", *(f"o{orbit}" for orbit in range(15))]
    assert sorted(rows) == [[name(v), *map(str, row)] for v, row in enumerate(expected)]
    header, *rows = rows_in(edges)
    assert header == ["u", "v", *(f"o{orbit}" for orbit in range(12))]
    by_edge = zip(sorted(graph.edges), orbit_oracles.orbits(graph, 4, EDGE), strict=True)
    assert sorted(sorted(row[:2]) + row[2:] for row in rows) == [
        [*map(name, edge), *map(str, row)] for edge, row in by_edge
    ]
    orbits = json.loads(capsys.readouterr().out)["orbits"]
    assert orbits[0] == {"orbit": 0, "edges": "0-1", "vertex": 0, "count": 2 * len(graph.edges)}
    assert [orbit["count"] for orbit in orbits] == np.sum(expected, axis=0).tolist()


def test_wide_counts_are_written_whole(tmp_path, notes):
    graph, counts = dumato.load([(5, 7)]), np.array([[2**70, 1], [0, 3]], object)
    for file in ("c.csv", "c.npy"):
        write_counts(tmp_path / file, graph, "vab", np.array([[0], [1]], np.int32), counts)
    assert (tmp_path / "c.csv").read_text() == f"v,a,b\n5,{2**70},1\n7,0,3\n"
    assert np.load(tmp_path / "c.npy", allow_pickle=True).tolist() == counts.tolist()
    assert "allow_pickle" in notes()


def test_an_array_and_a_plot(tmp_path):
    pytest.importorskip("matplotlib")
    array, plot = tmp_path / "v.npy", tmp_path / "matrix.png"
    assert main(["orbits", "-k", "4", KARATE, "--per-vertex", str(array), "--plot", str(plot)]) == 0
    assert np.load(array).tolist() == orbit_oracles.orbits(nx.karate_club_graph(), 4, VERTEX)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_edges_of_six_vertices_are_refused_before_any_work(tmp_path, capsys):
    assert main(["orbits", "--k", "6", "no-such-graph", "--per-edge", str(tmp_path / "e")]) == 2
    assert "from 3 to 5" in capsys.readouterr().err


def test_the_correlations_are_spearmans():
    counts = dumato.count_orbits(KARATE, 4)
    ranks = (counts[:, None] > counts).sum(axis=1) + (counts[:, None] == counts).sum(axis=1) / 2
    assert np.allclose(dumato.orbit_correlations(counts), np.corrcoef(ranks.T))
    assert np.isnan(dumato.orbit_correlations(np.array([[1, 2], [1, 3]]))[0]).all()
