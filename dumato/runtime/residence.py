"""What stays on a device from one search to the next: compiled kernels and uploaded arrays."""

import functools
import weakref
from typing import Any

from numpy.typing import NDArray

from dumato.backends.device import Buffer, Device, Kernel
from dumato.native.cache import compiling
from dumato.native.source import flatten
from dumato.runtime.search import Search


@functools.lru_cache(maxsize=64)
def _kernel(name: str, text: str | None, headers: tuple[tuple[str, str], ...]) -> Kernel:
    with compiling():
        return Kernel(name, flatten(name, text, dict(headers)))


def kernel_of(search: Search, declarations: str) -> Kernel:
    headers = (*search.headers.items(), ("parameters.cuh", declarations))
    return _kernel(search.kernel, search.text, headers)


class Residence:
    """A device, and its copies of read-only arrays. A copy lives as long as its array."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self._copies: dict[int, tuple[weakref.ref[NDArray[Any]], Buffer]] = {}

    def bytes_to_upload(self, array: NDArray[Any]) -> int:
        self._forget_dead()
        return 0 if self.device.shares_host_memory or id(array) in self._copies else array.nbytes

    def upload(self, array: NDArray[Any]) -> Buffer:
        if self.device.shares_host_memory:
            return self.device.upload(array)
        self._forget_dead()
        if id(array) not in self._copies:
            self._copies[id(array)] = (weakref.ref(array), self.device.upload(array))
        return self._copies[id(array)][1]

    def _forget_dead(self) -> None:
        self._copies = {key: kept for key, kept in self._copies.items() if kept[0]() is not None}
