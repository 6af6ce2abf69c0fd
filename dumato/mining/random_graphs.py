"""Random graphs that keep each vertex's degrees: in, out and mutual.

graph/swaps.py describes the Markov chain. Graph number `i` of a seed is the same wherever and
with whichever others it is made.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Field, Shared, record
from dumato.errors import MachineError
from dumato.graph.kinds import BACK, MUTUAL, OUT
from dumato.graph.ordering import OrderedGraph
from dumato.graph.swaps import swapped
from dumato.mining.common.known import LOPSIDED, known_session
from dumato.runtime.residence import Residence
from dumato.runtime.search import Roots, Search
from dumato.runtime.session import Session

KERNEL = "shuffling/swaps.cu"

_MAX_EDGES = 1 << 28
#: A chain cannot be saved or moved in the middle of a search, so a long one is several searches.
_LEG_STEPS, _LEG_STEPS_AN_EDGE = 1 << 24, 4
#: Swaps cannot reach every graph where arcs leave too few pairs free, as in a directed 4-cycle.
#: So the chain of a graph this small starts from an exact draw, if so many attempts give one.
_REDRAWN_EDGES, _REDRAWS = 20, 1 << 13
#: While the table fits a cache it is kept nearly empty, as a CPU mispredicts every collision.
_CACHED_BUCKETS = 1 << 16

_SLOT = record("EdgeSlot", tail="i4", head="i4", next="i4")
_STATE = record("ChainState", changes="i4", is_redrawn="i4")


class EdgeLists(NamedTuple):
    """Graphs with the same degrees."""

    #: Of shape (graphs, edges, 2): the tail and head of each edge.
    ends: NDArray[np.int32]
    #: So many edges at the start of each list are one-way arcs. The others are mutual pairs.
    arcs: int


def edge_list(graph: OrderedGraph, directions: NDArray[np.uint8]) -> EdgeLists:
    rows = np.repeat(np.arange(graph.vertices, dtype=np.int32), graph.degrees)
    arcs = np.flatnonzero(directions == OUT)
    pairs = np.flatnonzero((directions == MUTUAL) & (rows < graph.neighbors))
    entries = np.concatenate([arcs, pairs])
    return EdgeLists(np.stack([rows[entries], graph.neighbors[entries]], axis=1)[None], len(arcs))


def shuffled(
    session: Session, original: EdgeLists, numbers: range, seed: int, steps: int
) -> tuple[EdgeLists, int]:
    """The random graphs with these numbers, and how many of all their steps made a change."""
    (ends, arcs), count, changes = original, len(numbers), 0
    edges = ends.shape[1]
    if edges > _MAX_EDGES:
        raise MachineError(f"random graphs can have up to {_MAX_EDGES:,} edges")
    bucket_bits = (max(4 * edges, min(16 * edges, _CACHED_BUCKETS)) - 1).bit_length()
    leg = max(_LEG_STEPS, _LEG_STEPS_AN_EDGE * edges)
    for taken in range(0, steps, leg):
        args: dict[str, Field] = {
            "graphs": count,
            "edges": edges,
            "arcs": arcs,
            "starts": np.ascontiguousarray(ends).view(np.uint64).ravel(),
            "start_stride": np.int64(edges * (len(ends) > 1)),
            "seed": np.uint64(seed),
            "first_graph": np.int64(numbers.start),
            "steps_taken": np.int64(taken),
            "steps": min(leg, steps - taken),
            "redraws": _REDRAWS if arcs and edges <= _REDRAWN_EDGES and not taken else 0,
            "bucket_bits": bucket_bits,
            "buckets": Shared(np.int32, count << bucket_bits),
            "slots": Shared(_SLOT, count * edges),
            "states": Shared(_STATE, count),
        }
        search = Search(
            KERNEL,
            args,
            Roots(0, count, np.arange(count + 1.0)),
            depth=1,
            identity={"first": numbers.start, "taken": taken, "steps": steps},
            counters=count * (edges + 1),
            bound=2**64 - 1,
            marks=True,
            self_check=_steps_are_right,
        )
        session.weigh_next(taken / steps, min(1.0, (taken + leg) / steps))
        marks = session.run(search).reshape(count, edges + 1)
        ends = marks.view(np.int32).reshape(count, edges + 1, 2)[:, :edges]
        changes += int(marks[:, edges].sum())
    return EdgeLists(ends, arcs), changes


def side_by_side(
    graphs: EdgeLists, degrees: NDArray[np.int32]
) -> tuple[OrderedGraph, NDArray[np.uint8]]:
    """One graph that holds these one after the other, and the direction of each of its entries."""
    (count, edges, _), vertices = graphs.ends.shape, len(degrees)
    bits = vertices.bit_length()
    # A key is an entry's row, column and direction. Narrow keys sort faster.
    key_type: Any = np.uint32 if bits <= 15 else np.uint64
    tails, heads = (graphs.ends[..., side].astype(key_type) for side in (0, 1))
    keys = np.empty((count, 2, edges), key_type)
    for side, (rows, columns, direction) in enumerate(((tails, heads, OUT), (heads, tails, BACK))):
        directions = np.where(np.arange(edges) < graphs.arcs, direction, MUTUAL).astype(key_type)
        keys[:, side] = (rows << bits | columns) << 2 | directions
    entries = keys.reshape(count, -1)
    entries.sort(axis=1)
    firsts = np.arange(count, dtype=np.int32)[:, None] * vertices
    neighbors = (entries >> 2 & (1 << bits) - 1).astype(np.int32) + firsts
    higher_ends = np.maximum(tails, heads).astype(np.int32) + firsts
    earlier = np.bincount(higher_ends.ravel(), minlength=count * vertices).astype(np.int32)
    offsets = np.zeros(count * vertices + 1, np.int64)
    np.cumsum(np.tile(degrees, count), out=offsets[1:])
    order = np.arange(count * vertices, dtype=np.int32)
    whole = OrderedGraph(offsets, neighbors.ravel(), earlier, order)
    return whole, entries.astype(np.uint8).ravel() & np.uint8(MUTUAL)


def _steps_are_right(residences: Sequence[Residence]) -> bool:
    """On a ring with chords, whose arcs make directed triangles."""
    vertices, arcs, steps = 40, 80, 1000
    ring = [(v, (v + hop) % vertices) for hop in (1, -2, 3) for v in range(vertices)]
    original = EdgeLists(np.array([ring], np.int32), arcs)
    with known_session(residences, LOPSIDED) as session:
        graphs, _ = shuffled(session, original, range(3), 0, steps)
    return bool(graphs.ends.tolist() == [swapped(ring, arcs, 0, i, steps) for i in range(3)])
