"""Growing labelled patterns an edge at a time, for frequent subgraph mining."""

import functools
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from dumato.patterns.symmetry import Symmetry, canonical_order, members


class Form(NamedTuple):
    """A connected labelled pattern in its canonical numbering."""

    labels: tuple[int, ...]
    adjacent: tuple[int, ...]

    @property
    def edges(self) -> list[tuple[int, int]]:
        return [(u, v) for u, row in enumerate(self.adjacent) for v in members(row) if u < v]


def _matrix(adjacent: Sequence[int]) -> list[list[int]]:
    return [[row >> v & 1 for v in range(len(adjacent))] for row in adjacent]


@functools.lru_cache(maxsize=1 << 16)
def canonical(labels: tuple[int, ...], adjacent: tuple[int, ...]) -> tuple[Form, tuple[int, ...]]:
    """The form of a pattern, and the pattern's vertex for each of the form's."""
    order = canonical_order(labels, _matrix(adjacent))
    rows = (sum((adjacent[u] >> v & 1) << new for new, v in enumerate(order)) for u in order)
    return Form(tuple(labels[v] for v in order), tuple(rows)), order


@functools.lru_cache(maxsize=1 << 16)
def orbit_leaders(form: Form) -> tuple[int, ...]:
    """For each vertex, the least one that an automorphism maps it to."""
    orbits = Symmetry(form.labels, _matrix(form.adjacent)).orbits(0)
    return tuple(members(orbit)[0] for orbit in orbits)


def _toggled(adjacent: Sequence[int], u: int, v: int) -> tuple[int, ...]:
    return tuple(row ^ (w == u) << v ^ (w == v) << u for w, row in enumerate(adjacent))


def children(form: Form, partners: Mapping[int, Collection[int]]) -> Iterator[Form]:
    """The forms with one more edge, which joins a label to one of its `partners`."""
    size = len(form.labels)
    for u in set(orbit_leaders(form)):
        for label in partners[form.labels[u]]:
            yield canonical((*form.labels, label), _toggled((*form.adjacent, 0), u, size))[0]
        for v in members((1 << size) - 1 ^ 1 << u ^ form.adjacent[u]):
            if form.labels[v] in partners[form.labels[u]]:
                yield canonical(form.labels, _toggled(form.adjacent, u, v))[0]


def parents(form: Form) -> Iterator[tuple[Form, list[int]]]:
    """The forms with one edge fewer, each with the vertex of `form` for each of its own."""
    for u, v in form.edges:
        adjacent = _toggled(form.adjacent, u, v)
        kept = [w for w, row in enumerate(adjacent) if row]
        if kept and len(search_order(adjacent, kept[0])) == len(kept):
            rows = (sum((adjacent[w] >> x & 1) << i for i, x in enumerate(kept)) for w in kept)
            parent, order = canonical(tuple(form.labels[w] for w in kept), tuple(rows))
            yield parent, [kept[w] for w in order]


def search_order(adjacent: Sequence[int], first: int) -> list[int]:
    """The vertices that `first` reaches, the most constrained first: dead ends come early."""
    order, chosen, reached = [first], 1 << first, adjacent[first]
    while reached & ~chosen:
        vertex = max(
            members(reached & ~chosen),
            key=lambda v: ((adjacent[v] & chosen).bit_count(), adjacent[v].bit_count()),
        )
        order.append(vertex)
        chosen, reached = chosen | 1 << vertex, reached | adjacent[vertex]
    return order
