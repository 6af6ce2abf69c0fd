"""A table's rows as edges, and the checks that keep other tables from passing for edge lists."""

import itertools
import re
import sys
from collections.abc import Iterator

from dumato.graph.build import counted
from dumato.io.formats.common import plain_column, shown
from dumato.io.guessing.headers import is_total
from dumato.io.guessing.layout import Layout
from dumato.io.guessing.matrices import is_irregular_matrix
from dumato.io.source import Block, Source
from dumato.io.text.integers import Shape, parse_blocks
from dumato.io.text.names import (
    EdgeCollector,
    is_integer,
    is_rounded,
    lookalike_remarks,
    whole_number,
)
from dumato.io.text.rows import without_guards
from dumato.io.text.table import CELL_ERROR, Row, Table, is_number, split_line

#: Among numbers, these stand for a missing id or start a summary row.
_NOT_AN_ID = re.compile(
    rf"(?i)n/?a|nan|<na>|null|none|\\n|-?inf(inity)?|total|sum|\W+|{CELL_ERROR.pattern}"
)
_GAPS = ("-", "\\N", "NA", "N/A", "#N/A", "NULL")
#: An integer in the punctuation of a program's output, or before a comment: "(1," or "2 # why".
_WRAPPED_INTEGER = re.compile(r"[(\[{']*(-?[0-9]+)[)\]}',;:]*(\s+#.*)?")
UNEVEN_LINES = "lines differ in length (--format adjlist reads lists of neighbours)"
_OVERRIDE = "--columns 1,2 reads it as an edge list all the same"


def refuse_other_tables(source: Source, layout: Layout) -> None:
    """Refuse a table whose first two columns would make a graph, but not the one it holds."""
    rows = [row.fields for row in layout.body]
    if not rows:
        return
    is_wide = len(rows) == 2 and len(rows[0]) == len(rows[1]) > 4 and not layout.is_named
    if is_wide and all(map(is_number, rows[0] + rows[1])):
        raise source.error(f"its edges seem to run down the columns; transpose it ({_OVERRIDE})")
    if not layout.is_named and is_irregular_matrix(layout.header or [], rows, layout.columns):
        raise source.error(
            "it looks like a matrix; remove any further rows or columns, and give "
            f"--format matrix ({_OVERRIDE})"
        )
    vertices = {row[0] for row in rows if is_integer(row[0]) and len(row) <= 2}
    if len(vertices) == len(rows) and any(re.fullmatch(r"\d+(, ?\d+)+", row[-1]) for row in rows):
        raise source.error(
            f"it looks like lists of neighbours; give --format adjlist ({_OVERRIDE})"
        )
    name = rows[0][0]
    is_open = name[:1] in ("(", "[", "{") and not re.search(r"[)\]}]", name)
    has_more_brackets = any(re.search(r"[(\[]", field) for field in rows[0][1:3])
    is_call = re.fullmatch(r"\w+\([^()]+", name) and re.match(r"[^(]*\)", "".join(rows[0][1:3]))
    if is_call or (is_open and (has_more_brackets or not _WRAPPED_INTEGER.fullmatch(name))):
        cause = f"the id {shown(name)} is cut at a separator; quote the ids"
        raise source.error(cause, layout.body[0].line)


def reads_as_numbers(names: list[str]) -> bool:
    """Whether a file of these text ids would come back with other ids, or be refused."""
    odd = [name for name in names if whole_number(name) is None]
    if not odd or all(_WRAPPED_INTEGER.fullmatch(name) and not name.isdigit() for name in odd):
        return not all(map(is_integer, names))
    return len(odd) < len(names) and all(map(_NOT_AN_ID.fullmatch, odd))


def cell(table: Table, fields: list[str], column: int) -> str:
    """A row's field, or all of NetworkX's dictionary of attributes if that starts there."""
    field = fields[column] if column < len(fields) else ""
    return table.separator.join(fields[column:]) if field.startswith("{") else field


