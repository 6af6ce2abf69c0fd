"""The GAP benchmark suite's .sg: a flag, two counts, then offsets and neighbours."""

import struct

import numpy as np

from dumato.graph.build import Reading
from dumato.graph.graph import MAX_VERTICES, Graph
from dumato.io.formats import Options, Output, common
from dumato.io.formats.foreign_rows import from_rows
from dumato.io.source import Source

#: Is directed, entries, vertices. A directed graph is followed by its transpose.
_HEADER = struct.Struct("<BQQ")


def read(source: Source, options: Options) -> Reading:
    if len(source.head) < _HEADER.size:
        raise source.error("it is cut off inside its header")
    is_directed, entries, vertices = _HEADER.unpack_from(source.head)
    if is_directed > 1 or vertices > MAX_VERTICES:
        raise source.error("it is not a GAP .sg file, or its header is damaged")
    size = _HEADER.size + (8 * (vertices + 1) + 4 * entries) * (1 + is_directed)
    data = source.read_declared(size)
    offsets = np.frombuffer(data, "<i8", vertices + 1, _HEADER.size)
    neighbors = np.frombuffer(data, "<i4", entries, _HEADER.size + offsets.nbytes)
    return from_rows(source, offsets, neighbors, options, declares_directions=bool(is_directed))


def write(graph: Graph, name: str) -> Output:
    losses = common.numbering_losses(graph, 0)
    arrays = common.arc_rows(graph)
    transpose = common.arc_rows(graph, backward=True) if graph.directed else ()
    header = _HEADER.pack(graph.directed, graph.arcs, graph.vertices)
    return Output([header, *(array.view(np.uint8).data for array in arrays + transpose)], losses)
