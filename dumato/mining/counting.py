"""Counting one pattern without visiting its matches: by a plan, or by the motifs' equations."""

from dumato.mining.common import passes
from dumato.mining.twins import counts_with_few_twins
from dumato.patterns.pattern import Pattern
from dumato.patterns.planner.shape import Shape
from dumato.runtime.session import Session

#: A cheaper plan is over in about the time that the equations take to load and start.
_LEAST_COST = 1e9
#: Both estimates are rough, and the plan can be explained.
_LEAST_GAIN = 2


def planned_count(session: Session, pattern: Pattern, shape: Shape, induced: bool) -> int:
    """The matches of the pattern, which the planner knows as `shape`."""

    def count(part: Session) -> list[int]:
        if not uses_equations(part, pattern, shape, induced):
            return passes.count_shapes(part, [shape])
        from dumato.mining.local.patterns import count_embeddings

        return [count_embeddings(part, pattern, induced) // shape.symmetry().group_order()]

    if any(label is not None for label in pattern.labels) or not _is_long(session, shape):
        return count(session)[0]
    return int(counts_with_few_twins(session, shape.size, count, visits_pairs=True)[0])


def _is_long(session: Session, shape: Shape) -> bool:
    return not shape.is_plain_clique() and passes.counting_plan(session, [shape]).cost > _LEAST_COST


def uses_equations(session: Session, pattern: Pattern, shape: Shape, induced: bool) -> bool:
    def is_cheaper() -> bool:
        if not _is_long(session, shape):
            return False
        from dumato.mining.local.patterns import embeddings_cost, takes

        cost = passes.counting_plan(session, [shape]).cost
        return (
            takes(session, pattern)
            and _LEAST_GAIN * embeddings_cost(session, pattern, induced) < cost
        )

    return session.decide("equations", is_cheaper, before=False)
