"""Writing a table of counts that has a row for each vertex or edge."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.files import StrPath, open_output
from dumato.graph.graph import Graph
from dumato.graph.helpers import native
from dumato.io.text import rows
from dumato.notes import note

_COUNTS_A_PIECE = 1 << 16
#: Of an int64, with its separator.
_LONGEST_COUNT = 21


def write_counts(
    path: StrPath,
    graph: Graph,
    header: Sequence[str],
    vertices: NDArray[np.int32],
    counts: NDArray[Any],
) -> None:
    """As CSV, each row behind the ids of its row of `vertices`; or as .npy, the counts alone."""
    with open_output(path) as stream:
        if os.fspath(path).lower().endswith(".npy"):
            if counts.dtype == object:
                note(f"some counts pass 63 bits; read {os.fspath(path)} with allow_pickle=True")
            np.save(stream, counts)
        else:
            stream.write(",".join(header).encode() + b"\n")
            stream.writelines(_pieces(graph, vertices, counts))


def _pieces(graph: Graph, vertices: NDArray[np.int32], counts: NDArray[Any]) -> Iterator[bytes]:
    formatter = rows.RowFormatter(graph)
    write = native("write_integer_rows") if counts.size >= rows.NATIVE_FROM_IDS else None
    step = max(1, _COUNTS_A_PIECE // counts.shape[1])

    def lines(table: NDArray[Any]) -> bytes:
        if write is None or table.dtype == object:
            line = b",".join([b"%d"] * table.shape[1]) + b"\n"
            return line * len(table) % tuple(table.ravel().tolist())
        out = np.empty(table.size * _LONGEST_COUNT, np.uint8)
        entries = np.arange(table.size, dtype=np.int32)
        return out[: write(entries, *table.shape, ord(","), out, table, True)].tobytes()

    for start in range(0, len(counts), step):
        ends, table = vertices[start : start + step], counts[start : start + step]
        if table.dtype == object and table.max() < 2**63:
            table = table.astype(np.int64)
        if graph.ids.dtype == np.int64:
            yield lines(np.hstack([graph.ids[ends], table]))
        else:
            named = zip(formatter.spelled(ends).tolist(), lines(table).splitlines(), strict=True)
            yield b"".join([b",".join([*ids, line]) + b"\n" for ids, line in named])
