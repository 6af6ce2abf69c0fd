"""Time and peak memory of loading graphs, each in a fresh process, and the speed of writing rows.

python -m bench.loading [--edges 16000000] [--repeats 3]
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from dumato.graph.graph import Graph, trusted_graph
from dumato.io.loading import load
from dumato.io.text.rows import RowFormatter
from dumato.io.writing import save

_LOAD = """
import json, sys, time
from dumato.io.loading import load
from dumato.native.cache import compile_seconds
start, cpu = time.perf_counter(), time.process_time()
graph = load(sys.argv[1], **json.loads(sys.argv[2]))
seconds, cpu = time.perf_counter() - start - compile_seconds(), time.process_time() - cpu
# Unlike getrusage's peak, this one does not inherit the parent's.
peak = int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]) * 1024
print(json.dumps([seconds, cpu, peak, graph.offsets.nbytes + graph.neighbors.nbytes]))
"""


def _formatter(ids: np.typing.NDArray[np.generic], separator: str = ",") -> RowFormatter:
    no_edges: Graph = trusted_graph(np.zeros(len(ids) + 1, np.int64), np.empty(0, np.int32), ids)
    return RowFormatter(no_edges, separator=separator)


def write_edge_list(path: Path, edges: int, *, wide_ids: bool = False) -> None:
    """Uniformly random edges in no order, which is the worst case for the caches."""
    random, vertices = np.random.default_rng(1), max(edges // 16, 2)
    ids = random.integers(2**63, size=vertices) if wide_ids else np.arange(vertices)
    rows = _formatter(ids, " ")
    with path.open("wb") as file:
        for start in range(0, edges, 1 << 18):
            size = min(1 << 18, edges - start)
            file.write(rows.format(random.integers(vertices, size=(size, 2), dtype=np.int32)))


def report_load(title: str, path: Path, repeats: int, **options: object) -> None:
    command = [sys.executable, "-c", _LOAD, str(path), json.dumps(options)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(repeats)]
    seconds, cpu, peak, csr = min(runs)
    print(f"{title:<42}{seconds:>8.3f}{cpu:>8.3f}{peak / 1e6:>9.0f}{peak / csr:>9.2f}", flush=True)


def report_rows(title: str, ids: np.typing.NDArray[np.generic]) -> None:
    formatter = _formatter(ids)
    rows = np.random.default_rng(1).integers(len(ids), size=(1 << 16, 4), dtype=np.int32)
    formatter.format(rows)
    start = time.process_time()
    for _ in range(40):
        formatter.format(rows)
    print(f"{title}: {40 * rows.size / (time.process_time() - start) / 1e6:.0f} million ids/s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=16_000_000)
    parser.add_argument("--repeats", type=int, default=3, help="the fastest is shown")
    args = parser.parse_args()
    print(f"{'input':<42}{'seconds':>8}{'CPU s':>8}{'peak MB':>9}{'peak/CSR':>9}")
    with tempfile.TemporaryDirectory() as folder:
        text, binary = Path(folder, "graph.txt"), Path(folder, "graph.bin")
        for edges in (args.edges // 10, args.edges):
            write_edge_list(text, edges)
            report_load(f"edge list, {edges:,} edges", text, args.repeats)
        report_load(f"edge list, {args.edges:,} arcs", text, args.repeats, directed=True)
        save(load(text, directed=True), binary)
        report_load(f".bin, {args.edges:,} arcs", binary, args.repeats)
        save(load(text), binary)
        report_load(f".bin, {args.edges:,} edges", binary, args.repeats)
        write_edge_list(text, args.edges, wide_ids=True)
        report_load(f"edge list, {args.edges:,} edges, 63-bit ids", text, args.repeats)
    report_rows("rows of integer ids", np.arange(1_000_000))
    report_rows("rows of text ids", np.array([f"user{i}" for i in range(100_000)], object))


if __name__ == "__main__":
    main()
