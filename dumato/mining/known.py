"""A small graph whose counts follow from formulas, for the self-checks.

It is complete multipartite, so a subgraph is fixed by how many vertices it takes from each part.
Its neighbourhoods are larger than a warp.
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

PARTS = (9, 8, 8, 7, 6, 5)


@functools.cache
def known_graph() -> Graph:
    """Each vertex is labelled with the number of its part."""
    part = np.repeat(np.arange(len(PARTS), dtype=np.int32), PARTS)
    adjacent = part[:, None] != part
    offsets = np.concatenate([[0], np.cumsum(adjacent.sum(axis=1))]).astype(np.int64)
    neighbors = np.nonzero(adjacent)[1].astype(np.int32)
    names = tuple(map(str, range(len(PARTS))))
    return trusted_graph(offsets, neighbors, np.arange(len(part), dtype=np.int64), part, names)


def known_session(residences: Sequence[Residence]) -> Session:
    return Session(known_graph(), None, {}, residences)


def known_cliques(k: int) -> int:
    return sum(map(math.prod, itertools.combinations(PARTS, k)))


def known_embeddings(size: int, edges: Sequence[tuple[int, int]]) -> int:
    """One-to-one maps of a pattern into the graph that keep its edges."""
    return sum(
        math.prod(math.perm(PARTS[part], taken) for part, taken in Counter(parts).items())
        for parts in itertools.product(range(len(PARTS)), repeat=size)
        if all(parts[u] != parts[v] for u, v in edges)
    )
