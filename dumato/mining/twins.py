"""Counting around a crowd of *twins*: vertices with the same neighbours, such as a hub's leaves.

A connected subgraph of k vertices holds at most k - 1 of them, so any count of such subgraphs is a
polynomial of that degree in their number. It follows from k graphs that keep only a few.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from dumato.graph.graph import Graph, trusted_graph
from dumato.runtime.session import Session

#: Fewer twins are visited sooner than k searches start.
_LEAST_CROWD = 512


def counts_with_few_twins(
    session: Session, k: int, count: Callable[[Session], list[int]], *, visits_pairs: bool
) -> list[int]:
    """What `count` gives for connected subgraphs of up to `k` vertices, whatever their labels.

    Unless it `visits_pairs` of a hub's neighbours, a crowd must have most edges to be worth this.
    """
    graph = session.graph
    crowd = session.prepare(lambda: _crowd(graph, k, visits_pairs))
    if not len(crowd) or not session.decide("twins", lambda: True, before=False):
        return count(session)
    # The largest graph is first, as decisions are made for it.
    table = []
    for step, kept in enumerate(reversed(range(k))):
        smaller = session.prepare(functools.partial(_without, graph, crowd[kept:]))
        part = session.part(smaller, step / k, (step + 1) / k)
        table.append(counts_with_few_twins(part, k, count, visits_pairs=visits_pairs))
    differences, counts = np.array(table[::-1], object), np.zeros(len(table[0]), object)
    for order in range(k):
        counts += math.comb(len(crowd), order) * differences[0]
        differences = np.diff(differences, axis=0)
    return list(counts)


def _crowd(graph: Graph, k: int, visits_pairs: bool) -> NDArray[np.int32]:
    """The twins that are most of the greatest hub's neighbours, if they outweigh k searches."""
    nobody, degrees = graph.neighbors[:0], np.diff(graph.offsets)
    if degrees.max(initial=0) < _LEAST_CROWD:
        return nobody
    hub = degrees.argmax()
    around = graph.neighbors[graph.offsets[hub] : graph.offsets[hub + 1]]
    degree = int(np.bincount(degrees[around]).argmax())
    alike = around[degrees[around] == degree]
    if 2 * len(alike) <= len(around):
        return nobody
    lists = graph.neighbors[graph.offsets[alike, None] + np.arange(degree)]
    usual = np.partition(lists, len(lists) // 2, axis=0)[len(lists) // 2]
    crowd: NDArray[np.int32] = alike[(lists == usual).all(axis=1)]
    power, rest = 1 + visits_pairs, degrees.astype(float)
    whole = (rest**power).sum()
    rest[crowd], rest[usual] = 0, rest[usual] - len(crowd)
    return crowd if len(crowd) > k and k * (rest**power).sum() < whole else nobody


def _without(graph: Graph, gone: NDArray[np.int32]) -> Graph:
    stays = np.ones(graph.vertices, bool)
    stays[gone] = False
    entries = np.flatnonzero(np.repeat(stays, np.diff(graph.offsets)) & stays[graph.neighbors])
    offsets = np.searchsorted(entries, graph.offsets[np.append(stays, True)])
    numbers = np.cumsum(stays, dtype=np.int32) - 1
    return trusted_graph(offsets, numbers[graph.neighbors[entries]], graph.ids[stays])
