"""The commands about graph files: `info`, `convert` and `generate`."""

import argparse
import time
from typing import Any

import numpy as np

from dumato.cli.graph_input import add_graph_arguments, load_graph
from dumato.cli.report import Report
from dumato.errors import InputError
from dumato.graph.graph import Graph
from dumato.io.loading import describe, refuse_overwriting, sizes
from dumato.native.cache import compile_seconds


def _info(args: argparse.Namespace) -> Report:
    start, compiled = time.perf_counter(), compile_seconds()
    graph = load_graph(args)
    compiling = compile_seconds() - compiled
    seconds = {"load": time.perf_counter() - start - compiling, "compile": compiling}
    degrees = np.diff(graph.offsets)
    facts: dict[str, Any] = {
        "max_degree": int(degrees.max(initial=0)),
        "mean_degree": round(2 * graph.edges / max(graph.vertices, 1), 2),
        "isolated_vertices": int(np.count_nonzero(degrees == 0)),
        "labels": len(graph.label_names),
    }
    if graph.edge_label_names:
        facts["edge_labels"] = len(graph.edge_label_names)
    lines = [f"{key.replace('_', ' '):<19}{n:,}" for key, n in (sizes(graph) | facts).items()]
    return Report({"graph": sizes(graph), **facts, "seconds": seconds}, "\n".join(lines))


def _check_output(args: argparse.Namespace) -> None:
    from dumato.io.writing import output_format

    output_format(args.out, args.to)
    if args.out == "-" and args.json:
        raise InputError("--json and the graph cannot both go to standard output")


def _save(graph: Graph, args: argparse.Namespace) -> Report:
    from dumato.io.writing import save

    save(graph, args.out, format=args.to)
    text = "" if args.out == "-" else f"wrote {args.out}: {describe(graph)}"
    return Report({"graph": sizes(graph)}, text)


def _convert(args: argparse.Namespace) -> Report:
    _check_output(args)
    refuse_overwriting(args.graph, args.labels, args.out)
    return _save(load_graph(args), args)


def _generate(args: argparse.Namespace) -> Report:
    from dumato.graph.generators import gnp, rmat

    _check_output(args)
    if args.model == "rmat":
        return _save(rmat(args.scale, args.edge_factor, seed=args.seed), args)
    return _save(gnp(args.vertices, args.probability, seed=args.seed), args)


def _add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", metavar="OUT", help="its extension picks the format; .bin is ours")
    parser.add_argument("--to", metavar="NAME", help="the format of OUT, whatever its extension")
    _add_json(parser)


def register(commands: "argparse._SubParsersAction[Any]") -> None:
    info = commands.add_parser("info", help="show a graph's sizes and how it was read")
    add_graph_arguments(info)
    _add_json(info)
    info.set_defaults(run=_info)

    convert = commands.add_parser("convert", help="write a graph in another format")
    add_graph_arguments(convert)
    _add_output(convert)
    convert.set_defaults(run=_convert)

    generate = commands.add_parser("generate", help="write a seeded random graph")
    models = generate.add_subparsers(dest="model", required=True)
    rmat = models.add_parser("rmat", help="skewed degrees, with Graph500's parameters")
    rmat.add_argument("--scale", type=int, required=True, help="there are 2**SCALE vertices")
    rmat.add_argument("--edge-factor", type=int, default=16, help="edges drawn a vertex (16)")
    gnp = models.add_parser("gnp", help="each pair is an edge with the same probability")
    gnp.add_argument("--vertices", "--n", "-n", type=int, required=True, help="how many")
    gnp.add_argument("--probability", "--p", "-p", type=float, required=True, help="from 0 to 1")
    for model in (rmat, gnp):
        model.add_argument("--seed", type=int, default=0, help="the same seed, the same graph (0)")
        _add_output(model)
        model.set_defaults(run=_generate)
