"""What a command hands back to be printed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from dumato.notes import inert

TIMED_OUT, INTERRUPTED = 3, 130


class Report(NamedTuple):
    #: The JSON object that `--json` prints.
    fields: dict[str, Any]
    #: What is printed otherwise.
    text: str
    status: int = 0
    #: Standard output is taken by a listing, or the text is no result.
    is_aside: bool = False


def table(header: Sequence[str], rows: Sequence[Sequence[object]], right: int) -> str:
    """Columns, the first `right` of them aligned to the right."""
    cells = [[inert(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if i < right else cell.ljust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )
