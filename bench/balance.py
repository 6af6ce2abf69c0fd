"""Load balancing: the paper's ablation under the emulator, the host's cost, and CPU threads."""

import argparse
import itertools
import statistics
import time
from functools import partial
from pathlib import Path

import numpy as np

import dumato
from bench.cells import REAL_GRAPHS
from bench.peers import edges_of
from bench.results import markdown
from dumato.backends.cpu import CpuDevice
from dumato.graph.ordering import by_degeneracy
from dumato.mining import cliques
from dumato.runtime import jobs
from dumato.runtime.donation import BALANCES, Balance
from dumato.runtime.monitor import Monitor, Tuning
from dumato.runtime.pace import Pace
from dumato.runtime.residence import Residence
from dumato.runtime.session import Session
from dumato.runtime.stats import Stats


def ablation(warps: int) -> str:
    """Emulated steps of the slowest warp, summed over launches, with a fixed pace."""
    skewed, core = dumato.rmat(9, 8, seed=1), dumato.gnp(64, 0.8, seed=1)
    # Pivoting finishes R-MAT at once, so it gets a dense community beside it.
    with_core = dumato.load(np.vstack([edges_of(skewed), edges_of(core) + skewed.vertices]))
    rows = []
    for method, k, graph in (("enumerate", 7, skewed), ("pivot", 10, with_core)):
        row: list[object] = [f"{k}-cliques, {method}"]
        for balance in ("none", "round-robin", "weighted"):
            report: dict[str, dict[str, dict[str, int]]] = {}
            options = {"backend": "emulate", "warps": warps, "balance": balance, "report": report}
            with Session(graph, None, options) as session:  # type: ignore[arg-type]
                session.tuning = session.tuning._replace(pace=Pace(1 << 20, 256, is_fixed=True))
                count = cliques.clique_count(session, k, method)
            assert count == dumato.count_cliques(graph, k)
            stats = report["stats"]
            row.append(f"{stats['emulator']['critical_steps']:,} ({stats['launches']})")
        rows.append(row)
    return markdown([f"Steps (launches), {warps} warps", "none", "round-robin", "weighted"], rows)


def rebalance_time(warps: int = 3200) -> str:
    """Warps are threads here; the host's work between launches is the same for every backend."""
    graph = by_degeneracy(dumato.gnp(400, 0.5, seed=1), oriented=True)
    search = cliques._enumeration(graph, 10, lists=False)
    by_idle: dict[float, list[float]] = {0.31: [], 0.6: [], 0.9: []}
    for idle, _ in itertools.product(by_idle, range(5)):
        busy = int(warps * (1 - idle))
        pairs = np.zeros((busy, 2, 4), np.int32)
        roots, positions = np.divmod(np.arange(busy), 40)
        pairs[:, 0] = np.column_stack([roots, roots + 1, [graph.vertices] * busy, [0] * busy])
        pairs[:, 1, :3] = np.column_stack([positions, positions + 1, graph.degrees[roots] - 8])
        tuning = Tuning(BALANCES["none"], warps, Pace(1, 1, is_fixed=True))
        stats = Stats()
        monitor = Monitor(search, [Residence(CpuDevice())], tuning, stats, pairs)
        for _ in range(4):
            monitor.step()
        monitor._balance = Balance()
        start = time.perf_counter()
        monitor.rebalance()
        by_idle[idle].append(time.perf_counter() - start)
        assert stats.donations > warps - busy and jobs.fits(monitor.pending_jobs(), search)
    rows = [
        [f"{idle:.0%}", f"{statistics.median(times) * 1e3:.1f}"] for idle, times in by_idle.items()
    ]
    return markdown([f"Idle share of {warps:,} warps", "One rebalance, ms"], rows)


def one_heavy_root() -> dumato.Graph:
    """A vertex joined to a dense graph, labelled so that it is a match's only root."""
    spokes = np.column_stack([np.full(260, 260), np.arange(260)])
    edges = np.vstack([edges_of(dumato.gnp(260, 0.5, seed=1)), spokes])
    return dumato.load(edges, labels={v: "hub" if v == 260 else "rest" for v in range(261)})


def thread_gain(graphs: Path) -> str:
    hub = one_heavy_root()
    pattern = f"{dumato.Pattern('q9')} 0:hub"
    runs = {"one root holds all the work": partial(dumato.count_matches, hub, pattern)}
    if (graphs / "facebook_combined.txt").exists():
        facebook = dumato.load(graphs / "facebook_combined.txt")
        runs["9-cliques of facebook"] = partial(dumato.count_cliques, facebook, 9)
    rows = []
    for name, run in runs.items():
        times: dict[tuple[int, str], list[float]] = {
            (1, "none"): [],
            (2, "none"): [],
            (2, "weighted"): [],
        }
        counts = set()
        for _, (threads, balance) in itertools.product(range(3), times):
            report: dict[str, dict[str, float]] = {}
            counts.add(run(backend="cpu", threads=threads, balance=balance, report=report))
            times[threads, balance].append(report["seconds"]["run"])
        assert len(counts) == 1
        one, static, balanced = map(statistics.median, times.values())
        rows.append([name, f"{one:.2f}", f"{one / static:.2f}", f"{one / balanced:.2f}"])
    return markdown(["Search", "One thread, s", "Gain of two, none", "Gain of two, weighted"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.balance", description=__doc__)
    parser.add_argument("--warps", type=int, default=256)
    parser.add_argument("--graphs", type=Path, default=REAL_GRAPHS)
    args = parser.parse_args()
    print(ablation(args.warps), rebalance_time(), thread_gain(args.graphs), sep="\n\n")


if __name__ == "__main__":
    main()
