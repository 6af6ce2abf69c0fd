"""Searches on a scheduler and workers that these tests start, on loopback."""

import itertools
import json
import logging
import math
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import dumato
from bench.loopback_cluster import LoopbackCluster
from dumato.runtime import jobs, session
from dumato.runtime.cluster import link as cluster_link
from dumato.runtime.cluster import runner as cluster_runner
from dumato.runtime.cluster.runner import batches
from dumato.runtime.search import Roots
from tests import oracles, searches
from tests.support import ROOT

pytestmark = pytest.mark.xdist_group("one cluster")

distributed = pytest.importorskip("distributed")

SMALL = oracles.skewed_graph(45, 4, seed=1)
#: Its cliques have a closed form, and take a second or two to enumerate.
PARTS, PART_SIZE, K = 12, 5, 8
LONG = nx.complete_multipartite_graph(*[PART_SIZE] * PARTS)
LONG_COUNT = math.comb(PARTS, K) * PART_SIZE**K


def count_long(**options):
    return dumato.count_cliques(LONG, K, method="enumerate", **options)


def count_endless(**options):
    return dumato.count_cliques(nx.complete_graph(90), 20, method="enumerate", **options)


@pytest.fixture(scope="module")
def cluster():
    with LoopbackCluster() as started:
        started.add_worker()
        started.add_worker(threads=2)
        started.wait_for_workers(2)
        yield started


@pytest.fixture(scope="module")
def spare_cluster():
    with LoopbackCluster() as started:
        yield started


@pytest.fixture
def empty(spare_cluster):
    """A cluster that has only the workers that the test adds."""
    yield spare_cluster
    spare_cluster.kill_workers()
    spare_cluster.wait_for_workers(0)


def test_counts_agree_with_the_oracles(cluster):
    on = {"client": cluster.client}
    assert dumato.count_cliques(SMALL, 4, **on) == len(oracles.cliques(SMALL, 4))
    holders = list(itertools.chain(*oracles.cliques(SMALL, 3)))
    assert dumato.count_cliques_per_vertex(SMALL, 3, **on) == {v: holders.count(v) for v in SMALL}
    house = oracles.Query(5, nx.house_graph().edges)
    assert dumato.count_matches(SMALL, house.text, **on) == house.count(SMALL)
    motifs = oracles.motifs(SMALL, 4)
    for method in ("aware", "oblivious"):
        assert oracles.by_form(dumato.count_motifs(SMALL, 4, method=method, **on)) == motifs
    assert dumato.count_matches(nx.star_graph(300), "star16", **on) == math.comb(300, 15)
    assert cluster.client.status == "running"


@pytest.mark.parametrize("name", ["maximum clique", "predicted links"])
def test_a_bound_that_the_client_raises_changes_no_answer(cluster, name, tmp_path, monkeypatch):
    """With room for one row, each task lists one, and the next is sent the bound that follows."""
    tuning = session.checked_tuning
    monkeypatch.setattr(session, "checked_tuning", lambda o: tuning(o)._replace(output_bytes=1))
    assert searches.is_right(name, tmp_path, client=cluster.client)


def test_workers_run_the_backend_that_is_named(cluster):
    report = {}
    count = dumato.count_cliques(SMALL, 3, client=cluster.client, backend="emulate", report=report)
    assert count == len(oracles.cliques(SMALL, 3))
    assert report["backend"] == "emulate"
    assert any(report["stats"]["emulator"].values())


def test_a_listing_comes_in_bounded_batches(cluster):
    rows = dumato.iter_cliques(SMALL, 4, client=cluster.client)
    assert oracles.vertex_sets(rows) == oracles.cliques(SMALL, 4)
    sizes = [len(b) for b in dumato.iter_cliques(LONG, 5, client=cluster.client)]
    assert sum(sizes) == math.comb(PARTS, 5) * PART_SIZE**5
    assert max(sizes) * 5 * 4 <= 8 << 20
    assert sum(map(len, dumato.iter_cliques(LONG, K, limit=7, client=cluster.client))) == 7


def test_arrays_are_sent_once_a_query_and_then_freed(cluster):
    graph, one, many = dumato.gnp(400, 0.1, seed=2), {}, {}
    on = {"client": cluster.client, "method": "enumerate"}
    dumato.count_cliques(graph, 3, report=one, **on)
    assert len(dumato.count_all_cliques(graph, report=many, **on)) >= 4
    assert many["stats"]["cluster"]["array_bytes"] == one["stats"]["cluster"]["array_bytes"] > 0
    deadline = time.monotonic() + 5
    while any(cluster.client.has_what().values()):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_record_arrays_keep_their_struct_names(cluster, monkeypatch):
    monkeypatch.setattr(cluster_link, "_INLINE_BYTES", 1)
    cycle = oracles.Query(4, nx.cycle_graph(4).edges)
    assert dumato.count_matches(SMALL, cycle.text, client=cluster.client) == cycle.count(SMALL)


