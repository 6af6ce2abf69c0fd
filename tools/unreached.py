"""Reports the kernel lines that the tests never run under the emulator.

    python -m tools.unreached [pytest's arguments]

The compiler marks each basic block of the GPU branch as it runs. A line is reported if it starts a
block or uses memory, and none of its copies ran in any kernel.
It needs g++ and binutils.
"""

import ctypes
import re
import subprocess
import sys
from collections import defaultdict
from unittest import mock

import pytest

from dumato.backends.device import Kernel
from dumato.backends.emulate import build
from dumato.errors import CompileError
from dumato.native.compiler import Unit, host_flags
from dumato.native.source import read_kernel_file

_CODE_BYTES = 1 << 24
_MARKER = f"""
extern "C" {{
extern const char __ehdr_start __attribute__((visibility("hidden")));
__attribute__((visibility("default"))) char reached[{_CODE_BYTES}];
void __sanitizer_cov_trace_pc() {{
  reached[static_cast<const char*>(__builtin_return_address(0)) - &__ehdr_start] = 1;
}}
}}
"""
_DEFAULT_TESTS = [
    *("tests/mining", "tests/graph", "tests/runtime/test_resume.py"),
    *("tests/kernels/test_primitives.py", "tests/kernels/test_thresholds.py"),
]

Line = tuple[str, int]


def _blocks(kernel: Kernel) -> dict[Line, bool]:
    """Whether some copy of each line ran."""
    try:
        library = build.library(kernel)
    except CompileError:  # A test gave a faulty filter on purpose.
        return {}
    listing = subprocess.check_output(["objdump", "-d", library._name], text=True)
    reached = bytes((ctypes.c_char * _CODE_BYTES).in_dll(library, "reached"))
    # Every access to memory is a call too. It ran if the mark before it did.
    calls = re.findall(r"\scall[^\n]*?(trace_pc)?[^\n_]*\n\s*([0-9a-f]+):", listing)
    codes = [int(address, 16) for _, address in calls]
    ran: dict[Line, bool] = defaultdict(bool)
    has_run = False
    for (mark, _), code, chain in zip(calls, codes, build.source_lines(kernel, codes), strict=True):
        has_run = bool(reached[code]) if mark else has_run
        for place in chain:
            file, _, number = place.rpartition(":")
            ran[file, int(number)] |= has_run
    return ran


def unreached(pytest_arguments: list[str]) -> tuple[int, list[Line]]:
    """How many lines have code, and those that never ran."""
    kernels, units = set[Kernel](), build.units

    def marked(kernel: Kernel) -> list[Unit]:
        kernels.add(kernel)
        (source, flags), runtime = units(kernel)
        own = Unit(source, (*flags, "-fsanitize-coverage=trace-pc"))
        return [own, runtime, Unit(_MARKER, host_flags())]

    with mock.patch.object(build, "units", marked):
        if pytest.main(["-q", *pytest_arguments]):
            raise SystemExit("the tests must pass first")
    ran: dict[Line, bool] = defaultdict(bool)
    for kernel in kernels:
        for (file, number), has_run in _blocks(kernel).items():
            if re.fullmatch(r"\w+/\w+\.cuh?|dumato\.cuh", file):
                ran[file, number] |= has_run
    return len(ran), sorted(line for line, has_run in ran.items() if not has_run)


def main() -> None:
    total, lines = unreached(
        sys.argv[1:]
        or [*_DEFAULT_TESTS, "-m", "", "-k", "emulate and not nine and not real_graphs"]
    )
    for file, number in lines:
        print(f"{file}:{number}: {read_kernel_file(file).splitlines()[number - 1].strip()}")
    print(f"{len(lines)} of {total} lines never ran")


if __name__ == "__main__":
    main()
