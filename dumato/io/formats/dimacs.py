"""DIMACS: a line "p edge vertices edges", then "e u v" lines, or "a u v weight" for arcs."""

import itertools

import numpy as np

from dumato.graph.build import Reading, require_room
from dumato.graph.graph import Graph
from dumato.io.assembly import assemble, require_plausible
from dumato.io.formats import Options, Output, common
from dumato.io.source import Source
from dumato.io.text.integers import Shape

_COMMENTS = ("c", "#", "%")
#: Vertex weights, and the descriptors of geometric instances.
_IGNORED = ("n", "v", "d", "x")


def read(source: Source, options: Options) -> Reading:
    line, text, blocks = common.first_content(source, _COMMENTS)
    fields = text.split()
    expected = 'the line "p edge VERTICES EDGES"'
    if fields[:1] != ["p"]:
        raise source.error(f"expected {expected}, found {common.shown(text)}", line)
    vertices, edges = common.whole_numbers(source, line, fields[2:], 2, expected)
    if fields[1] in ("cnf", "wcnf"):
        raise source.error("it holds a formula, not a graph", line)
    place = f"{source.name}, line {line}"
    require_room(vertices, name=place)

    def ends_of(number: int, fields: list[str]) -> list[str] | None:
        if fields[0] in ("e", "a"):
            return fields[1:]
        # The PACE challenges leave the letter out.
        return None if fields[0] in _IGNORED or fields[0].startswith(_COMMENTS) else fields

    has_arcs = fields[1] in ("sp", "max", "min", "asn", "arc") or any(
        text.startswith("a ") for text in source.head_lines()
    )
    shape = Shape(columns=(1, 2), tag="a" if has_arcs else "e")
    rows, base = common.numbered_edges(source, blocks, shape, (vertices,) * 2, ends_of, options)
    rows.declares_directions, rows.undirected = has_arcs, not has_arcs
    require_plausible(vertices, found := len(rows), place)
    graph, remarks = assemble(rows, np.arange(base, base + vertices), options)
    # Published instances count either their lines or their edges, and some count each edge twice.
    if 2 * found == edges and found == graph.edges > 0:
        remarks.append(
            f"{edges} edges declared, {found} found: each counted twice, or it is cut off"
        )
    elif edges not in (found, graph.edges):
        raise common.count_mismatch(source, "edges", edges, found)
    return Reading(graph, remarks)


def write(graph: Graph, name: str) -> Output:
    losses, rows = common.numbering_losses(graph, 1), common.numbered_rows(graph)
    lines = (common.tagged(b"e ", rows.format(edges)) for edges in common.each_edge(graph))
    header = f"p edge {graph.vertices} {graph.edges}\n".encode()
    return Output(itertools.chain([header], lines), losses)
