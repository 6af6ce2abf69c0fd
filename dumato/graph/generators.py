"""Seeded random graphs that are the same on every machine.

NumPy keeps a bit generator's raw stream stable, but neither its distributions nor the last bit of
its logarithms. So only raw bits, integers and correctly rounded arithmetic are used here.
"""

import decimal
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.graph.build import Batches, build_graph, require_room
from dumato.graph.graph import MAX_VERTICES, Graph
from dumato.graph.helpers import releasable_copy

#: Edges drawn at once. It orders the draws, so changing it changes every graph.
_BATCH = 1 << 16
#: Graph500's quadrant probabilities 0.57, 0.19, 0.19 and 0.05, summed up, in 16 bits.
_A, _AB, _ABC = (round(share * 2**16) for share in (0.57, 0.76, 0.95))


def _whole(name: str, value: int, limit: int | None = None) -> int:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_whole or value < 0 or (limit is not None and value > limit):
        bounds = "0 or more" if limit is None else f"from 0 to {limit:,}"
        raise InputError(f"{name} must be a whole number, {bounds}, not {value!r}")
    return int(value)


def rmat(scale: int, edge_factor: int = 16, *, seed: int) -> Graph:
    """An R-MAT graph with Graph500's parameters: 2**scale vertices, in shuffled order.

    It draws `edge_factor` edges a vertex, and has fewer once loops and repeats are dropped.

    >>> rmat(8, seed=1).vertices
    256
    """
    vertices = 1 << _whole("the scale", scale, MAX_VERTICES.bit_length() - 1)
    edges = vertices * _whole("the edge factor", edge_factor)
    require_room(vertices, edges, "R-MAT")
    bits = np.random.PCG64(_whole("the seed", seed))
    shuffled = np.argsort(bits.random_raw(vertices), kind="stable").astype(np.int32)
    batches: Batches = []
    for start in range(0, edges, _BATCH):
        size = min(_BATCH, edges - start)
        rows, columns = ends = np.zeros((2, size), np.int32)
        for _ in range(scale):
            draws = bits.random_raw(-(-size // 4)).astype("<u8", copy=False).view("<u2")[:size]
            is_lower = draws >= _AB
            ends += ends
            rows += is_lower
            columns += (draws >= _A) ^ is_lower ^ (draws >= _ABC)
        batches.append(releasable_copy(shuffled.take(ends), np.int32).T)
    return build_graph(batches, np.arange(vertices)).graph


def _log(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The natural logarithm by the series of atanh, from operations that IEEE 754 fixes."""
    fractions, exponents = np.frexp(values)
    z = (fractions - 1) / (fractions + 1)
    square, series = z * z, np.zeros_like(z)
    for odd in range(33, 0, -2):
        series = series * square + 1 / odd
    logarithms: NDArray[np.float64] = 2 * z * series + exponents * 0.6931471805599453
    return logarithms


def _pairs_at(ranks: NDArray[np.int64]) -> NDArray[Any]:
    """The pairs at these places in the order (1, 0), (2, 0), (2, 1), (3, 0) and so on."""
    rows = ((1 + np.sqrt(1 + 8.0 * ranks)) / 2).astype(np.int64)
    rows -= rows * (rows - 1) // 2 > ranks
    rows += rows * (rows + 1) // 2 <= ranks
    return np.stack([rows, ranks - rows * (rows - 1) // 2], axis=1).astype(np.int32)


def gnp(vertices: int, probability: float, *, seed: int) -> Graph:
    """An Erdős-Rényi graph: each pair of vertices is an edge with the given probability.

    It draws the gaps between edges, so its time goes with the edges and not with the pairs.

    >>> gnp(5, 1.0, seed=1).edges
    10
    """
    vertices = _whole("the number of vertices", vertices, MAX_VERTICES)
    if not isinstance(probability, numbers.Real) or not 0 <= float(probability) <= 1:
        raise InputError(f"the probability must be from 0 to 1, not {probability!r}")
    pairs = vertices * (vertices - 1) // 2
    require_room(vertices, int(pairs * probability), "G(n, p)")
    bits = np.random.PCG64(_whole("the seed", seed))
    exact = decimal.Context(prec=60)
    log_miss = float(exact.ln(exact.subtract(1, decimal.Decimal(float(probability)))))
    size = min(_BATCH, pairs + 1)
    batches: Batches = []
    last = -1
    while log_miss and last < pairs:
        uniform = ((bits.random_raw(size) >> np.uint64(11)) + np.uint64(1)) / 2.0**53
        gaps = np.clip(_log(uniform) / log_miss, 0, 2.0**61).astype(np.int64)
        ranks = last + np.cumsum(gaps + 1)  # may wrap, but only after passing the last pair
        past = np.flatnonzero(ranks >= pairs)
        batches.append(_pairs_at(ranks[: past[0] if len(past) else size]))
        last = pairs if len(past) else int(ranks[-1])
    return build_graph(batches, np.arange(vertices)).graph
