"""Pairs of a graph's vertices: read from a file or from Python, and written with their scores."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.files import StrPath
from dumato.graph.graph import Graph
from dumato.io.formats.common import shown
from dumato.io.labels import Places
from dumato.io.source import open_source
from dumato.io.text.names import is_integer
from dumato.io.text.table import Table

PAIR_HEADER = b"u,v,score\n"


def vertex_pairs(graph: Graph, pairs: StrPath | Iterable[Any]) -> NDArray[np.int32]:
    """Rows of two vertices, in the order given."""
    if isinstance(pairs, str | os.PathLike):
        found = _from_file(graph, pairs)
    elif isinstance(pairs, Iterable):
        found = _from_objects(graph, pairs.to_numpy() if hasattr(pairs, "to_numpy") else pairs)
    else:
        raise InputError(f"pairs must be a file or pairs of vertex ids, not {pairs!r}")
    return np.fromiter(found, np.dtype((np.int32, 2)))


def _checked(names: Sequence[Any], place_of: Callable[[Any], int | None]) -> tuple[int, int]:
    if len(names) != 2:
        raise ValueError(f"expected two vertices, found {shown(' '.join(map(str, names)))}")
    u, v = map(place_of, names)
    if u is None or v is None:
        raise ValueError(f"the graph has no vertex {shown(str(names[u is not None]))}")
    if u == v:
        raise ValueError(f"vertex {shown(str(names[0]))} is paired with itself")
    return u, v


def _from_objects(graph: Graph, pairs: Iterable[Any]) -> Iterator[tuple[int, int]]:
    places = {vertex: place for place, vertex in enumerate(graph.ids.tolist())}
    for number, pair in enumerate(pairs, 1):
        try:
            yield _checked([pair] if isinstance(pair, str) else list(pair), places.get)
        except (ValueError, TypeError) as error:
            raise InputError(f"pair {number}: {error}") from None


def _from_file(graph: Graph, path: StrPath) -> Iterator[tuple[int, int]]:
    """The first two columns. A first row that names no vertex and no number is a header."""
    place_of = Places(graph)
    with open_source(path) as source:
        table = Table(source)
        top = table.sample[0].fields if table.sample else []
        first = int(len(top) > 2 and not top[0])  # A data frame's index has no name.
        for number, (line, fields) in enumerate(table.rows(table.blocks())):
            names = fields[first : first + 2]
            if not number and all(place_of(n) is None and not is_integer(n) for n in names):
                continue
            try:
                yield _checked(names, place_of)
            except ValueError as error:
                raise source.error(str(error), line) from None


def pair_lines(names: NDArray[Any], scores: NDArray[Any]) -> bytes:
    """CSV from rows of two fields, as bytes, and scores, which read back to the same bits."""
    distinct, places = np.unique(scores, return_inverse=True)
    cells = np.empty((len(scores), 4), object)
    cells[:, 0:3:2], cells[:, 1] = names, b","
    cells[:, 3] = np.array([b",%r\n" % score for score in distinct.tolist()], object)[places]
    return b"".join(cells.ravel().tolist())
