"""A rooted graph as a skeleton with weights.

What hangs on one vertex, edge or triangle of the skeleton is a smaller rooted graph, whose counts
are made first and read as that place's weight. A piece's *maps* are the one-to-one maps of its
skeleton, each times its weights. The vertices of different skeletons may thus coincide.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dumato.patterns.orbits.rooted import Edges, renamed

#: A vertex, an edge or a triangle of the skeleton: what the weight's roots stand on, in order.
Place = tuple[int, ...]


class Piece(NamedTuple):
    roots: int
    size: int
    edges: Edges
    weights: tuple[tuple[Place, "Piece"], ...] = ()

    def renumbered(self, names: Sequence[int]) -> "Piece":
        weights = []
        for place, weight in self.weights:
            moved = tuple(names[v] for v in place)
            weights.append((tuple(sorted(moved)) if is_symmetric(weight) else moved, weight))
        return self._replace(edges=renamed(self.edges, names), weights=tuple(sorted(weights)))

    def renumberings(self, roots: Sequence[int] | None = None) -> Iterator["Piece"]:
        """Those that sort the other vertices by their neighbours' degrees. The roots keep their
        numbers, or get the given ones."""
        near = self.neighbours()

        def rank(vertex: int) -> list[int]:
            return sorted(len(near[other]) for other in near[vertex])

        others = itertools.groupby(sorted(range(self.roots, self.size), key=rank), rank)
        for groups in itertools.product(*(itertools.permutations(group) for _, group in others)):
            order = [*(roots or range(self.roots)), *itertools.chain(*groups)]
            yield self.renumbered([order.index(vertex) for vertex in range(self.size)])

    def neighbours(self) -> list[set[int]]:
        return [{u + v - x for u, v in self.edges if x in (u, v)} for x in range(self.size)]

    @property
    def is_complete(self) -> bool:
        return 2 * len(self.edges) == self.size * (self.size - 1)

    @property
    def vertices(self) -> int:
        """Of the skeleton and of all that hangs on it."""
        return self.size + sum(weight.vertices - weight.roots for _, weight in self.weights)

    def dependencies(self) -> list["Piece"]:
        """Itself, after all the weights beneath it."""
        return [*(part for _, weight in self.weights for part in weight.dependencies()), self]


#: The weight 1 for each vertex.
ONE = Piece(1, 1, ())
#: The weight of a triangle: its number of *apexes*, the vertices adjacent to all three corners.
APEXES = Piece(3, 4, tuple(itertools.combinations(range(4), 2)))


@functools.cache
def is_symmetric(piece: Piece) -> bool:
    """Whether the order of the roots makes no difference."""
    return piece.roots != 2 or min(piece.renumberings()) == min(piece.renumberings((1, 0)))


@functools.cache
def canonical(piece: Piece) -> tuple[Piece, bool]:
    """One numbering for all equal pieces, and whether it has the two roots swapped."""
    best = min(piece.renumberings())
    swapped = min(piece.renumberings((1, 0))) if piece.roots == 2 else best
    return min(best, swapped), swapped < best


def automorphisms(piece: Piece) -> int:
    """That keep each root and the weights."""
    alike = list(piece.renumberings())
    return alike.count(alike[0])
