"""Counters as the kernels keep them: a row of 64-bit words each, least significant first."""

import numpy as np
from numpy.typing import NDArray

from dumato.runtime.search import Search

Tallies = NDArray[np.uint64]


def zeros(search: Search) -> Tallies:
    return np.zeros((search.counters, search.words), np.uint64)


def merged(search: Search, a: Tallies, b: Tallies) -> Tallies:
    """The tallies of two parts of a search, together."""
    if search.marks:
        return a | b
    total = a + b
    carries = total < a
    for word in range(1, search.words):
        carry = carries[:, word - 1]
        total[:, word] += carry
        carries[:, word] |= carry & (total[:, word] == 0)
    return total


def as_ints(tallies: Tallies) -> list[int]:
    values: list[int] = tallies[:, 0].tolist()
    for word in range(1, tallies.shape[1]):
        for counter in np.flatnonzero(tallies[:, word]).tolist():
            values[counter] += int(tallies[counter, word]) << 64 * word
    return values
