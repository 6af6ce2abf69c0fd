"""From batches of edges to a simple graph in compressed sparse rows.

Each edge becomes one 64-bit key, so NumPy's vectorised sort does the heavy work. The keys are
deduplicated, mirrored and narrowed in place, which keeps the peak near twice the finished graph.
"""

import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError, MachineError
from dumato.graph.graph import MAX_VERTICES, Graph, trusted_graph
from dumato.graph.helpers import in_threads, releasable_copy, thread_count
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


def dropped_remarks(loops: int, repeats: int, noun: str = "repeated or reversed edge") -> list[str]:
    dropped = [counted(count, what) for count, what in ((loops, "loop"), (repeats, noun)) if count]
    return [f"dropped {' and '.join(dropped)}"] if dropped else []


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
    values = np.sort(values)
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


def renumber(batches: Batches, new_numbers: Callable[[NDArray[Any]], NDArray[Any]]) -> None:
    """Replace each batch by what the function makes of it."""
    renumbered = in_threads(lambda batch: releasable_copy(new_numbers(batch), np.int32), batches)
    for i, batch in enumerate(renumbered):
        batches[i] = batch


def _number_dense(batches: Batches, low: int, high: int, kind: np.dtype[Any]) -> NDArray[Any]:
    base = np.array(low, kind)
    seen = np.zeros(high - low + 1, bool)

    def places(batch: NDArray[Any]) -> NDArray[Any]:
        shifted: NDArray[Any] = np.subtract(batch, base, dtype=kind, casting="unsafe")
        return shifted.view(np.int64)

    def mark(batch: NDArray[Any]) -> None:
        found = places(batch)
        seen[found[~seen.take(found)]] = True  # threads that only read share the cache lines

    list(in_threads(mark, batches))
    if low != 0 or not seen.all():
        index = np.cumsum(seen, dtype=np.int32) - 1
        renumber(batches, lambda batch: index.take(places(batch)))
    ids: NDArray[Any] = np.flatnonzero(seen).astype(kind) + base
    return ids


class _IdIndex:
    """Finds ids' positions by hashing. Those that collide go to a further, smaller index."""

    def __init__(self, ids: NDArray[Any], positions: NDArray[np.int32]) -> None:
        self._ids = ids
        self._multiplier = np.uint64(int.from_bytes(os.urandom(8)) | 1)
        self._bits = len(positions).bit_length() + 1
        self._table = np.zeros(1 << self._bits, np.int32)
        slots = self._slots(ids[positions])
        self._table[slots] = positions
        collided = positions[self._table[slots] != positions]
        self._further = _IdIndex(ids, collided) if len(collided) else None

    def _slots(self, values: NDArray[Any]) -> NDArray[np.int64]:
        return (values.view(np.uint64) * self._multiplier >> np.uint64(64 - self._bits)).view(
            np.int64
        )

    def find(self, values: NDArray[Any]) -> NDArray[np.int32]:
        """The positions of values that are all among the ids."""
        found = self._table.take(self._slots(values))
        if self._further is not None:
            missed = np.flatnonzero(self._ids.take(found) != values)
            found[missed] = self._further.find(values[missed])
        return found


def _number_sparse(batches: Batches, kind: np.dtype[Any]) -> NDArray[Any]:
    def distinct_in(start: int) -> NDArray[Any]:
        group = [batch.ravel() for batch in batches[start : start + 32]]
        return sorted_distinct(np.concatenate(group, dtype=kind, casting="unsafe"))

    found: list[NDArray[Any]] = []
    for some in in_threads(distinct_in, range(0, len(batches), 32)):
        found.append(some)
        if sum(map(len, found)) > 3 * len(found[0]):
            found = [sorted_distinct(np.concatenate(found))]
    ids = sorted_distinct(np.concatenate(found))
    del found
    require_room(len(ids))
    index = _IdIndex(ids, np.arange(len(ids), dtype=np.int32))
    renumber(batches, lambda batch: index.find(batch.astype(kind).ravel()).reshape(batch.shape))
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


def _sort(keys: NDArray[np.int64]) -> None:
    """In place: split at medians into one part a thread, and sort the parts."""
    parts = [keys]
    while len(parts[0]) > 8 * STEP and len(parts) < thread_count():
        list(in_threads(lambda part: part.partition(len(part) // 2), parts, inline=0))
        parts = [half for part in parts for half in np.split(part, [len(part) // 2])]
    list(in_threads(np.ndarray.sort, parts, inline=int(len(parts) == 1)))


def _edge_keys(batch: NDArray[Any]) -> NDArray[np.int64]:
    """The lower end above the higher one, for each edge that is no loop."""
    first, second = batch.T.astype(np.int32, order="C")
    keys: NDArray[np.int64] = np.minimum(first, second).astype(np.int64)
    keys <<= 32
    keys |= np.maximum(first, second)
    is_edge = first != second
    return keys if is_edge.all() else keys[is_edge]


def _narrow_to_rows(keys: NDArray[np.int64], vertices: int) -> NDArray[np.int64]:
    """Pack the sorted keys' lower halves into the front of their memory; return the offsets."""
    offsets = np.full(vertices + 1, len(keys), np.int64)
    row = 0
    for start in range(0, len(keys), STEP):
        part = keys[start : start + STEP]
        rows = np.arange(row, (part[-1] >> 32) + 1)
        offsets[row : row + len(rows)] = start + np.searchsorted(part, rows << 32)
        row += len(rows)
        keys.view(np.int32)[start : start + len(part)] = part.astype(np.int32)
    return offsets


def build_graph(batches: Batches, ids: NDArray[Any], *, mirrored: bool = False) -> Reading:
    """The graph whose edges are pairs of positions in `ids`, less directions, loops and repeats.

    `mirrored` says that the format lists each edge from both ends, which is then no repeat.
    """
    require_room(len(ids))
    pairs, entries = sum(map(len, batches)), 0
    keys = np.empty(2 * pairs, np.int64)  # pages that stay untouched cost nothing
    for part in in_threads(_edge_keys, (batches.pop() for _ in range(len(batches)))):
        keys[entries : entries + len(part)] = part
        entries += len(part)
    _sort(keys[:entries])
    edges = _drop_repeats(keys[:entries])
    halves = keys.view(np.int32).reshape(-1, 2)
    for side in (0, 1):
        halves[edges : 2 * edges, side] = halves[:edges, 1 - side]
    del halves
    _sort(keys[: 2 * edges])
    offsets = _narrow_to_rows(keys[: 2 * edges], len(ids))
    keys.resize(edges, refcheck=False)

    repeats = max(entries - 2 * edges, 0) if mirrored else entries - edges
    graph = trusted_graph(offsets, keys.view(np.int32), ids)
    return Reading(graph, dropped_remarks(pairs - entries, repeats))


def build_from_ids(batches: Batches) -> Reading:
    """The graph whose edges are pairs of integer ids."""
    return build_graph(batches, number_vertices(batches))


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
