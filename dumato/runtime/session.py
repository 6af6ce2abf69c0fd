"""One query from start to answer: it runs the query's searches in turn.

Its time belongs to `Clock`, its devices to a `Placement`, its checkpoint and listing to `Journal`,
and its progress to `ProgressMeter`.
"""

import contextlib
import copy
import math
from collections.abc import Callable, Generator, Sequence
from types import TracebackType
from typing import Any, Self, TypeVar

from dumato.errors import MachineError
from dumato.files import StrPath
from dumato.graph.graph import Graph
from dumato.graph.orderer import Orderer
from dumato.machine import usable_cores
from dumato.runtime import jobs, tallies
from dumato.runtime.checkpoint import Stage
from dumato.runtime.clock import Clock
from dumato.runtime.interrupts import deferred_interrupt, watched
from dumato.runtime.journal import Journal
from dumato.runtime.listing import Listing
from dumato.runtime.monitor import Rows, Runner
from dumato.runtime.options import Options, checked_tuning
from dumato.runtime.placement import LocalPlacement, Placement, open_placement
from dumato.runtime.progress import ProgressMeter
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search
from dumato.runtime.stats import Stats

T = TypeVar("T")

#: Ordering a graph with fewer edges is over before anyone would wait for it.
_QUICK_EDGES = 1 << 20
#: With fewer, the host has ordered it before a GPU has its memory.
_DEVICE_EDGES = 1 << 19
#: A GPU of any size may join a cluster, and even a small one has this much.
_ANY_GPU_BYTES_PER_WARP = 3 << 19


