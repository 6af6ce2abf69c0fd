"""Text tables as people save them: finding the separator, and splitting lines into fields."""

import contextlib
import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dumato.errors import InputError
from dumato.io.source import Block, Source

SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
#: The `--format` that settles each separator.
SEPARATOR_FORMATS = {"\t": "tsv", ";": "semicolons", ",": "csv", " ": "spaces"}

SAMPLE_ROWS = 200

_COMMENT_MARKS = ("#", "%", "//")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|\.\d+)([eE][+-]?\d+)?")
_WORD_OR_QUOTED = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_HASHTAG = re.compile(r"[#%]\w")
#: What a spreadsheet writes into a cell whose formula failed.
CELL_ERROR = re.compile(r"#(N/A|NAME\?|(DIV/0|REF|VALUE|NUM|NULL|SPILL)!)")


class Row(NamedTuple):
    line: int
    fields: list[str]


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def split_line(text: str, separator: str) -> list[str]:
    if separator == " ":
        if '"' not in text:
            return text.split()
        return [word or quoted.replace('""', '"') for quoted, word in _WORD_OR_QUOTED.findall(text)]
    if '"' in text:
        try:
            text_fields = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
            return [field.strip() for field in text_fields]
        except csv.Error:
            pass
    return [field.strip() for field in text.split(separator)]


def _without_attributes(line: str) -> str:
    start = re.search(r"\s\{('|\}\s*$)", line) if line.rstrip().endswith("}") else None
    return line[: start.start()] if start else line


def _fit(lines: list[str], separator: str) -> tuple[bool, float, bool, float]:
    """How well the separator explains the lines; greater is better."""
    rows = [[field for field in split_line(line, separator) if field] for line in lines]
    split = [row for row in rows if len(row) > 1]
    numeric = sum(is_number(row[0]) and is_number(row[1]) for row in split) / len(rows)
    share = len(split) / len(rows)
    # Names hold spaces more often than any other separator, so spaces win only by their numbers.
    return share >= 0.5, numeric if numeric >= 0.5 else 0, separator != " " and share > 0, share


