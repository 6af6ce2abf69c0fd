"""The seven measures, and their scores as the kernels keep them: 64-bit keys that sort alike."""

import decimal
import enum
import math
from collections.abc import Callable
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Field, record
from dumato.errors import InputError
from dumato.graph.ordering import OrderedGraph
from dumato.runtime.options import one_of

WEIGHT = record("Weight", high="u8", low="u8")
#: Two such limbs hold more of a weight than a double does.
_LIMB_BITS = 40
#: No score has this key, and a kernel can still add one to it.
_UNREACHABLE = 1 << 63

#: As in kernels/similarity/scores.cuh.
Formula = enum.IntEnum("Formula", "COMMON JACCARD OVERLAP WEIGHTED PRODUCT TOTAL", start=0)


def _logarithm(degree: int) -> Fraction:
    """Correctly rounded, so the same on every machine, as the C library's need not be."""
    return Fraction(decimal.Context(prec=28).ln(degree))


class Measure(NamedTuple):
    formula: Formula
    #: A common neighbour adds one over this function of its degree.
    divisor: Callable[[int], Fraction] | None = None

    @property
    def is_whole(self) -> bool:
        return self.formula in (Formula.COMMON, Formula.PRODUCT, Formula.TOTAL)

    def scores(self, keys: NDArray[np.uint64]) -> NDArray[Any]:
        return keys if self.is_whole else keys.view(np.float64)

    def least_key(self, min_score: float) -> int:
        if min_score <= 0:
            return 0
        if min_score >= _UNREACHABLE:
            return _UNREACHABLE
        return math.ceil(min_score) if self.is_whole else int(np.float64(min_score).view(np.uint64))

    def kernel_args(self, graph: OrderedGraph) -> dict[str, Field]:
        bits = min(_LIMB_BITS, 62 - graph.max_degree.bit_length())
        weights = np.zeros(graph.max_degree + 3 if self.divisor else 1, WEIGHT)
        if self.divisor:
            for degree in {2, *np.flatnonzero(np.bincount(graph.degrees)).tolist()} - {0, 1}:
                # Rounded up, so that no sum falls short of a `min_score` that it truly reaches.
                weights[degree] = divmod(math.ceil(4**bits / self.divisor(degree)), 2**bits)
        return {
            "formula": int(self.formula),
            "weights": weights,
            "limb_bits": bits,
            "limb_unit": 2.0**-bits,
        }


MEASURES = {
    "common": Measure(Formula.COMMON),
    "jaccard": Measure(Formula.JACCARD),
    "overlap": Measure(Formula.OVERLAP),
    "adamic-adar": Measure(Formula.WEIGHTED, _logarithm),
    "resource-allocation": Measure(Formula.WEIGHTED, Fraction),
    "preferential-attachment": Measure(Formula.PRODUCT),
    "total": Measure(Formula.TOTAL),
}


def measure_named(name: object) -> Measure:
    return MEASURES[one_of("measure", name, list(MEASURES))]


def checked_score(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or value != value:
        raise InputError(f"min_score must be a number, not {value!r}")
    # An integer may be too large for a float.
    return 0.0 if value <= 0 else float(value if value < _UNREACHABLE else _UNREACHABLE)
