"""The `cpu` backend: a warp is a thread."""

import ctypes
import functools
import math
import os
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato import machine
from dumato.backends.abi import ROW_ALIGNMENT, Parameter, Scratch, Shared, pack
from dumato.backends.device import Buffer, Device, HostBuffer, Kernel
from dumato.errors import InputError, MachineError
from dumato.native.cache import compiling
from dumato.native.compiler import Unit, host_flags, load_library, require_compiler
from dumato.native.host import call
from dumato.native.source import flatten

#: The variants of the set primitives, best first, with the CPU features that each needs.
VARIANTS = {
    "avx512": {"avx512f", "avx512vl", "avx512bw", "avx512dq", "bmi2"},
    "avx2": {"avx2", "bmi2"},
    "portable": set(),
}


def available_variants() -> list[str]:
    return [name for name, needs in VARIANTS.items() if needs <= machine.cpu_features()]


def _chosen_variant() -> str:
    asked = os.environ.get("DUMATO_SIMD") or available_variants()[0]
    if asked not in VARIANTS:
        raise InputError(f"DUMATO_SIMD is {asked!r}; choose from {', '.join(VARIANTS)}")
    if asked not in available_variants():
        raise MachineError(f"DUMATO_SIMD is {asked!r}, which this CPU does not have")
    return asked


def cpu_source(kernel: Kernel, variant: str) -> str:
    """The translation unit that the host compiler gets."""
    defines = f"#define DUMATO_CPU\n#define DUMATO_{variant.upper()}\n"
    return defines + kernel.source + flatten("host/launcher.h")


@functools.cache
def _library(kernel: Kernel, variant: str) -> ctypes.CDLL:
    with compiling():
        return load_library(kernel.name, [Unit(cpu_source(kernel, variant), host_flags())])


class CpuDevice(Device):
    backend = "cpu"
    dense_scratch = True
    shares_host_memory = True
    first_budget = 1 << 23

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or machine.usable_cores()
        self._variant = _chosen_variant()
        self._asked_at, self._free = -math.inf, 0

    def describe(self) -> str:
        compiler = " ".join(require_compiler().command)
        return f"{self._threads} threads, {self._variant}, compiled by {compiler}"

    def load(self, kernel: Kernel) -> None:
        _library(kernel, self._variant)

    def resident_warps(self, kernel: Kernel) -> int:
        return self._threads

    def free_memory(self) -> int:
        # Asking reads a dozen files, which would outlast a short query.
        if time.monotonic() > self._asked_at + 1:
            self._asked_at, self._free = time.monotonic(), machine.free_memory()
        return self._free

    def upload(self, array: NDArray[Any]) -> Buffer:
        return HostBuffer(array)

    def allocate(self, memory: Shared | Scratch, warps: int) -> Buffer:
        size = memory.nbytes if isinstance(memory, Shared) else memory.warp_stride * warps
        # Zero pages cost nothing until touched, so worst-case scratch is cheap.
        block = np.zeros(size + ROW_ALIGNMENT, np.uint8)
        return HostBuffer(block[-block.ctypes.data % ROW_ALIGNMENT :])

    def start(self, kernel: Kernel, warps: int, launch: Parameter, args: Parameter) -> None:
        call(_library(kernel, self._variant), "launch_warps", pack(launch), pack(args), warps)