def test_one_heavy_root_spreads_over_the_workers(cluster):
    graph, report = nx.complete_graph(20), {}
    nx.set_node_attributes(graph, {v: "leaf" if v else "hub" for v in graph}, "label")
    # A program visits every match, and the pattern's first vertex has one candidate.
    paths = dumato.Program(pattern="0-1 1-2 2-3 3-4 4-5 5-6 0:hub")
    paths.count(oracles.loaded(graph.subgraph(range(8))), client=cluster.client)  # It compiles.
    count = paths.count(oracles.loaded(graph), client=cluster.client, report=report)
    assert count == math.perm(19, 6)
    assert sum(report["stats"]["cluster"]["workers"].values()) == 2


def test_batches_share_out_one_deep_job_exactly():
    job = np.array([[[3, 4, 10, 0], [5, 105, 200, 0]]], np.int32)
    dealt = batches(job, Roots(0, 10, np.arange(11.0)), 4)
    positions = [
        [p for j in batch for p in range(j[1, jobs.NEXT], j[1, jobs.END])] for batch in dealt
    ]
    assert sorted(itertools.chain(*positions)) == list(range(5, 105))
    assert [20 <= len(own) <= 30 for own in positions] == [True] * 4


def test_a_checkpoint_holds_the_jobs_in_flight(cluster, tmp_path):
    shares, path = [], tmp_path / "state"

    def interrupt(progress):
        shares.append(progress.share)
        if progress.steps:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        count_long(client=cluster.client, checkpoint=path, progress=interrupt)
    assert 0 < shares[-1] < 1
    assert count_long(checkpoint=path) == LONG_COUNT


def test_time_limits_and_ctrl_c_return_within_a_second(cluster):
    started = time.monotonic()
    with pytest.raises(dumato.TimeLimitError):
        count_endless(client=cluster.address, timeout=0.5)
    assert time.monotonic() - started < 1.5
    started = time.monotonic()
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        count_endless(client=cluster.address)
    assert time.monotonic() - started < 1.5


@pytest.fixture
def endless_slices(monkeypatch):
    for name in ("_SHORTEST_SLICE", "LONGEST_SLICE"):
        monkeypatch.setattr(cluster_runner, name, 3600)


def test_a_dry_worker_and_a_stopped_query_recall_slices(cluster, endless_slices, monkeypatch):
    with pytest.raises(dumato.TimeLimitError):
        count_endless(client=cluster.address, timeout=1)
    # Unless those slices have ended, the next query cannot. Its first batch holds all its work.
    splits, report = iter([lambda jobs, *_: [jobs]]), {}
    monkeypatch.setattr(cluster_runner, "batches", lambda *given: next(splits, batches)(*given))
    assert count_long(client=cluster.client, report=report, timeout=120) == LONG_COUNT
    assert sum(report["stats"]["cluster"]["workers"].values()) == 2


