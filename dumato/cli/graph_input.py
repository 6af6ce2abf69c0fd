"""The arguments that name a graph, which every command shares."""

import argparse

from dumato.graph.graph import Graph
from dumato.io.formats import FORMATS
from dumato.io.loading import load


def add_graph_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", metavar="GRAPH", help="a graph file, or - for standard input")
    group = parser.add_argument_group("reading the graph")
    group.add_argument(
        "--labels", metavar="FILE", help='vertex labels, "vertex label" on each line'
    )
    group.add_argument(
        "--label-column", metavar="COLUMN", help="which column of that file, by name or position"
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
    group.add_argument("--directed", action="store_true", help="keep the edges' directions")
    group.add_argument(
        "--edge-labels",
        metavar="COLUMN",
        help="the column, by name or position, or the attribute that labels the edges",
    )


def load_graph(args: argparse.Namespace) -> Graph:
    return load(
        args.graph,
        format=args.format,
        header=args.header,
        columns=args.columns,
        labels=args.labels,
        label_column=args.label_column,
        directed=args.directed,
        edge_labels=args.edge_labels,
    )
