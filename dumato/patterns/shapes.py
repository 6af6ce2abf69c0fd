"""The patterns that have names, each with the numbering that docs/patterns.md gives it."""

import re
from collections.abc import Callable, Iterator
from itertools import combinations

from dumato.errors import InputError

Edge = tuple[int, int]

#: A set of pattern vertices is one word in the kernels.
MAX_SIZE = 64

# Each edge is two digits.
_SHAPES = {
    "edge": "01",
    "wedge": "01 12",
    "triangle": "01 02 12",
    "paw": "01 02 03 12",
    "diamond": "01 02 03 12 13",
    "fork": "01 02 03 14",
    "cricket": "01 02 03 04 12",
    "bull": "01 02 03 12 14",
    "tadpole": "01 02 03 12 34",
    "banner": "01 03 04 12 23",
    "dart": "01 02 03 04 12 13",
    "kite": "01 02 03 12 13 24",
    "bowtie": "01 02 03 04 12 34",
    "house": "01 03 04 12 14 23",
    "biclique23": "02 03 04 12 13 14",
    "book": "01 02 03 04 12 13 14",
    "gem": "01 02 03 04 12 23 34",
    "lollipop": "01 02 03 04 12 13 23",
    "housex": "01 02 03 04 12 13 14 23",
}
_ALIASES = {"square": "cycle4", "claw": "star4", "chair": "fork", "butterfly": "bowtie"}


def _path(first: int, size: int) -> list[Edge]:
    return [(vertex, vertex + 1) for vertex in range(first, size - 1)]


def _star(size: int) -> list[Edge]:
    return [(0, leaf) for leaf in range(1, size)]


# A family's least and greatest size, and its edges at a size.
_FAMILIES: dict[str, tuple[int, int, Callable[[int], list[Edge]]]] = {
    "clique": (1, MAX_SIZE, lambda size: list(combinations(range(size), 2))),
    "cycle": (3, MAX_SIZE, lambda size: [*_path(0, size), (0, size - 1)]),
    "path": (1, MAX_SIZE, lambda size: _path(0, size)),
    "star": (1, MAX_SIZE, _star),
    "wheel": (4, MAX_SIZE, lambda size: [*_star(size), *_path(1, size), (1, size - 1)]),
    "q": (3, MAX_SIZE, lambda size: list(combinations(range(size), 2))[:-1]),
}

KNOWN_NAMES = ", ".join([*(f"{family}N" for family in _FAMILIES), *_SHAPES, *_ALIASES])


def shape_named(name: str) -> tuple[int, list[Edge]] | None:
    """The size and edges of a named shape, or None if this is no name."""
    name = _ALIASES.get(name.lower(), name.lower())
    if name in _SHAPES:
        edges = [(int(pair[0]), int(pair[1])) for pair in _SHAPES[name].split()]
        return 1 + max(v for _, v in edges), edges
    match = re.fullmatch(r"([a-z]+)([0-9]+)", name)
    if not match or match[1] not in _FAMILIES:
        return None
    least, greatest, edges_at = _FAMILIES[match[1]]
    size = int(match[2].lstrip("0")[:3] or 0)  # Three digits are already too many.
    if not least <= size <= greatest:
        raise InputError(f"the pattern {match[1]}N takes N from {least} to {greatest} vertices")
    return size, edges_at(size)


def shapes_of_size(size: int) -> Iterator[tuple[str, list[Edge]]]:
    """The name and edges of every shape of this size. Of two names, the better comes first."""
    families = [
        f"{family}{size}"
        for family, (least, greatest, _) in _FAMILIES.items()
        if least <= size <= greatest
    ]
    for name in [*_SHAPES, *families]:
        shape = shape_named(name)
        if shape and shape[0] == size:
            yield name, shape[1]
