"""`dumato.load`: a graph from a file in any known format, or from a Python object."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

from dumato.errors import InputError, MachineError
from dumato.files import StrPath
from dumato.graph.build import Reading, counted
from dumato.graph.graph import Graph
from dumato.io.formats import FORMATS, Options, format_named
from dumato.io.formats.detection import detect_format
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


def _read_file(path: StrPath, options: Options, labels: object) -> tuple[Reading, str, bool]:
    """The reading, what it is a reading of, and whether `labels` named an attribute in it."""
    with open_source(graph_file(path)) as source:
        name = options.format or detect_format(source)
        if options.format is None and options.columns and name in ("metis", "adjlist"):
            name = "edges"
        known = FORMATS[name]
        if options.columns and known.module not in ("edge_list", "numpy_files"):
            raise source.error(f"--columns is for edge lists, and this is {known.title}")
        if name == "metis" and options.format is None:
            source.remarks.append("--format edges reads it as an edge list instead")
        if known.module == "markup" and isinstance(labels, str) and not _is_file(labels):
            options = options._replace(attribute=labels)
        graph, remarks = known.function("read")(source, options._replace(format=name))
        if name == "bin":
            _require_kinds(graph, options, source.name)
    reading = Reading(graph, source.remarks + remarks)
    return reading, f"{source.name} ({known.title})", options.attribute is not None


def _is_file(name: str) -> bool:
    return name == "-" or os.path.exists(name)


def _read_object(value: Any, options: Options, labels: object) -> tuple[Reading, str, bool]:
    if options.format is not None or options.header is not None:
        raise InputError(f"format= and header= are for files, not for a {type(value).__name__}")
    if isinstance(value, Graph) and options.columns is None:
        _require_kinds(value, options, "the graph")
        return Reading(value, []), "the graph", False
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
    return reading, f"the {type(value).__name__}", options.attribute is not None


def _label(graph: Graph, labels: Any) -> Reading:
    from dumato.io.labels import label_from_file, label_from_mapping

    if isinstance(labels, str | os.PathLike):
        return label_from_file(graph, labels)
    if hasattr(labels, "items"):  # a pandas Series is no Mapping
        return label_from_mapping(graph, dict(labels.items()))
    raise InputError("labels must be a file, a vertex attribute's name, or a mapping from ids")


def load(
    source: GraphSource,
    *,
    format: str | None = None,
    header: bool | str | None = None,
    columns: str | Sequence[str | int] | None = None,
    labels: StrPath | Mapping[Any, Any] | None = None,
    directed: bool = False,
    edge_labels: str | int | None = None,
) -> Graph:
    """Make a simple graph, dropping loops and repeated edges, and directions unless `directed`.

    `source` is a path ("-" is standard input), pairs of ids, an (m, 2) NumPy or CuPy array, a
    sparse matrix, a data frame, or a NetworkX or igraph graph. `format`, `header` and `columns`
    (two names, or positions from 1) override what is detected. `labels` is a file of
    "vertex label" lines, the name of a vertex attribute, or a mapping from id to label.
    `edge_labels` is a column or an edge attribute; rows that repeat a pair add labels.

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
    try:
        if isinstance(source, str | os.PathLike):
            (graph, remarks), origin, is_labelled = _read_file(source, options, labels)
        else:
            (graph, remarks), origin, is_labelled = _read_object(source, options, labels)
        if labels is not None and not is_labelled:
            graph, label_remarks = _label(graph, labels)
            remarks = remarks + label_remarks
    except MemoryError:
        raise MachineError("out of memory while loading the graph") from None
    note("; ".join([f"read {origin}: {describe(graph)}", *dict.fromkeys(remarks)]))
    return graph
