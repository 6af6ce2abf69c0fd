import csv
import json
import math
import tracemalloc
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dumato
from dumato.cli.commands import similarity as command
from dumato.cli.main import main
from dumato.mining.similarity import searches
from dumato.mining.similarity.communities import communities
from dumato.mining.similarity.measures import MEASURES
from dumato.mining.similarity.pairs import count_similar_pairs, similar_pairs
from tests import oracles
from tests.cases.similarity import components, ranking, read_scores
from tests.support import ROOT

CLUB_FILE = str(ROOT / "examples" / "karate.txt")
CLUB = nx.karate_club_graph()
graphs = st.builds(oracles.random_graph, st.integers(0, 16), st.floats(0, 1), st.integers(0, 99))


def assert_ranked(found, expected, measure):
    """The oracle rounds each logarithm, so those scores differ in their last bits."""
    if measure == "adamic-adar":
        scores = {(u, v): score for u, v, score in expected}
        assert [s for *_, s in found] == pytest.approx([s for *_, s in expected], rel=1e-14)
        assert all(s == pytest.approx(scores.get((u, v), expected[-1][2])) for u, v, s in found)
    else:
        assert found == expected


@pytest.mark.parametrize("measure", MEASURES)
@settings(max_examples=12)
@given(graph=graphs, among=st.sampled_from(searches.AMONG), top=st.integers(0, 40))
def test_they_agree_with_the_definitions(backend, measure, graph, among, top):
    expected, on = ranking(graph, measure, among), {"among": among, "backend": backend}
    assert_ranked(similar_pairs(graph, measure, **on), expected, measure)
    assert_ranked(similar_pairs(graph, measure, top=top, **on), expected[:top], measure)
    if top < len(expected):
        least = expected[top][2] * (1 - 1e-9 * (measure == "adamic-adar"))
        passing = [row for row in expected if row[2] >= least]
        assert_ranked(similar_pairs(graph, measure, min_score=least, **on), passing, measure)
        assert count_similar_pairs(graph, measure, min_score=least, **on) == len(passing)


@pytest.mark.parametrize(
    ("measure", "theirs"),
    [
        ("jaccard", nx.jaccard_coefficient),
        ("adamic-adar", nx.adamic_adar_index),
        ("resource-allocation", nx.resource_allocation_index),
        ("preferential-attachment", nx.preferential_attachment),
    ],
)
def test_predicted_links_agree_with_networkx(measure, theirs):
    graph = oracles.skewed_graph(120, 4, seed=1)
    found = {(u, v): score for u, v, score in similar_pairs(graph, measure, among="non-edges")}
    assert found == pytest.approx({(min(u, v), max(u, v)): s for u, v, s in theirs(graph)}, 1e-13)


@pytest.mark.parametrize("measure", ["adamic-adar", "resource-allocation", "overlap", "total"])
def test_every_bit_is_the_same_however_it_is_run(backend, measure, monkeypatch):
    """With lists longer than two warps, more partners than a batch, and several windows."""
    graph = oracles.skewed_graph(80, 3, seed=2)
    graph.add_edges_from((u, v) for u in (0, 1) for v in range(2, 75))
    graph.add_edges_from((0, v) for v in range(80, 280))
    for among, top in (("edges", None), ("non-edges", 300)):
        plain = similar_pairs(graph, measure, among=among, top=top, backend="cpu", threads=1)
        assert_ranked(plain, ranking(graph, measure, among)[:top], measure)
        with monkeypatch.context() as patch:
            patch.setattr(searches, "CPU_WINDOW", 7)
            patch.setattr(searches, "GPU_WINDOW", 100)
            on = {"among": among, "top": top, "backend": backend, "warps": 3}
            assert similar_pairs(graph, measure, **on) == plain


def test_thirds_make_a_whole():
    graph = nx.complete_bipartite_graph(3, 3)
    found = similar_pairs(graph, "resource-allocation", among="all", min_score=1)
    assert [score for *_, score in found] == [1.0] * 6


@pytest.mark.parametrize("measure", [name for name in MEASURES if name != "total"])
def test_the_best_of_five_billion_tied_pairs_take_little_work_and_memory(measure, monkeypatch):
    monkeypatch.setattr("dumato.runtime.stats.Stats.summary", lambda stats: vars(stats))
    leaves, report = 100_000, {}
    star = dumato.load(np.column_stack([np.zeros(leaves, int), np.arange(1, leaves + 1)]))
    tracemalloc.start()
    found = similar_pairs(star, measure, among="non-edges", top=3, threads=1, report=report)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert [row[:2] for row in found] == [(1, 2), (1, 3), (2, 3)]
    assert report["stats"]["steps"] < math.comb(leaves, 2) / 20 and peak < 64 << 20


