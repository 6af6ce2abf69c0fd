import math
import os
import random
import shutil
import signal
import subprocess
import sys
import threading
import time

import networkx as nx
import pytest

import dumato
from dumato.runtime import checkpoint, jobs
from tests import cases, oracles, searches
from tests.support import ROOT

FIXTURES = ROOT / "tests" / "fixtures"
#: Enumerating its 12-cliques would take days.
ENDLESS = nx.complete_graph(70)


def stop_early(path, graph=ENDLESS, k=12):
    with pytest.raises(dumato.TimeLimitError):
        dumato.count_cliques(
            graph, k, method="enumerate", checkpoint=path, timeout=0, backend="cpu"
        )


@pytest.mark.parametrize("name", searches.CASES)
def test_checkpoints_of_format_1_resume(name, tmp_path):
    """These files pin the orders, trees and plans that jobs rely on. Never make them anew."""
    shutil.unpack_archive(FIXTURES / "checkpoints-v1.zip", tmp_path)
    folder = tmp_path / name
    if not folder.exists():
        pytest.skip("this search is newer than the fixture")
    assert searches.is_right(name, folder, checkpoint=folder / "checkpoint", backend="cpu")


def test_checkpoints_of_format_2_resume(tmp_path):
    """Likewise, with jobs pending on several levels, and what a query keeps of its rows."""
    shutil.unpack_archive(FIXTURES / "checkpoints-v2.zip", tmp_path)
    most_levels = 0
    for folder in tmp_path.iterdir():
        saved = (folder / "checkpoint").read_bytes()
        assert checkpoint._PREFIX.unpack_from(saved)[1] == 2
        pending = jobs.pending(checkpoint._parse(saved[checkpoint._PREFIX.size :]).stages[-1].jobs)
        most_levels = max(most_levels, (pending > 1).sum(axis=1).max())
        assert searches.is_right(folder.name, folder, checkpoint=folder / "checkpoint")
    assert most_levels > 1


def test_a_later_format_asks_for_an_upgrade(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "VERSION", checkpoint.VERSION + 1)
        stop_early(tmp_path / "c")
    with pytest.raises(dumato.InputError, match="upgrade dumato"):
        stop_early(tmp_path / "c")


def test_another_graph_or_query_is_refused(tmp_path):
    path = tmp_path / "c"
    stop_early(path)
    saved = path.read_bytes()
    with pytest.raises(dumato.InputError, match="another graph"):
        stop_early(path, nx.complete_graph(71))
    with pytest.raises(dumato.InputError, match="another query"):
        stop_early(path, k=11)
    assert path.read_bytes() == saved


def test_any_damage_is_refused(tmp_path):
    path, rng = tmp_path / "c", random.Random(1)
    stop_early(path)
    saved = path.read_bytes()
    flips = [(i, 1 << rng.randrange(8)) for i in rng.sample(range(len(saved)), 30)]
    damaged = [saved[:i] + bytes([saved[i] ^ bit]) + saved[i + 1 :] for i, bit in flips]
    for content in [*damaged, saved[:-1], saved[:20], b"", b"my notes\n"]:
        path.write_bytes(content)
        with pytest.raises(dumato.InputError, match=r"damaged|not a dumato checkpoint|version"):
            stop_early(path)
        assert path.read_bytes() == content


def test_a_job_that_the_tree_does_not_have_is_refused_by_the_kernel(tmp_path):
    path = tmp_path / "c"
    stop_early(path)
    state = checkpoint._parse(path.read_bytes()[checkpoint._PREFIX.size :])
    stage = state.stages[0]
    stage.jobs = stage.jobs[jobs.depths(stage.jobs) > 2][:1]
    stage.jobs[0, 1, :3] = (10**6, 10**6 + 1, 10**7)
    checkpoint.save(state, path)
    with pytest.raises(dumato.InputError, match="does not fit"):
        stop_early(path)


def test_a_finished_run_answers_again_without_work(tmp_path):
    graph, report = oracles.random_graph(20, 0.5, 1), {}
    for _ in range(2):
        options = {"checkpoint": tmp_path / "c", "report": report}
        count = dumato.write_cliques(graph, 3, tmp_path / "rows.csv", **options)
        assert count == len(cases.read_rows(tmp_path / "rows.csv"))
        assert count == len(oracles.cliques(graph, 3))
    assert report["stats"]["launches"] == 0


