"""Vertex ids that arrive as text: integers if all of them are, and otherwise the text itself."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import Batches, id_array, number_vertices, object_array
from dumato.io.text.integers import narrowed

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,19}")
#: Whole numbers as numpy.savetxt, pandas and R spell them. A leading zero makes text, as in 007.
_DECIMAL = re.compile(r"[+-]?(0|[1-9][0-9]{0,19})(\.[0-9]{0,30})?([eE][+-][0-9]{1,2})?")
_FULL_WIDTH = re.compile("\uff10|[\uff11-\uff19][\uff10-\uff19]{0,18}")


def is_missing(value: Any) -> bool:
    is_marker = type(value).__name__ in ("NoneType", "NAType", "NaTType")
    return is_marker or (isinstance(value, float | np.floating) and bool(value != value))


def is_integer(text: str) -> bool:
    return _INTEGER.fullmatch(text) is not None


def whole_number(text: str) -> int | None:
    """The value of 7, +7, 7.0, 7.0e+00 or a full-width 7. None for a float that has rounded."""
    if is_integer(text) or (not text.isascii() and _FULL_WIDTH.fullmatch(text)):
        return int(text)
    if not _DECIMAL.fullmatch(text):
        return None
    from decimal import Decimal

    value = Decimal(text)
    return int(value) if value == int(value) and abs(value) <= 2**53 else None


def is_rounded(text: str) -> bool:
    """Whether this is a long id that lost digits as a float, such as 1.23457E+15."""
    if not re.fullmatch(r"-?[1-9][.,][0-9]+[eE]\+[0-9]{2}", text):
        return False
    digits, exponent = re.split("[eE]", text.lstrip("-"))
    return int(exponent) > 15 or int(exponent) > max(len(digits) - 2, 10)


def in_label_order(names: Collection[str]) -> list[str]:
    return sorted(names, key=int) if all(map(is_integer, names)) else sorted(names)


def lookalike_remarks(names: Collection[str], what: str) -> list[str]:
    """A remark on two names that differ only in case, or in how a space or accent is encoded."""
    text = "\n".join(names)
    if text.isascii() and (text.islower() or len(set(text.lower().split("\n"))) == len(names)):
        return []
    import unicodedata

    seen: dict[str, str] = {}
    for name in names:
        normal = (name if name.isascii() else unicodedata.normalize("NFKC", name)).casefold()
        if (other := seen.setdefault(normal, name)) != name:
            return [f"{other[:40]!a} and {name[:40]!a} look alike but are two {what}"]
    return []


def ids_from_text(names: Sequence[str]) -> NDArray[Any]:
    """Distinct names as ids: integers if that changes no spelling."""
    if all(map(is_integer, names)) and (ids := id_array(list(map(int, names)))).dtype != object:
        return ids
    return object_array(names)


class EdgeCollector:
    """Gathers edges that come as integer arrays or as pairs of text, and numbers their ends."""

    def __init__(self) -> None:
        #: Each name's place in the order of first appearance.
        self.places: dict[str, int] = {}
        #: The line on which each name first appeared.
        self.lines: list[int] = []
        self._integers: Batches = []
        self._named: Batches = []
        self._pending: list[int] = []

    def add_integers(self, pairs: NDArray[Any]) -> None:
        self._integers.append(pairs)

    @property
    def has_integers(self) -> bool:
        return bool(self._integers)

    def place(self, name: str, line: int) -> int:
        """Make `name` a vertex."""
        place = self.places.get(name)
        if place is None:
            place = self.places[name] = len(self.lines)
            self.lines.append(line)
        return place

    def add(self, first: str, second: str, line: int) -> None:
        self._pending += (self.place(first, line), self.place(second, line))
        if len(self._pending) >= 1 << 17:
            self._flush()

    def _flush(self) -> None:
        self._named.append(np.array(self._pending, np.int32).reshape(-1, 2))
        self._pending = []

    def finish(self, names: list[str] | None = None) -> tuple[Batches, NDArray[Any]]:
        """The edges as positions in the ids, and the ids in ascending order.

        The edges that came as integers are first, and those of each sort keep their order.
        `names` respells the names in `places`; those that become equal become one vertex.
        """
        self._flush()
        names = list(self.places) if names is None else names
        batches, named = self._integers, self._named
        self._integers, self._named = [], []
        values = _as_integers(names, batches)
        if values is not None:
            batches.append(narrowed(values))
            ids = number_vertices(batches)
            positions = batches.pop()
        else:
            numbers = [number_vertices([batch.copy()]) for batch in batches]
            spelled = {str(number) for some in numbers for number in some.tolist()}
            ids = object_array(sorted(spelled.union(names)))
            rank = {name: position for position, name in enumerate(ids.tolist())}
            for i, some in enumerate(numbers):
                ranks = np.array([rank[str(number)] for number in some.tolist()], np.int32)
                batches[i] = ranks[np.searchsorted(some, batches[i].astype(some.dtype))]
            positions = np.array([rank[name] for name in names], np.int32)
        named.reverse()
        while named:
            batches.append(positions[named.pop()])
        return batches, ids


def _as_integers(names: list[str], batches: Batches) -> NDArray[Any] | None:
    """The names' values, if they and the integers in `batches` fit one 64-bit type."""
    values = []
    for name in names:
        if (value := whole_number(name)) is None:
            return None
        values.append(value)
    bounds = [int(end) for batch in batches if batch.size for end in (batch.min(), batch.max())]
    together = id_array(values + bounds)
    return None if together.dtype == object else together[: len(values)]
