import itertools
import math
import random

import igraph
import networkx as nx
import pytest

from dumato.patterns.symmetry import Symmetry, canonical_order, greatest_order


def renumbered(colors, relations, order):
    return [colors[v] for v in order], [[relations[u][v] for v in order] for u in order]


def shuffled(colors, relations, rng):
    return renumbered(colors, relations, rng.sample(range(len(colors)), len(colors)))


def canonical_form(colors, relations):
    order = canonical_order(colors, relations)
    assert sorted(order) == list(range(len(colors)))
    return renumbered(colors, relations, order)


def structure_of(graph):
    return [0] * len(graph), nx.to_numpy_array(graph, dtype=int, weight=None).tolist()


def symmetric_structure(rng, size, is_directed):
    """A structure that a random permutation keeps, since most random ones have no symmetry."""
    image = rng.sample(range(size), size)
    colors = [0] * size if rng.random() < 0.7 else [rng.randrange(2) for _ in range(size)]
    relations = [[0] * size for _ in range(size)]
    kinds = rng.choice([2, 2, 3, 5])
    for u, v in itertools.permutations(range(size), 2):
        relation = rng.randrange(kinds)
        for _ in range(size * size):
            relations[u][v] = relation
            if not is_directed:
                relations[v][u] = relation
            u, v = image[u], image[v]
    return colors, relations


def shrikhande():
    steps = [(0, 1), (1, 0), (1, 1)]
    cells = itertools.product(range(4), repeat=2)
    return nx.Graph(((x, y), ((x + a) % 4, (y + b) % 4)) for x, y in cells for a, b in steps)


ROOK = nx.cartesian_product(nx.complete_graph(4), nx.complete_graph(4))
HARD = {
    "petersen": nx.petersen_graph(),
    "shrikhande": shrikhande(),
    "rook": ROOK,
    "shrikhande beside rook": nx.disjoint_union(shrikhande(), ROOK),
    "hypercube": nx.hypercube_graph(4),
    "cycle": nx.cycle_graph(16),
    "unequal cycles": nx.disjoint_union_all(map(nx.cycle_graph, [3, 3, 4, 6])),
    "cocktail party": nx.complete_multipartite_graph(*[2] * 8),
    "multipartite": nx.complete_multipartite_graph(1, 1, 2, 3, 3, 4),
    "frucht": nx.frucht_graph(),
    "paley": nx.Graph(nx.paley_graph(13)),
    "tree": nx.balanced_tree(2, 3),
    **{f"regular {d}": nx.random_regular_graph(d, 10, seed=d) for d in range(2, 8)},
}


@pytest.mark.parametrize("is_directed", [False, True])
def test_orbits_and_order_agree_with_brute_force(is_directed):
    rng = random.Random(1)
    for _ in range(120):
        size = rng.randint(1, 6)
        structure = symmetric_structure(rng, size, is_directed)
        orders = itertools.permutations(range(size))
        group = [order for order in orders if renumbered(*structure, order) == structure]
        symmetry = Symmetry(*structure)
        for fixed in rng.sample(range(1 << size), 1 << size):
            kept = [g for g in group if all(g[v] == v for v in range(size) if fixed >> v & 1)]
            expected = tuple(sum({1 << g[v] for g in kept}) for v in range(size))
            assert symmetry.orbits(fixed) == expected
        assert Symmetry(*structure).group_order() == len(group)


@pytest.mark.parametrize("is_directed", [False, True])
def test_canonical_form_ignores_numbering(is_directed):
    rng = random.Random(2)
    for _ in range(200):
        structure = symmetric_structure(rng, rng.randint(1, 10), is_directed)
        assert canonical_form(*shuffled(*structure, rng)) == canonical_form(*structure)


@pytest.mark.parametrize("name", HARD)
def test_hard_graphs_agree_with_igraph(name):
    rng = random.Random(3)
    colors, relations = shuffled(*structure_of(HARD[name]), rng)
    size = len(colors)
    oracle = igraph.Graph.Adjacency(relations, mode="undirected")
    assert Symmetry(colors, relations).group_order() == oracle.count_automorphisms()

    symmetry = Symmetry(colors, relations)
    for count in [2, 1, 3, 0, 1, 2, 4]:
        fixed = rng.sample(range(size), count)
        generators = oracle.automorphism_group(color=[(v + 1) * (v in fixed) for v in range(size)])
        moves = nx.Graph(move for g in [range(size), *generators] for move in enumerate(g))
        expected = [sum(1 << u for u in nx.node_connected_component(moves, v)) for v in range(size)]
        assert list(symmetry.orbits(sum(1 << v for v in fixed))) == expected

    form = canonical_form(colors, relations)
    assert all(canonical_form(*shuffled(colors, relations, rng)) == form for _ in range(4))


def test_a_large_near_clique_is_not_walked():
    graph = nx.complete_graph(32)
    graph.remove_edge(3, 17)
    structure = structure_of(graph)
    assert Symmetry(*structure).group_order() == 2 * math.factorial(30)
    assert canonical_form(*shuffled(*structure, random.Random(4))) == canonical_form(*structure)


def test_greatest_order_agrees_with_brute_force():
    rng = random.Random(5)
    for _ in range(100):
        size = rng.randint(1, 6)
        colors, relations = symmetric_structure(rng, size, is_directed=False)
        forms = [renumbered(colors, relations, o) for o in itertools.permutations(range(size))]
        expected = max(form for form in forms if form[0] == sorted(colors))
        assert renumbered(colors, relations, greatest_order(colors, relations)) == expected