class Table:
    """A source's lines as rows of fields, without blank rows and comments."""

    def __init__(self, source: Source, separator: str | None = None) -> None:
        self.source = source
        #: Other separators that fit the sample just as well.
        self.rivals: list[str] = []
        #: Comments that could also be rows, as they have no space after their mark.
        self.doubtful_comments: list[int] = []
        self._blocks = source.blocks()
        self._sampled: list[Block] = []
        lines = self._sample_lines()
        # Lines such as "#python,#rust" are rows, and then only "# " starts a comment.
        self._has_hashtags = any(
            re.fullmatch(r"([^\s,;|#%]|[#%]\w)[^\s,;|]*([\s,;|]+)#\w[^\s,;|]*([\s,;|].*)?", text)
            for _, text in lines
        )
        body = [text for _, text in lines if not self._is_comment(text)]
        self.separator = self._choose_separator(body, separator)
        #: The first rows, for deciding what the columns are.
        self.sample = list(self._sample_rows(lines))
        first = self.sample[0].line if self.sample else float("inf")
        #: The comments above the first row.
        self.comments = [text.strip() for number, text in lines if number < first]
        self._comment_lines = [(n, text.strip()) for n, text in lines if self._is_comment(text)]
        self._top_lines = [(number, text) for number, text in lines if number < first]

    def _sample_lines(self) -> list[tuple[int, str]]:
        lines, rows = [], 0
        for block in self._blocks:
            self._sampled.append(block)
            for number, text in self.source.lines_of(block):
                if text.strip(" \t,;|"):
                    lines.append((number, text))
                    rows += not text.lstrip().startswith(_COMMENT_MARKS)
                    if rows >= SAMPLE_ROWS or (rows and len(lines) >= 500 * SAMPLE_ROWS):
                        return lines
        return lines

    def _sample_rows(self, lines: list[tuple[int, str]]) -> Iterator[Row]:
        rest = iter(lines)
        for number, text in rest:
            if self._is_comment(text):
                continue
            fields = split_line(text, self.separator)
            if text.count('"') % 2 and self.separator != " ":
                with contextlib.suppress(InputError):  # the sample may end within the quote
                    fields = self._quoted_row(number, text, rest)
            if any(fields):
                yield Row(number, fields)

    def first_rows(self, line: int, count: int) -> list[Row]:
        """A longer sample from `line` on, out of the blocks that are already read."""
        rows: list[Row] = []
        for block in self._sampled:
            lines = block.since(line).data.split(b"\n", count - len(rows))[:-1]
            for number, text in enumerate(map(self.source.decode, lines), max(line, block.line)):
                if not self._is_comment(text) and any(fields := split_line(text, self.separator)):
                    rows.append(Row(number, fields))
        return rows

    def comment_above(self, line: int) -> str:
        return next((text for number, text in reversed(self._comment_lines) if number < line), "")

    def forget_last_comment(self) -> None:
        """It was a header, so there is no doubt about it."""
        del self._top_lines[-1:]

    def _is_comment(self, text: str) -> bool:
        text = text.lstrip()
        if not text.startswith(_COMMENT_MARKS) or CELL_ERROR.match(text):
            return False
        return not (self._has_hashtags and _HASHTAG.match(text))

    def _choose_separator(self, lines: list[str], preferred: str | None) -> str:
        if lines and (declared := re.fullmatch(r'"?sep=([\t;,|])"?[\t;,]*', lines[0])):
            return declared[1]  # Excel's way of saying it
        # NetworkX ends a line with the edge's attributes, which hold commas of their own.
        lines = [_without_attributes(line[:4096]) for line in lines] or [""]
        text = "".join(lines)
        fits = {mark: _fit(lines, mark) for mark in SEPARATOR_NAMES if mark in text or mark == " "}
        if preferred in fits and fits[preferred][0]:
            return preferred
        best = max(fits, key=fits.__getitem__)
        if not fits[best][1]:
            for mark in fits.keys() & SEPARATOR_FORMATS.keys() - {best}:
                is_even = len({len(split_line(line, mark)) for line in lines}) == 1
                if fits[mark][3] == 1 and is_even and (mark, best) != (" ", "\t"):
                    self.rivals.append(mark)
        return best

    def blocks(self, line: int = 1) -> Iterator[Block]:
        """The text from `line` on. It can be taken once."""
        sampled, self._sampled = self._sampled, []
        for number, text in self._top_lines:
            if number < line and len(split_line(text, self.separator)) == len(
                self.sample[0].fields
            ):
                self._skips(number, text)
        for block in itertools.chain(sampled, self._blocks):
            if (rest := block.since(line)).data:
                yield rest

    def _skips(self, number: int, text: str) -> bool:
        if not self._is_comment(text):
            return False
        if _HASHTAG.match(text.lstrip()) and len(split_line(text, self.separator)) > 1:
            self.doubtful_comments.append(number)
        return True

    def rows(self, blocks: Iterable[Block]) -> Iterator[Row]:
        """The rows in the blocks. A quoted field may run over several lines."""
        separator = self.separator
        lines = itertools.chain.from_iterable(map(self.source.lines_of, blocks))
        for number, text in lines:
            if text.lstrip().startswith(_COMMENT_MARKS) and self._skips(number, text):
                continue
            if '"' in text and separator != " ":
                fields = self._quoted_row(number, text, lines)
            else:
                fields = split_line(text, separator)
            if any(fields):
                yield Row(number, fields)

    def _quoted_row(self, number: int, text: str, more: Iterator[tuple[int, str]]) -> list[str]:
        def feed() -> Iterator[str]:
            yield text + "\n"
            yield from (following + "\n" for _, following in more)
            raise self.source.error("a quote opens here and never closes", number)

        try:
            fields = next(csv.reader(feed(), delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            raise self.source.error("a quoted field is too long or never closes", number) from None
        return [field.strip() for field in fields]
