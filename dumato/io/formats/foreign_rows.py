"""Compressed sparse rows from another program, which may be directed, unsorted or damaged."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import Reading, edge_batches
from dumato.graph.graph import trusted_graph
from dumato.graph.validation import BAD_OFFSETS, OUT_OF_RANGE, find_fault, offsets_are_sound
from dumato.io.assembly import DECLARES_DIRECTIONS, Edges, assemble
from dumato.io.formats import Options
from dumato.io.source import Source


def from_rows(
    source: Source,
    offsets: NDArray[Any],
    neighbors: NDArray[Any],
    options: Options,
    labels: list[Any] | None = None,
    *,
    declares_directions: bool = False,
) -> Reading:
    ids = np.arange(len(offsets) - 1)
    if not offsets_are_sound(offsets, len(neighbors)):
        raise source.error(f"it is damaged: {BAD_OFFSETS}")
    if len(neighbors) and not 0 <= neighbors.min() <= neighbors.max() < len(ids):
        raise source.error(f"it is damaged: {OUT_OF_RANGE}")
    offsets, neighbors = offsets.astype(np.int64), neighbors.astype(np.int32)
    is_mirrored = find_fault(offsets, neighbors) is None
    if is_mirrored and not options.directed and options.edge_labels is None:
        graph = trusted_graph(offsets, neighbors, ids)
        return Reading(graph, [DECLARES_DIRECTIONS] * declares_directions)
    edges = Edges(edge_batches(offsets, neighbors), labels, mirrored=is_mirrored)
    edges.declares_directions = declares_directions
    return assemble(edges, ids, options)
