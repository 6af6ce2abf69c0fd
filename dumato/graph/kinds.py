"""Directions and edge labels, as one small integer for each entry of the symmetric rows.

The integer is the entry's *kind*: it stands for all arcs and labels between the row's vertex and
that neighbour. Vertex orders and jobs do not depend on kinds, and a plain graph has none.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.graph.graph import Graph, derived, trusted_graph
from dumato.graph.ordering import OrderedGraph
from dumato.notes import note

#: Directions, as bits: an arc from the row's vertex to the neighbour, one back, and both.
OUT, BACK, MUTUAL = 1, 2, 3
#: In place of a label's index: the arc exists, but this row gives it no label.
NO_LABEL = -1


class Kind(NamedTuple):
    """What joins a vertex to a neighbour. An undirected edge is a mutual pair with equal labels."""

    directions: int
    #: Ascending indices into `label_names`, of the arc to the neighbour and of the arc back.
    out_labels: tuple[int, ...] = ()
    back_labels: tuple[int, ...] = ()

    def reversed(self) -> "Kind":
        """The same pair, seen from the neighbour."""
        directions = self.directions if self.directions == MUTUAL else self.directions ^ MUTUAL
        return Kind(directions, self.back_labels, self.out_labels)


class EdgeKinds:
    """Entry `i` of a graph's `neighbors` is of kind `table[entries[i]]`.

    The table is sorted, holds each kind that occurs once, and so holds each one's reverse.
    """

    def __init__(
        self,
        entries: NDArray[Any],
        table: Sequence[Kind],
        directed: bool,
        label_names: Sequence[str] = (),
    ) -> None:
        self.entries = entries.astype(entry_type(len(table)), copy=False)
        self.entries.flags.writeable = False
        self.table, self.directed, self.label_names = tuple(table), directed, tuple(label_names)

    @cached_property
    def reverse(self) -> NDArray[Any]:
        """For each kind, the kind of the same pair in the other vertex's row."""
        index = {kind: i for i, kind in enumerate(self.table)}
        return np.array([index[kind.reversed()] for kind in self.table], self.entries.dtype)

    @cached_property
    def directions(self) -> NDArray[np.uint8]:
        """OUT, BACK or MUTUAL for each kind."""
        return np.array([kind.directions for kind in self.table], np.uint8)

    @cached_property
    def arcs(self) -> int:
        return int(np.count_nonzero((self.directions & OUT)[self.entries]))


def entry_type(kinds: int) -> np.dtype[Any]:
    """The narrowest type that numbers so many kinds."""
    return np.dtype(np.uint8 if kinds <= 1 << 8 else np.uint16 if kinds <= 1 << 16 else np.uint32)


