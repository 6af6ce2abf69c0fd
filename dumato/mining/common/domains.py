"""Domains: for a pattern vertex, the graph vertices that it may be mapped to.

A domain is an integer with a bit for each vertex of its label, which is a range of a graph that is
ordered by label. Kernels read domains through sets/domains.cuh, and mark vertices in tallies that
are laid out alike.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dumato.graph.ordering import OrderedGraph
from dumato.mining.common.scratch import words_for
from dumato.runtime.tallies import Tallies

#: The vertices from `low` up to `high`.
Range = tuple[int, int]


def of_degree(graph: OrderedGraph, low: int, high: int, degree: int) -> int:
    """The vertices with at least that degree, in a range that is ordered by degree."""
    too_low = int(graph.degrees[low:high].searchsorted(np.int32(degree)))
    return (1 << high - low) - (1 << too_low)


def vertices_of(domain: int, low: int) -> NDArray[np.int32]:
    packed = np.frombuffer(domain.to_bytes(-(-domain.bit_length() // 8), "little"), np.uint8)
    found = np.unpackbits(packed, bitorder="little").view(bool).nonzero()[0]
    return found.astype(np.int32) + np.int32(low)


class Layout:
    """Domains over these ranges, one after another in an array of words."""

    def __init__(self, ranges: Sequence[Range]) -> None:
        self.lengths = [words_for(high - low) for low, high in ranges]
        #: The first word of each domain.
        self.starts, self.words = [], 0
        for length in self.lengths:
            self.starts.append(self.words)
            self.words += length

    def pack(self, domains: Sequence[int]) -> NDArray[np.uint64]:
        pairs = zip(domains, self.lengths, strict=True)
        return np.frombuffer(b"".join([d.to_bytes(8 * n, "little") for d, n in pairs]), "<u8")

    def unpack(self, marks: Tallies) -> list[int]:
        packed = marks.astype("<u8", copy=False).tobytes()
        return [
            int.from_bytes(packed[8 * start : 8 * (start + length)], "little")
            for start, length in zip(self.starts, self.lengths, strict=True)
        ]