class Session:
    """Use it as a context manager. `query` is JSON that says what is asked of the graph."""

    def __init__(
        self,
        graph: Graph,
        query: Any,
        options: Options,
        residences: Sequence[Residence] = (),
        *,
        uses_directions: bool = False,
        uses_edge_labels: bool = False,
    ) -> None:
        if graph.kinds is not None:
            from dumato.graph.kinds import note_ignored

            note_ignored(graph, directions=not uses_directions, edge_labels=not uses_edge_labels)
        self._span = (0.0, 1.0)
        self.graph, self._options = graph, options
        self.tuning = checked_tuning(options)
        self._clock, self._stats = Clock(options), Stats()
        self._placement: Placement = (
            LocalPlacement(residences)
            if residences
            else open_placement(graph, options, self._clock)
        )
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self._placement.close)
            self._journal = Journal(graph, query, options, self._clock)
            on_failure.pop_all()
        self._progress = ProgressMeter(options, self._clock, self._placement, self._stats)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        try:
            self._journal.close(is_complete=kind is None)
        finally:
            self._report()
            self._placement.close()
        if isinstance(error, MemoryError):
            raise MachineError(f"out of memory ({error}); try fewer threads or warps") from None

    def _report(self) -> None:
        if (report := self._options.get("report")) is not None:
            report.update(
                backend=self._placement.backend,
                seconds=self._clock.summary(),
                stats=self._stats.summary() | self._placement.summary(),
            )

    def supports(self, kernel: str) -> bool:
        return self._placement.supports(kernel)

    @property
    def has_dense_scratch(self) -> bool:
        return self._placement.has_dense_scratch

    def spare_bytes_per_warp(self) -> int:
        """About how much scratch each warp can have without there being fewer warps."""
        if not isinstance(self._placement, LocalPlacement):
            return _ANY_GPU_BYTES_PER_WARP
        graph_bytes = self.graph.neighbors.nbytes + 2 * self.graph.offsets.nbytes
        return self._placement.spare_bytes_per_warp(graph_bytes, self.tuning.warps)

    @property
    def host_threads(self) -> int:
        return int(self._options.get("threads") or usable_cores())

    @property
    def listed_rows(self) -> int:
        return self._journal.listed_rows

    def stop_if_late(self) -> None:
        """For use between searches. A run that has launched nothing goes on, so that resuming
        makes progress under any time limit."""
        if self._stats.launches and self._clock.is_late:
            self._journal.save()
            self._clock.check()

    def prepare(self, work: Callable[[], T], *, is_long: bool = False) -> T:
        """Do host work that is long or grows with the graph, alert to Ctrl-C and the time limit."""
        if not is_long and self.graph.edges < _QUICK_EDGES:
            return work()
        return watched(work, self._clock.check)

    def order(self, build: Callable[[Graph, Orderer], T], *, on_device: bool = False) -> T:
        """Order the graph: on a GPU if it is large or `on_device` says so, else on the host."""
        placement, threads = self._placement, self.host_threads
        is_worth_it = on_device or self.graph.edges >= _DEVICE_EDGES
        if is_worth_it and isinstance(placement, LocalPlacement) and not self.has_dense_scratch:
            from dumato.runtime.ordering import SORT, DeviceOrderer

            if placement.supports(SORT):
                check = self._clock.check if self.graph.edges >= _QUICK_EDGES else lambda: None
                return build(self.graph, DeviceOrderer(placement.first, threads, check))
        return self.prepare(lambda: build(self.graph, Orderer(threads)))

    def decide(self, name: str, choose: Callable[[], T], before: T | None = None) -> T:
        """What `choose` returns, as JSON, unless the run being resumed has chosen already.
        `before` stands for a run that went on from here in a release that had no such choice."""
        return self._journal.decide(name, choose, before)

    def keep(self, name: str, snapshot: Callable[[], T]) -> T | None:
        """Put what the query has made of its rows, as JSON, in every checkpoint. Returns what the
        run being resumed had made."""
        return self._journal.keep(name, snapshot)

    def weigh_next(self, start: float, end: float) -> None:
        """Say which part of the whole query's progress the next search makes."""
        low, high = self._span
        self._progress.span = (low + (high - low) * start, low + (high - low) * end)

    def part(self, graph: Graph, start: float, end: float) -> Self:
        """This query's session for a part of its progress, on another graph. Decisions are shared,
        so the graph must have the same labels, and no more vertices than the first to decide."""
        self.weigh_next(start, end)
        part = copy.copy(self)
        part.graph, part._span = graph, self._progress.span
        return part

    def settle(self, name: str, value: Any) -> None:
        """Let `value`, which is JSON, stand for all searches so far. A resumed run gets it from
        `decide` before any search, and goes on with the search after this call."""
        self._journal.settle(name, value)

    def open_listing(self, path: StrPath, header: bytes) -> Listing:
        """A listing that checkpoints keep in step with, complete when the session is."""
        return self._journal.open_listing(path, header)

    def run(self, search: Search) -> tallies.Tallies:
        """Run a search to its end."""
        stage = self._journal.next_stage(search)
        for _ in self._advance(search, stage, math.inf):
            pass
        return stage.tallies

    def stream(self, search: Search, limit: float = math.inf) -> Generator[Rows]:
        """The rows that a search lists, up to `limit`. Each batch is taken to be dealt with, for
        the checkpoint, by the time that the next is asked for."""
        self._streamed = self._journal.next_stage(search)
        return self._advance(search, self._streamed, limit)

    @property
    def streamed_tallies(self) -> tallies.Tallies:
        """Those of the latest `stream`, once it has ended."""
        return self._streamed.tallies

    def _advance(self, search: Search, stage: Stage, limit: float) -> Generator[Rows]:
        if not len(stage.jobs) or self.listed_rows >= limit:
            return
        runner, journal = self._start(search, stage.jobs, limit), self._journal
        before = stage.tallies
        with contextlib.closing(runner), deferred_interrupt(journal.is_resumable) as interrupted:
            while True:
                rows = runner.step()
                if len(rows):
                    rows = rows[: int(min(len(rows), limit - self.listed_rows))]
                    journal.count_rows(len(rows))
                    yield rows
                is_over = runner.done or self.listed_rows >= limit
                # A resumed run must get on under any time limit.
                may_stop = runner.has_advanced or not journal.is_resumable
                stops = interrupted.is_set() or (may_stop and self._clock.is_late)
                saves = journal.is_resumable and (stops or journal.is_save_due)
                if is_over or saves:
                    stage.tallies = tallies.merged(search, before, runner.tallies())
                    stage.jobs = jobs.no_jobs() if runner.done else runner.pending_jobs()
                if saves:
                    journal.save()
                if interrupted.is_set():
                    break
                self._progress.update(runner)
                if is_over:
                    break
                if stops:
                    self._clock.check()

    def _start(self, search: Search, pending: jobs.Jobs, limit: float) -> Runner:
        self.stop_if_late()
        tuning = self.tuning
        if limit < math.inf:
            room = 4 * search.row_width * int(limit - self.listed_rows)
            tuning = tuning._replace(output_bytes=min(tuning.output_bytes, room))
        return self._placement.start(search, tuning, self._stats, pending)
