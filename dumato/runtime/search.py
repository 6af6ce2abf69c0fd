"""What a mining module asks the runtime to run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Fields, Scratch


class Roots(NamedTuple):
    """The extensions of the empty traversal: the numbers from `first` up to `end`."""

    first: int
    end: int
    #: Item `i` guesses the work of all roots before `i`. It sizes jobs and drives progress.
    work_before: NDArray[np.float64]


@dataclass(frozen=True)
class Search:
    #: A file in kernels/, or the name under which `text` is compiled.
    kernel: str
    #: The kernel's `Args`. Whoever reads the rows may change a scalar between launches, as a bound.
    args: Fields
    roots: Roots
    #: The most vertices on a path, which is one less than its levels.
    depth: int
    #: Method, plan and ordering as JSON: all that fixes the tree besides the graph and the query.
    identity: Any
    counters: int = 1
    #: No counter can pass this.
    bound: int = 2**128 - 1
    #: Counters are bitmaps that all warps see and that merge by `or`, instead of sums.
    marks: bool = False
    #: Vertices in a listed row; 0 for a search that lists nothing.
    row_width: int = 0
    text: str | None = None
    #: Headers that exist only in memory, by the name that the kernel includes.
    headers: Mapping[str, str] = field(default_factory=dict)
    #: Runs the kernel on the devices it is given, on a graph with known counts, and compares.
    self_check: Callable[[Sequence[Any]], bool] | None = None

    @property
    def words(self) -> int:
        return max(1, -(-self.bound.bit_length() // 64))


def span_table(count: int) -> Scratch:
    """Room for the kernels' `SpanTable`."""
    return Scratch(np.int64, 2 * count)
