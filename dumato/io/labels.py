"""Vertex labels: from a file of "vertex label" lines, from a mapping, or one a vertex."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dumato.errors import InputError
from dumato.files import StrPath
from dumato.graph.build import Reading, counted
from dumato.graph.graph import Graph, trusted_graph
from dumato.io.formats.common import shown
from dumato.io.source import open_source
from dumato.io.text.names import in_label_order, is_integer, is_missing, whole_number
from dumato.io.text.rows import FORMULA
from dumato.io.text.table import Table

_LABEL_NAMES = ("label", "class")
_COMMENT = re.compile(r"\s+#(\s.*)?$")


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
        top = table.sample[0].fields if table.sample else []
        column = int(len(top) > 2 and not top[0])  # a data frame's index has no name
        named = [i for i, name in enumerate(top) if i > column and name.lower() in _LABEL_NAMES]
        label_column = named[0] if named else column + 1
        # Where spaces separate, a label of several words is the rest of its line.
        taken = slice(
            label_column, None if table.separator == " " and not named else label_column + 1
        )
        has_begun = False
        for line, fields in table.rows(table.blocks()):
            name, label = "".join(fields[column : column + 1]), " ".join(fields[taken])
            label, place = _COMMENT.sub("", label), place_of(name)
            if place is None and not has_begun and not is_integer(name):
                continue  # a title or a header
            has_begun = True
            if not label:
                raise source.error(f"expected a vertex and its label, found {shown(name)}", line)
            if place is None:
                strangers += 1
            elif labels[place] in (None, label):
                labels[place] = label
            else:
                both = f"{shown(str(labels[place]))} and {shown(label)}"
                raise source.error(f"vertex {shown(name)} has two labels, {both}", line)
    remarks = [f"{source.name}: {remark}" for remark in source.remarks]
    if len(top) > column + 2 and taken.stop is not None:
        remarks.append(f"took the labels from column {label_column + 1} of {source.name}")
    if taken.stop is None and (long := next((x for x in labels if x and " " in x), None)):
        remarks.append(f"a label is the rest of its line, as in {shown(long)}")
    if strangers:
        remarks.append(f"ignored {counted(strangers, 'label')} of vertices that the graph lacks")
    return Reading(with_labels(graph, labels, source.name), remarks)
