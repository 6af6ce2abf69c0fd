"""Load balancing: the paper's ablation for every kernel, under the emulator, and CPU threads."""

import argparse
import functools
import itertools
import re
import statistics
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import dumato
from bench.cells import REAL_GRAPHS
from bench.peers import edges_of
from bench.results import markdown

_EVEN_EDGES = dumato.Program(3, filter="return s.size < s.k || s.edges() % 2 == 0;")

_QUERY = "0-1 1-2 1-3 2-3 0-4 0:0 1:1 2:2 3:0 4:2"


_planned = partial(dumato.count_matches, method="plan")


def _arcs(graph: dumato.Graph) -> dumato.Graph:
    return dumato.load(edges_of(graph), directed=True)


def _listed(batches: Iterable[Any]) -> int:
    return sum(map(len, batches))


#: For each kernel, a search that runs on it.
SEARCHES: dict[str, Callable[..., object]] = {
    "triangles": partial(dumato.count_cliques, k=3),
    "5-cliques, enumerated": partial(dumato.count_cliques, k=5, method="enumerate"),
    "7-cliques, pivoting": partial(dumato.count_cliques, k=7, method="pivot"),
    "5-cliques per vertex": partial(dumato.count_cliques_per_vertex, k=5),
    "maximal cliques": dumato.count_maximal_cliques,
    "maximum clique": lambda g, **o: len(dumato.maximum_clique(g, **o)),
    "3-clique stars": partial(dumato.count_clique_stars, k=3),
    "diamond (lists)": partial(_planned, pattern="diamond"),
    "cycle4 (a table)": partial(_planned, pattern="cycle4"),
    "house (a table)": partial(_planned, pattern="house"),
    "q5 (local graphs)": partial(_planned, pattern="q5"),
    "q8 (a clique tail)": partial(dumato.count_matches, pattern="q8", induced=True),
    "a query, counted": partial(dumato.count_matches, pattern=_QUERY, method="filter"),
    "a query, listed": lambda g, **o: _listed(
        dumato.iter_matches(g, "diamond", method="filter", **o)
    ),
    "4-motifs, oblivious": partial(dumato.count_motifs, k=4, method="oblivious"),
    "directed 4-motifs": lambda g, **o: dumato.count_motifs(_arcs(g), 4, **o),
    "5-orbits": lambda g, **o: dumato.count_orbits(g, 5, **o).tolist(),
    "predicted links": partial(dumato.similar_pairs, measure="jaccard", among="non-edges", top=9),
    "frequent subgraphs": partial(dumato.frequent_subgraphs, support=20, max_edges=2),
    "a filter": _EVEN_EDGES.count,
    "a filter on a pattern": dumato.Program(pattern="diamond").count,
}


#: These do so little for each root that they get graphs of so many times the size.
_SCALES = {"triangles": 4, "diamond (lists)": 3, "cycle4 (a table)": 4, "house (a table)": 2}
_SCALES |= {"maximum clique": 2, "predicted links": 3}


def _labelled(graph: dumato.Graph) -> dumato.Graph:
    return dumato.load(graph, labels={v: v % 3 for v in graph.ids.tolist()})


def ablation_graphs(scale: int = 1) -> dict[str, dumato.Graph]:
    """As large as the emulator can bear. The hub graph is the skewed work."""
    fringe = edges_of(dumato.rmat(9 + scale, 3 * scale, seed=1))
    core = edges_of(dumato.gnp(44 * scale, 0.8, seed=1))
    spokes = np.column_stack([np.zeros(700 * scale, int), np.arange(700 * scale) + 1])
    teams = np.vstack([edges_of(dumato.gnp(12, 0.9, seed=i)) + 50 * i for i in range(40)])
    graphs = {
        "sparse": dumato.load(np.vstack([edges_of(dumato.gnp(2000, 0.002, seed=1)), teams])),
        "dense": dumato.gnp(80 * scale, 0.6, seed=1),
        "hub": dumato.load(np.vstack([fringe, spokes, core])),
    }
    return {name: _labelled(graph) for name, graph in graphs.items()}


