"""Matrix Market coordinate files, also with Network Repository's one % and missing size line."""

import itertools

from dumato.graph.build import Reading, build_from_matrix, require_room
from dumato.graph.graph import Graph
from dumato.io.formats import Options, Output, common
from dumato.io.source import Source
from dumato.io.text.integers import Shape

_COMMENTS = ("%", "#", "MatrixMarket")


def read(source: Source, options: Options) -> Reading:
    head = source.head_lines()
    banner = next((line.lower() for line in head[:20] if "matrixmarket" in line.lower()), "")
    if "array" in banner.split():
        raise source.error("it holds a dense array; save the matrix in coordinate form")
    first = next((line for line in head if line and not line.startswith(_COMMENTS)), "").split()
    is_entry = len(first) == 2 or (len(first) > 2 and not first[2].isdecimal())
    if options.header is False or (is_entry and not options.header):
        from dumato.io.formats import edge_list

        graph, remarks = edge_list.read(source, options)
        return Reading(graph, ["it has no size line", *remarks])

    line, text, blocks = common.first_content(source, _COMMENTS)
    sizes = "the size line: rows, columns and entries (--header no if it has none)"
    rows, columns, entries = common.whole_numbers(source, line, text.split(), 3, sizes)
    for size in (rows, columns):
        require_room(size, name=f"{source.name}, line {line}")

    def ends_of(number: int, fields: list[str]) -> list[str] | None:
        return None if fields[0].startswith(_COMMENTS) else fields

    batches = common.numbered_edges(source, blocks, Shape(), (rows, columns), ends_of)
    if (found := sum(map(len, batches))) != entries:
        raise common.count_mismatch(source, "entries", entries, found)
    return build_from_matrix(batches, (rows, columns), 1, source.name)


def write(graph: Graph, name: str) -> Output:
    losses, rows = common.numbering_losses(graph, 1), common.numbered_rows(graph)
    sizes = f"{graph.vertices} {graph.vertices} {graph.edges}"
    header = f"%%MatrixMarket matrix coordinate pattern symmetric\n{sizes}\n".encode()
    lower_triangle = (rows.format(edges[:, ::-1]) for edges in common.each_edge(graph))
    return Output(itertools.chain([header], lower_triangle), losses)
