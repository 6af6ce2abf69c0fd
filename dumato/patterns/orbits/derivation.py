"""Deriving the equations: each graph is cut into pieces, and what those overcount is taken off."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from dumato.patterns.orbits import walks
from dumato.patterns.orbits.equations import APEX_COUNT, EDGE, LARGEST, Equations, Part, Row
from dumato.patterns.orbits.numbering import orbits_of
from dumato.patterns.orbits.pieces import APEXES, ONE, Piece, canonical, is_symmetric
from dumato.patterns.orbits.roles import role_of
from dumato.patterns.orbits.rooted import (
    Edges,
    Rooted,
    class_of,
    components,
    partitions,
    renamed,
    without_edges,
)


def _kernel(piece: Piece) -> str:
    role = role_of(piece)
    return role.kernel if role else ""


def _own_cost(piece: Piece, k: int) -> float:
    kernel = _kernel(piece)
    if piece == APEXES:
        return 1
    if kernel == "host":
        return piece.size * (1 + piece.roots) / 100
    if kernel == "walks":
        return 100 + walks.cost_alone(piece)
    # The plain counts for each edge of the smaller skeletons are weights of larger graphs anyway.
    if piece.roots == EDGE and not piece.weights and piece.size < min(k, 5):
        return 0
    return (1 + piece.roots) * (1 + piece.size / 10)


def _cuts(size: int, edges: Edges, roots: int, k: int) -> Iterator[Piece]:
    """The graph with each skeleton for which a kernel takes all the rest as weights."""
    for count in range(max(roots, 1), size + 1):
        for chosen in itertools.combinations(range(roots, size), count - roots):
            names = {v: i for i, v in enumerate([*range(roots), *chosen])}
            weights = []
            for inner in components(set(range(size)) - set(names), edges):
                ends = [v for edge in edges if set(edge) & set(inner) for v in edge]
                place = sorted(set(ends) - set(inner))
                whole = {v: i for i, v in enumerate(place + inner)}
                part = renamed((e for e in edges if set(e) <= set(whole)), whole)
                is_clique = set(itertools.combinations(place, 2)) <= set(edges)
                if not is_clique or (len(whole) == size and len(place) <= roots):
                    break
                if not (found := _cheapest(len(whole), part, len(place), k)):
                    break
                weight, is_swapped = canonical(found)
                weights.append((tuple(names[v] for v in place)[:: -1 if is_swapped else 1], weight))
            else:
                own = renamed((e for e in edges if set(e) <= set(names)), names)
                yield Piece(roots, count, own, tuple(weights))


@functools.cache
def _cheapest(size: int, edges: Edges, roots: int, k: int) -> Piece | None:
    """A graph in which all the other vertices are connected and touch each root."""
    if roots > EDGE:
        return APEXES if (roots, size, edges) == APEXES[:3] else None
    pieces = (piece for piece in _cuts(size, edges, roots, k) if role_of(piece))
    return min(pieces, key=lambda piece: _cost(piece, k), default=None)


def _cost(piece: Piece, k: int) -> float:
    return math.fsum(_own_cost(part, k) for part in set(piece.dependencies()))


def _piece_of(graph: Rooted, k: int) -> Piece:
    size, roots, edges = graph.size, graph.roots, graph.edges
    pieces = [piece for piece in _cuts(size, edges, roots, k) if role_of(piece)]
    return canonical(min(pieces, key=lambda piece: _cost(piece, k)))[0]


def _unfolded(piece: Piece, names: list[int], edges: set[Any], distinct: set[Any]) -> None:
    """Add the edges of the piece and its weights, and the pairs that its maps keep distinct."""
    used = {v for edge in edges for v in edge} | set(names)
    names = names + list(range(len(used), len(used) + piece.size - piece.roots))
    edges.update(renamed(piece.edges, names))
    # That kernel counts closed walks.
    if _kernel(piece) != "pentagons":
        distinct.update(renamed(itertools.combinations(range(piece.size), 2), names))
    for place, weight in piece.weights:
        _unfolded(weight, [names[v] for v in place], edges, distinct)


def _overcounted(piece: Piece) -> Counter[Rooted]:
    """The graphs whose one-to-one maps make up the piece's maps."""
    edges: set[Any] = set()
    distinct: set[Any] = set()
    _unfolded(piece, list(range(piece.roots)), edges, distinct)
    return Counter(
        class_of(max(blocks) + 1, renamed(edges, blocks), range(piece.roots))
        for blocks in partitions(piece.vertices, edges | distinct)
    )


def _combined(terms: dict[Rooted, int], rows: dict[Rooted, dict[int, int]]) -> dict[int, int]:
    total: dict[int, int] = {}
    for graph, times in terms.items():
        for column, coefficient in rows[graph].items():
            total[column] = total.get(column, 0) + times * coefficient
    return total


def _parts(pieces: list[Piece]) -> tuple[Part, ...]:
    index = {piece: i for i, piece in enumerate(pieces)} | {APEXES: APEX_COUNT}
    terms = walks.plan_walks([piece for piece in pieces if _kernel(piece) == "walks"])

    def numbered(value: Any) -> Any:
        if isinstance(value, Piece):
            return index[value]
        return tuple(map(numbered, value)) if isinstance(value, tuple | list) else value

    def part(piece: Piece) -> Part:
        role = role_of(piece)
        assert role is not None
        shape = (piece.roots, piece.size, piece.vertices, is_symmetric(piece))
        recipe = numbered(terms.get(piece, role.recipe))
        return Part(*shape, numbered(piece.weights), role.kernel, recipe)

    return tuple(map(part, pieces))


def derive(roots: int, k: int) -> Equations:
    graphs = [orbit.graph for orbit in orbits_of(roots, k)]
    # The single edge is no edge orbit, but larger graphs fold onto it.
    everything = sorted({*graphs, class_of(2, [(0, 1)], range(roots))})
    chosen = {graph: _piece_of(graph, k) for graph in everything}
    needed = (part for piece in chosen.values() for part in piece.dependencies())
    pieces = [piece for piece in dict.fromkeys([ONE, *needed]) if piece != APEXES]

    plain: dict[Rooted, dict[int, int]] = {}
    for graph, piece in chosen.items():
        excess = _overcounted(piece)
        assert excess.pop(graph) == 1
        plain[graph] = _combined({other: -times for other, times in excess.items()}, plain)
        plain[graph][pieces.index(piece)] = 1

    def induced(graph: Rooted) -> dict[int, int]:
        apart = set(itertools.combinations(range(graph.size), 2)) - set(graph.edges)
        return _combined(without_edges(graph, apart), plain)

    def row(terms: dict[int, int]) -> Row:
        return tuple(sorted(term for term in terms.items() if term[1]))

    return Equations(
        _parts(pieces),
        tuple((graph.size, graph.code) for graph in graphs),
        tuple(graph.automorphisms for graph in graphs),
        tuple(row(plain[graph]) for graph in graphs),
        tuple(row(induced(graph)) for graph in graphs),
    )


def derive_all() -> dict[tuple[int, int], Equations]:
    sizes = ((roots, k) for roots, most in LARGEST.items() for k in range(2, most + 1))
    return {(roots, k): derive(roots, k) for roots, k in sizes}
