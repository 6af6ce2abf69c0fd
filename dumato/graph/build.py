"""From batches of edges to a simple graph in compressed sparse rows.

Each edge becomes one 64-bit key, so NumPy's vectorised sort does the heavy work. The keys are
deduplicated, mirrored and narrowed in place, which keeps the peak near twice the finished graph.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError, MachineError
from dumato.graph.graph import MAX_VERTICES, Graph, trusted_graph
from dumato.machine import free_memory

#: Integer arrays of shape (m, 2). Functions that take such a list empty it, to free it as they go.
Batches = list[NDArray[Any]]

#: Elements in one NumPy step: enough to hide Python's cost, few enough to stay in the cache.
STEP = 1 << 17


class Reading(NamedTuple):
    """A graph, and what was decided or dropped on the way to it."""

    graph: Graph
    remarks: list[str]


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def require_room(vertices: int, edges: int = 0, name: str = "the graph") -> None:
    """Refuse sizes that cannot be held, before anything is allocated for them."""
    if not 0 <= vertices <= MAX_VERTICES:
        raise InputError(f"{name}: {vertices:,} vertices are past the limit of {MAX_VERTICES:,}")
    needed = 24 * vertices + 16 * edges
    if needed > 1 << 26 and needed > free_memory():
        raise MachineError(
            f"{name}: {vertices:,} vertices and {edges:,} edges need {needed / 2**30:,.1f} GiB, "
            f"but {free_memory() / 2**30:,.1f} GiB are free"
        )


def split_edges(edges: NDArray[Any]) -> Batches:
    return [edges[start : start + STEP] for start in range(0, len(edges), STEP)]


def object_array(values: Sequence[Any]) -> NDArray[Any]:
    """One element a value, also where the values are tuples."""
    return np.fromiter(values, dtype=object, count=len(values))


def id_array(values: Sequence[Any]) -> NDArray[Any]:
    """The values as 64-bit integers if they all are, else as they come."""
    if all(isinstance(v, int | np.integer) and not isinstance(v, bool) for v in values):
        numbers = [int(value) for value in values]
        low, high = min(numbers, default=0), max(numbers, default=0)
        if low >= -(2**63) and high < 2**63:
            return np.array(numbers, np.int64)
        if low >= 0 and high < 2**64:
            return np.array(numbers, np.uint64)
    return object_array(values)


def sorted_distinct(values: NDArray[Any]) -> NDArray[Any]:
    """Like np.unique, which is many times slower on integers where it hashes."""
    values = np.sort(values, axis=None)
    return values[: _drop_repeats(values)].copy()


def _drop_repeats(values: NDArray[Any]) -> int:
    """Move the distinct values of a sorted array to its front, and count them."""
    kept = min(len(values), 1)
    for start in range(1, len(values), STEP):
        part = values[start - 1 : start + STEP]
        fresh = part[1:][part[1:] != part[:-1]]
        values[kept : kept + len(fresh)] = fresh
        kept += len(fresh)
    return kept


def _number_dense(batches: Batches, low: int, high: int, kind: np.dtype[Any]) -> NDArray[Any]:
    base = np.array(low, kind)
    seen = np.zeros(high - low + 1, bool)
    for batch in batches:
        seen[batch.astype(kind) - base] = True
    index = np.cumsum(seen, dtype=np.int32)
    index -= 1
    if low != 0 or not seen.all():
        for i, batch in enumerate(batches):
            batches[i] = index.take((batch.astype(kind) - base).view(np.int64))
    ids: NDArray[Any] = np.flatnonzero(seen).astype(kind) + base
    return ids


def _number_sparse(batches: Batches, kind: np.dtype[Any]) -> NDArray[Any]:
    found: list[NDArray[Any]] = [np.empty(0, kind)]
    waiting = 0
    for batch in batches:
        found.append(sorted_distinct(batch).astype(kind))
        waiting += len(found[-1])
        if waiting > 2 * len(found[0]):
            found, waiting = [sorted_distinct(np.concatenate(found))], 0
    ids = sorted_distinct(np.concatenate(found))
    del found

    # A hash table with no probing finds most ids; those that collided get a binary search.
    bits = len(ids).bit_length() + 2

    def slots(values: NDArray[Any]) -> NDArray[np.int64]:
        mixed = values.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        return (mixed >> np.uint64(64 - bits)).view(np.int64)

    table = np.zeros(1 << bits, np.int32)
    table[slots(ids)] = np.arange(len(ids), dtype=np.int32)
    for i, batch in enumerate(batches):
        values = batch.astype(kind).ravel()
        index = table.take(slots(values))
        missed = np.flatnonzero(ids.take(index) != values)
        index[missed] = np.searchsorted(ids, values[missed])
        batches[i] = index.reshape(batch.shape)
    return ids


def number_vertices(batches: Batches) -> NDArray[Any]:
    """Replace the integer ids in `batches` by their ranks, and return the ids in order."""
    filled = [batch for batch in batches if batch.size]
    low = min((int(batch.min()) for batch in filled), default=0)
    high = max((int(batch.max()) for batch in filled), default=-1)
    entries = sum(batch.size for batch in filled)
    del filled
    kind = np.dtype(np.uint64 if high >= 2**63 else np.int64)
    if low < 0 and high >= 2**63:
        raise InputError(f"the ids {low} and {high} do not fit one 64-bit integer type")
    if high - low < min(entries + STEP, MAX_VERTICES):
        return _number_dense(batches, low, high, kind)
    return _number_sparse(batches, kind)


def _sorted_keys(batches: Batches) -> tuple[NDArray[np.int64], int, int]:
    """Room for both directions, the first part filled with (lower, higher) ends; loops counted."""
    entries = sum(map(len, batches))
    keys = np.empty(2 * entries, np.int64)  # pages that stay untouched cost nothing
    filled = 0
    while batches:
        first, second = batches.pop().astype(np.int64).T
        packed = (np.minimum(first, second) << 32 | np.maximum(first, second))[first != second]
        keys[filled : filled + len(packed)] = packed
        filled += len(packed)
    keys[:filled].sort()
    return keys, filled, entries - filled


def build_graph(batches: Batches, ids: NDArray[Any], *, mirrored: bool = False) -> Reading:
    """The graph whose edges are pairs of positions in `ids`, less directions, loops and repeats.

    `mirrored` says that the format lists each edge from both ends, which is then no repeat.
    """
    require_room(len(ids))
    keys, entries, loops = _sorted_keys(batches)
    edges = _drop_repeats(keys[:entries])
    for start in range(0, edges, STEP):
        part = keys[start : min(start + STEP, edges)]
        keys[edges + start : edges + start + len(part)] = (part & 0xFFFFFFFF) << 32 | part >> 32
    keys[: 2 * edges].sort()

    offsets = np.empty(len(ids) + 1, np.int64)
    for start in range(0, len(offsets), STEP):
        rows = np.arange(start, min(start + STEP, len(offsets)), dtype=np.int64)
        offsets[start : start + STEP] = np.searchsorted(keys[: 2 * edges], rows << 32)
    for start in range(0, 2 * edges, STEP):
        stop = min(start + STEP, 2 * edges)
        keys.view(np.int32)[start:stop] = keys[start:stop].astype(np.int32)
    keys.resize(edges, refcheck=False)

    repeats = max(entries - 2 * edges, 0) if mirrored else entries - edges
    dropped = [counted(loops, "loop")] if loops else []
    dropped += [counted(repeats, "repeated or reversed edge")] if repeats else []
    remarks = [f"dropped {' and '.join(dropped)}"] if dropped else []
    return Reading(trusted_graph(offsets, keys.view(np.int32), ids), remarks)


def build_from_ids(batches: Batches) -> Reading:
    """The graph whose edges are pairs of integer ids."""
    return build_graph(batches, number_vertices(batches))


def build_two_sided(
    batches: Batches, sides: dict[str, NDArray[Any]], remark: str = "its two sides"
) -> Reading:
    """The bipartite graph whose edges pair a position in one side's ids with one in the other's."""
    (left, left_ids), (right, right_ids) = sides.items()
    require_room(len(left_ids) + len(right_ids), 4 * (len(left_ids) + len(right_ids)))
    for i, batch in enumerate(batches):
        batches[i] = (batch + np.array([0, len(left_ids)])).astype(np.int32)
    names = [f"{side}{number}" for side, ids in sides.items() for number in ids.tolist()]
    graph, remarks = build_graph(batches, object_array(names))
    return Reading(graph, [f"{remark} are separate vertices, {left}N and {right}N", *remarks])


def build_from_matrix(batches: Batches, shape: tuple[int, int], base: int, name: str) -> Reading:
    """The graph of a matrix's entries, which count from 0; its ids count from `base`."""
    rows, columns = shape
    if rows == columns:
        require_room(rows, name=name)
        return build_graph(batches, np.arange(base, base + rows))
    require_room(rows + columns, 4 * (rows + columns), name)
    sides = {"row": np.arange(base, base + rows), "col": np.arange(base, base + columns)}
    return build_two_sided(batches, sides, "it is not square, so rows and columns")


def edge_batches(offsets: NDArray[Any], neighbors: NDArray[Any]) -> Batches:
    """Every entry of compressed sparse rows, as (row, column)."""
    return [entries_between(offsets, neighbors, at) for at in range(0, len(neighbors), STEP)]


def entries_between(offsets: NDArray[Any], neighbors: NDArray[Any], start: int) -> NDArray[Any]:
    """One step's worth of entries from position `start` on, as (row, column)."""
    stop = min(start + STEP, len(neighbors))
    first, last = np.searchsorted(offsets, np.array([start, stop - 1], offsets.dtype), "right") - 1
    lengths = np.diff(np.clip(offsets[first : last + 2], start, stop))
    rows = np.repeat(np.arange(first, last + 1, dtype=np.int32), lengths)
    return np.stack([rows, neighbors[start:stop].astype(np.int32)], axis=1)