def ablation(warps: int, only: str, balances: list[str]) -> str:
    """Critical steps are the emulated steps of each launch's slowest warp, summed."""
    rows, gains = [], dict[str, list[float]]()
    graphs = functools.cache(ablation_graphs)
    for (name, search), kind in itertools.product(SEARCHES.items(), graphs()):
        graph = graphs(_SCALES.get(name, 1))[kind]
        if not re.search(only, f"{name} {kind}"):
            continue
        expected, row, counted = repr(search(graph, backend="cpu")), [name, kind], {}
        for balance in balances:
            report: dict[str, Any] = {}
            found = search(graph, backend="emulate", warps=warps, balance=balance, report=report)
            if repr(found) != expected:
                raise SystemExit(f"WRONG ANSWER: {name}, {kind}, {balance}")
            counted[balance] = counts = report["stats"]["emulator"]
            row.append(f"{counts['critical_steps']:,} ({report['stats']['launches']})")
        none, weighted = counted["none"], counted["weighted"]
        if not none["steps"]:  # The host knew the answer.
            continue
        gains.setdefault(kind, []).append(none["critical_steps"] / weighted["critical_steps"])
        rows.append([*row, f"{gains[kind][-1]:.2f}", f"{weighted['steps'] / none['steps']:.2f}"])
        print(*rows[-1], sep=" | ", flush=True)
    gains["all"] = list(itertools.chain(*gains.values()))
    means = (f"{kind} {statistics.geometric_mean(own):.1f}" for kind, own in gains.items())
    header = [f"Critical steps (launches), {warps:,} warps", "Graph", *balances]
    table = markdown([*header, "Gain", "All steps, weighted / none"], rows)
    return f"{table}\n\nGeometric mean of the gain: {', '.join(means)}"


def one_heavy_root() -> dumato.Graph:
    """A vertex joined to a dense graph, labelled so that it is a match's only root."""
    spokes = np.column_stack([np.full(260, 260), np.arange(260)])
    edges = np.vstack([edges_of(dumato.gnp(260, 0.5, seed=1)), spokes])
    return dumato.load(edges, labels={v: "hub" if v == 260 else "rest" for v in range(261)})


def thread_gain(graphs: Path) -> str:
    hub = one_heavy_root()
    pattern = f"{dumato.Pattern('q9')} 0:hub"
    runs = {"one root holds all the work": partial(dumato.count_matches, hub, pattern)}
    if (graphs / "facebook_combined.txt").exists():
        facebook = dumato.load(graphs / "facebook_combined.txt")
        runs["9-cliques of facebook"] = partial(dumato.count_cliques, facebook, 9)
    rows = []
    for name, run in runs.items():
        times: dict[tuple[int, str], list[float]] = {
            (1, "none"): [],
            (2, "none"): [],
            (2, "weighted"): [],
        }
        counts = set()
        for _, (threads, balance) in itertools.product(range(3), times):
            report: dict[str, dict[str, float]] = {}
            counts.add(run(backend="cpu", threads=threads, balance=balance, report=report))
            times[threads, balance].append(report["seconds"]["run"])
        assert len(counts) == 1
        one, static, balanced = map(statistics.median, times.values())
        rows.append([name, f"{one:.2f}", f"{one / static:.2f}", f"{one / balanced:.2f}"])
    return markdown(["Search", "One thread, s", "Gain of two, none", "Gain of two, weighted"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.balance", description=__doc__)
    parser.add_argument("--warps", type=int, default=1024)
    parser.add_argument("--only", default="", metavar="REGEX", help="rows of the ablation")
    parser.add_argument("--round-robin", action="store_true", help="add that policy")
    parser.add_argument("--threads", action="store_true", help="time CPU threads instead")
    parser.add_argument("--graphs", type=Path, default=REAL_GRAPHS)
    args = parser.parse_args()
    balances = ["none", *["round-robin"] * args.round_robin, "weighted"]
    print(thread_gain(args.graphs) if args.threads else ablation(args.warps, args.only, balances))


if __name__ == "__main__":
    main()
