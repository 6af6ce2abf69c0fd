"""The emulator's device memory: guarded, poisoned, and shadowed word by word."""

import collections
import mmap
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.backends.device import HostBuffer, as_bytes
from dumato.backends.emulate.records import CELL, GUARD_BYTES, POISON, WORD_BYTES, WRITTEN
from dumato.errors import MachineError

#: Host bytes that a byte of writable device memory can come to cost.
OVERHEAD = 1 + CELL.itemsize // WORD_BYTES

# Freed buffers keep their addresses for a while, so that a stale pointer finds no new owner.
_quarantine: collections.deque[mmap.mmap] = collections.deque(maxlen=256)


def _zero_pages(size: int) -> mmap.mmap:
    try:
        return mmap.mmap(-1, max(size, 1), mmap.MAP_PRIVATE)
    except OSError as error:
        raise MachineError(f"the emulator cannot allocate {size} bytes: {error.strerror}") from None


def _retire(pages: mmap.mmap) -> None:
    pages.madvise(mmap.MADV_DONTNEED)
    _quarantine.append(pages)


class EmulatedBuffer(HostBuffer):
    """`size` bytes, zeroed unless `poisoned`, in which case reading before writing is a fault.

    `rows` is (row bytes, row stride, warp stride) for memory that is split between the warps.
    """

    def __init__(
        self,
        size: int,
        *,
        writable: bool = True,
        poisoned: bool = False,
        rows: tuple[int, int, int] = (0, 0, 0),
        on_chip: bool = False,
    ) -> None:
        pages = _zero_pages(size + 2 * GUARD_BYTES)
        weakref.finalize(self, _retire, pages).atexit = False
        guarded = np.frombuffer(pages, np.uint8)
        self.bytes = guarded[GUARD_BYTES : GUARD_BYTES + size]
        self.address = guarded.ctypes.data + GUARD_BYTES
        self._poisoned = poisoned
        if poisoned:
            self.bytes.fill(POISON)
        words = -(-size // WORD_BYTES) if writable else 0
        self._cells = np.frombuffer(_zero_pages(words * CELL.itemsize), CELL, words)
        cells = self._cells.ctypes.data if writable else 0
        #: The fields of its `REGION`, after the name.
        self.region = (self.address, size, cells, *rows, not poisoned, on_chip)

    def holds(self, address: int) -> bool:
        return 0 <= address - self.address <= self.bytes.size

    def write(self, array: NDArray[Any], offset: int = 0) -> None:
        end = offset + array.nbytes
        self.bytes[offset:end] = as_bytes(array)
        if self._poisoned:
            self._cells["flags"][offset // WORD_BYTES : -(-end // WORD_BYTES)] |= WRITTEN
