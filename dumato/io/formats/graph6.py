"""Brendan McKay's graph6, digraph6 and sparse6: a graph as one line of six bits a letter."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import Reading, require_room, split_edges
from dumato.io.assembly import Edges, assemble, require_plausible
from dumato.io.formats import Options
from dumato.io.source import Source

_LINE = re.compile(r"(?:>>(?:graph|digraph|sparse)6<<)?([:&]?)([?-~]+)")


def split_size(letters: str) -> tuple[int, str]:
    """The number of vertices, and the letters after it."""
    start, stop = (2, 8) if letters[:2] == "~~" else (1, 4) if letters[0] == "~" else (0, 1)
    vertices = 0
    for letter in letters[start:stop]:
        vertices = vertices << 6 | ord(letter) - 63
    return vertices, letters[stop:]


def dense_letters(vertices: int, is_directed: bool) -> int:
    return -(-(vertices**2 if is_directed else vertices * (vertices - 1) // 2) // 6)


def _bits(letters: str) -> NDArray[np.uint8]:
    values = np.frombuffer(letters.encode(), np.uint8) - np.uint8(63)
    return np.unpackbits(values[:, None], axis=1)[:, 2:].ravel()


def _upper_triangle(bits: NDArray[np.uint8], vertices: int) -> NDArray[Any]:
    starts = np.cumsum(np.arange(vertices)) - np.arange(vertices)  # of each column
    places = np.flatnonzero(bits[: vertices * (vertices - 1) // 2])
    columns = np.searchsorted(starts, places, "right") - 1
    return np.stack([places - starts[columns], columns], axis=1)


def _sparse(bits: NDArray[np.uint8], vertices: int) -> NDArray[Any]:
    """Each item is a bit that advances the current vertex v, and a vertex x.

    If x is past v it becomes v, and otherwise it is v's neighbour.
    """
    width = max((vertices - 1).bit_length(), 1)
    items = bits[: len(bits) - len(bits) % (width + 1)].reshape(-1, width + 1)
    others = np.zeros(len(items), np.int64)
    for column in items.T[1:]:
        others = others << 1 | column
    steps = np.cumsum(items[:, 0], dtype=np.int64)
    jumps = np.maximum.accumulate(np.concatenate([[0], others - steps]))
    current = steps + jumps[:-1]
    is_edge = (others <= current) & (current < vertices)
    return np.stack([others[is_edge], current[is_edge]], axis=1)


def read(source: Source, options: Options) -> Reading:
    lines = ((line, text.strip()) for line, text in source.lines() if text.strip())
    line, text = next(lines, (1, ""))
    if not (match := _LINE.fullmatch(text)):
        raise source.error("expected a graph in graph6, digraph6 or sparse6", line)
    if second := next(lines, None):
        raise source.error("a second graph starts here; dumato reads one a file", second[0])
    is_directed, (vertices, letters) = match[1] == "&", split_size(match[2])
    require_room(vertices, name=source.name)
    if match[1] == ":":
        pairs = _sparse(_bits(letters), vertices)
        require_plausible(vertices, len(pairs), source.name)
    elif len(letters) != (needed := dense_letters(vertices, is_directed)):
        cause = f"{vertices:,} vertices take {needed:,} letters, and it has {len(letters):,}"
        raise source.error(cause, line)
    elif is_directed:
        pairs = np.argwhere(_bits(letters)[: vertices**2].reshape(vertices, vertices))
    else:
        pairs = _upper_triangle(_bits(letters), vertices)
    edges = Edges(split_edges(pairs), None, not is_directed, is_directed)
    return assemble(edges, np.arange(vertices), options)
