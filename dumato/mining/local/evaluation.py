"""Counting the parts that some equations need, in an order in which their weights are ready."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.mining.common.known import LOPSIDED, known_embeddings, known_session
from dumato.mining.local import searches, walks
from dumato.mining.local.exact import Combination
from dumato.mining.local.host_sums import host_sums
from dumato.mining.local.network import Chunk, Network, Values, network_of
from dumato.mining.local.searches import Batch
from dumato.patterns.codes import decode
from dumato.patterns.orbits.equations import LARGEST, TOTAL, Part, Row, load_equations
from dumato.runtime.residence import Residence
from dumato.runtime.session import Session


def _on_host(batch: Batch) -> list[Values]:
    return batch.session.prepare(lambda: host_sums(batch.network, batch.parts, batch.values))


#: Each kernel's search and its rough share of the time. Those that count many parts at once come
#: last, so that as many as possible are ready for them.
_KERNELS: dict[str, tuple[Callable[[Batch], list[Values]], float]] = {
    "edge_triangles": (searches.edge_triangles, 1),
    "cliques": (searches.cliques, 2),
    "squares": (searches.squares, 3),
    "pentagons": (searches.pentagons, 8),
    "pairs": (searches.pairs, 3),
    "host": (_on_host, 0.1),
    "triangles": (searches.triangles, 1),
    "walks": (walks.walks, 5),
}
#: The weights and tallies of one search for triangles, unless a single part needs more.
_TRIANGLE_BYTES = 64 << 20
#: The items of the result that are worked out at once.
_TABLE_ITEMS = 1 << 16


def is_supported(session: Session) -> bool:
    return session.supports("orbits/squares.cu")


def needed_parts(parts: Sequence[Part], columns: Sequence[int]) -> list[int]:
    """Those columns and all beneath them, but for mere products at one vertex or edge."""
    needed = set(columns)
    for index in reversed(range(len(parts))):
        if index in needed:
            needed.update(weight for _, weight in parts[index].weights if weight >= 0)
    return sorted(index for index in needed if parts[index].size > parts[index].roots)


def _together(network: Network, parts: Sequence[Part], ready: list[int]) -> list[int]:
    """Of parts with the same kernel, those that the next search counts."""
    first = parts[ready[0]]
    if first.kernel in ("host", "walks"):
        return ready
    if first.kernel == "pairs":
        return [index for index in ready if parts[index].roots == first.roots]
    arrays: set[int] = set()
    for count, index in enumerate(ready if first.kernel == "triangles" else ()):
        arrays |= {index, *(weight for _, weight in parts[index].weights if weight >= 0)}
        items = sum(network.places(parts[i].roots) * (2 - parts[i].is_symmetric) for i in arrays)
        if count and 8 * items > _TRIANGLE_BYTES:
            return ready[:count]
    return ready if arrays else ready[:1]


def _count_parts(
    session: Session, network: Network, parts: Sequence[Part], columns: Sequence[int]
) -> dict[int, Values]:
    # Part 0 is the weight 1.
    values: dict[int, Values] = {0: (np.broadcast_to(np.uint64(1), network.graph.vertices),)}
    waiting = needed_parts(parts, columns)
    whole, done = sum(_KERNELS[parts[index].kernel][1] for index in waiting), 0.0
    while waiting:
        ready = [i for i in waiting if not any(w in waiting for _, w in parts[i].weights)]
        kernel = min((parts[index].kernel for index in ready), key=list(_KERNELS).index)
        chosen = _together(network, parts, [i for i in ready if parts[i].kernel == kernel])
        search, share = _KERNELS[kernel]
        session.weigh_next(done, done := done + share * len(chosen) / whole)
        check = functools.partial(_is_right, kernel)
        counted = search(Batch(session, network, [parts[i] for i in chosen], values, check))
        values |= zip(chosen, counted, strict=True)
        waiting = [index for index in waiting if index not in chosen]
        kept = {0, *columns, *(w for i in (*waiting, *columns) for _, w in parts[i].weights)}
        values = {index: counts for index, counts in values.items() if index in kept}
    return values


def _prepared(
    session: Session, roots: int, k: int, columns: Sequence[int]
) -> tuple[Network, Sequence[Part], dict[int, Values]]:
    if not is_supported(session):
        raise InputError("this backend has no search for orbits; use cpu, cuda or emulate")
    network, parts = network_of(session, k), load_equations(roots, k).parts
    return network, parts, _count_parts(session, network, parts, columns)


def totals(session: Session, k: int, rows: Sequence[Row], divisors: Sequence[int]) -> list[int]:
    """Each row of the equations for `k` vertices and no roots, over its divisor."""
    if not session.graph.edges:
        return [0] * len(rows)
    combination = Combination(rows, divisors)
    _, _, values = _prepared(session, TOTAL, k, combination.columns)
    return combination.of_numbers([int(values[index][0][0]) for index in combination.columns])


def table(
    session: Session, roots: int, k: int, rows: Sequence[Row], divisors: Sequence[int]
) -> NDArray[Any]:
    """The same with roots, as a column each. The array has a row for each vertex or edge of the
    loaded graph, and is of int64, or of Python integers if a count is too large for that."""
    graph = session.graph
    shape = ((graph.vertices, graph.edges)[roots - 1], len(rows))
    combination = Combination(rows, divisors)
    if not graph.edges or not combination.columns:
        return np.zeros(shape, np.int64)
    network, parts, values = _prepared(session, roots, k, combination.columns)

    def assemble() -> NDArray[Any]:
        places, result = _loaded_places(network, roots), np.empty(shape, np.int64)
        for span in network.chunks(roots, max(1 << 12, _TABLE_ITEMS // len(combination.columns))):
            chunk = Chunk(network, values, roots, span)
            counts = combination.of_arrays([chunk.column(i, parts[i]) for i in combination.columns])
            if counts.dtype == object:
                result = result.astype(object, copy=False)
            result[places[span]] = counts
        return result

    return session.prepare(assemble)


def _loaded_places(network: Network, roots: int) -> NDArray[Any]:
    """The loaded graph's edges are in the order of its lists, each at its lower end."""
    original = network.graph.original
    if roots == 1:
        return original
    keys = np.empty(network.edges, np.int64)
    for span in network.chunks(roots):
        u, v = (original[end] for end in network.ends(span))
        keys[span] = np.minimum(u, v).astype(np.int64) << 32 | np.maximum(u, v)
    order = np.argsort(keys)
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order), dtype=np.int32)
    return places


def _is_right(kernel: str, residences: Sequence[Residence]) -> bool:
    """For each kind of root, the densest graph whose equation has the kernel's counts."""
    k = 6 if kernel == "walks" else 4 if kernel in ("edge_triangles", "cliques") else 5
    with known_session(residences, LOPSIDED) as session:
        for roots in (roots for roots, most in LARGEST.items() if k <= most):
            equations = load_equations(roots, k)
            for (size, code), row in reversed(list(zip(equations.graphs, equations.plain))):  # noqa: B905
                used = needed_parts(equations.parts, [row[-1][0]])
                edges = decode(size, code)
                if any(equations.parts[index].kernel == kernel for index in used) and (
                    expected := known_embeddings(LOPSIDED, size, edges)
                ):
                    if roots == TOTAL:
                        found = totals(session, k, [row], [1])[0]
                    else:
                        found = int(table(session, roots, k, [row], [1]).sum())
                    if found != expected:
                        return False
                    break
    return True
