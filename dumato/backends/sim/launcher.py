"""Launching a simulated kernel. As a program, it serves the launches that its parent sends."""

import contextlib
import os
import pickle
import sys
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from dumato.errors import MachineError

#: A struct parameter with its arrays in place.
Struct = Mapping[str, Any]
#: The simulator polls its barriers, so each costs several of the interpreter's time slices.
_SWITCH_SECONDS = 1e-6


def _members(struct: Struct) -> SimpleNamespace:
    """Device code reads `args.rules[i].low`, as in C."""

    def member(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.names and value.ndim == 1:
            return [SimpleNamespace(**{n: int(r[n]) for n in value.dtype.names}) for r in value]
        return value

    return SimpleNamespace(**{name: member(value) for name, value in struct.items()})


def run(kernel: str, launch: Struct, args: Struct) -> None:
    """Run a kernel of kernels.py in this process. It changes the arrays in place."""
    from numba import config

    if not config.ENABLE_CUDASIM:
        raise MachineError("set NUMBA_ENABLE_CUDASIM before numba is imported, or not at all")
    from dumato.backends.sim import kernels

    configured = getattr(kernels, kernel)[launch["warps"], kernels.LANES, 0, kernels.SHARED_BYTES]
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        configured(SimpleNamespace(**launch), _members(args))
    finally:
        sys.setswitchinterval(usual)


def serve() -> None:
    """Answer each launch on stdin with its changed arrays on stdout, until the parent is gone."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A print in device code must not land among the answers.
    import dumato.backends.sim.kernels  # noqa: F401 (the first answer says that it loads)

    answer: Any = None
    with contextlib.suppress(EOFError, pickle.UnpicklingError, BrokenPipeError), answers:
        while True:
            pickle.dump(answer, answers)
            answers.flush()
            kernel, structs, writable = pickle.load(sys.stdin.buffer)
            run(kernel, *structs)
            answer = [structs[struct][name] for struct, name in writable]


if __name__ == "__main__":
    serve()
