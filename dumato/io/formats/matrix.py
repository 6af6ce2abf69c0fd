"""A matrix as a table of cells: square or two-mode, weighted or not, with or without names."""

import functools
import re

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import Reading, counted
from dumato.io.assembly import Edges, assemble, assemble_matrix, assemble_sides
from dumato.io.formats import Options, common
from dumato.io.guessing.ends import counts_rows
from dumato.io.guessing.headers import is_total, plain
from dumato.io.guessing.matrices import MatrixLayout, cell_value, find_matrix
from dumato.io.source import Source
from dumato.io.text.names import ids_from_text, is_integer
from dumato.io.text.table import Table

_cached_value = functools.lru_cache(1 << 12)(cell_value)


def filled_cells(source: Source, line: int, cells: list[str]) -> list[int]:
    """The positions of a row's cells that are edges."""
    filled = []
    for i, text in enumerate(cells):
        if text != "0" and (value := _cached_value(text)) != 0:
            if value is None:
                raise source.error(f"expected a number, found {common.shown(text)}", line)
            filled.append(i)
    return filled


def row_entries(row: int, columns: list[int]) -> NDArray[np.int32]:
    return np.stack([np.full(len(columns), row), columns], axis=1).astype(np.int32)


def _read_cells(table: Table, layout: MatrixLayout, options: Options) -> tuple[Edges, list[str]]:
    """The entries, and each row's first field."""
    batches, labels, sides = [], [], list[str]()
    for line, fields in table.rows(table.blocks(layout.start)):
        cells = fields[layout.has_row_names :]
        if layout.has_row_names and is_total(fields[0]):
            raise table.source.error(
                f"{common.shown(fields[0])} starts a row of sums; remove it", line
            )
        if len(cells) < layout.width or any(cells[layout.width :]):
            cause = f"{counted(len(cells), 'cell')} in a matrix of {layout.width} columns"
            raise table.source.error(cause, line)
        filled = filled_cells(table.source, line, cells)
        batches.append(row_entries(len(sides), filled))
        sides.append(fields[0])
        if options.edge_labels is not None:
            labels += [common.value_label(cells[i]) for i in filled]
    return Edges(batches, labels, mirrored=True), sides


def _are_the_same(rows: list[str], columns: list[str]) -> bool:
    """Whether both name the same things in order, as R respells names or only numbers them."""
    if len(rows) != len(columns) or (set(rows) == set(columns) and rows != columns):
        return False
    numbers = [re.sub("^[VX]", "", name) for name in columns]
    if counts_rows(numbers) or (counts_rows(rows) and not all(map(is_integer, columns))):
        return True
    return all(plain(b) in (plain(a), f"x{plain(a)}") for a, b in zip(rows, columns, strict=True))


def _assemble_named(edges: Edges, rows: list[str], columns: list[str], options: Options) -> Reading:
    respelled = {plain(name): name for name in rows}
    if len(respelled) == len(rows) and sorted(respelled) == sorted(map(plain, columns)):
        columns = [respelled[plain(name)] for name in columns]
    if _are_the_same(rows, columns):
        is_numbered = counts_rows(rows) and not counts_rows([name[1:] for name in columns])
        return assemble(edges, ids_from_text(columns if is_numbered else rows), options)
    if set(rows) != set(columns) and all(map(is_integer, rows + columns)):
        sides = {"row": ids_from_text(rows), "col": ids_from_text(columns)}
        return assemble_sides(edges, sides, options, "rows and columns differ, so they")
    places = {name: i for i, name in enumerate(dict.fromkeys(rows + columns))}
    column_places = np.array([places[name] for name in columns], np.int32)
    for batch in edges.batches:
        batch[:, 1] = column_places[batch[:, 1]]
    graph, remarks = assemble(edges, ids_from_text(list(places)), options)
    if len(places) == len(rows) + len(columns):
        remarks.insert(0, "rows and columns are separate vertices")
    elif len(rows) == len(columns) < len(places):
        remarks.insert(0, f"{common.shown(list(places)[len(rows)])} names a column but no row")
    return Reading(graph, remarks)


def read_table(table: Table, layout: MatrixLayout, options: Options) -> Reading:
    source = table.source
    edges, sides = _read_cells(table, layout, options)
    shape = (len(sides), layout.width)
    rows, columns = sides if layout.has_row_names else None, layout.column_names
    for names in filter(None, (rows, columns)):
        if len(set(names)) < len(names) or "" in names:
            raise source.error("a name along a side of the matrix is missing, or is there twice")
    if columns and is_total(columns[-1]):
        raise source.error(f"{common.shown(columns[-1])} heads a column of sums; remove it")
    if columns and len(columns) != layout.width:
        raise source.error(f"{len(columns)} names stand above {layout.width} columns")
    if shape[0] == shape[1]:
        rows, columns = rows or columns, columns or rows
    elif rows or columns:
        rows = rows or [f"row{i + 1}" for i in range(shape[0])]
        columns = columns or [f"col{i + 1}" for i in range(shape[1])]
    if rows and columns:
        graph, remarks = _assemble_named(edges, rows, columns, options)
    else:
        graph, remarks = assemble_matrix(edges, shape, 1, options, source.name)
    taken = f"each of its {shape[0]:,} by {shape[1]:,} cells that is not zero is an edge"
    return Reading(graph, [f"{taken} (--columns 1,2 reads an edge list instead)", *remarks])


def read(source: Source, options: Options) -> Reading:
    table = Table(source)
    layout = find_matrix(table.sample, options.header, is_known=True)
    if layout is None:
        raise source.error("a matrix needs at least two rows")
    return read_table(table, layout, options)
