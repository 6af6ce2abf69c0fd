"""Users' programs."""

import networkx as nx

import dumato
from tests import oracles
from tests.cases import Case, call
from tests.cases.matching import PATH4
from tests.oracles import Query
from tests.support import ROOT


def _has_few_edges(graph):
    return lambda vertices: graph.subgraph(vertices).number_of_edges() <= 4


FEW_EDGES = dumato.Program(4, filter="return s.edges() <= args.most;", arguments={"most": 4})
GUIDED = dumato.Program(pattern=PATH4.text, induced=True)
WHOLE_KERNEL = dumato.Program(4, kernel=ROOT / "examples" / "diamonds.cu")


CASES = {
    "a user's filter": Case(
        "programs/oblivious.cu",
        call(FEW_EDGES.count_by_pattern, then=oracles.by_form),
        lambda graph: oracles.motifs(graph, 4, _has_few_edges(graph)),
    ),
    "a user's pattern": Case("programs/guided.cu", call(GUIDED.count), PATH4.count),
    "a user's kernel": Case(
        "./diamonds.cu", call(WHOLE_KERNEL.count), Query(4, nx.diamond_graph().edges).count, 0.6
    ),
}
