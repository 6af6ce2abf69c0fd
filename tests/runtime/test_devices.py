"""Whole searches through the real `cuda` module, over the double of CuPy."""

import math
import uuid

import networkx as nx
import pytest

import dumato
from dumato.backends.cuda import RESERVED_BYTES
from dumato.mining import cliques
from dumato.runtime import footprint, monitor
from tests import oracles, searches
from tests.backends.fake_cupy import fake_cupy
from tests.support import thorough

#: One case for each kernel, as each proves itself on both GPUs first.
FIRST_CASES = {case.kernel: name for name, case in searches.CASES.items()}.values()


@pytest.mark.parametrize(
    "name", [*FIRST_CASES, *thorough(*(n for n in searches.CASES if n not in FIRST_CASES))]
)
def test_every_search_runs_on_two_gpus(name, tmp_path):
    with fake_cupy(devices=2) as gpus:
        assert searches.is_right(name, tmp_path, devices=[0, 1], warps=5)
    assert all(gpu.launches for gpu in gpus)


def test_one_heavy_root_spreads_over_both_gpus(monkeypatch):
    monkeypatch.setattr("dumato.runtime.placement.prove_kernel", lambda *_: None)
    one_root = dumato.Program(5, filter="return s.vertex(0) == 0;")
    with fake_cupy(devices=2) as gpus:
        assert one_root.count(nx.complete_graph(30), devices=[0, 1], warps=4) == math.comb(29, 4)
    assert all(gpu.launches > 2 for gpu in gpus)


def test_a_kernel_proves_itself_once_and_a_wrong_count_stops_the_run(monkeypatch):
    graph, checks, new_gpu = oracles.random_graph(12, 0.5, 1), [], uuid.uuid4().hex
    monkeypatch.setattr("dumato.runtime.self_check.digest", lambda *_: new_gpu)
    with fake_cupy(devices=1):
        monkeypatch.setattr(cliques, "known_cliques", lambda *_: -1)
        with pytest.raises(dumato.KernelError, match="self-check"):
            dumato.count_cliques(graph, 3, method="pivot", backend="cuda")
        monkeypatch.setattr(cliques, "_pivoting_is_right", lambda _: checks.append(1) or True)
        for _ in range(2):
            assert dumato.count_cliques(graph, 3, method="pivot", backend="cuda") == len(
                oracles.cliques(graph, 3)
            )
    assert checks == [1]


def test_warps_shrink_to_fit_and_a_run_that_cannot_says_what_it_needs(monkeypatch):
    graph, chosen = nx.star_graph(20_000), []

    def fitting_warps(*arguments):
        chosen.append(footprint.fitting_warps(*arguments))
        return chosen[-1]

    monkeypatch.setattr(monitor, "fitting_warps", fitting_warps)
    monkeypatch.setattr("dumato.runtime.placement.prove_kernel", lambda *_: None)
    paths = dumato.Program(3, filter="return false;")
    with fake_cupy(devices=1, memory=RESERVED_BYTES + (3 << 20), multiprocessors=8) as gpus:
        with pytest.raises(dumato.MachineError, match=r"needs [\d.,]+ MiB with 500 warp"):
            paths.count(graph, backend="cuda", warps=500)
        assert gpus[0].launches == 0
        with pytest.raises(dumato.TimeLimitError):
            paths.count(graph, backend="cuda", timeout=0)
    assert 1 <= chosen[-1] < 16


def test_a_launch_takes_a_fixed_number_of_copies_however_many_warps():
    graph = oracles.random_graph(30, 0.6, 1)
    with fake_cupy(devices=1) as gpus:
        dumato.count_cliques(graph, 3, method="enumerate", backend="cuda")
        launches, copies = gpus[0].launches, gpus[0].copies
        dumato.count_cliques(graph, 6, method="enumerate", backend="cuda", warps=200)
    assert gpus[0].copies - copies <= 4 + 6 * (gpus[0].launches - launches)
