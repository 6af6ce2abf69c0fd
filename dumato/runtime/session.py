"""One query from start to answer: its searches in turn, its clock, checkpoint and listing."""

import json
import math
import os
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self, TypeVar

from dumato.backends.choice import open_devices
from dumato.errors import InputError, MachineError, TimeLimitError
from dumato.files import StrPath
from dumato.graph.graph import Graph, fingerprint
from dumato.machine import usable_cores
from dumato.native.cache import compile_seconds, compiling
from dumato.notes import note
from dumato.runtime import checkpoint, jobs, tallies
from dumato.runtime.checkpoint import Checkpoint, Stage
from dumato.runtime.interrupts import deferred_interrupt, watched
from dumato.runtime.listing import Listing, partial_path
from dumato.runtime.monitor import Monitor, Rows, Runner
from dumato.runtime.options import Options, checked_tuning, seconds
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search
from dumato.runtime.self_check import prove_kernel
from dumato.runtime.stats import Progress, Stats

if TYPE_CHECKING:
    from dumato.runtime.cluster.link import Link

T = TypeVar("T")

CHECKPOINT_SECONDS = 10.0
_PROGRESS_SECONDS = 0.2
#: Ordering a graph with fewer edges is over before anyone would wait for it.
_QUICK_EDGES = 1 << 20


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(value))


