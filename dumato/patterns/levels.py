"""One level of a dictionary: how it is built from the level below, and its file format."""

import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.notes import note
from dumato.patterns.codes import BATCH, Codes, adjacency_of, canonicalize, motif_rank

# The number of connected graphs on each number of vertices (OEIS A001349).
CLASS_COUNTS = {1: 1, 2: 1, 3: 2, 4: 6, 5: 21, 6: 112, 7: 853, 8: 11117, 9: 261080}
SHIPPED_SIZES = range(2, 9)

_NIBBLES = 8  # In one permutation.
_NOTES = 4  # Notes of progress while a level that is not shipped is built.


class Level(NamedTuple):
    """The motifs of one size, and the step to them from those that are one vertex smaller.

    The step's entry `(smaller class << smaller size) + mask` adds a vertex adjacent to `mask`.
    """

    codes: Codes
    classes: NDArray[np.uint32]
    permutations: NDArray[np.uint32]  # Empty where they do not fit; no step follows that level.


SINGLE_VERTEX = Level(np.zeros(1, np.int64), np.zeros(0, np.uint32), np.zeros(0, np.uint32))


def entry_count(size: int) -> int:
    """The length of the step that leads to motifs of `size` vertices."""
    return CLASS_COUNTS[size - 1] << (size - 1)


def build_level(size: int, smaller: Level) -> Level:
    """Extend every smaller motif by one vertex in every way, and classify the results."""
    last = size - 1
    parents = adjacency_of(last, smaller.codes)
    vertices = np.arange(last, dtype=np.uint16)[:, None]
    # The empty mask would leave the new vertex unconnected. Its entries stay 0.
    entries = np.flatnonzero(np.arange(entry_count(size)) % (1 << last))
    codes = np.zeros(len(entries), np.int64)
    permutations = np.zeros(entry_count(size) if size <= _NIBBLES else 0, np.uint32)

    starts = range(0, len(entries), BATCH)
    for done, start in enumerate(starts):
        if size not in SHIPPED_SIZES and done % (len(starts) // _NOTES + 1) == 0:
            note(f"building the {size}-motif dictionary, once only: {done / len(starts):.0%}")
        batch = entries[start : start + BATCH]
        mask = (batch % (1 << last)).astype(np.uint16)
        old_rows = parents.take(batch >> last, axis=1) | (mask >> vertices & 1) << last
        codes[start : start + BATCH], numbering = canonicalize(np.vstack([old_rows, mask]))
        if len(permutations):
            permutations[batch] = numbering

    classes = np.zeros(entry_count(size), np.uint32)
    _, first, classes[entries] = np.unique(
        motif_rank(codes), return_index=True, return_inverse=True
    )
    return Level(codes[first], classes, permutations)


def level_file_name(size: int) -> str:
    """The name holds the format's version, so a cache never serves another's file."""
    return f"motifs{size}-v1.zlib"


def pack_level(level: Level) -> bytes:
    """A level's file: one zlib stream of its three arrays, little-endian."""
    arrays = (array.astype(array.dtype.newbyteorder("<")) for array in level)
    return zlib.compress(b"".join(array.tobytes() for array in arrays))


def read_level(size: int, path: Path) -> Level | None:
    """The level in a file, or None if the file is missing or fails its checksum or length."""
    try:
        content = zlib.decompress(path.read_bytes())
    except (OSError, zlib.error):
        return None
    motifs, entries = CLASS_COUNTS[size], entry_count(size)
    if len(content) != 8 * motifs + (8 if size <= _NIBBLES else 4) * entries:
        return None
    step = np.frombuffer(content, "<u4", offset=8 * motifs)
    return Level(np.frombuffer(content, "<i8", motifs), step[:entries], step[entries:])
