"""The small graph that a search looks for."""

import functools
import os
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn, TypeAlias

from dumato.patterns.shapes import MAX_CLIQUE_SIZE, Edge, shapes_of_size
from dumato.patterns.spelling import read_pattern, spell_label
from dumato.patterns.symmetry import canonical_order, greatest_order

PatternLike: TypeAlias = "Pattern | str | os.PathLike[str] | Iterable[Any]"

MAX_MOTIF_SIZE = 9

# All patterns share these tuples; the 261,080 largest motifs would hold five million of their own.
_PAIRS = [
    [(u, v) if u < v else (v, u) for v in range(MAX_CLIQUE_SIZE)] for u in range(MAX_CLIQUE_SIZE)
]


class Pattern:
    """A connected graph with optional labels and anti-edges. Isomorphic patterns are equal.

    `spec` is a name, edge list text, a file of that text, a NetworkX graph, or pairs of vertices.

    >>> pattern = Pattern("1-2 2-5 1~5 2:x")
    >>> pattern.edges, pattern.anti_edges, pattern.labels
    (((0, 1), (1, 2)), ((0, 2),), (None, 'x', None))
    >>> Pattern([(7, 8), (8, 9), (9, 7)]) == Pattern("triangle")
    True
    """

    size: int
    edges: tuple[Edge, ...]  # Sorted, each with its smaller vertex first, as are the anti-edges.
    anti_edges: tuple[Edge, ...]
    labels: tuple[str | None, ...]  # None matches any label.
    _is_canonical: bool

    def __init__(self, spec: PatternLike) -> None:
        if isinstance(spec, Pattern):
            vars(self).update(vars(spec))
        else:
            names, edges, anti_edges, labels = read_pattern(spec)
            made = make_pattern(len(names), edges, anti_edges, labels)
            vars(self).update(vars(made), vertex_names=names)

    @functools.cached_property
    def vertex_names(self) -> tuple[str, ...]:
        """What the user called the vertices 0, 1, ..."""
        return tuple(map(str, range(self.size)))

    @property
    def is_plain(self) -> bool:
        """Whether the pattern has neither labels nor anti-edges."""
        return not self.anti_edges and self.labels.count(None) == self.size

    @property
    def name(self) -> str | None:
        """The name of a plain pattern's shape, if it has one."""
        named = _named_patterns(self.size).get(len(self.edges), ())
        return next((name for name, shape in named if shape == self), None)

    @property
    def edge_text(self) -> str:
        """The edges alone, as in "0-1 0-2"."""
        return " ".join([f"{u}-{v}" for u, v in self.edges])

    @property
    def graph6(self) -> str:
        """The edges in nauty's graph6 format, which has no labels or anti-edges."""
        sextets = [0] * ((self.size * (self.size - 1) // 2 + 5) // 6)
        for u, v in self.edges:
            sextet, bit = divmod(v * (v - 1) // 2 + u, 6)
            sextets[sextet] |= 32 >> bit
        return "".join([chr(63 + value) for value in (self.size, *sextets)])

    def canonical(self) -> "Pattern":
        """The same pattern in the one numbering that it shares with all patterns equal to it."""
        return self if self._is_canonical else self._renumbered

    @functools.cached_property
    def _renumbered(self) -> "Pattern":
        known = sorted(set(self.labels), key=lambda label: (label is None, label))
        colors = [known.index(label) for label in self.labels]
        relations = [[0] * self.size for _ in range(self.size)]
        for relation, pairs in ((2, self.edges), (1, self.anti_edges)):
            for u, v in pairs:
                relations[u][v] = relations[v][u] = relation
        # Motifs come from the dictionaries in the greatest order, and so need no renumbering.
        find_order = greatest_order if self.size <= MAX_MOTIF_SIZE else canonical_order
        order = find_order(colors, relations)
        position = {vertex: index for index, vertex in enumerate(order)}
        return make_pattern(
            self.size,
            [(position[u], position[v]) for u, v in self.edges],
            [(position[u], position[v]) for u, v in self.anti_edges],
            [self.labels[vertex] for vertex in order],
            is_canonical=True,
        )

    def _identity(self) -> tuple[object, ...]:
        form = self.canonical()
        return form.edges, form.anti_edges, form.labels

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Pattern):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Pattern cannot be changed")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Pattern cannot be changed")

    def __str__(self) -> str:
        """Text that reads back as this pattern, over the vertices 0, 1, ..."""
        items = [self.edge_text, *(f"{u}~{v}" for u, v in self.anti_edges)]
        items += [
            f"{vertex}:{spell_label(label)}"
            for vertex, label in enumerate(self.labels)
            if label is not None
        ]
        return " ".join(items).strip() or "0"

    def __repr__(self) -> str:
        return f"Pattern({str(self)!r})"


def make_pattern(
    size: int,
    edges: Iterable[Edge],
    anti_edges: Iterable[Edge] = (),
    labels: Sequence[str | None] | None = None,
    *,
    is_canonical: bool = False,
) -> Pattern:
    """A pattern from parts that the caller knows to be valid; pairs may come in any order.

    `is_canonical` promises that the numbering is already that of `Pattern.canonical`.
    """
    pattern = object.__new__(Pattern)
    vars(pattern).update(
        size=size,
        edges=tuple(sorted([_PAIRS[u][v] for u, v in edges])),
        anti_edges=tuple(sorted([_PAIRS[u][v] for u, v in anti_edges])),
        labels=(None,) * size if labels is None else tuple(labels),
        _is_canonical=is_canonical,
    )
    return pattern


@functools.cache
def _named_patterns(size: int) -> dict[int, list[tuple[str, Pattern]]]:
    """By number of edges, which rules out most shapes without any canonical form."""
    named: dict[int, list[tuple[str, Pattern]]] = {}
    for name, edges in shapes_of_size(size):
        named.setdefault(len(edges), []).append((name, make_pattern(size, edges)))
    return named
