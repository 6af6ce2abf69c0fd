"""The suite's results as a table and a plot."""

import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bench.cells import Cell
from bench.peers import THREAD_FOR_THREAD
from bench.process import DumatoRun, Timing


class Result(NamedTuple):
    cell: Cell
    ours: DumatoRun
    #: Seconds of the search on one thread, where scaling was measured.
    alone: float | None
    peers: dict[str, Timing]

    def ratio_to(self, name: str) -> float:
        ours = self.alone if name in THREAD_FOR_THREAD and self.alone else self.ours.run
        return self.peers[name].run / ours

    @property
    def ratio(self) -> float:
        """How many times faster the search is than the fastest peer's."""
        return min(map(self.ratio_to, self.peers))

    @property
    def whole_ratio(self) -> float:
        return min(peer.whole for peer in self.peers.values()) / self.ours.whole


def markdown(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def figure(value: float) -> str:
    return f"{value:.2g}" if value < 10 else f"{value:,.0f}"


def row(result: Result) -> list[str]:
    ours, peers = result.ours, sorted(result.peers.items(), key=lambda peer: peer[1].run)
    # The time of a stopped peer includes its loading, so it is shown only for want of a better.
    finished = [(name, timing) for name, timing in peers if not timing.timed_out]
    ratios = (
        f"{name} {'>' * timing.timed_out}{figure(result.ratio_to(name))}"
        for name, timing in finished or peers
    )
    return [
        result.cell.name,
        f"{ours.run:.3g}",
        f"{ours.whole:.2f}",
        "" if result.cell.task == "fsm" else f"{ours.fields['count'] / ours.run:.1e}",
        f"{ours.peak_bytes / 1e6:.0f}",
        f"{result.alone / ours.run:.1f}" if result.alone else "",
        ", ".join(ratios),
        figure(result.whole_ratio) if peers else "",
    ]


def tables(results: Sequence[Result]) -> str:
    summary = []
    for task in dict.fromkeys(result.cell.task for result in results):
        own = [result for result in results if result.cell.task == task and result.peers]
        ratios, wholes = [r.ratio for r in own], [r.whole_ratio for r in own]
        if own:
            search = map(figure, (statistics.geometric_mean(ratios), min(ratios)))
            whole = figure(statistics.geometric_mean(wholes))
            lost = [sum(ratio < 1 for ratio in kind) for kind in (ratios, wholes)]
            summary.append([task, len(own), *search, lost[0], whole, lost[1]])
    overall = [
        "Task",
        "Cells",
        "Search, mean ratio",
        "Worst",
        "Lost",
        "Process, mean ratio",
        "Lost",
    ]
    cells = ["Cell", "Search s", "Process s", "Subgraphs/s", "Peak MB", "Thread gain"]
    cells += ["Search, ratio to each peer", "Process, ratio to the fastest"]
    return f"{markdown(overall, summary)}\n\n{markdown(cells, list(map(row, results)))}\n"


def plot(results: Sequence[Result], path: Path, title: str) -> None:
    """Each cell's ratio to its fastest peer, or with no peers its seconds."""
    from matplotlib.figure import Figure

    compared = [result for result in results if result.peers]
    tasks = list(dict.fromkeys(result.cell.task for result in compared or results))
    chart = Figure(figsize=(8, 1.5 + 0.62 * len(tasks)), layout="constrained")
    axes = chart.add_subplot(xscale="log", title=title)
    for label, shift, colour in (("search", -0.16, "#1f6fb4"), ("whole process", 0.16, "#d9822b")):
        shown = compared or results
        if compared:
            values = [r.ratio if label == "search" else r.whole_ratio for r in shown]
        else:
            values = [r.ours.run if label == "search" else r.ours.whole for r in shown]
        places = [tasks.index(result.cell.task) + shift for result in shown]
        axes.scatter(values, places, s=34, color=colour, alpha=0.7, linewidths=0, label=label)
    if compared:
        axes.axvline(1, color="black", linewidth=1)
    axes.set_xlabel(
        "times as fast as the fastest peer, a dot for each cell" if compared else "seconds"
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_yticks(range(len(tasks)), tasks)
    axes.set_ylim(len(tasks) - 0.5, -0.5)
    axes.grid(axis="x", alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    chart.legend(loc="outside lower center", ncols=2, frameon=False)
    chart.savefig(path, dpi=110)
