"""What large inputs need and small ones must not pay for: native code, threads, mapped memory."""

import collections
import itertools
import mmap
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from dumato.machine import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

#: Reading the file is serial, so more threads than this would only wait.
_MAX_THREADS = 8
_ITEMS_BEFORE_THREADS = 2
_MAPPED_FROM_BYTES = 1 << 17


def native(function: str) -> Callable[..., int] | None:
    """A function of kernels/host/graph_io.cpp, or None where its NumPy twin must do."""
    from dumato.native.host import call, host_library

    library = host_library("graph_io")
    return None if library is None else partial(call, library, function)


def thread_count() -> int:
    return min(usable_cores(), _MAX_THREADS)


def in_threads(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    inline: int = _ITEMS_BEFORE_THREADS,
) -> Iterator[Result]:
    """Like `map`, but after `inline` items it works a few ahead on threads."""
    items = iter(items)
    yield from map(function, itertools.islice(items, inline))
    for first in items:
        from concurrent.futures import ThreadPoolExecutor

        threads = thread_count()
        with ThreadPoolExecutor(threads) as pool:
            ahead = collections.deque([pool.submit(function, first)])
            for item in items:
                ahead.append(pool.submit(function, item))
                if len(ahead) > 2 * threads:
                    yield ahead.popleft().result()
            while ahead:
                yield ahead.popleft().result()


def releasable_copy(values: NDArray[Any], kind: DTypeLike) -> NDArray[Any]:
    """A copy whose memory returns to the system when it is dropped, as the heap's may not."""
    size = values.size * np.dtype(kind).itemsize
    if size < _MAPPED_FROM_BYTES:
        return values.astype(kind)
    try:
        pages = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)  # private, on Windows too
    except OSError:
        raise MemoryError from None
    copy: NDArray[Any] = np.frombuffer(pages, kind).reshape(values.shape)
    copy[...] = values
    return copy
