"""From the edges that a reader found to a graph, with the directions and labels asked for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.graph.build import (
    Batches,
    Reading,
    build_graph,
    counted,
    dropped_remarks,
    object_array,
    require_room,
    sorted_distinct,
)
from dumato.io.formats import Options
from dumato.io.text.names import in_label_order, is_missing

DECLARES_DIRECTIONS = "it is declared directed (--directed keeps the directions)"

#: A file may declare this many vertices whatever its edges, and so many more for each edge.
_FREE_VERTICES = 1 << 22
_VERTICES_AN_EDGE = 1000
#: What a vertex whose id is text costs, in vertices whose ids are integers.
_TEXT_ID_COST = 8


class Edges:
    """Rows of (source, target) positions in a graph's ids, and what the input says about them."""

    def __init__(
        self,
        batches: Batches,
        labels: list[Any] | None = None,
        undirected: bool | Sequence[bool] = False,
        declares_directions: bool = False,
        mirrored: bool = False,
    ) -> None:
        self.batches = batches
        #: What each row has under `Options.edge_labels`. None and "" are no label.
        self.labels = labels
        #: Whether the input says that all rows, or which rows, go both ways.
        self.undirected = undirected
        self.declares_directions = declares_directions
        #: The format lists each edge from both ends, which is then no repeat.
        self.mirrored = mirrored

    def __len__(self) -> int:
        return sum(map(len, self.batches))


def require_plausible(vertices: int, edges: int, name: str, *, has_text_ids: bool = False) -> None:
    """Refuse a declared number of vertices that would cost out of all proportion to the file."""
    require_room(vertices, name=name)
    cost = _TEXT_ID_COST if has_text_ids else 1
    if vertices * cost > _FREE_VERTICES + _VERTICES_AN_EDGE * edges:
        raise InputError(
            f"{name}: it declares {vertices:,} vertices for only {counted(edges, 'edge')}; mend "
            "that number, or give the edges alone as an edge list"
        )


def _label_text(value: Any) -> str:
    if is_missing(value):
        return ""
    # A column of integers with a gap in it arrives as floats.
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _label_codes(values: list[Any]) -> tuple[NDArray[np.int32], list[str]]:
    """Each value's position among the names, or -1; and the names."""
    try:
        texts = {value: _label_text(value) for value in set(values)}
    except TypeError:
        raise InputError("an edge's label must be text or a number, not a collection") from None
    names = in_label_order(set(texts.values()) - {""})
    index = {name: i for i, name in enumerate(names)}
    codes = {value: index.get(text, -1) for value, text in texts.items()}
    return np.fromiter(map(codes.__getitem__, values), np.int32, len(values)), names


def _repeat_remarks(rows: NDArray[Any], two_way: NDArray[np.bool_], has_labels: bool) -> list[str]:
    ends = np.where(two_way[:, None], np.sort(rows, axis=1), rows).astype(np.int64)
    keys = (ends[:, 0] << 32 | ends[:, 1])[ends[:, 0] != ends[:, 1]]
    loops, repeats = len(rows) - len(keys), len(keys) - len(sorted_distinct(keys))
    if not has_labels:
        return dropped_remarks(loops, repeats, "repeated arc")
    merged = f"merged the labels of {counted(repeats, 'repeated pair')}"
    return dropped_remarks(loops, 0) + [merged] * bool(repeats)


def assemble(edges: Edges, ids: NDArray[Any], options: Options) -> Reading:
    hints = [DECLARES_DIRECTIONS] * (edges.declares_directions and not options.directed)
    if not options.directed and options.edge_labels is None:
        graph, remarks = build_graph(edges.batches, ids, mirrored=edges.mirrored)
        return Reading(graph, remarks + hints)
    from dumato.graph.kinds import NO_LABEL, with_kinds

    rows = np.concatenate([np.empty((0, 2), np.int32), *edges.batches]).astype(np.int32)
    two_way = np.broadcast_to(np.array(edges.undirected, bool), len(rows))
    is_unordered = two_way | (not options.directed and not edges.mirrored)
    remarks = _repeat_remarks(rows, is_unordered, options.edge_labels is not None)
    labels, names = None, list[str]()
    if options.edge_labels is not None:
        labels, names = _label_codes(edges.labels or [])
        if len(rows) and not names:
            raise InputError(f"--edge-labels {options.edge_labels}: no edge has such a value")
        if bare := int(np.count_nonzero(labels == NO_LABEL)):
            remarks.append(f"{counted(bare, 'edge')} without a label")
    if options.directed and (mutual := int(np.count_nonzero(two_way))):
        remarks.append(f"took {counted(mutual, 'undirected edge')} for an arc each way")
        rows = np.concatenate([rows, rows[two_way, ::-1]])
        labels = None if labels is None else np.concatenate([labels, labels[two_way]])
    graph = build_graph(edges.batches, ids).graph
    graph = with_kinds(graph, rows[:, 0], rows[:, 1], labels, names, directed=options.directed)
    return Reading(graph, remarks + hints)


def assemble_sides(
    edges: Edges, sides: dict[str, NDArray[Any]], options: Options, reason: str
) -> Reading:
    """The bipartite graph whose rows pair a position in one side's ids with one in the other's."""
    (left, left_ids), (right, right_ids) = sides.items()
    require_room(len(left_ids) + len(right_ids), 4 * (len(left_ids) + len(right_ids)))
    for i, batch in enumerate(edges.batches):
        edges.batches[i] = (batch + np.array([0, len(left_ids)])).astype(np.int32)
    names = [f"{side}{number}" for side, ids in sides.items() for number in ids.tolist()]
    graph, remarks = assemble(edges, object_array(names), options)
    return Reading(graph, [f"{reason} are separate vertices, {left}N and {right}N", *remarks])


def assemble_matrix(
    edges: Edges, shape: tuple[int, int], base: int, options: Options, name: str
) -> Reading:
    """The graph of a matrix's entries, which count from 0; its ids count from `base`."""
    rows, columns = shape
    if rows == columns:
        require_room(rows, name=name)
        return assemble(edges, np.arange(base, base + rows), options)
    require_room(rows + columns, 4 * (rows + columns), name)
    sides = {"row": np.arange(base, base + rows), "col": np.arange(base, base + columns)}
    return assemble_sides(edges, sides, options, "it is not square, so rows and columns")


def require_plausible_matrix(shape: tuple[int, int], entries: int, name: str) -> None:
    if shape[0] == shape[1]:
        require_plausible(shape[0], entries, name)
    else:
        require_plausible(sum(shape), entries, name, has_text_ids=True)
