"""Where a query's searches run: on this machine's devices, or on a cluster."""

import contextlib
import os
import weakref
from collections.abc import Hashable, Sequence
from typing import Any, Protocol

from dumato.backends.choice import open_devices
from dumato.graph.graph import Graph
from dumato.native.cache import compiling
from dumato.runtime.clock import Clock
from dumato.runtime.footprint import spare_bytes_per_warp
from dumato.runtime.interrupts import watched
from dumato.runtime.jobs import Jobs
from dumato.runtime.monitor import Monitor, Runner, Tuning
from dumato.runtime.options import Options
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search
from dumato.runtime.self_check import prove_kernel
from dumato.runtime.stats import Stats

_Shelf = list[Sequence[Residence]]
#: A graph keeps its devices, with their copies of it. A query takes them while it runs.
_shelves: weakref.WeakKeyDictionary[Graph, dict[Hashable, _Shelf]] = weakref.WeakKeyDictionary()


class Placement(Protocol):
    @property
    def backend(self) -> str: ...

    @property
    def has_dense_scratch(self) -> bool:
        """Whether each warp can afford an array with an item per vertex."""

    def supports(self, kernel: str) -> bool: ...

    def start(self, search: Search, tuning: Tuning, stats: Stats, jobs: Jobs) -> Runner: ...

    def utilisation(self) -> str:
        """Load and memory right now, for the progress display; empty if unknown."""

    def summary(self) -> dict[str, Any]:
        """What it adds to the `stats` of a report."""

    def close(self) -> None: ...


class LocalPlacement:
    """`shelf` is where the devices wait for the graph's next query."""

    def __init__(self, residences: Sequence[Residence], shelf: _Shelf | None = None) -> None:
        self._residences, self._shelf = residences, shelf
        self._devices = [residence.device for residence in residences]
        #: For work that one device does alone.
        self.first = residences[0]

    @property
    def backend(self) -> str:
        return self._devices[0].backend

    @property
    def has_dense_scratch(self) -> bool:
        return all(device.dense_scratch for device in self._devices)

    def supports(self, kernel: str) -> bool:
        return all(device.supports(kernel) for device in self._devices)

    def spare_bytes_per_warp(self, graph_bytes: int, warps: int | None) -> int:
        return min(spare_bytes_per_warp(device, graph_bytes, warps) for device in self._devices)

    def start(self, search: Search, tuning: Tuning, stats: Stats, jobs: Jobs) -> Runner:
        prove_kernel(search, self._residences)
        return Monitor(search, self._residences, tuning, stats, jobs)

    def utilisation(self) -> str:
        return "; ".join(filter(None, (device.utilisation() for device in self._devices)))

    def summary(self) -> dict[str, Any]:
        counted = self._devices[0].counters()
        return {"emulator": counted} if counted else {}

    def close(self) -> None:
        for device in self._devices:
            device.close()
        if self._shelf is not None and self._devices[0].is_reusable:
            self._shelf[:] = [self._residences]


def open_placement(graph: Graph, options: Options, clock: Clock) -> Placement:
    if options.get("client") is not None:
        from dumato.runtime.cluster.placement import ClusterPlacement

        return watched(lambda: ClusterPlacement(options), clock.check)
    asked = [options.get(name) for name in ("backend", "threads", "devices")]
    key = (repr(asked), os.getpid(), os.environ.get("DUMATO_SIMD"))
    shelf = _shelves.setdefault(graph, {}).setdefault(key, [])
    with contextlib.suppress(IndexError):
        return LocalPlacement(shelf.pop(), shelf)
    # Importing a backend and starting a driver are no part of the search.
    with compiling():
        devices = open_devices(
            options.get("backend", "auto"),
            threads=options.get("threads"),
            devices=options.get("devices"),
        )
    return LocalPlacement([Residence(device) for device in devices], shelf)
