"""The two searches that score pairs. Vertices are numbered by degree, and u is above v."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Field, Scratch, record
from dumato.mining.common import scratch
from dumato.mining.common.known import LOPSIDED, known_session
from dumato.mining.common.orders import in_degree_order
from dumato.mining.similarity.measures import MEASURES, WEIGHT, Measure
from dumato.runtime.residence import Residence
from dumato.runtime.search import Roots, Search
from dumato.runtime.session import Session
from dumato.runtime.tallies import as_ints

AMONG = ("edges", "non-edges", "all")
#: A row of the kernels.
SCORED = np.dtype([("u", np.int32), ("v", np.int32), ("key", np.uint64)])
Scored = NDArray[np.void]

#: The partners that a warp scores before it writes their rows.
_BATCH = 256
#: The partners that a table covers: what a thread's cache holds, or one of thousands of warps.
CPU_WINDOW, GPU_WINDOW = 1 << 17, 1 << 13
#: What each kernel keeps of a step that outlasts a launch.
_WINDOW_UNDERWAY = record("Underway", high="i4", touched="i4")
_PAIR_UNDERWAY = record("Underway", count="i8", high="u8", low="u8")


class Scoring:
    """The pairs whose key reaches a bar. `among` is one of `AMONG`, or rows of (u, v), sorted."""

    def __init__(
        self, session: Session, measure: Measure, among: str | NDArray[np.int32], bar: int
    ) -> None:
        self._session, self._measure, self._among = session, measure, among
        self.graph = graph = in_degree_order(session)
        self._args = scratch.graph_args(graph) | measure.kernel_args(graph)
        self.raise_bar(bar, graph.vertices)

    def raise_bar(self, key: int, last_tying_root: int) -> None:
        """From now on pairs need this key, and those of later roots need more."""
        self._args |= {"bar": np.uint64(key), "last_tying_root": last_tying_root}

    def count(self) -> int:
        return as_ints(self._session.run(self._search(0)))[0]

    def batches(self) -> Iterator[Scored]:
        with contextlib.closing(self._session.stream(self._search(4))) as stream:
            for rows in stream:
                yield np.ascontiguousarray(rows).view(SCORED)[:, 0]

    def _search(self, row_width: int) -> Search:
        graph, among = self.graph, self._among
        if isinstance(among, np.ndarray):
            counts = np.bincount(among[:, 0], minlength=graph.vertices)
            partners = np.ascontiguousarray(among[:, 1])
            own = self._listed_pairs(np.cumsum(counts) - counts, counts.astype(np.int32), partners)
        elif among == "edges":
            own = self._listed_pairs(graph.offsets, graph.earlier, graph.neighbors)
        else:
            own = self._all_pairs(skips_edges=among == "non-edges")
        self._args |= own
        is_listed = "partners" in own
        # A root's work grows about as its degree does, as most of its neighbours' lists are long.
        work = np.append(0.0, np.cumsum(graph.degrees + 1.0))
        return Search(
            "similarity/listed_pairs.cu" if is_listed else "similarity/all_pairs.cu",
            self._args,
            Roots(0, graph.vertices, work),
            depth=1,
            identity={"order": "degree"},
            row_width=row_width,
            self_check=_listed_pairs_are_right if is_listed else _all_pairs_are_right,
        )

    def _listed_pairs(
        self, starts: NDArray[np.int64], counts: NDArray[np.int32], partners: NDArray[np.int32]
    ) -> dict[str, Field]:
        return scratch.index_args(self.graph) | {
            "partner_starts": starts,
            "partner_counts": counts,
            "partners": partners,
            "passing": Scratch(np.int32, _BATCH),
            "keys": Scratch(np.uint64, _BATCH),
            "underway": Scratch(_PAIR_UNDERWAY, 1),
        }

    def _all_pairs(self, *, skips_edges: bool) -> dict[str, Field]:
        widest = CPU_WINDOW if self._session.has_dense_scratch else GPU_WINDOW
        window = min(widest, self.graph.vertices)
        return {
            "skips_edges": skips_edges,
            "counts": Scratch(np.uint32, window),
            "sums": Scratch(WEIGHT, window if self._measure.divisor else 0),
            "lists": Scratch(np.int32, window + 1, rows=2),
            "underway": Scratch(_WINDOW_UNDERWAY, 1),
        }


def _scores_are_right(residences: Sequence[Residence], among: str) -> bool:
    """Two vertices have in common all the parts that neither is in."""
    total, parts = sum(LOPSIDED), np.repeat(np.arange(len(LOPSIDED)), LOPSIDED).tolist()
    pairs = [{a, b} for a, b in itertools.combinations(parts, 2) if a != b or among == "all"]
    common = [[size for part, size in enumerate(LOPSIDED) if part not in pair] for pair in pairs]
    expected: dict[str, list[float]] = {
        "common": [sum(sizes) for sizes in common],
        "resource-allocation": [sum(size / (total - size) for size in sizes) for sizes in common],
    }
    with known_session(residences, LOPSIDED) as session:
        for name, scores in expected.items():
            scored = np.concatenate([*Scoring(session, MEASURES[name], among, 0).batches()])
            found = MEASURES[name].scores(np.sort(scored["key"]))
            if len(found) != len(scores) or not np.allclose(found, sorted(scores), 1e-12, 0):
                return False
    return True


def _listed_pairs_are_right(residences: Sequence[Residence]) -> bool:
    return _scores_are_right(residences, "edges")


def _all_pairs_are_right(residences: Sequence[Residence]) -> bool:
    return _scores_are_right(residences, "all")
