"""`dumato.load`: a graph from a file in any known format, or from a Python object."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

from dumato.errors import InputError, MachineError
from dumato.files import StrPath
from dumato.graph.build import Reading, counted
from dumato.graph.graph import Graph
from dumato.io.formats import FORMATS, LISTINGS, TABLES, WITH_ATTRIBUTES, Options, format_named
from dumato.io.guessing.formats import detect_format
from dumato.io.source import open_source
from dumato.notes import note


class _Shaped(Protocol):
    """An array, a sparse matrix or a data frame."""

    @property
    def shape(self) -> Any: ...


class _IgraphGraph(Protocol):
    def get_edgelist(self) -> Any: ...


#: A NetworkX graph is among the iterables.
GraphSource: TypeAlias = Graph | StrPath | _Shaped | _IgraphGraph | Iterable[Any]

_META = "graph.meta.txt"
#: Formats that are guessed from lines which --columns shows to be those of an edge list.
_LIKE_EDGE_LISTS = ("metis", "adjlist", "sif", "lad", "lgl", "tgf", "multiline")


def graph_file(path: StrPath) -> str:
    """The file that a path means: GraphMiner's users name a folder or the files' common prefix."""
    name = os.fspath(path)
    if name != "-" and not os.path.isfile(name):
        for meta in (os.path.join(name, _META), f"{name}.meta.txt"):
            if os.path.isfile(meta):
                return meta
    return name


def _identity(file: StrPath | int) -> tuple[int, int] | None:
    """What two names of one regular file share."""
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if os.path.isfile(file) else None


def refuse_overwriting(graph: StrPath, labels: StrPath | None, *outputs: StrPath) -> None:
    """Refuse an output that is, under any name, a file that `load` would read."""
    inputs = [graph_file(graph), *filter(None, [labels])]
    if graph_file(graph).lower().endswith(".meta.txt"):
        from dumato.io.formats.graphminer import side_files

        inputs += side_files(graph_file(graph))
    # Standard input, descriptor 0, may be redirected from a file.
    taken = {_identity(0 if name == "-" else name) for name in inputs} - {None}
    for output in outputs:
        if output != "-" and _identity(output) in taken:
            raise InputError(f"{os.fspath(output)} is an input here; write to another file")


def load_apart_from(source: GraphSource, output: StrPath) -> Graph:
    """For a function that will write `output`."""
    if isinstance(source, str | os.PathLike):
        refuse_overwriting(source, None, output)
    return load(source)


def sizes(graph: Graph) -> dict[str, int]:
    """The `graph` object of a command's JSON."""
    arcs = {"arcs": graph.arcs} if graph.directed else {}
    return {"vertices": graph.vertices, "edges": graph.edges, **arcs}


def describe(graph: Graph) -> str:
    """Its sizes, as in "6 vertices, 9 edges"."""
    parts = [counted(graph.vertices, "vertex", "vertices"), counted(graph.edges, "edge")]
    if graph.directed:
        parts.append(counted(graph.arcs, "arc"))
    if graph.labels is not None:
        parts.append(counted(len(graph.label_names), "label"))
    if graph.edge_label_names:
        parts.append(counted(len(graph.edge_label_names), "edge label"))
    return ", ".join(parts)


def _require_kinds(graph: Graph, options: Options, name: str) -> None:
    """A finished graph cannot get back what was dropped when it was made."""
    for is_lacking, what, flag in (
        (options.directed and not graph.directed, "directions", "--directed"),
        (options.edge_labels and not graph.edge_label_names, "edge labels", "--edge-labels"),
    ):
        if is_lacking:
            raise InputError(f"{name} was made without {what}; read the original with {flag}")


def _options(
    format: str | None, header: bool | str | None, columns: str | Sequence[str | int] | None
) -> Options:
    if header not in (None, True, False, "yes", "no"):
        raise InputError(f"header must be yes or no, not {header!r}")
    pair = None
    if columns is not None:
        parts = columns.split(",") if isinstance(columns, str) else columns
        names = [str(part).strip() for part in parts] if isinstance(parts, Iterable) else []
        if len(names) != 2 or not all(names):
            raise InputError(f"columns must be two names or positions, as in 1,2, not {columns!r}")
        pair = (names[0], names[1])
    has_header = None if header is None else header in (True, "yes")
    return Options(None if format is None else format_named(format), has_header, pair)


class _Loaded(NamedTuple):
    reading: Reading
    #: What it is a reading of.
    origin: str
    #: Whether `labels` named an attribute in it.
    is_labelled: bool
    #: Whether its vertices are in the order in which the input lists them.
    lists_vertices: bool


