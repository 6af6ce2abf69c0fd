"""Vertex orbits against ORCA, EVOKE and SCOPE, and the methods for motifs against each other.

python -m bench.orbits [--peer orca=PROGRAM] [--peer evoke=PYTHON] [--peer scope=CHECKOUT]
"""

import argparse
import json
import re
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import dumato
from bench.cells import REAL_GRAPHS, graph_of
from bench.peers import Job, edges_of, time_job
from bench.process import Transcript, run_dumato, transcript
from bench.results import figure, markdown
from dumato.io.count_tables import write_counts
from dumato.machine import usable_cores
from dumato.mining.local.exact import column_totals
from dumato.mining.motifs import METHODS

_YEAST, _CITESEER = "../queries/yeast.graph", "citeseer.edgelist"
_LARGE = ("ca-AstroPh.mtx", "wiki-vote.txt", "email-Enron.txt.gz", "com-dblp.ungraph.txt.gz")
_ORBIT_CELLS = (*((k, name) for k in (4, 5) for name in _LARGE), (6, _YEAST))
_METHOD_CELLS = (
    *((k, name) for k in (4, 5) for name in (*_LARGE, _YEAST, _CITESEER)),
    *((k, name) for k in (6, 7) for name in (_YEAST, _CITESEER)),
)


def _jobs(peers: dict[str, Path], graph: dumato.Graph, k: int, folder: Path) -> dict[str, Job]:
    """Each times its counting alone. SCOPE's are not induced, so they are not compared."""
    edges, jobs = folder / "graph.txt", {}
    np.savetxt(edges, edges_of(graph), "%d", header=f"{graph.vertices} {graph.edges}", comments="")

    def seconds(label: str, out: Transcript) -> float:
        return float(re.findall(rf"{label}: ([\d.e+-]+)", out.text)[-1])

    def read_orca(out: Transcript) -> tuple[float, list[int]]:
        return seconds("total", out), column_totals(np.loadtxt(folder / "orca.txt", np.int64))

    def read_evoke(out: Transcript) -> tuple[float, list[int]]:
        first, *sums = out.lines[-1][1].split()
        return float(first), list(map(int, sums))

    if "orca" in peers and k <= 5:
        jobs["orca"] = Job([peers["orca"], "node", k, edges, folder / "orca.txt"], read_orca)
    if "evoke" in peers and k <= 5:
        np.save(folder / "offsets.npy", graph.offsets)
        np.save(folder / "neighbors.npy", graph.neighbors)
        jobs["evoke"] = Job(
            [peers["evoke"], Path(__file__).with_name("evoke_peer.py"), k], read_evoke
        )
    if "scope" in peers:
        programs, queries = (
            peers["scope"] / "build/executable",
            peers["scope"] / "exp/pattern_graph",
        )
        transcript(
            [programs / "preprocess.out", edges, "ordered.txt", "index.bin"], folder, {}, 600
        )
        inputs = ["-d", "ordered.txt", "-t", "index.bin"]
        jobs["scope"] = Job(
            [programs / "scope.out", "-q", queries / f"{k}voc", *inputs, "-b", "-share"],
            lambda out: (seconds("total execution time", out), None),
        )
        if k == 5:
            by_hand = [programs / "5voc.out", *inputs]
            jobs["scope by hand"] = Job(by_hand, lambda out: (seconds("total time", out), None))
    return jobs


def _check(path: Path, name: str, k: int, counts: np.typing.NDArray[np.int64]) -> None:
    published = json.loads((path / "expected-more.json").read_text()).get(name, {})
    if answers := published.get("vertex_orbits", {}).get(str(k)):
        squares = [sum(count * count for count in column.tolist()) for column in counts.T]
        if [column_totals(counts), squares] != [answers["sums"], answers["sums_of_squares"]]:
            raise SystemExit(f"WRONG ANSWER: orbits --k {k} {name}")


def _csv_seconds(graph: dumato.Graph, counts: np.typing.NDArray[np.int64], path: Path) -> float:
    vertices, runs = np.arange(graph.vertices, dtype=np.int32)[:, None], []
    for _ in range(2):  # The first may compile.
        start = time.perf_counter()
        write_counts(path, graph, ["vertex"], vertices, counts)
        runs.append(time.perf_counter() - start)
    return min(runs)


