"""What a Dask worker does: open its devices, keep arrays, install a search, and run slices of it.

Whatever lasts between tasks is the result of a task, so Dask frees it when the client lets go.
"""

import functools
import io
import pickle
import threading
import time
import zlib
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Fields
from dumato.backends.choice import open_devices
from dumato.errors import DumatoError, MachineError
from dumato.native.cache import compile_seconds, compiling, digest
from dumato.runtime import jobs as job_arrays
from dumato.runtime.footprint import search_kernel
from dumato.runtime.jobs import Jobs
from dumato.runtime.monitor import Monitor, Rows, Tuning
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search
from dumato.runtime.self_check import prove_kernel
from dumato.runtime.stats import Stats
from dumato.runtime.tallies import Tallies

#: By worker. A slice uses all its threads, so the next one waits even if Dask starts it.
_turns: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)
#: The tickets of slices that are to end early. Some name slices that have not started yet.
_recalled: deque[str] = deque(maxlen=1024)


def pack(value: Any) -> bytes:
    """Jobs are mostly padding and repeated prefixes, so they compress well."""
    return zlib.compress(pickle.dumps(value), level=1)


def unpack(payload: bytes) -> Any:
    return pickle.loads(zlib.decompress(payload))


def kernel_digest(search: Search) -> str:
    return digest(search_kernel(search).source)


@dataclass
class Station:
    """A worker's devices for one query."""

    address: str
    backend: str
    threads: int
    devices: Sequence[int] | None

    @functools.cached_property
    def residences(self) -> list[Residence]:
        with compiling():
            devices = open_devices(self.backend, threads=self.threads, devices=self.devices)
        return list(map(Residence, devices))

    def counters(self) -> Counter[str]:
        return Counter(self.residences[0].device.counters())

    def __reduce__(self) -> tuple[Any, ...]:
        # Dask may spill or move any result, and open devices cannot go along.
        return Station, (self.address, self.backend, self.threads, self.devices)


@dataclass
class Kept:
    """A worker's own array. Dask would drop a mere replica whenever no task is waiting for it."""

    array: NDArray[Any]


@dataclass
class Installed:
    station: Station
    search: Search
    tuning: Tuning
    compile_seconds: float


class Outcome(NamedTuple):
    """What a slice did, and what it left."""

    #: The counters that are not zero, and their tallies.
    counters: NDArray[np.intp]
    tallies: Tallies
    pending: Jobs
    stats: Stats
    backend: str
    device_counters: Counter[str]
    #: Busy warps and all warps.
    activity: tuple[int, int]
    compile_seconds: float


def keep(dtype: np.dtype[Any], shape: tuple[int, ...], content: memoryview) -> Kept:
    """Arrays travel as bytes, beside a pickled dtype that still has its metadata."""
    array = np.frombuffer(content, dtype).reshape(shape)
    return Kept(array if array.flags.aligned else array.copy())


def install(description: bytes, kernel_id: str, station: Station, *kept: Kept) -> Installed:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, index: int) -> NDArray[Any]:
            return kept[index].array

    search, tuning = Unpickler(io.BytesIO(description)).load()
    before = compile_seconds()
    if kernel_digest(search) != kernel_id:
        raise MachineError("its kernels differ from the client's; install the same dumato on both")
    with _turns[station.address]:
        for residence in station.residences:
            residence.device.load(search_kernel(search))
        prove_kernel(search, station.residences)
    return Installed(station, search, tuning, compile_seconds() - before)


def run_slice(
    jobs: Jobs, seconds: float, ticket: str, scalars: Fields, installed: Installed
) -> tuple[bytes, Rows]:
    """Work until the jobs, the time or the room for rows run out. The `Outcome` is packed."""
    station = installed.station
    search = replace(installed.search, args={**installed.search.args, **scalars})
    # Deep jobs are small. Left for last, they would pile up from slice to slice.
    jobs = jobs[np.argsort(-job_arrays.depths(jobs), kind="stable")]
    with _turns[station.address]:
        deadline, stats, counted = time.perf_counter() + seconds, Stats(), station.counters()
        monitor = Monitor(search, station.residences, installed.tuning, stats, jobs)
        try:
            rows = [monitor.step()]
            room = installed.tuning.output_bytes - rows[0].nbytes
            # The first launch may go wholly on rebuilding the jobs' state, so there is a second.
            while not monitor.done and room > 0:
                rows.append(monitor.step())
                room -= rows[-1].nbytes
                is_due = time.perf_counter() >= deadline or ticket in _recalled
                if is_due and monitor.has_advanced:
                    break
            # The next slice need not learn the pace again.
            installed.tuning = installed.tuning._replace(pace=monitor.pace)
            tallies, pending = monitor.tallies(), monitor.pending_jobs()
            warps = monitor.activity()[1]
        finally:
            monitor.close()
        counted = station.counters() - counted
    counters = np.flatnonzero(tallies.any(axis=1))
    outcome = Outcome(
        counters,
        tallies[counters],
        pending,
        stats,
        station.residences[0].device.backend,
        counted,
        (round(warps * stats.summary()["busy_share"]), warps),
        installed.compile_seconds,
    )
    return pack(outcome), np.concatenate(rows)


_TASKS: dict[str, Any] = {
    "open": Station,
    "keep": keep,
    "install": install,
    "slice": run_slice,
    "recall": _recalled.extend,
    "answer": bool,
}


def perform(task: str, arguments: bytes, *inputs: Any) -> Any:
    """Every failure leaves as a `DumatoError`, which tells it from the loss of a worker."""
    try:
        return _TASKS[task](*unpack(arguments), *inputs)
    except DumatoError:
        raise
    except MemoryError as error:
        raise MachineError(f"out of memory ({error}); try fewer threads or warps") from None
    except Exception as error:
        raise MachineError(f"{type(error).__name__}: {error}") from error
