"""`dumato similar` and `dumato communities`."""

import argparse
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from dumato.cli.answers import count_report, write_per_vertex
from dumato.cli.arguments import Commands, add_command, output_path, refuse
from dumato.cli.report import Report, table
from dumato.cli.run import Run, add_run_arguments
from dumato.errors import InputError
from dumato.files import open_output
from dumato.notes import note
from dumato.runtime.options import whole_number

#: Spelled out, so that other commands need not import the searches to be parsed.
MEASURES = (
    "common",
    "jaccard",
    "overlap",
    "adamic-adar",
    "resource-allocation",
    "preferential-attachment",
    "total",
)


def _write(path: str, found: Sequence[tuple[Hashable, Hashable, float]]) -> None:
    from dumato.io.pairs import PAIR_HEADER
    from dumato.io.text.rows import csv_field, encoded

    with open_output(path) as stream:
        stream.write(PAIR_HEADER)
        for row in found:
            cells = (csv_field(cell) if isinstance(cell, str) else repr(cell) for cell in row)
            stream.write(encoded(",".join(cells) + "\n"))


def _similar(run: Run) -> Report:
    from dumato.mining.similarity import pairs

    args = run.args
    if args.pairs is not None:
        refuse(args, "--among", "--pairs")
        if args.pairs == "-" and "-" in (args.graph, args.labels):
            raise InputError("only one input can come from standard input")
    if args.top is None and args.pairs is None:
        query, which = (run.graph, args.measure), {"min_score": args.min_score}
        which["among"] = args.among or "edges"
        if args.list is not None:
            return count_report(
                pairs.write_similar_pairs(*query, args.list, **which, **run.options())
            )
        if args.min_score is None:
            note("this is the number of pairs; --top N or --list FILE gives their scores")
        return count_report(pairs.count_similar_pairs(*query, **which, **run.options()))
    top = None if args.top is None else whole_number("--top", args.top, 0)
    which = {"among": args.among, "pairs": args.pairs, "top": top, "min_score": args.min_score}
    found = pairs.similar_pairs(run.graph, args.measure, **which, **run.options())
    fields = {"count": len(found), "pairs": [{"u": u, "v": v, "score": s} for u, v, s in found]}
    if args.list is None:
        return Report(fields, "" if args.json else table(("u", "v", "score"), found, 0))
    _write(args.list, found)
    return Report(fields, str(len(found)))


def _communities(run: Run) -> Report:
    from dumato.mining.similarity.communities import community_numbers

    args = run.args
    numbers = community_numbers(run.graph, args.measure, args.min_score, run.options())
    if args.per_vertex is not None:
        write_per_vertex(run, "community", dict(enumerate(numbers.tolist())))
    sizes = Counter(np.bincount(numbers).tolist())
    fields = {"count": sizes.total(), "sizes": {str(size): n for size, n in sizes.items()}}
    return Report(
        fields, table(("size", "communities"), [*sizes.items(), ("total", sizes.total())], 2)
    )


def _add_measure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--measure", required=True, choices=MEASURES, metavar="M", help=", ".join(MEASURES)
    )


def register(commands: Commands) -> None:
    similar = add_command(commands, "similar", "score pairs of vertices, or predict links")
    _add_measure(similar)
    add = similar.add_argument
    add("--among", choices=("edges", "non-edges", "all"), help="which pairs (default: edges)")
    add("--pairs", metavar="FILE", help="score these pairs, two vertices on each line")
    add("--top", type=int, metavar="N", help="only the N best")
    add("--min-score", type=float, metavar="S", help="only those that score at least S")
    add(
        "--list",
        type=output_path,
        metavar="FILE",
        help="write the pairs as CSV; - is standard output",
    )
    add_run_arguments(similar, _similar)

    communities = add_command(commands, "communities", "group the vertices that similar edges join")
    _add_measure(communities)
    add = communities.add_argument
    add("--min-score", required=True, type=float, metavar="S", help="the score that an edge needs")
    add("--per-vertex", type=output_path, metavar="FILE", help="write each one's community as CSV")
    add_run_arguments(communities, _communities)
