"""Where a table's edges start, and which two columns hold their ends."""

import re
from typing import NamedTuple

from dumato.errors import InputError
from dumato.io.formats import Options
from dumato.io.guessing.ends import counts_rows, guess_columns
from dumato.io.guessing.headers import named_ends, plain, vertex_twins
from dumato.io.text.table import SAMPLE_ROWS, Row, Table, is_number, split_line

_MAX_TITLE_ROWS = 20
#: What Markdown and SQL shells draw under a header.
_RULE = re.compile(r":?[-=]{3}[-=+:]*")


class Layout(NamedTuple):
    #: The sampled rows that hold edges. The first may yet turn out to hold the graph's sizes.
    body: list[Row]
    #: The line from which edges are read.
    start: int
    columns: tuple[int, int]
    header: list[str] | None
    remarks: list[str]

    @property
    def is_named(self) -> bool:
        """Whether the header says which columns hold the ends."""
        return self.header is not None and named_ends(self.header) is not None


def _column(rows: list[Row], index: int) -> list[str]:
    return [row.fields[index] if index < len(row.fields) else "" for row in rows]


def _filled(row: Row) -> list[str]:
    return [field for field in row.fields if field]


def _is_header(row: Row, rest: list[Row]) -> bool:
    """Whether the row is unlike the edges below it."""
    names = _filled(row)
    if named_ends(row.fields):
        return True
    if not rest:
        return False
    below = {field for other in rest if other.fields != row.fields for field in other.fields[:8]}
    if len(names) > 1 and not row.fields[0] and all(_column(rest, 0)):
        return True  # a data frame's index has no name
    if len(names) > 1 and names == [str(i) for i in range(len(names))]:
        # What pandas calls columns that have no names, which shows only above ids that are text.
        return (
            len(rest) > 1
            and not any(map(is_number, _filled(rest[0])[:2]))
            and not below & {"0", "1"}
        )
    if any(map(is_number, names[:2])) or _only_numbers(row) or below.intersection(names[:2]):
        return False
    for i, name in enumerate(row.fields[:100]):
        values = [value for value in _column(rest, i) if value and value != name]
        if name and not is_number(name) and sum(map(is_number, values)) > 0.9 * len(values):
            return True
    return any(
        not any(plain(field).startswith(stem) for field in below)
        for stem in vertex_twins(row.fields).values()
    )


def _is_numbered(row: Row) -> bool:
    return sum(map(is_number, _filled(row)[:2])) == 2


def _only_numbers(row: Row) -> bool:
    """Such a row may be an edge with another separator, and is never a title."""
    return re.fullmatch(r"[\d\s,;|]+", "".join(row.fields)) is not None


def _rows_above_names(rows: list[Row]) -> int | None:
    """The rows above a header such as "From, To", if none of them could be an edge."""
    for i, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        if _is_numbered(row):
            break
        if named_ends(row.fields):
            is_set_apart = i == 1 and rows[0].line + 1 < row.line
            are_unlike = all(len(_filled(above)) != len(_filled(row)) for above in rows[:i])
            are_numbers = i + 1 < len(rows) and all(map(_is_numbered, rows[i + 1 :]))
            return i if is_set_apart or are_unlike or are_numbers else None
    return None


def _rows_above_numbers(rows: list[Row]) -> int | None:
    """The rows of text above a table of numbers, less one that could be its header."""
    first = next((i for i, row in enumerate(rows[:_MAX_TITLE_ROWS]) if _is_numbered(row)), 0)
    if not first or sum(map(_is_numbered, rows[first:])) <= 0.9 * len(rows[first:]):
        return None
    if any(is_number(_filled(row)[0]) or _only_numbers(row) for row in rows[:first]):
        return None
    last = _filled(rows[first - 1])
    if not 1 < len(last) <= len(rows[first].fields) or last[0].endswith(":"):
        return first
    if is_number(last[1]):  # "x 1" is an edge, unless a gap sets it apart
        return first if rows[first - 1].line + 1 < rows[first].line else None
    return first - 1


def _title_rows(rows: list[Row]) -> int:
    """How many rows stand above the table and its header."""
    for rule in (_rows_above_names, _rows_above_numbers):
        if (titles := rule(rows)) is not None:
            return titles
    for i, fields in enumerate(map(_filled, rows[:_MAX_TITLE_ROWS])):
        if len(fields) > 1 or is_number(fields[0]) or _only_numbers(rows[i]):
            return i
    return 0


