"""Lines of CSV in the user's own vertex ids."""

import functools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import object_array
from dumato.graph.graph import Graph
from dumato.graph.helpers import native

#: Fewer ids than this are written sooner than the native writer is compiled.
NATIVE_FROM_IDS = 100_000

_VALUES_A_PIECE = 1 << 15
_LONGEST_INTEGER = 21
_BARE_WORD = re.compile(r"[^\W\d][\w.:/#-]*")
#: What a spreadsheet would run as a formula, behind any apostrophes that already guard it.
FORMULA = re.compile(r"(?!-\d+\Z)'*[=+\-@\t\r]")


def csv_field(text: str) -> str:
    """Quoted unless it is a plain word, and behind an apostrophe if it would run as a formula."""
    if _BARE_WORD.fullmatch(text):
        return text
    guard = "'" if FORMULA.match(text) else ""
    return '"' + guard + text.replace('"', '""') + '"'


def without_guards(texts: list[str]) -> list[str]:
    """The texts less the apostrophes of `csv_field`, if all that need one have one."""
    formulas = set(filter(FORMULA.match, set(texts)))
    if formulas and all(text.startswith("'") for text in formulas):
        return [text[1:] if text in formulas else text for text in texts]
    return texts


def encoded(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


class RowFormatter:
    """Turns rows of vertex indices into lines of ids. One formatter serves any number of calls."""

    def __init__(
        self, graph: Graph, *, separator: str = ",", spell: Callable[[str], str] = csv_field
    ) -> None:
        self._ids = np.ascontiguousarray(graph.ids)
        self._is_text = graph.ids.dtype == object
        self._separator, self._spell = separator, spell
        self._ids_written = 0

    @functools.cached_property
    def _fields(self) -> NDArray[Any]:
        """Each text id as it is written, and last the empty field that -1 picks."""
        return object_array([encoded(self._spell(str(name))) for name in self._ids] + [b""])

    @functools.cached_property
    def _joined_fields(self) -> tuple[NDArray[np.uint8], NDArray[np.int64], NDArray[np.int64]]:
        lengths = np.fromiter(map(len, self._fields), np.int64, len(self._fields))
        text = np.frombuffer(b"".join(self._fields) + b"\0", np.uint8)
        return text, np.cumsum(lengths) - lengths, lengths

    def spelled(self, vertices: NDArray[Any]) -> NDArray[Any]:
        """Each vertex's id as the bytes of its field."""
        if self._is_text:
            fields: NDArray[Any] = self._fields[vertices]
            return fields
        fields = np.zeros(vertices.shape, f"S{_LONGEST_INTEGER}")
        fields[vertices >= 0] = self._ids[vertices[vertices >= 0]]
        return fields

    def format(self, rows: NDArray[np.int32]) -> bytes:
        """One line for each row of an (n, k) array. An entry of -1 gives an empty field."""
        if not rows.size:
            return b"\n" * len(rows)
        if rows.min() < -1 or rows.max() >= len(self._ids):
            raise IndexError("a row names a vertex that the graph does not have")
        rows = np.ascontiguousarray(rows, np.int32)
        self._ids_written += rows.size
        function = "write_text_rows" if self._is_text else "write_integer_rows"
        write = native(function) if self._ids_written >= NATIVE_FROM_IDS else None
        if write is None:
            lines = map(self._separator.encode().join, self.spelled(rows).tolist())
            return b"\n".join(lines) + b"\n"
        table: tuple[Any, Any]
        if self._is_text:
            text, starts, lengths = self._joined_fields
            room, table = int(lengths.take(rows).sum()), (text, starts)
        else:
            room, table = rows.size * _LONGEST_INTEGER, (self._ids, self._ids.dtype.kind == "i")
        out = np.empty(room + rows.size, np.uint8)
        return out[: write(rows, *rows.shape, ord(self._separator), out, *table)].tobytes()

    def format_values(self, values: Sequence[int] | NDArray[Any]) -> Iterator[bytes]:
        """Pieces of "id,value" lines, for one integer of any size a vertex."""
        if len(values) != len(self._ids):
            raise ValueError(f"{len(values)} values for {len(self._ids)} vertices")
        line = (b"%b" if self._is_text else b"%d") + self._separator.encode() + b"%d\n"
        names = self._fields[:-1] if self._is_text else self._ids
        for start in range(0, len(values), _VALUES_A_PIECE):
            piece = slice(start, start + _VALUES_A_PIECE)
            part = values[piece]
            numbers = part.tolist() if isinstance(part, np.ndarray) else part
            yield b"".join(
                [line % pair for pair in zip(names[piece].tolist(), numbers, strict=True)]
            )
