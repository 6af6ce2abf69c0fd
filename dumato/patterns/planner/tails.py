"""Counting a tail: inclusion-exclusion over the ways in which its vertices could coincide.

A term keeps vertices with the same need distinct, but lets those with different needs coincide.
So it counts the true maps, and once more the maps of each pattern in which some are merged.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterator

from dumato.patterns.planner.plan import ANY_LABEL, Need, Term

#: Past these, a longer spine is cheaper than the formula, to plan and to run.
MAX_NEEDS = 5
MAX_TERMS = 160

#: Groups of a term's items, by index. One vertex from each item of a group is merged.
Merging = tuple[tuple[int, ...], ...]


def both(a: Need, b: Need) -> Need | None:
    """The need of a vertex that meets both; None if none can."""
    adjacent, apart = a.adjacent | b.adjacent, a.apart | b.apart
    above, below = a.above | b.above, a.below | b.below
    if adjacent & apart or above & below or len({a.label, b.label} - {ANY_LABEL}) > 1:
        return None
    return Need(adjacent, apart, above, below, max(a.label, b.label))


def is_manageable(needs: Collection[Need]) -> bool:
    """Needs that no vertex can share, such as those of different labels, only multiply."""
    return len(needs) <= MAX_NEEDS or len(_shared_items(tuple((n, 1) for n in needs))) <= MAX_NEEDS


def _joint_need(term: Term, group: tuple[int, ...]) -> Need | None:
    need: Need | None = term[group[0]][0]
    for index in group[1:]:
        need = need and both(need, term[index][0])
    return need


def _shared_items(term: Term) -> list[int]:
    return [i for i, (a, _) in enumerate(term) if any(a != b and both(a, b) for b, _ in term)]


def _mergings(term: Term) -> Iterator[tuple[Merging, int]]:
    shared = _shared_items(term)
    groups = [
        group
        for size in range(2, len(shared) + 1)
        for group in itertools.combinations(shared, size)
        if _joint_need(term, group)
    ]

    def extend(
        first: int, left: list[int], chosen: Merging, ways: int
    ) -> Iterator[tuple[Merging, int]]:
        for index in range(first, len(groups)):
            group = groups[index]
            if picks := math.prod([left[item] for item in group]):
                merging = (*chosen, group)
                # Equal groups are not ordered among themselves.
                count = ways * picks // merging.count(group)
                yield merging, count
                fewer = [k - (item in group) for item, k in enumerate(left)]
                yield from extend(index, fewer, merging, count)

    return extend(0, [k for _, k in term], (), 1)


@functools.lru_cache(maxsize=4096)
def mergings(term: Term) -> tuple[tuple[Merging, int], ...] | None:
    """Each kind of coincidence and in how many ways it arises; None if there are too many."""
    if len(_shared_items(term)) > 2 * MAX_NEEDS:
        return None
    found = tuple(itertools.islice(_mergings(term), MAX_TERMS + 1))
    return found if len(found) <= MAX_TERMS else None


def merged_term(term: Term, merging: Merging) -> Term:
    needs = Counter(dict(term))
    for group in merging:
        needs.subtract(term[index][0] for index in group)
        joint = _joint_need(term, group)
        assert joint is not None
        needs[joint] += 1
    return tuple(sorted((+needs).items()))


@functools.lru_cache(maxsize=4096)
def exact_terms(term: Term) -> tuple[tuple[Term, int], ...] | None:
    """Terms on the same spine, with coefficients, that count only distinct tail vertices."""
    kinds = mergings(term)
    if kinds is None:
        return None
    total = Counter({term: 1})
    for merging, ways in kinds:
        excess = exact_terms(merged_term(term, merging))
        if excess is None or len(total) > MAX_TERMS:
            return None
        for other, coefficient in excess:
            total[other] -= ways * coefficient
    return tuple((other, coefficient) for other, coefficient in total.items() if coefficient)


def with_ends_swapped(term: Term) -> Term:
    """For a spine of two vertices, the same term with them exchanged."""

    def swapped(need: Need) -> Need:
        adjacent, apart, above, below = (mask >> 1 | (mask & 1) << 1 for mask in need[:4])
        return Need(adjacent, apart, above, below, need.label)

    return tuple(sorted((swapped(need), k) for need, k in term))
