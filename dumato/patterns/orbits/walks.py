"""Planning the maps of any skeleton around its root, for kernels/orbits/walks.cu.

One-to-one maps are a signed sum of the homomorphisms of quotients. For each of those, vertices are
*pinned* by nested loops, each near an earlier one, until the rest is a forest. A tree is then
summed from its leaves up, as tables with a number for each vertex of the graph.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from dumato.patterns.orbits.equations import PIN, PRODUCT, SPREAD, SUM, WEIGHT
from dumato.patterns.orbits.pieces import ONE, Piece, canonical
from dumato.patterns.orbits.rooted import components, moebius, partitions

#: (PIN, level), (WEIGHT, piece), (SPREAD, table), (PRODUCT, table, table) or (SUM, table, table).
Table = tuple[Any, ...]

# The graph that plans are made for: the degree of a vertex that a walk reaches, the share of a
# list that is in another, the share of walks that end somewhere new, and its vertices.
_DEGREE, _OVERLAP, _NEW, _VERTICES = 40, 0.1, 0.5, 3000
#: The cost of starting a step, in entries.
_STEP = 20


class Term(NamedTuple):
    """The sum, over the rounds of some loops, of a product of sums."""

    #: Each loop below the root runs over the vertices at which its table is not 0.
    loops: tuple[Table, ...]
    sums: tuple[Table, ...]


@functools.cache
def _level(table: Table) -> int:
    if table[0] in (PIN, WEIGHT):
        return int(table[1]) if table[0] == PIN else 0
    return max(map(_level, table[1:]))


@functools.cache
def _entries(table: Table) -> float:
    if table[0] in (PIN, WEIGHT):
        return 1 if table[0] == PIN else _VERTICES * _VERTICES
    if table[0] == SPREAD:
        reached = _entries(table[1]) * _DEGREE
        return reached if table[1][0] == PIN else _NEW * reached / (1 + reached / _VERTICES)
    fewer, more = sorted(map(_entries, table[1:]))
    return fewer * (1 if more > _DEGREE else _OVERLAP if fewer == _DEGREE else _NEW)


def _steps(table: Table) -> Iterator[Table]:
    if table[0] not in (PIN, WEIGHT):
        yield table
        for operand in table[1:]:
            yield from _steps(operand)


def _keys(term: Term) -> set[Any]:
    return {(term.loops, step) for table in term.loops + term.sums for step in _steps(table)}


def _cost(term: Term, shared: set[Any]) -> float:
    """Of the steps that no other term with the same loops has."""
    rounds = [1.0]
    for table in term.loops:
        rounds.append(rounds[-1] * _entries(table))
    costs = [rounds[-1] * _STEP]
    for _, step in _keys(term) - shared:
        scanned = min(map(_entries, step[1:])) * (2 * _DEGREE if step[0] == SPREAD else 1)
        costs.append(rounds[_level(step)] * (_STEP + scanned))
    return math.fsum(costs)


def _product(tables: list[Table]) -> Table:
    """Outer levels first, so that their part is made once. A weight cannot be scanned."""
    first, *rest = sorted(tables, key=lambda t: (t[0] == WEIGHT, _level(t), _entries(t), t))
    return functools.reduce(lambda a, b: (PRODUCT, a, b), rest, first)


def _sum(tables: list[Table]) -> Table:
    product = _product(tables)
    return (SUM, *product[1:]) if product[0] == PRODUCT else (SUM, product, (WEIGHT, ONE))


def _terms(graph: Piece) -> Iterator[Term]:
    """Each way to count the homomorphisms of a graph around vertex 0."""
    near = graph.neighbours()

    def weights(vertex: int) -> list[Table]:
        return [(WEIGHT, weight) for place, weight in graph.weights if place == (vertex,)]

    def factors(vertex: int, parent: int, pins: list[int]) -> list[Table] | None:
        """None if a leaf below could be any vertex of the graph."""
        found: list[Table] = []
        for other in sorted(near[vertex] - {parent}):
            below = [(PIN, pins.index(other))] if other in pins else factors(other, vertex, pins)
            if below is None:
                return None
            found.append((SPREAD, _product(below)))
        return found + weights(vertex) if found else None

    def around(vertex: int, pins: list[int]) -> list[Table]:
        return [(SPREAD, (PIN, i)) for i, pin in enumerate(pins) if pin in near[vertex]]

    def pinning(pins: list[int], loops: tuple[Table, ...]) -> Iterator[Term]:
        free = [v for v in range(graph.size) if v not in pins]
        trees = components(free, graph.edges)
        if sum(u in free and v in free for u, v in graph.edges) == len(free) - len(trees):
            own = [_sum([(PIN, i), *weights(pin)]) for i, pin in enumerate(pins) if weights(pin)]
            ways = [[_sum(f) for top in tree if (f := factors(top, -1, pins))] for tree in trees]
            for sums in itertools.product(*ways):
                yield Term(loops, tuple(sorted([*own, *sums])))
        for vertex in free if len(free) > 2 else ():
            if beside := around(vertex, pins):
                yield from pinning([*pins, vertex], (*loops, _product(beside)))
            elif between := max((around(other, pins) for other in sorted(near[vertex])), key=len):
                yield from pinning([*pins, vertex], (*loops, (SPREAD, _product(between))))

    return pinning([0], ())


def _quotients(piece: Piece) -> dict[Piece, int]:
    found: Counter[Piece] = Counter()
    for blocks in partitions(piece.size, piece.edges):
        merged = piece.renumbered(blocks)._replace(size=max(blocks) + 1)
        found[canonical(merged)[0]] += moebius(blocks)
    return {graph: times for graph, times in found.items() if times}


@functools.cache
def cost_alone(piece: Piece) -> float:
    """Of its own homomorphisms, which outweigh those of its quotients."""
    return min(_cost(term, set()) for term in _terms(piece))


def plan_walks(pieces: list[Piece]) -> dict[Piece, list[tuple[int, Term]]]:
    """Each piece's maps as (coefficient, term). Terms share their steps where they can."""
    quotients = {piece: _quotients(piece) for piece in pieces}
    graphs = {graph for found in quotients.values() for graph in found}
    shared: set[Any] = set()
    terms = {}
    for graph in sorted(graphs, key=lambda graph: (-cost_alone(graph), graph)):
        terms[graph] = term = min(_terms(graph), key=lambda term: _cost(term, shared))
        shared |= _keys(term)
    return {p: [(times, terms[graph]) for graph, times in quotients[p].items()] for p in pieces}
