"""Arrays of counts that never wrap: 64-bit words where a bound allows, else Python integers."""

import functools
import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.patterns.orbits.equations import Row
from dumato.runtime.tallies import Tallies, as_ints

#: Of dtype uint64 or object. Degrees and the triangles on edges may be stored as uint32.
Counts = NDArray[Any]
WORD = 1 << 64
_ROWS_AT_ONCE = 1 << 10


def most(counts: Counts) -> int:
    return int(counts.max(initial=0))


def with_room(counts: Counts, bound: int) -> Counts:
    return counts if bound < WORD else counts.astype(object)


def narrowed(counts: Counts) -> Counts:
    is_wide = counts.dtype == object and most(counts) >= WORD
    return counts if is_wide else counts.astype(np.uint64, copy=False)


def from_tallies(tallies: Tallies, times: int = 1, divisor: int = 1) -> Counts:
    counts = np.array(as_ints(tallies), object) if tallies[:, 1:].any() else tallies[:, 0]
    if divisor > 1:
        counts = counts // divisor
    if times > 1:
        counts = with_room(counts, most(counts) * times) * times
    return np.ascontiguousarray(narrowed(counts))


def product(factors: Sequence[Counts], bounds: Sequence[int]) -> Counts:
    counts: Counts = functools.reduce(
        operator.mul, factors[1:], with_room(factors[0], math.prod(bounds))
    )
    return counts


def added(a: Counts, b: Counts) -> Counts:
    counts: Counts = with_room(a, most(a) + most(b)) + b
    return counts


def total(counts: Counts) -> int:
    """Of fewer than 2^32 counts."""
    if counts.dtype == object or most(counts) * len(counts) < WORD:
        return int(counts.sum())
    return int((counts & 0xFFFFFFFF).sum()) + (int((counts >> 32).sum()) << 32)


def column_totals(table: NDArray[Any]) -> list[int]:
    sums = np.zeros(table.shape[1], object)
    for start in range(0, len(table), _ROWS_AT_ONCE):
        rows = table[start : start + _ROWS_AT_ONCE]
        sums += with_room(rows, 2 * most(rows) * len(rows)).sum(axis=0).astype(object)
    return list(sums)


class Combination:
    """Sums of columns with whole coefficients, each divided by a number that divides it."""

    def __init__(self, rows: Sequence[Row], divisors: Sequence[int]) -> None:
        self.columns = sorted({column for row in rows for column, _ in row})
        place = {column: i for i, column in enumerate(self.columns)}
        self._rows = [[(place[column], times) for column, times in row] for row in rows]
        self._divisors = divisors
        self._matrix = np.zeros((len(rows), len(place)))
        for sums, row in zip(self._matrix, self._rows, strict=True):
            sums[[column for column, _ in row]] = [times for _, times in row]

    def of_numbers(self, values: Sequence[Any]) -> list[Any]:
        sums = (sum(times * values[column] for column, times in row) for row in self._rows)
        return [value // divisor for value, divisor in zip(sums, self._divisors, strict=True)]

    def of_arrays(self, columns: Sequence[Counts]) -> NDArray[Any]:
        """With a row for each item of the columns, as int64 if all fit. Each row is worked out in
        the quickest type that is exact for it."""
        rough = np.array(columns, np.float64)
        sums = rough.T @ self._matrix.T
        sums /= self._divisors
        bounds = np.abs(self._matrix).max(axis=0) @ rough
        if bounds.max() < 2.0**52:
            return sums.astype(np.int64)
        sums[bounds >= 2.0**52] = 0
        result: NDArray[Any] = sums.astype(np.int64)
        for chosen, dtype in (
            (np.flatnonzero((bounds >= 2.0**52) & (bounds < 2.0**62)), np.int64),
            (np.flatnonzero(bounds >= 2.0**62), object),
        ):
            if len(chosen):
                exact = np.array(self.of_numbers([c[chosen].astype(dtype) for c in columns])).T
                if most(exact) >= WORD // 2:
                    result = result.astype(object)
                result[chosen] = exact
        return result
