"""Edge lists: one edge a row, in whatever spelling a program or a person gave them."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import (
    Batches,
    Reading,
    build_graph,
    build_two_sided,
    counted,
    number_vertices,
    require_room,
)
from dumato.graph.columns import Layout, find_layout
from dumato.graph.formats import Options, Output, common
from dumato.graph.formats.common import shown
from dumato.graph.graph import MAX_VERTICES, Graph, trusted_graph
from dumato.graph.integers import Shape, parse_pairs
from dumato.graph.names import EdgeCollector, is_integer, is_rounded, whole_number
from dumato.graph.rows import FORMULA, RowFormatter, csv_field
from dumato.graph.source import Source
from dumato.graph.table import SEPARATOR_FORMATS, SEPARATOR_NAMES, Row, Table, is_number

_SEPARATORS = {name: separator for separator, name in SEPARATOR_FORMATS.items()}
_NOT_IDS = {"na", "n/a", "#n/a", "nan", "<na>", "null", "none", "\\n", "total", "sum", "..."}
#: An integer in the punctuation of a program's output, or before a comment: "(1," or "2 # why".
_WRAPPED_INTEGER = re.compile(r"[(\[{']*(-?\d+)[)\]}',;:]*(\s+#.*)?")


class _EdgeRows:
    """Reads a table's rows as edges, and refuses rows that suggest it is something else."""

    def __init__(self, table: Table, layout: Layout, body: list[Row], is_settled: bool) -> None:
        self.table, self.layout, self.is_settled = table, layout, is_settled
        self.collector = EdgeCollector()
        self.needed = max(layout.columns) + 1
        self.widths: set[int] = set()
        first = body[0].fields if body else []
        self.first_width = self._width(first)
        has_free_tail = self.first_width != len(first) and table.separator == " "
        width = 0 if is_settled or has_free_tail else len(first)
        self.shape = Shape(table.separator, layout.columns, width)

    def _width(self, fields: list[str]) -> int:
        """The fields before any attributes, comment or empty cells at the end."""
        width = len(fields)
        for i in range(self.needed, width):
            if fields[i].startswith(("{", "#", "%", "//")):
                return i
        while width > self.needed and not fields[width - 1]:
            width -= 1
        return width

    def _check_width(self, row: Row) -> None:
        width, header = self._width(row.fields), self.layout.header
        separator = self.table.separator
        if header and separator != " ":
            if width > max(len(header), self.first_width):
                cause = f"{width} fields under a header of {len(header)}; quote a name that holds"
                raise self.table.source.error(f"{cause} {separator!r}, or give --columns", row.line)
            return
        self.widths |= {width, self.first_width}
        if width == self.first_width:
            return
        longer = row.fields if width > self.first_width else self.layout.body[0].fields
        are_numbers = [is_number(field) for field in longer[: self.needed + 1]]
        if are_numbers[0] != are_numbers[-1]:
            return  # numbers after names are weights, and words after numbers are remarks
        is_weight = all(are_numbers) and not is_integer(longer[len(are_numbers) - 1])
        if not is_weight and (not are_numbers[0] or max(self.widths) - min(self.widths) > 1):
            raise self.table.source.error(
                f"{width} fields where the first edge has {self.first_width}. Quote names that "
                "hold the separator; or give --format adjlist if a line lists a vertex's "
                "neighbours, or --columns 1,2 to ignore the other fields",
                row.line,
            )

    def _add(self, rows: Iterator[Row]) -> None:
        first, second = self.layout.columns
        for row in rows:
            line, fields = row
            if len(fields) < self.needed or not fields[first] or not fields[second]:
                found = shown(self.table.separator.join(fields))
                where = "" if self.needed == 2 else f" in columns {first + 1} and {second + 1}"
                raise self.table.source.error(
                    f"expected two vertex ids{where}, found {found}", line
                )
            if fields == self.layout.header:
                continue  # files joined end to end repeat it
            if len(fields) != self.first_width and not self.is_settled:
                self._check_width(row)
            self.collector.add(fields[first], fields[second], line)

    def read(self, start: int) -> EdgeCollector:
        blocks = self.table.blocks(start)
        for block in blocks:
            pairs = parse_pairs(block, self.shape)
            if pairs is not None:
                self.collector.add_integers(pairs)
            else:
                # A quoted field may run on into the next block.
                rest = blocks if b'"' in block.data else ()
                self._add(self.table.rows(itertools.chain([block], rest)))
        return self.collector


