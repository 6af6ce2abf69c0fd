"""Graphs from Python objects. They are known by their attributes, so no library is imported."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.graph.build import Batches, Reading, counted, id_array, number_vertices, split_edges
from dumato.io.assembly import Edges, assemble, assemble_matrix
from dumato.io.formats import Options
from dumato.io.guessing.ends import guess_columns
from dumato.io.guessing.layout import chosen_column, chosen_columns
from dumato.io.guessing.matrices import find_matrix
from dumato.io.labels import with_labels
from dumato.io.text.names import is_missing
from dumato.io.text.table import SAMPLE_ROWS, Row


def _is_from(value: object, *packages: str) -> bool:
    return any(kind.__module__.partition(".")[0] in packages for kind in type(value).__mro__)


def _on_host(array: Any) -> NDArray[Any]:
    if _is_from(array, "cupy"):
        array = array.get()
    elif _is_from(array, "torch"):
        array = array.cpu()
    return np.asarray(array)


def _number_hashables(
    first: Sequence[Any], second: Sequence[Any], name: str
) -> tuple[Batches, NDArray[Any]]:
    try:
        distinct = list(dict.fromkeys([*first, *second]))
    except TypeError as error:
        raise InputError(f"{name}: a vertex id must be hashable ({error})") from None
    if any(map(is_missing, distinct)):
        row = next(
            i
            for i, ends in enumerate(zip(first, second, strict=True))
            if any(map(is_missing, ends))
        )
        raise InputError(f"{name}: row {row} lacks a vertex id; drop such rows first")
    distinct = [int(v) if isinstance(v, float) and v.is_integer() else v for v in distinct]
    if len(set(map(type, distinct))) == 1 and isinstance(distinct[0], str | int):
        distinct.sort()
    _refuse_lookalikes(distinct, name)
    places = {vertex: place for place, vertex in enumerate(distinct)}
    ends = [np.fromiter(map(places.__getitem__, side), np.int32) for side in (first, second)]
    return split_edges(np.stack(ends, axis=1)), id_array(distinct)


def _refuse_lookalikes(ids: list[Any], name: str) -> None:
    texts = {vertex for vertex in ids if isinstance(vertex, str)}
    for vertex in ids if texts else ():
        if not isinstance(vertex, str) and str(vertex) in texts:
            raise InputError(f"{name}: both {vertex!r} and {str(vertex)!r} are ids; use one type")


def _whole(column: NDArray[Any], name: str) -> NDArray[Any]:
    """Floats as the integers that they stand for."""
    if column.dtype.kind != "f":
        return column
    exact = 2.0 ** min(np.finfo(column.dtype).nmant + 1, 62)
    unfit = np.flatnonzero(~((np.abs(column) <= exact) & (column == np.rint(column))))
    if len(unfit):
        raise InputError(
            f"{name}: row {unfit[0]} has {column[unfit[0]]} as a vertex id, "
            "which is missing, fractional or too large for a float to hold exactly"
        )
    return column.astype(np.int64)


def _decoded(column: NDArray[Any]) -> list[Any]:
    values: list[Any] = (np.char.decode(column) if column.dtype.kind == "S" else column).tolist()
    return values


def _from_columns(columns: Sequence[NDArray[Any]], options: Options, name: str) -> Reading:
    """Sources, targets, and the edges' labels if there is a third column."""
    first, second = _whole(columns[0], name), _whole(columns[1], name)
    kinds = {first.dtype.kind, second.dtype.kind}
    if kinds & set("bc"):
        raise InputError(f"{name}: vertex ids cannot be booleans or complex numbers")
    # NumPy would join signed with unsigned 64-bit integers as floats.
    if kinds <= set("iu") and np.result_type(first, second).kind != "f":
        sides = zip(split_edges(first), split_edges(second), strict=True)
        batches = [np.stack(pair, axis=1) for pair in sides]
        ids = number_vertices(batches)
    else:
        batches, ids = _number_hashables(_decoded(first), _decoded(second), name)
    return assemble(Edges(batches, _decoded(columns[2]) if columns[2:] else None), ids, options)


def _with_label_column(
    ends: tuple[int, int], options: Options, header: list[str] | None
) -> tuple[int, ...]:
    if (asked := options.edge_labels) is None:
        return ends
    column = header.index(asked) if header and asked in header else chosen_column(asked, header)
    if column in ends:
        raise InputError(f"edge_labels={asked!r} names a column of the edges' ends")
    return (*ends, column)


