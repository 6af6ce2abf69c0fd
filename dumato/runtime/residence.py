"""What stays on a device from one search to the next: kernels, arrays and spare buffers."""

import weakref
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Scratch, Shared
from dumato.backends.device import Buffer, Device

#: Buffers up to this size are kept for the next search, as allocating would outlast a short one.
_KEPT_BYTES = 1 << 20

Loan = tuple[int, Buffer]


class Residence:
    """A device, and its copies of read-only arrays. A copy lives as long as its array."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self._copies: dict[int, tuple[weakref.ref[NDArray[Any]], Buffer]] = {}
        self._spares: dict[int, list[Buffer]] = defaultdict(list)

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

    def borrow(self, memory: Shared | Scratch, warps: int, loans: list[Loan]) -> Buffer:
        """As `Device.allocate`. A buffer that is worth keeping is added to `loans`."""
        is_shared = isinstance(memory, Shared)
        size = memory.nbytes if isinstance(memory, Shared) else memory.warp_stride * warps
        if size > _KEPT_BYTES or not self.device.is_reusable:
            return self.device.allocate(memory, warps)
        room = 1 << (size - 1).bit_length()
        if spares := self._spares[room]:
            buffer = spares.pop()
            if is_shared or getattr(memory, "dense", False):
                buffer.write(np.zeros(size, np.uint8))
        else:
            buffer = self.device.allocate(Shared(np.uint8, room), warps)
        loans.append((room, buffer))
        return buffer

    def give_back(self, loans: list[Loan]) -> None:
        while loans:
            room, buffer = loans.pop()
            self._spares[room].append(buffer)

    def _forget_dead(self) -> None:
        self._copies = {key: kept for key, kept in self._copies.items() if kept[0]() is not None}
