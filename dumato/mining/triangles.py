"""Counting triangles, in the cheapest order that serves the graph."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Field, Fixed, Scratch
from dumato.graph.graph import derived
from dumato.graph.orderer import Lists, degrees_of
from dumato.graph.ordering import towards_hubs
from dumato.graph.statistics import mean_lower_degree
from dumato.mining.common.known import DENSE, known_cliques, known_session
from dumato.mining.common.orders import in_degree_order
from dumato.mining.common.scratch import words_for
from dumato.native.host import call, host_library
from dumato.runtime.residence import Residence
from dumato.runtime.search import Roots, Search
from dumato.runtime.session import Session
from dumato.runtime.tallies import as_ints

KERNEL = "cliques/triangles.cu"

#: Vertices in a root.
_GROUP_SIZE = 32
#: Where the lesser end of an edge has this degree on average, sorting by degree repays itself.
_SORTED_FROM_DEGREE = 40
#: A root's hubs then take 8 kB as bits, which stay in a core's first cache.
_MOST_HUBS = 1 << 16


class _HubRows(NamedTuple):
    #: By hub, and then the end of the last. A hub whose list is quicker to read has an empty row.
    starts: NDArray[np.int64]
    words: NDArray[np.uint64]


_NO_HUBS = _HubRows(np.zeros(1, np.int64), np.zeros(0, np.uint64))


def triangle_count(session: Session) -> int:
    def is_worth_sorting() -> bool:
        return mean_lower_degree(session.graph) >= _SORTED_FROM_DEGREE

    return _count(session, session.decide("triangles sorted", is_worth_sorting))


def _count(session: Session, is_sorted: bool) -> int:
    if is_sorted:
        graph = in_degree_order(session, oriented=True)
        lists = Lists(graph.offsets, graph.neighbors, graph.earlier)
        rows = derived(session.graph, "hub rows", lambda: _hub_rows(lists, session.host_threads))
    else:
        lists, rows = session.order(towards_hubs), _NO_HUBS
    vertices, hubs = session.graph.vertices, len(rows.starts) - 1
    arcs = np.diff(lists.offsets[np.append(np.arange(0, vertices, _GROUP_SIZE), vertices)])
    work_before = np.append(0.0, np.cumsum(np.square(arcs + float(_GROUP_SIZE))))
    args: dict[str, Field] = lists._asdict() | {
        "vertices": vertices,
        "group_size": Fixed(_GROUP_SIZE),
        "index": Scratch(np.uint32, vertices, dense=True),
        "hubs": hubs,
        "row_starts": rows.starts,
        "rows": rows.words,
        "hub_bits": Scratch(np.uint64, words_for(hubs)),
    }
    search = Search(
        KERNEL,
        args,
        Roots(0, len(arcs), work_before),
        depth=1,
        identity={"order": "degree" if is_sorted else "loaded", "group": _GROUP_SIZE},
        self_check=_triangles_are_right,
    )
    return as_ints(session.run(search))[0]


def _hub_rows(lists: Lists, threads: int) -> _HubRows:
    """Hub `h` is the vertex `h` places from the last, so its row needs only `h` bits. No row is
    longer than its list, which bounds their memory by twice that of the lists."""
    last = len(lists.offsets) - 2
    degrees = degrees_of(lists.offsets[-_MOST_HUBS - 1 :])[::-1]
    sizes = (np.arange(len(degrees)) + 63) // 64
    sizes[sizes > degrees] = 0
    hubs = int(np.flatnonzero(sizes).max(initial=0)) + 1
    starts = np.append(0, np.cumsum(sizes[:hubs]))
    words = np.zeros(starts[-1], np.uint64)
    if library := host_library("ordering"):
        inputs = (last + 1, lists.offsets, lists.neighbors, hubs, starts, threads)
        call(library, "fill_hub_rows", *inputs, words)
    else:
        owners = np.repeat(np.arange(hubs), degrees[:hubs])
        bits = last - lists.neighbors[::-1][: len(owners)]
        owners, bits = owners[sizes[owners] > 0], bits[sizes[owners] > 0]
        np.bitwise_or.at(words, starts[owners] + bits // 64, 1 << (bits % 64).astype(np.uint64))
    return _HubRows(starts, words)


def _triangles_are_right(residences: Sequence[Residence]) -> bool:
    with known_session(residences, DENSE) as session:
        return _count(session, True) == _count(session, False) == known_cliques(DENSE, 3)
