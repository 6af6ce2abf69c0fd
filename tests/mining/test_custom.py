import itertools

import networkx as nx
import numpy as np
import pytest

import dumato
from dumato.runtime.session import Session
from tests import cases, oracles
from tests.cases import matching as matching_cases
from tests.support import ROOT

GRAPH = oracles.random_graph(12, 0.4, 5, "ab")

SEES_EVERYTHING = """
    const int v = s.size - 1;
    if (s.label(v) == args.label && s.degree(v) < 4) return false;
    float weight = 0;
    int edges = 0;
    for (int i = 0; i < s.size; ++i) {
      weight += args.weights[s.vertex(i)];
      for (int j = 0; j < s.size; ++j) edges += s.has_edge(i, j);
    }
    return weight <= 20 && edges == 2 * s.edges() && (s.size < s.k || edges > 6);
"""


def test_a_filter_sees_vertices_labels_edges_and_arguments(backend):
    loaded = oracles.loaded(GRAPH)
    arguments = {"label": loaded.label_names.index("a"), "weights": loaded.ids.astype(np.float32)}
    program = dumato.Program(4, filter=SEES_EVERYTHING, arguments=arguments)
    expected = sorted(
        tuple(sorted(s))
        for s in oracles.connected_sets(GRAPH, 4)
        if sum(s) <= 20
        and GRAPH.subgraph(s).number_of_edges() > 3
        and not any(GRAPH.nodes[v]["label"] == "a" and GRAPH.degree(v) < 4 for v in s)
    )
    assert expected
    assert oracles.vertex_sets(program.iterate(loaded, backend=backend)) == expected
    assert program.count(loaded, backend=backend) == len(expected)


@pytest.mark.parametrize("k", [2, 3, 5, 7])
def test_with_no_filter_every_connected_subgraph_comes_once(backend, k):
    counts = dumato.Program(k).count_by_pattern(GRAPH, backend=backend)
    assert oracles.by_form(counts) == oracles.motifs(GRAPH, k)


def test_a_filter_can_follow_a_pattern(backend, tmp_path):
    query = matching_cases.FORK
    even_centre = "return s.position_of(0) >= s.size || s.vertex(s.position_of(0)) % 2 == 0;"
    program = dumato.Program(pattern=query.text, filter=even_centre)
    expected = sorted(row for row in query.embeddings(GRAPH) if row[0] % 2 == 0)
    assert expected
    path = tmp_path / "rows.csv"
    assert program.write(oracles.loaded(GRAPH), path, backend=backend) == len(expected)
    assert sorted(cases.read_rows(path)) == expected


@pytest.mark.parametrize("backend", ["cpu", "emulate"])
def test_compile_errors_point_at_the_users_line(backend):
    with pytest.raises(dumato.CompileError, match=r"filter:2:\d+: error.*nonsense"):
        dumato.Program(3, filter="int a = 1;\nreturn a < nonsense;").count(GRAPH, backend=backend)
    with pytest.raises(dumato.CompileError, match=r"kernel:3:\d+: error"):
        dumato.Program(3, kernel='#include "dumato.cuh"\n\noops').count(GRAPH, backend=backend)


def test_a_kernel_with_the_wrong_aggregate_is_refused():
    source = (ROOT / "examples" / "diamonds.cu").read_text()
    choice = "(args.store ? aggregate_store(te) : aggregate_count(te))"
    source = source.replace("aggregate(te, args)", choice)
    counts, stores = (dumato.Program(4, kernel=source, arguments={"store": s}) for s in (0, 1))
    graph = nx.complete_graph(5)
    assert counts.count(graph) == sum(map(len, stores.iterate(graph))) == 30
    for wrong in (
        lambda: stores.count(graph),
        lambda: counts.count_by_pattern(graph),
        lambda: list(itertools.islice(counts.iterate(graph), 1)),
    ):
        with pytest.raises(dumato.InputError, match="aggregate"):
            wrong()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"k": 1}, "k must"),
        ({"k": 3, "pattern": "house"}, "5 vertices"),
        ({"k": 3, "filter": "s.edges() > 2"}, "must return"),
        ({"k": 3, "filter": lambda s: True}, "CUDA"),
        ({"k": 3, "arguments": {"two words": 1}}, "identifier"),
        ({"k": 3, "arguments": {"name": "text"}}, "number"),
        ({"k": 3, "arguments": {"offsets": 1}}, "dumato's own"),
    ],
)
def test_bad_programs_are_refused(arguments, cause):
    with pytest.raises(dumato.InputError, match=cause):
        dumato.Program(**arguments).count(GRAPH)


ASKS_FOR_ARCS = """
    if (s.size < s.k) return true;
    int arcs = 0, labels = 0, wanted = 0;
    for (int i = 0; i < s.size; ++i) {
      for (int j = 0; j < s.size; ++j) {
        arcs += s.has_arc(i, j) && s.vertex(i) < s.vertex(j);
        labels += s.arc_labels(i, j).size * s.vertex(i);
        wanted += s.has_arc(i, j, args.kinds) * s.vertex(j);
      }
    }
    return (arcs + labels + wanted) % 2;
"""


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("labelled", [True, False])
def test_a_filter_sees_arcs_and_their_labels(backend, directed, labelled, notes):
    rows = np.random.default_rng(1).integers(0, [9, 9, 3], (45, 3))
    graph = dumato.load(
        rows if labelled else rows[:, :2], directed=directed, edge_labels=3 if labelled else None
    )
    labels = {}
    for u, v, label in rows[rows[:, 0] != rows[:, 1]].tolist():
        for arc in [(u, v)] if directed else [(u, v), (v, u)]:
            labels.setdefault(arc, set()).update([label] * labelled)

    def is_kept(chosen):
        inside = [arc for arc in itertools.permutations(chosen, 2) if arc in labels]
        total = sum((u < v) + len(labels[u, v]) * u + (1 in labels[u, v]) * v for u, v in inside)
        return len({frozenset(arc) for arc in inside}) > 1 and total % 2

    program = dumato.Program(3, filter=ASKS_FOR_ARCS, arguments={"kinds": 1})
    expected = list(filter(is_kept, itertools.combinations(range(9), 3)))
    assert expected and oracles.vertex_sets(program.iterate(graph, backend=backend)) == expected
    assert "ignores" not in notes()


def test_a_pattern_with_arcs_is_refused():
    with pytest.raises(dumato.InputError, match="has_arc"):
        dumato.Program(pattern="0>1 1>2")


def test_only_the_released_argument_names_are_taken():
    released = """k by_pattern original has_labels labels links steps positions offsets neighbors
        earlier classes permutations level_starts tr ext ext_sets cache cache_sizes"""
    with Session(oracles.loaded(GRAPH), None, {}) as session:
        names = dumato.Program(3)._source(session).search.args
    assert {name for name in names if not name.startswith("_dumato_")} <= set(released.split())
