"""Vertex labels: from a file of "vertex label" lines, from a mapping, or one a vertex."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dumato.errors import InputError
from dumato.files import StrPath
from dumato.graph.build import Reading, counted
from dumato.graph.formats.common import shown
from dumato.graph.graph import Graph, trusted_graph
from dumato.graph.names import is_integer, whole_number
from dumato.graph.rows import FORMULA
from dumato.graph.source import open_source
from dumato.graph.table import Table


def with_labels(graph: Graph, labels: Sequence[Any], origin: str) -> Graph:
    """The graph with one label a vertex, kept as text. None and NaN are missing labels."""
    missing = [
        v
        for v, label in enumerate(labels)
        if label is None or (isinstance(label, float) and label != label)
    ]
    if missing:
        vertices = counted(len(missing), "vertex", "vertices")
        first = shown(str(graph.ids[missing[0]]))
        raise InputError(f"{origin}: no label for {vertices}, such as {first}; each needs one")
    texts = list(map(str, labels))
    distinct = set(texts)
    names = sorted(distinct, key=int) if all(map(is_integer, distinct)) else sorted(distinct)
    index = {name: i for i, name in enumerate(names)}
    indices = np.fromiter(map(index.__getitem__, texts), np.int32, len(texts))
    return trusted_graph(graph.offsets, graph.neighbors, graph.ids, indices, tuple(names))


def label_from_mapping(graph: Graph, mapping: Mapping[Any, Any]) -> Reading:
    labels = [mapping.get(vertex) for vertex in graph.ids.tolist()]
    return Reading(with_labels(graph, labels, "labels"), [])


def label_from_file(graph: Graph, path: StrPath) -> Reading:
    places = {str(vertex): place for place, vertex in enumerate(graph.ids.tolist())}
    labels: list[str | None] = [None] * graph.vertices
    strangers = 0

    def place_of(name: str) -> int | None:
        if name in places:
            return places[name]
        if graph.ids.dtype != object:
            return places.get(str(whole_number(name)))
        return places.get(name[1:]) if FORMULA.match(name) else None

    with open_source(path) as source:
        table = Table(source)
        rows = table.sample
        # A header or a title names no vertex. A data frame's index column has no name.
        has_index = len(rows) > 1 and len(rows[0].fields) > 2 and not rows[0].fields[0]
        is_extra = bool(rows) and len(rows[-1].fields) - has_index > 2
        has_begun = False
        for line, fields in table.rows(table.blocks()):
            fields = fields[has_index:] or [""]
            place = place_of(fields[0])
            label = " ".join(fields[1:]) if table.separator == " " else "".join(fields[1:2])
            if place is None and not has_begun and not is_integer(fields[0]):
                continue
            has_begun = True
            if not label:
                raise source.error(
                    f"expected a vertex and its label, found {shown(fields[0])}", line
                )
            if place is None:
                strangers += 1
            elif labels[place] in (None, label):
                labels[place] = label
            else:
                both = f"{shown(str(labels[place]))} and {shown(label)}"
                raise source.error(f"vertex {shown(fields[0])} has two labels, {both}", line)
    remarks = [f"{source.name}: {remark}" for remark in source.remarks]
    if is_extra and table.separator != " ":
        remarks.append(f"took the labels from column {2 + has_index} of {source.name}")
    if strangers:
        remarks.append(f"ignored {counted(strangers, 'label')} of vertices that the graph lacks")
    return Reading(with_labels(graph, labels, source.name), remarks)
