"""The `sim` backend, on graphs small enough for the numba simulator."""

import logging
import os
import signal
import subprocess
import sys

import networkx as nx
import pytest

import dumato
from dumato.backends.sim import device as sim
from dumato.runtime import checkpoint, session
from dumato.runtime.pace import Pace
from tests import oracles
from tests.support import ROOT

pytest.importorskip("numba")

GRAPH = oracles.random_graph(7, 0.7, seed=3, labels="ab")
DIAMOND = oracles.Query(4, [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)])
#: For each algorithm, a call and its oracle.
TASKS = {
    "cliques": (
        lambda graph, **options: dumato.count_cliques(graph, 4, **options),
        lambda graph: len(oracles.cliques(graph, 4)),
    ),
    "match": (
        lambda graph, **options: dumato.count_matches(graph, DIAMOND.text, **options),
        DIAMOND.count,
    ),
    "motifs": (
        lambda graph, **options: oracles.by_form(dumato.count_motifs(graph, 4, **options)),
        lambda graph: oracles.motifs(graph, 4),
    ),
}


@pytest.fixture
def tiny_launches(monkeypatch):
    checked = session.checked_tuning
    tiny = {"pace": Pace(1, 1, is_fixed=True), "output_bytes": 40}
    monkeypatch.setattr(session, "checked_tuning", lambda o: checked(o)._replace(**tiny))


@pytest.fixture(autouse=True)
def children(monkeypatch):
    """The simulator's processes. None may outlive its query, however that ends."""
    started = []

    class Watched(sim.Child):
        def __init__(self):
            super().__init__()
            started.append(self._process)

    monkeypatch.setattr(sim, "Child", Watched)
    monkeypatch.delenv("NUMBA_ENABLE_CUDASIM", raising=False)
    yield started
    assert all(process.poll() is not None for process in started)


@pytest.mark.parametrize("task", TASKS)
def test_donation_keeps_the_count(task, tiny_launches):
    (count, oracle), report = TASKS[task], {}
    graph = nx.complete_graph(8) if task == "cliques" else GRAPH
    assert count(graph, backend="sim", warps=6, report=report) == oracle(graph)
    assert report["stats"]["donations"] > 0


@pytest.mark.parametrize("task", TASKS)
def test_sim_and_cpu_take_turns_on_a_checkpoint(task, tiny_launches, tmp_path, monkeypatch):
    (count, oracle), path = TASKS[task], tmp_path / "checkpoint"
    graph = nx.complete_graph(8) if task == "cliques" else GRAPH
    depths, save = [], checkpoint.save

    def saving(state, path):
        depths.extend(stage.jobs.shape[1] for stage in state.stages)
        save(state, path)

    monkeypatch.setattr(checkpoint, "save", saving)
    for backend in ("sim", "cpu", "cpu"):
        with pytest.raises(dumato.TimeLimitError):
            count(graph, backend=backend, warps=2, checkpoint=path, timeout=0)
    assert max(depths) > 2
    assert count(graph, backend="sim", checkpoint=path) == oracle(graph)


def test_listings_pass_through_a_small_buffer(tiny_launches):
    cliques = dumato.iter_cliques(GRAPH, 3, backend="sim")
    assert oracles.vertex_sets(cliques) == oracles.cliques(GRAPH, 3)
    subgraphs = oracles.vertex_sets(dumato.Program(3).iterate(GRAPH, backend="sim"))
    assert subgraphs == sorted(tuple(sorted(s)) for s in oracles.connected_sets(GRAPH, 3))
    query = oracles.Query(4, [(0, 1), (1, 2), (2, 3)], [(0, 2)], ["a", None, None, None])
    rows = oracles.rows_of(dumato.iter_matches(oracles.loaded(GRAPH), query.text, backend="sim"))
    assert rows
    assert query.matches(rows) == sorted(set(query.matches(query.embeddings(GRAPH))))


def test_motifs_by_matching_and_of_five_vertices():
    graph = oracles.random_graph(6, 0.6, seed=1)
    for k, method in ((4, "aware"), (5, "oblivious")):
        counts = dumato.count_motifs(graph, k, method=method, backend="sim")
        assert oracles.by_form(counts) == oracles.motifs(graph, k)


REFUSED = {
    "pivoting": lambda g, **o: dumato.count_cliques(g, 3, method="pivot", **o),
    "maximal cliques": dumato.count_maximal_cliques,
    "per vertex": lambda g, **o: dumato.count_cliques_per_vertex(g, 3, **o),
    "frequent": lambda g, **o: dumato.frequent_subgraphs(g, support=1, max_edges=2, **o),
    "filter": dumato.Program(3, filter="if (s.size < 3) return true;\nreturn false;").count,
    "follows a pattern": dumato.Program(pattern="triangle").count,
    "kernel": dumato.Program(3, kernel='#include "programs/oblivious.cu"').count,
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals_name_the_task(name):
    with pytest.raises(dumato.InputError, match=f"sim backend cannot .*{name}"):
        REFUSED[name](oracles.loaded(GRAPH), backend="sim")


@pytest.mark.parametrize(
    ("task", "name"), [("cliques", "pivoting"), ("match", "closed forms"), ("motifs", "resume a")]
)
def test_a_checkpoint_of_a_faster_method_is_refused(task, name, tiny_launches, tmp_path):
    count, graph = TASKS[task][0], nx.complete_graph(9)
    with pytest.raises(dumato.TimeLimitError):
        count(graph, backend="cpu", warps=1, checkpoint=tmp_path / "checkpoint", timeout=0)
    with pytest.raises(dumato.InputError, match=f"sim backend cannot .*{name}"):
        count(graph, backend="sim", checkpoint=tmp_path / "checkpoint")


def test_a_large_graph_gets_a_warning_and_a_time_limit_holds(caplog):
    with caplog.at_level(logging.INFO, "dumato"), pytest.raises(dumato.TimeLimitError):
        dumato.count_motifs(oracles.random_graph(200, 0.1, seed=1), 5, backend="sim", timeout=0)
    assert caplog.text.count("large for the sim backend") == 1


def test_ctrl_c_ends_the_child(children):
    def press(progress):
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        dumato.count_motifs(nx.karate_club_graph(), 5, backend="sim", progress=press)
    assert len(children) == 1


def test_a_dead_child_is_an_error(children):
    with pytest.raises(dumato.MachineError, match="ended early"):
        graph = nx.karate_club_graph()
        dumato.count_motifs(graph, 5, backend="sim", progress=lambda _: children[0].kill())


def test_without_numba_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(dumato.MachineError, match="`sim` extra"):
        dumato.count_cliques(GRAPH, 3, backend="sim")


def test_in_process_with_no_compiler(tmp_path):
    script = (
        "import dumato, sys;"
        f"print(dumato.count_cliques({list(GRAPH.edges)}, 3, backend='sim'),"
        "'dumato.backends.sim.kernels' in sys.modules)"
    )
    settings = {"NUMBA_ENABLE_CUDASIM": "1", "PATH": "", "DUMATO_CACHE": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | settings, cwd=ROOT, capture_output=True
    )
    assert done.stdout.decode().split() == [str(len(oracles.cliques(GRAPH, 3))), "True"], done
