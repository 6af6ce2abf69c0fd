import bz2
import contextlib
import gzip
import io
import lzma
import random
import struct
import tarfile
import zipfile

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from dumato.errors import DumatoError, InputError
from dumato.io.formats import FORMATS
from dumato.io.loading import load
from dumato.io.writing import save
from tests.graph.oracle import PAIRS, edges_of, labels_of, lines, random_pairs, simple
from tests.support import SHARED, expected_answers, needs_shared

EXTENSIONS = [
    known.extensions[0] for known in FORMATS.values() if known.extensions and known.writes
]
NUMBERED_FROM = {".mtx": 1, ".clq": 1, ".graph": 1, ".sg": 0, ".npz": 0}
KEEP_LABELS = {".bin", ".lg", ".graphml", ".gml", ".gexf"}
DROP_ISOLATED = {".txt", ".csv", ".tsv"}
BANNER = "%%MatrixMarket matrix coordinate pattern general\n"
ADJACENCY = "2 3 4\n1 3 4\n1 2 4\n1 2 3 5 6\n4 6\n4 5\n"


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return data.getvalue()


def tarred(content):
    data, member = io.BytesIO(), tarfile.TarInfo("x/out.x")
    member.size = len(content)
    with tarfile.open(fileobj=data, mode="w:bz2") as archive:
        archive.addfile(tarfile.TarInfo("x/README.x"))
        archive.addfile(member, io.BytesIO(content))
    return data.getvalue()


PACKERS = {
    "gz": lambda data: gzip.compress(data, mtime=0),
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped(graph=data, readme=b"Cite us."),
    "tar.bz2": tarred,
}


@pytest.mark.parametrize("extension", [*EXTENSIONS, ".csv.gz", ".mtx.xz", ".bin.bz2"])
@pytest.mark.parametrize(
    "ids", [range(1, 13), range(-5, 10**13, 10**12), [f"é{i}" for i in range(9)]], ids=str
)
def test_round_trip(extension, ids, tmp_path, notes):
    path, kind = tmp_path / f"graph{extension}", "." + extension.split(".")[1]
    for seed, count in enumerate([0, 1, 2, 5, 12, 40]):
        original = nx.Graph()
        original.add_nodes_from((vertex, {"kind": f"k{i % 3}"}) for i, vertex in enumerate(ids))
        original.add_edges_from(pairs := random_pairs(seed, ids, count))
        save(load(original, labels="kind"), path)
        graph, vertices = load(path), list(ids)
        if kind in NUMBERED_FROM:
            number = {vertex: i for i, vertex in enumerate(ids, NUMBERED_FROM[kind])}
            assert ("the ids" in notes()) == (list(number.values()) != vertices)
            pairs, vertices = [(number[u], number[v]) for u, v in pairs], list(number.values())
        assert edges_of(graph) == simple(pairs)
        if kind in DROP_ISOLATED:
            assert "isolated vertices" in notes()
        else:
            assert set(graph.ids.tolist()) == set(vertices)
        if kind in KEEP_LABELS:
            assert labels_of(graph) == dict(original.nodes(data="kind"))
        else:
            assert "cannot hold the labels" in notes()


def test_other_programs_read_what_we_write(tmp_path):
    for name, pairs_in in {
        "g.txt": lambda path: nx.read_edgelist(path, nodetype=int).edges,
        "g.adjlist": lambda path: nx.read_adjlist(path, nodetype=int).edges,
        "g.mtx": lambda path: np.argwhere(scipy.io.mmread(path, spmatrix=False).toarray()) + 1,
        "g.npz": lambda path: np.argwhere(scipy.sparse.load_npz(path).toarray()) + 1,
        "g.net": lambda path: np.array(igraph.read(str(path)).get_edgelist()) + 1,
    }.items():
        save(PAIRS, tmp_path / name)
        assert simple(pairs_in(tmp_path / name)) == simple(PAIRS)


def test_we_read_what_other_programs_write(tmp_path):
    graph, path = nx.Graph(PAIRS), tmp_path / "no-extension"
    for write in (nx.write_graphml, nx.write_gml, nx.write_gexf, nx.write_pajek):
        write(graph, path)
        assert edges_of(load(path)) == simple(PAIRS)
    igraph.Graph(np.array(PAIRS) - 1).write_pajek(str(path))
    assert edges_of(load(path)) == simple(PAIRS)
    nx.write_adjlist(graph, path)
    assert edges_of(load(path, format="adjlist")) == simple(PAIRS)
    matrix = scipy.sparse.coo_array(([1.5] * 9, np.array(PAIRS).T), shape=(7, 7))
    for layout in ("csr", "csc", "coo"):
        scipy.sparse.save_npz(tmp_path / "g.npz", matrix.asformat(layout))
        assert edges_of(load(tmp_path / "g.npz")) == simple(PAIRS)
    np.save(tmp_path / "g.npy", PAIRS)
    assert edges_of(load(tmp_path / "g.npy")) == simple(PAIRS)


