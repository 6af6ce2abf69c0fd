"""`dumato motifs`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import dumato
from dumato.cli.arguments import Commands, add_command
from dumato.cli.report import Report, table
from dumato.cli.run import Run, add_run_arguments
from dumato.errors import InputError

if TYPE_CHECKING:
    from dumato.patterns.pattern import Pattern

#: Past so many motifs, the absent ones would drown the others.
_MOST_WITH_ZEROS = 21


def _motifs(run: Run) -> Report:
    from dumato.patterns.dictionary import check_motif_size
    from dumato.patterns.digraphs import check_directed_size
    from dumato.patterns.drawing import require_plotting

    args = run.args
    (check_directed_size if args.directed else check_motif_size)(args.k)
    if args.plot is not None:
        require_plotting(args.plot)
    if args.random is not None:
        return _compared(run)
    if args.seed is not None or args.swaps is not None:
        raise InputError("--seed and --swaps are for random graphs; add --random N")
    counts = dumato.count_motifs(run.graph, args.k, method=args.method, **run.options())
    if args.plot is not None:
        dumato.plot_motifs(counts, args.plot)
    total = sum(counts.values())
    motifs = [
        _described(motif, count, total)
        for motif, count in counts.items()
        if count or len(counts) <= _MOST_WITH_ZEROS
    ]
    rows = [(m["count"], f"{m['share']:.3%}", m["name"] or "", m["edges"]) for m in motifs]
    text = table(("count", "share", "name", "edges"), [*rows, (total, "", "total", "")], 2)
    return Report({"count": total, "motifs": motifs}, text)


def _described(motif: "Pattern", count: int, total: int) -> dict[str, Any]:
    fields = {"edges": motif.edge_text, "count": count, "share": count / (total or 1)}
    # graph6 has no directions.
    return fields | {"name": motif.name} | ({} if motif.ties else {"graph6": motif.graph6})


def _compared(run: Run) -> Report:
    from dumato.mining.significance import SWAPS_AN_EDGE, motif_significance, swap_steps
    from dumato.patterns.drawing import plot_significance

    args, seed = run.args, run.args.seed or 0
    swaps = SWAPS_AN_EDGE if args.swaps is None else args.swaps
    results = motif_significance(
        run.graph, args.k, args.random, seed, swaps=swaps, method=args.method, **run.options()
    )
    if args.plot is not None:
        plot_significance(results, args.plot)
    total = sum(found.count for found in results.values())
    motifs = [
        _described(motif, found.count, total) | found._asdict()
        for motif, found in results.items()
        if found.count or found.mean or len(results) <= _MOST_WITH_ZEROS
    ]
    steps = swap_steps(run.graph, swaps)
    header = ("count", "mean", "sd", "z", "p_over", "p_under", "name", "edges")
    text = table(header, list(map(_compared_row, motifs)), 6)
    text += f"\nrandom graphs: {args.random:,}, of {steps:,} attempted swaps each; seed {seed}"
    random = {"graphs": args.random, "seed": seed, "swaps": steps}
    return Report({"count": total, "motifs": motifs, "random": random}, text)


def _compared_row(motif: Mapping[str, Any]) -> list[object]:
    spread = ["-" if motif[name] is None else f"{motif[name]:.2f}" for name in ("mean", "sd", "z")]
    chances = [f"{motif[name]:.3g}" for name in ("p_over", "p_under")]
    return [motif["count"], *spread, *chances, motif["name"] or "", motif["edges"]]


def register(commands: Commands) -> None:
    motifs = add_command(commands, "motifs", "count all connected induced subgraphs of one size")
    add = motifs.add_argument
    add("--k", "-k", type=int, required=True, help="their vertices, from 2 to 9 (directed: to 5)")
    methods = ("auto", "oblivious", "aware", "local")
    add("--method", choices=methods, default="auto", help="how to count")
    add("--random", type=int, metavar="N", help="compare with N random graphs of the same degrees")
    add("--seed", type=int, metavar="S", help="fixes the random graphs (default: 0)")
    add("--swaps", type=int, metavar="N", help="attempted swaps for each edge (default: 10)")
    add("--plot", metavar="FILE", help="draw the counts or significance profile (.png, .svg, .pdf)")
    add_run_arguments(motifs, _motifs)
