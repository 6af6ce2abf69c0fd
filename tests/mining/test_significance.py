import json
import statistics
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

import dumato
from dumato import Pattern, motif_significance
from dumato.cli.main import main
from dumato.graph.swaps import swapped
from dumato.mining import random_graphs, significance
from dumato.mining.random_graphs import EdgeLists, shuffled
from dumato.runtime.session import Session
from tests import directed_oracles, oracles
from tests.cases.directed import random_graphs as plain_random_graphs
from tests.support import ROOT, SHARED, needs_shared

KARATE = ROOT / "examples" / "karate.txt"


def made(edges, arcs, count, steps, seed=1, **options):
    with Session(dumato.load(edges), None, options) as session:
        original = EdgeLists(np.array([edges], np.int32), arcs)
        return shuffled(session, original, range(count), seed, steps)[0].ends.tolist()


def as_arcs(edges, arcs):
    return frozenset(map(tuple, [*edges, *(edge[::-1] for edge in edges[arcs:])]))


def pairs(text):
    return [(int(u), int(v)) for u, v in text.split()]


@pytest.mark.parametrize(
    ("one_way", "mutual", "by_swaps_alone"),
    [
        ("", "01 02 03 12 34 45", True),
        ("", "01 02 03 04 12 15 23 45", True),
        ("01 12 20", "", True),  # Only turning the triangle around changes it.
        ("01 02 12 13 23 24 34 30 40 41", "", True),  # Likewise: a regular tournament.
        ("01 02 13 24 53", "34 05", True),
        ("01 12 23 30", "", False),
        ("01 12 23 30", "02 13", False),
        ("01 12 23 34 40", "02 13", False),
    ],
)
def test_random_graphs_are_uniform_over_all_with_the_degrees(
    monkeypatch, one_way, mutual, by_swaps_alone
):
    if by_swaps_alone:
        monkeypatch.setattr(random_graphs, "_REDRAWS", 0)
    edges, arcs = pairs(one_way) + pairs(mutual), len(pairs(one_way))
    everyone = directed_oracles.with_the_same_degrees(as_arcs(edges, arcs))
    steps = significance.swap_steps(dumato.load(edges), significance.SWAPS_AN_EDGE)
    seen = Counter(as_arcs(one, arcs) for one in made(edges, arcs, 200 * len(everyone), steps))
    assert len(everyone) > 1 and seen.keys() == set(everyone)
    assert chisquare(list(seen.values())).pvalue > 0.001


def test_an_exact_draw_is_the_same_on_every_backend(backend):
    edges = pairs("01 12 23 34 40 02 13")
    assert made(edges, 5, 8, 10, backend=backend) == made(edges, 5, 8, 10, threads=1)


@pytest.mark.parametrize(("vertices", "density"), [(9, 0.9), (150, 0.05)])
@pytest.mark.parametrize("leg", [None, 1])
def test_the_kernel_takes_the_steps_of_the_plain_chain(
    backend, monkeypatch, vertices, density, leg
):
    if leg:
        monkeypatch.setattr(random_graphs, "_LEG_STEPS", leg)
    edges = list(directed_oracles.random_digraph(vertices, density, 3, mutual=0).edges)
    arcs, steps, seed = len(edges) * 3 // 4, 9 * len(edges) // 2, 2**64 - 1
    expected = [swapped(edges, arcs, seed, i, steps) for i in range(2)]
    assert made(edges, arcs, 2, steps, seed, backend=backend) == expected
    before, after = (directed_oracles.degrees(as_arcs(one, arcs)) for one in (edges, expected[0]))
    assert before == after and as_arcs(edges, arcs) != as_arcs(expected[0], arcs)


@pytest.mark.parametrize(
    ("directed", "k", "method"),
    [
        *((directed, k, "auto") for directed in (True, False) for k in (2, 3, 4, 5)),
        (False, 4, "aware"),
        (False, 4, "oblivious"),
        (False, 6, "auto"),
    ],
)
def test_the_statistics_are_those_of_the_random_graphs(monkeypatch, directed, k, method):
    monkeypatch.setattr(significance, "_BATCH_SIZE", 300)
    graph = directed_oracles.random_digraph(11, 0.45, 4)
    oracle = directed_oracles if directed else oracles
    plain = (lambda one: one) if directed else nx.DiGraph.to_undirected
    real = oracle.motifs(plain(graph), k)
    samples = [
        oracle.motifs(plain(one), k) for one in plain_random_graphs(plain(graph), 5, 7, 1000)
    ]
    results = motif_significance(oracle.loaded(plain(graph)), k, 5, 7, method=method, threads=1)
    assert oracle.by_form({motif: found.count for motif, found in results.items()}) == real
    present = {motif: found for motif, found in results.items() if found.count or found.mean}
    assert len(present) == len(set(real).union(*samples))
    for form, found in oracle.by_form(present).items():
        count, counts = real.get(form, 0), [sample.get(form, 0) for sample in samples]
        mean, sd = statistics.mean(counts), statistics.stdev(counts)
        over, under = sum(n >= count for n in counts), sum(n <= count for n in counts)
        z = (count - mean) / sd if sd else None
        assert found == pytest.approx((count, mean, sd, z, (1 + over) / 6, (1 + under) / 6))


