"""Frequent subgraphs."""

import dumato
from tests import oracles
from tests.cases import Case, call, case_graph

CASES = {
    "frequent subgraphs": Case(
        "matching/domains.cu",
        call(
            dumato.frequent_subgraphs,
            2,
            3,
            then=lambda found: oracles.by_labelled_form(found, case_graph(13, 0.35, False, 0)),
        ),
        lambda graph: oracles.frequent(graph, 2, 3),
        density=0.35,
    ),
}