def _read_file(path: StrPath, options: Options, labels: object) -> _Loaded:
    with open_source(graph_file(path)) as source:
        name = options.format or detect_format(source)
        if options.format is None and options.columns and name in _LIKE_EDGE_LISTS:
            name = "edges"
        known = FORMATS[name]
        if options.columns and known.module not in TABLES:
            raise source.error(f"--columns is for edge lists, and this is {known.title}")
        if name in ("metis", "lad", "lgl") and options.format is None:
            source.remarks.append("--format edges reads it as an edge list instead")
        if known.module in WITH_ATTRIBUTES and isinstance(labels, str) and not _is_file(labels):
            options = options._replace(attribute=labels)
        graph, remarks = known.function("read")(source, options._replace(format=name))
        if name == "bin":
            _require_kinds(graph, options, source.name)
    return _Loaded(
        Reading(graph, source.remarks + remarks),
        f"{source.name} ({source.title or known.title})",
        options.attribute is not None,
        (source.title or known.module) in LISTINGS,
    )


def _is_file(name: str) -> bool:
    return name == "-" or os.path.exists(name)


def _read_object(value: Any, options: Options, labels: object) -> _Loaded:
    if options.format is not None or options.header is not None:
        raise InputError(f"format= and header= are for files, not for a {type(value).__name__}")
    if isinstance(value, Graph) and options.columns is None:
        _require_kinds(value, options, "the graph")
        return _Loaded(Reading(value, []), "the graph", False, False)
    from dumato.io import objects

    if isinstance(labels, str) and objects.has_attributes(value):
        is_networkx = not hasattr(value, "vs")
        names = (
            (n for _, data in value.nodes(data=True) for n in data)
            if is_networkx
            else value.vs.attributes()
        )
        if labels in names or not _is_file(labels):
            options = options._replace(attribute=labels)
    reading = objects.from_object(value, options)
    origin, is_labelled = f"the {type(value).__name__}", options.attribute is not None
    return _Loaded(reading, origin, is_labelled, objects.has_attributes(value))


def _label(graph: Graph, labels: Any, column: str | None, lists_vertices: bool) -> Reading:
    from dumato.io.labels import label_from_file, label_from_mapping

    if isinstance(labels, str | os.PathLike):
        return label_from_file(graph, labels, column, lists_vertices=lists_vertices)
    if hasattr(labels, "items"):  # a pandas Series is no Mapping
        return label_from_mapping(graph, dict(labels.items()))
    raise InputError("labels must be a file, a vertex attribute's name, or a mapping from ids")


def _label_doubts(graph: Graph) -> list[str]:
    if not graph.label_names and not graph.edge_label_names:
        return []
    from dumato.io.text.names import lookalike_remarks

    doubts = lookalike_remarks(graph.label_names, "labels")
    return doubts + lookalike_remarks(graph.edge_label_names, "edge labels")


def load(
    source: GraphSource,
    *,
    format: str | None = None,
    header: bool | str | None = None,
    columns: str | Sequence[str | int] | None = None,
    labels: StrPath | Mapping[Any, Any] | None = None,
    label_column: str | int | None = None,
    directed: bool = False,
    edge_labels: str | int | None = None,
) -> Graph:
    """Make a simple graph, dropping loops and repeated edges, and directions unless `directed`.

    `source` is a path ("-" is standard input), pairs of ids, an (m, 2) NumPy or CuPy array, a
    sparse matrix, a data frame, or a NetworkX or igraph graph. `format`, `header` and `columns`
    (two names, or positions from 1) override what is detected. `labels` is a file of
    "vertex label" lines, the name of a vertex attribute, or a mapping from id to label.
    `label_column` chooses the column of such a file. `edge_labels` is a column or an edge
    attribute; rows that repeat a pair add labels.

    >>> load([("a", "b"), ("b", "c"), ("c", "b")])
    <dumato.Graph: 3 vertices, 2 edges>
    """
    options = _options(format, header, columns)._replace(directed=bool(directed))
    if edge_labels is not None and edge_labels is not False:
        options = options._replace(edge_labels=str(edge_labels))
    if isinstance(source, Graph) and options == Options() and labels is None:
        return source
    if isinstance(source, str) and isinstance(labels, str) and source == labels == "-":
        raise InputError("the graph and its labels cannot both come from standard input")
    column = None if label_column is None else str(label_column)
    if column and not (isinstance(labels, str | os.PathLike) and _is_file(os.fspath(labels))):
        raise InputError("--label-column chooses a column of a file, which --labels must name")
    try:
        if isinstance(source, str | os.PathLike):
            loaded = _read_file(source, options, labels)
        else:
            loaded = _read_object(source, options, labels)
        graph, remarks = loaded.reading
        if labels is not None and not loaded.is_labelled:
            graph, label_remarks = _label(graph, labels, column, loaded.lists_vertices)
            remarks = remarks + label_remarks
    except MemoryError:
        raise MachineError("out of memory while loading the graph") from None
    remarks = remarks + _label_doubts(graph)
    note("; ".join([f"read {loaded.origin}: {describe(graph)}", *dict.fromkeys(remarks)]))
    return graph
