"""What all mining commands share: their flags, their clock, and the frame of their JSON."""

import argparse
import os
import sys
import time
from collections.abc import Callable
from typing import Any

from dumato.backends.choice import BACKENDS
from dumato.cli.graph_input import add_graph_arguments, load_graph
from dumato.cli.progress import ProgressDisplay
from dumato.cli.report import INTERRUPTED, TIMED_OUT, Report
from dumato.errors import InputError, TimeLimitError
from dumato.files import check_writable
from dumato.graph.graph import Graph
from dumato.io.loading import refuse_overwriting, sizes
from dumato.native.cache import compile_seconds
from dumato.runtime.donation import BALANCES
from dumato.runtime.interrupts import watched
from dumato.runtime.listing import is_stream, partial_path
from dumato.runtime.options import Options, checked_tuning, seconds

_OUTPUTS = ("list", "per_vertex", "per_edge", "plot")


def _device_numbers(text: str) -> list[int]:
    try:
        return [int(number) for number in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 0,1") from None


def add_run_arguments(parser: argparse.ArgumentParser, mine: Callable[["Run"], Report]) -> None:
    """Make `mine` the command. It returns the fields and the text of the answer."""
    add_graph_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add = parser.add_argument_group("running").add_argument
    add("--backend", choices=BACKENDS, default="auto", help="auto is cuda where it works, else cpu")
    add("--threads", type=int, metavar="N", help="CPU threads (default: all usable cores)")
    add("--warps", type=int, metavar="N", help="warps on each device (default: all that fit)")
    add("--devices", type=_device_numbers, metavar="0,1", help="the GPUs to use (default: 0)")
    add("--balance", choices=BALANCES, default="weighted", help="how idle warps get work")
    add("--timeout", type=float, metavar="SECONDS", help="stop then, with exit status 3")
    add("--checkpoint", metavar="FILE", help="save progress here; the same command resumes")
    add("--checkpoint-interval", type=float, metavar="SECONDS", help="between saves (default: 10)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.set_defaults(run=lambda args: Run(args).report(mine))


class Run:
    def __init__(self, args: argparse.Namespace) -> None:
        self.args = args
        self._started, self._compiled = time.perf_counter(), compile_seconds()
        self._timeout = seconds("--timeout", args.timeout, float("inf"))
        self._graph: Graph | None = None
        self._load_seconds = self._load_compile_seconds = 0.0
        self._reports: list[dict[str, Any]] = []
        self._uses_stdout = self._check_outputs()
        # A listing on the same terminal would tear the display.
        is_watched = sys.stderr.isatty() and not (self._uses_stdout and sys.stdout.isatty())
        self._display = ProgressDisplay() if is_watched else None

    def _check_outputs(self) -> bool:
        """Refuse now what would fail after hours of work. Says whether one goes to stdout."""
        args = self.args
        outputs: list[Any] = [getattr(args, name, None) for name in _OUTPUTS]
        streams = [path for path in outputs if path is not None and is_stream(path)]
        if streams.count("-") + args.json > 1:
            raise InputError("only one of --json and the outputs can have standard output")
        files = [path for path in (*outputs, args.checkpoint) if path not in (None, *streams)]
        if outputs[0] in files:
            files.append(partial_path(outputs[0]))
        refuse_overwriting(args.graph, args.labels, *files)
        if (pairs := getattr(args, "pairs", None)) is not None:
            refuse_overwriting(pairs, None, *files)
        pattern = getattr(args, "pattern", None)
        names = [*files, pattern] if pattern and os.path.isfile(pattern) else files
        if len(set(map(os.path.realpath, names))) < len(names):
            raise InputError("the pattern, the checkpoint and each output need a file of their own")
        for path in files:
            check_writable(path)
        return "-" in streams

    def _time_left(self) -> float:
        return self._timeout - (time.perf_counter() - self._started)

    @property
    def graph(self) -> Graph:
        """Loaded on first use, so that a command can check its arguments before."""
        if self._graph is None:
            checked_tuning({"threads": self.args.threads, "warps": self.args.warps})
            started = time.perf_counter()

            def check() -> None:
                # Loading a small graph is never cut short, so a resumed run always gets on.
                if self._time_left() < 0 and time.perf_counter() - started > 0.5:
                    raise TimeLimitError("the time limit passed while the graph was loading")

            self._graph = watched(lambda: load_graph(self.args), check)
            self._load_compile_seconds = compile_seconds() - self._compiled
            self._load_seconds = time.perf_counter() - started - self._load_compile_seconds
        return self._graph

    def options(self, checkpoint_suffix: str = "") -> Options:
        """For one call of a mining function, made just before it."""
        args = self.args
        self._reports.append({})
        return {
            "backend": args.backend,
            "threads": args.threads,
            "warps": args.warps,
            "devices": args.devices,
            "balance": args.balance,
            "timeout": None if args.timeout is None else max(0.0, self._time_left()),
            "checkpoint": args.checkpoint and args.checkpoint + checkpoint_suffix,
            "checkpoint_interval": args.checkpoint_interval,
            "client": args.scheduler,
            "progress": self._display,
            "report": self._reports[-1],
        }

    def report(self, mine: Callable[["Run"], Report]) -> Report:
        try:
            answer = mine(self)._replace(is_aside=self._uses_stdout)
        except TimeLimitError as error:
            answer = self._unfinished(error, str(error), TIMED_OUT)
        except KeyboardInterrupt as interrupt:
            mend = "; run it again to go on" if self.args.checkpoint else ""
            answer = self._unfinished(interrupt, f"interrupted{mend}", INTERRUPTED)
        finally:
            if self._display:
                self._display.close()
        return answer._replace(
            fields=answer.fields | {"complete": not answer.status} | self._frame()
        )

    def _unfinished(self, stop: BaseException, message: str, status: int) -> Report:
        """With what the search knew by then, which is never in the answer's fields."""
        bounds = self._reports[-1].get("bounds") if self._reports else None
        lines = [f"dumato: {message}", *getattr(stop, "__notes__", ())]
        return Report({"bounds": bounds} if bounds else {}, "\n".join(lines), status, is_aside=True)

    def _frame(self) -> dict[str, Any]:
        reports = [report for report in self._reports if report]
        frame: dict[str, Any] = {
            "backend": reports[-1]["backend"] if reports else self.args.backend
        }
        if self._graph is not None:
            frame["graph"] = sizes(self._graph)
        times = {
            "load": self._load_seconds,
            "compile": compile_seconds() - self._compiled,
            "run": sum(report["seconds"]["run"] for report in reports),
        }
        frame["seconds"] = {name: round(value, 6) for name, value in times.items()}
        frame["stats"] = dict(reports[-1]["stats"]) if reports else {}
        for name in ("launches", "rebalances", "donations"):
            frame["stats"][name] = sum(report["stats"][name] for report in reports)
        return frame
