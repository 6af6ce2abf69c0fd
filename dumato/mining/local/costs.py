"""What the searches of this package cost, in the planner's units of about one element scanned."""

import math
from collections.abc import Sequence
from typing import Any

from dumato.graph.statistics import GraphStatistics, statistics
from dumato.mining.local import walks
from dumato.mining.local.evaluation import needed_parts
from dumato.patterns.orbits.equations import PIN, SPREAD, TOTAL, WEIGHT, Part, Row, load_equations
from dumato.patterns.planner.costs import PASS_COST
from dumato.runtime.session import Session

#: Visiting a root; starting on a list; the host's product of weights at one vertex or edge.
_ROOT, _LIST, _HOST = 60, 16, 10


def cost_of(session: Session, roots: int, k: int, rows: Sequence[Row]) -> float:
    """Of `evaluation.totals` or `evaluation.table` for these rows of the equations."""
    graph, all_parts = (
        session.prepare(lambda: statistics(session.graph)),
        load_equations(roots, k).parts,
    )
    if not session.graph.edges:
        return 0.0
    needed = needed_parts(all_parts, [column for row in rows for column, _ in row])
    parts = [all_parts[index] for index in needed]
    # Some kernels count several parts in one search.
    searches = {
        (part.kernel, part.roots if part.kernel in ("pairs", "triangles") else part): part
        for part in parts
        if part.kernel not in ("host", "walks")
    }
    programs = list(walks.programs([p for p in parts if p.kernel == "walks"], graph.vertices))
    if programs and not walks.surely_fit(session.graph):
        return math.inf
    return (
        (PASS_COST + _ROOT * graph.vertices) * (len(searches) + len(programs))
        + sum(_search_cost(graph, part) for part in searches.values())
        + sum(_own_cost(graph, part) for part in parts)
        + sum(_program_cost(graph, program) for program in programs)
    )


def _edges(graph: GraphStatistics) -> float:
    return graph.vertices * graph.biased_degrees[0] / 2


def _own_cost(graph: GraphStatistics, part: Part) -> float:
    """What a part adds to a search that runs anyway."""
    if part.kernel == "triangles":
        return _edges(graph) * graph.common_neighbors * len(part.recipe[2])
    return _HOST * (graph.vertices, _edges(graph))[part.size - 1] if part.kernel == "host" else 0.0


def _search_cost(graph: GraphStatistics, part: Part) -> float:
    lower, common, passes = graph.lower_degree, graph.common_neighbors, 1 + part.roots
    for_each_edge = {
        "edge_triangles": lower,
        "cliques": lower / 2 + common * (1 + (part.size > 4) * common / 8) * passes,
        "triangles": lower / 2 + 3 * common,
        "squares": 2 * lower * (passes + len(part.weights)),
        "pentagons": lower * (2 + math.sqrt(lower) / 2) * math.sqrt(passes),
        "pairs": 2 * graph.biased_degrees[1] + (3 + 3 * (part.roots != TOTAL)) * lower * 4,
    }
    return _edges(graph) * (_LIST + for_each_edge[part.kernel])


def _program_cost(graph: GraphStatistics, program: walks.Program) -> float:
    degree = graph.biased_degrees[1]

    def entries(table: Any) -> float:
        """A pin is in a list that it was taken from, so no product is empty."""
        if table[0] in (PIN, WEIGHT):
            return 1 if table[0] == PIN else math.inf
        if table[0] == SPREAD:
            reached = entries(table[1]) * degree
            return reached / (1 + reached / graph.vertices)
        fewer, more = sorted(map(entries, table[1:]))
        return fewer if more > 2 * degree else min(fewer, 2 + graph.common_neighbors)

    # The root is any vertex, and not one that an edge leads to.
    rounds = [graph.vertices * graph.biased_degrees[0] / degree]
    for table in program.loops:
        rounds.append(rounds[-1] * entries(table))
    cost = rounds[-1] * (_ROOT + _LIST * len(program.terms))
    for table, level in program.tables_by_level():
        scanned = min(map(entries, table[1:])) * (1.5 * degree if table[0] == SPREAD else 1)
        cost += rounds[level] * (_LIST + scanned)
    return cost
