"""The `sim` backend: the Python kernels of sim/kernels.py under the numba.cuda simulator."""

import importlib.util
import os
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato import machine
from dumato.backends.abi import Parameter, Scratch, Shared
from dumato.backends.device import Buffer, Device, HostBuffer, Kernel
from dumato.backends.sim import launcher
from dumato.backends.sim.child import Child
from dumato.errors import InputError, MachineError, install_hint
from dumato.native.cache import compiling
from dumato.native.source import flatten
from dumato.notes import note

#: The function of sim/kernels.py that stands in for each CUDA kernel.
_KERNELS = {
    "cliques/enumerate.cu": "cliques",
    "matching/match.cu": "match",
    "programs/oblivious.cu": "motifs",
}
_MISSING = {
    "cliques/pivot.cu": "count cliques by pivoting",
    "cliques/maximal.cu": "find maximal cliques",
    "cliques/per_vertex.cu": "count cliques per vertex",
    "matching/domains.cu": "mine frequent subgraphs",
    "motifs/motifs.cu": "resume a motif count that another backend began",
    "programs/guided.cu": "run a user's program that follows a pattern",
}
_STOCK_FILTER = flatten("filter", "return true;")
_WARPS = 4
#: Entries in all adjacency lists beyond which most searches take minutes.
LARGE_GRAPH = 1000


def _refusal(task: str) -> InputError:
    return InputError(f"the sim backend cannot {task}; use the cpu or cuda backend")


def _task_of(kernel: Kernel) -> str:
    is_ours = "/" in kernel.name and not kernel.name.startswith(".")
    return f"run the search {kernel.name}" if is_ours else "run a user's C++ kernel"


class _Memory(HostBuffer):
    def __init__(self, array: NDArray[Any]) -> None:
        super().__init__(array)
        self.array, self.address = array, id(self)


class SimulatedDevice(Device):
    """Its memory is the host's. A launch sends it to a child process and copies the changes back.

    Where the user has switched the simulator on, launches run in this process, in reach of pdb.
    """

    backend = "sim"
    is_reusable = False
    shares_host_memory = True
    first_budget = 64

    def __init__(self) -> None:
        if importlib.util.find_spec("numba") is None:
            raise MachineError(f"the sim backend needs numba; {install_hint('sim')}")
        self._is_in_process = os.environ.get("NUMBA_ENABLE_CUDASIM") == "1"
        self._child: Child | None = None
        self._memory: weakref.WeakValueDictionary[int, _Memory] = weakref.WeakValueDictionary()
        self._has_warned = False

    def describe(self) -> str:
        return (
            f"the numba.cuda simulator, in {'this' if self._is_in_process else 'a child'} process"
        )

    def supports(self, kernel_name: str) -> bool:
        return kernel_name in _KERNELS

    def load(self, kernel: Kernel) -> None:
        if not self.supports(kernel.name):
            raise _refusal(_MISSING.get(kernel.name, _task_of(kernel)))
        if kernel.name == "programs/oblivious.cu" and _STOCK_FILTER not in kernel.source:
            raise _refusal("run a user's C++ filter")
        if not (self._is_in_process or self._child):
            with compiling():
                self._child = Child()

    def close(self) -> None:
        if self._child:
            self._child.close()
            self._child = None

    def resident_warps(self, kernel: Kernel) -> int:
        return _WARPS

    def free_memory(self) -> int:
        # During a launch, both processes hold the arrays and a message of them.
        return machine.free_memory() // 4

    def upload(self, array: NDArray[Any]) -> Buffer:
        return HostBuffer(array)

    def allocate(self, memory: Shared | Scratch, warps: int) -> Buffer:
        shape = (
            (memory.count,) if isinstance(memory, Shared) else (warps, memory.rows, memory.count)
        )
        buffer = _Memory(np.zeros(shape, memory.dtype))
        self._memory[buffer.address] = buffer
        return buffer

    def start(self, kernel: Kernel, warps: int, launch: Parameter, args: Parameter) -> None:
        structs = [dict(launch.fields), dict(args.fields)]
        self._check(kernel, structs[1])
        writable = {
            (struct, name): self._memory[address].array
            for struct, parameter in enumerate((launch, args))
            for name, address in parameter.addresses.items()
            if address and isinstance(parameter.fields[name], Shared | Scratch)
        }
        for (struct, name), array in writable.items():
            structs[struct][name] = array
        if self._is_in_process:
            launcher.run(_KERNELS[kernel.name], *structs)
            return
        assert self._child, "a kernel is loaded before it is launched"
        changed = self._child.ask((_KERNELS[kernel.name], structs, list(writable)))
        for array, content in zip(writable.values(), changed, strict=True):
            array[...] = content

    def _check(self, kernel: Kernel, args: launcher.Struct) -> None:
        if kernel.name == "matching/match.cu" and (
            args["factor_count"] or args["table_slot"] >= 0 or args["is_local"]
        ):
            raise _refusal("resume a plan with closed forms, a table or local graphs")
        if len(args["neighbors"]) > LARGE_GRAPH and not self._has_warned:
            self._has_warned = True
            note("this graph is large for the sim backend and may take hours; cpu is far faster")
