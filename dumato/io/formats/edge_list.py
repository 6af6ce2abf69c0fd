"""Edge lists: one edge a row, in whatever spelling a program or a person gave them."""

import itertools
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.graph.build import Reading, number_vertices
from dumato.graph.graph import Graph
from dumato.io.assembly import Edges, assemble, assemble_sides
from dumato.io.formats import Options, Output, common
from dumato.io.formats.edge_rows import EdgeRows, cell, reads_as_numbers, refuse_other_tables
from dumato.io.formats.sizes_line import SizesLine
from dumato.io.guessing.layout import Layout, chosen_column, find_layout
from dumato.io.guessing.matrices import find_matrix
from dumato.io.source import Source
from dumato.io.text.rows import RowFormatter, csv_field, without_guards
from dumato.io.text.table import SEPARATOR_FORMATS, SEPARATOR_NAMES, Table

_SEPARATORS = {name: separator for separator, name in SEPARATOR_FORMATS.items()}


def _assemble_bipartite(edges: Edges, ids: NDArray[Any], options: Options) -> Reading:
    ends = [[batch[:, side].copy() for batch in edges.batches] for side in (0, 1)]
    sides = {"left": ids[number_vertices(ends[0])], "right": ids[number_vertices(ends[1])]}
    edges.batches[:] = [np.stack(pair, axis=1) for pair in zip(*ends, strict=True)]
    return assemble_sides(edges, sides, options, "it is bipartite, so its two columns")


def _label_column(table: Table, layout: Layout, asked: str) -> tuple[int, bool]:
    """The column of the edges' labels, and whether it holds NetworkX's attributes."""
    first = layout.body[0].fields if layout.body else []
    if not layout.header and cell(table, first, 2).startswith("{"):
        return 2, True
    try:
        column = chosen_column(asked, layout.header)
    except InputError as error:
        raise table.source.error(f"--edge-labels: {error}") from None
    if column in layout.columns:
        raise table.source.error(f"--edge-labels {asked} names a column of the edges' ends")
    return column, False


def _direction_column(layout: Layout) -> int | None:
    """Gephi's column Type, which says Directed or Undirected."""
    for i, name in enumerate(layout.header or ()):
        if name.lower() == "type" and layout.body:
            values = {"".join(row.fields[i : i + 1]).lower() for row in layout.body}
            return i if values <= {"directed", "undirected", "mutual"} else None
    return None


def _declares_directions(table: Table, layout: Layout) -> bool:
    if (column := _direction_column(layout)) is not None:
        return any(row.fields[column].lower() == "directed" for row in layout.body)
    return any(re.match(r"(?i)[#%] *(asym|directed)\b", text) for text in table.comments[:50])


def _check_declared_edges(table: Table, is_konect: bool, rows: int) -> list[str]:
    comments = "\n".join(table.comments[:50])
    declared = re.search(r"^% *(\d{1,18}) +\d+ +\d+\s*$", comments, re.MULTILINE)
    if is_konect and declared and rows < int(declared[1]):
        raise common.count_mismatch(table.source, "edges", int(declared[1]), rows)
    # SNAP's comment may count edges that are listed once twice, so it is no ground for a refusal.
    declared = re.search(r"Nodes: \d+,? Edges: (\d{1,18})", comments)
    if declared and rows < int(declared[1]):
        return [f"a comment declares {declared[1]} edges but {rows} follow: is it cut off?"]
    return []


def _header_doubts(layout: Layout, graph: Graph, separator: str) -> list[str]:
    """A remark if the first row, which was read as an edge, has the look of a header."""
    if layout.header or len(layout.body) < 2:
        return []
    line, fields = layout.body[0]
    if graph.ids.dtype == object:
        first, second = (fields[i] for i in layout.columns)
        at = np.flatnonzero((graph.ids == first) | (graph.ids == second))
        is_doubtful = bool((graph.offsets[at + 1] - graph.offsets[at] <= 1).all())
    else:  # pandas numbers columns that have no names
        is_doubtful = separator == "," and fields == [str(i) for i in range(len(fields))]
    return [f"read line {line} as an edge (--header yes skips it)"] if is_doubtful else []