def _entry_keys(graph: Graph, numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each entry's row above its column, with vertex `v` called `numbers[v]`."""
    keys: NDArray[np.int64] = np.repeat(numbers << 32, np.diff(graph.offsets))
    keys |= numbers[graph.neighbors]
    return keys


def _mirrors(graph: Graph) -> NDArray[np.intp]:
    """For each entry, the position of the same pair in the neighbour's row."""
    return np.argsort(graph.neighbors, kind="stable")


def _ranks(values: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """The distinct values in order, and each value's position among them."""
    ordered = np.sort(values)
    distinct = ordered[np.flatnonzero(np.diff(ordered, prepend=-1))]
    return distinct, np.searchsorted(distinct, values)


def _label_sets(
    entries: int, positions: NDArray[np.intp], labels: NDArray[Any]
) -> tuple[NDArray[np.int64], list[tuple[int, ...]]]:
    """The labels given for each entry, as an index into a list of label sets."""
    width = int(labels.max(initial=0)) + 1
    given = np.sort(positions * width + labels)
    positions, labels = np.divmod(given[np.flatnonzero(np.diff(given, prepend=-1))], width)
    starts = np.flatnonzero(np.diff(positions, prepend=-1))
    sizes = np.diff(starts, append=len(positions))
    sets = [(), *((label,) for label in range(width))]
    numbers = np.zeros(entries, np.int64)
    numbers[positions[starts]] = labels[starts] + 1
    # Entries with equally many labels are the rows of one matrix.
    for size in np.unique(sizes[sizes > 1]).tolist():
        group = starts[sizes == size]
        rows = np.ascontiguousarray(labels[group[:, None] + np.arange(size)])
        as_bytes = rows.view(np.dtype((np.void, size * rows.itemsize))).ravel()
        _, firsts, which = np.unique(as_bytes, return_index=True, return_inverse=True)
        numbers[positions[group]] = len(sets) + which
        sets += map(tuple, rows[firsts].tolist())
    return numbers, sets


def _tabulated(
    codes: NDArray[Any], kinds: Iterable[Kind], directed: bool, label_names: Sequence[str]
) -> EdgeKinds:
    """The entries whose kinds are at `codes` in a list that may be unsorted or have repeats."""
    kinds = list(kinds)
    occurs = np.zeros(len(kinds), bool)
    occurs[codes] = True
    table = sorted({kinds[code] for code in np.flatnonzero(occurs).tolist()})
    index = {kind: i for i, kind in enumerate(table)}
    places = np.array([index.get(kind, 0) for kind in kinds], entry_type(len(table)))
    return EdgeKinds(places[codes], table, directed, label_names)


def with_kinds(
    graph: Graph,
    sources: NDArray[Any],
    targets: NDArray[Any],
    labels: NDArray[Any] | None = None,
    label_names: Sequence[str] = (),
    *,
    directed: bool,
) -> Graph:
    """The graph with the directions and labels of the rows that it was built from.

    Sources and targets are positions in `graph.ids`; labels are indices into `label_names`, or
    NO_LABEL. Loops are skipped, and rows that repeat a pair add labels.
    """
    if not directed and labels is None:
        return graph
    is_edge = sources != targets
    keys = sources[is_edge].astype(np.int64) << 32 | targets[is_edge].astype(np.int64)
    labels = None if labels is None else labels[is_edge].astype(np.int64)
    if labels is None:
        keys.sort()  # sorted keys are found many times sooner
    else:
        order = np.argsort(keys)
        keys, labels = keys[order], labels[order]
    positions = np.searchsorted(_entry_keys(graph, np.arange(graph.vertices)), keys)
    mirrors = _mirrors(graph)
    if not directed:
        positions = np.concatenate([positions, mirrors[positions]])
        labels = None if labels is None else np.tile(labels, 2)
    directions = np.zeros(len(graph.neighbors), np.uint8)
    directions[positions] = OUT
    directions |= directions[mirrors] * np.uint8(BACK)
    assert directions.all(), "an edge of the graph is in none of the rows"
    if labels is None:
        kinds = _tabulated(directions, map(Kind, range(MUTUAL + 1)), directed, ())
    else:
        is_given = labels != NO_LABEL
        out, sets = _label_sets(len(directions), positions[is_given], labels[is_given])
        distinct, codes = _ranks((out * len(sets) + out[mirrors]) << 2 | directions)
        meanings = (
            Kind(code & MUTUAL, *(sets[i] for i in divmod(code >> 2, len(sets))))
            for code in distinct.tolist()
        )
        kinds = _tabulated(codes, meanings, directed, label_names)
    return replace_kinds(graph, kinds)


def replace_kinds(graph: Graph, kinds: EdgeKinds | None) -> Graph:
    """The same vertices and adjacent pairs with other kinds, or with none."""
    arrays = (graph.offsets, graph.neighbors, graph.ids, graph.labels)
    return trusted_graph(*arrays, graph.label_names, kinds)


def kinds_fault(graph: Graph, kinds: EdgeKinds) -> str | None:
    """Why kinds that came from a file cannot be those of a sound graph, if they cannot."""
    table, names = kinds.table, range(len(kinds.label_names))
    for directions, out, back in table:
        if directions not in (OUT, BACK, MUTUAL):
            return "an edge has no direction"
        for labels, arc in ((out, OUT), (back, BACK)):
            is_sound = all(label in names for label in labels) and (directions & arc or not labels)
            if not is_sound or list(labels) != sorted(set(labels)):
                return "an edge's labels are not among its edge labels"
        if not kinds.directed and (directions != MUTUAL or out != back):
            return "an undirected edge has a direction"
    if list(table) != sorted({kind.reversed() for kind in table}):
        return "its kinds of edge are not sorted, or one lacks its reverse"
    entries = kinds.entries
    if len(entries) != len(graph.neighbors) or (len(entries) and entries.max() >= len(table)):
        return "an edge is of no known kind"
    if (kinds.reverse[entries] != entries[_mirrors(graph)]).any():
        return "the two ends of an edge disagree on its directions or labels"
    return None


def ordered_kinds(graph: Graph, ordered: OrderedGraph) -> NDArray[Any]:
    """The kind of each entry of `ordered.neighbors`, for an order of this graph."""

    def build() -> NDArray[Any]:
        assert graph.kinds is not None
        ranks = np.empty(graph.vertices, np.int64)
        ranks[ordered.original] = np.arange(graph.vertices)
        keys, entries = _entry_keys(graph, ranks), graph.kinds.entries
        if len(ordered.neighbors) < len(keys):  # oriented: only later neighbours are kept
            is_later = keys >> 32 < keys & 0xFFFFFFFF
            keys, entries = keys[is_later], entries[is_later]
        entries = entries[np.argsort(keys)]
        entries.flags.writeable = False
        return entries

    return derived(graph, ("kinds", ordered), build)


def ordered_directions(graph: Graph, ordered: OrderedGraph) -> NDArray[np.uint8]:
    """OUT, BACK or MUTUAL for each entry of `ordered.neighbors`. Edges are MUTUAL."""

    def build() -> NDArray[np.uint8]:
        if graph.kinds is None:
            return np.full(len(ordered.neighbors), MUTUAL, np.uint8)
        directions: NDArray[np.uint8] = graph.kinds.directions[ordered_kinds(graph, ordered)]
        return directions

    return derived(graph, ("directions", ordered), build)


def note_ignored(graph: Graph, *, directions: bool, edge_labels: bool) -> None:
    """Tell the user which of these the graph has and the task at hand does not use."""
    ignored = ["directions"] * (directions and graph.directed)
    ignored += ["edge labels"] * (edge_labels and bool(graph.edge_label_names))
    if ignored:
        note(f"this task ignores the graph's {' and '.join(ignored)}")
