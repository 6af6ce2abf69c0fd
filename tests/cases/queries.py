"""Matching among filtered candidates."""

import random

import dumato
from tests.cases import Case, call, case_graph, listed, read_rows
from tests.mining import query_oracle
from tests.mining.query_oracle import Asked

_EDGE = [("-", None)]
#: Two of its leaves are twins, and the others may want the same vertices.
TREE = Asked(
    ["a", "b", "a", "a", "b", None],
    dict.fromkeys([(0, 1), (1, 2), (1, 3), (0, 4), (4, 5)], _EDGE),
    {(2, 5), (3, 5)},
    False,
)
RING = Asked([None] * 4, dict.fromkeys([(0, 1), (1, 2), (2, 3), (0, 3)], _EDGE), set(), True)
LOOP = Asked(
    [None] * 4,
    {(0, 1): [(">", "x")], (0, 2): [(">", None)], (1, 2): [("-", "y")], (2, 3): [("<", None)]},
    set(),
    False,
)


def _directed(seed):
    return query_oracle.with_kinds(
        case_graph(13, 0.45, False, seed), random.Random(seed), True, True
    )


def _write_rings(graph, path, **options):
    dumato.write_matches(graph, RING.text, path, induced=True, method="filter", **options)


CASES = {
    "count among candidates": Case(
        "queries/count.cu",
        call(dumato.count_matches, TREE.text, method="filter"),
        lambda graph: len(TREE.embeddings(graph)) // 2,
    ),
    "filtered arcs and edge labels": Case(
        "queries/filter.cu",
        call(dumato.count_matches, LOOP.text),
        lambda graph: len(LOOP.embeddings(graph)),
        make=_directed,
        load=query_oracle.loaded,
    ),
    "listed among candidates": Case(
        "queries/list.cu",
        listed(_write_rings, lambda path: RING.matches(read_rows(path))),
        lambda graph: sorted(set(RING.matches(RING.embeddings(graph)))),
    ),
}
