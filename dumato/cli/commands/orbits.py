"""`dumato orbits`."""

from typing import Any

from dumato.cli.arguments import Commands, add_command, output_path
from dumato.cli.report import Report, table
from dumato.cli.run import Run, add_run_arguments


def _vertex_sums(run: Run) -> list[int]:
    """Writes what is asked of the vertices."""
    import numpy as np

    from dumato.io.count_tables import write_counts
    from dumato.mining import orbits
    from dumato.mining.local.exact import column_totals
    from dumato.patterns.orbits.correlation import plot_orbits

    args, graph = run.args, run.graph
    if args.per_vertex is None and args.plot is None:
        return orbits.orbit_sums(graph, args.k, **run.options())
    counts = orbits.count_orbits(graph, args.k, **run.options())
    if args.per_vertex is not None:
        header = ["vertex", *(f"o{orbit}" for orbit in range(counts.shape[1]))]
        vertices = np.arange(graph.vertices, dtype=np.int32)[:, None]
        write_counts(args.per_vertex, graph, header, vertices, counts)
    if args.plot is not None:
        plot_orbits(counts, args.plot)
    return column_totals(counts)


def _write_edges(run: Run) -> None:
    from dumato.io.count_tables import write_counts
    from dumato.mining.orbits import count_edge_orbits, edge_vertices

    counts = count_edge_orbits(run.graph, run.args.k, **run.options(".per-edge"))
    header = ["u", "v", *(f"o{orbit}" for orbit in range(counts.shape[1]))]
    write_counts(run.args.per_edge, run.graph, header, edge_vertices(run.graph), counts)


def _orbits(run: Run) -> Report:
    from dumato.mining.orbits import checked_size
    from dumato.patterns.drawing import require_plotting
    from dumato.patterns.orbits.equations import EDGE, VERTEX
    from dumato.patterns.orbits.numbering import orbits_of

    args = run.args
    checked_size(args.k, VERTEX if args.per_edge is None else EDGE)
    if args.plot is not None:
        require_plotting(args.plot)
    sums = _vertex_sums(run)
    if args.per_edge is not None:
        _write_edges(run)
    orbits: list[dict[str, Any]] = [
        {"orbit": number, "edges": orbit.motif.edge_text, "vertex": orbit.roots[0], "count": count}
        for number, (orbit, count) in enumerate(zip(orbits_of(VERTEX, args.k), sums, strict=True))
    ]
    header = ("orbit", "count", "vertex", "edges")
    return Report({"orbits": orbits}, table(header, [[o[c] for c in header] for o in orbits], 3))


def register(commands: Commands) -> None:
    orbits = add_command(commands, "orbits", "count each vertex's and edge's places in motifs")
    add = orbits.add_argument
    add(
        "--k", "-k", type=int, required=True, help="the motifs' most vertices: 2 to 6, edges 3 to 5"
    )
    for noun in ("vertex", "edge"):
        summary = f"write each {noun}'s counts, as CSV or .npy; - is standard output"
        add(f"--per-{noun}", type=output_path, metavar="FILE", help=summary)
    add("--plot", metavar="FILE", help="draw the graphlet correlation matrix (.png, .svg, .pdf)")
    add_run_arguments(orbits, _orbits)
