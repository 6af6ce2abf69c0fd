"""GraphMiner: X.meta.txt gives the sizes of X.vertex.bin, X.edge.bin and X.vlabel.bin."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import Reading, require_room
from dumato.io.formats import Options, common
from dumato.io.formats.foreign_rows import from_rows
from dumato.io.labels import with_labels
from dumato.io.source import Source

_META = ".meta.txt"


def side_files(meta: str) -> list[str]:
    """The offsets, neighbours, vertex labels and edge labels that go with a meta file."""
    return [f"{meta[: -len(_META)]}.{part}.bin" for part in ("vertex", "edge", "vlabel", "elabel")]


def _array(
    source: Source, path: str, count: int, kind: str, sizes: tuple[int, ...]
) -> NDArray[Any]:
    try:
        size = os.path.getsize(path)
        for item in sizes:
            if size == count * item:
                return np.fromfile(path, f"<{kind}{item}")
    except OSError as error:
        raise source.error(f"cannot read {path}: {error.strerror}") from None
    raise source.error(f"it declares {count:,} entries, which do not fit {path} ({size:,} bytes)")


def read(source: Source, options: Options) -> Reading:
    if source.path is None or not source.path.lower().endswith(_META):
        raise source.error(
            f"name GraphMiner's unpacked graph{_META}, with its .bin files beside it"
        )
    fields = " ".join(source.head_lines()).split()
    vertices, entries = common.whole_numbers(source, 1, fields, 2, "the vertex and edge counts")
    require_room(vertices, name=source.name)
    offset_file, neighbor_file, label_file, edge_label_file = side_files(source.path)
    offsets = _array(source, offset_file, vertices + 1, "i", (8, 4))
    neighbors, edge_labels = _array(source, neighbor_file, entries, "i", (4, 8)), None
    if options.edge_labels is not None:
        edge_labels = _array(source, edge_label_file, entries, "u", (1, 2, 4)).tolist()
    graph, remarks = from_rows(source, offsets, neighbors, options, edge_labels)
    if os.path.exists(label_file):
        labels = _array(source, label_file, vertices, "u", (1, 2, 4))
        graph = with_labels(graph, labels.tolist(), label_file)
    return Reading(graph, remarks)
