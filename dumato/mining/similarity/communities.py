"""Jarvis-Patrick communities: the connected components of the edges that are similar enough."""

import itertools
from collections.abc import Hashable
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from dumato.graph.graph import Graph
from dumato.io.loading import GraphSource, load
from dumato.mining.similarity.measures import checked_score, measure_named
from dumato.mining.similarity.searches import SCORED, Scored, Scoring
from dumato.runtime.options import Options
from dumato.runtime.session import Session


def communities(
    graph: GraphSource, measure: str, min_score: float, **options: Unpack[Options]
) -> list[set[Hashable]]:
    """The vertices that edges with a score of at least `min_score` join, largest set first.
    A vertex with no such edge is a community of its own.

    >>> communities([(0, 1), (1, 2), (0, 2), (2, 3)], "common", 1)
    [{0, 1, 2}, {3}]
    """
    loaded = load(graph)
    numbers = community_numbers(loaded, measure, min_score, options)
    members = iter(loaded.ids[np.argsort(numbers, kind="stable")].tolist())
    return [set(itertools.islice(members, size)) for size in np.bincount(numbers).tolist()]


def community_numbers(
    graph: Graph, measure: str, min_score: float, options: Options
) -> NDArray[np.intp]:
    """Each vertex's. They are numbered from the largest, and then by their first vertex."""
    chosen, least = measure_named(measure), checked_score(min_score)
    query = {"task": "communities", "measure": measure, "min_score": least}
    with Session(graph, query, options) as session:
        scoring = Scoring(session, chosen, "edges", chosen.least_key(least))
        components = _Components(graph.vertices)
        if kept := session.keep("components", lambda: components.leaders().tolist()):
            components.leaders()[:] = kept
        for edges in scoring.batches():
            components.add(edges)
        leaders = np.empty(graph.vertices, np.int32)
        leaders[scoring.graph.original] = components.leaders()
        _, firsts, numbers, sizes = np.unique(leaders, True, True, True)
        return np.argsort(np.lexsort((firsts, -sizes)))[numbers]


class _Components:
    """Holds back only as many edges as there are vertices, which repays a pass over those."""

    def __init__(self, vertices: int) -> None:
        self._leaders = np.arange(vertices, dtype=np.int32)
        self._edges: list[Scored] = []
        self._held = 0

    def add(self, edges: Scored) -> None:
        self._edges.append(edges)
        self._held += len(edges)
        if self._held >= len(self._leaders):
            self.leaders()

    def leaders(self) -> NDArray[np.int32]:
        """The lowest vertex of each vertex's component."""
        edges, leaders = np.concatenate([np.empty(0, SCORED), *self._edges]), self._leaders
        self._edges, self._held = [], 0
        u, v = leaders[edges["u"]], leaders[edges["v"]]
        while (apart := u != v).any():
            u, v = u[apart], v[apart]
            np.minimum.at(leaders, np.maximum(u, v), np.minimum(u, v))
            while ((above := leaders[leaders]) != leaders).any():
                leaders[:] = above
            u, v = leaders[u], leaders[v]
        return leaders
