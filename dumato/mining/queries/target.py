"""The graph that queries run on, with the indexes that are built once for all of them."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Field
from dumato.graph.graph import Graph, derived
from dumato.graph.kinds import BACK, OUT, Kind, ordered_kinds
from dumato.graph.ordering import OrderedGraph, label_starts
from dumato.mining.common import scratch
from dumato.mining.common.domains import Range
from dumato.mining.common.orders import in_degree_order
from dumato.patterns.ties import Link
from dumato.runtime.session import Session

ANY_LABEL = -1
#: The table of runs may have so many items for each entry of the graph, or so many in all.
_RUNS_AN_ENTRY, _RUNS_ANYWAY = 4, 1 << 20
_ENTRIES_AT_ONCE = 1 << 22


def label_numbers(graph: Graph) -> dict[str, int]:
    return derived(graph, "label numbers", lambda: _numbered(graph.label_names))


def _numbered(names: tuple[str, ...]) -> dict[str, int]:
    return {name: number for number, name in enumerate(names)}


class Target:
    """Ordered by label, if `grouped`, and then by degree."""

    def __init__(self, graph: Graph, ordered: OrderedGraph, grouped: bool) -> None:
        self.ordered, self.is_grouped = ordered, grouped
        self._starts = label_starts(graph) if grouped else [0]
        runs = _run_starts(ordered, np.diff(self._starts))
        #: For queries/query.cuh.
        self.args: dict[str, Field] = scratch.graph_args(ordered) | {
            "run_starts": runs.reshape(-1),
            "run_stride": runs.shape[1],
        }

    def range_of(self, label: int) -> Range:
        if label == ANY_LABEL:
            return 0, self.ordered.vertices
        return self._starts[label], self._starts[label + 1]


def _run_starts(graph: OrderedGraph, label_sizes: NDArray[Any]) -> NDArray[np.int32]:
    """Where each label's run starts in each list. Without it, kernels search for the run."""
    width = len(label_sizes) + 1
    room = max(_RUNS_ANYWAY, _RUNS_AN_ENTRY * len(graph.neighbors))
    if width == 1 or graph.vertices * width > room:
        return np.zeros((0, 0), np.int32)
    columns = np.repeat(np.arange(1, width, dtype=np.int32), label_sizes)
    table = np.empty((graph.vertices, width), np.int32)
    cuts = graph.offsets.searchsorted(np.arange(0, len(graph.neighbors), _ENTRIES_AT_ONCE)).tolist()
    for first, end in zip(cuts, [*cuts[1:], graph.vertices], strict=True):
        cells = np.repeat(np.arange(end - first) * width, graph.degrees[first:end])
        cells += columns.take(graph.neighbors[graph.offsets[first] : graph.offsets[end]])
        sizes = np.bincount(cells, minlength=(end - first) * width)
        np.cumsum(sizes.reshape(-1, width), axis=1, out=table[first:end])
    return table


def target_of(session: Session, *, grouped: bool) -> Target:
    def build() -> Target:
        ordered = in_degree_order(session, grouped=grouped)
        return session.prepare(lambda: Target(session.graph, ordered, grouped))

    return derived(session.graph, ("query target", grouped), build)


class KindSets:
    """The kinds of the graph's entries that satisfy each link of a pattern."""

    def __init__(self, graph: Graph, ordered: OrderedGraph) -> None:
        assert graph.kinds is not None
        entries = ordered_kinds(graph, ordered)
        #: As bytes, so that one kernel serves every width.
        self.entries, self.entry_bytes = entries.view(np.uint8), entries.itemsize
        self._table, self._numbers = graph.kinds.table, _numbered(graph.kinds.label_names)
        self._known: dict[Link, NDArray[np.uint64]] = {}

    def bitmap(self, link: Link) -> NDArray[np.uint64]:
        if link not in self._known:
            flags = np.zeros(64 * scratch.words_for(len(self._table) + 1), bool)
            flags[: len(self._table)] = list(map(functools.partial(self._fits, link), self._table))
            self._known[link] = np.packbits(flags, bitorder="little").view("<u8")
        return self._known[link]

    def _fits(self, link: Link, kind: Kind) -> bool:
        arcs = link.outward * OUT | link.inward * BACK
        if (kind.directions if link.only_arcs else kind.directions & arcs) != arcs:
            return False
        return all(
            self._numbers[label] in present
            for wanted, present in (
                (link.outward_labels, kind.out_labels),
                (link.inward_labels, kind.back_labels),
                (link.either_labels, kind.out_labels + kind.back_labels),
            )
            for label in wanted
        )


def kind_sets_of(session: Session, target: Target) -> KindSets:
    def build() -> KindSets:
        return session.prepare(lambda: KindSets(session.graph, target.ordered))

    return derived(session.graph, ("kind sets", target.is_grouped), build)
