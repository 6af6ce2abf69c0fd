"""The monitor: launch, read the warps' state, donate jobs, and launch again."""

import bisect
import dataclasses
import functools
import time
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.runtime import jobs as job_arrays
from dumato.runtime import tallies
from dumato.runtime.donation import Balance, Costs, is_priced
from dumato.runtime.footprint import (
    QUEUED_JOBS,
    cut_to_fit,
    fitting_warps,
    search_kernel,
    with_room,
)
from dumato.runtime.jobs import Jobs
from dumato.runtime.pace import Pace
from dumato.runtime.pool import WarpPool
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search
from dumato.runtime.stats import Stats

Rows = NDArray[np.int32]

#: The levels of all warps that a rebalance reads at first.
_LEVELS_AT_FIRST = 1 << 17


class Tuning(NamedTuple):
    """How a search is run. None of it changes the answer."""

    balance: Balance = Balance()
    #: Warps on each device; by default as many as are resident and fit in memory.
    warps: int | None = None
    pace: Pace | None = None
    #: The size of the output buffer, which holds at least one row.
    output_bytes: int = 4 << 20
    #: Items in a row of scratch for hubs, at first; by default what memory allows.
    room: int | None = None


class Runner(Protocol):
    """A search under way, here or on a cluster. Between steps, nothing is lost or counted twice:
    the tallies and rows so far and the pending jobs make up the whole search."""

    @property
    def done(self) -> bool: ...

    @property
    def has_advanced(self) -> bool:
        """Whether it has done anything that its pending jobs would not do again."""

    def share_left(self) -> float:
        """A guess at the share of the whole search that is pending."""

    def step(self) -> Rows:
        """Work for a moment, and return the rows listed in it."""

    def pending_jobs(self) -> Jobs: ...

    def tallies(self) -> tallies.Tallies: ...

    def activity(self) -> tuple[int, int]:
        """How many warps are busy, and how many there are."""

    def close(self) -> None: ...