class EdgeRows:
    """Reads the rows into `collector`. With `is_settled`, rows may have any other fields."""

    def __init__(self, table: Table, layout: Layout, is_settled: bool, kept: list[int]) -> None:
        self.collector = EdgeCollector()
        #: For each column that is `kept`, its cells in plain blocks and those in the others.
        self._cells: dict[int, tuple[list[str], list[str]]] = {i: ([], []) for i in kept}
        self.remarks: list[str] = []
        self._table, self._layout, self._is_settled = table, layout, is_settled
        self._needed = max(layout.columns) + 1
        self._first = layout.body[0].fields if layout.body else []
        self._first_width = self._width(self._first)
        self._widths = {self._first_width}
        self._repeated_headers: list[int] = []

    def _width(self, fields: list[str]) -> int:
        """The fields before any attributes, comment or empty cells at the end."""
        width = len(fields)
        for i in range(self._needed, width):
            if fields[i].startswith(("{", "#", "%", "//")):
                return i
        while width > self._needed and not fields[width - 1]:
            width -= 1
        return width

    def _check_width(self, row: Row) -> None:
        width, header = self._width(row.fields), self._layout.header
        separator, error = self._table.separator, self._table.source.error
        if header and separator != " ":
            if width > len(header) and not all(map(is_number, row.fields[: self._needed])):
                cause = f"{width} fields under a header of {len(header)}; quote a name that holds"
                raise error(f"{cause} {separator!r}, or give --columns", row.line)
            return
        longer = row.fields if width > self._first_width else self._first
        if width == self._first_width or len(longer) <= self._needed:
            return
        is_numbered = all(map(is_number, longer[: self._needed]))
        if longer[0].endswith(":"):
            raise error("it looks like lists of neighbours; give --format adjlist", row.line)
        extra = longer[min(width, self._first_width)] if is_numbered else longer[self._needed]
        # Only a further field that looks like the ids could be one, or part of one.
        if whole_number(extra) is not None if is_numbered else not is_number(extra):
            self._widths.add(width)
            if not is_numbered or max(self._widths) - min(self._widths) > 1:
                raise error(
                    f"{width} fields where the first edge has {self._first_width}. Quote names "
                    "that hold the separator; or give --format adjlist if a line lists a vertex's "
                    "neighbours, or --columns 1,2 to ignore the other fields",
                    row.line,
                )

    def _add(self, rows: Iterator[Row]) -> None:
        first, second = self._layout.columns
        for row in rows:
            line, fields = row
            if len(fields) < self._needed or not fields[first] or not fields[second]:
                found = shown(self._table.separator.join(fields))
                where = "" if self._needed == 2 else f" in columns {first + 1} and {second + 1}"
                cause = f"expected two vertex ids{where}, found {found}"
                raise self._table.source.error(cause, line)
            if fields == self._layout.header and not is_number(fields[first]):
                self._repeated_headers.append(line)  # as in files joined end to end
                continue
            if len(fields) != self._first_width and not self._is_settled:
                self._check_width(row)
            self.collector.add(fields[first], fields[second], line)
            for column, (_, cells) in self._cells.items():
                cells.append(sys.intern(cell(self._table, fields, column)))

    def cells(self, column: int) -> list[str]:
        """A kept column, in the order of the collector's edges."""
        return list(itertools.chain(*self._cells[column]))

    def _refusing_totals(self, blocks: Iterator[Block]) -> Iterator[Block]:
        """The blocks, and a refusal after them if their last row sums the others."""
        last = Block(0, b"")
        for block in blocks:
            yield (last := block)
        text = last.data[-1000:].rstrip().rpartition(b"\n")[2].decode(errors="replace")
        first = "".join(split_line(text, self._table.separator)[:1])
        if 0 not in self._layout.columns and is_total(first):
            line = last.line + last.data.rstrip().count(b"\n")
            raise self._table.source.error(f"{shown(first)} starts a row of sums; remove it", line)

    def read(self) -> None:
        has_free_tail = self._first_width != len(self._first) and self._table.separator == " "
        width = 0 if self._is_settled or has_free_tail else len(self._first)
        shape = Shape(self._table.separator, self._layout.columns, width)
        parsed = parse_blocks(self._refusing_totals(self._table.blocks(self._layout.start)), shape)
        blocks = (block for block, _ in parsed)
        for block, pairs in parsed:
            if pairs is not None and not (self._cells and b"{" in block.data):
                self.collector.add_integers(pairs)
                for column, (cells, _) in self._cells.items():
                    cells += plain_column(self._table.source, block, shape.separator, column)
            else:
                # A quoted field may run on into the next block.
                rest = blocks if b'"' in block.data and shape.separator != " " else ()
                self._add(self._table.rows(itertools.chain([block], rest)))
        if len(self._widths) > 1:
            self.remarks.append(UNEVEN_LINES)
        if self._repeated_headers:
            self.remarks.append(f"skipped the header again on line {self._repeated_headers[0]}")

    def names(self) -> list[str]:
        """The collected names as they are meant; a refusal if one cannot be meant as an id."""
        table, names = self._table, list(self.collector.places)
        if self._layout.body and all(row.fields[-1].endswith(";") for row in self._layout.body):
            self.remarks.append("ignored the semicolons that end the lines")
            names = [name.removesuffix(";") for name in names]
        texts = []
        for name, line in zip(names, self.collector.lines, strict=True):
            if is_integer(name):
                continue
            if is_rounded(name):
                cause = f"the id {name} has lost digits to rounding; export the ids as text"
                raise table.source.error(cause, line)
            if "\n" in name and table.separator in name:
                raise table.source.error("a quote opens here and does not close on its line", line)
            if whole_number(name) is None:
                texts.append((name, line))
        has_numbers = len(texts) < len(names) or self.collector.has_integers
        if (doubtful := table.doubtful_comments) and (texts or not has_numbers):
            self.remarks.append(
                f"skipped {counted(len(doubtful), 'comment')} from line {doubtful[0]} on "
                "(quote an id that starts with # or %)"
            )
        if not texts:
            return names
        name, line = texts[0]
        if all(_WRAPPED_INTEGER.fullmatch(text) and not text.isdigit() for text, _ in texts):
            self.remarks.append(f"ignored the punctuation around ids such as {shown(name)}")
            return [match[1] if (match := _WRAPPED_INTEGER.fullmatch(n)) else n for n in names]
        if has_numbers or is_number(name):
            if all(_NOT_AN_ID.fullmatch(text) for text, _ in texts):
                cause = f"{shown(name)} stands where a vertex id should; remove the row"
                cause += ", or choose other --columns" * (len(self._first) > 3)
                raise table.source.error(cause, line)
            self.remarks.append(f"ids are compared as text because of {shown(name)} on line {line}")
        elif gap := next((text for text in _GAPS if text in self.collector.places), None):
            self.remarks.append(f"read {shown(gap)} as a vertex; remove its rows if it marks a gap")
        self.remarks += lookalike_remarks(names, "vertices")
        return without_guards(names)