class Session:
    """Use it as a context manager. `query` is JSON that says what is asked of the graph."""

    def __init__(
        self, graph: Graph, query: Any, options: Options, residences: Sequence[Residence] = ()
    ) -> None:
        self._started, self._compiled_before = time.perf_counter(), compile_seconds()
        self.graph, self._options = graph, options
        self.tuning = checked_tuning(options)
        self._timeout = seconds("timeout", options.get("timeout"), math.inf)
        self._interval = seconds(
            "checkpoint_interval", options.get("checkpoint_interval"), CHECKPOINT_SECONDS
        )
        self._path = options.get("checkpoint")
        is_local = options.get("client") is None
        self._residences = list(residences or self._open_devices()) if is_local else []
        self._stats = Stats()
        self._listing: Listing | None = None
        self._stage_count = 0
        self._span = (0.0, 1.0)
        self._saved_at = self._shown_at = self._started
        self._state = Checkpoint("", query)
        if self._path is not None:
            self._state = self._resume(self._path, _as_json(query))
        self._cluster = None if is_local else self._open_cluster()

    def _open_cluster(self) -> "Link":
        from dumato.runtime.cluster.link import Link

        return watched(lambda: Link.open(self._options), self._check_time)

    def _open_devices(self) -> Iterable[Residence]:
        options = self._options
        # Importing a backend and starting a driver are no part of the search.
        with compiling():
            devices = open_devices(
                options.get("backend", "auto"),
                threads=options.get("threads"),
                devices=options.get("devices"),
            )
        return map(Residence, devices)

    def _resume(self, path: StrPath, query: Any) -> Checkpoint:
        graph = fingerprint(self.graph)
        state = checkpoint.resume(path, graph, query)
        if state is None:
            # Saving at once shows a path that cannot be written before any work is at stake.
            checkpoint.save(state := Checkpoint(graph, query), path)
        else:
            note(f"resuming from {os.fspath(path)}")
        return state

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        try:
            if kind is None:
                self._save()
                if self._listing:
                    self._listing.complete()
        finally:
            for residence in self._residences:
                residence.device.close()
            if self._listing:
                self._listing.abandon()
            self._report()
            if self._cluster:
                self._cluster.close()
        if isinstance(error, MemoryError):
            raise MachineError(f"out of memory ({error}); try fewer threads or warps") from None

    def _report(self) -> None:
        report = self._options.get("report")
        if report is None:
            return
        compiled = compile_seconds() - self._compiled_before
        stats: dict[str, Any] = self._stats.summary()
        if self._cluster:
            stats |= self._cluster.summary()
        elif counted := self._residences[0].device.counters():
            stats["emulator"] = counted
        report.update(
            backend=(self._cluster or self._residences[0].device).backend,
            seconds={"compile": compiled, "run": time.perf_counter() - self._started - compiled},
            stats=stats,
        )

    def supports(self, kernel: str) -> bool:
        return all(residence.device.supports(kernel) for residence in self._residences)

    @property
    def has_dense_scratch(self) -> bool:
        """Whether each warp can afford an array with an item per vertex."""
        if self._cluster:  # Unless the CPU is named, a GPU may join at any time.
            return self._options.get("backend") == "cpu"
        return all(residence.device.dense_scratch for residence in self._residences)

    @property
    def host_threads(self) -> int:
        return int(self._options.get("threads") or usable_cores())

    @property
    def is_resumable(self) -> bool:
        return self._path is not None

    def _check_time(self) -> None:
        if time.perf_counter() - self._started >= self._timeout:
            mend = "run it again to go on" if self.is_resumable else "a checkpoint would keep it"
            raise TimeLimitError(f"the time limit passed with the search unfinished; {mend}")

    def stop_if_late(self) -> None:
        """For use between searches. A run that has launched nothing goes on, so that resuming
        makes progress under any time limit."""
        if self._stats.launches and time.perf_counter() - self._started >= self._timeout:
            self._save()
            self._check_time()

    def prepare(self, work: Callable[[], T], *, is_long: bool = False) -> T:
        """Do host work that is long or grows with the graph, alert to Ctrl-C and the time limit."""
        if not is_long and self.graph.edges < _QUICK_EDGES:
            return work()
        return watched(work, self._check_time)

    def decide(self, name: str, choose: Callable[[], T]) -> T:
        """What `choose` returns, as JSON, unless the run being resumed has chosen already."""
        if name not in self._state.decisions:
            self._state.decisions[name] = choose()
        decision: T = self._state.decisions[name]
        return decision

    def weigh_next(self, start: float, end: float) -> None:
        """Say which part of the whole query's progress the next search makes."""
        self._span = (start, end)

    def open_listing(self, path: StrPath, header: bytes) -> Listing:
        """A listing that checkpoints keep in step with, complete when the session is."""
        taken = (os.path.realpath(path), partial_path(path))
        if self._path is not None and os.path.realpath(self._path) in taken:
            raise InputError("the listing and the checkpoint need a file each")
        on_stall = self._check_time if self._timeout < math.inf else None
        self._listing = Listing(path, header, self._state, self.is_resumable, on_stall)
        return self._listing

    @property
    def listed_rows(self) -> int:
        return self._state.listed_rows

    def run(self, search: Search) -> tallies.Tallies:
        """Run a search to its end."""
        stage = self._next_stage(search)
        for _ in self._advance(search, stage, math.inf):
            pass
        return stage.tallies

    def stream(self, search: Search, limit: float = math.inf) -> Generator[Rows]:
        """The rows that a search lists, up to `limit`. Each batch is taken to be dealt with, for
        the checkpoint, by the time that the next is asked for."""
        return self._advance(search, self._next_stage(search), limit)

    def _next_stage(self, search: Search) -> Stage:
        stages, identity = self._state.stages, [search.kernel, search.identity]
        self._stage_count += 1
        if self._stage_count > len(stages):
            stage = Stage(identity, tallies.zeros(search), jobs.whole_search(search.roots))
            if self.is_resumable:
                stages.append(stage)
            return stage
        stage = stages[self._stage_count - 1]
        if (
            stage.identity != _as_json(identity)
            or stage.tallies.shape != (search.counters, search.words)
            or not jobs.fits(stage.jobs, search)
        ):
            raise checkpoint.refusal(self._path or "", "holds jobs that do not fit this search")
        return stage

    def _advance(self, search: Search, stage: Stage, limit: float) -> Generator[Rows]:
        if not len(stage.jobs) or self.listed_rows >= limit:
            return
        runner = self._runner(search, stage.jobs, limit)
        before = stage.tallies

        def record() -> None:
            stage.tallies = tallies.merged(search, before, runner.tallies())
            stage.jobs = jobs.no_jobs() if runner.done else runner.pending_jobs()

        try:
            with deferred_interrupt(self.is_resumable) as interrupted:
                while True:
                    rows = runner.step()
                    if len(rows):
                        rows = rows[: int(min(len(rows), limit - self.listed_rows))]
                        self._state.listed_rows += len(rows)
                        yield rows
                    now = time.perf_counter()
                    is_over = runner.done or self.listed_rows >= limit
                    stops = interrupted.is_set() or now - self._started >= self._timeout
                    saves = self.is_resumable and (stops or now - self._saved_at >= self._interval)
                    if is_over or saves:
                        record()
                    if saves:
                        self._save()
                    if interrupted.is_set():
                        break
                    self._show(search, runner, now)
                    if is_over:
                        break
                    if stops:
                        self._check_time()
        finally:
            runner.close()

    def _runner(self, search: Search, pending: jobs.Jobs, limit: float) -> Runner:
        self.stop_if_late()
        tuning = self.tuning
        if limit < math.inf:
            room = 4 * search.row_width * int(limit - self.listed_rows)
            tuning = tuning._replace(output_bytes=min(tuning.output_bytes, room))
        if self._cluster:
            from dumato.runtime.cluster.runner import ClusterRunner

            return ClusterRunner(self._cluster, search, tuning, self._stats, pending)
        prove_kernel(search, self._residences)
        return Monitor(search, self._residences, tuning, self._stats, pending)

    def _save(self) -> None:
        if self._path is not None:
            if self._listing:
                self._listing.flush()
            checkpoint.save(self._state, self._path)
            self._saved_at = time.perf_counter()

    def _show(self, search: Search, runner: Runner, now: float) -> None:
        show = self._options.get("progress")
        if show is None or now - self._shown_at < _PROGRESS_SECONDS:
            return
        self._shown_at = now
        left = min(1.0, float(jobs.shares(runner.pending_jobs(), search.roots).sum()))
        start, end = self._span
        loads = "; ".join(filter(None, (r.device.utilisation() for r in self._residences)))
        show(Progress(end - (end - start) * left, self._stats.steps, *runner.activity(), loads))
