"""A pattern being read, and the checks that make it a valid one."""

import re
from collections.abc import Hashable
from typing import NamedTuple

from dumato.errors import InputError
from dumato.patterns.shapes import MAX_SIZE, Edge
from dumato.patterns.symmetry import members, reached, rows_of
from dumato.patterns.ties import Tie

SYNTAX = (
    'write edges as 0-1, arcs as 0>1, anti-edges as 0~2, labels as 0:x or 0:"x-y z",'
    " and edge labels as 0-1[x]"
)
_is_number = re.compile("-?[0-9]{1,20}").fullmatch


class Parts(NamedTuple):
    """A valid pattern over the vertices 0, 1, ..., one for each name."""

    vertex_names: tuple[str, ...]
    edges: list[Edge]
    anti_edges: list[Edge]
    labels: list[str | None]
    ties: list[Tie]


class Draft:
    """Still in the user's own vertices."""

    def __init__(self) -> None:
        self._labels: dict[Hashable, str | None] = {}
        self._is_anti: dict[frozenset[Hashable], bool] = {}
        #: What the user should know about how it was read.
        self.remarks: list[str] = []
        self._ties: list[tuple[Hashable, Hashable, bool, str | None]] = []
        self._ties_say_more = False  # Than that their pairs are adjacent.

    def add_vertex(self, vertex: Hashable, label: str | None = None) -> None:
        known = self._labels.setdefault(vertex, label)
        if label is not None:
            if known not in (None, label):
                raise InputError(f"pattern vertex {vertex} has two labels, {known!r} and {label!r}")
            self._labels[vertex] = label
        # Checked at once: a data graph given as the pattern must not be read to its end.
        if len(self._labels) > MAX_SIZE:
            raise InputError(f"the pattern has over {MAX_SIZE} vertices, which is the limit")

    def add_pair(
        self,
        u: Hashable,
        v: Hashable,
        *,
        is_anti: bool = False,
        is_arc: bool = False,
        label: str | None = None,
    ) -> None:
        if u == v:
            raise InputError(f"the pattern has a loop at vertex {u}; a pair needs two vertices")
        for end in (u, v):
            if end not in self._labels:
                self.add_vertex(end)
        if self._is_anti.setdefault(frozenset((u, v)), is_anti) != is_anti:
            raise InputError(f"the pattern has both the edge {u}-{v} and the anti-edge {u}~{v}")
        if not is_anti:
            self._ties.append((u, v, is_arc, label))
            self._ties_say_more |= is_arc or label is not None
        elif label is not None:
            raise InputError(f"the anti-edge {u}~{v} cannot have a label")

    def finish(self) -> Parts:
        vertices = list(self._labels)
        if not vertices:
            raise InputError(f"the pattern is empty; {SYNTAX}")
        if all(map(_is_number, map(str, vertices))):
            vertices.sort(key=lambda vertex: int(str(vertex)))
        position = {vertex: index for index, vertex in enumerate(vertices)}
        edges: list[Edge] = []
        anti_edges: list[Edge] = []
        for (u, v), is_anti in self._is_anti.items():
            (anti_edges if is_anti else edges).append((position[u], position[v]))

        size = len(vertices)
        if unreached := (1 << size) - 1 ^ reached(rows_of(size, edges), 0):
            raise InputError(
                f"the pattern is not connected: no path of edges joins vertex {vertices[0]}"
                f" to vertex {vertices[members(unreached)[0]]}"
            )
        labels = [self._labels[vertex] for vertex in vertices]
        ties = []
        if self._ties_say_more:
            ties = [Tie(position[u], position[v], arc, label) for u, v, arc, label in self._ties]
        return Parts(tuple(map(str, vertices)), edges, anti_edges, labels, ties)
