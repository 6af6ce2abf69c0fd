"""Slow, plain answers that share no code with dumato."""

import itertools
import random
from collections import Counter

import igraph
import networkx as nx
import numpy as np

import dumato


def random_graph(vertices, density, seed, labels=""):
    graph = nx.gnp_random_graph(vertices, density, seed)
    rng = random.Random(seed)
    for vertex in graph if labels else ():
        graph.nodes[vertex]["label"] = rng.choice(labels)
    return graph


def skewed_graph(vertices, attach, seed):
    return nx.powerlaw_cluster_graph(vertices, attach, 0.7, seed)


def loaded(graph):
    labelled = any("label" in data for _, data in graph.nodes(data=True))
    return dumato.load(graph, labels="label" if labelled else None)


def cliques(graph, k):
    """As sorted tuples, sorted."""
    small = itertools.takewhile(lambda c: len(c) <= k, nx.enumerate_all_cliques(graph))
    return sorted(tuple(sorted(clique)) for clique in small if len(clique) == k)


def rows_of(batches):
    return [tuple(row) for batch in batches for row in batch.tolist()]


def vertex_sets(batches):
    return sorted(tuple(sorted(row)) for row in rows_of(batches))


class Query:
    """A pattern in plain lists, with its embeddings by backtracking."""

    def __init__(self, size, edges, anti=(), labels=None, induced=False):
        self.size, self.induced = size, induced
        self.edges, self.anti = {frozenset(e) for e in edges}, {frozenset(e) for e in anti}
        self.labels = list(labels or [None] * size)

    @property
    def text(self):
        items = [f"{u}-{v}" for u, v in sorted(map(sorted, self.edges))]
        items += [f"{u}~{v}" for u, v in sorted(map(sorted, self.anti))]
        items += [f"{v}:{label}" for v, label in enumerate(self.labels) if label]
        return " ".join(items) or "0"

    def renumbered(self, rng):
        new = rng.sample(range(self.size), self.size)
        edges, anti = ([[new[v] for v in pair] for pair in s] for s in (self.edges, self.anti))
        labels = [self.labels[new.index(v)] for v in range(self.size)]
        return Query(self.size, edges, anti, labels, self.induced)

    def _maps(self, vertices, vertex_fits, pair_fits):
        shape = nx.Graph(map(tuple, self.edges))
        order = list(nx.bfs_tree(shape, 0)) if self.edges else [0]

        def grow(image):
            if len(image) == self.size:
                yield tuple(image[v] for v in range(self.size))
                return
            v = order[len(image)]
            for x in vertices:
                if x in image.values() or not vertex_fits(v, x):
                    continue
                if all(pair_fits(frozenset((u, v)), y, x) for u, y in image.items()):
                    yield from grow({**image, v: x})

        return grow({})

    def automorphisms(self):
        def kind(pair):
            return pair in self.edges, pair in self.anti

        return list(
            self._maps(
                range(self.size),
                lambda v, x: self.labels[v] == self.labels[x],
                lambda pair, x, y: kind(pair) == kind(frozenset((x, y))),
            )
        )

    def embeddings(self, graph):
        def pair_fits(pair, x, y):
            if pair in self.edges:
                return y in graph[x]
            return y not in graph[x] or not (self.induced or pair in self.anti)

        def vertex_fits(v, x):
            return self.labels[v] in (None, graph.nodes[x].get("label"))

        return self._maps(list(graph), vertex_fits, pair_fits)

    def count(self, graph):
        if self.anti or any(self.labels) or len(graph) < self.size:
            found = sum(1 for _ in self.embeddings(graph))
            return found // len(self.automorphisms()) if found else 0
        shape = igraph.Graph(self.size, [tuple(edge) for edge in self.edges])
        target = igraph.Graph.from_networkx(graph)
        if self.induced:
            found = len(target.get_subisomorphisms_lad(shape, induced=True))
        else:
            found = target.count_subisomorphisms_vf2(shape)
        return found // shape.count_automorphisms()

    def matches(self, rows):
        """Each row as the least of the rows that are the same match, sorted."""
        symmetries = self.automorphisms()
        return sorted(min(tuple(row[v] for v in s) for s in symmetries) for row in rows)


