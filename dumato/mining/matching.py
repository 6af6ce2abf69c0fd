"""Counting and listing the matches of a pattern, by a plan or among filtered candidates."""

import math
import os
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar, Unpack

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.files import StrPath
from dumato.graph.graph import Graph, derived
from dumato.graph.statistics import statistics
from dumato.io.loading import GraphSource, load, load_apart_from
from dumato.mining import cliques, counting
from dumato.mining.common import output, passes
from dumato.mining.queries import searches
from dumato.mining.queries.candidates import FILTER
from dumato.mining.queries.obstacles import obstacle
from dumato.mining.queries.target import label_numbers
from dumato.notes import note
from dumato.patterns.pattern import Pattern, PatternLike, make_pattern
from dumato.patterns.planner.shape import Shape, shape_of
from dumato.patterns.planner.tails import MAX_NEEDS
from dumato.patterns.query import Query
from dumato.patterns.sources import depends_on_keep
from dumato.runtime.options import Options, one_of
from dumato.runtime.session import Session

T = TypeVar("T")

METHODS = ("auto", "plan", "filter")

#: What finding one more match costs, in the planner's units.
_MATCH_COST = 20
#: The most vertices that the planner takes: of any pattern, and of a clique less one edge.
_PLANNED_SIZE, _PLANNED_DENSE_SIZE = 16, 32
#: Up to this size, a plan counts a labelled pattern in fewer steps than the filter's search.
_PLANNED_LABELLED_SIZE = 7
#: That repays planning from so many edges in the graph, or so many maps of a spanning tree.
_LONG_EDGES, _LONG_MAPS = 1 << 17, 1e7
#: A limit up to this is soon reached by listing.
_QUICK_ROWS = 1 << 20


def count_matches(
    graph: GraphSource,
    pattern: PatternLike,
    *,
    induced: bool = False,
    limit: int | None = None,
    embeddings: bool = False,
    method: str = "auto",
    **options: Unpack[Options],
) -> int:
    """The number of matches, or `limit` if there are more. Each is counted once up to the
    pattern's automorphisms, or with `embeddings` once for each.

    >>> count_matches([(0, 1), (1, 2), (0, 2), (2, 3)], "path3", induced=True)
    2
    """
    request = Request(pattern, lambda: load(graph), induced, limit, embeddings, method)
    return request.run("matches", options, request.count)


def has_match(
    graph: GraphSource,
    pattern: PatternLike,
    *,
    induced: bool = False,
    method: str = "auto",
    **options: Unpack[Options],
) -> bool:
    """Whether the pattern occurs. The search stops at the first match."""
    return count_matches(graph, pattern, induced=induced, limit=1, method=method, **options) > 0


def count_matches_per_vertex(
    graph: GraphSource,
    pattern: PatternLike,
    *,
    induced: bool = False,
    embeddings: bool = False,
    **options: Unpack[Options],
) -> dict[Hashable, int]:
    """For each vertex, the number of matches that hold it.

    >>> count_matches_per_vertex([(0, 1), (1, 2), (2, 3)], "wedge")
    {0: 1, 1: 2, 2: 2, 3: 1}
    """
    request = Request(pattern, lambda: load(graph), induced, None, embeddings, "auto")
    if _is_plain_clique(request.pattern):
        each = math.factorial(request.pattern.size) if embeddings else 1
        held = cliques.count_cliques_per_vertex(request.graph, request.pattern.size, **options)
        return {vertex: each * count for vertex, count in held.items()}
    counts = request.run("matches per vertex", options, request.count_per_vertex)
    return dict(zip(request.graph.ids.tolist(), counts.tolist(), strict=True))


def iter_matches(
    graph: GraphSource,
    pattern: PatternLike,
    *,
    induced: bool = False,
    limit: int | None = None,
    embeddings: bool = False,
    method: str = "auto",
    **options: Unpack[Options],
) -> Iterator[NDArray[Any]]:
    """The matches, in no fixed order, in arrays with a column for each vertex of the pattern.

    >>> [batch[:, 1].tolist() for batch in iter_matches([(7, 8), (8, 9)], "0-1 1-2")]
    [[8]]
    """
    request = Request(pattern, lambda: load(graph), induced, limit, embeddings, method)

    def rows_of_ids(session: Session) -> output.RowSource | None:
        source = request.rows(session)
        return source and source._replace(original=_ids_in_order(request.graph, source.original))

    return output.iterate_rows(request.graph, options, request.limit, rows_of_ids, uses_kinds=True)


