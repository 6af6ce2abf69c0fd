"""Reading a pattern from wherever the user has it: a string, a file, a graph, or pairs."""

import os
import re
import reprlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from dumato.errors import InputError
from dumato.files import wide_encoding
from dumato.graph.graph import Graph
from dumato.graph.kinds import OUT
from dumato.patterns import spelling, tve
from dumato.patterns.draft import Draft
from dumato.patterns.shapes import KNOWN_NAMES, MAX_SIZE

_MAX_FILE_BYTES, _MAX_COLLECTION_BYTES = 1 << 20, 1 << 28
_TEXT_START = re.compile(r"\s*+(?:[#%]|$|[0-9]++(?:[\s,:~<>]|-(?![A-Za-z])|$))")
#: Formats whose lines are lists of neighbours, which can look like pairs.
_OF_LISTS = (".metis", ".adjlist", ".lad")
_AS_ARCS = "took the pattern file's edges as arcs; to allow either direction, write them as 0-1"


class Keep(NamedTuple):
    """What to keep of a source that is not pattern text, which says all for itself."""

    directions: bool = False
    edge_labels: bool | str = False

    @property
    def attribute(self) -> str | None:
        return "label" if self.edge_labels is True else self.edge_labels or None


def depends_on_keep(spec: object) -> bool:
    is_path = isinstance(spec, str | os.PathLike)
    return os.path.exists(spec) if is_path else _is_networkx(spec)  # type: ignore[arg-type]


def read_pattern(spec: object, keep: Keep) -> Draft:
    if isinstance(spec, str):
        return _from_string(spec, keep)
    if isinstance(spec, os.PathLike):
        return _from_file(os.fsdecode(spec), keep)
    if isinstance(spec, Graph):
        return _from_graph(spec, spec.directed)
    if _is_networkx(spec):
        return _from_networkx(spec, keep)
    if isinstance(spec, Iterable):
        return _from_pairs(spec)
    raise InputError(
        "a pattern is a name, an edge list, a file, a NetworkX graph or pairs of vertices,"
        f" not {type(spec).__name__}"
    )


def read_collection(path: str, keep: Keep) -> Iterator[tuple[str, Draft]]:
    """The patterns of a file, or of a folder's files in the order of the numbers in their names."""
    paths = [path]
    if os.path.isdir(path):
        try:
            paths = [e.path for e in os.scandir(path) if e.is_file() and e.name[0] != "."]
        except OSError as error:
            raise InputError(f"cannot read the folder {path}: {error.strerror}") from None
        if not paths:
            raise InputError(f"the folder {path} has no pattern files")
    for file in sorted(paths, key=lambda name: re.sub("[0-9]+", lambda n: n[0].zfill(20), name)):
        name, drafts = os.path.basename(file), _drafts_in(file, keep, _MAX_COLLECTION_BYTES)
        for number, draft in enumerate(drafts, 1):
            yield f"{name}#{number}" if len(drafts) > 1 else name, draft


def _from_string(spec: str, keep: Keep) -> Draft:
    draft = Draft()
    if spelling.read_name(draft, spec.strip()):
        return draft
    if os.path.exists(spec):
        return _from_file(spec, keep)
    if not _TEXT_START.match(spec):
        raise InputError(
            f'{spec[:200]!r} is not a pattern name, a file, or an edge list such as "0-1 1-2 2-0".'
            f"\nThe names are {KNOWN_NAMES}, and triads such as 030T"
        )
    spelling.read_text(draft, spec)
    return draft


def _from_file(path: str, keep: Keep) -> Draft:
    first, *others = _drafts_in(path, keep, _MAX_FILE_BYTES)
    if others:
        raise InputError(f"{path} holds {1 + len(others)} patterns; give it with --patterns")
    return first


