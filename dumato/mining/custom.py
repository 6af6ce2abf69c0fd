"""User programs: a filter in CUDA C++, or a whole kernel, on the shared engine."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Field, Scratch, record, user_field
from dumato.errors import InputError
from dumato.files import StrPath
from dumato.graph.graph import Graph
from dumato.graph.kinds import OUT, ordered_kinds
from dumato.graph.ordering import OrderedGraph
from dumato.io.loading import GraphSource, load, load_apart_from
from dumato.mining.common import output, passes, scratch
from dumato.mining.common.known import LOPSIDED, known_motifs, known_session
from dumato.mining.matching import shape_in
from dumato.patterns.dictionary import load_dictionary
from dumato.patterns.pattern import Pattern, PatternLike
from dumato.runtime.options import Options, whole_number
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search
from dumato.runtime.session import Session
from dumato.runtime.tallies import as_ints

#: Masks have a bit for each vertex of a traversal.
MAX_SIZE = 32
KEEP_ALL = "return true;"

_STEP = record("Step", m_adj="u4", m_anti="u4", above="u4", below="u4", low="i4", high="i4")


class Program:
    """A search for subgraphs of `k` vertices; docs/own-algorithms.md is its manual.

    `filter` is the body of a CUDA C++ function that returns whether to go on with the subgraph
    `s`. The search visits connected induced subgraphs, or the matches of `pattern`. `kernel`, as
    text or a path, replaces the search altogether. Both see `arguments` as members of `args`.

    >>> sparse = Program(3, filter="return s.edges() <= args.most;", arguments={"most": 2})
    >>> sparse.count([(0, 1), (1, 2), (0, 2), (2, 3)])
    2
    """

    def __init__(
        self,
        k: int | None = None,
        *,
        filter: str | None = None,
        pattern: "PatternLike | None" = None,
        induced: bool = False,
        kernel: str | os.PathLike[str] | None = None,
        arguments: Mapping[str, Any] | None = None,
    ) -> None:
        self._pattern = None if pattern is None else Pattern(pattern)
        if self._pattern is not None and self._pattern.ties:
            raise InputError(
                "a program's pattern cannot have arcs or edge labels; use count_matches, or leave "
                "out `pattern` and ask for them in the filter with s.has_arc"
            )
        if self._pattern is not None and k not in (None, self._pattern.size):
            raise InputError(f"k is {k}, but the pattern has {self._pattern.size} vertices")
        self._k = whole_number("k", self._pattern.size if self._pattern else k, 2, MAX_SIZE)
        if kernel is not None and (filter is not None or pattern is not None):
            raise InputError("a whole kernel does its own filtering; drop `filter` and `pattern`")
        if not isinstance(filter, str | None):
            raise InputError("a filter is CUDA C++ text, such as 'return s.edges() > 3;'")
        if filter is not None and "return" not in filter:
            raise InputError("a filter must return whether to keep the subgraph")
        self._filter, self._induced = filter or KEEP_ALL, bool(induced)
        self._arguments = {name: user_field(name, v) for name, v in (arguments or {}).items()}
        self._name, self._text = (
            ("programs/guided.cu" if self._pattern else "programs/oblivious.cu"),
            None,
        )
        if isinstance(kernel, os.PathLike):
            try:
                self._name, self._text = f"./{Path(kernel).name}", Path(kernel).read_text("utf-8")
            except (OSError, UnicodeError) as error:
                raise InputError(f"cannot read the kernel: {error}") from None
        elif kernel is not None:
            self._name, self._text = "kernel", kernel

    def count(self, graph: GraphSource, **options: Unpack[Options]) -> int:
        """The number of subgraphs."""
        with self._session(load(graph), "count", options) as session:
            source = self._source(session)
            return as_ints(session.run(source.search))[0] if source else 0

    def count_by_pattern(
        self, graph: GraphSource, **options: Unpack[Options]
    ) -> dict[Pattern, int]:
        """The subgraphs by the undirected motif that they induce, for the motifs that occur."""
        with self._session(load(graph), "count by pattern", options) as session:
            counts, motif = motif_counts(session, self), load_dictionary(self._k).motif
            return {motif(index): count for index, count in enumerate(counts) if count}

    def iterate(
        self, graph: GraphSource, *, limit: int | None = None, **options: Unpack[Options]
    ) -> Iterator[NDArray[Any]]:
        """The subgraphs, in arrays of shape (n, k). Columns follow the pattern, if there is one."""
        loaded, most = load(graph), output.checked_limit(limit)
        rows = output.iterate_rows(
            loaded,
            options,
            most,
            lambda s: self._source(s, lists=True),
            uses_kinds=self._asks_for_arcs,
        )
        return output.in_user_ids(loaded, rows)

    def write(
        self,
        graph: GraphSource,
        path: StrPath,
        *,
        limit: int | None = None,
        **options: Unpack[Options],
    ) -> int:
        """List the subgraphs to a CSV file, and return how many were written."""
        most = output.checked_limit(limit)
        with self._session(load_apart_from(graph, path), f"list {most}", options) as session:
            names = self._pattern.vertex_names if self._pattern else range(self._k)
            source = self._source(session, lists=True)
            return output.write_csv(session, source, path, [f"v{name}" for name in names], most)

    @property
    def _asks_for_arcs(self) -> bool:
        return any(name in (self._text or self._filter) for name in ("has_arc", "arc_labels"))

    def _session(self, graph: Graph, aggregate: str, options: Options) -> Session:
        query, asks = self._query(aggregate), self._asks_for_arcs
        return Session(graph, query, options, uses_directions=asks, uses_edge_labels=asks)

    def _query(self, aggregate: str) -> dict[str, Any]:
        code = hashlib.sha256(repr((self._filter, self._text)).encode())
        for name, value in sorted(self._arguments.items()):
            array = np.asarray(value)
            code.update(f"{name} {array.dtype} {array.shape}".encode() + array.tobytes())
        pattern = self._pattern and [str(self._pattern), self._induced]
        return {"task": aggregate, "k": self._k, "pattern": pattern, "program": code.hexdigest()}

    def _source(
        self, session: Session, *, lists: bool = False, by_pattern: bool = False
    ) -> output.RowSource | None:
        k, loaded = self._k, session.graph
        dictionary = load_dictionary(k if by_pattern else 2)
        shape = self._pattern and shape_in(loaded, self._pattern, self._induced)
        if self._pattern and not shape:
            return None
        host = passes.host_of(session, [shape] if shape else [])
        graph, steps, positions = host.graph, [], list(range(k))
        if shape:
            plan = passes.listing_plan(session, shape)
            steps = [(*n[:4], *host.range_of(n.label, 0)) for n in plan.only_pass.loops.spine]
            positions = list(plan.positions)
        args: dict[str, Field] = {
            "k": k,
            "by_pattern": by_pattern,
            "original": graph.original,
            "has_labels": loaded.labels is not None,
            "labels": np.empty(0, np.int32) if loaded.labels is None else loaded.labels,
            "links": Scratch(np.uint32, k),
            "steps": np.array(steps, _STEP),
            "positions": np.array(positions, np.int32),
        }
        args |= scratch.graph_args(graph) | scratch.dictionary_args(dictionary)
        args |= session.prepare(lambda: _kind_args(loaded, graph))
        # A pattern's sets lie within one list. Any other may be a union.
        args |= scratch.te_args(k, graph.reach_of(1 if shape else k - 1), cached=bool(self._text))
        if taken := args.keys() & self._arguments.keys():
            raise InputError(f"the argument name {min(taken)!r} is dumato's own; choose another")
        search = Search(
            self._name,
            args | self._arguments,
            scratch.vertex_roots(graph, *(steps[0][4:] if steps else ())),
            depth=k - 1,
            identity={"order": "degree", "steps": steps},
            counters=1 + dictionary.count * by_pattern,
            row_width=k if lists else 0,
            text=self._text,
            headers={"filter": self._filter},
            # Nobody knows a user's counts, so the phases beneath them are checked instead.
            self_check=_phases_are_right,
        )
        return output.RowSource(search, graph.original, positions)


def _kind_args(graph: Graph, ordered: OrderedGraph) -> dict[str, Field]:
    """For `Subgraph::has_arc`. The prefix keeps these apart from the names of users' arguments."""
    table = graph.kinds.table if graph.kinds else ()
    sizes = [len(kind.out_labels) for kind in table]
    return {
        "_dumato_has_kinds": graph.kinds is not None,
        "_dumato_kinds": ordered_kinds(graph, ordered) if graph.kinds else np.empty(0, np.uint8),
        "_dumato_is_arc": np.array([kind.directions & OUT for kind in table], np.uint8),
        "_dumato_label_starts": np.cumsum([0, *sizes], dtype=np.int32),
        "_dumato_labels": np.array([i for kind in table for i in kind.out_labels], np.int32),
    }


def motif_counts(session: Session, program: Program) -> list[int]:
    """The program's subgraphs, tallied in the motif order."""
    source = program._source(session, by_pattern=True)
    others, *counts = as_ints(session.run(source.search)) if source else [0]
    if others:
        raise InputError("to count by pattern, a kernel must aggregate connected subgraphs by it")
    return counts


def _phases_are_right(residences: Sequence[Residence]) -> bool:
    with known_session(residences, LOPSIDED) as session:
        expected = known_motifs(LOPSIDED, 3)
        return motif_counts(session, Program(3)) == [expected[2], expected[3]]
