"""Counting the motifs of a directed graph, or of many small graphs in one search."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Field, Scratch, record
from dumato.errors import InputError, MachineError
from dumato.graph.graph import Graph
from dumato.graph.kinds import BACK, MUTUAL, OUT, ordered_directions, with_kinds
from dumato.graph.ordering import OrderedGraph
from dumato.mining.common import scratch
from dumato.mining.common.known import LOPSIDED, known_session
from dumato.mining.common.orders import in_degree_order
from dumato.patterns import digraphs
from dumato.patterns.dictionary import load_dictionary
from dumato.patterns.pattern import Pattern, make_directed_pattern
from dumato.runtime.options import Options
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search
from dumato.runtime.session import Session

KERNEL = "directed/motifs.cu"

#: Up to here, the products in directed/triples.cuh fit 64 bits.
_MAX_DEGREE = 1 << 28
#: A GPU warp's table holds the codes that share x's kind. A thread's holds all.
_GPU_PAGE = 1 << 14
_ENTRY_RANGE = record("EntryRange", start="i8", size="i4", unused="i4")
_CODE_PAGE = record("CodePage", graph="i4", first_code="u4", used="i4")
_FRAME = record(
    "TripleFrame",
    of_root=_ENTRY_RANGE,
    **dict.fromkeys(("root", "second", "x", "first_y", "kinds", "type_count"), "i4"),
    prefix_code="u4",
    code="u4",
)


def count_directed_motifs(
    graph: Graph, k: int, method: str, options: Options
) -> dict[Pattern, int]:
    """`count_motifs` for a directed graph."""
    check_directed(k, method)
    query = {"task": "directed motifs", "k": k}
    with Session(graph, query, options, uses_directions=True) as session:
        counts = directed_counts(session, k)
        return dict(zip(digraphs.directed_motifs(k), counts, strict=True))


def check_directed(k: int, method: str) -> None:
    digraphs.check_directed_size(k)
    if method not in ("auto", "oblivious"):
        raise InputError(f"directed motifs have no `{method}` method; leave the method out")


def directed_counts(session: Session, k: int) -> list[int]:
    """In the order of `digraphs.directed_motifs`."""
    graph = session.graph
    if k == 2:
        return [2 * graph.edges - graph.arcs, graph.arcs - graph.edges]
    ordered = in_degree_order(session)
    directions = session.prepare(lambda: ordered_directions(graph, ordered))
    counts: list[int] = census(session, k, ordered, directions, 1)[0].tolist()
    return counts


def _layout(k: int) -> digraphs.Layout:
    """The bits of a code in directed/codes.cuh."""
    prefix, (x, y, z) = range(k - 3), range(k - 3, k)
    pairs = [(y, z), *((u, v) for v in (z, y) for u in (x, *prefix))]
    pairs += [*((u, x) for u in prefix), *itertools.combinations(prefix, 2)]
    return {arc: bit for bit, arc in enumerate(a for u, v in pairs for a in ((u, v), (v, u)))}


@functools.cache
def _dictionary(k: int, is_directed: bool) -> tuple[NDArray[np.uint16], int]:
    """Each code's motif, and the number of motifs."""
    if is_directed:
        table = digraphs.motif_table(k, _layout(k))
    else:
        dictionary = load_dictionary(k)
        motifs = [dictionary.motif(index) for index in range(dictionary.count)]
        table = digraphs.undirected_motif_table(k, _layout(k), motifs)
    return table, int(table[-1]) + 1  # The last code and the last motif have every arc.


def _one_way_before(directions: NDArray[np.uint8]) -> NDArray[np.uint64]:
    """The OUT entries before each entry in the low half of a word, and the BACK in the high."""
    values = np.zeros(MUTUAL + 1, np.uint64)
    values[[OUT, BACK]] = 1, 1 << 32
    sums = np.zeros(len(directions) + 1, np.uint64)
    np.cumsum(values.take(directions), out=sums[1:])
    return sums


