"""What the formats share that declare their vertices, and then name them in edges."""

from array import array
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import Reading, counted, split_edges
from dumato.io.assembly import Edges, assemble
from dumato.io.formats import Options, common
from dumato.io.labels import with_labels
from dumato.io.source import Source
from dumato.io.text.names import ids_from_text

#: The attribute in which writers keep vertex labels; "label" means a name in these formats.
VERTEX_LABEL_NAME = "vertexlabel"


def named_ids(source: Source, keys: list[str], names: list[str | None]) -> NDArray[Any]:
    """The vertices' names if they tell them apart, and otherwise their keys."""
    chosen = [name or key for name, key in zip(names, keys, strict=True)]
    if len(set(chosen)) == len(chosen):
        return ids_from_text(chosen)
    source.remarks.append("its names repeat, so the ids are the vertices' numbers")
    return ids_from_text(keys)


class EdgeList:
    """Edges between positions, gathered one at a time."""

    def __init__(self, options: Options) -> None:
        self._ends, self._is_undirected = array("i"), list[bool]()
        self._labels: list[Any] | None = None if options.edge_labels is None else []
        self._declares_directions = False

    def add(self, source: int, target: int, label: Any, is_directed: bool | None) -> None:
        """`is_directed` is None where the file does not say."""
        self._ends.extend((source, target))
        self._is_undirected.append(is_directed is False)
        self._declares_directions |= is_directed is True
        if self._labels is not None:
            self._labels.append(label)

    def finish(self) -> Edges:
        batches = split_edges(np.frombuffer(self._ends, np.intc).reshape(-1, 2))
        return Edges(batches, self._labels, self._is_undirected, self._declares_directions)


class Listing:
    def __init__(self, source: Source, options: Options) -> None:
        self._source, self._options = source, options
        #: The vertex attribute whose values `add_vertex` should get.
        self.attribute = options.attribute or VERTEX_LABEL_NAME
        self._places: dict[str, int] = {}
        self._declared: dict[str, tuple[str | None, Any]] = {}
        self._edges = EdgeList(options)

    def _place(self, key: str) -> int:
        return self._places.setdefault(key, len(self._places))

    def add_vertex(self, key: str, *, name: str | None = None, label: Any = None) -> None:
        self._place(key)
        self._declared[key] = (name, label)

    def add_edge(self, source: str, target: str, label: Any, is_directed: bool | None) -> None:
        self._edges.add(self._place(source), self._place(target), label, is_directed)

    def finish(self) -> Reading:
        keys = list(self._places)
        given = [self._declared.get(key, (None, None)) for key in keys]
        ids = named_ids(self._source, keys, [name for name, _ in given])
        graph, remarks = assemble(self._edges.finish(), ids, self._options)
        if self._declared and (strangers := [key for key in keys if key not in self._declared]):
            added = counted(len(strangers), "vertex", "vertices")
            remarks.append(f"added {added} that only edges name, as {common.shown(strangers[0])}")
        labels = [label for _, label in given]
        if self._options.attribute or any(label is not None for label in labels):
            graph = with_labels(graph, labels, f"{self._source.name}, attribute {self.attribute!r}")
        return Reading(graph, remarks)
