"""A search on a Dask cluster.

A task is a batch of jobs and a time slice. The jobs that it leaves are dealt out again among the
workers that have room, so work spreads from wherever it turns out to be. A batch belongs to its
task until that is either merged or given up, and so it counts exactly once.
"""

import concurrent.futures
import contextlib
import queue
import time
from collections import Counter
from typing import NamedTuple

import numpy as np

from dumato.errors import DumatoError, MachineError
from dumato.native.cache import book_compile_time
from dumato.notes import note
from dumato.runtime import jobs as job_arrays
from dumato.runtime import tallies
from dumato.runtime.cluster.link import MOST_LOSSES, Call, Link, Parcel, Remote
from dumato.runtime.cluster.worker import Outcome, pack, unpack
from dumato.runtime.jobs import Jobs
from dumato.runtime.monitor import Rows, Tuning
from dumato.runtime.search import Roots, Search
from dumato.runtime.stats import Stats
from dumato.version import __version__

#: One runs while the other's result and successor are on the wire.
_TASKS_PER_WORKER = 2
#: An idle worker waits about a slice for jobs, so a slice is a small part of the time so far.
_SLICE_SHARE, _SHORTEST_SLICE, LONGEST_SLICE = 1 / 32, 0.02, 1.0
#: Weights are guesses, so a batch takes pieces from several places.
_PIECES_PER_BATCH = 8
_POLL_SECONDS = 0.01
_PATIENCE_SECONDS = 2.0


class _Task(NamedTuple):
    worker: str
    jobs: Jobs
    remote: Remote
    #: How often in a row work had been lost when this was sent.
    losses: int


def batches(jobs: Jobs, roots: Roots, count: int) -> list[Jobs]:
    """The same work as up to `count` batches of like weight."""
    if count == 1:
        return [jobs]
    pieces = count * _PIECES_PER_BATCH
    jobs = job_arrays.spread(jobs, roots, pieces)
    shares = job_arrays.shares(jobs, roots) + np.finfo(float).tiny
    jobs = job_arrays.split(jobs, np.ceil(shares / shares.sum() * pieces).astype(np.int64))
    jobs = jobs[np.argsort(-job_arrays.shares(jobs, roots), kind="stable")]
    return [jobs[first::count] for first in range(min(count, len(jobs)))]


