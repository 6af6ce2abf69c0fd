"""Splitting a shape at a cut vertex.

Around each graph vertex, the maps of one side times those of the other count the shape's maps, and
once more the maps of each shape in which some vertices of the two sides coincide.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from dumato.patterns.planner.shape import Shape
from dumato.patterns.symmetry import members


class Cut(NamedTuple):
    shape: Shape
    vertex: int
    left: list[int]
    right: list[int]

    def sides(self) -> tuple[Shape, Shape]:
        """Each with the cut vertex as its vertex 0."""
        left, right = (self.shape.part([self.vertex, *side]) for side in (self.left, self.right))
        return left, right

    @property
    def overlap_count(self) -> int:
        a, b = len(self.left), len(self.right)
        return sum(math.comb(a, k) * math.perm(b, k) for k in range(1, a + 1))

    def overlaps(self) -> Counter[Shape]:
        """The shapes that the product counts besides, and how often."""
        found: Counter[Shape] = Counter()
        for size in range(1, len(self.left) + 1):
            lefts = itertools.combinations(self.left, size)
            for pair in itertools.product(lefts, itertools.permutations(self.right, size)):
                singles = [[v] for v in range(self.shape.size) if v not in pair[0] + pair[1]]
                if merged := self.shape.quotient([*singles, *zip(*pair, strict=True)]):
                    found[merged.canonical()] += 1
        return found


def _components(shape: Shape, vertices: int) -> Iterator[int]:
    """Under ties of any kind: edges, anti-edges and order."""
    ties = [a | b | c for a, b, c in zip(shape.adjacent, shape.apart, shape.above, strict=True)]
    while vertices:
        component, before = vertices & -vertices, 0
        while component != before:
            before = component
            for v in members(vertices):
                if ties[v] & component or component >> v & 1:
                    component |= 1 << v | ties[v] & vertices
        yield component
        vertices ^= component


def evenest_cut(shape: Shape) -> Cut | None:
    """Of those with an edge on each side, away from the cut vertex; a tail counts all others."""
    cuts = []
    for vertex in range(shape.size if shape.size > 4 else 0):
        others = shape.everything ^ 1 << vertex
        for left in _components(shape, others):
            sides = (left, others ^ left)
            if all(any(shape.adjacent[v] & side for v in members(side)) for side in sides):
                cuts.append(Cut(shape, vertex, *map(members, sides)))
    return min(cuts, key=lambda cut: max(len(cut.left), len(cut.right)), default=None)
