"""Compiling a kernel for the emulator, and finding the source lines of its instructions."""

import ctypes
import functools
import re
import shutil
import subprocess
from collections.abc import Sequence

from dumato.backends.device import Kernel
from dumato.backends.emulate.records import header
from dumato.native.cache import compiling
from dumato.native.compiler import Unit, host_flags, is_clang, load_library, require_compiler
from dumato.native.source import flatten

# Only the sanitizers' instrumentation is used; kernels/emulator/hooks.h answers its calls.
_KERNEL_FLAGS = (
    "-O1",
    "-g1",
    "-fno-builtin",
    "-fno-strict-aliasing",
    "-fno-stack-protector",
    "-fsanitize=thread",  # by itself, or zig drops the rest of the list
    "-fsanitize=shift-exponent,integer-divide-by-zero,return",
)
_GCC_FLAGS = (
    "-fsanitize=bounds",
    "--param=tsan-instrument-func-entry-exit=0",
    "--param=tsan-distinguish-volatile=1",
    # Copies of one instruction would be counted as lanes that diverge.
    "-fno-thread-jumps",
)
_CLANG_FLAGS = (
    "-fsanitize=array-bounds",
    "-fno-sanitize-trap=all",
    *("-mllvm", "-tsan-instrument-func-entry-exit=0"),
    *("-mllvm", "-tsan-distinguish-volatile=1"),
    *("-mllvm", "-tsan-instrument-read-before-write=1"),
)


def units(kernel: Kernel) -> list[Unit]:
    """The instrumented kernel, and the runtime that all kernels share."""
    # The kernel brings warp/types.cuh a second time, and C++ allows a typedef to be repeated.
    source = flatten("emulator/cuda.h") + kernel.source + flatten("emulator/entry.h")
    own_flags = _CLANG_FLAGS if is_clang(require_compiler()) else _GCC_FLAGS
    runtime = flatten("emulator/runtime.cpp", generated={"emulation.h": header()})
    return [
        Unit(source, (*host_flags(), *_KERNEL_FLAGS, *own_flags)),
        Unit(runtime, (*host_flags(), "-O2", "-fno-strict-aliasing", "-fno-stack-protector")),
    ]


@functools.cache
def library(kernel: Kernel) -> ctypes.CDLL:
    with compiling():
        return load_library(kernel.name, units(kernel))


def source_lines(kernel: Kernel, codes: Sequence[int]) -> list[list[str]]:
    """For each code, its "file:line" and those it was inlined into; empty without addr2line."""
    tool = shutil.which("addr2line")
    if tool is None or not codes:
        return [[] for _ in codes]
    # A code is a return address, so the call is the byte before it.
    answer = subprocess.run(
        [tool, "--addresses", "--inlines", "-e", library(kernel)._name],
        input="".join(f"{max(code - 1, 0):#x}\n" for code in codes),
        capture_output=True,
        text=True,
        errors="replace",
    )
    files = sorted(set(re.findall(r'^#line \d+ "(.+)"', kernel.source, re.M)), key=len)[::-1]
    chains: list[list[str]] = []
    for line in answer.stdout.splitlines():
        if line.startswith("0x"):
            chains.append([])
        elif place := re.match(r"(.+):([1-9]\d*)", line):
            named = (file for file in files if f"/{place[1]}".endswith(f"/{file.lstrip('/')}"))
            if file := next(named, None):
                chains[-1].append(f"{file}:{place[2]}")
    return chains if len(chains) == len(codes) else [[] for _ in codes]
