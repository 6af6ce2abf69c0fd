"""METIS: a line "vertices edges [fmt [ncon]]", then line i lists the neighbours of vertex i."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dumato.graph.build import STEP, Batches, Reading, build_graph, require_room
from dumato.graph.formats import Options, Output, common
from dumato.graph.graph import Graph
from dumato.graph.source import Source

_COMMENTS = ("%", "#")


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


def read(source: Source, options: Options) -> Reading:
    preamble, blocks = common.read_preamble(
        source, lambda t: bool(t) and not t.startswith(_COMMENTS)
    )
    line, text = preamble[-1] if preamble else (1, "")
    header = _header(text)
    if header is None:
        raise source.error(f"expected the vertex and edge counts, found {common.shown(text)}", line)
    require_room(header.vertices, name=f"{source.name}, line {line}")
    other_format = "--format edges reads it as an edge list"
    batches: Batches = []
    vertex = 0
    for block in blocks:
        ends: list[int] = []
        degrees = []
        for line, text in source.lines_of(block):
            fields = text.split()
            if (fields and fields[0].startswith(_COMMENTS)) or (
                not fields and vertex + len(degrees) >= header.vertices
            ):
                continue
            if vertex + len(degrees) >= header.vertices:
                cause = f"more lines than the {header.vertices} vertices declared; {other_format}"
                raise source.error(cause, line)
            try:
                row = list(map(int, fields[header.neighbors]))
            except ValueError:
                raise source.error(
                    f"expected vertex numbers, found {common.shown(text)}", line
                ) from None
            if row and not 1 <= min(row) <= max(row) <= header.vertices:
                cause = f"a neighbour is outside 1 to {header.vertices}; {other_format}"
                raise source.error(cause, line)
            ends += row
            degrees.append(len(row))
        rows = np.repeat(
            np.arange(vertex, vertex + len(degrees), dtype=np.int32), np.array(degrees, int)
        )
        batches.append(np.stack([rows, np.array(ends, np.int32) - 1], axis=1))
        vertex += len(degrees)
    entries = sum(map(len, batches))
    # Editors trim the empty lines of isolated vertices off the end, which loses nothing.
    if vertex < header.vertices and entries != 2 * header.edges:
        raise common.count_mismatch(source, "vertices", header.vertices, vertex)
    reading = build_graph(batches, np.arange(1, header.vertices + 1), mirrored=True)
    if reading.graph.edges != header.edges and (
        entries != 2 * header.edges or (entries > 0 and 2 * reading.graph.edges > entries)
    ):
        raise common.count_mismatch(source, "edges", header.edges, reading.graph.edges)
    return reading


def write(graph: Graph, name: str) -> Output:
    losses = common.label_loss(graph)
    common.renumbered(graph, 1, losses)

    def pieces() -> Iterator[bytes]:
        yield f"{graph.vertices} {graph.edges}\n".encode()
        for start in range(0, graph.vertices, STEP // 16):
            offsets = graph.offsets[start : start + STEP // 16 + 1]
            words = list(map(str, (graph.neighbors[offsets[0] : offsets[-1]] + 1).tolist()))
            bounds = itertools.pairwise((offsets - offsets[0]).tolist())
            yield "".join([" ".join(words[a:b]) + "\n" for a, b in bounds]).encode()

    return Output(pieces(), losses)
