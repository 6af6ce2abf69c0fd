"""The maximum clique against MC-BRB, and the best predicted links against NetworKit.

python -m bench.set_algorithms [--peer mc-brb=PROGRAM] [--peer networkit=PYTHON]
"""

import argparse
import importlib.util
import itertools
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import dumato
from bench.cells import REAL_GRAPHS, graph_of
from bench.peers import Job, edges_of, time_job
from bench.process import DumatoRun, Timing, Transcript, run_dumato
from bench.results import figure, markdown
from dumato.machine import usable_cores

TOP = 1000
_CLIQUE_GRAPHS = (
    "com-dblp.ungraph.txt.gz",
    "mico.txt.gz",
    "facebook_combined.txt",
    "wiki-vote.txt",
    "email-Enron.txt.gz",
    "musae-github.csv",
)
#: NetworKit holds every pair at distance two as Python objects, which larger graphs do not allow.
_LINK_GRAPHS = ("facebook_combined.txt", "wiki-vote.txt", "ca-AstroPh.mtx")
_MEASURES = ("common", "jaccard", "adamic-adar")


def _mc_brb_job(program: Path, graph: dumato.Graph, folder: Path) -> Job:
    sizes = [4, graph.vertices, 2 * graph.edges]
    np.append(sizes, np.diff(graph.offsets)).astype(np.int32).tofile(folder / "b_degree.bin")
    graph.neighbors.tofile(folder / "b_adj.bin")

    def read(out: Transcript) -> tuple[float, Any]:
        size, time = re.findall(r"Maximum Clique Size: (\d+).*Total Time: ([\d,]+)", out.text)[-1]
        return int(time.replace(",", "")) / 1e6, int(size)

    return Job([program, "MC-BRB", folder], read)


def _networkit_job(
    python: Path, graph: dumato.Graph, measure: str, folder: Path, threads: int
) -> Job:
    np.save(folder / "edges.npy", edges_of(graph))
    script = Path(__file__).with_name("networkit_links.py")

    def read(out: Transcript) -> tuple[float, Any]:
        seconds, *scores = map(float, out.lines[-1][1].split())
        return seconds, scores

    return Job([python, script, graph.vertices, threads, measure, TOP], read)


def _row(name: str, ours: DumatoRun, answer: Any, peer: Timing | None) -> list[str]:
    if peer and answer is not None and not peer.timed_out and not np.allclose(answer, peer.answer):
        raise SystemExit(f"{name}: dumato found {answer}, and the peer {peer.answer}")
    row = [name, f"{'>' * (answer is None)}{ours.run:.3g}", "", ""]
    if peer:
        more = ">" * peer.timed_out
        row[2:] = f"{more}{peer.run:.3g}", more + figure(peer.run / ours.run)
    print(*row, sep="  ", file=sys.stderr, flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--peer", action="append", default=[], metavar="NAME=PATH")
    add("--cliques", nargs="*", type=Path, default=[REAL_GRAPHS / name for name in _CLIQUE_GRAPHS])
    add("--links", nargs="*", type=Path, default=[REAL_GRAPHS / name for name in _LINK_GRAPHS])
    add("--threads", type=int, default=usable_cores())
    add("--repeats", type=int, default=5)
    add("--limit", type=float, default=60, help="seconds after which a run is stopped")
    args = parser.parse_args()
    # Resolving the link that is an environment's Python would lose the environment.
    peers = {name: Path(path).absolute() for name, path in (p.split("=", 1) for p in args.peer)}
    if unknown := peers.keys() - {"mc-brb", "networkit"}:
        parser.error(f"the peers are mc-brb and networkit, not {min(unknown)}")
    if importlib.util.find_spec("networkit"):
        peers.setdefault("networkit", Path(sys.executable))
    flags = ["--backend", "cpu", "--threads", args.threads, "--timeout", args.limit]
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def timed(job: Job) -> Timing | None:
            return time_job(job, folder, args.threads, args.repeats, args.limit)

        for path in args.cliques:
            ours, peer = run_dumato("clique", "--maximum", path, *flags, repeats=args.repeats), None
            if program := peers.get("mc-brb"):
                peer = timed(_mc_brb_job(program, graph_of(path), folder))
            cell = f"clique --maximum {path.name.split('.')[0]}"
            rows.append(_row(cell, ours, ours.fields.get("clique_number"), peer))
        for path, measure in itertools.product(args.links, _MEASURES):
            query = ["--measure", measure, "--among", "non-edges", "--top", TOP]
            ours, peer = run_dumato("similar", *query, path, *flags, repeats=args.repeats), None
            if python := peers.get("networkit"):
                peer = timed(_networkit_job(python, graph_of(path), measure, folder, args.threads))
            scores = [pair["score"] for pair in ours.fields.get("pairs", ())] or None
            rows.append(_row(f"similar {measure} {path.name.split('.')[0]}", ours, scores, peer))
    print(markdown(["Cell", "Search s", "Peer's search s", "Ratio"], rows))


if __name__ == "__main__":
    main()
