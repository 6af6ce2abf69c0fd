"""Directed motifs, and motifs against random graphs."""

import networkx as nx

import dumato
from dumato.graph.swaps import swapped
from tests import directed_oracles as oracles
from tests.cases import Case, call

GRAPHS, SEED, SWAPS = 4, 5, 1


def random_graphs(graph, count, seed, steps):
    """By the chain in plain Python, which starts from the vertices in order of degree."""
    pairs = graph.to_undirected()
    number = {v: i for i, v in enumerate(sorted(graph, key=lambda v: (pairs.degree(v), v)))}
    arcs = {(number[u], number[v]) for u, v in graph.to_directed().edges}
    one_way = sorted((u, v) for u, v in arcs if (v, u) not in arcs)
    start = one_way + sorted((u, v) for u, v in arcs if (v, u) in arcs and u < v)
    for i in range(count):
        edges = swapped(start, len(one_way), seed, i, steps)
        yield nx.DiGraph(edges + [edge[::-1] for edge in edges[len(one_way) :]])


def _means(results):
    return oracles.by_form({motif: round(found.mean * GRAPHS) for motif, found in results.items()})


def _expected_means(graph):
    steps = SWAPS * max(100, graph.to_undirected().number_of_edges())
    return oracles.motifs(nx.disjoint_union_all(random_graphs(graph, GRAPHS, SEED, steps)), 4)


CASES = {
    "directed motifs": Case(
        "directed/motifs.cu",
        call(dumato.count_motifs, 5, then=oracles.by_form),
        lambda graph: oracles.motifs(graph, 5),
        make=lambda seed: oracles.random_digraph(10, 0.45, seed),
        load=oracles.loaded,
    ),
    "significance": Case(
        "shuffling/swaps.cu",
        call(dumato.motif_significance, 4, GRAPHS, SEED, swaps=SWAPS, then=_means),
        _expected_means,
        make=lambda seed: oracles.random_digraph(11, 0.55, seed),  # Too large for a redraw.
        load=oracles.loaded,
    ),
}