def test_a_run_resumes_between_and_within_batches(tmp_path, monkeypatch):
    whole = motif_significance(KARATE, 4, 12, 3)
    monkeypatch.setattr(significance, "_BATCH_SIZE", 400)
    for runs in range(100):  # noqa: B007
        try:
            found = motif_significance(KARATE, 4, 12, 3, checkpoint=tmp_path / "c", timeout=0)
            break
        except dumato.TimeLimitError:
            pass
    assert runs > 3 and found == whole
    assert motif_significance(KARATE, 4, 12, 3, checkpoint=tmp_path / "c") == whole
    with pytest.raises(dumato.InputError, match="another query"):
        motif_significance(KARATE, 4, 12, 4, checkpoint=tmp_path / "c")


def test_progress_only_rises_through_the_batches(monkeypatch):
    monkeypatch.setattr(significance, "_BATCH_SIZE", 400)
    monkeypatch.setattr("dumato.runtime.progress.SECONDS_BETWEEN", 0)
    seen = []
    motif_significance(KARATE, 4, 12, progress=lambda progress: seen.append(progress.share))
    assert len(seen) > 6 and seen == sorted(seen) and seen[-1] == pytest.approx(1)


def test_a_cluster_gives_the_same_result():
    pytest.importorskip("distributed")
    from bench.loopback_cluster import LoopbackCluster

    graph = directed_oracles.loaded(directed_oracles.random_digraph(30, 0.2, 1))
    with LoopbackCluster() as cluster:
        cluster.add_worker(threads=2)
        cluster.wait_for_workers(1)
        found = motif_significance(graph, 4, 40, 3, client=cluster.client)
    assert found == motif_significance(graph, 4, 40, 3, threads=1)


@pytest.mark.parametrize("directed", [False, True])
def test_graphs_that_cannot_change(directed, notes):
    star = dumato.load([(0, v) for v in range(1, 5)], directed=directed)
    assert (6, 6, 0, None, 1, 1) in motif_significance(star, 3, 1).values()
    assert "only 0 swaps" in notes()
    for empty in (nx.empty_graph(0), nx.empty_graph(4)):
        results = motif_significance(dumato.load(empty, directed=directed), 3, 2)
        assert set(results.values()) == {(0, 0, 0, None, 1, 1)}


def test_squares_of_large_counts_do_not_wrap():
    arcs = [(0, v) for v in range(2, 3000)] + [(1, v) for v in range(3000, 3010)]
    found = motif_significance(dumato.load(arcs, directed=True), 5, 3)[Pattern("0>1 0>2 0>3 0>4")]
    assert found.count > 2**32 and (found.mean, found.sd) == (found.count, 0)


@pytest.mark.parametrize("wrong", [{"random": 0}, {"seed": -1}, {"swaps": 0}, {"random": 1.5}])
def test_bad_numbers_are_refused(wrong):
    with pytest.raises(dumato.InputError, match=next(iter(wrong))):
        motif_significance(KARATE, 3, **wrong)


def test_the_command(tmp_path, capsys):
    line = ["motifs", "--k", "3", str(KARATE), "--seed", "2"]
    assert main(line) == 2
    assert main([*line, "--random", "20", "--json", "--plot", str(tmp_path / "p.svg")]) == 0
    answer = json.loads(capsys.readouterr().out)
    triangle = motif_significance(KARATE, 3, 20, 2)[Pattern("triangle")]
    assert triangle._asdict().items() <= answer["motifs"][1].items()
    assert answer["random"] == {"graphs": 20, "seed": 2, "swaps": 1000}
    assert "Significance profile" in (tmp_path / "p.svg").read_text()


@needs_shared
def test_the_feed_forward_loops_of_yeast():
    graph = dumato.load(SHARED / "graphs" / "directed" / "yeast-regulation.txt", directed=True)
    found = motif_significance(graph, 3, 1000, 1)[Pattern("0>1 0>2 1>2")]
    assert found.count == 70 and 12 < found.mean < 15 and 3 < found.sd < 5
