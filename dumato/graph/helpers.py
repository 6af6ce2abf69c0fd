"""Access to kernels/host/graph_io.cpp, for work large enough to be worth a compile."""

from collections.abc import Callable
from functools import partial


def native(function: str) -> Callable[..., int] | None:
    """The compiled function, or None on a machine where the NumPy twin must do."""
    from dumato.native.host import call, host_library

    library = host_library("graph_io")
    return None if library is None else partial(call, library, function)
