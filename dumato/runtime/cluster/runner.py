"""A search on a Dask cluster.

A task is a batch of jobs and a time slice. The jobs that it leaves are dealt out again among the
workers that have room, so work spreads from wherever it turns out to be. Slices are long, and are
recalled when a worker runs dry. An overdue batch is given to a second worker as well. Only the
first result of a batch is merged, and so it counts exactly once.
"""

import concurrent.futures
import contextlib
import queue
import time
import uuid
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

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
#: A stopped run loses the slices under way, so a slice is a part of the time so far.
_SLICE_SHARE, _SHORTEST_SLICE, LONGEST_SLICE = 1 / 8, 0.02, 20.0
#: A slice that has less time left ends as soon by itself as by a recall.
_RECALL_SECONDS = 0.1
#: A task is overdue when it has taken half as long again as it should, and this much more.
_GRACE_SECONDS = 1.0
#: A search whose slices are this long has time to wait for more workers.
_GROWING_SLICE = 1.0
#: Weights are guesses, so a batch takes pieces from several places.
_PIECES_PER_BATCH = 8
#: A result ends the wait at once. With no task out, it is the link that is being waited for.
_POLL_SECONDS, _IDLE_POLL_SECONDS = 0.05, 0.01
_PATIENCE_SECONDS = 2.0


@dataclass(eq=False)
class _Batch:
    jobs: Jobs
    #: A guess at its part of the search.
    share: float
    #: How often in a row work had been lost when this was made.
    losses: int


