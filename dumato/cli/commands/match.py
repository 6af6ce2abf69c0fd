"""`dumato match`."""

import dumato
from dumato.cli.answers import limited_report
from dumato.cli.arguments import Commands, add_command, output_path, refuse
from dumato.cli.report import Report
from dumato.cli.run import Run, add_run_arguments


def _match(run: Run) -> Report:
    args = run.args
    if args.exists:
        refuse(args, "--list --limit", "--exists")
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
        return limited_report(dumato.count_matches(*query, **choices, **run.options()), args.limit)
    return limited_report(
        dumato.write_matches(*query, args.list, **choices, **run.options()), args.limit
    )


def register(commands: Commands) -> None:
    match = add_command(commands, "match", "count or list the matches of a pattern")
    add = match.add_argument
    spellings = 'a name (house, cycle5, q7, ...), edges ("0-1 1-2 0~2 0:x"), or a file'
    add("--pattern", required=True, metavar="P", help=spellings)
    add("--induced", action="store_true", help="a match has no edges but the pattern's")
    add(
        "--list",
        type=output_path,
        metavar="FILE",
        help="write the matches as CSV; - is standard output",
    )
    add("--limit", type=int, metavar="N", help="stop after N matches")
    add("--exists", action="store_true", help="only say whether there is a match")
    add("--explain", action="store_true", help="print the plan instead of running it")
    add_run_arguments(match, _match)
