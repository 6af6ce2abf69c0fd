"""A Markov chain on the graphs in which each vertex has given degrees: in, out and mutual.

A step draws two edges of one sort, one-way arcs or mutual pairs, and exchanges their heads. For
mutual pairs, and so for undirected edges, a coin says which end of the second is its head. If two
arcs run a > b > c and there is an arc c > a, the step turns that triangle around instead. A step
that would make a loop or join an adjacent pair changes nothing, but counts. So every change is as
likely as its undoing, and the chain tends to the uniform distribution.

This is the readable form. kernels/shuffling/ takes the same steps, and is checked against it.
"""

from collections.abc import Sequence

_WORD = 2**64 - 1


def _mixed(x: int) -> int:
    """The finaliser of SplitMix64."""
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & _WORD
    x = (x ^ x >> 27) * 0x94D049BB133111EB & _WORD
    return x ^ x >> 31


def swapped(
    start: Sequence[Sequence[int]], arcs: int, seed: int, number: int, steps: int
) -> list[list[int]]:
    """Random graph `number` of a seed. Edges are [tail, head], and the first `arcs` are one-way."""
    edges, key = [list(edge) for edge in start], _mixed(_mixed(seed) + number & _WORD)
    slots = {frozenset(edge): slot for slot, edge in enumerate(edges)}
    for step in range(steps):
        high, low = divmod(_mixed(key + step * 0x9E3779B97F4A7C15 & _WORD), 2**32)
        i = high * len(edges) >> 32
        sort = range(arcs) if i < arcs else range(arcs, len(edges))
        j = sort[(low & ~1) * len(sort) >> 32]
        (a, b), (c, d) = edges[i], edges[j][:: -1 if i >= arcs and low & 1 else 1]
        closing = slots.get(frozenset((a, d)))
        if b == c:
            if i < arcs and closing is not None and closing < arcs and edges[closing] == [d, a]:
                for slot in (i, j, closing):
                    edges[slot].reverse()
        elif a != d and closing is None and frozenset((c, b)) not in slots:
            del slots[frozenset((a, b))], slots[frozenset((c, d))]
            edges[i], edges[j] = [a, d], [c, b]
            slots |= {frozenset((a, d)): i, frozenset((c, b)): j}
    return edges
