"""Motif codes, and the canonical numbering of many small graphs at once.

A graph's code is the upper triangle of its adjacency matrix, read by rows as a binary number: the
pair 0-1 is the highest bit. Its canonical code is the greatest over all numberings, which makes
`canonicalize` the array form of `symmetry.greatest_order`.
"""

import functools
from collections.abc import Iterable
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.patterns.shapes import Edge

Codes = NDArray[np.int64]
# Adjacency[v, g] is the bitmask of the neighbours of vertex v in graph g. Graphs lie along the
# last axis here, so that NumPy's inner loops are long.
Adjacency = NDArray[np.uint16]

BATCH = 1 << 13  # Graphs a call: enough to hide NumPy's overhead, and few enough to stay in cache.


@functools.cache
def pair_bits(size: int) -> dict[Edge, int]:
    """The bit that stands for each pair in a code."""
    pairs = list(combinations(range(size), 2))
    return {pair: 1 << (len(pairs) - 1 - index) for index, pair in enumerate(pairs)}


def encode(size: int, edges: Iterable[Edge]) -> int:
    bits = pair_bits(size)
    return sum([bits[edge] for edge in edges])


def decode(size: int, code: int) -> list[Edge]:
    return [pair for pair, bit in pair_bits(size).items() if code & bit]


def motif_rank(codes: Codes) -> Codes:
    """A key that ascends in motif order: by number of edges, then by descending code."""
    return (np.bitwise_count(codes).astype(np.int64) << 48) - codes


def adjacency_of(size: int, codes: Codes) -> Adjacency:
    adjacency = np.zeros((size, len(codes)), np.uint16)
    for (u, v), bit in pair_bits(size).items():
        present = (codes & bit != 0).astype(np.uint16)
        adjacency[u] |= present << v
        adjacency[v] |= present << u
    return adjacency


def _earlier_twins(adjacency: Adjacency) -> Adjacency:
    """For each vertex, the lower-numbered ones that can be swapped with it."""
    twins = np.zeros_like(adjacency)
    for u, v in combinations(range(len(adjacency)), 2):
        others = 0xFFFF ^ (1 << u) ^ (1 << v)
        twins[v] |= ((adjacency[u] ^ adjacency[v]) & others == 0).astype(np.uint16) << u
    return twins


def _sort_descending(keys: NDArray[np.uint16]) -> list[NDArray[np.uint16]]:
    """Sort each column. For columns this short a sorting network is much faster than np.sort."""
    rows = list(keys)
    for i, j in combinations(range(len(rows)), 2):
        rows[i], rows[j] = np.maximum(rows[i], rows[j]), np.minimum(rows[i], rows[j])
    return rows


def canonicalize(adjacency: Adjacency) -> tuple[Codes, NDArray[np.int64]]:
    """Each graph's canonical code, and a numbering that gives it: nibble v is v's new number.

    Vertices are placed one at a time. A *candidate* is a way to place the first few that makes
    their rows of the matrix greatest; candidates stay grouped by graph.
    """
    size, count = adjacency.shape
    vertices = np.arange(size, dtype=np.uint16)[:, None]
    twins = _earlier_twins(adjacency)
    codes = np.zeros(count, np.int64)

    graph = np.arange(count)
    numbering = np.zeros(count, np.int64)
    waiting = np.full(count, (1 << size) - 1, np.uint16)
    # A waiting vertex's key is 1 followed by its adjacency to the placed ones; a placed one's is 0.
    keys: NDArray[Any] = np.ones((size, count), np.uint16)
    for position in range(size):
        # Only a greatest key keeps the earlier rows greatest. Twins go in ascending order.
        may_be_next = (keys == keys.max(axis=0)) & (twins.take(graph, axis=1) & waiting == 0)
        parent, vertex = np.divmod(np.flatnonzero(may_be_next.T), size)
        graph = graph[parent]
        waiting = waiting[parent] ^ (1 << vertex).astype(np.uint16)
        keys = keys.take(parent, axis=1) << 1 | adjacency[vertex, graph] >> vertices & 1
        keys *= waiting >> vertices & 1

        row_length = size - 1 - position
        row: NDArray[Any] = np.zeros(len(graph), np.uint16)
        for key in _sort_descending(keys)[:row_length]:
            row = row << 1 | key & 1
        greatest_row = np.zeros(count, np.uint16)
        np.maximum.at(greatest_row, graph, row)
        codes = codes << row_length | greatest_row

        kept = np.flatnonzero(row == greatest_row[graph])
        graph, waiting, keys = graph[kept], waiting[kept], keys.take(kept, axis=1)
        numbering = numbering[parent[kept]] | position << 4 * vertex[kept]
    return codes, numbering[np.searchsorted(graph, np.arange(count))]
