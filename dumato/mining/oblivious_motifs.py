"""Counting motifs with no plan for any of them."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from dumato.backends.abi import Field, Scratch, record
from dumato.errors import MachineError
from dumato.graph.statistics import GraphStatistics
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
#: The costs of a survey, of an item that it scans, and of a tally with three kinds.
_SURVEY, _ITEM, _TALLY = 100, 2, 300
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


def modelled_cost(graph: GraphStatistics, k: int) -> float:
    """From the degrees alone, in the planner's units. It may be several times off."""
    degrees, size = graph.biased_degrees, k - 2
    # The subgraphs that are surveyed are mostly trees: stars on hubs, or shapes like paths.
    stars = math.prod(degrees[min(j, len(degrees) - 1)] / (j + 1) for j in range(size - 1))
    paths = degrees[0] * degrees[1] ** (size - 2) / 2
    survey = _SURVEY + graph.lower_degree * (1 + min(degrees[1], graph.lower_degree) / 2)
    return float(graph.vertices * (_TALLY + (stars + paths) * 0.65 * (k - 3) * survey))


def sampled_cost(session: Session, k: int, probes: int) -> float:
    """The same from random paths through the kernel's tree, each weighed by the choices on it
    (Knuth, "Estimating the efficiency of backtrack programs")."""
    graph, random = in_degree_order(session), np.random.default_rng(0)
    weights = graph.earlier * graph.degrees.astype(float) ** (k - 3)
    before = np.cumsum(weights)
    roots = before.searchsorted((np.arange(probes) + 0.5) / probes * before[-1])
    is_seen = np.zeros(graph.vertices, bool)

    def probe(root: int, choices: list[float]) -> float:
        vertex, ways, cost = root, 1.0, 0.0
        seen = extensions = graph.neighbors[:0]
        for taken, choice in enumerate(choices, 1):
            near = graph.neighbors[graph.offsets[vertex] : graph.offsets[vertex + 1]]
            near = near[: near.searchsorted(np.int32(root))]
            new = near[~is_seen[near]]
            if taken == k - 2:
                scanned = graph.degrees[new].sum() + graph.degrees[near].sum() / 8
                cost += ways * (_SURVEY + _ITEM * float(len(near) + scanned))
                break
            is_seen[new], seen = True, np.concatenate([seen, new])
            extensions = np.concatenate([extensions, new])
            if not len(extensions):
                break
            kinds = min(taken, len(extensions)) + 2
            cost += ways * (len(near) + len(extensions) + (taken == k - 3) * _TALLY * kinds**3 / 27)
            ways, position = ways * len(extensions), int(choice * len(extensions))
            vertex, extensions = extensions[position], extensions[position + 1 :]
        is_seen[seen] = False
        return cost

    costs = list(map(probe, roots.tolist(), random.random((probes, k - 2)).tolist()))
    return float(np.mean(costs / weights[roots]) * before[-1])


def _motifs_are_right(residences: Sequence[Residence]) -> bool:
    dictionary = load_dictionary(4)
    by_edges: Counter[int] = Counter()
    with known_session(residences, LOPSIDED) as session:
        for index, count in enumerate(oblivious_counts(session, dictionary)):
            by_edges[len(dictionary.motif(index).edges)] += count
    return +by_edges == known_motifs(LOPSIDED, 4)
