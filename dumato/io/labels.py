"""Vertex labels: from a file of "vertex label" lines, from a mapping, or one a vertex."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dumato.errors import InputError
from dumato.files import StrPath
from dumato.graph.build import Reading, counted
from dumato.graph.graph import Graph, trusted_graph
from dumato.io.formats.common import shown
from dumato.io.guessing.label_files import LabelLayout, find_label_layout
from dumato.io.source import Source, open_source
from dumato.io.text.names import in_label_order, is_integer, is_missing, whole_number
from dumato.io.text.rows import FORMULA
from dumato.io.text.table import Row, Table

_COMMENT = re.compile(r"\s#(\s|$)")


def with_labels(graph: Graph, labels: Sequence[Any], origin: str) -> Graph:
    """The graph with one label a vertex, kept as text. None and NaN are missing labels."""
    missing = [v for v, label in enumerate(labels) if is_missing(label)]
    if missing:
        vertices = counted(len(missing), "vertex", "vertices")
        first = shown(str(graph.ids[missing[0]]))
        raise InputError(f"{origin}: no label for {vertices}, such as {first}; each needs one")
    texts = list(map(str, labels))
    names = in_label_order(set(texts))
    index = {name: i for i, name in enumerate(names)}
    indices = np.fromiter(map(index.__getitem__, texts), np.int32, len(texts))
    arrays = (graph.offsets, graph.neighbors, graph.ids, indices)
    return trusted_graph(*arrays, tuple(names), graph.kinds)


def label_from_mapping(graph: Graph, mapping: Mapping[Any, Any]) -> Reading:
    labels = [mapping.get(vertex) for vertex in graph.ids.tolist()]
    return Reading(with_labels(graph, labels, "labels"), [])


def _label_in(row: Row, layout: LabelLayout) -> str:
    label = " ".join(row.fields[layout.label])
    return label[: comment.start()].rstrip() if (comment := _COMMENT.search(label)) else label


def _ignored(strangers: int) -> list[str]:
    remark = f"ignored {counted(strangers, 'label')} of vertices that the graph lacks"
    return [remark] * bool(strangers)


class Places:
    """Finds a vertex by its id as a file spells it."""

    def __init__(self, graph: Graph) -> None:
        self._places = {str(vertex): place for place, vertex in enumerate(graph.ids.tolist())}
        self._is_text = graph.ids.dtype == object

    def __call__(self, name: str) -> int | None:
        if name in self._places:
            return self._places[name]
        if not self._is_text:
            return self._places.get(str(whole_number(name)))
        return self._places.get(name[1:]) if FORMULA.match(name) else None


def _by_id(
    graph: Graph, source: Source, rows: Iterator[Row], layout: LabelLayout, place_of: Places
) -> Reading:
    labels: list[str | None] = [None] * graph.vertices
    strangers, has_begun = 0, False
    for row in rows:
        name, label = "".join(row.fields[layout.vertex or 0 :][:1]), _label_in(row, layout)
        place = place_of(name)
        if place is None and not has_begun and not is_integer(name):
            continue  # a title or a header
        has_begun = True
        if not label:
            raise source.error(f"expected a vertex and its label, found {shown(name)}", row.line)
        if place is None:
            strangers += 1
        elif labels[place] in (None, label):
            labels[place] = label
        else:
            both = f"{shown(str(labels[place]))} and {shown(label)}"
            raise source.error(f"vertex {shown(name)} has two labels, {both}", row.line)
    remarks = []
    if layout.label.stop is None and (long := next((x for x in labels if x and " " in x), None)):
        remarks.append(f"a label is the rest of its line, as in {shown(long)}")
    return Reading(with_labels(graph, labels, source.name), remarks + _ignored(strangers))


def _by_line(graph: Graph, source: Source, labels: list[str], lists_vertices: bool) -> Reading:
    """The first label is the first vertex's. An edge list lacks its isolated vertices."""
    if lists_vertices and len(labels) == graph.vertices:
        remark = "took one label a line, in the order of the vertices"
        return Reading(with_labels(graph, labels, source.name), [remark])
    if graph.ids.dtype == object and not lists_vertices:
        raise source.error("labels one a line need numbered vertices; put each one's id before it")
    ids = [] if lists_vertices else graph.ids.tolist()
    low, high = min(ids, default=-1), max(ids, default=-1)
    base = low if len(labels) == graph.vertices else min(low, 1)
    if (low < 0 and len(labels) != graph.vertices) or high - base >= len(labels):
        vertices = counted(graph.vertices, "vertex", "vertices")
        span = f", numbered {low} to {high}" if ids else ""
        raise source.error(f"it has {counted(len(labels), 'label')} for {vertices}{span}")
    graph = with_labels(graph, [labels[vertex - base] for vertex in ids], source.name)
    remark = f"took one label a line, the first for vertex {base}"
    return Reading(graph, [remark, *_ignored(len(labels) - graph.vertices)])


def label_from_file(
    graph: Graph, path: StrPath, column: str | None = None, *, lists_vertices: bool = False
) -> Reading:
    """`lists_vertices` says that the graph's vertices are in the order of its own file."""
    with open_source(path) as source:
        if source.is_workbook:
            from dumato.io.formats.workbook import as_text

            table = Table(as_text(source, has_edges=False), ",")
        else:
            table = Table(source)
        place_of = Places(graph)
        layout = find_label_layout(table, column, place_of, graph.vertices)
        rows = table.rows(table.blocks(layout.start))
        if layout.vertex is None:
            listed = list(map(_label_in, rows, itertools.repeat(layout)))
            graph, remarks = _by_line(graph, source, listed, lists_vertices)
        else:
            graph, remarks = _by_id(graph, source, rows, layout, place_of)
    decoding = [f"{source.name}: {remark}" for remark in source.remarks]
    return Reading(graph, decoding + layout.remarks + remarks)