def read(source: Source, options: Options, *, undirected: bool = False) -> Reading:
    table = Table(source, _SEPARATORS.get(options.format or ""))
    if not options.columns and (cells := find_matrix(table.sample, options.header)):
        from dumato.io.formats.matrix import read_table

        source.title = "matrix"
        return read_table(table, cells, options)
    layout = find_layout(table, options)
    remarks = layout.remarks
    if table.rivals:
        others = " or ".join(f"--format {SEPARATOR_FORMATS[mark]}" for mark in sorted(table.rivals))
        remarks.append(f"split at {SEPARATOR_NAMES[table.separator]} ({others} splits otherwise)")
    if not options.columns:
        refuse_other_tables(source, layout)
    konect = re.match(r"% *(sym|asym|bip)\b", table.comments[0]) if table.comments else None
    may_be_header = options.header is None and not konect and not layout.header
    sizes = SizesLine.at_top(source, layout.body) if may_be_header else None
    if layout.columns != (0, 1) and sizes and len(sizes.numbers) == len(layout.body[-1].fields):
        sizes = None

    below = (
        layout._replace(body=layout.body[sizes.rows :], start=sizes.line + 1) if sizes else layout
    )
    label_column, has_attributes = None, False
    if options.edge_labels is not None:
        label_column, has_attributes = _label_column(table, layout, options.edge_labels)
    direction_column = _direction_column(layout) if options.directed else None
    kept = [column for column in (label_column, direction_column) if column is not None]
    rows = EdgeRows(table, below, bool(konect or options.columns), kept)
    rows.read()
    for end in sizes.ends if sizes else ():
        rows.collector.place(end, layout.start)
    batches, ids = rows.collector.finish(rows.names())
    edges = Edges(batches, undirected=undirected or bool(konect and konect[1] == "sym"))
    edges.declares_directions = _declares_directions(table, layout)
    if direction_column is not None:
        edges.undirected = [way.lower() != "directed" for way in rows.cells(direction_column)]
    if label_column is not None:
        top = [cell(table, layout.body[0].fields, label_column)] if sizes else []
        edges.labels = rows.cells(label_column) + top
        if has_attributes:
            edges.labels = common.attribute_values(source, edges.labels, options)
        elif table.separator != " ":
            edges.labels = without_guards(edges.labels)
    remarks += rows.remarks
    remarks += _check_declared_edges(table, bool(konect), len(edges) + bool(sizes))
    if sizes:
        reading, held_sizes = sizes.settle(edges, ids, options)
        may_be_header = not held_sizes
    elif konect and konect[1] == "bip":
        reading = _assemble_bipartite(edges, ids, options)
    else:
        reading = assemble(edges, ids, options)
    if may_be_header:
        remarks += _header_doubts(layout, reading.graph, table.separator)
    return Reading(reading.graph, remarks + reading.remarks)


def write(graph: Graph, name: str) -> Output:
    losses = common.label_loss(graph) + common.isolated_loss(graph)
    separator = _SEPARATORS.get(name, " ")
    names = common.text_ids(graph, losses) if graph.ids.dtype == object else []
    for what, texts in (("id", names), ("label", graph.edge_label_names)):
        if separator == " ":
            common.require_words(texts, what)
        for text in texts:
            if not text or text != text.strip() or re.search("[\0\r\n\ufeff\u200b]", text):
                raise common.cannot_hold(what, text)
    if names and reads_as_numbers(names):
        losses.append("text ids that all look like numbers or missing values")
    spell = str if separator == " " else csv_field
    rows = RowFormatter(graph, separator=separator, spell=spell)
    # With a header, no reader can take the first edge for one.
    columns = ["from", "to"] if {"source", "target"} <= set(names) else ["source", "target"]
    endings = [separator + spell(label) for label in graph.edge_label_names]
    columns += [common.EDGE_LABEL_NAME] * bool(endings)
    header = separator.join(columns) + "\n"
    if separator.isspace():
        header = "# directed\n" * graph.directed + f"# {header}"
    lines = common.edge_lines(graph, rows, [*endings, separator.strip(" ") if endings else ""])
    return Output(itertools.chain([header.encode()], lines), losses)
