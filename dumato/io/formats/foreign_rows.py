"""Compressed sparse rows from another program, which may be directed, unsorted or damaged."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import Reading, build_graph, edge_batches
from dumato.graph.graph import trusted_graph
from dumato.graph.validation import BAD_OFFSETS, OUT_OF_RANGE, find_fault, offsets_are_sound
from dumato.io.source import Source


def from_rows(source: Source, offsets: NDArray[Any], neighbors: NDArray[Any]) -> Reading:
    ids = np.arange(len(offsets) - 1)
    if not offsets_are_sound(offsets, len(neighbors)):
        raise source.error(f"it is damaged: {BAD_OFFSETS}")
    if len(neighbors) and not 0 <= neighbors.min() <= neighbors.max() < len(ids):
        raise source.error(f"it is damaged: {OUT_OF_RANGE}")
    offsets, neighbors = offsets.astype(np.int64), neighbors.astype(np.int32)
    if find_fault(offsets, neighbors) is None:
        return Reading(trusted_graph(offsets, neighbors, ids), [])
    return build_graph(edge_batches(offsets, neighbors), ids)
