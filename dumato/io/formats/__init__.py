"""The file formats: their names, their extensions, and the module that reads or writes each."""

import importlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from dumato.errors import InputError


class Options(NamedTuple):
    """What the user settled, which a reader must then not guess."""

    format: str | None = None
    header: bool | None = None
    #: Names from the header, or positions that count from 1.
    columns: tuple[str, str] | None = None
    #: The vertex attribute that holds the labels.
    attribute: str | None = None
    directed: bool = False
    #: The column or attribute that holds the edges' labels. A format with one value an edge takes
    #: any name for that value.
    edge_labels: str | None = None


class Format(NamedTuple):
    title: str
    #: Imported on first use. It has `read(source, options)`, and `write(graph, name)` if `writes`.
    module: str
    extensions: tuple[str, ...] = ()
    writes: bool = True
    #: Whether `write` keeps these. It is given a graph without those that it does not.
    keeps_directions: bool = False
    keeps_edge_labels: bool = False

    def function(self, name: str) -> Callable[..., Any]:
        module = importlib.import_module(f"{__name__}.{self.module}")
        found: Callable[..., Any] = getattr(module, name)
        return found


class Output(NamedTuple):
    """What a writer makes of a graph."""

    pieces: Iterable[bytes | memoryview]
    #: What the format cannot hold.
    losses: list[str]


_ARCS: dict[str, Any] = {"keeps_directions": True}
_ALL: dict[str, Any] = {"keeps_directions": True, "keeps_edge_labels": True}

FORMATS = {
    "bin": Format("dumato binary", "binary", (".bin",), **_ALL),
    "edges": Format("edge list", "edge_list", (".txt", ".edges", ".edgelist", ".el"), **_ALL),
    "csv": Format("edge list", "edge_list", (".csv",), **_ALL),
    "tsv": Format("edge list", "edge_list", (".tsv",), **_ALL),
    "semicolons": Format("edge list", "edge_list", **_ALL),
    "spaces": Format("edge list", "edge_list", **_ALL),
    "adjlist": Format("adjacency list", "adjacency_list", (".adjlist",), **_ARCS),
    "mtx": Format("Matrix Market", "matrix_market", (".mtx", ".mm"), **_ARCS),
    "dimacs": Format("DIMACS", "dimacs", (".clq", ".col", ".dimacs")),
    "metis": Format("METIS", "metis", (".graph", ".metis")),
    "lg": Format("t/v/e", "tve", (".lg",), **_ALL),
    "graphminer": Format("GraphMiner", "graphminer", writes=False),
    "sg": Format("GAP serialized graph", "gap", (".sg",), **_ARCS),
    "npz": Format("NumPy file", "numpy_files", (".npz",), **_ARCS),
    "graphml": Format("GraphML", "xml_graphs", (".graphml",), **_ALL),
    "gml": Format("GML", "networkx_files", (".gml",), **_ALL),
    "gexf": Format("GEXF", "xml_graphs", (".gexf",), **_ALL),
    "pajek": Format("Pajek", "pajek", (".net", ".pajek", ".paj"), **_ALL),
    "matrix": Format("matrix", "matrix", writes=False),
    "sif": Format("SIF", "sif", (".sif",), writes=False),
    "lad": Format("LAD", "lad", (".lad",), writes=False),
    "graph6": Format("graph6", "graph6", (".g6", ".s6", ".d6", ".sparse6"), writes=False),
    "tgf": Format("TGF", "tgf", (".tgf",), writes=False),
    "gdf": Format("GDF", "gdf", (".gdf",), writes=False),
    "lgl": Format("LGL", "neighbor_lines", (".lgl",), writes=False),
    "multiline": Format("multiline adjacency list", "neighbor_lines", writes=False),
    "parquet": Format(
        "Parquet or Arrow", "arrow", (".parquet", ".feather", ".arrow"), writes=False
    ),
    "xlsx": Format("Excel workbook", "workbook", (".xlsx", ".xlsm"), writes=False),
}

#: The modules whose formats have columns to choose, have attributes, and list their vertices.
TABLES = ("edge_list", "numpy_files", "arrow", "workbook")
WITH_ATTRIBUTES = ("xml_graphs", "networkx_files", "gdf", "tgf")
LISTINGS = (*WITH_ATTRIBUTES, "pajek", "tve", "matrix")


def format_named(name: str) -> str:
    """The key in FORMATS for a name or an extension, such as "mtx" or "edgelist"."""
    key = str(name).lower().lstrip(".")
    found = key if key in FORMATS else format_of_extension(f".{key}")
    if found is None:
        raise InputError(f"there is no format {name!r}; choose from {', '.join(FORMATS)}")
    return found


def format_of_extension(extension: str) -> str | None:
    return next((name for name, known in FORMATS.items() if extension in known.extensions), None)
