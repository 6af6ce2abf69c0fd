"""The warps of one device during one search: their memory, their queue, and their launches."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Fields, Parameter, Scratch, Shared
from dumato.backends.device import Buffer, Kernel
from dumato.errors import InputError
from dumato.runtime import jobs as job_arrays
from dumato.runtime import tallies
from dumato.runtime.donation import PAYOFF, Costs
from dumato.runtime.footprint import COST, COUNTERS, WARP_REPORT, launch_fields, needs_memory
from dumato.runtime.jobs import END, LEVEL, NEXT, Counts, Jobs, Paths
from dumato.runtime.pace import Pace
from dumato.runtime.residence import Loan, Residence
from dumato.runtime.search import Search

_WRONG_AGGREGATE = 2  # Of `Fault` in kernels/engine/cursor.cuh.
#: Idle warps end a launch only through a warp that can give away so many quanta of work.
_LEAST_OFFER = 8


class WarpPool:
    """TEs stay on the device. Only counters, paths, new jobs and output cross to the host."""

    def __init__(
        self, residence: Residence, search: Search, kernel: Kernel, warps: int, output_rows: int
    ) -> None:
        self.device, self.warps = residence.device, warps
        self._search, self._kernel, self._output_rows = search, kernel, output_rows
        self._launch = launch_fields(search, warps, output_rows)
        self._launch["is_first"] = 1
        self._residence, self._loans = residence, list[Loan]()
        self._buffers = self._allocate(residence, self._launch)
        self._arg_buffers = self._allocate(residence, search.args)
        self._queue, self._next_job = job_arrays.no_jobs(), 0
        self._queued_shares: NDArray[np.float64] | None = None
        #: What each warp said when the last launch ended.
        self.reports = np.zeros(warps, WARP_REPORT)

    def _allocate(self, residence: Residence, fields: Fields) -> dict[str, Buffer]:
        buffers = {}
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                buffers[name] = residence.upload(value)
            elif isinstance(value, Shared | Scratch) and needs_memory(self.device, value):
                buffers[name] = residence.borrow(value, self.warps, self._loans)
        return buffers

    @property
    def steps(self) -> NDArray[np.int64]:
        return self.reports["steps"]

    @property
    def _depths(self) -> NDArray[np.int32]:
        return self.reports["depth"]

    @property
    def is_busy(self) -> NDArray[np.bool_]:
        return self._depths > 0

    @property
    def busy(self) -> int:
        return int(np.count_nonzero(self._depths))

    @property
    def unstarted(self) -> Jobs:
        return self._queue[self._next_job :]

    @property
    def has_work(self) -> bool:
        return self._next_job < len(self._queue) or self.busy > 0

    def replace_queue(self, jobs: Jobs) -> None:
        room = self._launch["jobs"]
        assert isinstance(room, Shared)
        if jobs.nbytes > room.nbytes:
            self._launch["jobs"] = room = Shared(LEVEL, 2 * jobs.shape[0] * jobs.shape[1])
            self._buffers["jobs"] = self.device.allocate(room, self.warps)
        if len(jobs):
            self._buffers["jobs"].write(jobs)
        self._queue, self._next_job, self._queued_shares = jobs, 0, None

    def _read_levels(self, name: str, item: np.dtype[np.void], depth: int) -> NDArray[Any]:
        """Of the shape (levels, warps, fields). Below a warp's depth is cleared."""
        cells = self._buffers[name].read(f"c{item.itemsize}", depth * self.warps)
        np.putmask(cells, (np.arange(depth)[:, None] >= self._depths).reshape(-1), 0)
        return cells.view(item[0]).reshape(depth, self.warps, -1)

    @property
    def depth(self) -> int:
        return max(1, int(self._depths.max()))

    def read_paths(self, depth: int | None = None) -> Paths:
        return self._read_levels("paths", LEVEL, depth or self.depth)

    def read_costs(self, depth: int) -> Costs:
        costs = self._read_levels("costs", COST, depth)
        return Costs(costs[..., 0], costs[..., 1])

    def spare(self, paths: Paths) -> Counts:
        """The pending extensions that the warps could give away, by level and warp."""
        pending = job_arrays.pending(paths)
        holders = np.flatnonzero((self.reports["held"] > 0) & (self._depths <= len(paths)))
        pending[self._depths[holders] - 1, holders] -= self.reports["held"][holders]
        return pending

    def share_left(self) -> float:
        """Of the whole search. The warps have summed their own paths, so this is brief."""
        roots = self._search.roots
        if self._queued_shares is None:
            from_the_end = np.cumsum(job_arrays.shares(self._queue, roots)[::-1])
            self._queued_shares = np.append(from_the_end[::-1], 0.0)
        top, left = self.read_paths(1)[0], self.reports["root_left"]
        started = job_arrays.root_shares(roots, top[:, NEXT], top[:, END], left)
        return float(started.sum() + self._queued_shares[self._next_job])

    def take_from_cramped(self) -> Jobs:
        """All work of the warps that had no room for it. They are idle after this."""
        cramped = np.flatnonzero(self.reports["is_cramped"])
        if not len(cramped):
            return job_arrays.no_jobs()
        jobs = job_arrays.all_jobs(self.read_paths().take(cramped, axis=1))
        for field in ("depth", "held", "root_left", "is_cramped"):
            self.reports[field][cramped] = 0
        self._buffers["reports"].write(self.reports)
        return jobs

    def write_paths(self, paths: Paths) -> None:
        self._buffers["paths"].write(paths)

    def start(self, pace: Pace, idle_limit: int, is_priced: bool, patience: int) -> None:
        counters = np.zeros(1, COUNTERS)
        counters["next_job"] = self._next_job
        self._buffers["counters"].write(counters)
        self._launch.update(
            budget=np.int64(pace.budget),
            quantum=np.int64(pace.quantum),
            patience=np.int64(patience),
            slice=pace.slice,
            idle_limit=idle_limit,
            payoff=np.float32(PAYOFF),
            least_offer=np.float32(is_priced * _LEAST_OFFER * pace.quantum),
            job_count=len(self._queue),
            job_width=self._queue.shape[1],
        )
        launch = _bound(dict(self._launch), self._buffers)
        args = _bound(self._search.args, self._arg_buffers)
        self.device.start(self._kernel, self.warps, launch, args)
        self._launch["is_first"] = 0

    def finish(self) -> NDArray[np.int32]:
        """Wait for the launch, and return the rows that it listed."""
        self.device.wait()
        counters = self._buffers["counters"].read(COUNTERS, 1)[0]
        if counters["fault"] & _WRONG_AGGREGATE:
            raise InputError("the kernel's aggregate is not the one that was asked for")
        if counters["fault"]:
            raise InputError(
                "a job does not fit this search: either it comes from a checkpoint of another "
                "one, or a user's filter gives different answers for the same subgraph"
            )
        self._next_job = min(int(counters["next_job"]), len(self._queue))
        self.reports = self._buffers["reports"].read(WARP_REPORT, self.warps)
        shape = (min(int(counters["rows"]), self._output_rows), self._search.row_width)
        if not shape[0]:
            return np.empty(shape, np.int32)
        return self._buffers["output"].read(np.int32, shape[0] * shape[1]).reshape(shape)

    def close(self) -> None:
        self.device.wait()
        self._residence.give_back(self._loans)

    def read_tallies(self) -> tallies.Tallies:
        search, table, copies = self._search, self._launch["tallies"], self._launch["tally_copies"]
        assert isinstance(table, Shared) and isinstance(copies, int)
        words = self._buffers["tallies"].read(np.uint64, table.count).reshape(copies, -1)
        parts = words[:, : search.counters * search.words].reshape(copies, -1, search.words)
        total: tallies.Tallies = parts[0]
        for part in parts[1:]:
            total = tallies.merged(search, total, part)
        return total


def _bound(fields: Fields, buffers: dict[str, Buffer]) -> Parameter:
    addresses = {name: 0 for name, value in fields.items() if isinstance(value, Scratch)}
    return Parameter(fields, addresses | {name: b.address for name, b in buffers.items()})
