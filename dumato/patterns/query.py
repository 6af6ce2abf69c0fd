"""A pattern as a search asks for it: bitmasks of its ties, and the symmetries that keep them."""

import functools
import math
from collections.abc import Sequence

from dumato.patterns.pattern import Pattern
from dumato.patterns.shapes import Edge
from dumato.patterns.symmetry import Symmetry, members, rows_of
from dumato.patterns.ties import Link, links_of


class Query:
    """Each list has an item for each vertex.

    >>> query = Query(Pattern("0>1 0>2 0>3 3:x"), induced=False)
    >>> query.twins, query.automorphisms, query.order_for_listing()
    ([1, 6, 6, 8], 2, [0, 4, 0, 0])
    """

    def __init__(self, pattern: Pattern, *, induced: bool) -> None:
        self.size, self.labels, self.edges = pattern.size, pattern.labels, pattern.edges
        self.adjacent = rows_of(self.size, pattern.edges)
        if induced:
            everything = (1 << self.size) - 1
            self.apart = [everything ^ 1 << u ^ row for u, row in enumerate(self.adjacent)]
        else:
            self.apart = rows_of(self.size, pattern.anti_edges)
        #: For both orders of each pair that has an arc or a label.
        self.links: dict[Edge, Link] = {}
        for (u, v), written in links_of(pattern.ties).items():
            link = self.links[u, v] = written._replace(only_arcs=written.only_arcs and induced)
            self.links[v, u] = link.reversed()
        #: The vertex and those that can be swapped with it while all others stay.
        self.twins = self._find_twins()

    def _find_twins(self) -> list[int]:
        groups: dict[tuple[object, int, int], int] = {}
        for u, (label, adjacent, apart) in enumerate(
            zip(self.labels, self.adjacent, self.apart, strict=True)
        ):
            own = 1 << u
            # Twins are all untied to each other, all adjacent, or all apart.
            for key in (
                (label, adjacent, apart),
                (label, adjacent | own, apart),
                (label, adjacent, apart | own),
            ):
                groups[key] = groups.get(key, 0) | own
        twins = [1 << u for u in range(self.size)]
        for left in groups.values():
            while left & (left - 1):
                first, *others = members(left)
                found = [first, *(u for u in others if self._links_agree(first, u))]
                group = sum(1 << u for u in found)
                for u in found:
                    twins[u] = group
                left ^= group
        return twins

    def _links_agree(self, u: int, v: int) -> bool:
        get = self.links.get
        return not self.links or all(
            get((u, w)) == get((v, u if w == v else w)) for w in members(self.adjacent[u])
        )

    @functools.cached_property
    def _symmetry(self) -> Symmetry | None:
        """None if only twins can be swapped, as colour refinement soon shows of most queries."""
        colors: list[int] = [hash(label) for label in self.labels]
        wanted, found = len(set(self.twins)), 0
        while found < (found := len(set(colors))) < wanted:
            mixed = [hash((color, 1)) ** 2 for color in colors]
            for u, v in self.edges:
                colors[u] += mixed[v]
                colors[v] += mixed[u]
        if found == wanted:
            return None
        relations = [
            [(adjacent >> v & 1) | (apart >> v & 1) << 1 for v in range(self.size)]
            for adjacent, apart in zip(self.adjacent, self.apart, strict=True)
        ]
        numbers: dict[Link, int] = {}
        for (u, v), link in self.links.items():
            relations[u][v] = numbers.setdefault(link, 3 + len(numbers))
        return Symmetry([self.labels.index(label) for label in self.labels], relations)

    @functools.cached_property
    def automorphisms(self) -> int:
        return orderings(self.order_for_listing())

    def orbits(self) -> Sequence[int]:
        """For each vertex, all that an automorphism maps it to."""
        return self.twins if self._symmetry is None else self._symmetry.orbits(0)

    def order_for_listing(self) -> list[int]:
        """For each vertex, those whose images must be greater, so that each match is found once."""
        if self._symmetry is None:
            return [twins & -2 << u for u, twins in enumerate(self.twins)]
        greater, fixed = [], 0
        for u in range(self.size):
            greater.append(self._symmetry.orbits(fixed)[u] ^ 1 << u)
            fixed |= bool(greater[u]) << u
        return greater

    def order_for_counting(self, free: int = 0) -> list[int]:
        """The same among twins that are tied anyway. More would keep parts from multiplying.
        The `free` vertices take no part in it."""
        tied = map(int.__or__, self.adjacent, self.apart)
        return [
            0 if free >> u & 1 else twins & row & ~free & -2 << u
            for u, (twins, row) in enumerate(zip(self.twins, tied, strict=True))
        ]


def orderings(greater: list[int]) -> int:
    """How many embeddings there are for each that keeps one of a query's orders."""
    return math.prod([1 + row.bit_count() for row in greater])
