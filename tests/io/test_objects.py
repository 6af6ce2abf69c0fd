import subprocess
import sys

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from dumato.errors import InputError
from dumato.io.loading import load
from tests.graph.oracle import PAIRS, edges_of, labels_of, lines, simple
from tests.support import ROOT

ARRAY = np.array(PAIRS)
KINDS = {1: "a", 2: "a", 3: "b c", 4: "b c", 5: "10", 6: "9"}


class DeviceArray:
    """Like CuPy's, it leaves the device only when asked."""

    __module__ = "cupy"
    shape = ARRAY.shape

    def get(self):
        return ARRAY


@pytest.mark.parametrize(
    "source",
    [
        PAIRS,
        set(PAIRS),
        ARRAY.astype(np.uint8),
        ARRAY.astype(">i4"),
        ARRAY.astype(float),
        ARRAY.astype(object),
        ARRAY.T,
        DeviceArray(),
        scipy.sparse.coo_array(([1] * 9 + [0], np.array([*PAIRS, (1, 6)]).T), shape=(7, 7)).tocsr(),
        pd.DataFrame(PAIRS),
        pd.DataFrame({"weight": 0.5, "target": ARRAY[:, 1], "source": ARRAY[:, 0]}),
        pd.DataFrame({"u": ARRAY[:, 0].astype(np.uint64), "v": ARRAY[:, 1]}),
        pd.DataFrame(PAIRS, dtype="Int64"),
        nx.MultiDiGraph(PAIRS + PAIRS),
        nx.Graph(PAIRS).edges(data=True),
        igraph.Graph(PAIRS, directed=True),
        igraph.Graph.TupleList(PAIRS),
    ],
    ids=lambda source: type(source).__name__,
)
def test_objects(source):
    graph = load(source)
    assert (edges_of(graph), graph.ids.dtype) == (simple(PAIRS), np.int64)
    assert load(graph) is graph


def test_own_nodes_and_text_ids_are_kept():
    grid = nx.grid_2d_graph(2, 3)
    grid.add_node("alone")
    assert (edges_of(load(grid)), load(grid).ids.tolist()) == (simple(grid.edges), list(grid))
    names = [("007", "7"), ("7", "x")]
    for source in (names, np.array(names), np.array(names, "S"), pd.DataFrame(names)):
        assert edges_of(load(source)) == simple(names)


def test_the_callers_array_is_left_alone():
    array = ARRAY.copy()
    load(array)
    assert array.flags.writeable
    assert array.tolist() == ARRAY.tolist()


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (np.ones((3, 3)), r"shape \(m, 2\)"),
        (np.array([[1, 2.5]]), "row 0 has 2.5"),
        (np.array([[2**24 + 2, 1]], np.float32), "too large"),
        (pd.DataFrame({"a": ["x", None], "b": ["y", "z"]}), "row 1 lacks"),
        (pd.DataFrame({"a": [1, 2], "b": ["2", "3"]}), "both 2 and '2'"),
        (pd.DataFrame({"a": [1]}), "1 column"),
        ([(1, 2), (3,)], "item 1"),
        (["ab", "cd"], "item 0"),
        ({1: [2]}, "cannot make a graph"),
        (None, "cannot make a graph"),
    ],
)
def test_refusals(source, cause):
    with pytest.raises(InputError, match=cause):
        load(source)


def test_labels_from_attributes_and_mappings():
    network, named = nx.Graph(PAIRS), igraph.Graph.TupleList(PAIRS)
    nx.set_node_attributes(network, KINDS, "kind")
    named.vs["kind"] = [KINDS[name] for name in named.vs["name"]]
    cases = [(network, "kind"), (named, "kind"), (PAIRS, KINDS), (load(PAIRS), pd.Series(KINDS))]
    for source, labels in cases:
        assert labels_of(load(source, labels=labels)) == KINDS
    with pytest.raises(InputError, match="attribute 'colour': no label for 6 vertices"):
        load(network, labels="colour")


@pytest.mark.parametrize(
    "text",
    [
        lines("{0} {1}", KINDS.items()),
        "# kinds\n" + lines("{0}\t{1}", KINDS.items()) + "99\tz\n",
        "vertex,label\n" + lines('{0}.0,"{1}"', KINDS.items()),
        ",id,age,label\n" + lines("{2},{0},30,{1}", KINDS.items()),
    ],
)
def test_label_files(text, tmp_path):
    (tmp_path / "labels").write_text(text)
    assert labels_of(load(PAIRS, labels=tmp_path / "labels")) == KINDS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 a\n2 a\n", "no label for 4 vertices, such as '3'"),
        ("1 a\n2 a\n1 b\n", "line 3: vertex '1' has two labels"),
        ("1 a\n2\n", "line 2: expected a vertex and its label"),
    ],
)
def test_bad_label_files(text, cause, tmp_path):
    (tmp_path / "labels").write_text(text)
    with pytest.raises(InputError, match=cause):
        load(PAIRS, labels=tmp_path / "labels")


def test_small_inputs_need_no_other_library_and_no_compile(tmp_path):
    (tmp_path / "g.txt").write_text(lines("{0} {1}"))
    script = (
        "import sys; from dumato.io.loading import load; from dumato.native import host\n"
        "load(sys.argv[1]); load([(1, 2)])\n"
        "print(host.host_library.cache_info().misses,"
        " {'scipy', 'pandas', 'networkx', 'igraph', 'cupy'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, tmp_path / "g.txt"]
    assert subprocess.check_output(command, cwd=ROOT, text=True) == "0 set()\n"


def test_a_frames_index_is_not_an_end():
    frame = pd.DataFrame(PAIRS, index=range(50, 50 + len(PAIRS))).reset_index()
    assert edges_of(load(frame)) == edges_of(load(frame.reset_index())) == simple(PAIRS)


def test_numbers_that_name_a_frames_columns_are_names():
    frame = pd.DataFrame([(u, 77, v) for u, v in PAIRS])
    assert edges_of(load(frame, columns=(0, 2))) == simple(PAIRS)


@pytest.mark.parametrize("size", [3, 34, 150])
def test_an_adjacency_matrix_is_not_taken_for_edges(size):
    frame = nx.to_pandas_adjacency(nx.cycle_graph(size))
    for source in (frame, frame.reset_index(), frame.to_numpy().tolist()):
        with pytest.raises(InputError, match=r"adjacency matrix|not a pair"):
            load(source)


def test_comments_and_missing_values_are_not_labels(tmp_path, notes):
    (tmp_path / "labels").write_text("1 a # first\n2 C#\n3 b 0.5\n")
    graph = load([(1, 2), (2, 3)], labels=tmp_path / "labels")
    assert labels_of(graph) == {1: "a", 2: "C#", 3: "b 0.5"}
    assert "the rest of its line" in notes()
    for missing in (pd.NA, np.float32("nan")):
        with pytest.raises(InputError, match="no label"):
            load([(1, 2)], labels={1: "a", 2: missing})
