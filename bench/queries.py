"""Large labelled queries: the first embeddings beside RapidMatch, and whole counts.

Each side's time is that of the query alone, on one thread and a loaded graph. Ours includes the
Python call; RapidMatch's is the "Query time" that it prints.
"""

import argparse
import functools
import json
import random
import re
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import dumato
from bench.cells import REAL_GRAPHS
from bench.peers import edges_of
from bench.process import Timing, transcript
from bench.results import figure, markdown
from dumato.patterns.pattern import read_patterns

FIRST = 100_000
_SIZES = (8, 16, 24, 32)


def write_tve(path: Path, labels: Sequence[int], edges: Any) -> Path:
    """With the degrees that RapidMatch wants."""
    degrees = np.bincount(np.ravel(edges), minlength=len(labels))
    with path.open("w") as file:
        print("t", len(labels), len(edges), file=file)
        np.savetxt(file, np.column_stack([range(len(labels)), labels, degrees]), "v %d %d %d")
        np.savetxt(file, edges, "e %d %d")
    return path


def draw_queries(graph: dumato.Graph, folder: Path, count: int) -> None:
    """By random walks. A dense query is all that the walk's vertices induce; a sparse one is the
    walk and some of that, for an average degree below 3."""
    assert graph.labels is not None
    rng = random.Random(1)

    def neighbors(x: int) -> Any:
        return graph.neighbors[graph.offsets[x] : graph.offsets[x + 1]]

    def walk(size: int) -> tuple[list[int], set[tuple[int, int]]]:
        x = int(rng.choice(graph.neighbors))
        visited, edges = {x: 0}, set()
        for _ in range(100 * size):
            if (y := int(rng.choice(neighbors(x)))) not in visited:
                edges.add((visited[x], len(visited)))
                visited[y] = len(visited)
            if len(visited) == size:
                return list(visited), edges
            x = y
        return walk(size)

    for size in _SIZES:
        for number in range(1, count + 1):
            for kind in ("dense", "sparse"):
                vertices, edges = walk(size)
                others = [
                    (u, v)
                    for v, y in enumerate(vertices)
                    for u in range(v)
                    if (u, v) not in edges and vertices[u] in neighbors(y)
                ]
                if kind == "sparse":
                    others = rng.sample(others, min(len(others), size // 3))
                path = folder / f"query_{kind}_{size}_{number}.graph"
                write_tve(path, graph.labels[vertices].tolist(), sorted(edges.union(others)))


def timed(work: Callable[[], int], limit: float, repeats: int) -> Timing:
    timings: list[Timing] = []
    while len(timings) < repeats and sum(timing.run for timing in timings) < 0.2:
        start = time.perf_counter()
        try:
            answer = work()
        except dumato.TimeLimitError:
            return Timing(limit, limit, timed_out=True)
        seconds = time.perf_counter() - start
        timings.append(Timing(seconds, seconds, answer))
    return sorted(timings)[len(timings) // 2]


def time_rapidmatch(program: Path, graph: Path, query: Path, limit: float) -> Timing:
    command = [program, "-d", graph, "-q", query, "-order", "nd", "-preprocess", "true"]
    output = transcript([*command, "-num", FIRST, "-time_limit", int(limit)], Path(), {}, 5 * limit)
    if output is None:
        return Timing(limit, limit, timed_out=True)
    seconds = float(re.findall(r"Query time \(seconds\): (\S+)", output.text)[-1])
    if seconds >= limit:
        return Timing(limit, limit, timed_out=True)
    found = int(re.findall(r"#Embeddings: (\d+)", output.text)[-1])
    return Timing(seconds, output.whole, min(found, FIRST))


def first_embeddings(
    graph_file: Path, folder: Path, args: argparse.Namespace
) -> Iterator[tuple[str, dict[str, Timing]]]:
    graph, rapidmatch = dumato.load(graph_file), dict(args.peer).get("rapidmatch")
    options: Any = {"limit": FIRST, "embeddings": True, "backend": "cpu", "threads": 1}
    options["timeout"] = args.limit
    ways: dict[str, Callable[[dumato.Pattern], int]] = {
        "counted": lambda pattern: dumato.count_matches(graph, pattern, **options),
        "listed": lambda pattern: sum(map(len, dumato.iter_matches(graph, pattern, **options))),
    }
    patterns = _chosen(folder, args.each)
    for way in ways.values():  # Compiles, and builds the graph's indexes.
        timed(functools.partial(way, next(iter(patterns.values()))), args.limit, 1)
    for name, pattern in patterns.items():
        timings = {
            title: timed(functools.partial(way, pattern), args.limit, 3)
            for title, way in ways.items()
        }
        if rapidmatch:
            timings["RapidMatch"] = time_rapidmatch(
                Path(rapidmatch), graph_file, folder / name, args.limit
            )
        if len({timing.answer for timing in timings.values() if not timing.timed_out}) > 1:
            raise SystemExit(f"the answers to {name} differ: {timings}")
        yield name, timings


def _chosen(folder: Path, each: int) -> dict[str, dumato.Pattern]:
    patterns = read_patterns(folder).items()
    return {name: p for name, p in patterns if int(re.findall(r"\d+", name)[-1]) <= each}


def first_table(results: Iterator[tuple[str, dict[str, Timing]]]) -> str:
    sets = defaultdict(list)
    for name, timings in results:
        sets[" ".join(name.split("_")[1:3])].append(timings)
    sets["all"] = [timings for own in sets.values() for timings in own]

    def cell(timings: Sequence[Timing]) -> str:
        times = [1000 * timing.run for timing in timings]
        late = sum(timing.timed_out for timing in timings)
        figures = " / ".join(figure(of(times)) for of in (statistics.median, max, sum))
        return figures + (f" ({late} stopped)" if late else "")

    titles = list(sets["all"][0])
    rows = [
        [name, len(own), *(cell([timings[title] for timings in own]) for title in titles)]
        for name, own in sets.items()
    ]
    return markdown(["Set", "Queries", *(f"{t}: median / most / total ms" for t in titles)], rows)


def whole_counts(folder: Path, args: argparse.Namespace) -> str:
    """On all threads, against the published counts."""
    graph, patterns = dumato.load(folder / "yeast.graph"), _chosen(folder / "yeast", args.each)
    options: Any = {"embeddings": True, "backend": "cpu", "timeout": args.limit}
    timings = []
    for name, count in json.loads((folder / "embeddings.json").read_text()).items():
        if name in patterns:
            work = functools.partial(dumato.count_matches, graph, patterns[name], **options)
            timings.append(timing := timed(work, args.limit, 1))
            if not timing.timed_out and timing.answer != count:
                raise SystemExit(f"{name} has {count} embeddings, not {timing.answer}")
    times = [timing.run for timing in timings if not timing.timed_out]
    header = ["Published counts", f"Done in {args.limit:g} s", "In 1 s", "Median ms", "Total s"]
    figures = map(figure, (1000 * statistics.median(times), sum(times)))
    return markdown(header, [[len(timings), len(times), sum(t < 1 for t in times), *figures]])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.queries", description=__doc__)
    add = parser.add_argument
    add("--graphs", type=Path, default=REAL_GRAPHS, help="the folder that holds mico")
    add("--queries", type=Path, default=REAL_GRAPHS.parent / "queries", help="and yeast's")
    add("--peer", action="append", default=[], type=lambda text: text.split("=", 1),
        metavar="rapidmatch=PATH")  # fmt: skip
    add("--each", type=int, default=30, help="the most queries of each of yeast's sets")
    add("--drawn", type=int, default=5, help="the queries of each set to draw from mico")
    add("--limit", type=float, default=10, help="seconds for each query")
    args = parser.parse_args()
    print(f"The first {FIRST:,} embeddings in yeast\n")
    print(first_table(first_embeddings(args.queries / "yeast.graph", args.queries / "yeast", args)))
    print(f"\nAll embeddings in yeast\n\n{whole_counts(args.queries, args)}")
    if args.drawn:
        mico = dumato.load(args.graphs / "mico.txt.gz", labels=args.graphs / "mico.labels.gz")
        assert mico.labels is not None
        with tempfile.TemporaryDirectory() as name:
            graph_file = write_tve(Path(name, "mico.graph"), mico.labels.tolist(), edges_of(mico))
            (folder := Path(name, "queries")).mkdir()
            draw_queries(mico, folder, args.drawn)
            print(f"\nThe first {FIRST:,} embeddings in mico\n")
            print(first_table(first_embeddings(graph_file, folder, args)))


if __name__ == "__main__":
    main()