def test_given_pairs_keep_their_order_and_their_sides(backend, tmp_path):
    pairs = [(33, 0), (1, 2), (0, 33), (11, 26), (32, 33)]
    expected = list(nx.jaccard_coefficient(CLUB, pairs))
    path = tmp_path / "pairs.csv"
    path.write_text("from,to,note\n" + "".join(f"{u},{v},x\n" for u, v in pairs))
    for source in (pairs, np.array(pairs), path):
        assert similar_pairs(CLUB, "jaccard", pairs=source, backend=backend) == expected
    assert similar_pairs(CLUB, "jaccard", pairs=pairs, min_score=0.01) == [
        r for r in expected if r[2]
    ]
    best = sorted([expected[0], expected[1], expected[4]], key=lambda row: -row[2])
    assert similar_pairs(CLUB, "jaccard", pairs=pairs, top=3) == best
    assert similar_pairs(CLUB, "jaccard", pairs=[]) == []


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"measure": "cosine"}, "unknown measure"),
        ({"among": "some"}, "non-edges"),
        ({"among": "all", "pairs": [(0, 1)]}, "not both"),
        ({"pairs": [(0, 1), (0, 99)]}, "pair 2: the graph has no vertex .?99"),
        ({"pairs": [(3, 3)]}, "itself"),
        ({"pairs": [(0, 1, 2)]}, "two vertices"),
        ({"pairs": [0, 1]}, "pair 1"),
        ({"pairs": 5}, "pairs must be"),
        ({"top": -1}, "top"),
        ({"min_score": math.nan}, "min_score"),
        ({"min_score": "1"}, "min_score"),
    ],
)
def test_bad_arguments(keywords, complaint):
    with pytest.raises(dumato.InputError, match=complaint):
        similar_pairs(CLUB, **{"measure": "common"} | keywords)


@pytest.mark.parametrize(("least", "count"), [(-math.inf, 78), (math.inf, 0), (10**400, 0)])
def test_extreme_scores(least, count):
    for measure in ("common", "jaccard"):
        assert len(similar_pairs(CLUB, measure, min_score=least)) == count


@given(graph=graphs, measure=st.sampled_from(["common", "jaccard"]), share=st.floats(0, 1))
def test_communities_agree_with_networkx(backend, graph, measure, share):
    least = share * (5 if measure == "common" else 0.6)
    assert communities(graph, measure, least, backend=backend) == components(graph, measure, least)


def test_long_chains_are_one_community_each():
    order = np.random.default_rng(1).permutation(3000).tolist()
    graph = nx.empty_graph(3000)
    nx.add_path(graph, order[:2000])
    nx.add_path(graph, order[2000:])
    assert communities(graph, "common", 0) == [set(order[:2000]), set(order[2000:])]


def answer(capsys, *line):
    assert main([*map(str, line), CLUB_FILE, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_similar_command(tmp_path, capsys):
    assert list(command.MEASURES) == list(MEASURES)
    club = nx.Graph()
    club.add_nodes_from(dumato.load(CLUB_FILE).ids.tolist())
    club.add_edges_from(nx.read_edgelist(CLUB_FILE, nodetype=int).edges)
    expected, path = ranking(club, "jaccard", "non-edges"), tmp_path / "rows.csv"
    line = ["similar", "--measure", "jaccard", "--among", "non-edges"]
    pairs = answer(capsys, *line, "--top", 20, "--list", path)["pairs"]
    assert [(pair["u"], pair["v"], pair["score"]) for pair in pairs] == expected[:20]
    assert read_scores(path) == sorted(expected[:20])
    assert answer(capsys, *line, "--list", path)["count"] == len(expected)
    assert read_scores(path) == sorted(expected)
    assert answer(capsys, *line)["count"] == len(expected)
    assert answer(capsys, *line[:3], "--pairs", path)["count"] == len(expected)
    assert main([*line[:3], CLUB_FILE, "--pairs", str(path), "--list", str(path)]) == 2
    path.write_text("1 2\n1 nobody\n")
    assert main([*line[:3], CLUB_FILE, "--pairs", str(path)]) == 2
    assert "line 2" in capsys.readouterr().err


def test_the_communities_command(tmp_path, capsys):
    expected = components(nx.read_edgelist(CLUB_FILE, nodetype=int), "common", 2)
    path = tmp_path / "groups.csv"
    fields = answer(
        capsys, "communities", "--measure=common", "--min-score=2", "--per-vertex", path
    )
    assert fields["count"] == len(expected)
    assert fields["sizes"] == Counter(str(len(part)) for part in expected)
    with open(path, newline="") as file:
        found = {int(row["vertex"]): int(row["community"]) for row in csv.DictReader(file)}
    assert found == {v: number for number, part in enumerate(expected) for v in part}
