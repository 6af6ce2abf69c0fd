"""Excel's .xlsx, through openpyxl. A sheet is read as the CSV file that Excel would save of it."""

import io
import itertools
import re
import warnings
from typing import Any

from dumato.graph.build import Reading
from dumato.io.formats import Options, common, edge_list
from dumato.io.guessing.headers import named_ends
from dumato.io.source import Source

#: Excel keeps 15 digits of a number.
_ROUNDED_FROM = 1e15


def _field(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) >= _ROUNDED_FROM:
            return f"{value:.14E}"
        return str(int(value) if value == int(value) else value)
    text = "" if value is None else str(value)
    return '"' + text.replace('"', '""') + '"' if re.search(r'^[#%/]|[",;|\s]', text) else text


def _top(sheet: Any) -> list[list[str]]:
    rows = itertools.islice(sheet.iter_rows(values_only=True), 1000)
    filled = (row for row in rows if any(value is not None for value in row))
    return [["" if v is None else str(v) for v in row] for row in itertools.islice(filled, 20)]


def _chosen_sheet(source: Source, sheets: list[Any], titles: str, has_edges: bool) -> Any:
    filled = {sheet: top for sheet in sheets if (top := _top(sheet))}
    by_title = [sheet for sheet in filled if re.search(titles, sheet.title, re.IGNORECASE)]
    by_header = [sheet for sheet, top in filled.items() if any(map(named_ends, top)) == has_edges]
    for found in (list(filled) or sheets[:1], by_title, by_header):
        if len(found) == 1:
            if len(filled) > 1:
                source.remarks.append(f"took the sheet {common.shown(found[0].title)}")
            return found[0]
    names = ", ".join(common.shown(sheet.title) for sheet in list(filled)[:6])
    raise source.error(f"it has several sheets ({names}); save the right one as a file of its own")


def as_text(source: Source, *, has_edges: bool) -> Source:
    """The sheet of the edges, or that of the vertices, with a line for each of its rows."""
    openpyxl, text = common.library("openpyxl", "an Excel workbook"), io.BytesIO()
    titles = "edge|link|ties|matrix" if has_edges else "node|vert|label|attribute"
    with source.blamed("it is not a sound Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(source.seekable(), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # programs misstate them
        sheet = _chosen_sheet(source, book.worksheets, titles, has_edges)
        width = max(map(len, _top(sheet)), default=0)
        for row in sheet.iter_rows(values_only=True):
            fields = [*map(_field, row), *[""] * (width - len(row))] if row else []
            text.write(",".join(fields).encode(errors="replace") + b"\n")
    text.seek(0)
    converted = Source(source.name, text)
    converted.remarks = source.remarks
    return converted


def read(source: Source, options: Options) -> Reading:
    return edge_list.read(as_text(source, has_edges=True), options._replace(format="csv"))
