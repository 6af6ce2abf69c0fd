"""Directions and edge labels, in every reader and writer that has them."""

import json
import random
import struct
import zlib

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from dumato.cli.main import main
from dumato.errors import InputError
from dumato.io import source
from dumato.io.formats import FORMATS
from dumato.io.loading import load
from dumato.io.writing import save
from tests.graph.oracle import PAIRS, arcs_of, edges_of, labels_of, merged, simple
from tests.support import ROOT, SHARED, needs_shared

#: A mutual pair whose arcs differ in their labels, and two arcs on their own.
ROWS = [(1, 2, 7), (2, 1, 8), (3, 2, 7), (3, 4, 9)]
ARCS = [row[:2] for row in ROWS]
VERTICES = "".join(f"v {v} x\n" for v in range(1, 5))
NODES = "".join(f'<node id="{v}"/>' for v in range(1, 5))
MATRIX = "0 7 0 0\n8 0 0 0\n0 7 0 9\n0 0 0 0\n"
WRITTEN = [name for name, known in FORMATS.items() if known.writes and known.extensions]
FIXTURE = ROOT / "tests" / "fixtures" / "graph-v2.bin"
FIXTURE_ROWS = [("a", "b", "likes"), ("a", "b", "pays"), ("b", "a", "likes"), ("c", "b", None)]


def each(template):
    return "".join(template.format(*row) + "\n" for row in ROWS)


