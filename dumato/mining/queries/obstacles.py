"""Proofs that a pattern cannot occur, where a search would try every dead end to find that out.

Each compares a number that no subgraph has more of than its graph. The graph's numbers are worked
out once, and only as far as a pattern could reach.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dumato.graph.graph import Graph, derived
from dumato.patterns.query import Query
from dumato.patterns.shapes import MAX_SIZE
from dumato.patterns.symmetry import members
from dumato.runtime.session import Session

#: The tests may read the whole graph in Python. That pays from so many walks for each edge.
_LEAST_WALKS = 1 << 12
#: The dead ends of a smaller pattern are short.
_LEAST_SIZE = 5
#: A larger cover of the pattern is not searched for by branching.
_MOST_BRANCHED = 16


class _Degrees(NamedTuple):
    #: The vertices of the highest degrees, highest first, and those degrees.
    hubs: list[int]
    highest: list[int]
    #: The mean degree of an edge's end.
    branching: float


class _Blocks(NamedTuple):
    """The most vertices in a biconnected part, and in one that has an odd cycle."""

    largest: int
    largest_odd: int


def obstacle(session: Session, query: Query) -> str | None:
    """Why there is no match, if a test shows it. The graph has an edge and enough vertices."""
    if query.size < _LEAST_SIZE:
        return None
    graph = session.graph
    degrees = derived(graph, "highest degrees", lambda: _degrees_of(graph))
    needed = sorted(map(int.bit_count, query.adjacent), reverse=True)
    if any(map(int.__gt__, needed, degrees.highest)):
        return "the graph has too few vertices of the pattern's degrees"
    if degrees.branching ** min(query.size - 2, 24) < _LEAST_WALKS:
        return None
    cover = derived(graph, "cover by hubs", lambda: _cover_by_hubs(graph, degrees))
    if cover < query.size - 1 and not _has_cover(query.adjacent, (1 << query.size) - 1, cover):
        return f"{cover} vertices touch all edges of the graph, and the pattern's need more"
    blocks = derived(graph, "blocks", lambda: session.prepare(lambda: _blocks_of(graph, degrees)))
    if blocks.largest_odd >= query.size:
        return None
    lists = [members(row) for row in query.adjacent]
    starts = np.cumsum([0, *map(len, lists)]).tolist()
    own = _blocks(starts, [v for neighbors in lists for v in neighbors], [0])
    if own.largest_odd and not blocks.largest_odd:
        return "the graph is bipartite, and the pattern has an odd cycle"
    if own.largest > blocks.largest or own.largest_odd > blocks.largest_odd:
        return "no biconnected part of the graph can hold the pattern's cycles"
    return None


def _degrees_of(graph: Graph) -> _Degrees:
    degrees = np.diff(graph.offsets)
    at_least = np.bincount(degrees)[::-1].cumsum()
    least = len(at_least) - 1 - int(at_least.searchsorted(min(MAX_SIZE, graph.vertices)))
    hubs = np.flatnonzero(degrees >= least)
    hubs = hubs[np.argsort(-degrees[hubs], kind="stable")[:MAX_SIZE]]
    squares = float(np.square(degrees, dtype=np.float64).sum())
    return _Degrees(hubs.tolist(), degrees[hubs].tolist(), squares / len(graph.neighbors))


def _cover_by_hubs(graph: Graph, degrees: _Degrees) -> int:
    """How many of the hubs it takes to touch every edge, or else `MAX_SIZE`."""
    left = graph.edges
    for taken, hub in enumerate(degrees.hubs if sum(degrees.highest) >= left else ()):
        neighbors = graph.neighbors[graph.offsets[hub] : graph.offsets[hub + 1]]
        left -= len(neighbors) - int(np.isin(degrees.hubs[:taken], neighbors).sum())
        if not left:
            return taken + 1
    return MAX_SIZE


def _has_cover(adjacent: Sequence[int], vertices: int, count: int) -> bool:
    """Whether `count` of these vertices touch all edges among them. True if in doubt."""
    rows = {u: adjacent[u] & vertices for u in members(vertices) if adjacent[u] & vertices}
    if count < 0 or not rows:
        return count >= 0
    if leaf_row := next((row for row in rows.values() if row.bit_count() == 1), 0):
        return _has_cover(adjacent, vertices ^ leaf_row, count - 1)
    u = max(rows, key=lambda u: rows[u].bit_count())
    degree = rows[u].bit_count()
    if sum(map(int.bit_count, rows.values())) > 2 * count * degree:
        return False
    return (
        count > _MOST_BRANCHED
        or _has_cover(adjacent, vertices ^ 1 << u, count - 1)
        or _has_cover(adjacent, vertices ^ rows[u], count - degree)
    )


@dataclass(slots=True)
class _Visit:
    """A vertex on the path, with those below it that are in the block of the edge above it."""

    pending: Iterator[int]
    low: int  # The least depth that they have an edge to.
    size: int = 1
    is_odd: bool = False

    def absorb(self, below: "_Visit") -> None:
        self.low = min(self.low, below.low)
        self.size += below.size
        self.is_odd |= below.is_odd


def _blocks_of(graph: Graph, degrees: _Degrees) -> _Blocks:
    roots = itertools.chain(degrees.hubs, range(graph.vertices))
    return _blocks(graph.offsets.data, graph.neighbors.data, roots)


def _blocks(starts: Sequence[int], neighbors: Sequence[int], roots: Iterable[int]) -> _Blocks:
    """By the depth-first search of Hopcroft and Tarjan. In most graphs it soon closes an odd cycle
    that is longer than any pattern, and ends there."""
    depths = np.zeros(len(starts) - 1, np.int32).data  # From 1.
    largest = largest_odd = 0
    for root in roots:
        if depths[root]:
            continue
        depths[root] = 1
        path = [_Visit(iter(neighbors[starts[root] : starts[root + 1]]), 1)]
        while path:
            visit, depth = path[-1], len(path)
            for y in visit.pending:
                if not (reached := depths[y]):
                    depths[y] = depth + 1
                    path.append(_Visit(iter(neighbors[starts[y] : starts[y + 1]]), depth))
                    break
                if reached < visit.low:
                    visit.low = reached
                if reached < depth and (depth - reached) % 2 == 0:
                    visit.is_odd = True
                    if depth - reached >= MAX_SIZE:
                        return _Blocks(MAX_SIZE, MAX_SIZE)
            else:
                path.pop()
                if visit.low < depth - 1:
                    path[-1].absorb(visit)
                elif path:
                    largest = max(largest, visit.size + 1)
                    largest_odd = max(largest_odd, (visit.size + 1) * visit.is_odd)
    return _Blocks(largest, largest_odd)
