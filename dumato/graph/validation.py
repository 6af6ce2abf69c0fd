"""Checking compressed sparse rows that came from a file, before a kernel relies on them.

Symmetry is checked in one sequential pass: each entry adds a hash of its edge from the lower end
and subtracts it from the higher. The hash's key is drawn afresh for each check, so no file can be
made to balance by design.
"""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import STEP, entries_between
from dumato.graph.helpers import native

NATIVE_FROM_ENTRIES = 1 << 20

BAD_OFFSETS = "its row offsets do not rise from 0 to the number of entries"
OUT_OF_RANGE = "a neighbour is not a vertex"
#: By rising gravity, as `check_rows` in graph_io.cpp numbers them.
_FAULTS = (
    None,
    "an edge is stored in one direction only",
    "a vertex is its own neighbour",
    "a row of neighbours is not strictly ascending",
    OUT_OF_RANGE,
)


def _mix(x: NDArray[np.uint64]) -> NDArray[np.uint64]:
    x = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return x ^ x >> np.uint64(31)


def _check_rows(offsets: NDArray[Any], neighbors: NDArray[Any], vertices: int, key: int) -> int:
    if len(neighbors) and not 0 <= neighbors.min() <= neighbors.max() < vertices:
        return 4
    fault, balance, previous = 0, 0, -1
    for start in range(0, len(neighbors), STEP):
        v, w = entries_between(offsets, neighbors, start).T.astype(np.int64, order="C")
        entries = v << 32 | w
        if entries[0] <= previous or (entries[1:] <= entries[:-1]).any():
            return 3
        previous = entries[-1]
        if (v == w).any():
            fault = 2
        hashes = _mix(((np.minimum(v, w) << 32 | np.maximum(v, w)) + key).view(np.uint64))
        balance += int(np.where(v < w, hashes, -hashes).sum())
    return fault or int(balance % 2**64 != 0)


def offsets_are_sound(offsets: NDArray[Any], entries: int) -> bool:
    return bool(offsets[0] == 0 and offsets[-1] == entries and (offsets[1:] >= offsets[:-1]).all())


def find_fault(offsets: NDArray[np.int64], neighbors: NDArray[np.int32]) -> str | None:
    """Why the arrays are not the sorted rows of an undirected simple graph, if they are not."""
    if not offsets_are_sound(offsets, len(neighbors)):
        return BAD_OFFSETS
    check = native("check_rows") if len(neighbors) >= NATIVE_FROM_ENTRIES else None
    key = int.from_bytes(os.urandom(8), signed=True)
    return _FAULTS[(check or _check_rows)(offsets, neighbors, len(offsets) - 1, key)]
