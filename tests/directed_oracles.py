"""Plain answers for directed graphs, which share no code with dumato."""

import functools
import itertools
import random
from collections import Counter

import igraph
import networkx as nx

import dumato


def random_digraph(vertices, density, seed, mutual=0.3, hubs=0):
    """The first `hubs` vertices are adjacent to nearly all."""
    rng, graph = random.Random(seed), nx.empty_graph(vertices, nx.DiGraph)
    for u, v in itertools.combinations(range(vertices), 2):
        if rng.random() < (0.9 if u < hubs else density):
            both = [(u, v), (v, u)]
            graph.add_edges_from(both if rng.random() < mutual else [rng.choice(both)])
    return graph


def loaded(graph):
    return dumato.load(graph, directed=True)


@functools.cache
def form(size, arcs):
    """The same for isomorphic graphs only."""
    numberings = itertools.permutations(range(size))
    return min(tuple(sorted((new[u], new[v]) for u, v in arcs)) for new in numberings)


def by_form(counts):
    return {form(motif.size, motif.arcs): count for motif, count in counts.items() if count}


def motifs(graph, k):
    """By igraph, which has directed motifs of up to 4 vertices, or by trying all vertex sets."""
    if k in (3, 4):
        counts = igraph.Graph.from_networkx(graph).motifs_randesu(size=k)
        return {
            form(k, tuple(igraph.Graph.Isoclass(k, i, directed=True).get_edgelist())): count
            for i, count in enumerate(counts)
            if count > 0
        }
    found = Counter()
    for chosen in itertools.combinations(graph, k):
        pairs = itertools.permutations(range(k), 2)
        arcs = tuple((i, j) for i, j in pairs if graph.has_edge(chosen[i], chosen[j]))
        if len({*itertools.chain(*arcs)}) == k and nx.is_connected(nx.Graph(arcs)):
            found[form(k, arcs)] += 1
    return dict(found)


def degrees(arcs):
    """Each vertex's one-way arcs out, one-way arcs in, and mutual pairs."""
    found = Counter()
    for u, v in arcs:
        found.update([(u, "mutual")] if (v, u) in arcs else [(u, "out"), (v, "in")])
    return found


def with_the_same_degrees(arcs):
    """All graphs, as sets of arcs."""
    pairs = list(itertools.combinations(sorted({*itertools.chain(*arcs)}), 2))

    def completions(index, left):
        if index == len(pairs):
            yield from [] if +left else [frozenset()]
            return
        u, v = pairs[index]
        for added in ((), ((u, v),), ((v, u),), ((u, v), (v, u))):
            if (used := degrees(added)) <= left:
                yield from (rest.union(added) for rest in completions(index + 1, left - used))

    return list(completions(0, degrees(set(arcs))))
