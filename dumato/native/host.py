"""Native helpers for host work, in kernels/host/. Each caller has a fallback without them."""

import ctypes
import functools
import sys
from typing import Any

import numpy as np

from dumato.errors import MachineError
from dumato.native.cache import compiling
from dumato.native.compiler import Unit, find_compiler, host_flags, load_library
from dumato.native.source import flatten
from dumato.notes import note


@functools.cache
def host_library(name: str) -> ctypes.CDLL | None:
    """kernels/host/`name`.cpp, compiled; None on a machine with no C++ compiler that works."""
    with compiling():
        # The helpers start POSIX threads.
        if sys.platform == "win32" or find_compiler() is None:
            return None
        file = f"host/{name}.cpp"
        try:
            return load_library(file, [Unit(flatten(file), host_flags())])
        except MachineError as error:
            lines = str(error).splitlines()
            cause = next((line for line in lines if "error" in line), " ".join(lines[:2]))
            note(f"using NumPy in place of {file}, which is slower ({cause})")
            return None


def call(library: ctypes.CDLL, function: str, *arguments: np.ndarray[Any, Any] | int | None) -> int:
    """Call an exported function that takes pointers and `i64`s and returns an `i64`."""
    converted: list[ctypes.c_void_p | ctypes.c_int64] = []
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            if not argument.flags.c_contiguous:
                raise ValueError(f"{function} needs contiguous arrays")
            converted.append(ctypes.c_void_p(argument.ctypes.data))
        else:
            converted.append(ctypes.c_int64(argument or 0))
    entry = getattr(library, function)
    entry.restype = ctypes.c_int64
    return int(entry(*converted))
