"""The arguments that name a graph, which every command shares."""

import argparse
import os

from dumato.errors import InputError
from dumato.files import StrPath
from dumato.graph.formats import FORMATS
from dumato.graph.graph import Graph
from dumato.graph.loading import graph_file, load


def add_graph_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", metavar="GRAPH", help="a graph file, or - for standard input")
    group = parser.add_argument_group("reading the graph")
    group.add_argument(
        "--labels", metavar="FILE", help='vertex labels, "vertex label" on each line'
    )
    group.add_argument(
        "--format", metavar="NAME", help=f"instead of detecting it: {', '.join(FORMATS)}"
    )
    group.add_argument(
        "--header", choices=("yes", "no"), help="whether an edge list's first row is a header"
    )
    group.add_argument(
        "--columns", metavar="A,B", help="the two columns of ids, by name or by position from 1"
    )


def load_graph(args: argparse.Namespace) -> Graph:
    return load(
        args.graph, format=args.format, header=args.header, columns=args.columns, labels=args.labels
    )


def _identity(file: StrPath | int) -> tuple[int, int] | None:
    """What two names of one regular file share."""
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if os.path.isfile(file) else None


def refuse_overwriting_input(args: argparse.Namespace, *outputs: StrPath | None) -> None:
    """Refuse an output that is, under any name, a file that `load_graph` reads."""
    inputs = [graph_file(args.graph), *filter(None, [args.labels])]
    if inputs[0].lower().endswith(".meta.txt"):
        from dumato.graph.formats.graphminer import side_files

        inputs += side_files(inputs[0])
    # Standard input, descriptor 0, may be redirected from a file.
    taken = {_identity(0 if name == "-" else name) for name in inputs} - {None}
    for output in outputs:
        if output is not None and output != "-" and _identity(output) in taken:
            raise InputError(
                f"{os.fspath(output)} is an input of this command; write to another file"
            )
