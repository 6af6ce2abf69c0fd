"""Counting motifs with no plan for any of them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from dumato.backends.abi import Field, Scratch, record
from dumato.errors import MachineError
from dumato.mining.common import scratch
from dumato.mining.common.known import LOPSIDED, known_motifs, known_session
from dumato.mining.common.orders import in_degree_order
from dumato.patterns.dictionary import Dictionary, load_dictionary
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search
from dumato.runtime.session import Session
from dumato.runtime.tallies import as_ints

#: Up to here, the squares in motifs/triples.cuh fit 63 bits.
_MAX_FRONTIER = 1 << 28
_FRAME = record("FrontierFrame", first="i4", motif="u4", places="u4")
_BATCH = record("Batch", surveyed="i4", enough="u4", nearby="i4", beyond="i4", around="i4")


def oblivious_counts(session: Session, dictionary: Dictionary) -> list[int]:
    k = dictionary.k
    # The two kernels walk different trees, so a resumed run keeps the one that it began with.
    if not session.decide("motifs by mask", lambda: session.supports("motifs/motifs.cu")):
        from dumato.mining.custom import Program, motif_counts

        return motif_counts(session, Program(k))
    if k > 3:
        return _by_triples(session, dictionary, has_phantom=False)
    # With an imagined vertex hung on its root, a wedge is a star or a path, and a triangle a paw.
    star, path, paw, *_ = _by_triples(session, load_dictionary(4), has_phantom=True)
    return [star + path, paw]


def _by_triples(session: Session, dictionary: Dictionary, *, has_phantom: bool) -> list[int]:
    graph, k = in_degree_order(session), dictionary.k
    kinds, frontier = 1 << k - 3, max(1, graph.reach_of(k - 3))
    if frontier > _MAX_FRONTIER:
        raise MachineError("the graph's hubs are too large for this method; use --method aware")
    number = scratch.specialising(session)
    args: dict[str, Field] = {
        "k": number(k),
        "has_phantom": number(has_phantom),
        "reach": frontier,
        "frontier": Scratch(np.int32, frontier, for_hubs=True),
        "links": Scratch(np.int32, frontier, for_hubs=True),
        "batch": Scratch(_BATCH, 1),
        "ends": Scratch(np.int32, k),
        "frames": Scratch(_FRAME, k),
        "nearby": Scratch(np.int32, graph.max_degree, rows=3, for_hubs=True),
        "nearby_index": Scratch(np.uint32, graph.vertices, dense=True),
        "kinds": Scratch(np.int32, kinds + 1, rows=4),
        "edges": Scratch(np.uint64, kinds**2),
        "wedges": Scratch(np.uint64, kinds**3),
        "triangles": Scratch(np.uint64, kinds**3),
    }
    args |= scratch.graph_args(graph) | scratch.index_args(graph)
    search = Search(
        "motifs/motifs.cu",
        args | scratch.dictionary_args(dictionary),
        scratch.vertex_roots(graph),
        depth=k - 3,
        identity={"order": "degree", "k": k, "stem": has_phantom},
        counters=2 * dictionary.count,
        bound=2**8 * graph.vertices * frontier ** (k - 4) * (frontier + graph.max_degree) ** 3,
        self_check=_motifs_are_right,
    )
    tallies = as_ints(session.run(search))
    return [(plus - minus) // 6 for plus, minus in zip(tallies[::2], tallies[1::2], strict=True)]


def _motifs_are_right(residences: Sequence[Residence]) -> bool:
    dictionary = load_dictionary(4)
    by_edges: Counter[int] = Counter()
    with known_session(residences, LOPSIDED) as session:
        for index, count in enumerate(oblivious_counts(session, dictionary)):
            by_edges[len(dictionary.motif(index).edges)] += count
    return +by_edges == known_motifs(LOPSIDED, 4)
