"""Our own format, which docs/formats.md describes. Loading reads it whole and checks all of it."""

import json
import queue
import struct
import threading
import zlib
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import Reading, object_array, sorted_distinct
from dumato.graph.graph import MAX_VERTICES, Graph, trusted_graph
from dumato.graph.validation import find_fault
from dumato.io.formats import Options, Output
from dumato.io.source import Source

if TYPE_CHECKING:
    from dumato.graph.kinds import EdgeKinds

MAGIC = b"\x89DUMATO\n"
#: Version 2 adds directions and edge labels. A graph without them is written as version 1.
PLAIN_VERSION, KINDS_VERSION = 1, 2
#: Magic, version and checksum, then `_Sizes`.
HEADER = struct.Struct("<8sII4Q4I")
#: The checksum covers every byte from here on.
CHECKED_FROM = 16
_ALIGNMENT = 64
#: What a header may declare for each name, which bounds what a small graph can make us unpack.
_MAX_NAME_BYTES = 1 << 26
_ID_KINDS = (np.dtype("<i8"), np.dtype("<u8"), np.dtype(object))


class _Sizes(NamedTuple):
    vertices: int
    edges: int
    id_bytes: int
    label_name_bytes: int
    id_kind: int
    has_labels: int
    #: The bytes of one entry's kind, and of the table of kinds. Both are 0 in version 1.
    kind_width: int
    kind_table_bytes: int

    def are_sound(self, version: int) -> bool:
        widths = (1, 2, 4) if version == KINDS_VERSION else (0,)
        return (
            self.vertices <= MAX_VERTICES
            and 2 * self.edges <= self.vertices**2
            and self.id_kind < len(_ID_KINDS)
            and self.has_labels <= 1
            and max(self.id_bytes, self.label_name_bytes) <= _MAX_NAME_BYTES * (self.vertices + 1)
            and self.kind_table_bytes <= _MAX_NAME_BYTES * (self.edges + 1)
            and self.kind_width in widths
        )

    def sections(self) -> list[slice]:
        sizes = [8 * (self.vertices + 1), 8 * self.edges, self.id_bytes]
        sizes += [4 * self.vertices * self.has_labels, self.label_name_bytes]
        if self.kind_width:
            sizes += [2 * self.edges * self.kind_width, self.kind_table_bytes]
        places, end = [], HEADER.size
        for size in sizes:
            start = end + _padding(end)
            places.append(slice(start, end := start + size))
        return places


def _padding(size: int) -> int:
    return -size % _ALIGNMENT


def _parsed(section: memoryview) -> Any:
    try:
        return json.loads(bytes(section))
    except (ValueError, RecursionError):
        return None


def _is_list_of(kind: type, value: Any) -> bool:
    return isinstance(value, list) and set(map(type, value)) <= {kind}


def _are_names(value: Any) -> bool:
    return _is_list_of(str, value) and len(set(value)) == len(value)


