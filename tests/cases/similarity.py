"""Similar pairs and communities."""

import csv
import itertools
import math
from fractions import Fraction

import networkx as nx

from dumato.mining.similarity.communities import communities
from dumato.mining.similarity.pairs import similar_pairs, write_similar_pairs
from tests.cases import Case, call, listed


def score(graph, measure, u, v):
    """By its definition, in exact arithmetic but for the logarithms."""
    a, b = set(graph[u]), set(graph[v])
    degrees = [graph.degree[w] for w in a & b]
    return {
        "common": lambda: len(a & b),
        "jaccard": lambda: len(a & b) / (len(a | b) or 1),
        "overlap": lambda: len(a & b) / (min(len(a), len(b)) or 1),
        "adamic-adar": lambda: math.fsum(1 / math.log(degree) for degree in degrees),
        "resource-allocation": lambda: float(sum(Fraction(1, degree) for degree in degrees)),
        "preferential-attachment": lambda: len(a) * len(b),
        "total": lambda: len(a | b),
    }[measure]()


def ranking(graph, measure, among):
    """Best first. A tie goes by the vertex of higher degree and then the other, the lower first."""
    place = {v: (graph.degree[v], i) for i, v in enumerate(graph)}
    wanted = {"edges": [True], "non-edges": [False], "all": [True, False]}[among]
    pairs = (pair for pair in itertools.combinations(graph, 2) if graph.has_edge(*pair) in wanted)
    scored = ((u, v, score(graph, measure, u, v)) for u, v in pairs)
    return sorted(scored, key=lambda t: (-t[2], sorted((place[t[0]], place[t[1]]), reverse=True)))


def components(graph, measure, least):
    kept = nx.create_empty_copy(graph)
    kept.add_edges_from(edge for edge in graph.edges if score(graph, measure, *edge) >= least)
    return sorted(nx.connected_components(kept), key=lambda part: (-len(part), min(part)))


def read_scores(path):
    with open(path, newline="") as file:
        return sorted((int(r["u"]), int(r["v"]), float(r["score"])) for r in csv.DictReader(file))


CASES = {
    "predicted links": Case(
        "similarity/all_pairs.cu",
        call(similar_pairs, "resource-allocation", among="non-edges", top=12),
        lambda graph: ranking(graph, "resource-allocation", "non-edges")[:12],
        vertices=20,
    ),
    "listed similar pairs": Case(
        "similarity/all_pairs.cu",
        listed(
            lambda graph, path, **options: write_similar_pairs(
                graph, "jaccard", path, among="all", min_score=0.2, **options
            ),
            read_scores,
        ),
        lambda graph: sorted(row for row in ranking(graph, "jaccard", "all") if row[2] >= 0.2),
    ),
    "communities": Case(
        "similarity/listed_pairs.cu",
        call(communities, "jaccard", 0.3),
        lambda graph: components(graph, "jaccard", 0.3),
        vertices=20,
    ),
}
