"""Graphs of a few vertices whose first ones are roots: none, one vertex, or the ends of an edge."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.patterns import codes
from dumato.patterns.shapes import Edge

Edges = tuple[Edge, ...]
#: For each vertex, the number of its block. Blocks are numbered by their first vertices.
Partition = tuple[int, ...]


class Rooted(NamedTuple):
    """A class of graphs under the renumberings that keep the set of roots."""

    size: int
    roots: int
    code: int

    @property
    def edges(self) -> Edges:
        return tuple(codes.decode(self.size, self.code))

    @property
    def automorphisms(self) -> int:
        return int(np.count_nonzero(_renumbered(*self) == self.code))


def renamed(edges: Iterable[Edge], names: Sequence[int] | dict[int, int]) -> Edges:
    pairs = ((names[u], names[v]) for u, v in edges)
    return tuple(sorted({(u, v) if u < v else (v, u) for u, v in pairs}))


def roots_first(size: int, roots: Sequence[int]) -> dict[int, int]:
    """New numbers for the vertices."""
    return {v: i for i, v in enumerate([*roots, *(v for v in range(size) if v not in roots)])}


@functools.cache
def _moved_bits(size: int, roots: int) -> NDArray[np.int64]:
    """For each renumbering, where each pair's bit goes."""
    bits, orders = codes.pair_bits(size), itertools.permutations
    names = [head + tail for head in orders(range(roots)) for tail in orders(range(roots, size))]
    moved = [[bits[min(n[u], n[v]), max(n[u], n[v])] for u, v in bits] for n in names]
    return np.array(moved, np.int64)


def _renumbered(size: int, roots: int, code: int) -> NDArray[np.int64]:
    present = [code & bit > 0 for bit in codes.pair_bits(size).values()]
    return _moved_bits(size, roots) @ np.array(present, np.int64)


_classes: dict[tuple[int, int, int], Rooted] = {}


def _class_of_code(size: int, roots: int, code: int) -> Rooted:
    if (size, roots, code) not in _classes:
        alike = _renumbered(size, roots, code).tolist()
        rooted = Rooted(size, roots, max(alike))
        _classes.update({(size, roots, other): rooted for other in alike})
    return _classes[size, roots, code]


def class_of(size: int, edges: Iterable[Edge], roots: Sequence[int] = ()) -> Rooted:
    code = codes.encode(size, renamed(edges, roots_first(size, roots)))
    return _class_of_code(size, len(roots), code)


def without_edges(graph: Rooted | tuple[int, int, int], apart: Iterable[Edge]) -> dict[Rooted, int]:
    """The one-to-one maps of a graph that leave the pairs `apart` unjoined, as a sum of the
    one-to-one maps of graphs with more edges: inclusion-exclusion over those pairs."""
    size, roots, code = graph
    signs = {code: 1}
    for pair in apart:
        signs |= {other | codes.pair_bits(size)[pair]: -sign for other, sign in signs.items()}
    terms: dict[Rooted, int] = {}
    for other, sign in signs.items():
        rooted = _class_of_code(size, roots, other)
        terms[rooted] = terms.get(rooted, 0) + sign
    return terms


def partitions(size: int, distinct: Iterable[Edge]) -> Iterator[Partition]:
    """The ways in which vertices may coincide, if the pairs in `distinct` may not."""
    pairs = set(distinct)

    def extended(blocks: Partition) -> Iterator[Partition]:
        vertex = len(blocks)
        if vertex == size:
            yield blocks
            return
        barred = {block for u, block in enumerate(blocks) if (u, vertex) in pairs}
        for block in range(max(blocks, default=-1) + 2):
            if block not in barred:
                yield from extended((*blocks, block))

    return extended(())


def moebius(partition: Partition) -> int:
    """The coefficient of a quotient's homomorphisms in a graph's one-to-one maps."""
    sizes = [partition.count(block) for block in set(partition)]
    return math.prod(math.factorial(size - 1) * (1 if size % 2 else -1) for size in sizes)


def components(vertices: Iterable[int], edges: Iterable[Edge]) -> list[list[int]]:
    """Of the graph among these vertices."""
    owner = {v: [v] for v in vertices}
    for u, v in edges:
        if u in owner and v in owner and owner[u] is not owner[v]:
            merged = sorted(owner[u] + owner[v])
            owner |= dict.fromkeys(merged, merged)
    return [component for v, component in owner.items() if v == component[0]]
