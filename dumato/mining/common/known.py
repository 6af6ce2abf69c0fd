"""Small graphs whose counts follow from formulas, for the self-checks.

They are complete multipartite, so a subgraph is fixed by how many vertices it takes from each part.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from dumato.graph.graph import Graph, trusted_graph
from dumato.runtime.residence import Residence
from dumato.runtime.session import Session

Parts = tuple[int, ...]

#: Even oriented, its neighbourhoods are larger than a warp.
DENSE: Parts = (9, 8, 8, 7, 6, 5)
#: For searches that visit every subgraph: few edges, and a few lists longer than a warp.
LOPSIDED: Parts = (34, 2, 1, 1)


@functools.cache
def _known_graph(parts: Parts) -> Graph:
    """Each vertex is labelled with the number of its part."""
    part = np.repeat(np.arange(len(parts), dtype=np.int32), parts)
    adjacent = part[:, None] != part
    offsets = np.concatenate([[0], np.cumsum(adjacent.sum(axis=1))]).astype(np.int64)
    neighbors = np.nonzero(adjacent)[1].astype(np.int32)
    names = tuple(map(str, range(len(parts))))
    return trusted_graph(offsets, neighbors, np.arange(len(part), dtype=np.int64), part, names)


def known_session(residences: Sequence[Residence], parts: Parts) -> Session:
    return Session(_known_graph(parts), None, {}, residences)


def known_cliques(parts: Parts, k: int) -> int:
    return sum(map(math.prod, itertools.combinations(parts, k)))


def known_embeddings(parts: Parts, size: int, edges: Sequence[tuple[int, int]]) -> int:
    """One-to-one maps of a pattern into the graph that keep its edges."""
    return sum(
        math.prod(math.perm(parts[part], taken) for part, taken in Counter(image).items())
        for image in itertools.product(range(len(parts)), repeat=size)
        if all(image[u] != image[v] for u, v in edges)
    )


def known_motifs(parts: Parts, k: int) -> Counter[int]:
    """Connected induced subgraphs by their number of edges, which names the motif for k <= 5."""
    counts: Counter[int] = Counter()
    for chosen in itertools.combinations_with_replacement(range(len(parts)), k):
        taken = Counter(chosen)
        edges = math.comb(k, 2) - sum(math.comb(count, 2) for count in taken.values())
        counts[edges] += edges and math.prod(math.comb(parts[p], n) for p, n in taken.items())
    return +counts
