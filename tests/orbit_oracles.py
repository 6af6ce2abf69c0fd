"""Orbits by brute force. Only their numbers come from dumato."""

import functools
import itertools

import networkx as nx

from dumato.patterns.orbits.numbering import orbits_of


@functools.cache
def _columns(roots, k):
    """The orbit of each way to write down a motif with its roots first."""
    columns = {}
    for column, (motif, place) in enumerate(orbits_of(roots, k)):
        others = [v for v in range(motif.size) if v not in place]
        for head, tail in itertools.product(*map(itertools.permutations, (place, others))):
            order = head + tail
            pairs = itertools.combinations(order, 2)
            columns[tuple(tuple(sorted(pair)) in motif.edges for pair in pairs)] = column
    return columns


def orbits(graph, k, roots):
    """A row for each vertex (`roots` = 1) or edge (2), in ascending order."""
    columns = _columns(roots, k)
    places = sorted(tuple(sorted(e)) for e in graph.edges) if roots == 2 else zip(sorted(graph))
    rows = {place: [0] * len(orbits_of(roots, k)) for place in places}
    sets = {frozenset(edge) for edge in graph.edges}
    for size in range(2, k + 1):
        for chosen in sets if size > roots else ():
            for place in itertools.combinations(sorted(chosen), roots):
                if place in rows:
                    pairs = itertools.combinations([*place, *chosen.difference(place)], 2)
                    rows[place][columns[tuple(v in graph._adj[u] for u, v in pairs)]] += 1
        if size < k:
            sets = {chosen | {v} for chosen in sets for v in nx.node_boundary(graph, chosen)}
    return list(rows.values())


def embeddings(graph, edges, apart=()):
    """For each vertex in ascending order, the one-to-one maps of a pattern that hold it."""
    counts = dict.fromkeys(sorted(graph), 0)
    matcher = nx.isomorphism.GraphMatcher(graph, nx.Graph(edges))
    for found in matcher.subgraph_monomorphisms_iter():
        image = {place: vertex for vertex, place in found.items()}
        if not any(graph.has_edge(image[u], image[v]) for u, v in apart):
            for vertex in found:
                counts[vertex] += 1
    return list(counts.values())