def _respelled(table: Table, collector: EdgeCollector, remarks: list[str]) -> list[str]:
    """The names as the user means them; a refusal if one of them cannot be meant as an id."""
    names, error = list(collector.places), table.source.error
    odd = [
        (name, line)
        for name, line in zip(names, collector.lines, strict=True)
        if not is_integer(name)
    ]
    for name, line in odd:
        if is_rounded(name):
            raise error(f"the id {name} has lost digits to rounding; export ids as text", line)
        if "\n" in name and table.separator in name:
            raise error("a quote opens here and does not close on its line", line)
    odd = [(name, line) for name, line in odd if whole_number(name) is None]
    if not odd:
        return names
    name, line = odd[0]
    if all(_WRAPPED_INTEGER.fullmatch(name) for name, _ in odd):
        remarks.append(f"ignored the punctuation around ids such as {shown(name)}")
        return [match[1] if (match := _WRAPPED_INTEGER.fullmatch(n)) else n for n in names]
    if len(odd) < len(names) or not names or collector.edges > len(collector.lines) ** 2:
        if all(name.lower() in _NOT_IDS for name, _ in odd):
            raise error(f"{shown(name)} stands where a vertex id should; remove the row", line)
        remarks.append(f"ids are compared as text, because of {shown(name)} on line {line}")
    if table.doubtful_comments:
        lines = counted(len(table.doubtful_comments), "line")
        remarks.append(
            f"skipped {lines} as comments, from line {table.doubtful_comments[0]} on "
            "(quote an id that starts with # or %)"
        )
    formulas = [name for name in names if FORMULA.match(name)]
    if formulas and all(name.startswith("'") for name in formulas):
        return [name[1:] if FORMULA.match(name) else name for name in names]  # see csv_field
    return names


def _refuse_other_shapes(source: Source, layout: Layout) -> None:
    """Refuse tables whose first two columns would make a graph, but not the one they hold."""
    rows = [row.fields for row in layout.body]
    width = len(rows[0]) if rows else 0
    override = "--columns 1,2 reads it as an edge list all the same"
    if width > 2 and all(len(row) == width for row in rows):
        cells = {cell for row in rows for cell in row[1:]}
        is_square = len(rows) in (width, width - 1) or width > len(rows) >= 100
        is_binary = all(whole_number(cell) in (0, 1) for cell in cells)
        ends = [row[i] for row in rows for i in layout.columns if i < width]
        has_zero_diagonal = all(whole_number(row[i]) == 0 for i, row in enumerate(rows[:width]))
        if (
            is_square
            and len(rows) > 2
            and (has_zero_diagonal or (is_binary and len(set(ends)) > 1))
        ):
            raise source.error(f"it looks like an adjacency matrix; save it as .mtx ({override})")
        if len(rows) <= 2 and width > 4 and not layout.header and all(map(is_number, cells)):
            raise source.error(f"its edges seem to run down the columns; transpose it ({override})")
    for line, fields in layout.body[:1]:
        name = fields[min(layout.columns[0], len(fields) - 1)]
        is_open = name[:1] in ("(", "[", "{") and not re.search(r"[)\]}]", name)
        inner = [field for field in fields[1:3] if re.search(r"[)\]}]\s+[(\[{]|^[(\[]", field)]
        if is_open and (inner or not _WRAPPED_INTEGER.fullmatch(name)):
            raise source.error(f"the id {shown(name)} is cut at a separator; quote the ids", line)


def _sizes_row(layout: Layout, options: Options) -> list[int] | None:
    """The first row's numbers, if it could hold "vertices edges", "n n edges" or one of them."""
    if options.header is not None or layout.header or not layout.body:
        return None
    fields = [field for field in layout.body[0].fields if field]
    if not all(is_integer(field) and int(field) >= 0 for field in fields):
        return None
    if len(fields) == 3 and fields[0] == fields[1]:
        fields = fields[1:]
    return list(map(int, fields)) if len(fields) <= 2 and len(layout.body) > 1 else None


