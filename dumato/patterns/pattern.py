"""The small graph that a search looks for."""

import functools
import os
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn, TypeAlias

from dumato.errors import InputError
from dumato.files import StrPath
from dumato.graph.graph import Graph
from dumato.notes import note
from dumato.patterns.draft import Draft
from dumato.patterns.shapes import MAX_SIZE, Edge, shapes_of_size
from dumato.patterns.sources import Keep, read_collection, read_pattern
from dumato.patterns.spelling import spell_label, spell_tie
from dumato.patterns.symmetry import canonical_order, greatest_order
from dumato.patterns.ties import Tie, in_normal_form, relations_of
from dumato.patterns.triads import TRIADS

PatternLike: TypeAlias = "Pattern | Graph | str | os.PathLike[str] | Iterable[Any]"

MAX_MOTIF_SIZE = 9

# All patterns share these tuples; the 261,080 largest motifs would hold five million of their own.
_PAIRS = [[(u, v) if u < v else (v, u) for v in range(MAX_SIZE)] for u in range(MAX_SIZE)]


class Pattern:
    """A connected graph, with optional labels, anti-edges, arcs and edge labels. Isomorphic
    patterns are equal.

    `spec` is a name, edge list text, a file of that text, a graph file, a loaded or NetworkX graph,
    or pairs of vertices. A graph file or a NetworkX graph keeps its directions only if `directed`,
    and its edge labels only if `edge_labels` names their attribute or column (True is "label").

    >>> pattern = Pattern("1-2 2-5 1~5 2:x")
    >>> pattern.edges, pattern.anti_edges, pattern.labels
    (((0, 1), (1, 2)), ((0, 2),), (None, 'x', None))
    >>> Pattern([(7, 8), (8, 9), (9, 7)]) == Pattern("triangle")
    True
    >>> Pattern("0>1 1>0 1-2[x]").arcs
    ((0, 1), (1, 0))
    """

    size: int
    #: All adjacent pairs: sorted, each with its smaller vertex first, as are the anti-edges.
    edges: tuple[Edge, ...]
    anti_edges: tuple[Edge, ...]
    labels: tuple[str | None, ...]  # None matches any label.
    #: What is asked of the pairs that have an arc or an edge label.
    ties: tuple[Tie, ...] = ()
    _is_canonical: bool

    def __init__(
        self, spec: PatternLike, *, directed: bool = False, edge_labels: bool | str = False
    ) -> None:
        if isinstance(spec, Pattern):
            vars(self).update(vars(spec))
        else:
            draft = read_pattern(spec, Keep(directed, edge_labels))
            vars(self).update(vars(_finished(draft)))
            for remark in draft.remarks:
                note(remark)

    @functools.cached_property
    def vertex_names(self) -> tuple[str, ...]:
        """What the user called the vertices 0, 1, ..."""
        return tuple(map(str, range(self.size)))

    @property
    def arcs(self) -> tuple[Edge, ...]:
        """The arcs as (tail, head), sorted."""
        return tuple(sorted({(tie.u, tie.v) for tie in self.ties if tie.is_arc}))

    @property
    def is_plain(self) -> bool:
        """Whether the pattern has no labels, anti-edges, arcs or edge labels."""
        return not self.anti_edges and not self.ties and self.labels.count(None) == self.size

    @property
    def name(self) -> str | None:
        """The name of a plain pattern's shape, or of a triad, if it has one."""
        named = _named_patterns(self.size).get(len(self.edges), ())
        return next((name for name, shape in named if shape == self), None)

    @property
    def edge_text(self) -> str:
        """The edges and arcs alone, as in "0-1 0-2" or "0>1 0>2[x]"."""
        if not self.ties:
            return " ".join([f"{u}-{v}" for u, v in self.edges])
        tied = {_PAIRS[tie.u][tie.v] for tie in self.ties}
        plain = [Tie(u, v) for u, v in self.edges if (u, v) not in tied]
        return " ".join(map(spell_tie, sorted([*self.ties, *plain], key=lambda tie: tie[:2])))

    @property
    def graph6(self) -> str:
        """The edges in nauty's graph6 format, which has no labels, anti-edges or arcs."""
        sextets = [0] * ((self.size * (self.size - 1) // 2 + 5) // 6)
        for u, v in self.edges:
            sextet, bit = divmod(v * (v - 1) // 2 + u, 6)
            sextets[sextet] |= 32 >> bit
        size = [self.size] if self.size < 63 else [63, 0, *divmod(self.size, 64)]
        return "".join([chr(63 + value) for value in (*size, *sextets)])

    def canonical(self) -> "Pattern":
        """The same pattern in the one numbering that it shares with all patterns equal to it."""
        return self if self._is_canonical else self._renumbered

    @functools.cached_property
    def _renumbered(self) -> "Pattern":
        known = sorted(set(self.labels), key=lambda label: (label is None, label))
        colors = [known.index(label) for label in self.labels]
        relations = relations_of(self.size, self.edges, self.anti_edges, self.ties)
        # Motifs come from the dictionaries in the greatest order, and so need no renumbering.
        find_order = greatest_order if self.size <= MAX_MOTIF_SIZE else canonical_order
        order = find_order(colors, relations)
        position = {vertex: index for index, vertex in enumerate(order)}
        return make_pattern(
            self.size,
            [(position[u], position[v]) for u, v in self.edges],
            [(position[u], position[v]) for u, v in self.anti_edges],
            [self.labels[vertex] for vertex in order],
            [Tie(position[u], position[v], is_arc, label) for u, v, is_arc, label in self.ties],
            is_canonical=True,
        )

    def _identity(self) -> tuple[object, ...]:
        form = self.canonical()
        return form.edges, form.anti_edges, form.labels, form.ties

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


def _finished(draft: Draft) -> Pattern:
    names, edges, anti_edges, labels, ties = draft.finish()
    pattern = make_pattern(len(names), edges, anti_edges, labels, ties)
    vars(pattern)["vertex_names"] = names
    return pattern


def read_patterns(
    path: StrPath, *, directed: bool = False, edge_labels: bool | str = False
) -> dict[str, Pattern]:
    """The pattern in each file of a folder, or in each graph of a t/v/e file, by name."""
    patterns: dict[str, Pattern] = {}
    remarks: dict[str, None] = {}
    for name, draft in read_collection(os.fsdecode(path), Keep(directed, edge_labels)):
        try:
            patterns[name] = _finished(draft)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        remarks |= dict.fromkeys(draft.remarks)
    for remark in remarks:
        note(remark)
    return patterns


def make_pattern(
    size: int,
    edges: Iterable[Edge],
    anti_edges: Iterable[Edge] = (),
    labels: Sequence[str | None] | None = None,
    ties: Sequence[Tie] = (),
    *,
    is_canonical: bool = False,
) -> Pattern:
    """A pattern from parts that the caller knows to be valid; pairs may come in any order.

    The pair of each tie must be among the `edges`.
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
    if ties:
        vars(pattern)["ties"] = in_normal_form(ties)
    return pattern


def make_directed_pattern(
    size: int, arcs: Iterable[Edge], *, is_canonical: bool = False
) -> Pattern:
    """As `make_pattern`, from distinct arcs alone. A mutual pair is two arcs."""
    ties = tuple([_arc(arc) for arc in sorted(arcs)])
    edges = {_PAIRS[tie.u][tie.v] for tie in ties}
    pattern = make_pattern(size, edges, is_canonical=is_canonical)
    vars(pattern)["ties"] = ties
    return pattern


@functools.cache
def _arc(arc: Edge) -> Tie:
    return Tie(*arc, is_arc=True)


@functools.cache
def _named_patterns(size: int) -> dict[int, list[tuple[str, Pattern]]]:
    """By number of edges, which rules out most shapes without any canonical form."""
    named: dict[int, list[tuple[str, Pattern]]] = {}
    for name, edges in shapes_of_size(size):
        named.setdefault(len(edges), []).append((name, make_pattern(size, edges)))
    for name, arcs in TRIADS.items() if size == 3 else ():
        triad = make_directed_pattern(size, arcs)
        named[len(triad.edges)].append((name, triad))
    return named