#: The file, the name of its labels, and whether it declares itself directed.
FILES = {
    "plain.txt": (each("{} {} {}"), 3, False),
    "snap.txt": ("# Directed graph\n# from to kind\n" + each("{} {} {}"), "kind", True),
    "out.konect": ("% asym positive\n" + each("{} {} {}"), 3, True),
    "counts.txt": ("4 4\n" + each("{} {} {}"), 3, False),
    "swapped.csv": ("Kind,Target,Source\n" + each("{2},{1},{0}"), "kind", False),
    "quoted.csv": ("from,to,kind\n" + each('"{}","{}","{}"'), "kind", False),
    "attributes.txt": (each("{} {} {{'w': 0.5, 'kind': {}}}"), "kind", False),
    "g.sif": (each("{0}\t{2}\t{1}"), "relation", False),
    "g.mtx": (
        "%%MatrixMarket matrix coordinate real general\n4 4 4\n" + each("{} {} {}.0e+00"),
        "value",
        True,
    ),
    "g.gr": ("p sp 4 4\n" + each("a {} {} {}"), "weight", True),
    "g.lg": ("t # 0\n" + VERTICES + each("e {} {} {}"), "label", False),
    "matrix.txt": (MATRIX, "value", False),
    "weights.net": ("*Vertices 4\n*Arcs\n" + each("{} {} {}"), "weight", True),
    "relations.net": ("*Vertices 4\n" + each('*Arcs :{2} "{2}"\n{0} {1}'), "relation", True),
    "matrix.net": ("*Vertices 4\n*Matrix\n" + MATRIX, "weight", False),
    "g.tgf": ("1\n2\n3\n4\n#\n" + each("{} {} {}"), "label", False),
    "g.lgl": ("# 1\n2 7\n# 2\n1 8\n# 3\n2 7\n4 9\n", "weight", False),
    "multiline": ("1 1\n2 {'k': 7}\n2 1\n1 {'k': 8}\n3 2\n2 {'k': 7}\n4 {'k': 9}\n", "k", False),
    "g.gdf": (
        "nodedef>name\n1\n2\n3\n4\nedgedef>node1,node2,kind INT,directed BOOLEAN\n"
        + each("{},{},{},true"),
        "kind",
        True,
    ),
    "g.gml": (
        "graph [ directed 1 "
        + "".join(f"node [ id {v} ]\n" for v in range(1, 5))
        + each("edge [ source {} target {} kind {} ]")
        + "]",
        "kind",
        True,
    ),
    "g.graphml": (
        '<graphml><key id="d" for="edge" attr.name="kind" attr.type="double"/>'
        f'<graph edgedefault="directed">{NODES}'
        + each('<edge source="{}" target="{}"><data key="d">{}.0</data></edge>')
        + "</graph></graphml>",
        "kind",
        True,
    ),
    "g.gexf": (
        f'<gexf><graph defaultedgetype="directed"><nodes>{NODES}</nodes><edges>'
        + each('<edge source="{}" target="{}" label="{}"/>')
        + "</edges></graph></gexf>",
        "label",
        True,
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_readers(name, read, notes):
    text, column, is_declared = FILES[name]
    plain = read(text, name)
    assert (edges_of(plain), plain.kinds) == (simple(ARCS), None)
    assert ("declared directed (--directed" in notes()) == is_declared
    assert arcs_of(read(text, name, directed=True)) == merged(ARCS)
    assert arcs_of(read(text, name, directed=True, edge_labels=column)) == merged(ROWS)
    assert arcs_of(read(text, name, edge_labels=column)) == merged(ROWS, directed=False)


@pytest.mark.parametrize(
    ("name", "text", "arcs"),
    [
        ("g.mtx", "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n", "12 21"),
        ("g.mtx", "%MatrixMarket matrix coordinate pattern symmetric\n2 1\n", "12 21"),
        ("g.clq", "p edge 2 1\ne 1 2\n", "12 21"),
        ("out.g", "% sym unweighted\n1 2\n", "12 21"),
        ("g.net", "*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n", "12 23 32"),
        ("g.csv", "Source,Target,Type\n1,2,Directed\n2,3,Undirected\n", "12 23 32"),
        (
            "g.graphml",
            '<graphml><graph edgedefault="undirected"><edge source="2" target="3"/>'
            '<edge source="1" target="2" directed="true"/></graph></graphml>',
            "12 23 32",
        ),
    ],
)
def test_an_edge_that_is_declared_undirected_is_an_arc_each_way(name, text, arcs, read, notes):
    expected = {(int(u), int(v)) for u, v in arcs.split()}
    assert set(arcs_of(read(text, name, directed=True))) == expected
    assert "1 undirected edge for an arc each way" in notes()


def test_formats_that_list_neighbours(read, tmp_path):
    assert arcs_of(read("1 2\n2 1\n3 2 4\n", "g.adjlist", directed=True)) == merged(ARCS)
    from_zero = merged((u - 1, v - 1, label) for u, v, label in ROWS)
    lad = "4\n0 1 1 7\n0 1 0 8\n0 2 1 7 3 9\n0 0\n"
    assert arcs_of(read(lad, "g.lad", directed=True, edge_labels="label")) == from_zero
    metis = read("3 2 001\n2 5\n1 5 3 6\n2 6\n", "g.graph", edge_labels="weight")
    assert arcs_of(metis) == merged([(1, 2, 5), (2, 3, 6)], directed=False)
    (tmp_path / "graph.meta.txt").write_text("4\n4\n")
    for part, kind, values in [
        ("vertex", "<i8", [0, 1, 2, 4, 4]),
        ("edge", "<i4", [1, 0, 1, 3]),
        ("elabel", "<u2", [7, 8, 7, 9]),
    ]:
        np.array(values, kind).tofile(tmp_path / f"graph.{part}.bin")
    assert arcs_of(load(tmp_path, directed=True, edge_labels="label")) == from_zero


def test_labels_stay_with_their_rows_across_blocks(read, monkeypatch, each_twin):
    monkeypatch.setattr(source, "HEAD_BYTES", 301)
    monkeypatch.setattr(source, "BLOCK_BYTES", 257)
    chooser = random.Random(1)
    rows = [(chooser.randrange(40), chooser.randrange(40), f"k{i % 7}") for i in range(600)]
    # Some blocks are plain, and the comments keep others from being so.
    text = "".join("{} {} {}\n".format(*row) + "# why\n" * (row[0] == 5) for row in rows)
    assert arcs_of(read(text, directed=True, edge_labels=3)) == merged(rows)


def test_objects():
    network = nx.MultiDiGraph((u, v, {"kind": label}) for u, v, label in ROWS)
    frame = pd.DataFrame(ROWS, columns=["source", "target", "kind"])
    sources, targets, values = np.array(ROWS).T
    for graph, column in [
        (ROWS, 3),
        (np.array(ROWS), 3),
        (network, "kind"),
        (network.edges(data=True), "kind"),
        (igraph.Graph.TupleList(ROWS, directed=True, edge_attrs="kind"), "kind"),
        (frame[["kind", "target", "source"]].astype({"kind": float}), "kind"),
        (scipy.sparse.csr_array((values * 1.0, (sources, targets)), shape=(5, 5)), "value"),
    ]:
        assert arcs_of(load(graph, directed=True, edge_labels=column)) == merged(ROWS)
        assert arcs_of(load(graph, edge_labels=column)) == merged(ROWS, directed=False)
    assert load(network).kinds is None
    assert arcs_of(load(nx.Graph(ARCS), directed=True)) == merged(ARCS, directed=False)
    labelled = load(network, directed=True, labels=dict.fromkeys(range(5), "x"))
    assert arcs_of(labelled) == merged(ARCS)


@pytest.mark.parametrize("name", WRITTEN)
@pytest.mark.parametrize(("directed", "labelled"), [(True, False), (False, True), (True, True)])
def test_writers_keep_them_or_say_so(name, directed, labelled, tmp_path, notes):
    chooser, known = random.Random(name), FORMATS[name]
    base, path = int(name not in ("sg", "npz")), tmp_path / f"g{known.extensions[0]}"
    ids, labels = range(base, base + 9), ["a", "é", "-1.5", "=x", None] if labelled else [None]
    rows = [(chooser.choice(ids), chooser.choice(ids), chooser.choice(labels)) for _ in range(70)]
    given = [row[: 2 + labelled] for row in rows]
    save(load(given, directed=directed, edge_labels=3 if labelled else None), path)
    keeps_arcs, keeps_labels = (
        directed and known.keeps_directions,
        labelled and known.keeps_edge_labels,
    )
    assert ("the directions" in notes().partition("cannot hold")[2]) == (directed != keeps_arcs)
    assert ("the edge labels" in notes().partition("cannot hold")[2]) == (labelled != keeps_labels)
    flags = {"directed": keeps_arcs, "edge_labels": "edgelabel" if keeps_labels else None}
    expected = merged([row[: 2 + keeps_labels] for row in rows], directed=keeps_arcs)
    assert arcs_of(load(path, **({} if name == "bin" else flags))) == expected


def test_other_programs_read_our_arcs(tmp_path):
    for name, arcs_in in {
        "g.txt": lambda path: nx.read_edgelist(path, create_using=nx.DiGraph, nodetype=int).edges,
        "g.mtx": lambda path: np.argwhere(scipy.io.mmread(path, spmatrix=False).toarray()) + 1,
        "g.npz": lambda path: np.argwhere(scipy.sparse.load_npz(path).toarray()) + 1,
        "g.net": lambda path: np.array(igraph.read(str(path)).get_edgelist()) + 1,
    }.items():
        save(load(ARCS, directed=True), tmp_path / name)
        assert set(map(tuple, arcs_in(tmp_path / name))) == set(ARCS)


def test_version_2_stays_readable_and_is_what_we_write(tmp_path):
    graph = load(FIXTURE)
    assert (arcs_of(graph), graph.directed) == (merged(FIXTURE_ROWS), True)
    assert labels_of(graph) == {"a": "x", "b": "y", "c": "x"}
    save(graph, tmp_path / "again.bin")
    assert (tmp_path / "again.bin").read_bytes() == FIXTURE.read_bytes()
    assert FIXTURE.read_bytes()[8:12] == struct.pack("<I", 2)


def test_a_changed_byte_of_what_version_2_adds_is_refused_or_sound(read):
    data = FIXTURE.read_bytes()
    for at in [*range(8, 12), *range(56, 64), *range(data.index(b'{"directed') - 64, len(data))]:
        changed = bytearray(data)
        changed[at] ^= 3
        with pytest.raises(InputError, match=r"damaged|cut off|not a dumato"):
            read(bytes(changed), "g.bin")
        changed[12:16] = struct.pack("<I", zlib.crc32(changed[16:]))
        try:
            graph = read(bytes(changed), "g.bin")
        except InputError:
            continue
        assert set(map(frozenset, arcs_of(graph))) == edges_of(graph)


def test_what_was_dropped_cannot_be_asked_for(tmp_path, read):
    save(PAIRS, tmp_path / "g.bin")
    for graph in (tmp_path / "g.bin", load(PAIRS)):
        with pytest.raises(InputError, match=r"without directions.*--directed"):
            load(graph, directed=True)
        with pytest.raises(InputError, match="without edge labels"):
            load(graph, edge_labels="kind")
    for column, cause in [("kind", "no column 'kind'"), (2, "ends"), (4, "no edge has")]:
        with pytest.raises(InputError, match=cause):
            read(each("{} {} {}"), edge_labels=column)
    with pytest.raises(InputError, match="no edge has"):
        load(nx.Graph(PAIRS), edge_labels="kind")


def test_convert_keeps_them_and_json_has_the_arcs(tmp_path, capsys):
    text, binary = str(tmp_path / "g.txt"), str(tmp_path / "g.bin")
    (tmp_path / "g.txt").write_text(each("{} {} {}"))
    for command in (
        ["convert", text, binary, "--directed", "--edge-labels", "3"],
        ["info", binary],
    ):
        assert main([*command, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["graph"] == {
            "vertices": 4,
            "edges": 3,
            "arcs": 4,
        }
    assert arcs_of(load(binary)) == merged(ROWS)


@needs_shared
def test_the_worm():
    path = SHARED / "graphs" / "directed" / "celegans.csv"
    rows = [(u.strip(), v.strip(), kind) for u, v, _, kind in pd.read_csv(path).to_numpy()]
    assert arcs_of(load(path, directed=True, edge_labels="Type")) == merged(rows)