def connected_shapes(size):
    return [g for g in nx.graph_atlas_g() if len(g) == size and nx.is_connected(g)]


def random_query(rng, size, labels=""):
    """Connected, with some anti-edges and labels."""
    edges = {frozenset((v, rng.randrange(v))) for v in range(1, size)}
    others = list(map(frozenset, itertools.combinations(range(size), 2)))
    rng.shuffle(others)
    edges.update(others[: rng.randrange(size + 3)])
    anti = [pair for pair in others[::-1] if pair not in edges][: rng.choice([0, 0, 1, 3])]
    chosen = [rng.choice([None, None, *labels]) for _ in range(size)]
    return Query(size, edges, anti, chosen, induced=rng.random() < 0.2)


def query_with_a_cut(rng, labels=""):
    """Two random queries, each with an edge away from its vertex 0, joined at that vertex."""
    sides = []
    while len(sides) < 2:
        side = random_query(rng, rng.choice([3, 3, 4]), labels)
        sides += [side] * any(0 not in edge for edge in side.edges)
    left, right = sides

    def moved(pairs):
        return {frozenset(v and v + left.size - 1 for v in pair) for pair in pairs}

    edges, anti = left.edges | moved(right.edges), left.anti | moved(right.anti)
    return Query(left.size + right.size - 1, edges, anti, left.labels + right.labels[1:])


def form(size, edges, colors=None):
    """The same for isomorphic graphs and for no others, by igraph's canonical labelling."""
    graph = igraph.Graph(size, list(edges))
    graph.vs["color"] = list(colors or [0] * size)
    graph = graph.permute_vertices(graph.canonical_permutation(color=graph.vs["color"]))
    return tuple(graph.vs["color"]), tuple(sorted(map(tuple, map(sorted, graph.get_edgelist()))))


def connected_sets(graph, k):
    sets = {frozenset([v]) for v in graph}
    for _ in range(k - 1):
        sets = {s | {u} for s in sets for v in s for u in graph[v] if u not in s}
    return sets


def motifs(graph, k, keeps=lambda vertices: True):
    counts = Counter()
    for vertices in filter(keeps, connected_sets(graph, k)):
        pairs = itertools.combinations(enumerate(vertices), 2)
        counts[form(k, [(i, j) for (i, u), (j, v) in pairs if v in graph[u]])] += 1
    return counts


def by_form(counts):
    return Counter({form(p.size, p.edges): count for p, count in counts.items() if count})


def frequent(graph, support, max_edges):
    """Supports by form, from every connected set of edges and every way to lay its shape on it."""
    names = sorted({label for _, label in graph.nodes(data="label")})
    found, sets = {}, {frozenset([frozenset(edge)]) for edge in graph.edges}
    for _ in range(max_edges):
        for edges in sets:
            vertices = sorted(set().union(*edges))
            pairs = [[vertices.index(v) for v in edge] for edge in edges]
            labels = [graph.nodes[v]["label"] for v in vertices]
            key = form(len(vertices), pairs, [names.index(label) for label in labels])
            if key not in found:
                images = zip(
                    *Query(len(vertices), pairs, (), labels).embeddings(graph), strict=True
                )
                found[key] = min(len(set(image)) for image in images)
        touching = ((s, frozenset(e)) for s in sets for e in graph.edges(set().union(*s)))
        sets = {s | {edge} for s, edge in touching if edge not in s}
    return {key: value for key, value in found.items() if value >= support}


def by_labelled_form(supports, graph):
    names = sorted({label for _, label in graph.nodes(data="label")})
    forms = [form(p.size, p.edges, [names.index(x) for x in p.labels]) for p in supports]
    assert len(set(forms)) == len(forms)
    return dict(zip(forms, supports.values(), strict=True))


def four_cliques(graph):
    """By matrix products, for graphs with too many to list."""
    later = np.triu(nx.to_numpy_array(graph))
    inside = (later[np.ix_(row > 0, row > 0)] for row in later)
    return sum(int((matrix @ matrix * matrix).sum()) for matrix in inside)
