"""How well each kernel would use a GPU: the emulator's counters, and NVRTC's resources.

These are counts, not times. The emulator is slow, so it runs an even sample of the roots.
"""

import argparse
import contextlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import dumato
from bench.cells import REAL_GRAPHS
from bench.results import markdown
from dumato.backends.device import Kernel
from dumato.backends.emulate.device import EmulatedDevice
from dumato.runtime import jobs
from dumato.runtime.search import Roots
from tools import nvrtc

Workload = Callable[..., Any]


def _baseline(
    k: int, adjacent: list[int] | None = None, below: list[int] | None = None
) -> Workload:
    arguments = {
        "follows_pattern": bool(adjacent),
        "adjacent": adjacent or [0],
        "below": below or [0],
    }
    kernel = Path(__file__).with_name("thread_dfs.cu")
    return dumato.Program(k, kernel=kernel, arguments=arguments).count


def _call(function: Workload, *arguments: Any, **keywords: Any) -> Workload:
    return lambda graph, **options: function(graph, *arguments, **keywords, **options)


def _labelled_fsm(graph: dumato.Graph, **options: Any) -> Any:
    labels = {vertex: index % 3 for index, vertex in enumerate(graph.ids.tolist())}
    return dumato.frequent_subgraphs(dumato.load(graph, labels=labels), 1, 1, **options)


#: Each with one in how many roots is run, and how many neighbouring roots at a time.
WORKLOADS: dict[str, tuple[Workload, int, int]] = {
    "4-cliques, a traversal per thread": (_baseline(4, [0, 1, 3, 7], [0, 1, 2, 4]), 100, 32),
    "4-cliques, enumerate": (_call(dumato.count_cliques, 4, method="enumerate"), 100, 1),
    "4-cliques, pivot": (_call(dumato.count_cliques, 4), 20, 1),
    "8-cliques, pivot": (_call(dumato.count_cliques, 8), 20, 1),
    "8-cliques per vertex": (_call(dumato.count_cliques_per_vertex, 8), 20, 1),
    "maximal cliques": (_call(dumato.count_maximal_cliques), 40, 1),
    "diamond, a traversal per thread": (_baseline(4, [0, 1, 3, 3], [0, 1, 0, 4]), 200, 32),
    "diamond": (_call(dumato.count_matches, "diamond"), 40, 1),
    "cycle4": (_call(dumato.count_matches, "cycle4"), 40, 1),
    "house": (_call(dumato.count_matches, "house"), 100, 1),
    "q5": (_call(dumato.count_matches, "q5"), 100, 1),
    "3-motifs, a traversal per thread": (_baseline(3), 40, 32),
    "3-motifs, a user program": (dumato.Program(3).count_by_pattern, 100, 1),
    "3-motifs, oblivious": (_call(dumato.count_motifs, 3, method="oblivious"), 40, 1),
    "4-motifs, oblivious": (_call(dumato.count_motifs, 4, method="oblivious"), 400, 1),
    "frequent edges": (_labelled_fsm, 20, 1),
}


def emulated(graph: dumato.Graph, workload: Workload, every: int, run: int) -> EmulatedDevice:
    def sample(search_roots: jobs.Jobs, roots: Roots, _: int) -> jobs.Jobs:
        firsts = np.arange(roots.first + every * run // 2, roots.end - run, every * run)
        picked = np.zeros((len(firsts), 1, 4), np.int32)
        picked[:, 0, :3] = np.column_stack([firsts, firsts + run, np.full_like(firsts, roots.end)])
        return picked

    device = EmulatedDevice(warps=4)
    with (
        mock.patch("dumato.runtime.placement.open_devices", return_value=[device]),
        mock.patch("dumato.runtime.jobs.spread", sample),
        mock.patch.object(device, "first_budget", 1 << 20),
        # A sample's sums need not add up to a count.
        contextlib.suppress(ArithmeticError),
    ):
        workload(graph, balance="none")
    return device


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.gpu_counters", description=__doc__)
    parser.add_argument("graph", nargs="?", type=Path, default=REAL_GRAPHS / "ca-AstroPh.mtx")
    parser.add_argument("--only", default="", metavar="REGEX")
    parser.add_argument("--profile", type=int, default=0, metavar="N", help="show the top lines")
    args = parser.parse_args()
    graph = dumato.load(args.graph) if args.graph.exists() else dumato.rmat(13, 12, seed=1)
    rows = []
    kernels: dict[str, Kernel] = {}
    for name, workload in WORKLOADS.items():
        if not re.search(args.only, name):
            continue
        device = emulated(graph, *workload)
        count = device.counters()
        lanes = count["active_lanes"] / count["steps"]
        memory_lanes = count["memory_active_lanes"] / count["memory_steps"]
        sectors = count["sectors"] / count["requests"]
        steps = count["steps"] * workload[1] / 1e6
        rows.append(
            [name, f"{steps:,.0f}", f"{lanes:.1f}", f"{memory_lanes:.1f}", f"{sectors:.1f}"]
        )
        kernels |= {kernel.name: kernel for kernel in device.kernels if "dfs" not in kernel.name}
        for line in device.profile(2)[: args.profile]:
            share = line.steps / count["steps"]
            print(f"{name}: {share:.1%}, {line.active_lanes / line.steps:.0f} lanes, {line.line}")
    header = ["Search", "Million steps", "Lanes a step", "Lanes a memory step", "Sectors a request"]
    print(markdown(header, rows))
    if nvrtc.is_available() and not args.profile:
        targets = (80, nvrtc.architectures()[1])
        rows = []
        for name, kernel in kernels.items():
            reports = [nvrtc.compile_kernel(kernel, target) for target in targets]
            rows.append([name, *(f"{r.registers}, {r.occupancy:.0%}" for r in reports)])
        print("\n" + markdown(["Registers, occupancy", *(f"sm_{t}" for t in targets)], rows))


if __name__ == "__main__":
    main()