class ClusterRunner:
    """Runs jobs of a search on the workers of a cluster."""

    def __init__(
        self, link: Link, search: Search, tuning: Tuning, stats: Stats, jobs: Jobs
    ) -> None:
        self._link, self._search, self._stats = link, search, stats
        self._parcel = Parcel(search, tuning)
        self._tallies, self._unsent = tallies.zeros(search), jobs
        self._installed: dict[str, Remote] = {}
        self._tasks: dict[Call, _Task] = {}
        self._ended: queue.SimpleQueue[Call] = queue.SimpleQueue()
        self._activity: dict[str, tuple[int, int]] = {}
        self._losses = 0
        self._started = time.perf_counter()
        self._note_absence_at = self._started + _PATIENCE_SECONDS

    @property
    def done(self) -> bool:
        return not self._tasks and not len(self._unsent)

    def step(self) -> Rows:
        self._follow_workers()
        self._deal()
        rows = np.empty((0, self._search.row_width), np.int32)
        with contextlib.suppress(queue.Empty):
            rows = self._receive(self._ended.get(timeout=_POLL_SECONDS), rows)
            # Rows go out a task at a time. Other results are dealt again together.
            while not len(rows):
                rows = self._receive(self._ended.get_nowait(), rows)
        return rows

    def _follow_workers(self) -> None:
        self._link.refresh()
        for worker in self._installed.keys() - self._link.workers.keys():
            self._give_up(worker)
        if self._link.workers:
            self._note_absence_at = time.perf_counter() + _PATIENCE_SECONDS
        elif time.perf_counter() >= self._note_absence_at:
            note("the cluster has no running workers; waiting for one")
            self._note_absence_at = float("inf")

    def _deal(self) -> None:
        if not len(self._unsent):
            return
        link = self._link
        for worker in link.workers.keys() - self._installed.keys():
            with contextlib.suppress(concurrent.futures.CancelledError):
                if (installed := link.install(worker, self._parcel)) is not None:
                    self._installed[worker] = installed
        loads = Counter(task.worker for task in self._tasks.values())
        # Idle workers come first, as there may be too few jobs for all.
        places = [w for n in range(_TASKS_PER_WORKER) for w in self._installed if loads[w] <= n]
        if not places:
            return
        seconds = min((time.perf_counter() - self._started) * _SLICE_SHARE, LONGEST_SLICE)
        if len(loads) < len(self._installed):
            seconds /= 4  # A worker ran dry: work is scarce, and must come back soon to be shared.
        dealt = batches(self._unsent, self._search.roots, len(places))
        self._unsent = job_arrays.no_jobs()
        for worker, jobs in zip(places, dealt, strict=False):
            self._send(worker, jobs, max(seconds, _SHORTEST_SLICE))

    def _send(self, worker: str, jobs: Jobs, seconds: float) -> None:
        arguments = pack((jobs, seconds))
        remote = self._link.submit(worker, "slice", arguments, self._installed[worker])
        call = self._link.in_background(lambda: remote)
        self._tasks[call] = _Task(worker, jobs, remote, self._losses)
        call.add_done_callback(self._ended.put)
        self._link.traffic["task_bytes"] += len(arguments)

    def _receive(self, call: Call, no_rows: Rows) -> Rows:
        task = self._tasks.get(call)
        if task is None:  # It was given up, and its jobs have gone to others.
            return no_rows
        try:
            packed, rows = call.result()
        except DumatoError as error:
            raise type(error)(f"worker {task.worker}: {error}") from None
        except ImportError as error:
            raise MachineError(
                f"worker {task.worker} cannot run this query ({error}); "
                f"install dumato {__version__} on every worker"
            ) from None
        except Exception as error:  # KilledWorker, or cancelled for the loss of an input.
            self._give_up(task.worker, f" ({type(error).__name__})")
            return no_rows
        del self._tasks[call]
        task.remote.release()
        self._link.traffic["result_bytes"] += len(packed) + rows.nbytes
        self._merge(task.worker, unpack(packed))
        return np.asarray(rows)

    def _merge(self, worker: str, outcome: Outcome) -> None:
        if not self._activity:
            # Workers compile side by side, and the search was under way once the first had.
            book_compile_time(outcome.compile_seconds)
        so_far = self._tallies[outcome.counters]
        self._tallies[outcome.counters] = tallies.merged(self._search, so_far, outcome.tallies)
        self._unsent = job_arrays.joined([self._unsent, outcome.pending])
        self._losses = 0
        self._stats.add(outcome.stats)
        self._activity[worker] = outcome.activity
        self._link.backends[worker] = outcome.backend
        self._link.device_counters.update(outcome.device_counters)
        self._link.traffic["tasks"] += 1

    def _give_up(self, worker: str, cause: str = "") -> None:
        """Take back a worker's jobs. Whatever it may yet return for them is ignored."""
        self._link.forget(worker)
        del self._installed[worker]
        for call in [call for call, task in self._tasks.items() if task.worker == worker]:
            task = self._tasks.pop(call)
            task.remote.release()
            self._unsent = job_arrays.joined([self._unsent, task.jobs])
            self._losses = max(self._losses, task.losses + 1)
            self._link.traffic["lost_tasks"] += 1
        if self._losses >= MOST_LOSSES:
            raise MachineError(
                f"the same jobs were lost {MOST_LOSSES} times in a row{cause}; "
                "see the workers' logs, and check their memory limits"
            )

    def pending_jobs(self) -> Jobs:
        return job_arrays.joined([self._unsent, *(task.jobs for task in self._tasks.values())])

    def tallies(self) -> tallies.Tallies:
        return self._tallies.copy()

    def activity(self) -> tuple[int, int]:
        """As of each worker's last slice."""
        working = {task.worker for task in self._tasks.values()}
        known = {w: self._activity.get(w, (0, 0)) for w in self._installed}
        return sum(known[w][0] for w in working), sum(warps for _, warps in known.values())

    def close(self) -> None:
        """Queued tasks are dropped, and running ones end with their slice."""
        for task in self._tasks.values():
            task.remote.release()
        self._tasks.clear()
        self._installed.clear()
