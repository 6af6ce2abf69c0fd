"""Counting and listing the matches of a pattern."""

import math
from collections.abc import Iterator
from typing import Any, Unpack

from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.files import StrPath
from dumato.graph.graph import Graph
from dumato.io.loading import GraphSource, load, load_apart_from
from dumato.mining import cliques
from dumato.mining.common import output, passes
from dumato.notes import note
from dumato.patterns.pattern import Pattern, PatternLike
from dumato.patterns.planner.shape import Shape, shape_of
from dumato.runtime.options import Options
from dumato.runtime.session import Session

#: What finding one more match costs, in the planner's units.
_MATCH_COST = 20


def count_matches(
    graph: GraphSource,
    pattern: PatternLike,
    *,
    induced: bool = False,
    limit: int | None = None,
    **options: Unpack[Options],
) -> int:
    """The number of matches, each counted once up to the pattern's automorphisms, or `limit` if
    there are more.

    >>> count_matches([(0, 1), (1, 2), (0, 2), (2, 3)], "path3", induced=True)
    2
    """
    pattern, most, loaded = Pattern(pattern), output.checked_limit(limit), load(graph)
    shape = shape_in(loaded, pattern, induced)
    with Session(loaded, _query("matches", pattern, induced, most), options) as session:
        if shape is None:
            return 0
        if _stops_early(session, shape, most):
            for _ in output.batches(session, _rows(session, shape), most):
                pass
            return session.listed_rows
        count = passes.count_shapes(session, [shape])[0]
        return count if count < most else int(most)


def has_match(
    graph: GraphSource, pattern: PatternLike, *, induced: bool = False, **options: Unpack[Options]
) -> bool:
    """Whether the pattern occurs. The search stops at the first match."""
    return count_matches(graph, pattern, induced=induced, limit=1, **options) > 0


def iter_matches(
    graph: GraphSource,
    pattern: PatternLike,
    *,
    induced: bool = False,
    limit: int | None = None,
    **options: Unpack[Options],
) -> Iterator[NDArray[Any]]:
    """The matches, in no fixed order, in arrays with a column for each vertex of the pattern.

    >>> [batch[:, 1].tolist() for batch in iter_matches([(7, 8), (8, 9)], "0-1 1-2")]
    [[8]]
    """
    pattern, most, loaded = Pattern(pattern), output.checked_limit(limit), load(graph)
    shape = shape_in(loaded, pattern, induced)
    rows = output.iterate_rows(loaded, options, most, lambda session: _rows(session, shape))
    return output.in_user_ids(loaded, rows)


def write_matches(
    graph: GraphSource,
    pattern: PatternLike,
    path: StrPath,
    *,
    induced: bool = False,
    limit: int | None = None,
    **options: Unpack[Options],
) -> int:
    """List the matches to a CSV file, and return how many were written."""
    pattern, most, loaded = (
        Pattern(pattern),
        output.checked_limit(limit),
        load_apart_from(graph, path),
    )
    shape = shape_in(loaded, pattern, induced)
    with Session(loaded, _query("list matches", pattern, induced, most), options) as session:
        header = [f"v{name}" for name in pattern.vertex_names]
        return output.write_csv(session, _rows(session, shape), path, header, most)


def explain_match(
    graph: GraphSource,
    pattern: PatternLike,
    *,
    induced: bool = False,
    listing: bool = False,
    **options: Unpack[Options],
) -> str:
    """The plan for counting, or for `listing`, as nested loops with their estimated cost."""
    from dumato.patterns.planner.explain import explain_counting, explain_listing

    pattern, loaded = Pattern(pattern), load(graph)
    shape = shape_in(loaded, pattern, induced)
    with Session(loaded, None, {**options, "checkpoint": None}) as session:
        if shape is None:
            return "nothing to run: the graph is too small for the pattern, or lacks its labels"
        if listing:
            return explain_listing(passes.listing_plan(session, shape), loaded.label_names)
        return explain_counting(passes.counting_plan(session, [shape]), loaded.label_names)


def shape_in(graph: Graph, pattern: Pattern, induced: bool) -> Shape | None:
    """The pattern in the graph's labels; None if it plainly cannot occur."""
    is_near_clique = math.comb(pattern.size, 2) - 1 <= len(pattern.edges)
    if pattern.ties or pattern.size > (32 if is_near_clique else 16):
        raise InputError(
            "a planned pattern has no arcs or edge labels, and at most 16 vertices,"
            " or 32 for a clique or qN"
        )
    wanted = {label for label in pattern.labels if label is not None}
    if wanted and graph.labels is None:
        raise InputError("the pattern has labels and the graph has none; give them with --labels")
    if missing := wanted.difference(graph.label_names):
        note(f"no vertex of the graph has the label {min(missing)!r}")
        return None
    if pattern.size > graph.vertices or len(pattern.edges) > graph.edges:
        return None
    return shape_of(pattern, graph.label_names, induced=induced)


def _query(task: str, pattern: Pattern, induced: bool, limit: float) -> dict[str, Any]:
    most = None if limit == math.inf else limit
    return {"task": task, "pattern": str(pattern), "induced": bool(induced), "limit": most}


def _stops_early(session: Session, shape: Shape, limit: float) -> bool:
    """Whether finding `limit` matches one by one is likely to beat counting them all."""
    if limit <= 1 or limit == math.inf:
        return limit <= 1
    return limit < passes.counting_plan(session, [shape]).cost / _MATCH_COST


def _rows(session: Session, shape: Shape | None) -> output.RowSource | None:
    if shape is None:
        return None
    if shape.is_plain_clique():
        return cliques.clique_rows(session, shape.size)
    return passes.shape_rows(session, shape)
