"""Kinds say what the rows said, in every order of the vertices."""

import numpy as np
import pytest

import dumato
from dumato.graph.build import build_graph
from dumato.graph.graph import fingerprint
from dumato.graph.kinds import (
    BACK,
    MUTUAL,
    NO_LABEL,
    OUT,
    EdgeKinds,
    Kind,
    kinds_fault,
    ordered_kinds,
    replace_kinds,
    with_kinds,
)
from dumato.graph.ordering import by_degeneracy, by_degree


def built(rows, n, names, directed):
    rows = np.array(rows, np.int32).reshape(-1, 3)
    plain = build_graph([rows[:, :2].copy()], np.arange(n)).graph
    return with_kinds(plain, *rows.T[:2], rows[:, 2] if names else None, names, directed=directed)


def said(rows, names, directed):
    arcs = {}
    for u, v, label in rows:
        for pair in [(u, v)] if directed else [(u, v), (v, u)]:
            arcs.setdefault(pair, set()).update([label] if names and label != NO_LABEL else [])
    return {
        (u, v): Kind(
            OUT * ((u, v) in arcs) + BACK * ((v, u) in arcs),
            *(tuple(sorted(arcs.get(pair, ()))) for pair in ((u, v), (v, u))),
        )
        for u, v in [*arcs, *(pair[::-1] for pair in arcs)]
        if u != v
    }


def stored(rows, entries, table, original):
    owners = np.repeat(original, np.diff(rows.offsets))
    pairs = zip(owners.tolist(), original[rows.neighbors].tolist(), strict=True)
    return {pair: table[kind] for pair, kind in zip(pairs, entries, strict=True)}


@pytest.mark.parametrize(("directed", "labels"), [(True, 0), (True, 3), (False, 3), (True, 400)])
@pytest.mark.parametrize("count", [0, 1, 40, 900])
def test_kinds_hold_the_rows(directed, labels, count):
    n, names = 25, tuple(map(str, range(labels)))
    rows = np.random.default_rng(count).integers([0, 0, -1], [n, n, labels], (count, 3)).tolist()
    graph, expected = built(rows, n, names, directed), said(rows, names, directed)
    kinds = graph.kinds
    assert stored(graph, kinds.entries, kinds.table, np.arange(n)) == expected
    assert kinds.table == tuple(sorted(set(expected.values())))
    assert (graph.directed, graph.edge_label_names) == (directed, names)
    assert graph.arcs == sum(kind.directions & OUT for kind in expected.values())
    assert kinds_fault(graph, kinds) is None
    for ordered in (by_degree(graph), by_degeneracy(graph, oriented=True)):
        found = stored(ordered, ordered_kinds(graph, ordered), kinds.table, ordered.original)
        assert found.items() <= expected.items()


def test_the_fingerprint_tells_directions_apart_and_is_as_released_without_them():
    one, other = (built([(0, 1, 0), last], 3, (), True) for last in ((1, 2, 0), (2, 1, 0)))
    plain = replace_kinds(one, None)
    assert len({fingerprint(one), fingerprint(other), fingerprint(plain)}) == 3
    assert fingerprint(plain) == fingerprint(dumato.load([(0, 1), (1, 2)]))
    as_released = "f91fe4f3cee0157de9c4dc7317bfd5f8e570c1b9c7c8b36f8053b558084deb65"
    assert fingerprint(plain) == as_released


@pytest.mark.parametrize(
    ("entries", "table", "directed", "fault"),
    [
        ([0, 0], [Kind(OUT), Kind(BACK)], True, "disagree"),
        ([0, 2], [Kind(OUT), Kind(BACK)], True, "no known kind"),
        ([0, 0], [Kind(OUT)], True, "reverse"),
        ([0, 0], [Kind(0)], True, "no direction"),
        ([0, 1], [Kind(OUT), Kind(BACK)], False, "undirected"),
        ([0, 0], [Kind(MUTUAL, (1,), (1,))], False, "labels"),
    ],
)
def test_unsound_kinds_are_found(entries, table, directed, fault):
    kinds = EdgeKinds(np.array(entries), table, directed, ["x"])
    assert fault in kinds_fault(dumato.load([(0, 1)]), kinds)
