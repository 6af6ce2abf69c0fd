"""The tables that name a traversal's motif one vertex at a time, and the order of motifs."""

import contextlib
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError, MachineError
from dumato.files import shipped
from dumato.native.cache import cached_file, compiling
from dumato.patterns import codes
from dumato.patterns.levels import (
    SINGLE_VERTEX,
    Level,
    build_level,
    level_file_name,
    pack_level,
    read_level,
)
from dumato.patterns.pattern import MAX_MOTIF_SIZE, Pattern, PatternLike, make_pattern


@dataclass(frozen=True, eq=False)
class Dictionary:
    """Canonical relabeling for connected traversals of up to `k` vertices. Arrays are read-only.

    A traversal of j vertices has a state (cls, perm): cls is its motif among those of j vertices,
    and nibble i of perm is the position of traversal vertex i in that motif. One vertex has (0, 0).
    To add a vertex that is adjacent to the traversal vertices in a non-zero mask:

        entry = level_starts[j] + (cls << j) + (the mask's bits, each moved by perm)
        cls = classes[entry]

    Nibble p of permutations[entry] is then the new position of what was at position p, with p = j
    for the added vertex. The step to nine vertices has no permutations.
    """

    k: int
    classes: NDArray[np.uint32]
    permutations: NDArray[np.uint32]
    level_starts: NDArray[np.int32]  # k + 1 of them; the last is the length of `classes`.
    _codes: codes.Codes

    @property
    def count(self) -> int:
        """The number of motifs of `k` vertices."""
        return len(self._codes)

    def motif(self, index: int) -> Pattern:
        """The motif at a place in the motif order, in its canonical numbering."""
        edges = codes.decode(self.k, int(self._codes[index]))
        return make_pattern(self.k, edges, is_canonical=True)

    def index_of(self, pattern: PatternLike) -> int:
        """The place of a plain pattern of `k` vertices in the motif order."""
        motif = Pattern(pattern)
        if motif.size != self.k or not motif.is_plain:
            raise InputError(
                f"{motif} is not a {self.k}-motif: those have {self.k} vertices,"
                " no labels and no anti-edges"
            )
        return int(np.argmax(self._codes == codes.encode(self.k, motif.canonical().edges)))


def check_motif_size(k: int) -> None:
    if not isinstance(k, Integral) or not 2 <= int(k) <= MAX_MOTIF_SIZE:
        raise InputError(
            f"motifs have from 2 to {MAX_MOTIF_SIZE} vertices, not {k!r};"
            " to count one larger pattern, use an induced match"
        )


def load_dictionary(k: int) -> Dictionary:
    """The dictionary for motifs of `k` vertices. That for k = 9 is built on first use."""
    check_motif_size(k)
    return _join_levels(int(k))


@functools.cache
def _join_levels(k: int) -> Dictionary:
    levels = [SINGLE_VERTEX]
    for size in range(2, k + 1):
        level = read_level(size, shipped("dictionaries") / level_file_name(size))
        levels.append(level or _cached_level(size, levels[-1]))
    classes = np.concatenate([level.classes for level in levels])
    permutations = np.concatenate([level.permutations for level in levels])
    level_starts = np.cumsum([0, *(len(level.classes) for level in levels)], dtype=np.int32)
    for array in (classes, permutations, level_starts):
        array.flags.writeable = False
    return Dictionary(k, classes, permutations, level_starts, levels[-1].codes)


def _cached_level(size: int, smaller: Level) -> Level:
    def build(path: Path) -> None:
        path.write_bytes(pack_level(build_level(size, smaller)))

    with compiling():
        for _ in range(2):
            path = cached_file(level_file_name(size), build)
            if level := read_level(size, path):
                return level
            with contextlib.suppress(OSError):
                path.unlink()
    raise MachineError(f"{path} is damaged and cannot be replaced; delete it or set DUMATO_CACHE")


@functools.cache
def _edge_deletions(k: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pairs of motifs (whole, part): one for each edge of `whole` whose removal leaves `part`."""
    motif_codes = load_dictionary(k)._codes
    bits = np.array(list(codes.pair_bits(k).values()))
    whole, pair = np.nonzero(motif_codes[:, None] & bits)
    remains = motif_codes[whole] ^ bits[pair]
    for start in range(0, len(remains), codes.BATCH):
        batch = remains[start : start + codes.BATCH]
        batch[:] = codes.canonicalize(codes.adjacency_of(k, batch))[0]
    part = np.searchsorted(codes.motif_rank(motif_codes), codes.motif_rank(remains))
    is_connected = motif_codes[part] == remains
    return whole[is_connected], part[is_connected]


def induced_counts(k: int, non_induced: Sequence[int]) -> list[int]:
    """Turn the non-induced counts of all k-motifs into induced counts, both in motif order.

    Let U[part, whole] count the single edges whose removal turns one motif into the other. A set
    of t edges can be removed in t! orders, so the inclusion matrix is exp(U), and its inverse is
    exp(-U). Every term of that series is an integer, and it ends when no edge can go.

    >>> induced_counts(3, [12, 4])  # K4 holds 12 wedges, none of them induced, and 4 triangles.
    [0, 4]
    """
    count = load_dictionary(k).count
    if len(non_induced) != count:
        raise InputError(f"there are {count} {k}-motifs, but {len(non_induced)} counts")
    whole, part = _edge_deletions(int(k))
    total = term = np.array([int(value) for value in non_induced], dtype=object)
    for removed in range(1, (k - 1) * (k - 2) // 2 + 1):
        live = (term != 0)[whole]
        product = np.zeros(count, dtype=object)
        np.add.at(product, part[live], term[whole[live]])
        term = product // -removed
        total = total + term
    return list(total)