@pytest.mark.parametrize("harm", [os.unlink, lambda path: path.write_bytes(b"x" * 10**7)])
def test_a_listing_that_lost_rows_is_refused(tmp_path, harm):
    options = {"checkpoint": tmp_path / "c", "timeout": 0}
    with pytest.raises(dumato.TimeLimitError):
        dumato.write_cliques(ENDLESS, 12, tmp_path / "rows.csv", **options)
    harm(tmp_path / "rows.csv.partial")
    with pytest.raises(dumato.InputError, match="does not hold the rows"):
        dumato.write_cliques(ENDLESS, 12, tmp_path / "rows.csv", **options)


@pytest.mark.parametrize("saves", [False, True])
def test_ctrl_c_stops_a_python_call(tmp_path, saves):
    stop_early(None)
    path = tmp_path / "c" if saves else None
    interrupt = threading.Thread(target=os.kill, args=(os.getpid(), signal.SIGINT))

    def progress(_):
        if interrupt.ident is None:
            interrupt.start()

    with pytest.raises(KeyboardInterrupt):
        options = {"checkpoint": path, "progress": progress, "timeout": 60}
        dumato.count_cliques(ENDLESS, 12, method="enumerate", **options)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if saves:
        state = checkpoint._parse(path.read_bytes()[checkpoint._PREFIX.size :])
        assert state.stages[0].tallies.any()


def test_progress_only_grows_and_stays_short_of_the_end():
    seen = []
    with pytest.raises(dumato.TimeLimitError):
        stop_early(None)
        dumato.count_cliques(ENDLESS, 12, method="enumerate", progress=seen.append, timeout=1)
    shares = [progress.share for progress in seen]
    assert len(shares) >= 2
    assert shares == sorted(shares)
    assert 0 <= shares[-1] < 1
    assert 0 < seen[-1].active_warps <= seen[-1].warps


@pytest.mark.parametrize("lists", [False, True])
def test_a_run_that_is_killed_again_and_again_ends_exactly(tmp_path, lists):
    size, k = (52, 5) if lists else (39, 9)
    dumato.save(dumato.load(nx.complete_graph(size)), tmp_path / "g.bin")
    command = [sys.executable, "-m", "dumato", "clique", "--k", str(k), str(tmp_path / "g.bin")]
    command += ["--method", "enumerate", "--backend", "cpu", "--checkpoint-interval", "0"]
    command += ["--checkpoint", str(tmp_path / "c"), *["--list", str(tmp_path / "o")] * lists]
    rng, kills = random.Random(1), 0
    for threads in ("1", "2", "3"):
        with subprocess.Popen([*command, "--threads", threads], cwd=ROOT) as process:
            saves = set()
            while len(saves) < 4 and process.poll() is None:
                saves.add((tmp_path / "c").exists() and (tmp_path / "c").read_bytes())
                time.sleep(0.002)
            time.sleep(rng.random() / 50)
            process.kill()
        kills += process.returncode == -signal.SIGKILL
    assert kills >= 2
    assert int(subprocess.check_output(command, cwd=ROOT)) == math.comb(size, k)
    if lists:
        import pandas as pd

        rows = pd.read_csv(tmp_path / "o").to_numpy()
        sets = pd.Series((1 << rows).sum(axis=1))
        assert len(sets) == sets.nunique() == math.comb(size, k)
        assert not (tmp_path / "o.partial").exists()


@pytest.mark.parametrize("name", ["state [1]", "s" * 200])
def test_the_next_run_clears_the_draft_of_a_killed_one(name, tmp_path):
    killed_in_mid_save = (
        "import os, sys; from dumato.files import atomic_write\n"
        "with atomic_write(sys.argv[1]), atomic_write(sys.argv[1] + '2'): os._exit(9)"
    )
    subprocess.run([sys.executable, "-c", killed_in_mid_save, tmp_path / name], cwd=ROOT)
    assert len(list(tmp_path.glob(".*.tmp"))) == 2
    assert dumato.count_cliques([(0, 1)], 2, checkpoint=tmp_path / name) == 1
    assert len(list(tmp_path.glob(".*.tmp"))) == 1, "another checkpoint's draft stays"
    assert dumato.count_cliques([(0, 1)], 2, checkpoint=tmp_path / f"{name}2") == 1
    assert not list(tmp_path.glob(".*.tmp"))