def _text_of(path: str, most_bytes: int) -> str | None:
    """None for a file that is not text."""
    try:
        with open(path, "rb") as stream:
            content = stream.read(_MAX_FILE_BYTES + 1)
            if len(content) > _MAX_FILE_BYTES:
                content += stream.read(most_bytes - _MAX_FILE_BYTES)
        if len(content) > most_bytes:
            raise InputError(f"{path} is too large to be a pattern of at most {MAX_SIZE} vertices")
        return content.decode(wide_encoding(content) or "utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read the pattern file {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        return None


def _drafts_in(path: str, keep: Keep, most_bytes: int) -> list[Draft]:
    text, draft = _text_of(path, most_bytes), Draft()
    if text is None:
        return [_from_graph_file(path, keep)]
    if tve.is_tve(text):
        drafts = tve.read(text, path, keep.directions, bool(keep.edge_labels))
    elif spelling.read_name(draft, text.strip()):
        return [draft]
    elif spelling.has_items(text):
        spelling.read_text(draft, text, path)
        return [draft]
    elif (rows := spelling.plain_rows(text)) is not None and not path.lower().endswith(_OF_LISTS):
        drafts = [_from_rows(rows, path, keep)]
    else:
        return [_from_graph_file(path, keep)]
    if keep.directions:
        drafts[0].remarks.append(_AS_ARCS)
    return drafts


def _from_rows(rows: list[list[int]], path: str, keep: Keep) -> Draft:
    """Lone vertices and pairs, perhaps below the numbers of vertices and of edges."""
    draft = Draft()
    header = 2 if len(rows) > 2 and len(rows[0]) == len(rows[1]) == 1 else 1
    counts, below = [number for row in rows[:header] for number in row], rows[header:]
    ends = {number for row in below for number in row}
    if below and counts == [len(ends), len(below)] and all(len(row) == 2 for row in below):
        size, edges = counts
        if max(ends) - min(ends) == size - 1 and min(ends) <= 1:
            rows = below
            draft.remarks.append(
                f"took the start of {path} as counts, {size} vertices and {edges} edges;"
                f" if it is an edge, write it as {size}-{edges}"
            )
    if rows is not below and header == 1 and counts[1:] == [len(below)] and below:
        draft.remarks.append(
            f"took the first line of {path} as the edge {counts[0]}-{counts[1]}, not as counts"
        )
    try:
        for row in rows:
            if len(row) == 1:
                draft.add_vertex(row[0])
            else:
                draft.add_pair(row[0], row[1], is_arc=keep.directions)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return draft


def _from_graph_file(path: str, keep: Keep) -> Draft:
    from dumato.io.loading import load

    # A file need not have the directions or the column that the graph has.
    for directed, attribute in dict.fromkeys(
        [(keep.directions, keep.attribute), (keep.directions, None)]
    ):
        if directed or attribute:
            try:
                graph = load(path, directed=directed, edge_labels=attribute)
                break
            except InputError:
                continue
    else:
        graph = load(path)
    has_arcs = graph.directed and graph.arcs < 2 * graph.edges
    draft = _from_graph(graph, has_arcs)
    if has_arcs and keep.directions:
        draft.remarks.append(_AS_ARCS)
    elif graph.directed:
        draft.remarks.append(f"took the pairs of {path}, which all go both ways, as edges")
    return draft


def _from_graph(graph: Graph, as_arcs: bool) -> Draft:
    draft, ids, kinds = Draft(), graph.ids[: MAX_SIZE + 1].tolist(), graph.kinds
    for u, name in enumerate(ids):
        draft.add_vertex(name, None if graph.labels is None else graph.label_names[graph.labels[u]])
    for u, name in enumerate(ids):
        for entry in range(graph.offsets[u], graph.offsets[u + 1]):
            other = ids[graph.neighbors[entry]]
            if kinds is None:
                draft.add_pair(name, other)
            elif (kind := kinds.table[kinds.entries[entry]]).directions & OUT:
                for label in [kinds.label_names[i] for i in kind.out_labels] or [None]:
                    draft.add_pair(name, other, is_arc=as_arcs, label=label)
    return draft


def _is_networkx(spec: object) -> bool:
    return hasattr(spec, "nodes") and hasattr(spec, "adj")


def _from_networkx(graph: Any, keep: Keep) -> Draft:
    draft, dropped = Draft(), set()
    as_arcs = keep.directions and graph.is_directed()
    for node, label in graph.nodes(data="label"):
        draft.add_vertex(node, None if label is None else str(label))
    for u, v, data in graph.edges(data=True):
        dropped |= data.keys() - {"anti", keep.attribute}
        if data.get("anti"):
            draft.add_pair(u, v, is_anti=True)
        else:
            label = data.get(keep.attribute)
            draft.add_pair(u, v, is_arc=as_arcs, label=None if label is None else str(label))
    if graph.is_directed() and not as_arcs:
        draft.remarks.append(
            "dropped the directions of the NetworkX pattern; they are kept for a graph loaded with"
            " directed=True, or by Pattern(..., directed=True)"
        )
    if dropped:
        draft.remarks.append(
            f"dropped the NetworkX pattern's edge labels ({', '.join(sorted(map(repr, dropped)))});"
            " Pattern(..., edge_labels=NAME) keeps one of them"
        )
    return draft


def _from_pairs(pairs: Iterable[Any]) -> Draft:
    draft = Draft()
    for pair in pairs:
        try:
            u, v = [pair] if isinstance(pair, str | bytes) else pair  # "01" is no pair.
            hash((u, v))
        except (TypeError, ValueError):
            raise InputError(f"a pattern edge is two vertices, not {reprlib.repr(pair)}") from None
        draft.add_pair(u, v)
    return draft
