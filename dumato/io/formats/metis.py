"""METIS: a line "vertices edges [fmt [ncon]]", then line i lists the neighbours of vertex i."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dumato.graph.build import STEP, Batches, Reading, require_room
from dumato.graph.graph import Graph
from dumato.io.assembly import Edges, assemble, require_plausible
from dumato.io.formats import Options, Output, common
from dumato.io.source import Source

_COMMENTS = ("%", "#")
_OVERRIDE = "--format edges reads it as an edge list"


class _Header(NamedTuple):
    vertices: int
    edges: int
    #: The fields of a line that are neighbours, and not sizes or weights.
    neighbors: slice


def _header(text: str) -> _Header | None:
    match = re.fullmatch(r"(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,4}))?)?", text)
    if not match:
        return None
    has_size, has_weights, has_edge_weights = map(int, (match[3] or "").zfill(3))
    skipped = has_size + has_weights * int(match[4] or 1)
    return _Header(int(match[1]), int(match[2]), slice(skipped, None, 1 + has_edge_weights))


def looks_like_metis(lines: list[str], *, is_expected: bool) -> bool:
    """Whether a file's first lines are METIS and not an edge list, which may start alike."""
    lines = [line for line in lines[:3000] if not line.startswith(_COMMENTS)]
    first, *body = itertools.dropwhile(lambda line: not line, lines)
    header = _header(first)
    if header is None:
        return False
    if not is_expected and len(body) > 100 and all(len(line.split()) == 2 for line in body[:100]):
        return False
    rows = [line.split() for line in body]
    if is_expected and len({len(row) for row in rows if row}) != 1:
        return True
    listed = {str(i): set(row[header.neighbors]) for i, row in enumerate(rows, 1)}
    # In an edge list, line i has no reason to name j whenever line j names i.
    pairs = [(v, w) for v, row in listed.items() for w in row if w in listed]
    is_mutual = all(v != w and v in listed[w] for v, w in pairs)
    in_range = all(
        w.isdecimal() and len(w) < 11 and 0 < int(w) <= header.vertices
        for row in listed.values()
        for w in row
    )
    if not is_mutual or not in_range or any(rows[header.vertices :]):
        return is_expected and any(len(row) not in (0, 2, len(first.split())) for row in rows)
    return is_expected or len(pairs) >= min(20, max(2 * header.edges, 1))


def _neighbors(source: Source, line: int, text: str, header: _Header) -> list[int]:
    try:
        row = list(map(int, text.split()[header.neighbors]))
    except ValueError:
        raise source.error(f"expected vertex numbers, found {common.shown(text)}", line) from None
    if row and not 1 <= min(row) <= max(row) <= header.vertices:
        raise source.error(f"a neighbour is outside 1 to {header.vertices}; {_OVERRIDE}", line)
    return row


def read(source: Source, options: Options) -> Reading:
    line, text, blocks = common.first_content(source, _COMMENTS)
    header = _header(text)
    if header is None:
        raise source.error(f"expected the vertex and edge counts, found {common.shown(text)}", line)
    place = f"{source.name}, line {line}"
    require_room(header.vertices, name=place)
    has_labels = options.edge_labels is not None and header.neighbors.step == 2
    weights: list[str] = []
    batches: Batches = []
    vertex = 0
    for block in blocks:
        rows: list[list[int]] = []
        for line, text in source.lines_of(block):
            if text.lstrip().startswith(_COMMENTS):
                continue
            if vertex + len(rows) < header.vertices:
                rows.append(_neighbors(source, line, text, header))
                if has_labels:
                    listed = [*text.split(), ""][header.neighbors.start + 1 :: 2]
                    weights += map(common.value_label, listed[: len(rows[-1])])
            elif text.strip():
                cause = f"more lines than the {header.vertices} vertices declared; {_OVERRIDE}"
                raise source.error(cause, line)
        degrees = np.fromiter(map(len, rows), np.int64)
        owners = np.repeat(np.arange(vertex, vertex + len(rows), dtype=np.int32), degrees)
        others = np.fromiter(itertools.chain.from_iterable(rows), np.int32) - 1
        batches.append(np.stack([owners, others], axis=1))
        vertex += len(rows)
    is_complete = sum(map(len, batches)) == 2 * header.edges
    # Editors trim the empty lines of isolated vertices off the end, which loses nothing.
    if vertex < header.vertices and not is_complete:
        raise common.count_mismatch(source, "vertices", header.vertices, vertex)
    edges = Edges(batches, weights, mirrored=True)
    require_plausible(header.vertices, len(edges) + vertex, place)
    reading = assemble(edges, np.arange(1, header.vertices + 1), options)
    found = reading.graph.edges
    if found > header.edges or (found < header.edges and not is_complete):
        raise common.count_mismatch(source, "edges", header.edges, found)
    return reading


def write(graph: Graph, name: str) -> Output:
    def pieces() -> Iterator[bytes]:
        yield f"{graph.vertices} {graph.edges}\n".encode()
        for start in range(0, graph.vertices, STEP // 16):
            offsets = graph.offsets[start : start + STEP // 16 + 1]
            words = list(map(str, (graph.neighbors[offsets[0] : offsets[-1]] + 1).tolist()))
            bounds = itertools.pairwise((offsets - offsets[0]).tolist())
            yield "".join([" ".join(words[a:b]) + "\n" for a, b in bounds]).encode()

    return Output(pieces(), common.numbering_losses(graph, 1))
