"""The monitor: launch, read the warps' state, donate jobs, and launch again."""

import bisect
import dataclasses
import time
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.runtime import jobs as job_arrays
from dumato.runtime import tallies
from dumato.runtime.donation import Balance
from dumato.runtime.footprint import QUEUED_JOBS, fitting_warps, search_kernel
from dumato.runtime.jobs import Jobs
from dumato.runtime.pace import Pace
from dumato.runtime.pool import WarpPool
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search
from dumato.runtime.stats import Stats

Rows = NDArray[np.int32]


class Tuning(NamedTuple):
    """How a search is run. None of it changes the answer."""

    balance: Balance = Balance()
    #: Warps on each device; by default as many as are resident and fit in memory.
    warps: int | None = None
    pace: Pace | None = None
    #: The size of the output buffer, which holds at least one row.
    output_bytes: int = 4 << 20


class Runner(Protocol):
    """A search under way, here or on a cluster. Between steps, nothing is lost or counted twice:
    the tallies and rows so far and the pending jobs make up the whole search."""

    @property
    def done(self) -> bool: ...

    def step(self) -> Rows:
        """Work for a moment, and return the rows listed in it."""

    def pending_jobs(self) -> Jobs: ...

    def tallies(self) -> tallies.Tallies: ...

    def activity(self) -> tuple[int, int]:
        """How many warps are busy, and how many there are."""

    def close(self) -> None: ...


class Monitor:
    """Runs jobs of a search on this machine's devices."""

    def __init__(
        self,
        search: Search,
        residences: Sequence[Residence],
        tuning: Tuning,
        stats: Stats,
        jobs: Jobs,
    ) -> None:
        self._search, self._balance, self._stats = search, tuning.balance, stats
        kernel = search_kernel(search)
        rows = max(1, tuning.output_bytes // (4 * search.row_width)) if search.row_width else 0
        self._pools = []
        for residence in residences:
            residence.device.load(kernel)
            warps = fitting_warps(residence, search, kernel, tuning.warps, rows)
            self._pools.append(WarpPool(residence, search, kernel, warps, rows))
        first_budget = min(pool.device.first_budget for pool in self._pools)
        self.pace = dataclasses.replace(tuning.pace or Pace.adaptive(first_budget))
        self._idle_limits = [self._idle_limit(pool.warps) for pool in self._pools]
        self._deal(job_arrays.spread(jobs, search.roots, QUEUED_JOBS * self.activity()[1]))

    def _idle_limit(self, warps: int) -> int:
        """The policy as a number that kernels can test: the fewest idle warps that trigger it."""
        triggers = self._balance.when_rebalance
        return bisect.bisect_left(range(warps), True, lo=1, key=lambda idle: triggers(idle, warps))

    @property
    def done(self) -> bool:
        return not any(pool.has_work for pool in self._pools)

    def activity(self) -> tuple[int, int]:
        return sum(pool.busy for pool in self._pools), sum(pool.warps for pool in self._pools)

    def step(self) -> Rows:
        started = time.perf_counter()
        running = [pool for pool in self._pools if pool.has_work]
        for pool, idle_limit in zip(self._pools, self._idle_limits, strict=True):
            if pool in running:
                pool.start(self.pace, idle_limit)
        rows = [pool.finish() for pool in running]
        finished = time.perf_counter()
        self.rebalance()

        steps = sum(int(pool.steps.sum()) for pool in running)
        most = max(int(pool.steps.max()) for pool in running)
        self.pace.adapt(most, finished - started, time.perf_counter() - finished)
        self._stats.launches += 1
        self._stats.steps += steps
        self._stats.warp_seconds += (finished - started) * sum(p.warps for p in self._pools)
        self._stats.busy_seconds += (finished - started) * sum(map(_busy_warps, running))
        return rows[0] if len(rows) == 1 else np.concatenate(rows)

    def rebalance(self) -> None:
        """Give idle warps work, if the policy finds that a device has too many of them."""
        starved = [p for p in self._pools if not len(p.unstarted) and p.busy < p.warps]
        triggers = self._balance.when_rebalance
        if self.done or not any(triggers(p.warps - p.busy, p.warps) for p in starved):
            return
        busy, warps = self.activity()
        queued = job_arrays.joined([pool.unstarted for pool in self._pools])
        donated = self._donate(warps - busy) if len(queued) < warps - busy else queued[:0]
        if len(queued) or len(donated):
            self._deal(job_arrays.joined([queued, donated]))
            self._stats.rebalances += 1
            self._stats.donations += len(donated)

    def _donate(self, idle: int) -> Jobs:
        own_paths = [pool.read_paths() for pool in self._pools]
        starts = np.cumsum([0] + [pool.warps for pool in self._pools])
        paths = np.zeros((max(map(len, own_paths)), starts[-1], 4), np.int32)
        for own, start in zip(own_paths, starts, strict=False):
            paths[: len(own), start : start + own.shape[1]] = own
        pending = job_arrays.pending(paths)
        taken, pieces = self._balance.how_rebalance(pending.copy(), idle)
        if not ((np.minimum(taken, 1) <= pieces) & (pieces <= taken) & (taken <= pending)).all():
            raise InputError("how_rebalance must give 1 to n jobs for n pending extensions")
        jobs = job_arrays.take_jobs(paths, taken, pieces)
        for pool, start in zip(self._pools, starts, strict=False):
            pool.write_paths(paths[:, start : start + pool.warps])
        return jobs

    def _deal(self, jobs: Jobs) -> None:
        """Share jobs among the devices by their idle warps, large and small jobs alike."""
        if len(self._pools) == 1:
            self._pools[0].replace_queue(jobs)
            return
        idle = np.cumsum([pool.warps - pool.busy for pool in self._pools])
        golden_ratio = (5**0.5 - 1) / 2
        owners = np.searchsorted(idle, np.arange(len(jobs)) * golden_ratio % 1 * idle[-1], "right")
        for index, pool in enumerate(self._pools):
            pool.replace_queue(jobs[owners == index])

    def pending_jobs(self) -> Jobs:
        started = [job_arrays.all_jobs(pool.read_paths()) for pool in self._pools]
        return job_arrays.joined([*started, *(pool.unstarted for pool in self._pools)])

    def tallies(self) -> tallies.Tallies:
        total = self._pools[0].read_tallies()
        for pool in self._pools[1:]:
            total = tallies.merged(self._search, total, pool.read_tallies())
        return total

    def close(self) -> None:
        """Free the devices' memory, once nothing is running in it."""
        for pool in self._pools:
            pool.device.wait()
        self._pools = []


def _busy_warps(pool: WarpPool) -> float:
    """Warps busy on average in the last launch. One that ran dry is timed by its steps."""
    return float(np.where(pool.is_busy, 1.0, pool.steps / max(1, pool.steps.max())).sum())
