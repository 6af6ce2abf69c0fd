"""The commands that mine a graph. Each calls the public Python functions and renders the answer."""

import argparse
from collections.abc import Hashable, Mapping
from typing import Any

import dumato
from dumato.cli.report import Report, table
from dumato.cli.run import Run, add_run_arguments
from dumato.errors import InputError
from dumato.files import open_output
from dumato.notes import note
from dumato.runtime.options import whole_number


def _refuse(args: argparse.Namespace, flags: str, beside: str) -> None:
    for flag in flags.split():
        if getattr(args, flag[2:].replace("-", "_")) is not None:
            raise InputError(f"{flag} does not go with {beside}")


def _output(path: str) -> str:
    """Standard output under any of its names must pass the same checks."""
    return "-" if path in ("/dev/stdout", "/dev/fd/1", "/proc/self/fd/1") else path


def _count(count: int) -> Report:
    return Report({"count": count}, str(count))


def _write_per_vertex(run: Run, column: str, values: Mapping[Hashable, int]) -> None:
    from dumato.io.text.rows import RowFormatter

    with open_output(run.args.per_vertex) as stream:
        stream.write(f"vertex,{column}\n".encode())
        stream.writelines(RowFormatter(run.graph).format_values(list(values.values())))


def _sizes(sizes: Mapping[int, int], noun: str) -> Report:
    total, largest = sum(sizes.values()), max(sizes, default=0)
    text = table(("size", noun), [*sizes.items(), ("total", total)], 2)
    fields = {"count": total, "sizes": {str(size): count for size, count in sizes.items()}}
    if not sizes:
        return Report(fields, text)
    return Report(fields | {"clique_number": largest}, f"{text}\nclique number {largest}")


def _maximal_cliques(run: Run) -> Report:
    args = run.args
    _refuse(args, "--per-vertex --limit", "--maximal")
    if args.method == "enumerate":
        raise InputError("maximal cliques are found by pivoting; drop --method")
    least = whole_number("--min-size", 1 if args.min_size is None else args.min_size, 1)
    if args.list is None:
        sizes = dumato.count_maximal_cliques(run.graph, min_size=least, **run.options())
    else:
        sizes = dumato.write_maximal_cliques(run.graph, args.list, min_size=least, **run.options())
    return _sizes(sizes, "maximal cliques")


