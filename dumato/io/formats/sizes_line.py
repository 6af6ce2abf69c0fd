"""An edge list's first row, when it might be the counts of vertices and edges and not an edge.

The row's numbers are numbered along with the ids, and judged once the rest of the file is known.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import Batches, Reading, build_graph, renumber, require_room
from dumato.graph.graph import MAX_VERTICES
from dumato.io.assembly import Edges, assemble, assemble_matrix, require_plausible_matrix
from dumato.io.formats import Options
from dumato.io.formats.common import count_mismatch, shown
from dumato.io.formats.edge_rows import UNEVEN_LINES
from dumato.io.source import Source
from dumato.io.text.names import is_integer
from dumato.io.text.table import Row

#: A weighted edge this heavy is not followed by just so many rows, all below it, by chance.
_TELLING_ENTRIES = 20


class SizesLine:
    """A row of "vertices edges", "rows columns entries", or a lone count."""

    def __init__(self, source: Source, row: Row, next_row: Row) -> None:
        self.source, self.line = source, row.line
        self.numbers = [int(field) for field in row.fields if field]
        below = [field for field in next_row.fields if field]
        self.is_wider = len(self.numbers) > len(below)
        self.is_narrower = len(self.numbers) < len(below) and is_integer(below[-1])
        #: The row as an edge.
        self.ends = [str(number) for number in (self.numbers * 2)[:2]]
        #: The rows that it takes: the two counts may have a line each.
        self.rows = 1

    @classmethod
    def at_top(cls, source: Source, rows: list[Row]) -> "SizesLine | None":
        fields = [field for field in rows[0].fields if field] if len(rows) > 1 else []
        if not 0 < len(fields) <= 3 or not all(is_integer(f) and f[0] != "-" for f in fields):
            return None
        second = [field for field in rows[1].fields if field]
        if len(fields) == len(second) == 1 and is_integer(second[0]) and len(rows) > 2:
            line = cls(source, Row(rows[1].line, fields + second), rows[2])
            line.rows = 2
            return line
        line = cls(source, rows[0], rows[1])
        if len(fields) < 3 or line.is_wider or fields[0] == fields[1]:
            return line
        return line if line._may_bound(rows[1:]) else None

    def _may_bound(self, rows: list[Row]) -> bool:
        """Whether it may be the size line of a rectangular matrix that has these entries."""
        height, width, entries = self.numbers
        return entries >= len(rows) and all(
            field.isdecimal() and len(field) < 12 and int(field) <= limit
            for row in rows
            for field, limit in zip(row.fields, (height, width), strict=False)
        )

    def _as_rectangle(self, edges: Edges, ids: NDArray[Any], options: Options) -> Reading | None:
        """The matrix of which this is the size line, if all entries lie within it."""
        height, width, entries = self.numbers
        if ids.dtype == object or ids[0] < 0 or ids[-1] > max(height, width):
            return None
        base = int(ids[0] != 0)
        highest = np.max([batch.max(axis=0) for batch in edges.batches if len(batch)], axis=0)
        if (ids[highest] - base >= (height, width)).any():
            return None
        if entries < _TELLING_ENTRIES and not self.is_wider and self.source.suffix != ".mtx":
            doubt = f"read line {self.line} as an edge (--format mtx takes it for a size line)"
            self.source.remarks.append(doubt)
            return None
        require_plausible_matrix((height, width), entries, self.source.name)
        renumber(edges.batches, (ids - base).take)
        edges.labels = edges.labels and edges.labels[:entries]
        graph, remarks = assemble_matrix(edges, (height, width), base, options, self.source.name)
        self.source.title = "Matrix Market"
        taken = f"took line {self.line} for a matrix's size line (--header no reads it as an edge)"
        return Reading(graph, [taken, *remarks])

    def _numbering(self, used: NDArray[Any], rows: int) -> range | None:
        """The declared vertices, from 0 or 1, if the ids in use are plausibly among them."""
        vertices = self.numbers[0]
        if used.dtype == object or used[0] < 0:
            return None
        base, highest = int(used[0] != 0), int(used[-1])
        is_plausible = highest - base < vertices <= min(MAX_VERTICES, 2 * highest + 4 * rows)
        return range(base, base + vertices) if is_plausible else None

    def _edges_fit(self, batches: Batches, ids: NDArray[Any], rows: int) -> bool:
        """The count is that of the rows, or of the edges if these are listed both ways."""
        edges = self.numbers[-1]
        if len(self.numbers) == 2 and edges < rows <= 2 * edges + len(ids):
            return build_graph(list(batches), ids).graph.edges == edges
        return rows == edges or (self.rows > 1 and 2 * rows == edges)

    def settle(self, edges: Edges, ids: NDArray[Any], options: Options) -> tuple[Reading, bool]:
        """The graph, and whether the row held its sizes.

        `edges` has the other rows, and after their labels that of this row.
        """
        batches, rows = edges.batches, len(edges)
        is_square = len(self.numbers) < 3 or self.numbers[0] == self.numbers[1]
        is_rectangle = not is_square and rows == self.numbers[2]
        if is_rectangle and (reading := self._as_rectangle(edges, ids, options)):
            return reading, True
        # Most first rows are plainly edges, and then a pass over the others is not worth its time.
        is_hopeless = self.numbers[0] < len(ids) - 2 and self.numbers[-1] != rows
        is_used = np.full(len(ids), is_hopeless)
        for batch in () if is_hopeless else batches:
            is_used[batch] = True
        used = ids[is_used]
        declared = None if self.numbers[0] == len(used) else self._numbering(used, rows)
        vertices_fit = is_square and (self.numbers[0] == len(used) or declared is not None)
        edges_fit = (
            self._edges_fit(batches, ids, rows) if vertices_fit else rows == self.numbers[-1]
        )
        is_lone = len(self.numbers) == 1
        if not ((vertices_fit or edges_fit) if is_lone else (vertices_fit and edges_fit)):
            return self._as_edge(edges, ids, options, is_used, vertices_fit, edges_fit), False

        edges.labels = edges.labels and edges.labels[:rows]
        positions = np.cumsum(is_used, dtype=np.int32) - 1
        if declared is not None and not (is_lone and edges_fit):
            require_room(len(declared), name=self.source.name)
            positions[is_used] = used - declared.start
            used = np.arange(declared.start, declared.stop)
        renumber(batches, positions.take)
        graph, remarks = assemble(edges, used, options)
        meaning = "a count" if is_lone else "the vertex and edge counts"
        hint = "" if is_lone or self.rows > 1 else " (--header no reads it as an edge)"
        taken = f"line {self.line}" if self.rows == 1 else "the first two lines"
        return Reading(graph, [f"took {taken} for {meaning}{hint}", *remarks]), True

    def _as_edge(
        self,
        edges: Edges,
        ids: NDArray[Any],
        options: Options,
        is_used: NDArray[np.bool_],
        vertices_fit: bool,
        edges_fit: bool,
    ) -> Reading:
        source, rows = self.source, len(edges)
        if len(self.numbers) == 1:
            raise source.error(f"expected two vertex ids, found {shown(self.ends[0])}", self.line)
        if self.rows > 1:
            counts = "{:,} vertices and {:,} edges".format(*self.numbers)
            raise source.error(
                f"its first two lines declare {counts}, but {rows:,} rows follow that do not fit"
            )
        edge = np.searchsorted(
            ids, np.array(self.ends, object if ids.dtype == object else ids.dtype)
        )
        is_stranger = not is_used[edge].all()
        if len(self.numbers) == 3 and self.is_wider:
            if vertices_fit:
                raise count_mismatch(source, "entries", self.numbers[2], rows)
            if edges_fit:
                raise source.error(
                    "this looks like a matrix's size line; give --format mtx, or --header no "
                    "if it is an edge",
                    self.line,
                )
        edges.batches.append(edge.reshape(1, 2))
        graph, remarks = assemble(edges, ids, options)
        if self.is_wider or self.is_narrower:
            remarks.insert(0, UNEVEN_LINES)
        if is_stranger and (vertices_fit or edges_fit):
            remarks.insert(
                0,
                f"read line {self.line} as an edge, since as counts it does not fit the "
                f"{int(is_used.sum()):,} ids and {rows:,} rows below (--header yes skips it)",
            )
        return Reading(graph, remarks)