def _chosen(
    task: str, cells: tuple[tuple[int, str], ...], args: argparse.Namespace, binary: Path
) -> Iterator[tuple[str, int, str]]:
    for k, name in cells:
        if re.search(args.only, cell := f"{task} --k {k} {Path(name).name.split('.')[0]}"):
            dumato.save(graph_of(args.graphs / name), binary)
            print(cell, file=sys.stderr, flush=True)
            yield cell, k, name


def _orbits(args: argparse.Namespace, peers: dict[str, Path], folder: Path) -> str:
    ratios: dict[int, list[float]] = defaultdict(list)
    rows, binary, array = [], folder / "graph.bin", folder / "counts.npy"
    for cell, k, name in _chosen("orbits", _ORBIT_CELLS, args, binary):
        graph, flags = graph_of(args.graphs / name), ["--backend", "cpu", "--threads", args.threads]
        ours = run_dumato(
            "orbits", "--k", k, binary, "--per-vertex", array, *flags, repeats=args.repeats
        )
        counts = np.load(array, allow_pickle=True)
        _check(args.graphs, name, k, counts)
        timings = {}
        for peer, job in _jobs(peers, graph, k, folder).items():
            timing = time_job(job, folder, args.threads, args.repeats, args.limit)
            assert timing is not None
            if timing.answer not in (None, column_totals(counts)):
                print(f"{peer} gives another answer for {cell}", file=sys.stderr)
            timings[peer] = timing
        allowed = 2 * counts.nbytes + 3 * (graph.offsets.nbytes + graph.neighbors.nbytes) + 300e6
        ratios[k] += [min(timings.values()).run / ours.run] if timings else []
        rows.append(
            [
                cell,
                f"{ours.run:.3g}",
                f"{_csv_seconds(graph, counts, folder / 'counts.csv'):.3g}",
                f"{ours.peak_bytes / 1e6:.0f} of {allowed / 1e6:.0f}",
                ", ".join(f"{peer} {'>' * t.timed_out}{t.run:.3g}" for peer, t in timings.items()),
                figure(ratios[k][-1]) if timings else "",
            ]
        )
    header = ["Cell", "Search s", "CSV s", "Peak MB", "Peers' search s", "Ratio to the fastest"]
    means = [f"k = {k}: {figure(statistics.geometric_mean(r))}" for k, r in ratios.items() if r]
    return markdown(header, rows) + bool(means) * f"\n\nGeometric means: {'; '.join(means)}"


def _methods(args: argparse.Namespace, folder: Path) -> str:
    rows, binary = [], folder / "graph.bin"
    for cell, k, _ in _chosen("motifs", _METHOD_CELLS, args, binary):
        line = ["motifs", "--k", k, binary, "--backend", "cpu", "--threads", args.threads]
        seconds, answers, limit = dict[str, float](), set(), args.limit
        for method in (method for method in METHODS if method != "local" or k <= 6):
            run = run_dumato(*line, "--method", method, "--timeout", limit, repeats=args.repeats)
            if run.fields["complete"]:
                seconds[method] = run.run
                answers.add(json.dumps(run.fields["motifs"]))
                # A method matters only while it might be the best.
                limit = min(limit, 1 + 2 * run.whole)
        if len(answers) > 1:
            raise SystemExit(f"WRONG ANSWER: the methods differ for {cell}")
        ratio = figure(seconds["auto"] / min(seconds.values())) if "auto" in seconds else ""
        rows.append([cell, *(f"{seconds[m]:.3g}" if m in seconds else "" for m in METHODS), ratio])
    return markdown(["Cell", *(f"{method} s" for method in METHODS), "auto to the best"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--peer", action="append", default=[], metavar="NAME=PATH")
    add("--graphs", type=Path, default=REAL_GRAPHS)
    add("--only", default="", metavar="REGEX", help="cells whose name matches")
    add("--threads", type=int, default=usable_cores())
    add("--repeats", type=int, default=3)
    add("--limit", type=float, default=60, help="seconds after which a run is stopped")
    args = parser.parse_args()
    peers = {name: Path(path).absolute() for name, path in (p.split("=", 1) for p in args.peer)}
    if unknown := peers.keys() - {"orca", "evoke", "scope"}:
        parser.error(f"the peers are orca, evoke and scope, not {min(unknown)}")
    with tempfile.TemporaryDirectory() as name:
        print(_orbits(args, peers, Path(name)), end="\n\n", flush=True)
        print(_methods(args, Path(name)))


if __name__ == "__main__":
    main()