@dataclass
class _Task:
    worker: str
    batch: _Batch
    remote: Remote
    #: What a recall names it by.
    ticket: str
    ends_at: float
    due_at: float
    is_recalled: bool = False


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

    #: A slice does not end before it has.
    has_advanced = True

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
        self._recall_for_idle()
        rows = np.empty((0, self._search.row_width), np.int32)
        with contextlib.suppress(queue.Empty):
            wait = _POLL_SECONDS if self._tasks else _IDLE_POLL_SECONDS
            rows = self._receive(self._ended.get(timeout=wait), rows)
            # Rows go out a task at a time. Other results are dealt again together.
            while not len(rows):
                rows = self._receive(self._ended.get_nowait(), rows)
        return rows

    @property
    def _slice_seconds(self) -> float:
        share = (time.perf_counter() - self._started) * _SLICE_SHARE
        return min(max(share, _SHORTEST_SLICE), LONGEST_SLICE)

    def _follow_workers(self) -> None:
        link = self._link
        link.refresh()
        for worker in self._installed.keys() - link.workers.keys():
            self._give_up(worker)
        is_long = self._slice_seconds >= _GROWING_SLICE
        link.ask_for_threads(max(2 * sum(link.workers.values()) * is_long, not link.workers))
        if link.workers:
            self._note_absence_at = time.perf_counter() + _PATIENCE_SECONDS
        elif time.perf_counter() >= self._note_absence_at:
            note("the cluster has no running workers; waiting for one")
            self._note_absence_at = float("inf")
        for worker in link.workers.keys() - self._installed.keys():
            with contextlib.suppress(concurrent.futures.CancelledError):
                if (installed := link.install(worker, self._parcel)) is not None:
                    self._installed[worker] = installed

    def _late_workers(self) -> set[str]:
        now = time.perf_counter()
        overdue = {task.worker for task in self._tasks.values() if task.due_at < now}
        return overdue | self._link.set_aside.keys()

    def _batches_out(self) -> list[_Batch]:
        return list(dict.fromkeys(task.batch for task in self._tasks.values()))

    def _deal(self) -> None:
        late, loads = self._late_workers(), Counter(task.worker for task in self._tasks.values())
        ready = [worker for worker in self._installed if worker not in late]
        # Idle workers come first, as there may be too few jobs for all.
        places = [w for n in range(_TASKS_PER_WORKER) for w in ready if loads[w] <= n]
        on_time = {task.batch for task in self._tasks.values() if task.worker not in late}
        dealt = [batch for batch in self._batches_out() if batch not in on_time]
        if len(self._unsent) and len(places) > len(dealt):
            parts = batches(self._unsent, self._search.roots, len(places) - len(dealt))
            dealt += [_Batch(jobs, self._share_of(jobs), self._losses) for jobs in parts]
            self._unsent = job_arrays.no_jobs()
        for worker, batch in zip(places, dealt, strict=False):
            self._send(worker, batch)

    def _share_of(self, jobs: Jobs) -> float:
        return float(job_arrays.shares(jobs, self._search.roots).sum())

    def _send(self, worker: str, batch: _Batch) -> None:
        ticket, seconds, now = uuid.uuid4().hex, self._slice_seconds, time.perf_counter()
        arguments = pack((batch.jobs, seconds, ticket, self._parcel.changed_scalars()))
        remote = self._link.submit(worker, "slice", arguments, self._installed[worker])
        ahead = [task.ends_at for task in self._tasks.values() if task.worker == worker]
        ends_at = max([now, *ahead]) + seconds
        due_at = ends_at + (ends_at - now) / 2 + _GRACE_SECONDS
        call = self._link.in_background(lambda: remote)
        self._tasks[call] = _Task(worker, batch, remote, ticket, ends_at, due_at)
        call.add_done_callback(self._ended.put)
        self._link.traffic["task_bytes"] += len(arguments)

    def _recall_for_idle(self) -> None:
        """For each worker that has run dry, have one of the heaviest slices end now."""
        running: dict[str, _Task] = {}
        for task in self._tasks.values():
            running.setdefault(task.worker, task)
        late, now = self._late_workers(), time.perf_counter()
        tasks = [task for task in running.values() if task.worker not in late]
        idle = len(self._installed.keys() - running.keys() - late)
        if (wanted := idle - sum(task.is_recalled for task in tasks)) <= 0:
            return
        tasks = [t for t in tasks if not t.is_recalled and t.ends_at > now + _RECALL_SECONDS]
        heaviest = sorted(tasks, key=lambda task: -task.batch.share)[:wanted]
        for task in heaviest:
            task.is_recalled, task.due_at = True, min(task.due_at, now + _GRACE_SECONDS)
        self._link.recall({task.ticket: task.worker for task in heaviest})

    def _drop(self, calls: Iterable[Call]) -> None:
        """Queued tasks never start, running ones end soon, and their results are ignored."""
        tasks = [self._tasks.pop(call) for call in list(calls)]
        for task in tasks:
            task.remote.release()
        self._link.recall({task.ticket: task.worker for task in tasks})

    def _receive(self, call: Call, no_rows: Rows) -> Rows:
        task = self._tasks.get(call)
        if task is None:  # It was dropped, and its jobs have gone to others.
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
        rivals = {c: other for c, other in self._tasks.items() if other.batch is task.batch}
        for worker in {other.worker for other in rivals.values()} & self._late_workers():
            self._link.put_aside(worker)
        self._drop(rivals)
        self._link.traffic["lost_tasks"] += len(rivals)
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
        own = {call: task.batch for call, task in self._tasks.items() if task.worker == worker}
        self._drop(own)
        self._link.traffic["lost_tasks"] += len(own)
        with_others = self._batches_out()
        for batch in own.values():
            if batch not in with_others:
                self._unsent = job_arrays.joined([self._unsent, batch.jobs])
                self._losses = max(self._losses, batch.losses + 1)
        if self._losses >= MOST_LOSSES:
            raise MachineError(
                f"the same jobs were lost {MOST_LOSSES} times in a row{cause}; "
                "see the workers' logs, and check their memory limits"
            )

    def pending_jobs(self) -> Jobs:
        return job_arrays.joined([self._unsent, *(batch.jobs for batch in self._batches_out())])

    def share_left(self) -> float:
        return self._share_of(self._unsent) + sum(batch.share for batch in self._batches_out())

    def tallies(self) -> tallies.Tallies:
        return self._tallies.copy()

    def activity(self) -> tuple[int, int]:
        """As of each worker's last slice."""
        working = {task.worker for task in self._tasks.values()}
        known = {w: self._activity.get(w, (0, 0)) for w in self._installed}
        return sum(known[w][0] for w in working), sum(warps for _, warps in known.values())

    def close(self) -> None:
        self._drop(self._tasks)
        self._installed.clear()
