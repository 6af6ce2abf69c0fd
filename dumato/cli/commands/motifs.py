"""`dumato motifs`."""

from typing import Any

import dumato
from dumato.cli.arguments import Commands, add_command
from dumato.cli.report import Report, table
from dumato.cli.run import Run, add_run_arguments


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


def register(commands: Commands) -> None:
    motifs = add_command(commands, "motifs", "count all connected induced subgraphs of one size")
    add = motifs.add_argument
    add("--k", "-k", type=int, required=True, help="their vertices, from 2 to 9")
    add("--method", choices=("auto", "oblivious", "aware"), default="auto", help="how to count")
    add("--plot", metavar="FILE", help="draw the motifs and their counts (.png, .svg, .pdf)")
    add_run_arguments(motifs, _motifs)