def from_array(array: NDArray[Any], options: Options, name: str) -> Reading:
    """An (m, 2) array of edges; a (2, m) array; or any wider one, if the columns are given."""
    if array.size == 0 and array.ndim <= 2:
        return assemble(Edges([]), np.arange(0), options)
    if array.ndim == 2 and (options.columns or options.edge_labels):
        ends = chosen_columns(options.columns, None) if options.columns else (0, 1)
        columns = _with_label_column(ends, options, None)
        if max(columns) >= array.shape[1]:
            raise InputError(f"{name}: its shape {array.shape} has no column {max(columns) + 1}")
        return _from_columns([array[:, i] for i in columns], options, name)
    if array.ndim == 2 and array.shape[1] == 2:
        return _from_columns([array[:, 0], array[:, 1]], options, name)
    if array.ndim == 2 and array.shape[0] == 2 and array.shape[1] > 3:
        graph, remarks = _from_columns([array[0], array[1]], options, name)
        return Reading(graph, ["took each column for an edge", *remarks])
    raise InputError(
        f"{name}: expected edges of shape (m, 2), not {array.shape}. Choose two columns with "
        "columns=(1, 2), or pass an adjacency matrix as scipy.sparse.coo_array(matrix)"
    )


def from_entries(
    rows: NDArray[Any],
    columns: NDArray[Any],
    values: NDArray[Any],
    shape: Sequence[int],
    options: Options,
    name: str,
) -> Reading:
    """A sparse matrix's entries. A stored zero is no edge."""
    if len(shape) != 2 or min(shape) < 0:
        raise InputError(f"{name}: expected a matrix, not shape {tuple(shape)}")
    for index, size in zip((rows, columns), shape, strict=True):
        if index.dtype.kind not in "iu" or (
            len(index) and not 0 <= index.min() <= index.max() < size
        ):
            raise InputError(f"{name}: an entry lies outside the matrix")
    entries = np.stack([rows, columns], axis=1)
    zeros = len(values) - int(np.count_nonzero(values))
    edges = Edges(split_edges(entries[values != 0] if zeros else entries))
    edges.labels = None if options.edge_labels is None else values[values != 0].tolist()
    graph, remarks = assemble_matrix(edges, (int(shape[0]), int(shape[1])), 0, options, name)
    return Reading(graph, remarks + [f"dropped {counted(zeros, 'stored zero')}"] * bool(zeros))


def _refuse_matrix(rows: list[list[str]], has_header: bool, name: str) -> None:
    if find_matrix([Row(*row) for row in enumerate(rows)], has_header):
        raise InputError(
            f"{name}: it looks like an adjacency matrix; pass it as scipy.sparse.coo_array(matrix) "
            "or as a CSV file, or choose the two columns of ids"
        )


def _from_frame(frame: Any, options: Options, name: str) -> Reading:
    keys = list(frame.column_names if hasattr(frame, "column_names") else frame.columns)

    def column(i: int, rows: int | None) -> NDArray[Any]:
        series = frame.iloc[:rows, i] if hasattr(frame, "iloc") else frame[keys[i]][:rows]
        return _on_host(series.to_numpy() if hasattr(series, "to_numpy") else series)

    return from_table(list(map(str, keys)), column, options, name)


def from_table(
    header: list[str],
    column: Callable[[int, int | None], NDArray[Any]],
    options: Options,
    name: str,
) -> Reading:
    """`column` gives the column at a position: so many of its first rows, or with None all."""
    remarks: list[str] = []

    @functools.cache
    def sample(count: int) -> list[list[str]]:
        width = min(len(header), SAMPLE_ROWS + 1)
        top = (_decoded(column(i, count)) for i in range(width))
        return [list(map(str, row)) for row in zip(*top, strict=True)]

    if options.columns:
        # Numbers that name columns are names, as they are to pandas.
        places = [str(header.index(c) + 1) for c in options.columns if c in header]
        asked = (places[0], places[1]) if len(places) == 2 else options.columns
        columns = chosen_columns(asked, header)
    else:
        if len(header) > 2:
            _refuse_matrix([header[: SAMPLE_ROWS + 1], *sample(SAMPLE_ROWS)], True, name)
        try:
            columns = guess_columns(header, sample if len(header) > 2 else lambda _: [], remarks)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    wanted = _with_label_column(columns, options, header)
    if max(wanted) >= len(header):
        raise InputError(
            f"{name}: it has {counted(len(header), 'column')}, and needs {max(wanted) + 1}"
        )
    graph, dropped = _from_columns([column(i, None) for i in wanted], options, name)
    taken = f"took columns {header[columns[0]]} and {header[columns[1]]}"
    return Reading(graph, [taken, *remarks, *dropped])


