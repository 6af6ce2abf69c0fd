"""Orbits, and single patterns by their equations."""

from unittest import mock

import numpy as np

import dumato
from dumato.mining.local import patterns, searches
from dumato.patterns.orbits.equations import EDGE, VERTEX
from dumato.runtime.session import Session
from tests import orbit_oracles
from tests.cases import Case, call


def _per_vertex(graph, _, pattern, **options):
    with Session(graph, pattern, options) as session:
        return patterns.embeddings_per_vertex(session, dumato.Pattern(pattern), False).tolist()


def _pattern(kernel, pattern):
    """With windows of a few vertices."""

    def run(graph, folder, **options):
        with mock.patch.object(searches, "table_window", lambda _: 6):
            return _per_vertex(graph, folder, pattern, **options)

    edges = dumato.Pattern(pattern).edges
    return Case(
        f"orbits/{kernel}.cu", run, lambda g: orbit_oracles.embeddings(g, edges), 0.55, 11, True
    )


def _orbits(kernel, function, roots, k):
    run = call(function, k, then=np.ndarray.tolist)
    return Case(f"orbits/{kernel}.cu", run, lambda g: orbit_oracles.orbits(g, k, roots))


CASES = {
    "edge orbits of 3 vertices": _orbits("edge_triangles", dumato.count_edge_orbits, EDGE, 3),
    "orbits of 4 vertices": _orbits("triangles", dumato.count_orbits, VERTEX, 4),
    "4-cliques at each vertex": _pattern("cliques", "clique4"),
    "houses at each vertex": _pattern("squares", "house"),
    "pentagons at each vertex": _pattern("pentagons", "cycle5"),
    "bicliques at each vertex": _pattern("pairs", "0-2 0-3 0-4 1-2 1-3 1-4"),
    "octahedra at each vertex": _pattern(
        "walks", "0-2 0-3 0-4 0-5 1-2 1-3 1-4 1-5 2-4 2-5 3-4 3-5"
    ),
}
