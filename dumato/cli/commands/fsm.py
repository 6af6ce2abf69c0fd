"""`dumato fsm`."""

import dumato
from dumato.cli.arguments import Commands, add_command
from dumato.cli.report import Report, table
from dumato.cli.run import Run, add_run_arguments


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


def register(commands: Commands) -> None:
    fsm = add_command(commands, "fsm", "find the frequent subgraphs of a graph, with its labels")
    add = fsm.add_argument
    add("--support", type=int, required=True, metavar="N", help="the least minimum-image support")
    add("--max-edges", type=int, required=True, metavar="N", help="the most edges of a pattern")
    add_run_arguments(fsm, _fsm)
