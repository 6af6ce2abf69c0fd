"""Native helpers for host work, in kernels/host/. Each caller has a fallback without them."""

import ctypes
import functools
from typing import Any

import numpy as np

from dumato.native.cache import compiling
from dumato.native.compiler import Unit, find_compiler, host_flags, load_library
from dumato.native.source import flatten


@functools.cache
def host_library(name: str) -> ctypes.CDLL | None:
    """kernels/host/`name`.cpp, compiled; None on a machine with no C++ compiler."""
    with compiling():
        if find_compiler() is None:
            return None
        file = f"host/{name}.cpp"
        return load_library(file, [Unit(flatten(file), host_flags())])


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
