"""Any search may be stopped, rebalanced and resumed at any point, and its answer never changes."""

import random
import types

import pytest

import dumato
from dumato.runtime import ordering, session
from dumato.runtime.monitor import Monitor
from dumato.runtime.pace import Pace
from tests import searches
from tests.support import ROOT


@pytest.fixture
def drive(monkeypatch):
    """Makes a second of the time limit one launch, and returns a setter for the budgets."""
    clock, step, tuning = [0], Monitor.step, session.checked_tuning

    def counted_step(self):
        clock[0] += 1
        return step(self)

    monkeypatch.setattr(Monitor, "step", counted_step)
    monkeypatch.setattr(
        "dumato.runtime.clock.time", types.SimpleNamespace(perf_counter=lambda: clock[0])
    )

    # No job of a graph this small would repay its rebuilding.
    monkeypatch.setattr("dumato.runtime.donation.PAYOFF", 0.01)

    # A rebalance reads two levels of seven warps before it reads them all.
    monkeypatch.setattr("dumato.runtime.monitor._LEVELS_AT_FIRST", 14)

    def set_budgets(budget, output_bytes, slice=1 << 16, room=None):
        pace = Pace(budget, 1, is_fixed=True, slice=slice)
        changes = {"pace": pace, "output_bytes": output_bytes, "room": room}
        monkeypatch.setattr(session, "checked_tuning", lambda o: tuning(o)._replace(**changes))

    return set_budgets


def test_every_kernel_has_a_case():
    kernels = {f"{path.parent.name}/{path.name}" for path in (ROOT / "kernels").glob("*/*.cu")}
    kernels -= {ordering.PEEL, ordering.SORT}  # They are no searches.
    assert kernels
    assert kernels <= {case.kernel for case in searches.CASES.values()}


@pytest.mark.parametrize("name", searches.CASES)
def test_stopping_donating_and_resuming_never_change_the_answer(name, backend, drive, tmp_path):
    # First with no stop, so that every warp keeps its state through launches of one step.
    drive(1, 1, slice=2)
    report = {}
    assert searches.is_right(name, tmp_path, backend=backend, warps=7, report=report)
    donations, stops = report["stats"]["donations"], 0
    for seed in range(4):
        rng, folder = random.Random(f"{name} {seed}"), tmp_path / str(seed)
        folder.mkdir()
        graph = searches.loaded_graph(name, seed % 2)
        while True:
            budget = 1 if seed == 0 else rng.choice([1, 100, 500, 3000])
            limits = ([1, 50, 1000], [1, 5, 40, 1 << 16], [None, None, 2, 6])
            drive(budget, *map(rng.choice, limits))
            options = {
                # A checkpoint passes between backends and numbers of warps.
                "backend": rng.choice([backend, backend, "cpu"]),
                "warps": rng.choice([1, 2, 3, 7, 16] if seed else [5, 9]),
                "balance": rng.choice(["weighted", "weighted", "round-robin", "none"][: 2 + seed]),
                "timeout": rng.choice([1, 2, 5, 20]),
                "checkpoint": folder / "checkpoint",
                "report": {},
            }
            try:
                answer = searches.CASES[name].run(graph, folder, **options)
                break
            except dumato.TimeLimitError:
                stops += 1
                assert not (folder / "rows.csv").exists()
            finally:
                donations += options["report"]["stats"]["donations"]
        assert answer == searches.expected(name, seed % 2)
    assert stops > 0
    assert donations > 0
