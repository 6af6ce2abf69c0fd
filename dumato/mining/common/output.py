"""Listed rows on their way out, in the user's vertex ids."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.files import StrPath
from dumato.graph.graph import Graph
from dumato.runtime.monitor import Rows
from dumato.runtime.options import Options, checked_tuning, whole_number
from dumato.runtime.search import Search
from dumato.runtime.session import Session


class RowSource(NamedTuple):
    """A search that lists, and how to read its rows."""

    search: Search
    #: The loaded graph's vertex for each vertex of the search.
    original: NDArray[np.int32]
    #: The search's column for each column of the output, if they differ.
    columns: Sequence[int] | None = None
    #: Whether short rows end in -1s.
    padded: bool = False


def checked_limit(limit: int | None) -> float:
    return math.inf if limit is None else whole_number("limit", limit, 0)


def batches(session: Session, source: RowSource | None, limit: float) -> Iterator[Rows]:
    """Rows of the loaded graph's vertices. No source means that there are none."""
    if source is None:
        return
    original = np.append(source.original, np.int32(-1)) if source.padded else source.original
    with closing(session.stream(source.search, limit)) as stream:
        for rows in stream:
            yield original[rows if source.columns is None else rows[:, source.columns]]


def write_csv(
    session: Session, source: RowSource | None, path: StrPath, header: Sequence[str], limit: float
) -> int:
    """Write the listing, and return its number of rows."""
    from dumato.io.text.rows import RowFormatter, csv_field, encoded

    listing = session.open_listing(path, encoded(",".join(map(csv_field, header)) + "\n"))
    formatter = RowFormatter(session.graph)
    for rows in batches(session, source, limit):
        listing.write(formatter.format(rows))
    return session.listed_rows


def check_iterator_options(options: Options) -> None:
    checked_tuning(options)
    if options.get("checkpoint") is not None:
        raise InputError("an iterator cannot be resumed; write the listing to a file instead")


def iterate_rows(
    graph: Graph,
    options: Options,
    limit: float,
    source_of: Callable[[Session], RowSource | None],
    *,
    uses_kinds: bool = False,
) -> Iterator[Rows]:
    """Check the options now, and run the search as its rows are asked for."""
    check_iterator_options(options)

    def generate() -> Iterator[Rows]:
        with Session(
            graph, None, options, uses_directions=uses_kinds, uses_edge_labels=uses_kinds
        ) as session:
            yield from batches(session, source_of(session), limit)

    return generate()


def in_user_ids(graph: Graph, rows: Iterator[Rows]) -> Iterator[NDArray[Any]]:
    return (graph.ids[batch] for batch in rows)
