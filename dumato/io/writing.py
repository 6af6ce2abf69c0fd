"""`dumato.save`: a graph to a file, in the format that its extension names."""

import os
from pathlib import PurePath

import numpy as np

from dumato.errors import InputError
from dumato.files import COMPRESSORS, StrPath, open_output
from dumato.graph.graph import Graph
from dumato.io.formats import FORMATS, Format, Output, common, format_named, format_of_extension
from dumato.io.loading import GraphSource, load_apart_from
from dumato.notes import note


def output_format(path: StrPath, format: str | None = None) -> str:
    """The format that `save` would write, so that a wrong name is refused before any work."""
    file = PurePath(os.fspath(path).lower())
    extension = (PurePath(file.stem) if file.suffix in COMPRESSORS else file).suffix
    name = format_of_extension(extension) if format is None else format_named(format)
    if name is None and os.fspath(path) == "-":
        return "edges"
    if name is None or not FORMATS[name].writes:
        written = (found for found in FORMATS.values() if found.extensions and found.writes)
        known = " ".join(found.extensions[0] for found in written)
        cause = f"dumato does not write {name}" if name else "its extension names no format"
        raise InputError(f"cannot write {os.fspath(path)}: {cause}; use one of {known}")
    return name


def _fitted(graph: Graph, format: Format) -> tuple[Graph, list[str]]:
    """The graph less the directions and edge labels that the format cannot hold, and which."""
    if graph.kinds is None or format.keeps_edge_labels:
        return graph, []
    from dumato.graph.kinds import replace_kinds, with_kinds

    lost = ["the edge labels"] * bool(graph.edge_label_names)
    if graph.directed and format.keeps_directions:
        offsets, targets = common.arc_rows(graph)
        sources = np.repeat(np.arange(graph.vertices), np.diff(offsets))
        return with_kinds(graph, sources, targets, directed=True) if lost else graph, lost
    return replace_kinds(graph, None), ["the directions"] * graph.directed + lost


def save(graph: GraphSource, path: StrPath, *, format: str | None = None) -> None:
    """Write the graph whole or not at all. A last extension of .gz, .bz2 or .xz compresses it.

    Only .bin holds every graph exactly. A note says what another format leaves out.
    """
    name = output_format(path, format)
    loaded: Graph = load_apart_from(graph, path)
    kept, lost = _fitted(loaded, FORMATS[name])
    output: Output = FORMATS[name].function("write")(kept, name)
    with open_output(path) as stream:
        for piece in output.pieces:
            stream.write(piece)
    written = f"{os.fspath(path)} ({FORMATS[name].title})"
    if lost := lost + output.losses:
        note(f"{written} cannot hold {' and '.join(lost)}; a .bin file can")
    flags = ["--directed"] * kept.directed
    flags += [f"--edge-labels {common.EDGE_LABEL_NAME}"] * bool(kept.edge_label_names)
    if flags and name != "bin":
        note(f"{written} gives this graph again with {' '.join(flags)}")