@pytest.mark.parametrize(
    "text",
    [
        BANNER + "% note\n\n6 6 9\n" + lines("{0} {1}"),
        BANNER[1:] + lines("{0} {1}"),
        "c note\np col 6 9\nn 1 5\n" + lines("e {0} {1}"),
        "p sp 6 18\n" + lines("a {0} {1} 7\na {1} {0} 7"),
        "p td 6 9\n" + lines("{0} {1}"),
        "% note\n6 9\n" + ADJACENCY,
        "1: 2 3 4\n2: 3, 4\n3: 4\n4: 5 6\n5: 6\n6:\n",
        BANNER + lines("{0} {1} 0.5"),
        "6 9 011\n" + "".join(f"9 {row.replace(' ', ' 8 ')} 8\n" for row in ADJACENCY.splitlines()),
        "t # 0\n" + "".join(f"v {v} x\n" for v in range(1, 7)) + lines("e {0} {1} 0") + "t # -1\n",
        "t 6 9\n" + "".join(f"v {v} 0 3\n" for v in range(1, 7)) + lines("e {0} {1}"),
        "*Vertices 6\n*Arcslist\n1 2 3 4\n*Edges\n" + lines("{0} {1} 1.0", PAIRS[3:]),
    ],
)
def test_content_tells_the_format(text, read, each_twin):
    graph = read(text, "download")
    assert (edges_of(graph), graph.vertices) == (simple(PAIRS), 6)


def test_edge_list_and_metis_cycle_are_told_apart(read):
    assert edges_of(read("6 9\n" + lines("{0} {1}"), "g.graph")) == simple(PAIRS)
    square = simple([(1, 2), (2, 3), (3, 4), (4, 1)])
    assert edges_of(read("4 4\n2 4\n1 3\n2 4\n1 3\n", "g.graph")) == square


def test_rectangular_matrix_has_two_sets_of_ids(read):
    graph = read(BANNER + "2 3 2\n1 1\n2 1\n")
    assert (edges_of(graph), graph.vertices) == (simple([("row1", "col1"), ("row2", "col1")]), 5)


def test_directed_gap_file(read):
    forward, backward = (
        struct.pack("<4q2i", 0, 2, 2, 2, 2, 1),
        struct.pack("<4q2i", 0, 0, 1, 2, 0, 0),
    )
    graph = read(struct.pack("<?qq", True, 2, 3) + forward + backward, "g.sg")
    assert edges_of(graph) == simple([(0, 1), (0, 2)])


def test_graphminer(tmp_path):
    (tmp_path / "graph.meta.txt").write_text("3\n4\n4 8 1 2\n2\n0\n2\n0\n")
    np.array([0, 1, 3, 4], "<i8").tofile(tmp_path / "graph.vertex.bin")
    np.array([1, 0, 2, 1], "<i4").tofile(tmp_path / "graph.edge.bin")
    np.array([7, 200, 7], "u1").tofile(tmp_path / "graph.vlabel.bin")
    for path in (tmp_path / "graph.meta.txt", tmp_path / "graph", tmp_path):
        assert edges_of(load(path)) == simple([(0, 1), (1, 2)])
        assert labels_of(load(path)) == {0: "7", 1: "200", 2: "7"}
    with pytest.raises(InputError, match=r"not a dumato \.bin.*graph\.meta\.txt"):
        load(tmp_path / "graph.edge.bin")
    for neighbors, cause in [([1, 0, 3, 1], "not a vertex"), ([1, 0, 2], "declares 4 entries")]:
        np.array(neighbors, "<i4").tofile(tmp_path / "graph.edge.bin")
        with pytest.raises(InputError, match=cause):
            load(tmp_path)


