"""The directed motifs, their order, and the table that names any small directed graph's motif.

A code has a bit for each possible arc. Renumbering the vertices only moves bits, so the codes of
many graphs under all numberings are one matrix product, and no table needs to be shipped.
"""

import functools
from collections.abc import Mapping
from itertools import combinations, compress, permutations
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.patterns.pattern import Pattern, make_directed_pattern
from dumato.patterns.shapes import Edge

MAX_DIRECTED_SIZE = 5
#: In a table: the graph is not connected.
NO_MOTIF = 0xFFFF

#: The position of each arc's bit in a code.
Layout = Mapping[Edge, int]
#: Arcs[g, i] says whether graph g has the arc `_all_arcs(size)[i]`.
Arcs = NDArray[np.bool_]


def check_directed_size(k: int) -> None:
    if not isinstance(k, Integral) or not 2 <= int(k) <= MAX_DIRECTED_SIZE:
        raise InputError(
            f"directed motifs have from 2 to {MAX_DIRECTED_SIZE} vertices, not {k!r}; load the "
            "graph without directions, or count one larger pattern by an induced match"
        )


def _all_arcs(size: int) -> list[Edge]:
    """Those of the last vertex come last."""
    return [arc for v in range(size) for u in range(v) for arc in ((u, v), (v, u))]


def _canonical_layout(size: int) -> Layout:
    """A graph's greatest code in this layout has the numbering of `Pattern.canonical`."""
    arcs = [arc for u, v in combinations(range(size), 2) for arc in ((u, v), (v, u))]
    return {arc: bit for bit, arc in enumerate(reversed(arcs))}


def _weights(size: int, layout: Layout) -> NDArray[np.float32]:
    """What each arc adds to a code under each numbering. Codes are exact as floats."""
    numberings = list(permutations(range(size)))
    bits = [[layout[new[u], new[v]] for new in numberings] for u, v in _all_arcs(size)]
    return np.asarray(1 << np.array(bits), np.float32)


def _unpacked(codes: NDArray[np.integer], bits: list[int]) -> Arcs:
    return np.asarray(codes[:, None] >> np.array(bits) & 1, bool)


@functools.cache
def _motif_arcs(size: int) -> Arcs:
    """In motif order: by number of arcs, then by descending code."""
    if size == 1:
        return np.zeros((1, 0), bool)
    smaller, layout = _motif_arcs(size - 1), _canonical_layout(size)
    old, new = np.split(_weights(size, layout), [smaller.shape[1]])
    of_last = (_unpacked(np.arange(1, 1 << len(new)), list(range(len(new)))) @ new).T.copy()
    is_canonical = np.zeros(1 << len(layout), bool)
    for of_others in smaller @ old:
        is_canonical[(of_others[:, None] + of_last).max(axis=0).astype(np.intp)] = True
    codes = np.flatnonzero(is_canonical)[::-1]
    codes = codes[np.argsort(np.bitwise_count(codes), kind="stable")]
    return _unpacked(codes, [layout[arc] for arc in _all_arcs(size)])


@functools.cache
def directed_motifs(k: int) -> tuple[Pattern, ...]:
    """The weakly connected directed graphs of `k` vertices, in motif order."""
    arcs = _all_arcs(k)
    rows = _motif_arcs(k).tolist()
    return tuple(make_directed_pattern(k, compress(arcs, row), is_canonical=True) for row in rows)


def motif_table(k: int, layout: Layout) -> NDArray[np.uint16]:
    """For each code in this layout, the graph's place in the directed motif order, or NO_MOTIF."""
    return _table(_motif_arcs(k), k, layout)


def undirected_motif_table(k: int, layout: Layout, motifs: list[Pattern]) -> NDArray[np.uint16]:
    """The same for these undirected motifs, whose edges are mutual pairs."""
    rows = [[(min(arc), max(arc)) in motif.edges for arc in _all_arcs(k)] for motif in motifs]
    return _table(np.array(rows), k, layout)


def _table(motifs: Arcs, k: int, layout: Layout) -> NDArray[np.uint16]:
    table = np.full(1 << len(layout), NO_MOTIF, np.uint16)
    table[(motifs @ _weights(k, layout)).astype(np.int32)] = np.arange(len(motifs))[:, None]
    table.flags.writeable = False
    return table
