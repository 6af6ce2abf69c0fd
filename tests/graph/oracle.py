"""Graphs as plain Python sets, to hold the readers against."""

import random

#: A 4-clique and a triangle that share a vertex.
PAIRS = [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4), (4, 5), (4, 6), (5, 6)]


def simple(pairs):
    return {frozenset(pair) for pair in pairs if pair[0] != pair[1]}


def edges_of(graph):
    """The edges in the user's ids, after checking all that the kernels rely on."""
    ids, offsets, neighbors = (a.tolist() for a in (graph.ids, graph.offsets, graph.neighbors))
    assert (graph.offsets.dtype, graph.neighbors.dtype) == ("int64", "int32")
    assert (offsets[0], offsets[-1], len(set(ids))) == (0, len(neighbors), len(offsets) - 1)
    arcs = [(v, w) for v in range(len(ids)) for w in neighbors[offsets[v] : offsets[v + 1]]]
    assert len(arcs) == len(neighbors)
    assert arcs == sorted({(w, v) for v, w in arcs if v != w})
    return {frozenset((ids[v], ids[w])) for v, w in arcs}


def labels_of(graph):
    names = [graph.label_names[label] for label in graph.labels]
    return dict(zip(graph.ids.tolist(), names, strict=True))


def random_pairs(seed, ids, count):
    """Pairs with loops and repeats among them."""
    chooser = random.Random(seed)
    return [(chooser.choice(ids), chooser.choice(ids)) for _ in range(count)]


def lines(template, pairs=PAIRS):
    """One line a pair, which the template gets as {0} and {1}, with its position as {2}."""
    return "".join(template.format(u, v, i) + "\n" for i, (u, v) in enumerate(pairs))


def arcs_of(graph):
    """Each arc in the user's ids, with its labels. An undirected edge is an arc each way."""
    edges_of(graph)
    ids, kinds, found = graph.ids.tolist(), graph.kinds, {}
    for v in range(graph.vertices):
        for at in range(graph.offsets[v], graph.offsets[v + 1]):
            directions, labels, _ = kinds.table[kinds.entries[at]] if kinds else (3, (), ())
            if directions & 1:
                found[ids[v], ids[graph.neighbors[at]]] = {kinds.label_names[i] for i in labels}
    return found


def merged(rows, *, directed=True):
    """What `arcs_of` should give for rows of (source, target) or (source, target, label)."""
    found = {}
    for u, v, *label in rows:
        for arc in [(u, v)] if directed else [(u, v), (v, u)]:
            if u != v:
                found.setdefault(arc, set()).update(str(x) for x in label if x is not None)
    return found
