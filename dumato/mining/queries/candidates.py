"""The candidates of a query's vertices, and the filter that refines them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Field, Shared, record
from dumato.mining.common import domains
from dumato.mining.queries.target import ANY_LABEL, kind_sets_of, label_numbers, target_of
from dumato.patterns.query import Query
from dumato.patterns.symmetry import members
from dumato.patterns.ties import Link
from dumato.runtime.search import Roots, Search
from dumato.runtime.session import Session

FILTER = "queries/filter.cu"

_MASKS = ("adjacent", "apart", "linked", "twins", "same_label", "less", "greater", "tied", "rivals")
_VERTEX = record(
    "QueryVertex",
    **dict.fromkeys(_MASKS, "u8"),
    bitmap="i8",
    **dict.fromkeys(("low", "high", "label", "candidates"), "i4"),
)
_NO_KINDS: dict[str, Field] = {
    "kinds": np.zeros(0, np.uint8),
    "kind_bytes": 0,
    "kind_sets": np.zeros(0, np.uint64),
    "links": np.zeros(0, np.int32),
}
#: Passes over the domains in one search, while they have at most so many words, and beyond that.
#: Later passes remove little, and on a large graph they cost more than they save.
_SMALL_WORDS, _PASSES_IF_SMALL, _PASSES_IF_LARGE = 512, 8, 3
#: Where warps are many, the passes of a search run side by side, so it is repeated.
_GPU_ROUNDS = 3

SelfCheck = Callable[[Sequence[Any]], bool]


class Candidates:
    """At first, the vertices with the right label and degree. Twins share a domain."""

    def __init__(self, session: Session, query: Query) -> None:
        self.session, self.query = session, query
        numbers = label_numbers(session.graph)
        self._labels = [ANY_LABEL if name is None else numbers[name] for name in query.labels]
        self.target = target = target_of(session, grouped=max(self._labels) != ANY_LABEL)
        self.ranges = [target.range_of(label) for label in self._labels]
        self._same_label = dict.fromkeys(self._labels, 0)
        for u, label in enumerate(self._labels):
            self._same_label[label] |= 1 << u

        self._firsts = [(twins & -twins).bit_length() - 1 for twins in query.twins]
        self._domains = {u: self._by_degree(u) for u in dict.fromkeys(self._firsts)}
        # The filter takes them in this order, so small domains prune the large ones early.
        self._owners = sorted(self._domains, key=lambda u: -self._domains[u].bit_count())
        self._layout = domains.Layout([self.ranges[u] for u in self._owners])
        self._linked = [0] * query.size
        self._kind_args = self._link_kinds() if query.links else _NO_KINDS

    def _by_degree(self, u: int) -> int:
        low, high = self.ranges[u]
        if self._labels[u] == ANY_LABEL and self.target.is_grouped:
            return (1 << high) - 1
        return domains.of_degree(self.target.ordered, low, high, self.query.adjacent[u].bit_count())

    def _link_kinds(self) -> dict[str, Field]:
        sets, size = kind_sets_of(self.session, self.target), self.query.size
        numbers: dict[Link, int] = {}
        links = np.zeros(size * size, np.int32)
        for (u, v), link in self.query.links.items():
            links[u * size + v] = numbers.setdefault(link, len(numbers))
            self._linked[u] |= 1 << v
        bitmaps = [sets.bitmap(link) for link in numbers]
        return {
            "kinds": sets.entries,
            "kind_bytes": sets.entry_bytes,
            "kind_sets": np.concatenate(bitmaps),
            "links": links * np.int32(len(bitmaps[0])),
        }

    def domain(self, u: int) -> int:
        return self._domains[self._firsts[u]]

    def vertices(self, u: int) -> NDArray[np.int32]:
        return domains.vertices_of(self.domain(u), self.ranges[u][0])

    def sizes(self) -> list[int]:
        return [self._domains[first].bit_count() for first in self._firsts]

    def refine(self, self_check: SelfCheck, *, until_settled: bool = False) -> bool:
        """Run the filter. Returns whether enough candidates are left for a match."""
        session = self.session
        rounds = session.decide(
            "filter rounds", lambda: 1 if session.has_dense_scratch else _GPU_ROUNDS
        )
        while (rounds or until_settled) and all(self._domains.values()):
            session.weigh_next(0, 0)
            removed = self._layout.unpack(session.run(self._filter_search(self_check)))
            for u, lost in zip(self._owners, removed, strict=True):
                self._domains[u] &= ~lost
            if not any(removed):
                break
            rounds = max(0, rounds - 1)
        session.weigh_next(0, 1)
        together = dict.fromkeys(self._same_label, 0)
        for u, domain in self._domains.items():
            together[self._labels[u]] |= domain
        return all(self._domains.values()) and all(
            together[label].bit_count() >= vertices.bit_count()
            for label, vertices in self._same_label.items()
        )

    def _filter_search(self, self_check: SelfCheck) -> Search:
        words, nothing = self._layout.words, [0] * self.query.size
        roots = words * (_PASSES_IF_SMALL if words <= _SMALL_WORDS else _PASSES_IF_LARGE)
        args = self._args(nothing, nothing, nothing)
        args |= {
            "words": words,
            "owners": np.array(self._owners, np.uint8).repeat(self._layout.lengths),
            "versions": Shared(np.uint64, self.query.size),
            "tested_at": Shared(np.uint64, words),
        }
        return Search(
            FILTER,
            args,
            Roots(0, roots, np.arange(roots + 1.0)),
            depth=1,
            identity={"order": "degree", "owners": self._owners},
            counters=words,
            bound=2**64 - 1,
            marks=True,
            self_check=self_check,
        )

    def search_args(self, greater: list[int]) -> dict[str, Field]:
        """For queries/query.cuh, where each vertex's image is below those of its `greater`."""
        less = [0] * self.query.size
        for u, row in enumerate(greater):
            for v in members(row) if row else ():
                less[v] |= 1 << u
        return self._args(less, greater, self._rivals())

    def _rivals(self) -> list[int]:
        """For each vertex, the others that may want the same image."""
        size, unlabelled = self.query.size, self._same_label.get(ANY_LABEL, 0)
        rivals = [(1 << size) - 1 if unlabelled >> u & 1 else unlabelled for u in range(size)]
        earlier: dict[int, list[tuple[int, int]]] = {label: [] for label in self._same_label}
        for u, first in enumerate(self._firsts):
            own, same_label = self._domains[first], earlier[self._labels[u]]
            for v, other in same_label:
                if own & other:
                    rivals[u] |= 1 << v
                    rivals[v] |= 1 << u
            same_label += [(u, own)]
            rivals[u] &= ~(1 << u)
        return rivals

    def _args(self, less: list[int], greater: list[int], rivals: list[int]) -> dict[str, Field]:
        query, starts = self.query, dict(zip(self._owners, self._layout.starts, strict=True))
        sizes = self.sizes()
        vertices = [
            (
                *(query.adjacent[u], query.apart[u], self._linked[u], query.twins[u]),
                *(self._same_label[label], less[u], greater[u]),
                query.adjacent[u] | query.apart[u] | less[u] | greater[u],
                *(rivals[u], starts[self._firsts[u]], *self.ranges[u], label, sizes[u]),
            )
            for u, label in enumerate(self._labels)
        ]
        return {
            **self.target.args,
            **self._kind_args,
            "size": query.size,
            "vertices": np.array(vertices, _VERTEX),
            "allowed": self._layout.pack([self._domains[u] for u in self._owners]),
        }