class Monitor:
    """Runs jobs of a search on this machine's devices.

    Where scratch for hubs would crowd out warps, it is cut short. The jobs that then lack room are
    set aside, and run last, on as many warps as can have all of it.
    """

    def __init__(
        self,
        search: Search,
        residences: Sequence[Residence],
        tuning: Tuning,
        stats: Stats,
        jobs: Jobs,
    ) -> None:
        self._search, self._residences, self._tuning = search, residences, tuning
        self._balance, self._stats = tuning.balance, stats
        self._set_aside, self._set_aside_share = job_arrays.no_jobs(), 0.0
        self._banked: list[tallies.Tallies] = []
        self.has_advanced = False
        #: The most steps of a warp in each launch, summed; the highest price of the newest jobs.
        self._elapsed, self._price = 0, 0.0
        self._open_pools(jobs, may_cut=True)
        self.pace = dataclasses.replace(tuning.pace or self._first_pace())

    def _open_pools(self, jobs: Jobs, *, may_cut: bool) -> None:
        search, tuning, kernel = self._search, self._tuning, search_kernel(self._search)
        rows = max(1, tuning.output_bytes // (4 * search.row_width)) if search.row_width else 0
        self._pools: list[WarpPool] = []
        for residence in self._residences:
            residence.device.load(kernel)
            wanted = tuning.warps or residence.device.resident_warps(kernel)
            own = search
            if may_cut and tuning.room is not None:
                own = with_room(search, tuning.room)
            elif may_cut:
                own = cut_to_fit(residence, search, wanted, rows)
            if own is not search:  # If even one warp cannot have it all, say so now.
                fitting_warps(residence, search, 1, rows, False)
            warps = fitting_warps(residence, own, wanted, rows, may_cut and bool(tuning.warps))
            self._pools.append(WarpPool(residence, own, kernel, warps, rows))
        self._idle_limits = [self._idle_limit(pool.warps) for pool in self._pools]
        self._deal(job_arrays.spread(jobs, search.roots, QUEUED_JOBS * self.activity()[1]))

    def _first_pace(self) -> Pace:
        devices = [pool.device for pool in self._pools]
        if steps := devices[0].steps_per_launch:
            return Pace.fixed(steps, self._pools[0].warps)
        return Pace.adaptive(min(device.first_budget for device in devices))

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
        patience = self.pace.patience(self._elapsed, self._price)
        running = [pool for pool in self._pools if pool.has_work]
        for pool, idle_limit in zip(self._pools, self._idle_limits, strict=True):
            if pool in running:
                pool.start(self.pace, idle_limit, is_priced(self._balance), patience)
        rows = [pool.finish() for pool in running]
        finished = time.perf_counter()
        self.has_advanced |= any(pool.reports["has_advanced"].any() for pool in running)
        self._stats.launches += 1
        self._stats.steps += sum(int(pool.steps.sum()) for pool in running)
        self._stats.warp_seconds += (finished - started) * sum(p.warps for p in self._pools)
        self._stats.busy_seconds += (finished - started) * sum(map(_busy_warps, running))
        most = max(int(pool.steps.max()) for pool in running)
        del running, pool  # Their memory may be about to go to new pools.
        self._elapsed += most
        self._price = 0.0
        self._make_room()
        self.rebalance()
        self.pace.adapt(most, finished - started, time.perf_counter() - finished)
        return rows[0] if len(rows) == 1 else np.concatenate(rows)

    def _make_room(self) -> None:
        for jobs in [pool.take_from_cramped() for pool in self._pools]:
            if len(jobs):
                self._set_aside = job_arrays.joined([self._set_aside, jobs])
                self._set_aside_share += float(job_arrays.shares(jobs, self._search.roots).sum())
        if self.done and len(self._set_aside):
            jobs, self._set_aside, self._set_aside_share = self._set_aside, job_arrays.no_jobs(), 0
            self._banked = [self.tallies()]
            self.close()
            self._open_pools(job_arrays.with_ranges_joined(jobs), may_cut=False)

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
        """Most work lies near the roots, so deep paths of many warps are read only if need be."""
        depth = max(pool.depth for pool in self._pools)
        shallow = max(1, _LEVELS_AT_FIRST // self.activity()[1])
        if depth <= shallow or not is_priced(self._balance):
            return self._donate_above(depth, idle)
        jobs = self._donate_above(shallow, idle)
        return (
            jobs
            if len(jobs) > idle // 4
            else job_arrays.joined([jobs, self._donate_above(depth, idle - len(jobs))])
        )

    def _donate_above(self, depth: int, idle: int) -> Jobs:
        pools = self._pools
        own_paths = [pool.read_paths(depth) for pool in pools]
        pending = _side_by_side([p.spare(own) for p, own in zip(pools, own_paths, strict=True)])
        priced = {}
        if is_priced(self._balance):
            costs = zip(*(pool.read_costs(depth) for pool in pools), strict=True)
            priced["costs"] = Costs(*map(_side_by_side, costs))
        taken, pieces = self._balance.how_rebalance(pending.copy(), idle, **priced)
        if not ((np.minimum(taken, 1) <= pieces) & (pieces <= taken) & (taken <= pending)).all():
            raise InputError("how_rebalance must give 1 to n jobs for n pending extensions")
        if priced and pieces.any():
            self._price = max(self._price, float(priced["costs"].price[pieces > 0].max()))
        paths = _side_by_side(own_paths)
        jobs = job_arrays.take_jobs(paths, taken, pieces)
        start = 0
        for pool in pools if len(jobs) else ():
            pool.write_paths(paths[: jobs.shape[1], start : (start := start + pool.warps)])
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

    def share_left(self) -> float:
        return self._set_aside_share + sum(pool.share_left() for pool in self._pools)

    def pending_jobs(self) -> Jobs:
        started = [job_arrays.all_jobs(pool.read_paths()) for pool in self._pools]
        queued = [job_arrays.with_ranges_joined(pool.unstarted) for pool in self._pools]
        return job_arrays.joined([*started, *queued, self._set_aside])

    def tallies(self) -> tallies.Tallies:
        parts = [*self._banked, *(pool.read_tallies() for pool in self._pools)]
        return functools.reduce(functools.partial(tallies.merged, self._search), parts)

    def close(self) -> None:
        """Free the devices' memory, once nothing is running in it."""
        for pool in self._pools:
            pool.close()
        self._pools = []


def _side_by_side(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Arrays by level and warp, as one."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays, axis=1)


def _busy_warps(pool: WarpPool) -> float:
    """Warps busy on average in the last launch. One that ran dry is timed by its steps."""
    return float(np.where(pool.is_busy, 1.0, pool.steps / max(1, pool.steps.max())).sum())