def _declared_ids(vertices: int, ids: NDArray[Any], edges: int) -> range | None:
    """The ids of `vertices` numbered vertices, if the ids that occur are plausibly among them."""
    if ids.dtype == object or not len(ids) or ids[0] < 0:
        return None
    base = int(ids[0] != 0)
    is_plausible = vertices <= min(MAX_VERTICES, 2 * int(ids[-1]) + 4 * edges)
    return range(base, base + vertices) if is_plausible and ids[-1] < base + vertices else None


def _with_isolated(graph: Graph, declared: range, name: str) -> Graph:
    require_room(len(declared), name=name)
    positions = (graph.ids - declared.start).astype(np.int32)
    offsets = np.zeros(len(declared) + 1, np.int64)
    offsets[positions + 1] = np.diff(graph.offsets)
    ids = np.arange(declared.start, declared.stop)
    return trusted_graph(np.cumsum(offsets), positions[graph.neighbors], ids)


def _with_edge(batches: Batches, ids: NDArray[Any], ends: list[str]) -> NDArray[Any]:
    """Add one edge to edges that are numbered already, and return the new ids."""
    collector = EdgeCollector()
    collector.add(ends[0], ends[1], 0)
    if ids.dtype == object:
        for name in ids.tolist():
            collector.place(name, 0)
    else:
        collector.add_integers(np.stack([ids, ids], axis=1))
    added, grown = collector.finish()
    if ids.dtype == object:
        positions, edge = np.searchsorted(grown, ids).astype(np.int32), added[0]
    else:
        positions, edge = added[0][:, 0].copy(), added[1]
    if len(grown) != len(ids) or grown.dtype != ids.dtype:
        for i, batch in enumerate(batches):
            batches[i] = positions.take(batch)
    batches.append(edge)
    return grown


def _settle_first_row(
    source: Source, row: Row, sizes: list[int], batches: Batches, ids: NDArray[Any], rows: int
) -> Reading:
    """Take the first row for the graph's sizes if they fit the rest, and else for an edge."""
    vertices, edges = sizes[0], sizes[-1]
    declared = None if vertices == len(ids) else _declared_ids(vertices, ids, rows)
    vertices_fit = vertices == len(ids) or declared is not None
    edges_fit = rows == edges
    if vertices_fit and edges < rows <= 2 * edges + vertices and len(sizes) == 2:
        edges_fit = build_graph(list(batches), ids).graph.edges == edges
    if (vertices_fit and edges_fit) or (len(sizes) == 1 and (vertices_fit or edges_fit)):
        graph, remarks = build_graph(batches, ids)
        if declared is not None and (len(sizes) == 2 or not edges_fit):
            graph = _with_isolated(graph, declared, source.name)
        remark = f"took line {row.line} for the vertex and edge counts"
        return Reading(graph, [f"{remark} (--header no reads it as an edge)", *remarks])
    ends = [field for field in row.fields if field]
    if len(ends) == 1:
        raise source.error(f"expected two vertex ids, found {shown(ends[0])}", row.line)
    if (
        len(ends) == 3
        and vertices_fit
        and edges > rows
        and ids.dtype != object
        and vertices >= ids[-1] > 2 * len(ends)
    ):
        remarks = [f"line {row.line} may declare {edges} entries where {rows} follow"]
    else:
        remarks = []
    is_stranger = ids.dtype == object or max(sizes) > ids[-1]
    if vertices_fit and is_stranger and len(ends) == 2:
        remarks.append(
            f"read line {row.line} as an edge; as counts it would declare {edges} edges where "
            f"{rows} follow (--header yes skips it)"
        )
    graph, dropped = build_graph(batches, _with_edge(batches, ids, ends))
    return Reading(graph, remarks + dropped)


def _build_konect_bipartite(batches: Batches, ids: NDArray[Any]) -> Reading:
    ends = [[batch[:, side].copy() for batch in batches] for side in (0, 1)]
    sides = {"left": ids[number_vertices(ends[0])], "right": ids[number_vertices(ends[1])]}
    batches[:] = [np.stack(pair, axis=1) for pair in zip(*ends, strict=True)]
    return build_two_sided(batches, sides, "it is bipartite, so its two columns")


