"""Clique tails: vertices that are adjacent to each other and alike in all else.

They are the cliques of one set of candidates, which pivoting counts without visiting them.
"""

import math
from collections import defaultdict

from dumato.patterns.planner.plan import Need
from dumato.patterns.planner.shape import Shape
from dumato.patterns.symmetry import members

#: Two are an edge, which the loops count as well.
_LEAST_SIZE = 3


def largest_tail(shape: Shape) -> int:
    """Its vertices as a mask, or 0. Its search has another order of vertices than the loops have,
    so a shape with order constraints has none."""
    twins: dict[tuple[int, ...], int] = defaultdict(int)
    for v in range(shape.size):
        ties = (shape.adjacent[v] | 1 << v, shape.apart[v], shape.written_apart[v])
        twins[(*ties, shape.labels[v])] |= 1 << v
    tail = max(twins.values(), key=int.bit_count)
    return tail if tail.bit_count() >= _LEAST_SIZE and not any(shape.above) else 0


def spine_around(shape: Shape, tail: int) -> tuple[tuple[Need, ...], int]:
    """The needs of the tail's least vertex and then of the spine, and the maps that each count of
    the search stands for."""
    symmetry, order, chosen = shape.symmetry(), members(tail)[:1], tail
    maps = math.factorial(tail.bit_count())

    def promise(v: int) -> tuple[bool, int, int]:
        ties = shape.adjacent[v] & chosen
        return bool(ties & tail), ties.bit_count(), shape.adjacent[v].bit_count()

    while chosen != shape.everything:
        v = max(members(shape.everything ^ chosen), key=promise)
        orbit = symmetry.orbits(chosen)[v]
        shape = shape.ordered(v, orbit ^ 1 << v, descending=False)
        maps, chosen = maps * orbit.bit_count(), chosen | 1 << v
        order.append(v)
    return tuple(shape.need(v, order[:position]) for position, v in enumerate(order)), maps
