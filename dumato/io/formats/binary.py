"""Our own format, which docs/formats.md describes. Loading maps it and checks all of it."""

import json
import struct
import threading
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import Reading, object_array, sorted_distinct
from dumato.graph.graph import MAX_VERTICES, Graph, trusted_graph
from dumato.graph.validation import find_fault
from dumato.io.formats import Options, Output
from dumato.io.source import Source

MAGIC = b"\x89DUMATO\n"
VERSION = 1
#: Magic, version, checksum; vertices, edges, bytes of ids and of label names; id kind, has labels.
HEADER = struct.Struct("<8sII4QII8x")
#: The checksum covers every byte from here on.
CHECKED_FROM = 16
_ALIGNMENT = 64
_ID_KINDS = (np.dtype("<i8"), np.dtype("<u8"), np.dtype(object))


def _padding(size: int) -> int:
    return -size % _ALIGNMENT


def _distinct_names(section: memoryview) -> list[Any] | None:
    try:
        names = json.loads(bytes(section))
    except (ValueError, RecursionError):
        return None
    is_sound = isinstance(names, list) and set(map(type, names)) <= {str}
    return names if is_sound and len(set(names)) == len(names) else None


def _ids(section: memoryview, kind: np.dtype[Any]) -> NDArray[Any] | None:
    if kind.hasobject:
        names = _distinct_names(section)
        return None if names is None else object_array(names)
    ids = np.frombuffer(section, kind, len(section) // 8)
    is_sound = (ids[1:] > ids[:-1]).all() or len(sorted_distinct(ids)) == len(ids)
    return ids if is_sound else None


def _graph_or_fault(sections: list[memoryview], id_kind: int, has_labels: bool) -> Graph | str:
    offsets, neighbors = np.frombuffer(sections[0], "<i8"), np.frombuffer(sections[1], "<i4")
    if fault := find_fault(offsets, neighbors):
        return fault
    ids = _ids(sections[2], _ID_KINDS[id_kind])
    if ids is None or len(ids) != len(offsets) - 1:
        return "it does not have one distinct id for each vertex"
    if not has_labels:
        return trusted_graph(offsets, neighbors, ids)
    labels, names = np.frombuffer(sections[3], "<i4"), _distinct_names(sections[4])
    if names is None or (len(labels) and not 0 <= labels.min() <= labels.max() < len(names)):
        return "a label is not among its label names"
    return trusted_graph(offsets, neighbors, ids, labels, tuple(names))


def read(source: Source, options: Options) -> Reading:
    if not source.head or not MAGIC.startswith(source.head[: len(MAGIC)]):
        raise source.error(
            "it is not a dumato .bin file; make one from the original with `dumato convert` "
            "(for GraphMiner's files, name graph.meta.txt)"
        )
    data = source.mapped()
    if len(data) < HEADER.size:
        raise source.error("it is cut off inside its header")
    _, version, checksum, vertices, edges, id_bytes, name_bytes, id_kind, has_labels = (
        HEADER.unpack_from(data)
    )
    if version != VERSION:
        raise source.error(
            f"it has format version {version}, and this dumato reads version {VERSION}; "
            "it is damaged, or dumato needs an upgrade"
        )
    if vertices > MAX_VERTICES or id_kind >= len(_ID_KINDS) or has_labels > 1:
        raise source.error("its header is damaged")
    sections, end = [], HEADER.size
    for size in (8 * (vertices + 1), 8 * edges, id_bytes, 4 * vertices * has_labels, name_bytes):
        end += _padding(end)
        sections.append(data[end : end + size])
        end += size
    if end != len(data):
        cause = "cut off" if end > len(data) else "damaged"
        raise source.error(f"it is {cause}: it has {len(data):,} bytes, its header says {end:,}")

    # Both passes release the interpreter's lock, so they overlap.
    found: list[int] = []
    summing = threading.Thread(target=lambda: found.append(zlib.crc32(data[CHECKED_FROM:])))
    summing.start()
    graph = _graph_or_fault(sections, id_kind, bool(has_labels))
    summing.join()
    if found != [checksum]:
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
    body: list[bytes | memoryview] = []
    end = HEADER.size
    arrays = (graph.offsets.view(np.uint8).data, graph.neighbors.view(np.uint8).data)
    for section in (*arrays, ids, labels, names):
        body += [bytes(_padding(end)), section]
        end += _padding(end) + len(section)
    id_kind = _ID_KINDS.index(graph.ids.dtype)
    sizes = (graph.vertices, graph.edges, len(ids), len(names), id_kind, has_labels)
    checksum = zlib.crc32(HEADER.pack(MAGIC, VERSION, 0, *sizes)[CHECKED_FROM:])
    for piece in body:
        checksum = zlib.crc32(piece, checksum)
    return Output([HEADER.pack(MAGIC, VERSION, checksum, *sizes), *body], losses)