def test_slices_grow_with_the_run(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(cluster_runner, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    runner, slices = cluster_runner.ClusterRunner.__new__(cluster_runner.ClusterRunner), []
    runner._started = 0.0
    while now[0] < 3600:
        slices.append(runner._slice_seconds)
        now[0] += slices[-1]
    assert slices[0] <= 0.05 and slices[-1] >= 10 and len(slices) < 300


def test_a_worker_that_is_busy_for_someone_else_holds_nothing_up(cluster):
    (busy,) = (address for address, count in cluster.client.nthreads().items() if count == 1)
    started, is_over = (distributed.Event(client=cluster.client) for _ in range(2))
    other = cluster.client.submit(lambda: started.set() or is_over.wait(), workers=[busy])
    try:
        started.wait(60)
        report = {}
        assert count_long(client=cluster.client, report=report, timeout=120) == LONG_COUNT
        assert report["stats"]["cluster"]["lost_tasks"] > 0 and not other.done()
    finally:
        is_over.set()


def test_a_batch_that_two_workers_run_counts_once(cluster, monkeypatch):
    turns = itertools.cycle(cluster.client.nthreads())
    monkeypatch.setattr(cluster_runner.ClusterRunner, "_late_workers", lambda _: {next(turns)})
    # Each step asks twice, so one more turn makes the workers late by turns.
    refresh, report = cluster_link.Link.refresh, {}
    monkeypatch.setattr(cluster_link.Link, "refresh", lambda link: next(turns) and refresh(link))
    rows = dumato.iter_cliques(LONG, 5, client=cluster.client, report=report, timeout=120)
    assert sum(map(len, rows)) == math.comb(PARTS, 5) * PART_SIZE**5
    assert report["stats"]["cluster"]["lost_tasks"] > 0


def test_an_adaptive_cluster_is_asked_for_a_first_worker_and_then_for_more(empty, monkeypatch):
    monkeypatch.setattr(cluster_runner, "_GROWING_SLICE", 0)
    workers = []

    def target(duration):
        return empty.client.sync(empty.client.scheduler.adaptive_target, target_duration=duration)

    def adapt(progress):
        if not workers and target("5s"):
            workers.append(empty.add_worker(threads=8))
        # Our two slices alone would never ask for more than the eight threads that there are.
        if progress.steps and target("1ms") > 1:
            raise InterruptedError

    assert target("5s") == 0
    with pytest.raises(InterruptedError):
        count_endless(client=empty.client, progress=adapt, threads=1, timeout=120)
    deadline = time.monotonic() + 30
    while target("5s"):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_an_error_on_a_worker_keeps_its_kind(cluster):
    with pytest.raises(dumato.CompileError, match=r"(?s)worker tcp.*undeclared_name"):
        dumato.Program(3, filter="return undeclared_name;").count(SMALL, client=cluster.client)


def test_a_worker_killed_in_mid_run_changes_nothing(cluster):
    victim, report = cluster.add_worker(), {}
    cluster.wait_for_workers(3)

    def kill(progress):
        if progress.warps == 4:  # All three have returned a result.
            victim.kill()

    assert count_long(client=cluster.client, progress=kill, report=report) == LONG_COUNT
    assert victim.poll() == -signal.SIGKILL
    assert report["stats"]["cluster"]["lost_tasks"] > 0


def test_a_late_joiner_takes_over_when_all_workers_are_lost(empty, caplog, monkeypatch):
    monkeypatch.setattr("dumato.runtime.cluster.runner._PATIENCE_SECONDS", 0.1)
    caplog.set_level(logging.INFO, "dumato")
    workers, report = [empty.add_worker()], {}

    def replace(progress):
        if progress.steps and len(workers) == 1:
            workers[0].kill()
            workers.append(empty.add_worker())

    assert count_long(client=empty.client, progress=replace, report=report) == LONG_COUNT
    assert sum(report["stats"]["cluster"]["workers"].values()) == 2
    assert caplog.text.count("no running workers") == 2


@pytest.mark.parametrize(
    ("package", "cause"),
    [
        ("__version__ = '0.0.1'", "it has dumato 0.0.1"),
        ("raise ModuleNotFoundError('No module named dumato')", "No module named dumato"),
    ],
    ids=["old", "missing"],
)
def test_a_late_joiner_with_the_wrong_dumato_is_an_error(empty, tmp_path, package, cause):
    (tmp_path / "dumato.py").write_text(package)
    empty.add_worker(PYTHONPATH=str(tmp_path))
    with pytest.raises(dumato.MachineError, match=f"{cause}.*install dumato {dumato.__version__}"):
        count_long(client=empty.client, timeout=30)


def test_other_kernels_under_the_same_version_are_an_error(cluster, monkeypatch):
    monkeypatch.setattr(cluster_link, "kernel_digest", lambda search: "another")
    with pytest.raises(dumato.MachineError, match="kernels differ"):
        count_long(client=cluster.client)


def test_jobs_that_keep_killing_workers_are_an_error(empty, monkeypatch):
    monkeypatch.setattr("dumato.runtime.cluster.runner.MOST_LOSSES", 1)
    worker = empty.add_worker()
    with pytest.raises(dumato.MachineError, match="in a row"):
        count_endless(client=empty.client, timeout=30, progress=lambda p: p.steps and worker.kill())


def test_a_lost_scheduler_is_an_error():
    with LoopbackCluster() as doomed, pytest.raises(dumato.MachineError, match="is lost"):
        count_long(client=doomed.address, timeout=30, progress=lambda _: doomed.scheduler.kill())


def command(address):
    line = [
        sys.executable,
        "-m",
        "dumato",
        "clique",
        "--k=3",
        "-",
        "--json",
        "--scheduler",
        address,
    ]
    edges = "0 1\n1 2\n0 2\n2 3\n"
    return subprocess.run(line, input=edges, capture_output=True, text=True, cwd=ROOT, timeout=30)


def test_the_command_line_reports_what_ran(cluster):
    done = command(cluster.address)
    answer = json.loads(done.stdout)
    assert answer["count"] == 1
    assert answer["backend"] in answer["stats"]["cluster"]["workers"]
    assert answer["stats"]["launches"] >= answer["stats"]["cluster"]["tasks"] > 0
    assert "distributed" not in done.stderr


def test_an_unreachable_scheduler_is_one_line():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = command(f"127.0.0.1:{closed.getsockname()[1]}")
    assert done.returncode == 1
    _what_was_read, failure = done.stderr.splitlines()
    assert failure.startswith("dumato: no Dask scheduler")


@pytest.mark.parametrize("client", ["", 8786, "nonsense://127.0.0.1:1"])
def test_a_client_must_be_one_or_an_address(client):
    with pytest.raises(dumato.InputError, match="address"):
        count_long(client=client)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(dumato.MachineError, match="`cluster` extra"):
        count_long(client="127.0.0.1:1")
