"""One pattern without labels, from the equations of the motifs or orbits of its size."""

import itertools
from collections import Counter
from typing import Any

from numpy.typing import NDArray

from dumato.mining.local import costs, evaluation
from dumato.mining.local.network import has_room
from dumato.patterns.codes import encode
from dumato.patterns.orbits.equations import LARGEST, TOTAL, VERTEX, Row, load_equations
from dumato.patterns.orbits.rooted import renamed, roots_first, without_edges
from dumato.patterns.pattern import Pattern
from dumato.runtime.session import Session


def takes(session: Session, pattern: Pattern, roots: int = TOTAL) -> bool:
    """Anti-edges are welcome; labels, arcs and edge labels are not."""
    return (
        2 <= pattern.size <= LARGEST[roots]
        and pattern.labels.count(None) == pattern.size
        and not pattern.ties
        and evaluation.is_supported(session)
        and has_room(session.graph, pattern.size)
    )


def _maps(pattern: Pattern, induced: bool, roots: int) -> Row:
    """With a root, summed over all the pattern's vertices."""
    size, equations = pattern.size, load_equations(roots, pattern.size)
    rows = dict(zip(map(tuple, equations.graphs), equations.plain, strict=True))
    pairs = set(itertools.combinations(range(size), 2))
    apart = pairs - set(pattern.edges) if induced else pattern.anti_edges
    row: Counter[int] = Counter()
    for place in itertools.combinations(range(size), roots):
        names = roots_first(size, place)
        code = encode(size, renamed(pattern.edges, names))
        for graph, sign in without_edges((size, roots, code), renamed(apart, names)).items():
            for column, times in rows[size, graph.code]:
                row[column] += sign * times
    return tuple(term for term in row.items() if term[1])


def embeddings_cost(session: Session, pattern: Pattern, induced: bool, roots: int = TOTAL) -> float:
    """Of `count_embeddings`, or with a root of `embeddings_per_vertex`, in the planner's units."""
    return costs.cost_of(session, roots, pattern.size, [_maps(pattern, induced, roots)])


def count_embeddings(session: Session, pattern: Pattern, induced: bool) -> int:
    return evaluation.totals(session, pattern.size, [_maps(pattern, induced, TOTAL)], [1])[0]


def embeddings_per_vertex(session: Session, pattern: Pattern, induced: bool) -> NDArray[Any]:
    row = _maps(pattern, induced, VERTEX)
    return evaluation.table(session, VERTEX, pattern.size, [row], [1])[:, 0]
