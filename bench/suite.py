"""Runs every cell, checks every count, and writes results.md and results.png."""

import argparse
import importlib.util
import re
import tempfile
from pathlib import Path

import dumato
from bench import cells, peers, results
from bench.cells import Cell
from bench.process import Timing, run_dumato
from dumato.machine import usable_cores


def _peer(text: str) -> tuple[str, Path]:
    name, _, path = text.partition("=")
    if name not in peers.PROGRAMS or not Path(path).exists():
        raise argparse.ArgumentTypeError(f"give NAME=PATH, with NAME one of {peers.PROGRAMS}")
    return name, Path(path).absolute()


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.suite", description=__doc__)
    add = parser.add_argument
    add(
        "--graphs",
        type=Path,
        default=cells.REAL_GRAPHS,
        help="real graphs; if absent, some are generated",
    )
    add("--peer", type=_peer, action="append", default=[], metavar="NAME=PATH", help="a binary")
    add("--no-peers", action="store_true", help="leave out the installed Python libraries too")
    add("--backend", default="cpu")
    add("--threads", type=int, default=usable_cores())
    add("--repeats", type=int, default=5, help="of a quick cell; the median counts")
    add("--limit", type=float, default=30, help="seconds after which a peer is stopped")
    add("--only", default="", metavar="REGEX", help="cells whose name matches")
    add("--out", type=Path, default=Path("bench-results"))
    return parser.parse_args()


def _measure(cell: Cell, args: argparse.Namespace, folder: Path) -> results.Result:
    binary = folder / "graph.bin"
    dumato.save(cells.graph_of(cell.graph), binary)
    line = [*cell.arguments, binary, "--backend", args.backend]
    ours = run_dumato(*line, "--threads", args.threads, repeats=args.repeats)
    if not cells.is_right(cell, ours.fields):
        raise SystemExit(f"WRONG ANSWER: {cell.name}")
    alone = None
    if args.backend == "cpu" and args.threads > 1 and ours.run < 2:
        alone = run_dumato(*line, "--threads", 1, repeats=min(3, args.repeats)).run
    timings: dict[str, Timing] = {}
    for name, program in (
        dict(args.peer) | ({} if args.no_peers else peers.installed_libraries())
    ).items():
        # Only the fastest peer counts, so one that is far behind it is stopped early.
        limit = min([args.limit, *(2 + 3 * timing.whole for timing in timings.values())])
        timing = peers.time_peer(name, program, cell, folder, args.threads, args.repeats, limit)
        if timing and timing.answer not in (None, cell.answer_in(ours.fields)):
            print(f"{name} gives another answer for {cell.name}")
        if timing:
            timings[name] = timing
    return results.Result(cell, ours, alone, timings)


def main() -> None:
    args = _arguments()
    args.out.mkdir(parents=True, exist_ok=True)
    measured = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        is_real = (args.graphs / "expected.json").exists()
        chosen = cells.real_cells(args.graphs, folder) if is_real else cells.generated_cells(folder)
        for cell in chosen:
            if re.search(args.only, cell.name):
                measured.append(_measure(cell, args, folder))
                print(*results.row(measured[-1]), sep=" | ", flush=True)
    text = results.tables(measured)
    (args.out / "results.md").write_text(text)
    print(f"\n{text.partition(chr(10) * 2)[0]}\n\nAll {len(measured)} answers are right.")
    if measured and importlib.util.find_spec("matplotlib"):
        where = f"{args.threads} CPU threads" if args.backend == "cpu" else args.backend
        results.plot(measured, args.out / "results.png", f"dumato on {where}")


if __name__ == "__main__":
    main()
