"""`dumato match`."""

import argparse
import os
import time
from typing import TYPE_CHECKING, Any

import dumato
from dumato.cli.answers import count_report, limited_report, write_per_vertex
from dumato.cli.arguments import Commands, add_command, output_path, refuse
from dumato.cli.report import TIMED_OUT, Report, table
from dumato.cli.run import Run, add_run_arguments
from dumato.errors import InputError, TimeLimitError
from dumato.native.cache import compile_seconds
from dumato.runtime.options import seconds

if TYPE_CHECKING:
    from dumato.patterns.pattern import Pattern


def _as_the_graph(run: Run) -> dict[str, Any]:
    """A pattern in a graph's format keeps what the graph has kept."""
    labelled = bool(run.graph.edge_label_names)
    return {"directed": run.graph.directed, "edge_labels": run.args.edge_labels or labelled}


def _choices(args: argparse.Namespace) -> dict[str, Any]:
    return {
        "induced": args.induced,
        "limit": 1 if args.exists else args.limit,
        "embeddings": args.embeddings,
        "method": args.method,
    }


def _match(run: Run) -> Report:
    args = run.args
    if args.exists:
        refuse(args, "--list --limit --per-vertex", "--exists")
    if args.patterns is not None:
        return _match_each(run)
    reading = _as_the_graph(run) if os.path.exists(args.pattern) else {}
    pattern = dumato.Pattern(args.pattern, **reading)
    query, choices = (run.graph, pattern), _choices(args)
    if args.per_vertex is not None:
        refuse(args, "--limit", "--per-vertex")
        if args.explain or args.method != "auto":
            raise InputError("--explain and --method do not go with --per-vertex")
        options = run.options("" if args.list is None else ".per-vertex")
        counts = dumato.count_matches_per_vertex(
            *query, induced=args.induced, embeddings=args.embeddings, **options
        )
        write_per_vertex(run, "count", counts)
        if args.list is None:
            return count_report(sum(counts.values()) // pattern.size)
    if args.explain:
        lists = args.list is not None or args.exists
        plan = dumato.explain_match(*query, listing=lists, **choices, **run.options())
        return Report({"plan": plan}, plan)
    if args.list is not None:
        count = dumato.write_matches(*query, args.list, **choices, **run.options())
    else:
        count = dumato.count_matches(*query, **choices, **run.options())
    if args.exists:
        return Report({"exists": count > 0}, "yes" if count else "no")
    return limited_report(count, args.limit)


def _match_each(run: Run) -> Report:
    args = run.args
    refuse(args, "--list --per-vertex", "--patterns")
    if args.explain:
        raise InputError("--explain does not go with --patterns")
    if not os.path.exists(args.patterns):
        raise InputError(f"--patterns takes a folder or a file, and there is no {args.patterns}")
    patterns = dumato.read_patterns(args.patterns, **_as_the_graph(run))
    entries = [
        _answer(run, number, name, pattern)
        for number, (name, pattern) in enumerate(patterns.items(), 1)
    ]
    rows = [(_spelled(entry), entry["pattern"]) for entry in entries]
    text = table(("exists" if args.exists else "count", "pattern"), rows, 1)
    is_complete = all(entry["complete"] for entry in entries)
    return Report({"patterns": entries}, text, 0 if is_complete else TIMED_OUT)


def _answer(run: Run, number: int, name: str, pattern: "Pattern") -> dict[str, Any]:
    args, started = run.args, time.perf_counter() - compile_seconds()
    options = run.options(f".{number}")
    options["timeout"] = args.timeout_of_each
    entry: dict[str, Any] = {"pattern": name}
    try:
        count = dumato.count_matches(run.graph, pattern, **_choices(args), **options)
    except TimeLimitError:
        entry["complete"] = False
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    else:
        entry |= {"exists": count > 0} if args.exists else {"count": count}
        entry |= {} if args.limit is None else {"limit_reached": count == args.limit}
        entry["complete"] = True
    return entry | {"seconds": round(time.perf_counter() - started - compile_seconds(), 6)}


def _spelled(entry: dict[str, Any]) -> str:
    if not entry["complete"]:
        return "timed out"
    if "exists" in entry:
        return "yes" if entry["exists"] else "no"
    return f"{entry['count']}{' or more' if entry.get('limit_reached') else ''}"


def register(commands: Commands) -> None:
    match = add_command(commands, "match", "count or list the matches of a pattern")
    which = match.add_mutually_exclusive_group(required=True).add_argument
    spellings = 'a name (house, cycle5, q7, ...), edges ("0-1 1>2 0~2 0:x"), or a file'
    which("--pattern", metavar="P", help=spellings)
    several = "each file of a folder, or each graph of a t/v/e file; --timeout is for each"
    which("--patterns", metavar="PATH", help=several)
    add = match.add_argument
    add("--induced", action="store_true", help="a match has no edges but the pattern's")
    add("--embeddings", action="store_true", help="take every mapping, symmetric ones too")
    add(
        "--list",
        type=output_path,
        metavar="FILE",
        help="write the matches as CSV; - is standard output",
    )
    holding = "write how many matches hold each vertex, as CSV"
    add("--per-vertex", type=output_path, metavar="FILE", help=holding)
    add("--limit", type=int, metavar="N", help="stop after N matches")
    add("--exists", action="store_true", help="only say whether there is a match")
    add("--explain", action="store_true", help="print the plan instead of running it")
    methods = "nested loops from the planner, or a search among filtered candidates"
    add("--method", choices=("auto", "plan", "filter"), default="auto", help=methods)
    add_run_arguments(match, _match)
    run_all = match.get_default("run")

    def run(args: argparse.Namespace) -> Any:
        if args.patterns is not None:
            seconds("--timeout", args.timeout, 0)
            args.timeout_of_each, args.timeout = args.timeout, None
        return run_all(args)

    match.set_defaults(run=run)