def _from_networkx(graph: Any, options: Options, name: str) -> Reading:
    nodes = list(graph)
    places = {node: place for place, node in enumerate(nodes)}
    ends = np.fromiter((places[end] for edge in graph.edges() for end in edge), np.int32)
    edges = Edges(split_edges(ends.reshape(-1, 2)))
    edges.declares_directions, edges.undirected = graph.is_directed(), not graph.is_directed()
    if options.edge_labels is not None:
        edges.labels = [label for *_, label in graph.edges(data=options.edge_labels)]
    built, remarks = assemble(edges, id_array(nodes), options)
    if (attribute := options.attribute) is not None:
        labels = [label for _, label in graph.nodes(data=attribute)]
        built = with_labels(built, labels, f"{name}, attribute {attribute!r}")
    return Reading(built, remarks)


def _from_igraph(graph: Any, options: Options, name: str) -> Reading:
    ids, remarks = np.arange(graph.vcount()), []
    if "name" in graph.vs.attributes():
        names = graph.vs["name"]
        if None not in names and len(set(names)) == len(names):
            ids = id_array(names)
        else:
            remarks.append("its names repeat or are missing, so the ids are the vertex indices")
    edges = Edges(split_edges(np.array(graph.get_edgelist(), np.int32).reshape(-1, 2)))
    edges.declares_directions, edges.undirected = graph.is_directed(), not graph.is_directed()
    if options.edge_labels in graph.es.attributes():
        edges.labels = graph.es[options.edge_labels]
    built, dropped = assemble(edges, ids, options)
    if (attribute := options.attribute) is not None:
        labels = graph.vs[attribute] if attribute in graph.vs.attributes() else [None] * len(ids)
        built = with_labels(built, labels, f"{name}, attribute {attribute!r}")
    return Reading(built, remarks + dropped)


def _from_pairs(pairs: Iterable[Any], options: Options, name: str) -> Reading:
    """Pairs, or triples that end in a weight, a label or a dictionary of attributes."""
    first, second, labels, triples = [], [], [], []
    third = dict | float if options.edge_labels is None else object
    for i, pair in enumerate(pairs):
        is_edge = isinstance(pair, tuple | list | set | frozenset | np.ndarray)
        ends = (pair.tolist() if isinstance(pair, np.ndarray) else list(pair)) if is_edge else []
        if not isinstance(ends, list) or not (
            len(ends) == 2 or (len(ends) == 3 and isinstance(ends[2], third))
        ):
            raise InputError(f"{name}: item {i} is not a pair of vertex ids: {repr(pair)[:60]}")
        first.append(ends[0])
        second.append(ends[1])
        if options.edge_labels is not None:
            value = ends[2] if ends[2:] else None
            labels.append(value.get(options.edge_labels) if isinstance(value, dict) else value)
        if i < 3 and len(ends) == 3 and isinstance(ends[0], float):
            triples.append(list(map(str, ends)))
    if len(first) == len(triples) == 3:
        _refuse_matrix(triples, False, name)
    batches, ids = _number_hashables(first, second, name)
    return assemble(Edges(batches, labels), ids, options)


def has_attributes(value: object) -> bool:
    """Whether `labels` may name one of the object's vertex attributes."""
    return _is_from(value, "networkx", "igraph") and (hasattr(value, "adj") or hasattr(value, "vs"))


def from_object(value: Any, options: Options) -> Reading:
    name = f"the {type(value).__name__}"
    is_frame = hasattr(value, "columns") and not has_attributes(value)
    is_array = hasattr(value, "shape") and not hasattr(value, "tocoo")
    if options.columns and not (is_frame or is_array):
        raise InputError(f"columns= is for tables and arrays, not for {name}")
    if has_attributes(value):
        convert = _from_igraph if _is_from(value, "igraph") else _from_networkx
        return convert(value, options, name)
    if hasattr(value, "tocoo"):
        matrix = value.tocoo()
        rows, columns, values = map(_on_host, (matrix.row, matrix.col, matrix.data))
        return from_entries(rows, columns, values, matrix.shape, options, name)
    if is_frame:
        return _from_frame(value, options, name)
    if is_array:
        return from_array(_on_host(value), options, name)
    if (
        isinstance(value, Iterable)
        and not isinstance(value, bytes | dict)
        and not hasattr(value, "read")
    ):
        return _from_pairs(value, options, name)
    raise InputError(
        f"cannot make a graph of a {type(value).__name__}; give a path, pairs of ids, an (m, 2) "
        "array, a sparse matrix, a data frame, or a NetworkX or igraph graph"
    )
