"""Timing other systems on a cell: how to hand each a graph, and how to read what it prints."""

import importlib.util
import re
import struct
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import dumato
from bench.cells import Cell, graph_of
from bench.process import Timing, Transcript, transcript

LIBRARIES = ("igraph", "networkit", "networkx")
PROGRAMS = (
    *("gap", "pivotscale", "kclist", "graphset", "graphminer"),
    *("escape4", "escape5", "peregrine", "rmce", "hbbmc"),
)
#: A cell's ratio to these is of our time on one thread, like theirs.
THREAD_FOR_THREAD = ("rmce", "hbbmc")
#: PivotScale counts no qN. Its cliques of this size stand in as the measure of the same graph.
_STAND_IN_SIZE = 8


class Job(NamedTuple):
    command: Sequence[object]
    #: From the output to the seconds of the search, and the answer if it prints one.
    read: Callable[[Transcript], tuple[float, Any]]


def edges_of(graph: dumato.Graph) -> NDArray[np.int64]:
    sources = np.repeat(np.arange(graph.vertices), np.diff(graph.offsets))
    return np.column_stack([sources, graph.neighbors])[sources < graph.neighbors]


def _number(pattern: str, output: Transcript) -> str:
    found: list[str] = re.findall(pattern, output.text)
    return found[-1]


def _edge_file(graph: dumato.Graph, path: Path, header: str = "") -> Path:
    np.savetxt(path, edges_of(graph), "%d", header=header, comments="")
    return path


def _clique_job(name: str, program: Path, cell: Cell, folder: Path, threads: int) -> Job:
    edges, k = _edge_file(graph_of(cell.graph), folder / "graph.el"), cell.query[0]
    if name == "pivotscale":
        return Job(
            [program, "-s", "-f", edges, "-c", k],
            lambda out: (float(_number(r"Total Time:\s*(\S+)", out)), int(out.text.split()[-1])),
        )
    return Job(
        [program, threads, k, edges],
        lambda out: (
            out.time_of(f"Number of {k}-cliques") - out.time_of("Building the graph"),
            int(_number(r"cliques: (\d+)", out)),
        ),
    )


def _gap_job(program: Path, cell: Cell, folder: Path) -> Job:
    edges = _edge_file(graph_of(cell.graph), folder / "graph.el")
    return Job(
        [program, "-s", "-f", edges, "-n", 1, "-a"],
        lambda out: (
            float(_number(r"Trial Time:\s*(\S+)", out)),
            int(_number(r"(\d+) triangles", out)),
        ),
    )


def _maximal_job(name: str, program: Path, cell: Cell, folder: Path) -> Job:
    graph, path = graph_of(cell.graph), folder / "graph.txt"
    if name == "hbbmc":
        return Job(
            [program, _edge_file(graph, path), 3],
            lambda out: (
                float(_number(r"runtime = (\S+)", out)) / 1000,
                int(_number(r"#mc = (\d+)", out)),
            ),
        )
    arcs = np.vstack([edges := edges_of(graph), edges[:, ::-1]])
    np.savetxt(path, arcs, "%d,%d", header=f"{graph.vertices}\n{len(arcs)}", comments="")
    return Job(
        [program, path],
        lambda out: (
            float(_number(r"time count: (\S+)s", out)),
            int(_number(r"maximal cliques: (\d+)", out)),
        ),
    )


def _graphset_job(program: Path, cell: Cell, folder: Path) -> Job:
    graph, pattern = graph_of(cell.graph), dumato.Pattern(cell.query[0])
    triangles, widest = dumato.count_cliques(graph, 3), int(np.diff(graph.offsets).max())

    def header(checksum: int) -> bytes:
        return struct.pack("<i4xqIIq", graph.vertices, 2 * graph.edges, widest, checksum, triangles)

    checksum = -sum(struct.unpack("<8I", header(0))) % 2**32
    content = header(checksum) + graph.offsets.tobytes() + graph.neighbors.tobytes()
    (folder / "graph.g").write_bytes(content)
    pairs = ((min(u, v), max(u, v)) for u in range(pattern.size) for v in range(pattern.size))
    matrix = "".join(str(int(pair in pattern.edges)) for pair in pairs)
    return Job(
        [program, folder / "graph.g", pattern.size, matrix],
        lambda out: (float(_number(r"time: (\S+)", out)), int(_number(r"Ans: (\d+)", out))),
    )


