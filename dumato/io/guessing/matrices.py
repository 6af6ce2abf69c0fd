"""Telling a matrix, with or without names along its sides, from a table of edges."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.io.guessing.ends import counts_rows
from dumato.io.guessing.headers import named_ends, named_pairs, vertex_twins
from dumato.io.text.table import SAMPLE_ROWS, Row, is_number

_WORDS = {
    **dict.fromkeys(["", "-", ".", "na", "n/a", "nan", "false"], 0.0),
    **dict.fromkeys(["x", "true"], 1.0),
}
#: No edge list has this many columns, all of numbers, and as many rows.
_SURELY_SQUARE = 8


class MatrixLayout(NamedTuple):
    #: The line of the first row of cells.
    start: int
    column_names: list[str] | None
    has_row_names: bool
    #: The cells in a row, less its name.
    width: int


def cell_value(text: str) -> float | None:
    """What a cell holds, 0 being no edge; None if it is no cell of a matrix."""
    return float(text.replace(",", ".")) if is_number(text) else _WORDS.get(text.lower())


def _below_titles(rows: list[Row]) -> list[Row]:
    """Less any titles, and any line of sizes."""
    for i, (_, fields) in enumerate(rows[:20]):
        is_title = not any(fields[1:]) and cell_value(fields[0]) is None
        if not is_title and not (len(fields) < 3 and all(map(str.isdecimal, fields))):
            return rows[i:]
    return []


def _start_alike(names: list[str], sides: list[str]) -> bool:
    """Whether the names are those of the rows, of which the sample may hold only the first."""
    return sides == (names[: len(sides)] if len(sides) >= SAMPLE_ROWS - 21 else names)


def _stands_above_a_graph(top: list[str], body: list[list[str]]) -> bool:
    """Whether whole numbers stand above cells whose zeros are symmetric or fill the diagonal."""
    if len(body) < 3 or not all(map(str.isdecimal, top)) or min(map(len, body)) < len(body):
        return False
    is_zero = np.array([[cell_value(text) == 0 for text in row[: len(body)]] for row in body])
    is_symmetric = len(body) > 3 and is_zero.any() and (is_zero == is_zero.T).all()
    return bool(is_symmetric or is_zero.diagonal().all())


def _is_header(top: list[str], body: list[list[str]]) -> bool:
    names, sides = top[1:], [row[0] for row in body]
    if len(top) < len(body[0]) or any(cell_value(name) is None for name in names):
        return True
    if len(set(names)) < len(names):
        return False
    is_square = len(body) == len(top) or len(top) > len(body) >= SAMPLE_ROWS - 1
    is_binary = len(names) > 2 and {cell for row in body for cell in row[1:]} <= {"0", "1"}
    has_corner = not top[0] and all(sides)
    has_corner |= _start_alike(names, sides) and cell_value(top[0]) is None
    are_ids = is_square and (counts_rows(top) or _stands_above_a_graph(top, body))
    return has_corner or is_binary or are_ids


def _has_row_names(header: list[str] | None, body: list[list[str]]) -> bool:
    sides = [row[0] for row in body]
    if any(cell_value(side) is None for side in sides):
        return True
    if header is None or len(set(sides)) < len(sides):
        return False
    if len(header) < len(body[0]) or not header[0] or header[1 : len(sides) + 1] == sides:
        return True
    is_binary = {cell for row in body for cell in row[1:]} <= {"0", "1"}
    return is_binary or (len(header) == len(sides) + 1 and counts_rows(sides))


def _is_square_matrix(cells: NDArray[np.float64], has_fractions: bool) -> bool:
    cells = cells[:, : len(cells)]
    diagonal = cells.diagonal()
    if len(cells) >= _SURELY_SQUARE or has_fractions or not diagonal.any():
        return True
    # Three weighted edges may be symmetric by chance.
    is_telling = len(cells) > 3 or ((diagonal == diagonal[0]).all() and not cells.all())
    return bool(is_telling and (cells == cells.T).all())


def _holds_matrix(layout: MatrixLayout, body: list[list[str]], has_corner: bool) -> bool:
    sides, header = [row[0] for row in body], layout.column_names
    has_text_sides = layout.has_row_names and not all(map(is_number, sides))
    if layout.has_row_names and len(set(sides)) < len(sides):
        return False
    values: dict[str, float] = {}
    # One bad cell among names does not make it an edge list; the reader will point at it.
    may_forgive = bool(header and has_text_sides and min(len(body), layout.width) > 2)
    for row in body:
        for text in set(row[layout.has_row_names :][: layout.width]).difference(values):
            if (value := cell_value(text)) is None:
                if not may_forgive or sum(other.count(text) for other in body) > 1:
                    return False
                may_forgive, value = False, 1.0
            values[text] = value
    if header and has_text_sides and set(sides) <= set(header):
        return True
    if (header and named_ends(header)) or (len(body) < 3 and not has_text_sides):
        return False
    if set(values.values()) == {0, 1}:
        return layout.width > 2 or bool(header and has_text_sides and not vertex_twins(header))
    if layout.width < 3:
        return False
    rows = (row[layout.has_row_names :][: min(layout.width, SAMPLE_ROWS)] for row in body)
    cells = np.array([list(map(values.__getitem__, row)) for row in rows], np.float64)
    as_ids = cells[:, : 1 if layout.has_row_names and not has_corner else 2]
    has_fractions = bool((as_ids != np.rint(as_ids)).any())
    may_go_on = layout.width >= len(body) >= SAMPLE_ROWS - 21
    if (layout.width == len(body) or may_go_on) and _is_square_matrix(cells, has_fractions):
        return True
    is_zero = cells == 0
    if header and layout.has_row_names:
        # Names such as day1, day2 and day3 are a series, of which two are no ends.
        if len({name.rstrip("0123456789") for name in header}) == 1 and not is_number(header[0]):
            return has_text_sides or bool(is_zero.any())
        if has_text_sides and has_corner and not named_pairs(header):
            return bool(has_fractions or layout.width > 5 or is_zero.mean() >= 0.15)
        # Two columns of ids before some flags have many zeros too.
        has_zeros, are_flags = is_zero.any(axis=0), (cells[:, 2:] <= 1).all()
        is_even = has_zeros.mean() >= 0.75 and not are_flags
        if has_text_sides:
            return bool(is_zero.mean() >= 0.25 and (has_zeros.all() or is_even))
        if layout.width > 3 and is_zero.mean() >= 0.35 and is_even and not named_pairs(header):
            return True
    # As edges, many of its rows would be loops at vertex 0.
    has_loops = is_zero[:, :2].all(axis=1).mean() >= 0.2
    return bool(layout.width > 3 and has_loops and (layout.has_row_names or not counts_rows(sides)))


def is_irregular_matrix(header: list[str], rows: list[list[str]], ends: tuple[int, int]) -> bool:
    """Whether the columns that would be the ends are a matrix's cells, or its names and cells."""
    if len(rows) < 3 or len(rows[0]) < 4:
        return False
    columns = list(itertools.islice(zip(*rows, strict=False), 50))
    names = {name for name in header or rows[0] if name and not is_number(name)}
    has_cells = sum(bool(text) and cell_value(text) is not None for text in rows[-1]) >= 3
    if has_cells and any(
        len(names.intersection(column)) >= max(3, 0.7 * len(names)) for column in columns
    ):
        return True  # the same names run along the top and down a column

    def holds_cells(column: tuple[str, ...]) -> bool:
        values = set(map(cell_value, set(column)))
        is_sparse = 4 * column.count("0") >= len(column)
        return None not in values and is_sparse and len(values) <= 10

    def holds_names(column: tuple[str, ...]) -> bool:
        return len(set(column)) == len(column) and not any(map(is_number, column))

    if max(ends) >= len(columns) or not any(holds_cells(columns[i]) for i in ends):
        return False
    are_unfit = all(holds_cells(columns[i]) or holds_names(columns[i]) for i in ends)
    return are_unfit and sum(map(holds_cells, columns)) >= 3


