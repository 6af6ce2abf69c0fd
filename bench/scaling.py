"""Time and peak memory as graphs grow: R-MAT by scale, and a star whose hub has every edge."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import dumato
from bench.process import run_dumato
from bench.results import markdown
from dumato.graph.ordering import by_degeneracy, by_degree


def _work(graph: dumato.Graph) -> tuple[float, float]:
    """List items to scan: for each edge the later neighbours of its later end, which build the
    local graphs, and the list of its lower-degree end, which 4-motifs read."""
    oriented, ordered = by_degeneracy(graph, oriented=True), by_degree(graph)
    arrivals = np.bincount(oriented.neighbors, minlength=graph.vertices)
    lower_end = (ordered.degrees - ordered.earlier).astype(float)
    return float(arrivals @ oriented.degrees.astype(float)), float(lower_end @ ordered.degrees)


def _row(name: str, graph: dumato.Graph, path: Path, limit: float) -> list[object]:
    dumato.save(graph, path)
    csr, (clique_work, motif_work) = graph.offsets.nbytes + graph.neighbors.nbytes, _work(graph)
    row: list[object] = [name, f"{graph.edges:,}", f"{(3 * csr + 300e6) / 1e6:,.0f}"]
    runs = [
        run_dumato(*line.split(), path, "--backend", "cpu", "--timeout", limit)
        for line in ("clique --k 3", "clique --k 5", "motifs --k 4")
    ]
    # A 4-clique costs one intersection on the way to the 5-cliques.
    four_cliques = runs[2].fields.get("motifs", [{"count": 0}])[-1]["count"]
    for run, work in zip(runs, (clique_work, clique_work + four_cliques, motif_work), strict=True):
        time = f"{run.run:.2f} s, {run.run / (graph.edges + work) * 1e9:.1f} ns"
        row.append(
            f"{time if run.fields['complete'] else 'stopped'}, {run.peak_bytes / 1e6:,.0f} MB"
        )
    return row


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.scaling", description=__doc__)
    parser.add_argument("--scales", type=int, nargs="*", default=list(range(16, 23)))
    parser.add_argument("--leaves", type=int, default=5_000_000, help="0 leaves the star out")
    parser.add_argument("--limit", type=float, default=1800, help="seconds for each search")
    args = parser.parse_args()
    header = ["Graph", "Edges", "3 CSR + 300 MB", "Triangles", "5-cliques", "4-motifs"]
    print("Each cell: search time, time for each unit of work, peak memory.\n")
    print(markdown(header, []))
    with tempfile.TemporaryDirectory() as folder:

        def report(name: str, graph: dumato.Graph) -> None:
            row = _row(name, graph, Path(folder, "graph.bin"), args.limit)
            print(markdown(header, [row]).splitlines()[-1], flush=True)

        if args.leaves:
            spokes = np.column_stack([np.zeros(args.leaves, int), np.arange(1, args.leaves + 1)])
            report("star", dumato.load(spokes))
        for scale in args.scales:
            report(f"R-MAT {scale}", dumato.rmat(scale, seed=1))


if __name__ == "__main__":
    main()
