"""What a user waits for beside a search: starting, compiling, planning, listing and stopping."""

import argparse
import itertools
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np

import dumato
from bench.cells import REAL_GRAPHS
from bench.process import run_dumato
from bench.results import markdown

Row = tuple[str, str]

_KARATE = Path(__file__).parents[1] / "examples" / "karate.txt"
_QUICK = ("clique --k 4", "match --pattern diamond", "motifs --k 4")
_ENDLESS = ("clique --k 14", "clique --maximal", "match --pattern cycle8", "motifs --k 7")


def starting(small: Path, folder: Path) -> Iterator[Row]:
    warm = run_dumato(*_QUICK[0].split(), small, "--backend", "cpu", repeats=9)
    yield f"`{_QUICK[0]}` on {small.name}, whole process", f"{warm.whole:.2f} s"
    for number, line in enumerate(_QUICK):
        command = [sys.executable, "-m", "dumato", *line.split(), str(small), "--backend", "cpu"]
        with mock.patch.dict(os.environ, DUMATO_CACHE=str(folder / f"cache{number}")):
            start = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
        yield f"`{line}` with an empty cache", f"{time.perf_counter() - start:.1f} s"


def planning(graph: dumato.Graph) -> Iterator[Row]:
    def seconds(pattern: dumato.Pattern, induced: bool = False) -> float:
        start = time.perf_counter()
        dumato.explain_match(graph, pattern, induced=induced)
        return time.perf_counter() - start

    random, times = np.random.default_rng(1), []
    for density in np.linspace(0, 0.9, 100):
        tree = [(int(random.integers(v)), v) for v in range(1, 8)]
        more = [pair for pair in itertools.combinations(range(8), 2) if random.random() < density]
        times += [seconds(dumato.Pattern(tree + more), induced) for induced in (False, True)]
    yield "Planning, the slowest of 200 random patterns of 8 vertices", f"{max(times):.3f} s"
    yield "Planning `q13`", f"{seconds(dumato.Pattern('q13')):.3f} s"


def listing(graph: Path, folder: Path) -> Iterator[Row]:
    for limit in (2_000_000, 20_000_000):
        line = ["match", "--pattern", "diamond", graph, "--backend", "cpu", "--limit", limit]
        run = run_dumato(*line, "--list", folder / "rows.csv", repeats=3)
        rows = run.fields["count"]
        yield (
            f"Listing {rows:,} diamonds to CSV",
            f"{rows / run.run / 1e6:.0f} million a second, {run.peak_bytes / 1e6:.0f} MB",
        )


def stopping(folder: Path) -> Iterator[Row]:
    dumato.save(dumato.gnp(2000, 0.5, seed=1), dense := folder / "dense.bin")
    overruns, delays = [], []
    for line in _ENDLESS:
        arguments = [*line.split(), str(dense), "--backend", "cpu"]
        overruns.append(run_dumato(*arguments, "--timeout", 2).run - 2)
        command = [sys.executable, "-m", "dumato", *arguments]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            time.sleep(2)
            process.send_signal(signal.SIGINT)
            start = time.perf_counter()
        delays.append(time.perf_counter() - start)
    yield "Past `--timeout`, the worst of four searches", f"{max(overruns):.2f} s"
    yield "From Ctrl-C to the exit, the same", f"{max(delays):.2f} s"


def simulating() -> Iterator[Row]:
    for line in _QUICK:
        run = run_dumato(*line.split(), _KARATE, "--backend", "sim")
        yield f"`{line} --backend sim` on the karate club", f"{run.whole:.0f} s"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.waiting", description=__doc__)
    parser.add_argument("--graphs", type=Path, default=REAL_GRAPHS)
    graphs = parser.parse_args().graphs
    with tempfile.TemporaryDirectory() as name:
        folder, small, large = Path(name), graphs / "citeseer.edgelist", graphs / "ca-AstroPh.mtx"
        if not graphs.exists():
            small, large = _KARATE, folder / "rmat.bin"
            dumato.save(dumato.rmat(14, seed=1), large)
        rows = itertools.chain(
            starting(small, folder),
            planning(dumato.load(large)),
            listing(large, folder),
            stopping(folder),
            simulating(),
        )
        print(markdown(["Wait", "Measured"], list(rows)))


if __name__ == "__main__":
    main()
