"""Directed motifs, and motifs against random graphs, beside gtrieScanner.

gtrieScanner has one thread. Its time leaves out reading the graph and building its g-trie of all
motifs. It makes random graphs in its default way: 3 swaps an edge, each of up to 10 attempts.
"""

import argparse
import itertools
import re
import statistics
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import dumato
from bench.cells import REAL_GRAPHS
from bench.peers import Job, time_job
from bench.process import Timing, Transcript, run_dumato
from bench.results import figure, markdown
from dumato.graph.kinds import OUT
from dumato.machine import usable_cores

_YEAST, _WORM = "directed/yeast-regulation.txt", "directed/celegans.csv"
_EMAIL, _WIKI = "directed/email-Eu-core.txt", "directed/wiki-Vote.txt.gz"


class Cell(NamedTuple):
    graph: str
    k: int
    random: int = 0

    @property
    def name(self) -> str:
        graphs = f" --random {self.random}" * bool(self.random)
        return f"--k {self.k}{graphs} {Path(self.graph).name.split('.')[0]}"


CELLS = [
    *(Cell(name, 4) for name in (_YEAST, _WORM, _EMAIL, _WIKI)),
    *(Cell(name, 5) for name in (_YEAST, _WORM, _EMAIL)),
    *(Cell(name, 3, 1000) for name in (_YEAST, _WORM, _EMAIL, "citeseer.edgelist")),
    *(Cell(name, 4, 1000) for name in (_YEAST, _WORM, "citeseer.edgelist")),
    Cell(_YEAST, 5, 1000),
]


def _matrix_text(motif: dumato.Pattern) -> str:
    arcs = motif.arcs or [*motif.edges, *(edge[::-1] for edge in motif.edges)]
    return "".join(str(int(pair in arcs)) for pair in itertools.product(*[range(motif.size)] * 2))


def _gtrie_job(program: Path, graph: dumato.Graph, cell: Cell, folder: Path) -> Job:
    tails = np.repeat(np.arange(graph.vertices), np.diff(graph.offsets))
    is_kept = tails < graph.neighbors
    if graph.kinds is not None:
        is_kept = graph.kinds.directions[graph.kinds.entries] & OUT > 0
    np.savetxt(folder / "arcs.txt", np.column_stack([tails, graph.neighbors])[is_kept] + 1, "%d")
    motifs = dumato.count_motifs(dumato.load([(0, 1)], directed=graph.directed), cell.k)
    (folder / "motifs.txt").write_text("\n".join(map(_matrix_text, motifs)))

    def read(out: Transcript) -> tuple[float, list[int]]:
        counts = re.findall(r"^[01]+ +(-?\d+) \|", (folder / "out.txt").read_text(), re.M)
        end = out.time_of("Avg time per random" if cell.random else "Time elapsed")
        return end - out.time_of("Compression rate"), _low_bits(list(map(int, counts)))

    command = [program, "-s", cell.k, "-d" if graph.directed else "-u", "-o", "out.txt"]
    command += ["-g", "arcs.txt", "-f", "simple", "-m", "subgraphs", "motifs.txt"]
    return Job([*command, "-r", cell.random, "-rs", 1], read)


def _low_bits(counts: Sequence[int]) -> list[int]:
    """gtrieScanner counts in 32 bits."""
    return sorted(filter(None, (count % 2**32 for count in counts)))


def _measure(
    cell: Cell, args: argparse.Namespace, folder: Path
) -> tuple[list[float], Timing | None]:
    """Our seconds on all threads and on one, and the peer's."""
    graph = dumato.load(args.graphs / cell.graph, directed=cell.graph.startswith("directed/"))
    dumato.save(graph, folder / "graph.bin")
    line = ["motifs", "--k", cell.k, folder / "graph.bin", "--backend", "cpu"]
    line += ["--random", cell.random, "--seed", 1] * bool(cell.random)
    ours = [run_dumato(*line, "--threads", n, repeats=args.repeats) for n in (args.threads, 1)]
    job = args.gtriescanner and _gtrie_job(args.gtriescanner.absolute(), graph, cell, folder)
    peer = time_job(job, folder, 1, args.repeats, args.limit)
    counts = _low_bits([motif["count"] for motif in ours[0].fields["motifs"]])
    if ours[0].fields["motifs"] != ours[1].fields["motifs"]:
        raise SystemExit(f"the answer to {cell.name} depends on the threads")
    if peer and not peer.timed_out and peer.answer != counts:
        raise SystemExit(f"gtrieScanner gives another answer for {cell.name}")
    return [run.run for run in ours], peer


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.directed", description=__doc__)
    add = parser.add_argument
    add("--graphs", type=Path, default=REAL_GRAPHS, help="the folder that holds directed/")
    add("--gtriescanner", type=Path, metavar="PATH", help="its binary")
    add("--threads", type=int, default=usable_cores())
    add("--repeats", type=int, default=3, help="of a quick cell; the median counts")
    add("--limit", type=float, default=300, help="seconds after which the peer is stopped")
    add("--only", default="", metavar="REGEX", help="cells whose name matches")
    args = parser.parse_args()
    ratios: dict[str, list[list[float]]] = {}
    header = ["motifs", f"{args.threads} threads, s", "1 thread, s", "gtrieScanner, s"]
    print(markdown([*header, "Times faster", "On 1 thread"], []))
    with tempfile.TemporaryDirectory() as folder:
        for cell in (cell for cell in CELLS if re.search(args.only, cell.name)):
            ours, peer = _measure(cell, args, Path(folder))
            row = [cell.name, *(f"{seconds:.3g}" for seconds in ours)]
            if peer:
                faster = [peer.run / seconds for seconds in ours]
                row += [">" * peer.timed_out + figure(value) for value in (peer.run, *faster)]
                if cell.random or peer.run > 1:
                    group = "random graphs" if cell.random else "counts that take it over 1 s"
                    ratios.setdefault(group, []).append(faster)
            print("|", " | ".join(row), "|", flush=True)
    for group, rows in ratios.items():
        together, alone = (figure(statistics.geometric_mean(c)) for c in zip(*rows, strict=True))
        print(f"\nGeometric mean over {group}: {together} times faster, {alone} on 1 thread.")


if __name__ == "__main__":
    main()