def _clique(run: Run) -> Report:
    args = run.args
    if args.maximal:
        return _maximal_cliques(run)
    _refuse(args, "--min-size", "--k or --all, only with --maximal")
    if args.all:
        _refuse(args, "--list --per-vertex --limit", "--all")
        sizes = dumato.count_all_cliques(run.graph, method=args.method, **run.options())
        return _sizes(sizes, "cliques")
    k = whole_number("--k", args.k, 1)
    if args.list is None:
        _refuse(args, "--limit", "a count, only with --list")
    if args.per_vertex is not None:
        if args.method == "enumerate":
            note("per-vertex counts are always made by pivoting")
        suffix = "" if args.list is None else ".per-vertex"
        counts = dumato.count_cliques_per_vertex(run.graph, k, **run.options(suffix))
        _write_per_vertex(run, "count", counts)
        if args.list is None:
            return _count(sum(counts.values()) // k)
    if args.list is None:
        return _count(dumato.count_cliques(run.graph, k, method=args.method, **run.options()))
    if args.method == "pivot":
        note("a listing is always made by enumeration")
    count = dumato.write_cliques(run.graph, k, args.list, limit=args.limit, **run.options())
    return _limited(count, args.limit)


def _limited(count: int, limit: int | None) -> Report:
    """A count that has reached its limit says so, as it is not the total."""
    if limit is None:
        return _count(count)
    if count == limit:
        note(f"stopped at --limit {limit}; there may be more")
    return Report({"count": count, "limit_reached": count == limit}, str(count))


def _match(run: Run) -> Report:
    args = run.args
    if args.exists:
        _refuse(args, "--list --limit", "--exists")
    pattern = dumato.Pattern(args.pattern)
    query = (run.graph, pattern)
    if args.explain:
        lists = args.list is not None or args.exists
        plan = dumato.explain_match(*query, induced=args.induced, listing=lists, **run.options())
        return Report({"plan": plan}, plan)
    if args.exists:
        exists = dumato.has_match(*query, induced=args.induced, **run.options())
        return Report({"exists": exists}, "yes" if exists else "no")
    choices = {"induced": args.induced, "limit": args.limit}
    if args.list is None:
        return _limited(dumato.count_matches(*query, **choices, **run.options()), args.limit)
    return _limited(dumato.write_matches(*query, args.list, **choices, **run.options()), args.limit)


def _motifs(run: Run) -> Report:
    from dumato.patterns.dictionary import check_motif_size
    from dumato.patterns.drawing import require_plotting

    args = run.args
    check_motif_size(args.k)
    if args.plot is not None:
        require_plotting(args.plot)
    counts = dumato.count_motifs(run.graph, args.k, method=args.method, **run.options())
    if args.plot is not None:
        dumato.plot_motifs(counts, args.plot)
    total = sum(counts.values())
    motifs: list[dict[str, Any]] = [
        {
            "edges": motif.edge_text,
            "count": count,
            "share": count / (total or 1),
            "name": motif.name,
            "graph6": motif.graph6,
        }
        # Past 21 motifs, the absent ones would drown the others.
        for motif, count in counts.items()
        if count or args.k <= 5
    ]
    rows = [(m["count"], f"{m['share']:.3%}", m["name"] or "", m["edges"]) for m in motifs]
    text = table(("count", "share", "name", "edges"), [*rows, (total, "", "total", "")], 2)
    return Report({"count": total, "motifs": motifs}, text)


def _fsm(run: Run) -> Report:
    args = run.args
    found = dumato.frequent_subgraphs(run.graph, args.support, args.max_edges, **run.options())
    patterns = [
        {"edges": p.edge_text, "labels": list(p.labels), "support": support, "pattern": str(p)}
        for p, support in found.items()
    ]
    rows = [(support, len(pattern.edges), pattern) for pattern, support in found.items()]
    text = table(("support", "edges", "pattern"), rows, 2) if rows else "no pattern is frequent"
    return Report({"count": len(patterns), "patterns": patterns}, text)


def _cores(run: Run) -> Report:
    cores = dumato.core_numbers(run.graph, **run.options())
    if run.args.per_vertex is not None:
        _write_per_vertex(run, "core", cores)
    degeneracy = max(cores.values(), default=0)
    return Report({"degeneracy": degeneracy}, f"degeneracy {degeneracy}")


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    def command(name: str, summary: str) -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, description=description)

    clique = command("clique", "count or list cliques")
    which = clique.add_mutually_exclusive_group(required=True).add_argument
    which("--k", "-k", type=int, help="the cliques of K vertices")
    which("--all", action="store_true", help="the cliques of every size")
    which("--maximal", action="store_true", help="the cliques that lie in no larger one")
    add = clique.add_argument
    add("--method", choices=("auto", "enumerate", "pivot"), default="auto", help="how to count")
    add(
        "--list",
        type=_output,
        metavar="FILE",
        help="write the cliques as CSV; - is standard output",
    )
    add("--limit", type=int, metavar="N", help="with --k and --list, stop after N cliques")
    add(
        "--per-vertex",
        type=_output,
        metavar="FILE",
        help="with --k, write how many hold each vertex, as CSV",
    )
    add("--min-size", type=int, metavar="N", help="with --maximal, leave out smaller ones")
    add_run_arguments(clique, _clique)

    match = command("match", "count or list the matches of a pattern")
    add = match.add_argument
    spellings = 'a name (house, cycle5, q7, ...), edges ("0-1 1-2 0~2 0:x"), or a file'
    add("--pattern", required=True, metavar="P", help=spellings)
    add("--induced", action="store_true", help="a match has no edges but the pattern's")
    add(
        "--list",
        type=_output,
        metavar="FILE",
        help="write the matches as CSV; - is standard output",
    )
    add("--limit", type=int, metavar="N", help="stop after N matches")
    add("--exists", action="store_true", help="only say whether there is a match")
    add("--explain", action="store_true", help="print the plan instead of running it")
    add_run_arguments(match, _match)

    motifs = command("motifs", "count all connected induced subgraphs of one size")
    add = motifs.add_argument
    add("--k", "-k", type=int, required=True, help="their vertices, from 2 to 9")
    add("--method", choices=("auto", "oblivious", "aware"), default="auto", help="how to count")
    add("--plot", metavar="FILE", help="draw the motifs and their counts (.png, .svg, .pdf)")
    add_run_arguments(motifs, _motifs)

    fsm = command("fsm", "find the frequent subgraphs of a labelled graph")
    add = fsm.add_argument
    add("--support", type=int, required=True, metavar="N", help="the least minimum-image support")
    add("--max-edges", type=int, required=True, metavar="N", help="the most edges of a pattern")
    add_run_arguments(fsm, _fsm)

    cores = command("cores", "find the degeneracy and each vertex's core number")
    cores.add_argument(
        "--per-vertex", type=_output, metavar="FILE", help="write the core numbers as CSV"
    )
    add_run_arguments(cores, _cores)