def chosen_column(column: str, header: list[str] | None) -> int:
    """The user's column, by position from 1 or by name in the header."""
    names = header or []
    if re.fullmatch(r"[1-9][0-9]{0,3}", column):
        return int(column) - 1
    if column in names:
        return names.index(column)
    lowered = [name.lower() for name in names]
    if column.lower() in lowered:
        return lowered.index(column.lower())
    known = f"one of {', '.join(filter(None, names[:12]))}, or " if names else ""
    raise InputError(f"there is no column {column!r}; give {known}a position from 1")


def chosen_columns(columns: tuple[str, str], header: list[str] | None) -> tuple[int, int]:
    """The user's columns, by name in the header or else by position."""
    names = header or []
    if all(column in names for column in columns) and not all(map(is_number, columns)):
        first, second = map(names.index, columns)
    else:
        first, second = (chosen_column(column, header) for column in columns)
    if first == second:
        raise InputError("--columns names the same column twice")
    return first, second


def _may_be_split_names(body: list[Row], columns: tuple[int, int]) -> bool:
    words = (field for row in body for field in row.fields[:3])
    return columns == (0, 1) and not any(is_number(word) or word[:1] == "{" for word in words)


def _names_asked_column(names: list[str], options: Options) -> bool:
    asked = [*(options.columns or ()), *filter(None, [options.edge_labels])]
    return any(column in names and not is_number(column) for column in asked)


def commented_names(table: Table, body: list[Row]) -> list[str] | None:
    """The fields of the last comment above the rows, if it has one for each column."""
    if not body or not (comment := table.comment_above(body[0].line)):
        return None
    names = split_line(comment.lstrip("#%/ "), table.separator)
    fields = body[0].fields
    return names if len(names) <= len(fields) and not any(fields[len(names) :]) else None


def _commented_header(table: Table, body: list[Row], options: Options) -> list[str] | None:
    """Column names in the last comment, as SNAP, BioGRID and numpy.savetxt write them."""
    names = commented_names(table, body)
    if names and (_names_asked_column(names, options) or named_ends(names) or vertex_twins(names)):
        table.forget_last_comment()
        return names
    return None


def find_layout(table: Table, options: Options) -> Layout:
    rows, remarks = table.sample, []
    titles = 0 if options.header is False else _title_rows(rows)
    if titles:
        first, last = rows[0].line, rows[titles - 1].line
        remarks.append(f"skipped the title on line {first}{f' to {last}' if titles > 1 else ''}")
    body = rows[titles:]
    start = body[0].line if body else 1
    header = _commented_header(table, body, options)
    has_header = options.header
    if has_header is None and body:
        is_asked = _names_asked_column(body[0].fields, options)
        is_sure = header is not None and not named_ends(body[0].fields)
        has_header = not is_sure and (is_asked or _is_header(body[0], body[1:]))
    if has_header and body:
        header, start, body = body[0].fields, body[0].line + 1, body[1:]
        hint = "" if options.header else " (--header no reads it as an edge)"
        remarks.append(f"skipped the header on line {start - 1}{hint}")
        start += "".join(header).count("\n")
        if body and _RULE.fullmatch("".join(body[0].fields)):
            start, body = body[0].line + 1, body[1:]
        # R, and pandas with spaces, write no name above the row numbers.
        is_one_short = body and all(len(row.fields) == len(header) + 1 for row in body)
        if (
            is_one_short
            and len(header) > 1
            and counts_rows(_column(body, 0))
            and all(_column(body, len(header)))
        ):
            header = ["", *header]

    def sample(count: int) -> list[list[str]]:
        found = body if count <= SAMPLE_ROWS else table.first_rows(start, count)
        return [row.fields for row in found if row.fields != header]

    try:
        if options.columns:
            columns = chosen_columns(options.columns, header)
        else:
            columns = guess_columns(header, sample, remarks)
    except InputError as error:
        raise table.source.error(str(error)) from None
    if not options.columns:
        is_unnamed = header is not None and not header[0] and 0 in columns
        if is_unnamed or any(len(_filled(row)) > 2 for row in body[1:] or body):
            named = ["".join((header or [])[i : i + 1]) or str(i + 1) for i in columns]
            remarks.append(f"took columns {' and '.join(named)} (--columns chooses others)")
            if table.separator == " " and not header and _may_be_split_names(body, columns):
                remarks.append("if a name holds a space, quote it")
    return Layout(body, start, columns, header, remarks)
