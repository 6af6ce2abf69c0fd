"""Edge lists: one edge a row, in whatever spelling a program or a person gave them."""

import itertools
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import Batches, Reading, build_graph, build_two_sided, number_vertices
from dumato.graph.graph import Graph
from dumato.io.formats import Options, Output, common
from dumato.io.formats.edge_rows import EdgeRows, reads_as_numbers, refuse_other_tables
from dumato.io.formats.sizes_line import SizesLine
from dumato.io.source import Source
from dumato.io.text.columns import Layout, find_layout
from dumato.io.text.rows import RowFormatter, csv_field
from dumato.io.text.table import SEPARATOR_FORMATS, SEPARATOR_NAMES, Table

_SEPARATORS = {name: separator for separator, name in SEPARATOR_FORMATS.items()}


def _build_bipartite(batches: Batches, ids: NDArray[Any]) -> Reading:
    ends = [[batch[:, side].copy() for batch in batches] for side in (0, 1)]
    sides = {"left": ids[number_vertices(ends[0])], "right": ids[number_vertices(ends[1])]}
    batches[:] = [np.stack(pair, axis=1) for pair in zip(*ends, strict=True)]
    return build_two_sided(batches, sides, "it is bipartite, so its two columns")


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


def read(source: Source, options: Options) -> Reading:
    table = Table(source, _SEPARATORS.get(options.format or ""))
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
    if layout.columns != (0, 1):
        sizes = None

    below = layout._replace(body=layout.body[1:], start=sizes.line + 1) if sizes else layout
    rows = EdgeRows(table, below, is_settled=bool(konect or options.columns))
    rows.read()
    for end in sizes.ends if sizes else ():
        rows.collector.place(end, layout.start)
    batches, ids = rows.collector.finish(rows.names())
    remarks += rows.remarks
    remarks += _check_declared_edges(table, bool(konect), sum(map(len, batches)) + bool(sizes))
    if sizes:
        reading, held_sizes = sizes.settle(batches, ids)
        may_be_header = not held_sizes
    elif konect and konect[1] == "bip":
        reading = _build_bipartite(batches, ids)
    else:
        reading = build_graph(batches, ids)
    if may_be_header:
        remarks += _header_doubts(layout, reading.graph, table.separator)
    return Reading(reading.graph, remarks + reading.remarks)


def write(graph: Graph, name: str) -> Output:
    losses = common.label_loss(graph) + common.isolated_loss(graph)
    separator = _SEPARATORS.get(name, " ")
    names = common.text_ids(graph, losses) if graph.ids.dtype == object else []
    if separator == " ":
        common.require_words(names, "id")
    for text in names:
        if not text or text != text.strip() or re.search("[\0\r\n\ufeff\u200b]", text):
            raise common.cannot_hold("id", text)
    if names and reads_as_numbers(names):
        losses.append("text ids that all look like numbers or missing values")
    rows = RowFormatter(graph, separator=separator, spell=str if separator == " " else csv_field)
    # With a header, no reader can take the first edge for one.
    ends = ("from", "to") if {"source", "target"} <= set(names) else ("source", "target")
    header = f"{'# ' if separator.isspace() else ''}{separator.join(ends)}\n".encode()
    return Output(itertools.chain([header], map(rows.format, common.each_edge(graph))), losses)
