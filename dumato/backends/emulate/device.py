"""The `emulate` backend: runs a kernel's GPU branch on the host, and checks it as it runs."""

import collections
import ctypes
import threading
import weakref
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato import machine
from dumato.backends.abi import (
    SHARED_BYTES_PER_WARP,
    WARPS_PER_BLOCK,
    Fields,
    Parameter,
    Scratch,
    Shared,
    pack,
)
from dumato.backends.device import Buffer, Device, Kernel
from dumato.backends.emulate import records
from dumato.backends.emulate.build import library, source_lines
from dumato.backends.emulate.memory import OVERHEAD, EmulatedBuffer
from dumato.errors import KernelError, MachineError
from dumato.native.compiler import require_compiler
from dumato.native.host import call

# The runtime keeps the running launch in globals.
_one_launch = threading.Lock()


class LineProfile(NamedTuple):
    """The counters of one source line."""

    line: str
    steps: int
    active_lanes: int
    requests: int
    sectors: int


_COUNTS = LineProfile._fields[1:]


class EmulatedDevice(Device):
    """A GPU whose lanes are fibers. `seed` fixes the order of lanes and warps."""

    backend = "emulate"
    is_reusable = False
    #: A warp that takes more steps in one launch is reported as stuck.
    step_limit = 200_000_000
    steps_per_launch = 1 << 24

    def __init__(self, seed: int = 0, warps: int = 32) -> None:
        self._seed = seed
        self._warps = warps
        self._buffers: weakref.WeakSet[EmulatedBuffer] = weakref.WeakSet()
        self._shared_memory = EmulatedBuffer(0)
        self._progress = np.array([(seed % 2**64, 0, 0)], records.PROGRESS)
        self._tallies: dict[Kernel, NDArray[np.void]] = {}

    def describe(self) -> str:
        compiler = " ".join(require_compiler().command)
        return f"{self._warps} emulated warps, seed {self._seed}, compiled by {compiler}"

    def load(self, kernel: Kernel) -> None:
        library(kernel)

    def resident_warps(self, kernel: Kernel) -> int:
        return self._warps

    def usual_warps(self) -> int:
        return self._warps

    def free_memory(self) -> int:
        return machine.free_memory() // OVERHEAD

    def upload(self, array: NDArray[Any]) -> Buffer:
        buffer = EmulatedBuffer(array.nbytes, writable=False)
        buffer.write(array)
        self._buffers.add(buffer)
        return buffer

    def allocate(self, memory: Shared | Scratch, warps: int) -> Buffer:
        if isinstance(memory, Shared):
            buffer = EmulatedBuffer(memory.nbytes)
        else:
            rows = (memory.row_bytes, memory.row_stride, memory.warp_stride)
            size = memory.warp_stride * warps
            buffer = EmulatedBuffer(size, poisoned=not memory.dense, rows=rows)
        self._buffers.add(buffer)
        return buffer

    def start(self, kernel: Kernel, warps: int, launch: Parameter, args: Parameter) -> None:
        live = {buffer.address: buffer for buffer in self._buffers}
        buffers = {}
        for struct, parameter in (("launch", launch), ("args", args)):
            for field, address in parameter.addresses.items():
                holders = (buffer for buffer in live.values() if buffer.holds(address))
                if buffer := live.get(address) or next(holders, None):
                    buffers[f"{struct}.{field}"] = buffer
                elif address:
                    raise KernelError(
                        f"{kernel.name}: {struct}.{field} points to memory that was freed "
                        "or belongs to another device"
                    )
        self.run(kernel, -(-warps // WARPS_PER_BLOCK), pack(launch), pack(args), buffers)

    def run(
        self,
        kernel: Kernel,
        blocks: int,
        launch: NDArray[np.void],
        args: NDArray[np.void],
        buffers: Mapping[str, EmulatedBuffer],
    ) -> None:
        """Launch with packed structs. The kernel may use `buffers`, which faults call by name."""
        if launch.nbytes + args.nbytes > records.PARAMETER_BYTES:
            raise KernelError(f"{kernel.name}: its parameters are larger than CUDA allows")
        buffers = {"shared memory": self._shared_memory_for(blocks), **buffers}
        names = [ctypes.create_string_buffer(name.encode()) for name in buffers]
        regions = [
            (ctypes.addressof(name), *buffer.region)
            for name, buffer in zip(names, buffers.values(), strict=True)
        ]
        if kernel not in self._tallies:
            self._tallies[kernel] = np.zeros(records.MAX_SITES, records.TALLY)
        arrays = {
            "regions": np.array(regions, records.REGION),
            "progress": self._progress,
            "tallies": self._tallies[kernel],
            "fault": np.zeros(1, records.FAULT),
            "message": np.zeros(records.MESSAGE_BYTES, np.uint8),
        }
        values: Fields = {
            "blocks": blocks,
            "launch_bytes": launch.nbytes,
            "args_bytes": args.nbytes,
            "region_count": len(regions),
            "step_limit": np.int64(self.step_limit),
        }
        addresses = {name: array.ctypes.data for name, array in arrays.items()}
        request = pack(Parameter({**records.EMULATION, **values}, addresses))
        with _one_launch:
            status = call(library(kernel), "emulate", request, launch, args)
        if status == records.OUT_OF_MEMORY:
            raise MachineError(f"no memory to emulate {blocks * WARPS_PER_BLOCK} warps")
        if status == records.BROKEN_RULE:
            message = ctypes.string_at(addresses["message"]).decode(errors="replace")
            raise KernelError(_explain(kernel, arrays["fault"][0], message))

    def _shared_memory_for(self, blocks: int) -> EmulatedBuffer:
        size = blocks * WARPS_PER_BLOCK * SHARED_BYTES_PER_WARP
        if self._shared_memory.bytes.size < size:
            rows = (SHARED_BYTES_PER_WARP,) * 3
            self._shared_memory = EmulatedBuffer(size, poisoned=True, rows=rows, on_chip=True)
        return self._shared_memory

    @property
    def kernels(self) -> list[Kernel]:
        """Those that it has run."""
        return list(self._tallies)

    def _used_tallies(self, kernel: Kernel) -> NDArray[np.void]:
        tallies = self._tallies[kernel]
        return tallies[tallies["steps"] > 0]

    def counters(self) -> dict[str, int]:
        """Warp-level steps (memory instructions and collectives) and the lanes active in them,
        the same for memory instructions alone, requests to global memory and their 32-byte
        sectors, and the steps of each launch's slowest warp."""
        used = np.concatenate([np.empty(0, records.TALLY), *map(self._used_tallies, self._tallies)])
        memory = used[used["is_memory"] != 0]
        return {
            **{name: int(used[name].sum()) for name in _COUNTS},
            "memory_steps": int(memory["steps"].sum()),
            "memory_active_lanes": int(memory["active_lanes"].sum()),
            "critical_steps": int(self._progress["critical_steps"][0]),
        }

    def profile(self, depth: int = 1) -> list[LineProfile]:
        """The counters by source line and `depth - 1` of its callers, most steps first."""
        totals: dict[str, Any] = collections.defaultdict(int)
        for kernel in self._tallies:
            used = self._used_tallies(kernel)
            chains = source_lines(kernel, used["code"].tolist())
            for tally, chain in zip(used, chains, strict=True):
                line = " < ".join(chain[:depth]) or f"{kernel.name}+{tally['code']:#x}"
                totals[line] += np.array([tally[name] for name in _COUNTS])
        lines = [LineProfile(line, *counts.tolist()) for line, counts in totals.items()]
        return sorted(lines, key=lambda line: -line.steps)


def _explain(kernel: Kernel, fault: np.void, message: str) -> str:
    here, there = source_lines(kernel, [int(fault["code"]), int(fault["other_code"])])
    if here:
        place = here[0]
    elif fault["last_line"]:
        place = f"after {ctypes.string_at(int(fault['last_line'])).decode(errors='replace')}"
    else:
        place = f"{kernel.name}, before any collective"
    lines = [f"{place}: lane {fault['lane']} of warp {fault['warp']} {message}"]
    lines += [f"  called from {caller}" for caller in here[1:]]
    if there:
        lines.append(f"  the other access is at {' < '.join(there)}")
    return "\n".join(lines)