def _ids(section: memoryview, kind: np.dtype[Any]) -> NDArray[Any] | None:
    if kind.hasobject:
        names = _parsed(section)
        return object_array(names) if _are_names(names) else None
    ids = np.frombuffer(section, kind, len(section) // 8)
    is_sound = (ids[1:] > ids[:-1]).all() or len(sorted_distinct(ids)) == len(ids)
    return ids if is_sound else None


def _kinds(entries: NDArray[Any], section: memoryview) -> "EdgeKinds | None":
    from dumato.graph.kinds import EdgeKinds, Kind, entry_type

    match _parsed(section):
        case {"directed": bool(directed), "labels": names, "kinds": list(rows)}:
            table = []
            for row in rows:
                match row:
                    case [int(way), out, back] if _is_list_of(int, out) and _is_list_of(int, back):
                        table.append(Kind(way, tuple(out), tuple(back)))
            is_whole = len(table) == len(rows) and entries.dtype == entry_type(len(table))
            if is_whole and _are_names(names):
                return EdgeKinds(entries, table, directed, names)
    return None


def _graph_or_fault(sections: list[memoryview], sizes: _Sizes) -> Graph | str:
    offsets, neighbors = np.frombuffer(sections[0], "<i8"), np.frombuffer(sections[1], "<i4")
    if fault := find_fault(offsets, neighbors):
        return fault
    ids = _ids(sections[2], _ID_KINDS[sizes.id_kind])
    if ids is None or len(ids) != len(offsets) - 1:
        return "it does not have one distinct id for each vertex"
    labels, names = None, []
    if sizes.has_labels:
        labels, names = np.frombuffer(sections[3], "<i4"), _parsed(sections[4])
        if not _are_names(names) or (
            len(labels) and not 0 <= labels.min() <= labels.max() < len(names)
        ):
            return "a label is not among its label names"
    graph = trusted_graph(offsets, neighbors, ids, labels, tuple(names))
    if not sizes.kind_width:
        return graph
    from dumato.graph.kinds import kinds_fault, replace_kinds

    kinds = _kinds(np.frombuffer(sections[5], f"<u{sizes.kind_width}"), sections[6])
    if kinds is None:
        return "its table of directions and edge labels is malformed"
    return kinds_fault(graph, kinds) or replace_kinds(graph, kinds)


class _Checksum(threading.Thread):
    """Sums the pieces as they arrive, beside the reading and the checks. None ends them."""

    def __init__(self) -> None:
        super().__init__()
        self.pieces: queue.SimpleQueue[memoryview | None] = queue.SimpleQueue()
        self.value = 0

    def run(self) -> None:
        skipped = CHECKED_FROM
        while (piece := self.pieces.get()) is not None:
            self.value, skipped = zlib.crc32(piece[skipped:], self.value), 0


def read(source: Source, options: Options) -> Reading:
    if not source.head or not MAGIC.startswith(source.head[: len(MAGIC)]):
        raise source.error(
            "it is not a dumato .bin file; make one from the original with `dumato convert` "
            "(for GraphMiner's files, name graph.meta.txt)"
        )
    if len(source.head) < HEADER.size:
        raise source.error("it is cut off inside its header")
    _, version, checksum, *fields = HEADER.unpack_from(source.head)
    if version not in (PLAIN_VERSION, KINDS_VERSION):
        raise source.error(
            f"it has format version {version}, and this dumato reads up to {KINDS_VERSION}; "
            "it is damaged, or dumato needs an upgrade"
        )
    sizes = _Sizes(*fields)
    if not sizes.are_sound(version):
        raise source.error("its header is damaged")
    places, summing = sizes.sections(), _Checksum()
    summing.start()
    try:
        data = source.read_declared(places[-1].stop, summing.pieces.put)
        graph = _graph_or_fault([data[place] for place in places], sizes)
    finally:
        summing.pieces.put(None)
        summing.join()
    if summing.value != checksum:
        raise source.error("it is damaged: its checksum does not match; convert the original again")
    if isinstance(graph, str):
        raise source.error(f"it is damaged: {graph}")
    return Reading(graph, [])


def write(graph: Graph, name: str) -> Output:
    from dumato.io.formats.common import text_ids  # too slow an import for a plain load

    losses: list[str] = []
    is_text = graph.ids.dtype == object
    ids = json.dumps(text_ids(graph, losses)).encode() if is_text else graph.ids.tobytes()
    has_labels = graph.labels is not None
    labels = b"" if graph.labels is None else graph.labels.tobytes()
    names = json.dumps(graph.label_names).encode() if has_labels else b""
    arrays = (graph.offsets.view(np.uint8).data, graph.neighbors.view(np.uint8).data)
    sections: list[bytes | memoryview] = [*arrays, ids, labels, names]
    version, width, table = PLAIN_VERSION, 0, b""
    if (kinds := graph.kinds) is not None:
        meanings = {"directed": kinds.directed, "labels": kinds.label_names, "kinds": kinds.table}
        version, width, table = KINDS_VERSION, kinds.entries.itemsize, json.dumps(meanings).encode()
        sections += [kinds.entries.view(np.uint8).data, table]
    body: list[bytes | memoryview] = []
    end = HEADER.size
    for section in sections:
        body += [bytes(_padding(end)), section]
        end += _padding(end) + len(section)
    id_kind = _ID_KINDS.index(graph.ids.dtype)
    sizes = _Sizes(
        graph.vertices, graph.edges, len(ids), len(names), id_kind, has_labels, width, len(table)
    )
    checksum = zlib.crc32(HEADER.pack(MAGIC, version, 0, *sizes)[CHECKED_FROM:])
    for piece in body:
        checksum = zlib.crc32(piece, checksum)
    return Output([HEADER.pack(MAGIC, version, checksum, *sizes), *body], losses)
