"""Motifs."""

import dumato
from tests import oracles
from tests.cases import Case, call

CASES = {
    "oblivious motifs": Case(
        "motifs/motifs.cu",
        call(dumato.count_motifs, 5, method="oblivious", then=oracles.by_form),
        lambda graph: oracles.motifs(graph, 5),
    ),
    "aware motifs": Case(
        "matching/match.cu",
        call(dumato.count_motifs, 4, method="aware", then=oracles.by_form),
        lambda graph: oracles.motifs(graph, 4),
    ),
}
