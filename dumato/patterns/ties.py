"""Arcs and edge labels: what a pattern asks of a pair, beyond that it is adjacent."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from dumato.patterns.shapes import Edge


class Tie(NamedTuple):
    """One of the items `u-v`, `u>v`, `u-v[label]` and `u>v[label]`."""

    u: int
    v: int
    is_arc: bool = False
    label: str | None = None


class Link(NamedTuple):
    """All ties of a pair, seen from one end. The labels are sorted."""

    outward: bool
    inward: bool
    #: Whether the pair was given only one-way arcs, so that an induced match lacks the way back.
    only_arcs: bool
    outward_labels: tuple[str, ...]
    inward_labels: tuple[str, ...]
    either_labels: tuple[str, ...]

    def reversed(self) -> "Link":
        out, into, only_arcs, out_labels, in_labels, either = self
        return Link(into, out, only_arcs, in_labels, out_labels, either)


def links_of(ties: Iterable[Tie]) -> dict[Edge, Link]:
    """The link of each pair, smaller vertex first, that has an arc or a label."""
    by_pair: dict[Edge, list[Tie]] = {}
    for tie in ties:
        by_pair.setdefault((tie.u, tie.v) if tie.u < tie.v else (tie.v, tie.u), []).append(tie)
    links = {}
    for (u, v), group in by_pair.items():
        out, into = ({tie.label for tie in group if tie.is_arc and tie.u == w} for w in (u, v))
        either = {tie.label for tie in group if not tie.is_arc}
        if out or into or either != {None}:
            only_arcs = not either and not (out and into)
            labels = map(_sorted_labels, (out, into, either - out - into))
            links[u, v] = Link(bool(out), bool(into), only_arcs, *labels)
    return links


def _sorted_labels(labels: Iterable[str | None]) -> tuple[str, ...]:
    return tuple(sorted(label for label in labels if label is not None))


def in_normal_form(ties: Sequence[Tie]) -> tuple[Tie, ...]:
    """The ties, sorted, without those that others imply or that say no more than "adjacent"."""
    kept = []
    for (u, v), link in links_of(ties).items():
        if link.outward:
            kept += [Tie(u, v, True, label) for label in link.outward_labels or [None]]
        if link.inward:
            kept += [Tie(v, u, True, label) for label in link.inward_labels or [None]]
        if link.either_labels or not (link.only_arcs or (link.outward and link.inward)):
            kept += [Tie(u, v, False, label) for label in link.either_labels or [None]]
    return tuple(sorted(kept, key=lambda tie: tie[:3]))


def relations_of(
    size: int, edges: Iterable[Edge], anti_edges: Iterable[Edge], ties: Iterable[Tie]
) -> list[list[int]]:
    """A matrix that tells all kinds of pair apart. In ascending order they are: nothing, an
    anti-edge, an edge, an arc inward, an arc outward, and both arcs."""
    relations = [[0] * size for _ in range(size)]
    for relation, pairs in ((2, edges), (1, anti_edges)):
        for u, v in pairs:
            relations[u][v] = relations[v][u] = relation
    links = links_of(ties)
    links |= {(v, u): link.reversed() for (u, v), link in links.items()}
    rank = {link: index for index, link in enumerate(sorted(set(links.values())), 3)}
    for (u, v), link in links.items():
        relations[u][v] = rank[link]
    return relations
