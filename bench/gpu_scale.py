"""The engine at a GPU's scale: the host's cost for 10,000 warps, and what one hub costs them."""

import argparse
import contextlib
import re
import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import dumato
from bench.cells import REAL_GRAPHS
from bench.results import markdown
from dumato.backends.cpu import CpuDevice
from dumato.backends.emulate.device import EmulatedDevice
from dumato.graph.graph import trusted_graph
from dumato.runtime import footprint, jobs
from dumato.runtime.monitor import Monitor
from dumato.runtime.pace import LAUNCH_SECONDS, Pace
from dumato.runtime.progress import SECONDS_BETWEEN
from dumato.runtime.residence import Residence
from dumato.runtime.search import Roots, Search

#: Of a card with 24 GB: 128 SMs that hold 24 warps of 80 registers each.
CARD_BYTES, CARD_WARPS = 24 * 10**9, 3072

SEARCHES: dict[str, Callable[..., object]] = {
    "triangles": partial(dumato.count_cliques, k=3),
    "5-cliques": partial(dumato.count_cliques, k=5),
    "maximal cliques": dumato.count_maximal_cliques,
    "2-clique stars": partial(dumato.count_clique_stars, k=2),
    "diamond": partial(dumato.count_matches, pattern="diamond", method="plan"),
    "cycle4": partial(dumato.count_matches, pattern="cycle4", method="plan"),
    "q8": partial(dumato.count_matches, pattern="q8", method="plan"),
    "a query": partial(dumato.count_matches, pattern="diamond", method="filter"),
    "4-motifs, oblivious": partial(dumato.count_motifs, k=4, method="oblivious"),
    "4-orbits": partial(dumato.count_orbits, k=4),
    "communities": partial(dumato.communities, measure="jaccard", min_score=0.5),
    "frequent subgraphs": partial(dumato.frequent_subgraphs, support=2, max_edges=2),
}


class _EnoughError(Exception):
    pass


def hub_graph(degree: int) -> dumato.Graph:
    """A star with a clique among its first leaves, so that every search has work on it."""
    spokes = np.column_stack([np.zeros(degree, int), np.arange(1, degree + 1)])
    graph = dumato.load(np.vstack([spokes, np.column_stack(np.triu_indices(9, 1))]))
    labels = np.zeros(degree + 1, np.int32)
    return trusted_graph(graph.offsets, graph.neighbors, graph.ids, labels, ("a",))


def fitting_share(search: Callable[..., object], graph: dumato.Graph) -> float:
    """The least share of a card's warps that one of the query's searches would start with."""
    card = mock.Mock(dense_scratch=False, shares_host_memory=False)
    card.free_memory.return_value, shares = CARD_BYTES, []

    def measured(self: Monitor, one: Search, *rest: Any) -> None:
        cut = footprint.cut_to_fit(Residence(card), one, CARD_WARPS, 1)
        shares.append(footprint.fitting_warps(Residence(card), cut, CARD_WARPS, 1, False))
        start(self, one, *rest)

    start = Monitor.__init__
    with (
        mock.patch.object(Monitor, "__init__", measured),
        # The tables get a card's window, though a CPU runs the search.
        mock.patch("dumato.runtime.session.Session.has_dense_scratch", False),
        mock.patch("dumato.runtime.session._DEVICE_EDGES", graph.edges + 1),
        mock.patch.object(CpuDevice, "free_memory", lambda _: CARD_BYTES),
        mock.patch.object(CpuDevice, "usual_warps", lambda _: CARD_WARPS),
    ):
        search(graph, backend="cpu")
    return min(shares) / CARD_WARPS