def _graphminer_job(program: Path, cell: Cell, folder: Path) -> Job:
    graph = graph_of(cell.graph)
    sizes = (
        f"{graph.vertices}\n{2 * graph.edges}\n4 8 1 2\n{np.diff(graph.offsets).max()}\n0\n0\n0\n"
    )
    (folder / "graph.meta.txt").write_text(sizes)
    graph.offsets.tofile(folder / "graph.vertex.bin")
    graph.neighbors.tofile(folder / "graph.edge.bin")
    return Job(
        [program, folder / "graph", 4],
        lambda out: (
            float(_number(r"runtime.*= (\S+)", out)),
            sorted(filter(None, map(int, re.findall(r"pattern \d+: (\d+)", out.text)))),
        ),
    )


def _escape_job(program: Path, cell: Cell, folder: Path) -> Job:
    """It writes non-induced counts as floating point, so there is no answer to compare."""
    graph = graph_of(cell.graph)
    edges = _edge_file(graph, folder / "graph.edges", f"{graph.vertices} {graph.edges}")
    return Job([program, edges], lambda out: (out.whole - out.time_of("Relabeling"), None))


def _peregrine_job(programs: Path, cell: Cell, folder: Path, threads: int) -> Job:
    graph, data = graph_of(cell.graph), folder / cell.graph.name
    inputs = [_edge_file(graph, folder / "graph.el")]
    if cell.task == "fsm":
        assert graph.labels is not None
        inputs.append(folder / "labels.txt")
        np.savetxt(inputs[1], np.column_stack([np.arange(graph.vertices), graph.labels]), "%d")
    data.mkdir(exist_ok=True)
    transcript([programs / "convert_data", *inputs, data], folder, {}, 600)

    def read(out: Transcript) -> tuple[float, Any]:
        counts = sorted(filter(None, map(int, re.findall(r"[])]: (\d+)", out.text))))
        return float(_number(r"finished (?:in|after) (\S+)s", out)), counts

    if cell.task == "fsm":
        return Job([programs / "fsm", data, cell.query[1], cell.query[0], threads], read)
    return Job([programs / "count", data, f"{cell.query[0]}-motifs", threads], read)


def _library_job(name: str, cell: Cell, folder: Path, threads: int) -> Job:
    np.save(folder / "edges.npy", edges_of(graph_of(cell.graph)))
    script = Path(__file__).with_name("library_peer.py")
    vertices = graph_of(cell.graph).vertices

    def read(out: Transcript) -> tuple[float, Any]:
        seconds, *counts = out.lines[-1][1].split()
        return float(seconds), sorted(map(int, counts)) if cell.task == "motifs" else int(counts[0])

    return Job([sys.executable, script, name, vertices, threads, *cell.query], read)


def _job(name: str, program: Path, cell: Cell, folder: Path, threads: int) -> Job | None:
    task, k = cell.task, cell.query[0] if cell.task == "motifs" else 0
    if name in LIBRARIES and (task == "maximal" or (name == "igraph" and k == 6)):
        return _library_job(name, cell, folder, threads)
    if name in ("pivotscale", "kclist") and task == "cliques":
        return _clique_job(name, program, cell, folder, threads)
    if name == "pivotscale" and task == "near-cliques":
        command, read = _clique_job(
            name, program, cell._replace(query=(_STAND_IN_SIZE,)), folder, threads
        )
        return Job(command, lambda out: (read(out)[0], None))
    if name == "gap" and task == "triangles":
        return _gap_job(program, cell, folder)
    if name in THREAD_FOR_THREAD and task == "maximal":
        return _maximal_job(name, program, cell, folder)
    if name == "graphset" and task == "matching":
        return _graphset_job(program, cell, folder)
    if name == "graphminer" and k == 4:
        return _graphminer_job(program, cell, folder)
    if name == f"escape{k}":
        return _escape_job(program, cell, folder)
    if name == "peregrine" and (task == "fsm" or k == 6):
        return _peregrine_job(program, cell, folder, threads)
    return None


def installed_libraries() -> dict[str, Path]:
    return {name: Path() for name in LIBRARIES if importlib.util.find_spec(name)}


def time_peer(
    name: str, program: Path, cell: Cell, folder: Path, threads: int, repeats: int, limit: float
) -> Timing | None:
    """The median of the peer's runs; None if it does not do this task."""
    return time_job(_job(name, program, cell, folder, threads), folder, threads, repeats, limit)


def time_job(
    job: Job | None, folder: Path, threads: int, repeats: int, limit: float
) -> Timing | None:
    timings: list[Timing] = []
    while job and len(timings) < repeats and sum(timing.whole for timing in timings) < 2:
        output = transcript(job.command, folder, {"OMP_NUM_THREADS": str(threads)}, limit)
        if output is None:
            return Timing(limit, limit, timed_out=True)
        seconds, answer = job.read(output)
        timings.append(Timing(seconds, output.whole, answer))
    # Of two runs, the peer gets the better.
    return sorted(timings)[(len(timings) - 1) // 2] if timings else None