def _ids_in_order(graph: Graph, original: NDArray[Any]) -> NDArray[Any]:
    """With these, a listing is looked up once. Keeping the order keeps its `id` unique."""
    kept: tuple[NDArray[Any], NDArray[Any]]
    kept = derived(graph, ("ids", id(original)), lambda: (original, graph.ids[original]))
    return kept[1]


def write_matches(
    graph: GraphSource,
    pattern: PatternLike,
    path: StrPath,
    *,
    induced: bool = False,
    limit: int | None = None,
    embeddings: bool = False,
    method: str = "auto",
    **options: Unpack[Options],
) -> int:
    """List the matches to a CSV file, and return how many were written."""
    request = Request(
        pattern, lambda: load_apart_from(graph, path), induced, limit, embeddings, method
    )
    header = [f"v{name}" for name in request.pattern.vertex_names]

    def write(session: Session) -> int:
        return output.write_csv(session, request.rows(session), path, header, request.limit)

    return request.run("list matches", options, write)


def explain_match(
    graph: GraphSource,
    pattern: PatternLike,
    *,
    induced: bool = False,
    listing: bool = False,
    limit: int | None = None,
    embeddings: bool = False,
    method: str = "auto",
    **options: Unpack[Options],
) -> str:
    """How the matches would be counted, or listed: a plan's nested loops with their estimated
    cost, or the candidates that the filter leaves."""
    from dumato.mining.queries.explain import explain_query
    from dumato.patterns.planner.explain import explain_counting, explain_listing

    request = Request(pattern, lambda: load(graph), induced, limit, embeddings, method)
    names = request.graph.label_names

    def explain(session: Session) -> str:
        if reason := request.obstacle(session):
            return f"nothing to run: {reason}"
        if request.filters(session, lists=listing):
            return explain_query(session, request.query, request.pattern, listing, embeddings)
        if listing:
            return explain_listing(passes.listing_plan(session, request.shape()), names)
        shape = request.shape()
        plan = explain_counting(passes.counting_plan(session, [shape]), names)
        if method == "auto" and counting.uses_equations(session, request.pattern, shape, induced):
            return f"by the equations of the motifs, which cost less than this plan:\n{plan}"
        return plan

    return request.run("explain", {**options, "checkpoint": None}, explain)


class _OutdatedCheckpointError(Exception):
    """Its rows or its limit count some induced matches several times."""