def longest_step(search: Callable[..., object], graph: dumato.Graph) -> int:
    """The most emulated steps of a warp in one launch, when a launch ends as soon as it can.
    Only the last roots run. In every order they are the hub, the clique and some leaves."""
    longest, start, whole = 0, EmulatedDevice.start, jobs.whole_search

    def last_roots(roots: Roots) -> jobs.Jobs:
        return whole(roots._replace(first=max(roots.first, roots.end - 12)))

    def measured(self: EmulatedDevice, *launch: Any) -> None:
        nonlocal longest
        before = self.counters()["critical_steps"]
        start(self, *launch)
        longest = max(longest, self.counters()["critical_steps"] - before)

    with (
        mock.patch.object(EmulatedDevice, "start", measured),
        mock.patch.object(jobs, "whole_search", last_roots),
        contextlib.suppress(ArithmeticError),  # Their sums need not add up to a count.
        mock.patch("dumato.runtime.session._DEVICE_EDGES", graph.edges + 1),
    ):
        search(graph, backend="emulate", warps=8)
    return longest


@contextlib.contextmanager
def _timed(owner: type, name: str, seconds: list[float]) -> Iterator[None]:
    method = getattr(owner, name)

    def timed(*arguments: Any) -> Any:
        started = time.perf_counter()
        result = method(*arguments)
        seconds.append(time.perf_counter() - started)
        return result

    with mock.patch.object(owner, name, timed):
        yield


def host_costs(graph: dumato.Graph, warps: int) -> str:
    """Threads stand in for warps. Only what the host does between launches is timed."""
    seconds: dict[str, list[float]] = defaultdict(list)
    depths: list[int] = []

    def watched(self: Monitor) -> Any:
        rows = step(self)
        self.share_left()
        depths.append(self.pending_jobs().shape[1])
        if len(depths) == 60:
            raise _EnoughError
        return rows

    with contextlib.ExitStack() as patches, contextlib.suppress(_EnoughError):
        for name in ("share_left", "_donate", "pending_jobs", "step"):
            patches.enter_context(_timed(Monitor, name, seconds[name]))
        patches.enter_context(_timed(CpuDevice, "start", seconds["launch"]))
        step, brief = Monitor.step, Pace(1 << 15, 1 << 12, is_fixed=True)
        patches.enter_context(mock.patch.object(Monitor, "step", watched))
        patches.enter_context(mock.patch.object(Pace, "adaptive", lambda _: brief))
        dumato.count_cliques(graph, 12, backend="cpu", warps=warps)
    progress, rebalances, saves = (seconds[x] for x in ("share_left", "_donate", "pending_jobs"))
    between = [a - b for a, b in zip(seconds["step"], seconds["launch"], strict=True)]
    later = statistics.mean(between[len(between) // 2 :])
    host = later + statistics.mean(progress) * LAUNCH_SECONDS / SECONDS_BETWEEN
    rows = [
        [name, len(own), f"{1e3 * statistics.median(own):.1f}", f"{1e3 * max(own):.1f}"]
        for name, own in (("progress", progress), ("rebalance", rebalances), ("all jobs", saves))
    ]
    table = markdown([f"{warps:,} warps, {max(depths)} levels", "Times", "Median ms", "Most"], rows)
    share = host / (host + LAUNCH_SECONDS)
    return f"{table}\n\nThe host's share beside launches of 50 ms: {share:.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.gpu_scale", description=__doc__)
    parser.add_argument("part", choices=["host", "memory", "steps"])
    parser.add_argument("--only", default="", metavar="REGEX")
    args = parser.parse_args()
    if args.part == "host":
        path = REAL_GRAPHS / "facebook_combined.txt"
        graph = dumato.load(path) if path.exists() else dumato.gnp(300, 0.8, seed=1)
        return print(host_costs(graph, 10_000))
    graph = hub_graph(3_000_000 if args.part == "memory" else 1_000_000)
    for name, search in SEARCHES.items():
        if not re.search(args.only, name):
            continue
        if args.part == "memory":
            print(f"{name}: {fitting_share(search, graph):.0%} of the warps fit", flush=True)
        else:
            print(f"{name}: {longest_step(search, graph):,} steps at most", flush=True)


if __name__ == "__main__":
    main()