def find_matrix(
    sample: list[Row], has_header: bool | None, *, is_known: bool = False
) -> MatrixLayout | None:
    """Where the matrix lies in a table's first rows, if it `is_known` to be one or looks it."""
    rows = _below_titles(sample) or (sample if is_known else [])
    if len(rows) < (2 if is_known else 3) or (len(rows[-1].fields) < 3 and not is_known):
        return None
    top, *body = (row.fields for row in rows)
    width = len(body[0])
    if not is_known and (len(top) not in (width - 1, width) or any(len(r) != width for r in body)):
        return None
    if has_header is None:
        has_header = _is_header(top, body)
    if not has_header and len(top) != width and not is_known:
        return None
    if has_header and not top[-1] and not any(row[-1] for row in body):  # a trailing separator
        top, body, width = top[:-1], [row[:-1] for row in body], width - 1
    header, body = (top, body) if has_header else (None, [top, *body])
    if not width or not all(body):
        return None
    has_row_names = _has_row_names(header, body)
    width -= has_row_names
    if header is None and len(body) == width - 1 and not any(row[-1] for row in body):
        width -= 1
    names = header and header[max(len(header) - width, 0) :]
    layout = MatrixLayout(rows[bool(header)].line, names, has_row_names, width)
    has_corner = header is not None and (not header[0] or len(header) == width)
    return layout if is_known or _holds_matrix(layout, body, has_corner) else None