class Request:
    """A pattern and a graph that fit each other, and what is asked of them."""

    def __init__(
        self,
        spec: PatternLike,
        load_graph: Callable[[], Graph],
        induced: bool,
        limit: int | None,
        embeddings: bool,
        method: str,
    ) -> None:
        self.induced, self.embeddings = bool(induced), bool(embeddings)
        self.limit, self.method = output.checked_limit(limit), one_of("method", method, METHODS)
        # A bad pattern is refused before a long load, unless reading it depends on the graph.
        checked = spec if depends_on_keep(spec) else Pattern(spec)
        self.graph = graph = load_graph()
        labelled = bool(graph.edge_label_names)
        self.pattern = Pattern(checked, directed=graph.directed, edge_labels=labelled)
        self._can_occur = can_occur(graph, self.pattern)
        if self.method == "plan":
            _require_plannable(self.pattern)
        self.query = Query(self.pattern, induced=self.induced)

    def run(self, task: str, options: Options, work: Callable[[Session], T]) -> T:
        asked: dict[str, Any] = {"task": task, "induced": self.induced}
        if (checkpoint := options.get("checkpoint")) is not None:
            asked["pattern"] = str(self.pattern)
            asked["limit"] = None if self.limit == math.inf else self.limit
            asked |= {"embeddings": True} if self.embeddings else {}
        try:
            with Session(
                self.graph, asked, options, uses_directions=True, uses_edge_labels=True
            ) as session:
                return work(session)
        except _OutdatedCheckpointError:
            assert checkpoint is not None
            note("the checkpoint took some induced matches more than once; starting again")
            os.remove(checkpoint)
            return self.run(task, options, work)

    def obstacle(self, session: Session) -> str | None:
        """Why there is no match, if that is clear without a search."""
        if not self._can_occur:
            return "the graph is too small for the pattern, or lacks its labels"
        return obstacle(session, self.query)

    def shape(self) -> Shape:
        return _shape(self.graph, self.pattern, self.induced)

    def filters(self, session: Session, *, lists: bool) -> bool:
        """Whether to search among filtered candidates. A checkpoint that is silent was planned."""
        chosen = session.decide("method", lambda: self._choose(session, lists), before="plan")
        return chosen == "filter"

    def _choose(self, session: Session, lists: bool) -> str:
        pattern = self.pattern
        if pattern.size == 1:
            return "plan"
        # A plan lists one embedding of each match.
        if lists and self.embeddings and self.query.automorphisms > 1:
            if self.method == "plan":
                raise InputError("a plan cannot list every embedding; use the method filter")
            return "filter"
        if self.method != "auto":
            return self.method
        if not is_plannable(pattern):
            return "filter"
        is_mostly_plain = 2 * pattern.labels.count(None) > pattern.size
        if (is_mostly_plain and len(set(pattern.labels)) <= MAX_NEEDS) or not session.supports(
            FILTER
        ):
            return "plan"
        is_small = pattern.size <= _PLANNED_LABELLED_SIZE or _missing_edges(pattern) <= 1
        is_whole = self.limit == math.inf
        return "plan" if is_small and is_whole and _is_long(self.graph, pattern) else "filter"

    def _repeats(self, session: Session) -> int:
        """How often the run being resumed finds each match. The first release let the anti-edges
        of an induced pattern break its symmetries."""
        if not (self.induced and self.pattern.anti_edges):
            return 1
        if session.decide("induced anti-edges", lambda: "dropped", before="kept") == "dropped":
            return 1
        kept = Query(self.pattern, induced=False)
        return self.query.automorphisms // kept.automorphisms

    def count(self, session: Session) -> int:
        if not self.limit or self.obstacle(session):
            return 0
        repeats = self._repeats(session)
        if self.filters(session, lists=False):
            found = self._count_filtered(session)
        elif repeats > 1:
            if self.limit < math.inf:
                raise _OutdatedCheckpointError
            written = shape_of(self.pattern, self.graph.label_names, induced=True)
            found = passes.count_shapes(session, [written])[0] // repeats
        else:
            found = self._count_planned(session)
        return found if found < self.limit else int(self.limit)

    def _count_filtered(self, session: Session) -> int:
        if self.embeddings or self.limit == 1:
            return searches.count_embeddings(session, self.query, self.limit)
        each = self.query.automorphisms
        enough = self.limit if self.limit == math.inf else (self.limit - 1) * each + 1
        if self.limit <= _QUICK_ROWS and enough > searches.MOST_NEEDED:
            source = searches.rows(session, self.query, embeddings=False)
            return _count_rows(session, source, self.limit)
        return -(-searches.count_embeddings(session, self.query, enough) // each)

    def _count_planned(self, session: Session) -> int:
        shape, each = self.shape(), self.query.automorphisms if self.embeddings else 1
        most = self.limit if self.limit == math.inf else -(-self.limit // each)
        if _stops_early(session, shape, most):
            return each * _count_rows(session, _planned_rows(session, shape), most)
        if self.method == "plan":
            return each * passes.count_shapes(session, [shape])[0]
        return each * counting.planned_count(session, self.pattern, shape, self.induced)

    def count_per_vertex(self, session: Session) -> NDArray[Any]:
        """Python integers, for the vertices of the loaded graph. Not for a plain clique."""
        from dumato.mining.local import patterns as local
        from dumato.patterns.orbits.equations import VERTEX

        graph, pattern = self.graph, self.pattern
        if self.obstacle(session):
            return np.zeros(graph.vertices, object)
        if pattern.size == 1:
            has_label = graph.labels == label_numbers(graph)[str(pattern.labels[0])]
            return np.where(has_label, 1, 0).astype(object)
        if session.decide("by equations", lambda: local.takes(session, pattern, VERTEX)):
            counts = local.embeddings_per_vertex(session, pattern, self.induced).astype(object)
        else:
            counts = searches.embeddings_per_vertex(session, self.query)
        return counts if self.embeddings else counts // self.query.automorphisms

    def rows(self, session: Session) -> output.RowSource | None:
        if self.obstacle(session):
            return None
        if self._repeats(session) > 1:
            raise _OutdatedCheckpointError
        if self.filters(session, lists=True):
            return searches.rows(session, self.query, embeddings=self.embeddings)
        return _planned_rows(session, self.shape())


def can_occur(graph: Graph, pattern: Pattern) -> bool:
    """False if the graph plainly has no match. An error if it lacks a whole kind of data."""
    labels = set(pattern.labels) - {None}
    edge_labels = {tie.label for tie in pattern.ties if tie.label is not None}
    if labels and graph.labels is None:
        raise InputError("the pattern has labels and the graph has none; give them with --labels")
    if not graph.directed and any(tie.is_arc for tie in pattern.ties):
        raise InputError(
            "the pattern has arcs and the graph is undirected; read it with --directed"
        )
    if edge_labels and not graph.edge_label_names:
        raise InputError(
            "the pattern has edge labels and the graph has none; read it with --edge-labels COLUMN"
        )
    known = label_numbers(graph)
    if missing := [label for label in labels if label is not None and label not in known]:
        note(f"no vertex of the graph has the label {min(missing)!r}")
        return False
    if edge_labels and (absent := edge_labels.difference(graph.edge_label_names)):
        note(f"no edge of the graph has the label {min(absent)!r}")
        return False
    return pattern.size <= graph.vertices and len(pattern.edges) <= graph.edges


def shape_in(graph: Graph, pattern: Pattern, induced: bool) -> Shape | None:
    """The pattern as the planner takes it; None if it plainly cannot occur."""
    _require_plannable(pattern)
    return _shape(graph, pattern, induced) if can_occur(graph, pattern) else None


def _shape(graph: Graph, pattern: Pattern, induced: bool) -> Shape:
    if induced:  # Every other pair is apart anyway, so anti-edges tell no vertices apart.
        pattern = make_pattern(pattern.size, pattern.edges, (), pattern.labels)
    return shape_of(pattern, graph.label_names, induced=induced)


def _missing_edges(pattern: Pattern) -> int:
    return math.comb(pattern.size, 2) - len(pattern.edges)


def _is_plain_clique(pattern: Pattern) -> bool:
    return pattern.is_plain and not _missing_edges(pattern)


def is_plannable(pattern: Pattern) -> bool:
    most = _PLANNED_DENSE_SIZE if _missing_edges(pattern) <= 1 else _PLANNED_SIZE
    return not pattern.ties and (pattern.size <= most or _is_plain_clique(pattern))


def _require_plannable(pattern: Pattern) -> None:
    if not is_plannable(pattern):
        raise InputError(
            f"this needs a plan, whose pattern has no arcs or edge labels and at most "
            f"{_PLANNED_SIZE} vertices, or {_PLANNED_DENSE_SIZE} for qN"
        )


def _is_long(graph: Graph, pattern: Pattern) -> bool:
    if graph.edges >= _LONG_EDGES:
        return True
    known, numbers = statistics(graph), label_numbers(graph)
    shares = [known.label_shares[numbers[label]] for label in pattern.labels if label is not None]
    walks = 2 * graph.edges * known.biased_degrees[1] ** (pattern.size - 2)
    return bool(walks * math.prod(shares) >= _LONG_MAPS)


def _stops_early(session: Session, shape: Shape, limit: float) -> bool:
    """Whether finding `limit` matches one by one is likely to beat counting them all."""
    if limit <= 1 or limit == math.inf:
        return limit <= 1
    return limit < passes.counting_plan(session, [shape]).cost / _MATCH_COST


def _count_rows(session: Session, source: output.RowSource | None, limit: float) -> int:
    for _ in output.batches(session, source, limit):
        pass
    return session.listed_rows


def _planned_rows(session: Session, shape: Shape) -> output.RowSource | None:
    if shape.is_plain_clique():
        return cliques.clique_rows(session, shape.size)
    return passes.shape_rows(session, shape)