def census(
    session: Session, k: int, graphs: OrderedGraph, directions: NDArray[np.uint8], count: int
) -> NDArray[Any]:
    """A row of motif counts for each of `count` graphs that follow each other in `graphs`.

    They have the same ascending degrees. Their motifs are directed if the session's graph is.
    """
    if graphs.max_degree >= _MAX_DEGREE:
        raise MachineError(f"directed motifs need degrees below {_MAX_DEGREE:,}")
    table, motifs = _dictionary(k, session.graph.directed)
    degrees = graphs.degrees[: graphs.vertices // count]
    page = len(table) if session.has_dense_scratch else min(len(table), _GPU_PAGE)
    args: dict[str, Field] = {
        "k": k,
        "motifs": motifs,
        "motif_of": table,
        "vertices_each": len(degrees),
        "leaves": int(np.searchsorted(degrees, np.int32(2))),
        "directions": directions,
        "one_way_before": session.prepare(lambda: _one_way_before(directions)),
        "link_ranges": Scratch(_ENTRY_RANGE, 3),
        "link_marks": Scratch(np.uint8, graphs.vertices, dense=True),
        "frame": Scratch(_FRAME, 1),
        "types": Scratch(np.int32, 64, rows=2),
        "page_mask": np.uint32(page - 1),
        "code_counts": Scratch(np.uint64, page),
        "used_codes": Scratch(np.uint32, page),
        "code_page": Scratch(_CODE_PAGE, 1),
    }
    # A root of degree d is in at most (k - 1)! d^(k - 1) subgraphs, each with 8 terms of 6 times 5.
    subgraphs = sum(
        int(vertices) * degree ** (k - 1)
        for degree, vertices in enumerate(np.bincount(degrees).tolist())
        if vertices
    )
    search = Search(
        KERNEL,
        args | scratch.graph_args(graphs),
        scratch.vertex_roots(graphs),
        depth=k - 1,
        identity={"order": "degree", "k": k, "graphs": count},
        counters=2 * motifs * count,
        bound=2**8 * math.factorial(k - 1) * subgraphs,
        self_check=_motifs_are_right,
    )
    words = session.run(search).reshape(count, motifs, 2, search.words)
    sixfold: NDArray[Any] = words[..., 0]
    if words[..., 1:].any():
        sixfold = sum(words[..., i].astype(object) << 64 * i for i in range(search.words))  # type: ignore[assignment]
    counts: NDArray[Any] = (sixfold[..., 0] - sixfold[..., 1]) // 6
    return counts


def _motifs_are_right(residences: Sequence[Residence]) -> bool:
    """In a complete multipartite graph with one direction for each two parts, a subgraph is fixed
    by how many vertices it takes from each part."""
    part_arcs = {(0, 1), (1, 0), (0, 2), (3, 0), (1, 2), (2, 3), (3, 1)}
    with known_session(residences, LOPSIDED) as session:
        plain, parts = session.graph, np.repeat(np.arange(len(LOPSIDED)), LOPSIDED)
        arcs = [
            (u, v)
            for u, v in itertools.permutations(range(len(parts)), 2)
            if (parts[u], parts[v]) in part_arcs
        ]
        sources, targets = np.array(arcs).T
        directed = session.part(with_kinds(plain, sources, targets, directed=True), 0, 1)
        for k in (3, 4, 5):
            expected = dict.fromkeys(digraphs.directed_motifs(k), 0)
            for taken in itertools.combinations_with_replacement(range(len(LOPSIDED)), k):
                pairs = itertools.permutations(range(k), 2)
                if inside := [(u, v) for u, v in pairs if (taken[u], taken[v]) in part_arcs]:
                    ways = (math.comb(size, taken.count(i)) for i, size in enumerate(LOPSIDED))
                    expected[make_directed_pattern(k, inside)] += math.prod(ways)
            if directed_counts(directed, k) != list(expected.values()):
                return False
    return True
