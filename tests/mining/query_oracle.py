"""Random queries of every kind, and their embeddings by igraph."""

import functools
import itertools
import random
from typing import NamedTuple

import igraph
import networkx as nx

import dumato

_LABEL_SETS = [None, (), ("x",), ("y",), ("x", "y")]


def _holds(item, there, back):
    """Of an item on a pair whose two arcs have these labels; an absent arc has None."""
    link, label = item
    arcs = {">": [there], "<": [back], "-": [there, back]}[link]
    return any(arc is not None and (label is None or label in arc) for arc in arcs)


class Asked(NamedTuple):
    labels: list
    #: For each adjacent pair u < v, a list of (link, label) where the link is one of - > <.
    items: dict
    anti: set
    induced: bool

    @property
    def text(self):
        words = [
            f"{u}{link}{v}" + (f"[{label}]" if label else "")
            for (u, v), items in self.items.items()
            for link, label in items
        ]
        words += [f"{u}~{v}" for u, v in sorted(self.anti)]
        return " ".join(words + [f"{v}:{x}" for v, x in enumerate(self.labels) if x])

    def allows(self, u, v, there, back):
        if u > v:
            return self.allows(v, u, back, there)
        if (u, v) not in self.items:
            return there is back is None or not (self.induced or (u, v) in self.anti)
        items = self.items[u, v]
        links = {link for link, _ in items}
        if self.induced and links in ({">"}, {"<"}) and None not in (there, back):
            return False
        return all(_holds(item, there, back) for item in items)

    def _maps(self, target, domains):
        shape = igraph.Graph(len(self.labels), list(self.items))
        return target.get_subisomorphisms_lad(shape, domains=domains, induced=self.induced)

    def embeddings(self, graph):
        """The graph's vertices are 0, 1, ..., and an edge's `labels` are a tuple."""
        domains = [
            [x for x in graph if label in (None, graph.nodes[x].get("label"))]
            for label in self.labels
        ]
        arcs = {(x, y): data.get("labels", ()) for x in graph for y, data in graph[x].items()}
        target = igraph.Graph(len(graph), list(nx.Graph(graph).edges))
        checked = [*self.anti, *(p for p, items in self.items.items() if items != [("-", None)])]
        return sorted(
            tuple(image)
            for image in (self._maps(target, domains) if all(domains) else [])
            if all(
                self.allows(u, v, arcs.get((image[u], image[v])), arcs.get((image[v], image[u])))
                for u, v in checked
            )
        )

    def automorphisms(self):
        """Those that keep the labels, and what each pair allows."""
        vertices = range(len(self.labels))
        states = list(itertools.product(_LABEL_SETS, repeat=2))
        pairs = [*self.items, *self.anti]

        @functools.cache
        def allowed(u, v):
            return [self.allows(u, v, *state) for state in states]

        def keeps(m, u, v):
            return (m[u], m[v]) == (u, v) or allowed(u, v) == allowed(m[u], m[v])

        domains = [[v for v in vertices if self.labels[v] == label] for label in self.labels]
        maps = self._maps(igraph.Graph(len(self.labels), list(self.items)), domains)
        return [m for m in maps if all(keeps(m, u, v) for u, v in pairs)]

    def matches(self, rows):
        """Each row as the least of the rows that are the same match, sorted."""
        symmetries = self.automorphisms()
        return sorted(min(tuple(row[v] for v in s) for s in symmetries) for row in rows)


def with_kinds(graph, rng, directed, labelled):
    """The graph with random directions and edge labels."""
    result = nx.DiGraph() if directed else nx.Graph()
    result.add_nodes_from(graph.nodes(data=True))
    for u, v in graph.edges:
        for arc in rng.choice([[(u, v)], [(v, u)], [(u, v), (v, u)]]) if directed else [(u, v)]:
            result.add_edge(*arc, labels=rng.choice(_LABEL_SETS[2:]) if labelled else ())
    return result


def loaded(graph):
    rows = nx.MultiDiGraph() if graph.is_directed() else nx.MultiGraph()
    rows.add_nodes_from(graph.nodes(data=True))
    for u, v, labels in graph.edges(data="labels"):
        rows.add_edges_from([(u, v, {"kind": label}) for label in labels or ()] or [(u, v)])
    return dumato.load(
        rows,
        labels="label" if "label" in graph.nodes[0] else None,
        directed=graph.is_directed(),
        edge_labels="kind" if any(labels for *_, labels in graph.edges(data="labels")) else None,
    )


def drawn_from(graph, size, seed, *, unlabelled=0.1, dropped=0.3, induced=False):
    """A query that occurs: a random connected part of the graph, with some of what it says."""
    rng, plain = random.Random(seed), nx.Graph(graph)
    chosen = [rng.choice(sorted(max(nx.connected_components(plain), key=len)))]
    pairs = set()
    while len(chosen) < size:
        u, y = rng.choice(
            [(u, y) for u, x in enumerate(chosen) for y in plain[x] if y not in chosen]
        )
        pairs.add((u, len(chosen)))
        chosen.append(y)
    apart = []
    for u, v in itertools.combinations(range(size), 2):
        if not plain.has_edge(chosen[u], chosen[v]):
            apart.append((u, v))
        elif induced or rng.random() > dropped:
            pairs.add((u, v))
    items = {}
    for u, v in sorted(pairs):
        true = [("-", None)]
        for link, x, y in ((">", chosen[u], chosen[v]), ("<", chosen[v], chosen[u])):
            if graph.has_edge(x, y):
                links = ["-", link, link] if graph.is_directed() else ["-"]
                true += itertools.product(links, [None, *graph[x][y].get("labels", ())])
        items[u, v] = sorted(set(rng.choices(true, k=rng.choice([1, 1, 1, 2]))), key=str)
    labels = [None if rng.random() < unlabelled else graph.nodes[x].get("label") for x in chosen]
    anti = set(rng.sample(apart, min(len(apart), rng.choice([0, 0, 1, 3]))))
    return Asked(labels, items, anti, induced)
