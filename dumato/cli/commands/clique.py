"""`dumato clique`."""

from collections.abc import Mapping

import dumato
from dumato.cli.answers import count_report, limited_report, write_per_vertex
from dumato.cli.arguments import Commands, add_command, output_path, refuse
from dumato.cli.report import Report, table
from dumato.cli.run import Run, add_run_arguments
from dumato.errors import InputError
from dumato.notes import inert, note
from dumato.runtime.options import whole_number


def _sizes(sizes: Mapping[int, int], noun: str) -> Report:
    total, largest = sum(sizes.values()), max(sizes, default=0)
    text = table(("size", noun), [*sizes.items(), ("total", total)], 2)
    fields = {"count": total, "sizes": {str(size): count for size, count in sizes.items()}}
    if not sizes:
        return Report(fields, text)
    return Report(fields | {"clique_number": largest}, f"{text}\nclique number {largest}")


def _maximal_cliques(run: Run) -> Report:
    args = run.args
    refuse(args, "--per-vertex --limit", "--maximal")
    if args.method == "enumerate":
        raise InputError("maximal cliques are found by pivoting; drop --method")
    least = whole_number("--min-size", 1 if args.min_size is None else args.min_size, 1)
    if args.list is None:
        sizes = dumato.count_maximal_cliques(run.graph, min_size=least, **run.options())
    else:
        sizes = dumato.write_maximal_cliques(run.graph, args.list, min_size=least, **run.options())
    return _sizes(sizes, "maximal cliques")


def _maximum_clique(run: Run) -> Report:
    from dumato.mining.maximum import maximum_clique

    refuse(run.args, "--list --per-vertex --limit --min-size", "--maximum")
    if run.args.method != "auto":
        raise InputError("a largest clique is found by branch and bound; drop --method")
    clique = maximum_clique(run.graph, **run.options())
    text = f"clique number {len(clique)}\n{inert(' '.join(map(str, clique)))}"
    return Report({"clique_number": len(clique), "clique": clique}, text.rstrip("\n"))


def _stars(run: Run, k: int) -> Report:
    from dumato.mining.stars import count_clique_stars, write_clique_stars

    args = run.args
    refuse(args, "--per-vertex", "--stars")
    if args.method == "pivot":
        raise InputError("clique stars are found by enumeration; drop --method")
    if args.list is None:
        return count_report(count_clique_stars(run.graph, k, **run.options()))
    count = write_clique_stars(run.graph, k, args.list, limit=args.limit, **run.options())
    return limited_report(count, args.limit)


def _clique(run: Run) -> Report:
    args = run.args
    if args.k is None:
        refuse(args, "--stars", "--all, --maximal or --maximum, only with --k")
    if args.maximum:
        return _maximum_clique(run)
    if args.maximal:
        return _maximal_cliques(run)
    refuse(args, "--min-size", "--k or --all, only with --maximal")
    if args.all:
        refuse(args, "--list --per-vertex --limit", "--all")
        sizes = dumato.count_all_cliques(run.graph, method=args.method, **run.options())
        return _sizes(sizes, "cliques")
    k = whole_number("--k", args.k, 1)
    if args.list is None:
        refuse(args, "--limit", "a count, only with --list")
    if args.stars:
        return _stars(run, k)
    if args.per_vertex is not None:
        if args.method == "enumerate":
            note("per-vertex counts are always made by pivoting")
        suffix = "" if args.list is None else ".per-vertex"
        counts = dumato.count_cliques_per_vertex(run.graph, k, **run.options(suffix))
        write_per_vertex(run, "count", counts)
        if args.list is None:
            return count_report(sum(counts.values()) // k)
    if args.list is None:
        return count_report(dumato.count_cliques(run.graph, k, method=args.method, **run.options()))
    if args.method == "pivot":
        note("a listing is always made by enumeration")
    count = dumato.write_cliques(run.graph, k, args.list, limit=args.limit, **run.options())
    return limited_report(count, args.limit)


def register(commands: Commands) -> None:
    clique = add_command(commands, "clique", "count or list cliques")
    which = clique.add_mutually_exclusive_group(required=True).add_argument
    which("--k", "-k", type=int, help="the cliques of K vertices")
    which("--all", action="store_true", help="the cliques of every size")
    which("--maximal", action="store_true", help="the cliques that lie in no larger one")
    which("--maximum", action="store_true", help="one largest clique")
    add = clique.add_argument
    stars = "with --k, only the cliques that have common neighbours, listed with those"
    add("--stars", action="store_true", default=None, help=stars)
    add("--method", choices=("auto", "enumerate", "pivot"), default="auto", help="how to count")
    add(
        "--list",
        type=output_path,
        metavar="FILE",
        help="write the cliques as CSV; - is standard output",
    )
    add("--limit", type=int, metavar="N", help="with --k and --list, stop after N cliques")
    add(
        "--per-vertex",
        type=output_path,
        metavar="FILE",
        help="with --k, write how many hold each vertex, as CSV",
    )
    add("--min-size", type=int, metavar="N", help="with --maximal, leave out smaller ones")
    add_run_arguments(clique, _clique)
