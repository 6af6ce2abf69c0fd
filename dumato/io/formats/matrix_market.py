"""Matrix Market coordinate files, also with Network Repository's one % and missing size line."""

import itertools

from dumato.graph.build import Reading, require_room
from dumato.graph.graph import Graph
from dumato.io.assembly import assemble_matrix, require_plausible_matrix
from dumato.io.formats import Options, Output, common
from dumato.io.source import Source
from dumato.io.text.integers import Shape

_COMMENTS = ("%", "#", "MatrixMarket")


def read(source: Source, options: Options) -> Reading:
    head = source.head_lines()
    banner = next((line.lower() for line in head[:20] if "matrixmarket" in line.lower()), "")
    if "array" in banner.split():
        raise source.error("it holds a dense array; save the matrix in coordinate form")
    is_symmetric = "symmetric" in banner or "hermitian" in banner
    first = next((line for line in head if line and not line.startswith(_COMMENTS)), "").split()
    is_entry = len(first) == 2 or (len(first) > 2 and not first[2].isdecimal())
    if options.header is False or (is_entry and not options.header):
        from dumato.io.formats import edge_list

        options = options._replace(edge_labels=options.edge_labels and "3")
        graph, remarks = edge_list.read(source, options, undirected=is_symmetric)
        return Reading(graph, ["it has no size line", *remarks])

    line, text, blocks = common.first_content(source, _COMMENTS)
    sizes = "the size line: rows, columns and entries (--header no if it has none)"
    rows, columns, entries = common.whole_numbers(source, line, text.split(), 3, sizes)
    shape, place = (rows, columns), f"{source.name}, line {line}"
    for size in shape:
        require_room(size, name=place)

    def ends_of(number: int, fields: list[str]) -> list[str] | None:
        return None if fields[0].startswith(_COMMENTS) else fields

    edges, base = common.numbered_edges(source, blocks, Shape(), shape, ends_of, options)
    if len(edges) != entries:
        raise common.count_mismatch(source, "entries", entries, len(edges))
    require_plausible_matrix(shape, entries, place)
    edges.undirected = is_symmetric
    edges.declares_directions = "general" in banner and rows == columns
    return assemble_matrix(edges, shape, base, options, source.name)


def write(graph: Graph, name: str) -> Output:
    losses, rows = common.numbering_losses(graph, 1), common.numbered_rows(graph)
    symmetry, entries = ("general", graph.arcs) if graph.directed else ("symmetric", graph.edges)
    sizes = f"{graph.vertices} {graph.vertices} {entries}"
    header = f"%%MatrixMarket matrix coordinate pattern {symmetry}\n{sizes}\n".encode()
    # A symmetric matrix is stored as its lower triangle.
    order = 1 if graph.directed else -1
    lines = (rows.format(edges[:, ::order]) for edges in common.each_edge(graph))
    return Output(itertools.chain([header], lines), losses)