@pytest.mark.parametrize("packing", PACKERS)
def test_archives(packing, read, monkeypatch):
    packed = PACKERS[packing](lines("{0} {1}").encode())
    assert edges_of(read(packed, "download")) == simple(PAIRS)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert edges_of(load("-")) == simple(PAIRS)
    with pytest.raises(InputError, match="ends early"):
        read(packed[:-12], f"g.{packing}")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("g.mtx", BANNER + "3 3 2\n1 2\n", "2 entries declared, 1 found"),
        ("g.mtx", BANNER + "3 3 1\n1 2\n2 3\n", "1 entries declared, 2 found"),
        ("g.mtx", BANNER + "3 3 2\n1 3\n0 1\n", "line 4: vertex 0 is outside"),
        ("g.mtx", BANNER + "3 3 2\n1 2\n3\n", "line 4: expected two"),
        ("g.mtx", BANNER + f"{10**12} {10**12} 1\n1 2\n", "line 2: .*past the limit"),
        ("g.mtx", BANNER.replace("coordinate", "array") + "1 1\n0\n", "dense"),
        ("g.clq", "p edge 3 3\ne 1 2\n", "3 edges declared, 1 found"),
        ("g.clq", "p edge 3 1\ne 1 4\n", "line 2: vertex 4 is outside"),
        ("g.clq", f"p edge {10**12} 1\ne 1 2\n", "past the limit"),
        ("g.clq", "e 1 2\n", "line 1: expected the line"),
        ("g.graph", "6 9\n" + ADJACENCY[:-8], "6 vertices declared, 4 found"),
        ("g.graph", "6 8\n" + ADJACENCY, "8 edges declared, 9 found"),
        ("g.graph", f"{10**12} 9\n" + ADJACENCY, "past the limit"),
        ("g.lg", "t # 0\nv 0 a\nv 1 a\ne 0 2\n", "line 4: vertex '2' has no v line"),
        ("g.lg", "t # 0\nv 0 a\nt # 1\nv 0 a\n", "line 3: a second graph"),
        ("g.lg", "t 2 2\nv 0 a\nv 1 a\ne 0 1\n", "2 edges declared, 1 found"),
        ("g.net", f"*Vertices {10**12}\n", "past the limit"),
        ("g.net", '*Vertices 2\n1 "a"\n2 "a"\n*Edges\n1 3\n', "line 5: '3' is not among"),
        ("g.graphml", "<graphml><graph>", "not sound GraphML"),
        ("g.sg", struct.pack("<?qq", False, 10**12, 5), "cut off"),
        ("g.zip", zipped(a=b"1 2", b=b"3 4"), "holds 2 files"),
        ("g.xlsx", zipped(**{"[Content_Types].xml": b""}), "save the sheet as CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_refusals(name, content, cause, read):
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read(content, name)


def test_paths_that_are_no_file(tmp_path):
    for path, cause in [(tmp_path / "absent", "no such file"), (tmp_path, "is a folder")]:
        with pytest.raises(InputError, match=cause):
            load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    (tmp_path / "g.txt").write_text("old")
    for name, cause in [("g.txt", "cannot hold the id 'a b'"), ("g.what", "names no format")]:
        with pytest.raises(InputError, match=cause):
            save([("a b", "c")], tmp_path / name)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"g.txt": "old"}


def mutated(data, chooser):
    data = bytearray(data)
    for _ in range(chooser.choice([1, 1, 2, 5])):
        at = chooser.randrange(len(data) + 1)
        junk = [
            b"",
            b"\n",
            b" ",
            b",",
            b'"',
            b"-",
            b"0",
            b"#",
            b"9" * 13,
            b"9" * 5000,
            "²٣".encode(),
        ]
        piece = chooser.choice([*junk, chooser.randbytes(1), chooser.randbytes(1)])
        data[at : at + chooser.choice([0, 1, 1, 1, 4, len(data)])] = piece
    return bytes(data)


@pytest.mark.parametrize("extension", [*EXTENSIONS, *(f".{packing}" for packing in PACKERS)])
def test_mutated_files_give_a_graph_or_a_refusal(extension, tmp_path, read):
    if extension[1:] in PACKERS:
        data = PACKERS[extension[1:]](lines("{0} {1}").encode())
    else:
        save(load(PAIRS, labels=dict.fromkeys(range(7), "x")), tmp_path / f"g{extension}")
        data = (tmp_path / f"g{extension}").read_bytes()
    chooser = random.Random(extension)
    for _ in range(70):
        with contextlib.suppress(DumatoError):
            graph = read(mutated(data, chooser), f"g{extension}")
            assert len(edges_of(graph)) == graph.edges


@needs_shared
@pytest.mark.parametrize("name", [k for k, v in expected_answers().items() if "vertices" in v])
def test_real_graphs(name):
    graph, expected = load(SHARED / "graphs" / name), expected_answers()[name]
    assert (graph.vertices, graph.edges) == (expected["vertices"], expected["edges"])


@needs_shared
def test_inputs_as_people_save_them():
    causes = {
        "bad-cut-off.txt.gz": "ends early",
        "bad-one-field.txt": "line 5",
        "bad-too-few-entries.mtx": "9 entries declared, 6 found",
    }
    for path in (SHARED / "inputs").iterdir():
        if path.name in causes:
            with pytest.raises(InputError, match=causes[path.name]):
                load(path)
        elif path.name != "README.md":
            graph = load(path)
            assert graph.vertices == 6
            assert nx.is_isomorphic(nx.Graph(map(tuple, edges_of(graph))), nx.Graph(PAIRS)), path
