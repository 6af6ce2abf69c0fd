"""Running the planner's clique tails."""

import math
from collections.abc import Sequence

import numpy as np

from dumato.backends.abi import Field, Scratch, record
from dumato.graph.graph import derived
from dumato.mining.cliques import counts_from_leaves
from dumato.mining.common import scratch
from dumato.mining.common.known import DENSE, known_session
from dumato.mining.common.orders import in_degeneracy_order
from dumato.patterns.planner.plan import ANY_LABEL, CliqueTail, Need
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search
from dumato.runtime.session import Session

_NEED = record("Need", adjacent="u4", apart="u4", above="u4", below="u4", label="i4")
_SIFTING = record("Sifting", useful="i4", listed="i4", harmless="i4", weight="u4")


def tail_count(session: Session, tail: CliqueTail) -> int:
    """The pairs of a round of the spine's loops and a clique among the tail's candidates."""
    graph = in_degeneracy_order(session, oriented=False)
    later = graph.degrees - graph.earlier
    most, positions = int(later.max(initial=0)), len(tail.needs)
    if tail.size > most + 1:
        return 0
    labels = np.zeros(0, np.int32)
    if (own := session.graph.labels) is not None:
        labels = derived(session.graph, "labels by degeneracy", lambda: own[graph.original])
    args: dict[str, Field] = {
        "smallest": tail.size,
        "largest": tail.size,
        "positions": positions,
        "needs": np.array(list(tail.needs), _NEED),
        "label": tail.needs[0].label,
        "labels": labels,
        "path": Scratch(np.int32, positions),
        "lists": Scratch(np.int32, graph.max_degree, rows=positions, for_hubs=True),
        "sifting": Scratch(_SIFTING, 1),
    }
    args |= scratch.graph_args(graph) | scratch.neighborhood_args(graph)
    search = Search(
        "cliques/tail.cu",
        args | scratch.pivot_tree_args(most, above=positions),
        scratch.vertex_roots(graph, int(np.argmax(later >= tail.size - 1))),
        depth=positions + most,
        identity={"order": "degeneracy", "size": tail.size, "needs": tail.needs},
        counters=(most + 1) * tail.size,
        bound=2**160,  # Fewer than 2^64 leaves are visited, and each adds under 2^96.
        self_check=_tails_are_right,
    )
    return counts_from_leaves(session.run(search), tail.size, tail.size)[tail.size]


def _tails_are_right(residences: Sequence[Residence]) -> bool:
    """A clique of five, and two vertices of the sixth part that are apart."""
    needs = (Need(0, 0, 0, 0, ANY_LABEL), Need(1, 0, 0, 0, ANY_LABEL), Need(1, 2, 2, 0, ANY_LABEL))
    expected = sum(math.comb(size, 2) * math.prod(DENSE) // size for size in DENSE)
    with known_session(residences, DENSE) as session:
        return tail_count(session, CliqueTail(len(DENSE) - 1, needs, 0)) == expected
