"""A line for a vertex, then a line for each of its neighbours.

LGL writes "# vertex" and "neighbour weight". NetworkX's multiline adjacency lists write
"vertex degree" and "neighbour {attributes}".
"""

from collections.abc import Iterator

from dumato.graph.build import Reading
from dumato.io.assembly import Edges, assemble
from dumato.io.formats import Options, common
from dumato.io.source import Source
from dumato.io.text.names import EdgeCollector

#: The line, a vertex, its neighbour or None, and the rest of the neighbour's line.
_Rows = Iterator[tuple[int, str, str | None, str]]


def _lgl_rows(source: Source) -> _Rows:
    vertex = ""
    for line, text in source.lines():
        if text.lstrip().startswith("#"):
            if vertex := text.lstrip()[1:].strip():
                yield line, vertex, None, ""
        elif fields := text.split():
            if not vertex or len(fields) > 2:
                expected = 'expected "# vertex", or under it "neighbour weight"'
                raise source.error(f"{expected}, found {common.shown(text)}", line)
            yield line, vertex, fields[0], common.value_label("".join(fields[1:]))


def _multiline_rows(source: Source) -> _Rows:
    lines = ((n, text.strip()) for n, text in source.lines() if text.strip()[:1] not in ("", "#"))
    for line, text in lines:
        *vertex, degree = text.rsplit(None, 1)
        if not vertex or not degree.isdecimal() or len(degree) > 18:
            raise source.error(
                f"expected a vertex and its degree, found {common.shown(text)}", line
            )
        yield line, vertex[0], None, ""
        for found in range(int(degree)):
            if (row := next(lines, None)) is None:
                raise common.count_mismatch(source, "neighbours", int(degree), found)
            neighbor, brace, attributes = row[1].partition("{")
            yield row[0], vertex[0], neighbor.strip(), brace + attributes


def read(source: Source, options: Options) -> Reading:
    collector, labels = EdgeCollector(), []
    is_lgl = options.format == "lgl"
    for line, vertex, neighbor, rest in (_lgl_rows if is_lgl else _multiline_rows)(source):
        if neighbor is None:
            collector.place(vertex, line)
        else:
            collector.add(vertex, neighbor, line)
            if options.edge_labels is not None:
                labels.append(rest)
    batches, ids = collector.finish()
    values = labels if is_lgl else common.attribute_values(source, labels, options)
    return assemble(Edges(batches, values), ids, options)
