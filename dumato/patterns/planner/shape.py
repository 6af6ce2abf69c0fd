"""A pattern with order constraints: what the planner works on, and what its corrections are."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from dumato.patterns.pattern import Pattern
from dumato.patterns.planner.plan import ANY_LABEL, Need
from dumato.patterns.symmetry import Symmetry, canonical_order, members

Masks = tuple[int, ...]


class Shape(NamedTuple):
    """Each field has an entry for each vertex. Its *maps* are its one-to-one embeddings."""

    adjacent: Masks
    apart: Masks
    #: The anti-edges that the user wrote. They break symmetries even in an induced match.
    written_apart: Masks
    #: The vertices that this one must be greater than, transitively.
    above: Masks
    labels: tuple[int, ...]

    @property
    def size(self) -> int:
        return len(self.labels)

    @property
    def everything(self) -> int:
        return (1 << self.size) - 1

    def is_universal(self, vertex: int) -> bool:
        return self.adjacent[vertex] | 1 << vertex == self.everything

    def is_plain_clique(self) -> bool:
        return set(self.labels) == {ANY_LABEL} and all(map(self.is_universal, range(self.size)))

    def free_pairs(self) -> list[tuple[int, int]]:
        """Those with neither an edge nor an anti-edge."""
        pairs = itertools.combinations(range(self.size), 2)
        return [(u, v) for u, v in pairs if not (self.adjacent[u] | self.apart[u]) >> v & 1]

    def with_free_pair(self, u: int, v: int) -> "Shape":
        return self._replace(apart=_with_pair(self.apart, u, v, False))

    def with_anti_edge(self, u: int, v: int) -> "Shape":
        return self._replace(apart=_with_pair(self.apart, u, v, True))

    def with_edge(self, u: int, v: int) -> "Shape":
        return self.with_free_pair(u, v)._replace(adjacent=_with_pair(self.adjacent, u, v, True))

    def relations(self) -> list[list[int]]:
        rows = zip(self.adjacent, self.apart, self.written_apart, self.above, strict=True)
        return [
            [
                (a >> v & 1) | (b >> v & 1) << 1 | (c >> v & 1) << 2 | (d >> v & 1) << 3
                for v in range(self.size)
            ]
            for a, b, c, d in rows
        ]

    def symmetry(self) -> Symmetry:
        return Symmetry(self.labels, self.relations())

    def canonical(self) -> "Shape":
        return self.part(canonical_order(self.labels, self.relations()))

    def quotient(self, blocks: Sequence[Sequence[int]]) -> "Shape | None":
        """Each block as one vertex; None if no map can agree with that. Blocks hold no edge."""
        bits = {vertex: 1 << index for index, block in enumerate(blocks) for vertex in block}

        def merged(masks: Masks) -> Masks:
            return tuple(
                sum({bits[u] for vertex in block for u in members(masks[vertex])})
                for block in blocks
            )

        labels = [{self.labels[vertex] for vertex in block} - {ANY_LABEL} for block in blocks]
        adjacent, apart = merged(self.adjacent), merged(self.apart)
        above = _closure(merged(self.above))
        for v, label in enumerate(labels):
            if len(label) > 1 or adjacent[v] & apart[v] or above[v] >> v & 1:
                return None
        one_label = tuple(max(label, default=ANY_LABEL) for label in labels)
        return Shape(adjacent, apart, merged(self.written_apart), above, one_label)

    def part(self, vertices: Sequence[int]) -> "Shape":
        """The shape among these vertices, numbered in their order."""
        masks = (
            tuple(sum((ties[v] >> u & 1) << i for i, u in enumerate(vertices)) for v in vertices)
            for ties in (self.adjacent, self.apart, self.written_apart, self.above)
        )
        return Shape._make((*masks, tuple(self.labels[v] for v in vertices)))

    def ordered(self, vertex: int, others: int, *, descending: bool) -> "Shape":
        """With `vertex` greater than all of `others` if `descending`, and else less."""
        if not others:
            return self
        above = list(self.above)
        if descending:
            above[vertex] |= others
        else:
            for other in members(others):
                above[other] |= 1 << vertex
        return self._replace(above=_closure(above))

    def need(self, vertex: int, spine: Sequence[int]) -> Need:
        adjacent = apart = above = below = 0
        own_adjacent, own_apart = self.adjacent[vertex], self.apart[vertex]
        all_above = self.above
        for position, u in enumerate(spine):
            adjacent |= (own_adjacent >> u & 1) << position
            apart |= (own_apart >> u & 1) << position
            above |= (all_above[vertex] >> u & 1) << position
            below |= (all_above[u] >> vertex & 1) << position
        return Need(adjacent, apart, above, below, self.labels[vertex])

    def is_tail(self, tail: int) -> bool:
        """Whether these vertices are tied to each other only through the rest."""
        for v in members(tail):
            if (self.adjacent[v] | self.apart[v]) & tail:
                return False
            if lower := self.above[v] & tail:
                for between in members(self.above[v] & ~tail):
                    lower &= ~self.above[between]
                if lower:
                    return False
        return True

    def orderings(self) -> int:
        """In how many ways distinct numbers can be given to the vertices."""

        @functools.cache
        def ways(left: int) -> int:
            lowest = [v for v in members(left) if not self.above[v] & left]
            if len(lowest) == left.bit_count():
                return math.factorial(len(lowest))
            return sum(ways(left ^ 1 << v) for v in lowest)

        return ways(self.everything)


def _with_pair(masks: Masks, u: int, v: int, is_set: bool) -> Masks:
    rows = list(masks)
    for own, other in ((u, v), (v, u)):
        rows[own] = rows[own] & ~(1 << other) | is_set << other
    return tuple(rows)


def _closure(above: Sequence[int]) -> Masks:
    closed = list(above)
    for middle, lower in enumerate(closed):
        if lower:
            for v, mask in enumerate(closed):
                if mask >> middle & 1:
                    closed[v] = mask | lower
    return tuple(closed)


def shape_of(pattern: Pattern, label_names: Sequence[str] = (), *, induced: bool = False) -> Shape:
    """Every label of the pattern must be among the graph's `label_names`."""

    def masks(pairs: Sequence[tuple[int, int]]) -> Masks:
        rows = [0] * pattern.size
        for u, v in pairs:
            rows[u] |= 1 << v
            rows[v] |= 1 << u
        return tuple(rows)

    adjacent, written = masks(pattern.edges), masks(pattern.anti_edges)
    everything = (1 << pattern.size) - 1
    non_edges = tuple(everything ^ 1 << v ^ row for v, row in enumerate(adjacent))
    labels = tuple(ANY_LABEL if x is None else label_names.index(x) for x in pattern.labels)
    return Shape(adjacent, non_edges if induced else written, written, (0,) * pattern.size, labels)
