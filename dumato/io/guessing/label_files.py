"""Which column of a file of labels holds the vertices, and which their labels."""

from collections.abc import Callable
from typing import NamedTuple

from dumato.errors import InputError
from dumato.io.guessing.headers import plain
from dumato.io.guessing.layout import chosen_column, commented_names
from dumato.io.text.table import Row, Table, is_number

_LABEL_NAMES = ("label", "labels", "class")
_VERTEX_NAMES = ("id", "vertex", "node", "vertexid", "nodeid")
_MAX_COLUMNS = 200

PlaceOf = Callable[[str], int | None]


class LabelLayout(NamedTuple):
    start: int
    #: None if the labels are one a line.
    vertex: int | None
    label: slice
    remarks: list[str]


def _one_a_line(table: Table, place_of: PlaceOf, vertices: int) -> LabelLayout | None:
    rows = [[field for field in row.fields if field] for row in table.sample]
    if not rows:
        return None
    top, rest = rows[0], rows[1:]
    # Labels of several words look like rows whose first word is no vertex.
    are_words = table.separator == " " and all(place_of(row[0]) is None for row in rows)
    is_title = top[0].lower() == "*vertices"  # a partition of Pajek's
    if any(len(row) > 1 for row in rows[is_title:]) and not (
        are_words and any(len(row) == 1 for row in rest)
    ):
        return None
    is_title |= bool(rest) and not is_number(top[0]) and all(is_number(row[0]) for row in rest)
    is_odd_one = top not in rest and any(rest.count(row) > 1 for row in rest)
    is_title |= len(rest) == vertices and is_odd_one and not is_number(top[0])
    is_title |= plain(top[0]) in _LABEL_NAMES
    remarks = [f"skipped the header of {table.source.name}"] * is_title
    return LabelLayout(table.sample[0].line + is_title, None, slice(None), remarks)


def _header(table: Table, asked: str | None, place_of: PlaceOf) -> tuple[list[str], list[Row]]:
    """The names above the columns, if there are any, and the sampled rows below them."""
    rows = table.sample
    for i, (_, fields) in enumerate(rows[:20]):
        is_asked = asked is not None and not is_number(asked) and asked in fields
        is_above_index = len(fields) > 2 and not fields[0]
        is_data = is_number(fields[0]) or any(place_of(f) is not None for f in fields[:2])
        if is_data and not is_asked and not is_above_index:
            break
        is_full = len(fields) > 1 and all(fields[1:3])
        if is_full and rows[i + 1 :] and len(fields) == len(rows[i + 1].fields):
            return fields, rows[i + 1 :]
    names = commented_names(table, rows) or []
    is_known = asked in names or any(plain(n) in _LABEL_NAMES + _VERTEX_NAMES for n in names)
    return names if is_known else [], rows


def _vertex_column(header: list[str], rows: list[Row], taken: int | None, place_of: PlaceOf) -> int:
    """One that is called so, else the first that names about as many vertices as any does."""
    found = {
        i: len({place_of(row.fields[i]) for row in rows if i < len(row.fields)} - {None})
        for i in range(min(len(header), _MAX_COLUMNS))
        if i != taken
    }
    named = [i for i, count in found.items() if count and plain(header[i]) in _VERTEX_NAMES]
    good = [i for i, count in found.items() if 2 * count > max(found.values())] or list(found)

    def is_unlikely(i: int) -> bool:
        is_index = not header[i] and len(header) > 2  # a data frame's index has no name
        return is_index or plain(header[i]) in _LABEL_NAMES

    return min(named or good, key=lambda i: (is_unlikely(i), -found[i]))


def find_label_layout(
    table: Table, asked: str | None, place_of: PlaceOf, vertices: int
) -> LabelLayout:
    if layout := _one_a_line(table, place_of, vertices):
        if asked not in (None, "1", *table.sample[0].fields):
            raise table.source.error(f"--label-column {asked}: it has only one column")
        return layout
    header, rows = _header(table, asked, place_of)
    try:
        label = None if asked is None else chosen_column(asked, header)
    except InputError as error:
        raise table.source.error(f"--label-column: {error}") from None
    vertex = _vertex_column(header, rows, label, place_of) if len(header) > 1 else int(label == 0)
    if label is None:
        named = [i for i, name in enumerate(header) if i != vertex and name.lower() in _LABEL_NAMES]
        if not named and table.separator == " " and len(header) < 3 and vertex == 0:
            return LabelLayout(rows[0].line if header else 1, 0, slice(1, None), [])
        beside = vertex - 1 if vertex and vertex + 1 == len(header) else vertex + 1
        label = named[0] if named else beside
    remarks = []
    if asked is None and rows and (len(rows[0].fields) > 2 or vertex):
        name = "".join(header[label : label + 1]) or label + 1
        remarks.append(
            f"took the labels from column {name} of {table.source.name} "
            "(--label-column chooses another)"
        )
    is_last = table.separator == " " and len(header) == label + 1 and asked is None
    taken = slice(label, None if is_last else label + 1)
    return LabelLayout(rows[0].line if header else 1, vertex, taken, remarks)
