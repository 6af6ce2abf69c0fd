"""Which kernel of kernels/orbits/ counts a piece, and what it must be told."""

import functools
import itertools
from collections import Counter
from fractions import Fraction
from typing import Any, NamedTuple

from dumato.patterns.orbits.pieces import (
    APEXES,
    ONE,
    Piece,
    Place,
    automorphisms,
    canonical,
    is_symmetric,
)
from dumato.patterns.orbits.rooted import components, renamed, roots_first

_SQUARE, _PENTAGON = "01 12 23 03", "01 12 23 34 04"
_CLIQUE4, _CLIQUE5 = "01 02 03 12 13 23", "01 02 03 04 12 13 14 23 24 34"
# The pair 0, 1 with three common neighbours, among which are no edges, one, or two.
_BICLIQUE = "02 03 04 12 13 14"
_CHORDED, _WHEEL = f"{_BICLIQUE} 23", f"{_BICLIQUE} 23 24"

#: What each kernel counts: the skeleton, its roots, where it takes a weight, the kernel's number
#: for this role, and how often the kernel meets each subgraph.
_ROLES = {
    "edge_triangles": [("01 02 12", "01", "", 0, 1)],
    "cliques": [
        *[(_CLIQUE4, roots, "", 4, met) for roots, met in (("", 1), ("0", 6), ("01", 2))],
        *[(_CLIQUE5, roots, "", 5, met) for roots, met in (("", 1), ("0", 12), ("01", 3))],
    ],
    "squares": [
        *[(_SQUARE, roots, "", 0, 1) for roots in ("", "0", "01")],
        (_SQUARE, "0", "2", 1, 1),
        (_SQUARE, "0", "12", 2, 1),
        (_SQUARE, "01", "2", 3, 1),
        (_SQUARE, "01", "12", 4, 1),
        (_SQUARE, "01", "23", 5, 1),
    ],
    "pentagons": [(_PENTAGON, roots, "", 0, met) for roots, met in (("", 2), ("0", 2), ("01", 1))],
    "pairs": [
        *[(_BICLIQUE, roots, "", 0, 1) for roots in ("2", "02")],
        *[(_CHORDED, roots, "", 1, 1) for roots in ("2", "02")],
        *[(_CHORDED, roots, "", 2, 1) for roots in ("4", "04")],
        *[(_WHEEL, roots, "", 3, met) for roots, met in (("2", 2), ("02", 1))],
        *[(_BICLIQUE, roots, "", 4, 3) for roots in ("", "0")],
        *[(_CHORDED, roots, "", 5, 1) for roots in ("", "0")],
        *[(_WHEEL, roots, "", 6, met) for roots, met in (("", 2), ("0", 1))],
        (_WHEEL, "03", "", 4, 2),
        (_CHORDED, "23", "", 5, 1),
    ],
}


class Role(NamedTuple):
    kernel: str
    #: See `Part` in equations.py.
    recipe: Any = None


def _anonymous(piece: Piece) -> Piece:
    return canonical(piece._replace(weights=tuple((p, ONE) for p, _ in piece.weights)))[0]


@functools.cache
def _fixed_roles() -> dict[Piece, Role]:
    roles = {}
    for kernel, rows in _ROLES.items():
        for spelled, roots, place, number, met in rows:
            edges = [(int(edge[0]), int(edge[1])) for edge in spelled.split()]
            size = 1 + max(map(max, edges))
            names = roots_first(size, [int(v) for v in roots])
            weights = ((tuple(names[int(v)] for v in place), ONE),) if place else ()
            piece = _anonymous(Piece(len(roots), size, renamed(edges, names), weights))
            scale = Fraction(automorphisms(piece), met)
            roles[piece] = Role(kernel, (number, scale.numerator, scale.denominator))
    return roles


def _apex_of(piece: Piece) -> int | None:
    """A root of a 4-clique that no weight touches."""
    weighted = {v for place, _ in piece.weights for v in place}
    roots = range(piece.roots if piece.size == 4 and piece.is_complete else 0)
    return next((root for root in roots if root not in weighted), None)


def _column(corners: Place) -> int:
    """Of kernels/orbits/triangles.cu: the corners in ascending order, the sides, the triangle."""
    return (corners[0], 2 + sum(corners), 6)[len(corners) - 1]


def _triangle_products(piece: Piece) -> Role:
    """The corners of a triangle can stand for those of the piece in six ways."""
    apex = _apex_of(piece)
    others = [v for v in range(piece.size) if v != apex]
    products: Counter[Any] = Counter()
    for order in itertools.permutations(range(3)):
        corner = dict(zip(others, order, strict=True))
        factors = []
        for place, weight in piece.weights:
            stands = tuple(corner[v] for v in place)
            is_down = not is_symmetric(weight) and stands[0] > stands[1]
            factors.append((_column(stands), weight, int(is_down)))
        roots = tuple(corner[v] for v in range(piece.roots) if v != apex)
        is_down = len(roots) == 2 and roots[0] > roots[1]
        if not (is_down and is_symmetric(piece)):
            column = _column(roots) if roots else -1
            products[int(is_down), column, tuple(sorted(factors))] += 1
    # An edge to an apex is met from both its ends.
    met = 2 if apex is not None and piece.roots == 2 and is_symmetric(piece) else 1
    rows = tuple((*key, times) for key, times in sorted(products.items()))
    return Role("triangles", (apex is not None, met, rows))


def _is_block(piece: Piece) -> bool:
    """Whether no vertex cuts the skeleton."""
    rests = ([v for v in range(piece.size) if v != cut] for cut in range(piece.size))
    return all(len(components(rest, piece.edges)) == 1 for rest in rests)


def is_lopsided(piece: Piece) -> bool:
    """Whether its kernel gives only the sum over an edge's two directions, which differ."""
    return piece.size > 3 and not is_symmetric(piece)


def _takes_its_weights(piece: Piece) -> bool:
    """A lopsided weight serves only where the rest cannot tell the directions apart."""
    lopsided = [weighted for weighted in piece.weights if is_lopsided(weighted[1])]
    if len(lopsided) != 1:
        return not lopsided
    (u, v), _ = lopsided[0]
    rest = piece._replace(weights=tuple(w for w in piece.weights if w != lopsided[0]))
    swap = [{u: v, v: u}.get(x, x) for x in range(piece.size)]
    keeps_roots = min(u, v) >= piece.roots or piece.roots == piece.size
    return keeps_roots and rest.renumbered(swap) == rest.renumbered(range(piece.size))


@functools.cache
def role_of(piece: Piece) -> Role | None:
    """None if no kernel counts it. The recipe of `walks` is left to walks.py."""
    weights = [weight for _, weight in piece.weights]
    if not _takes_its_weights(piece):
        return None
    if piece.size <= 2:
        return Role("host", piece.size)
    may_be_fixed = piece.size < 6 and all(map(is_symmetric, weights))
    if may_be_fixed and (role := _fixed_roles().get(_anonymous(piece))):
        return role
    if piece.is_complete and (piece.size == 3 or _apex_of(piece) is not None):
        return _triangle_products(piece) if len(weights) <= 3 else None
    if piece.roots == 1 and APEXES not in weights and _is_block(piece):
        return Role("walks") if all(weight.roots == 1 for weight in weights) else None
    return None