def _check_declared_edges(table: Table, is_konect: bool, rows: int, remarks: list[str]) -> None:
    comments = "\n".join(table.comments[:50])
    declared = re.search(r"^% *(\d{1,18}) +\d+ +\d+\s*$", comments, re.MULTILINE)
    if is_konect and declared and rows < int(declared[1]):
        raise common.count_mismatch(table.source, "edges", int(declared[1]), rows)
    # SNAP's own files do not all agree with this comment, so it is no ground for a refusal.
    declared = re.search(r"Nodes: \d+,? Edges: (\d{1,18})", comments)
    if declared and rows < int(declared[1]):
        remarks.append(f"a comment declares {declared[1]} edges but {rows} follow: is it cut off?")


def _first_row_doubts(layout: Layout, graph: Graph, separator: str) -> list[str]:
    """A remark if the first row, read as an edge, has the look of a header."""
    if layout.header or len(layout.body) < 2 or layout.body[0].fields == layout.body[1].fields:
        return []
    line, fields = layout.body[0]
    ends = [fields[i] for i in layout.columns]
    if graph.ids.dtype == object:
        at = np.flatnonzero((graph.ids == ends[0]) | (graph.ids == ends[1]))
        is_doubtful = (graph.offsets[at + 1] - graph.offsets[at] <= 1).all()
    else:
        is_doubtful = separator == "," and fields == [str(i) for i in range(len(fields))]
    return [f"read line {line} as an edge (--header yes skips it)"] if is_doubtful else []


def read(source: Source, options: Options) -> Reading:
    table = Table(source, _SEPARATORS.get(options.format or ""))
    layout = find_layout(table, options)
    remarks = layout.remarks
    if table.rivals:
        others = " or ".join(f"--format {SEPARATOR_FORMATS[mark]}" for mark in sorted(table.rivals))
        remarks.append(f"split at {SEPARATOR_NAMES[table.separator]} ({others} splits otherwise)")
    konect = re.match(r"% *(sym|asym|bip)\b", table.comments[0]) if table.comments else None
    if not options.columns:
        _refuse_other_shapes(source, layout)
    sizes = None if konect or layout.columns != (0, 1) else _sizes_row(layout, options)
    if sizes:
        first_row, layout = layout.body[0], layout._replace(body=layout.body[1:])
    edge_rows = _EdgeRows(table, layout, layout.body, bool(konect or options.columns))
    collector = edge_rows.read(first_row.line + 1 if sizes else layout.start)
    if len(edge_rows.widths) > 1:
        remarks.append(
            "lines differ in length (--format adjlist reads them as lists of neighbours)"
        )
    batches, ids = collector.finish(_respelled(table, collector, remarks))
    _check_declared_edges(table, bool(konect), collector.edges + bool(sizes), remarks)
    if sizes:
        reading = _settle_first_row(source, first_row, sizes, batches, ids, collector.edges)
        layout = layout._replace(body=[first_row, *layout.body] if len(sizes) > 1 else [])
    elif konect and konect[1] == "bip":
        reading = _build_konect_bipartite(batches, ids)
    else:
        reading = build_graph(batches, ids)
    if options.header is None and not konect and not (sizes and "counts" in str(reading.remarks)):
        remarks += _first_row_doubts(layout, reading.graph, table.separator)
    return Reading(reading.graph, remarks + reading.remarks)


def write(graph: Graph, name: str) -> Output:
    losses = common.label_loss(graph) + common.isolated_loss(graph)
    separator = _SEPARATORS.get(name, " ")
    for text in common.text_ids(graph, losses) if graph.ids.dtype == object else ():
        if separator == " ":
            common.require_words([text], "id")
        elif not text or text != text.strip() or re.search("[\0\r\n\ufeff\u200b]", text):
            raise common.cannot_hold("id", text)
    rows = RowFormatter(graph, separator=separator, spell=str if separator == " " else csv_field)
    # With a header, no reader can take the first edge for one.
    header = f"{'# ' if separator.isspace() else ''}source{separator}target\n".encode()
    return Output(itertools.chain([header], map(rows.format, common.each_edge(graph))), losses)
