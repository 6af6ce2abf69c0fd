"""`dumato cores`."""

import dumato
from dumato.cli.answers import write_per_vertex
from dumato.cli.arguments import Commands, add_command, output_path
from dumato.cli.report import Report
from dumato.cli.run import Run, add_run_arguments


def _cores(run: Run) -> Report:
    cores = dumato.core_numbers(run.graph, **run.options())
    if run.args.per_vertex is not None:
        write_per_vertex(run, "core", cores)
    degeneracy = max(cores.values(), default=0)
    return Report({"degeneracy": degeneracy}, f"degeneracy {degeneracy}")


def register(commands: Commands) -> None:
    cores = add_command(commands, "cores", "find the degeneracy and each vertex's core number")
    cores.add_argument(
        "--per-vertex", type=output_path, metavar="FILE", help="write the core numbers as CSV"
    )
    add_run_arguments(cores, _cores)
