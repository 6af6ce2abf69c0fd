"""The formats that could pass for edge lists, and files that other libraries refuse."""

import contextlib
import json
import random
import sys

import igraph
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

from dumato.cli.main import main
from dumato.errors import DumatoError, InputError, MachineError
from dumato.io.loading import load
from tests.graph.oracle import PAIRS, arcs_of, edges_of, labels_of, lines, simple
from tests.io.test_formats import BANNER, mutated, zipped
from tests.support import SHARED, needs_shared

NAMES = dict(enumerate(["ann", "bob", "cy", "di", "ed", "flo"], 1))
NAMED = [(NAMES[u], NAMES[v]) for u, v in PAIRS]
FROM_ZERO = [(u - 1, v - 1) for u, v in PAIRS]
CELLS = nx.to_numpy_array(nx.Graph(PAIRS), dtype=int)
PAJEK_VERTICES = "*Vertices 6\n" + lines('{0} "{1}" 0.1 0.2', NAMES.items())
NODES = lines('<node id="{1}"/>', NAMES.items())
XML_EDGES = lines('<edge source="{0}" target="{1}"/>', NAMED)
LAD = "6\n3 1 2 3\n3 0 2 3\n3 0 1 3\n5 0 1 2 4 5\n2 3 5\n2 3 4\n"


def grid(cells, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in cells)


FILES = {
    "g.sif": ("ann pp bob cy di\nbob pd cy di\ncy pp di\ndi pp ed flo\ned pp flo\nflo\n", NAMED),
    "tabs.sif": ("source\tinteraction\ttarget\n" + lines("{0}\tbinds to\t{1}", NAMED), NAMED),
    "g.lad": (LAD, FROM_ZERO),
    "g.tgf": (lines("{0} {1}", NAMES.items()) + "#\n" + lines("{0} {1} knows well"), NAMED),
    "g.lgl": ("# ann\nbob\ncy\ndi\n# bob\ncy\ndi\n# di\ncy\ned\nflo\n# ed\nflo\n", NAMED),
    "weights.lgl": (lines("# {0}\n{1} 0.5"), PAIRS),
    "counts.lgl": (lines("# {0}\n{1} 2"), PAIRS),
    "markdown.txt": ("| from | to |\n|:---|---:|\n" + lines("| {0} | {1} |", NAMED), NAMED),
    "wrapped.csv": ('from,to,"weight\nin kg"\n' + lines("{0},{1},2"), PAIRS),
    "psql.txt": (" src | dst\n-----+-----\n" + lines(" {0} | {1}"), PAIRS),
    "ids-above.csv": (
        grid([range(10, 70, 10), *CELLS * 3], ","),
        [(10 * u, 10 * v) for u, v in PAIRS],
    ),
    "g.gdf": (
        "nodedef>name VARCHAR,label VARCHAR\n"
        + lines("{1},'{1}, who's here'", NAMES.items())
        + "edgedef>node1 VARCHAR,node2 VARCHAR\n"
        + lines("'{0}',\"{1}\"", NAMED),
        NAMED,
    ),
    "multiline.adjlist": ("\n".join(nx.generate_multiline_adjlist(nx.Graph(PAIRS))), PAIRS),
    "bare.adjlist": ("1 3\n2\n3\n4\n2 2\n3\n4\n4 3\n3\n5\n6\n5 1\n6\n", PAIRS),
    "g.g6": (nx.to_graph6_bytes(nx.Graph(FROM_ZERO), header=False).decode(), FROM_ZERO),
    "g.s6": (nx.to_sparse6_bytes(nx.Graph(FROM_ZERO)).decode(), FROM_ZERO),
    "two-counts.txt": ("6\n9\n" + lines("{0} {1}"), PAIRS),
    "mirrored-counts.txt": ("6\n18\n" + lines("{0},{1}\n{1},{0}"), PAIRS),
    "zero.mtx": (BANNER + "6 6 9\n" + lines("{0} {1}", FROM_ZERO), FROM_ZERO),
    "zero-no-banner.mtx": ("%% club\n6 6 9\n" + lines("{0} {1}", FROM_ZERO), FROM_ZERO),
    "binary.txt": (grid(CELLS), PAIRS),
    "weighted.csv": (grid(CELLS * 7, ","), PAIRS),
    "triangle.tsv": (grid(np.triu(CELLS) * 3, "\t"), PAIRS),
    "diagonal.txt": (grid(CELLS * 0.4 + np.eye(6)), PAIRS),
    "degrees.txt": (grid(np.diag(CELLS.sum(0)) - CELLS), PAIRS),
    "counted.txt": ("6\n" + grid(CELLS), PAIRS),
    "blanks.csv": (
        pd.DataFrame(CELLS, NAMES.values(), NAMES.values()).to_csv().replace("0", ""),
        NAMED,
    ),
    "reordered.csv": (
        pd.DataFrame(CELLS * 2, NAMES.values(), NAMES.values())[::-1]
        .rename(columns=str.upper)
        .to_csv(index_label="who"),
        NAMED,
    ),
    "names-above.csv": (pd.DataFrame(CELLS, columns=NAMES.values()).to_csv(index=False), NAMED),
    "names-beside.txt": (grid([NAMES[i + 1], *row] for i, row in enumerate(CELLS * 5)), NAMED),
    "numbered.csv": (pd.DataFrame(CELLS * 2).to_csv(), FROM_ZERO),
    "r.txt": ("V1 V2 V3 V4 V5 V6\n" + grid([i, *row] for i, row in enumerate(CELLS, 1)), PAIRS),
    "described.net": (
        '*Network x\n*Description "y"\n' + PAJEK_VERTICES + "*Edges\n" + lines("{0} {1}"),
        NAMED,
    ),
    "same-names.net": (PAJEK_VERTICES.replace("flo", "ed") + "*Arcs\n" + lines("{0} {1}"), PAIRS),
    "matrix.net": (PAJEK_VERTICES + "*Matrix\n" + grid(CELLS), NAMED),
    "from-zero.net": (
        "*Vertices 6\n"
        + lines("{2} {1}", NAMES.items())
        + "*Edges\n"
        + lines("{0} {1}", FROM_ZERO),
        NAMED,
    ),
    "some-names.net": ('*Vertices 6\n2 "2"\n*Edges\n' + lines("{0} {1}"), PAIRS),
    "project.paj": (
        "*Partition p\n*Vertices 6\n1\n1\n1\n2\n2\n2\n*Network a\n"
        + PAJEK_VERTICES
        + lines('*Edges :{2} "r"\n{0} {1}')
        + "*Network b\n*Vertices 2\n*Arcs\n1 2\n",
        NAMED,
    ),
    "new.gexf": (
        '<?xml version="1.0"?>\n<gexf xmlns="http://www.gexf.net/1.3" version="1.3">'
        '<graph defaultedgetype="directed"><attributes class="node">'
        '<attribute id="0" title="tags" type="liststring"/></attributes><nodes>'
        + NODES.replace("/>", '><attvalues><attvalue for="0" value="[a, b]"/></attvalues></node>')
        + "</nodes><edges>"
        + XML_EDGES.replace("/>", ' type="undirected"/>', 2)
        + "</edges></graph></gexf>",
        NAMED,
    ),
    "nested.graphml": (
        '<graphml><graph edgedefault="undirected"><node id="ann"><graph>'
        + NODES.partition("\n")[2]
        + "</graph></node>"
        + XML_EDGES.replace("/>", ' directed="true"/>', 2)
        + "</graph></graphml>",
        NAMED,
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_read_with_or_without_the_extension(name, read):
    text, pairs = FILES[name]
    for graph in (read(text, name), read(text.replace("\n", "\r\n").encode("utf-16"), "download")):
        assert (edges_of(graph), graph.vertices) == (simple(pairs), 6)


@pytest.mark.parametrize("name", FILES)
def test_mutated_files_give_a_graph_or_a_refusal(name, read):
    chooser = random.Random(name)
    for _ in range(20):
        with contextlib.suppress(DumatoError):
            graph = read(mutated(FILES[name][0].encode(), chooser), name)
            assert len(edges_of(graph)) == graph.edges


@pytest.mark.parametrize("vertices", [1, 2, 4, 8, 16, 17, 63, 64, 130])
def test_what_libraries_write(vertices, tmp_path):
    path = tmp_path / "download"
    for seed in range(4):
        graph = nx.gnm_random_graph(vertices, vertices * (1 + seed) // 2, seed)
        for write in (nx.write_graph6, nx.write_sparse6):
            write(graph, path)
            assert (edges_of(load(path)), load(path).vertices) == (simple(graph.edges), vertices)
    if vertices > 2:
        np.savetxt(path, nx.to_numpy_array(graph))
        assert edges_of(load(path)) == simple([(u + 1, v + 1) for u, v in graph.edges])
        named = igraph.Graph.TupleList(
            [(f"n{u}", f"n{v}", 0.5) for u, v in graph.edges], weights=True
        )
        named.write_lgl(str(path))
        assert edges_of(load(path)) == simple([(f"n{u}", f"n{v}") for u, v in graph.edges])


def test_digraph6(read):
    # The example in McKay's description of the format.
    assert set(arcs_of(read("&DI?AO?\n", directed=True))) == {(0, 2), (0, 4), (3, 1), (3, 4)}


def test_a_matrix_larger_than_the_sample(read):
    graph = nx.gnm_random_graph(230, 900, 1)
    frame = nx.to_pandas_adjacency(graph, dtype=int) * 3
    assert edges_of(read(frame.to_csv())) == simple(graph.edges)
    spread = frame.rename(index=lambda v: 3 * v, columns=lambda v: 3 * v).to_csv(index_label="id")
    assert edges_of(read(spread)) == simple([(3 * u, 3 * v) for u, v in graph.edges])
    with pytest.raises(InputError, match="line 231: 229 cells in a matrix of 230"):
        read(frame.to_csv()[:-3])


def test_two_mode_matrices(read):
    cells = np.array([[1, 1, 0, 0], [0, 2, 1, 0], [1, 0, 0, 3]])
    people, trees = ["ann", "bob", "cy"], ["oak", "elm", "yew", "ash"]
    days, wrapped = ["day1", "day2", "day3", "day4"], ["red\noak", *trees[1:]]
    for text, rows, columns in [
        (pd.DataFrame(cells, people, trees).to_csv(), people, trees),
        (pd.DataFrame(cells, people, trees).to_csv(index_label="who", sep=";"), people, trees),
        (pd.DataFrame(cells[:, :3], people, trees[:3]).to_csv(), people, trees[:3]),
        (pd.DataFrame(cells, people, days).to_csv(index_label="who"), people, days),
        (pd.DataFrame(np.sign(cells[:, :2]), people, days[:2]).to_csv(), people, days[:2]),
        (pd.DataFrame(cells, people, wrapped).to_csv(), people, wrapped),
        (pd.DataFrame(cells, None, trees).to_csv(), ["0", "1", "2"], trees),
        (grid(np.sign(cells)), ["row1", "row2", "row3"], ["col1", "col2", "col3", "col4"]),
        ("*Vertices 7 3\n*Matrix\n" + grid(cells), [1, 2, 3], [4, 5, 6, 7]),
    ]:
        pairs = [(rows[i], columns[j]) for i, j in np.argwhere(cells[:, : len(columns)])]
        graph = read(text)
        assert (edges_of(graph), graph.vertices) == (simple(pairs), len(rows) + len(columns))


def test_a_misspelled_name_along_a_matrix_is_pointed_out(read, notes):
    read(",ann,bob,cy\nann,0,1,1\nbob,1,0,0\nsy,1,0,0\n")
    assert "'cy' names a column but no row" in notes()


def test_few_weighted_edges_are_no_matrix(read):
    for rows in ([[1, 2, 3], [2, 3, 4], [3, 4, 5]], [[0, 1, 1], [1, 2, 1], [2, 0, 1]]):
        assert edges_of(read(grid(rows))) == simple([row[:2] for row in rows])
    rows = [["ann", 1, 0.5, 7], ["bob", 2, 1.5, 7], ["cy", 1, 0.5, 9]]
    assert edges_of(read(grid(rows))) == simple([("ann", "1"), ("bob", "2"), ("cy", "1")])


def test_a_rectangular_matrix_without_its_banner(read, notes):
    assert read("4 2 3\n1 1 5\n4 2 1\n2 2 2\n").vertices == 3
    assert "--format mtx takes it for a size line" in notes()
    graph = read("4 2 3\n1 1 5\n4 2 1\n2 2 2\n", "g.mtx")
    pairs = [("row1", "col1"), ("row4", "col2"), ("row2", "col2")]
    assert (edges_of(graph), graph.vertices) == (simple(pairs), 6)


def test_a_backslash_in_pajek_is_a_letter(read):
    assert read('*Vertices 2\n1 "a\\"\n2 "b\\nc"\n*Edges\n1 2\n').ids.tolist() == ["a\\", "b\\nc"]


def test_vertex_attributes_as_labels(read):
    graphml = (
        '<graphml><key id="k" for="node" attr.name="team"><default>red</default></key><graph>'
        '<node id="a"/><node id="b"><data key="k">blue</data></node></graph></graphml>'
    )
    for text in (graphml, "nodedef>name,Team VARCHAR\na,red\nb,'blue'\n"):
        assert labels_of(read(text, labels="team")) == {"a": "red", "b": "blue"}
    assert labels_of(read("2\n7 1 1\n8 1 0\n", "g.lad")) == {0: "7", 1: "8"}


@pytest.mark.parametrize(
    "members",
    [
        ["toy/toy.mtx", "toy/toy_nodename.txt", "toy/toy_b.mtx", "toy/toy_coord.mtx"],
        ["DS/DS_A.txt", "DS/DS_graph_indicator.txt", "DS/DS_node_labels.txt", "DS/README.txt"],
        ["musae_edges.csv", "musae_target.csv", "musae_features.json"],
        ["raw/edge.csv", "raw/num-edge-list.csv", "split/time/train.csv", "RELEASE_v1.txt"],
        ["data/edges.csv", "data/nodes.csv", "data/groups.csv", "data/group-edges.csv"],
        ["cora.cites", "cora.content", "description.txt", "load.py"],
        ["club.edges", "club.node_labels", "club.txt"],
    ],
)
def test_the_one_graph_among_side_files(members, read):
    files = dict.fromkeys(members[:0:-1], "7 8\n") | {members[0]: lines("{0} {1}")}
    assert edges_of(read(zipped(**files), "g.zip")) == simple(PAIRS)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("g.zip", zipped(**{"a.mtx": "", "b.mtx": ""}), "holds 2 files"),
        ("g.zip", zipped(**{"a.mtx": "", "b.txt": ""}), "holds 2 files"),
        ("g.csv", ",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0\nTotal,2,1,1\n", "line 5: .*sums"),
        ("g.csv", ",a,b,c,Sum\na,0,1,1,2\nb,1,0,0,1\nc,1,0,0,1\n", "column of sums"),
        ("g.csv", "id,from,to\nx,1,2\ny,2,3\nTotal,3,5\n", "line 4: .*sums"),
        ("g.csv", ",a,b,c,note\na,0,1,1,ok\nb,1,0,0,ok\nc,1,0,0,no\n", "like a matrix; remove"),
        ("g.csv", "a,b,c,who\n0,2,3,a\n2,0,4,b\n3,4,0,c\n", "like a matrix; remove"),
        ("g.g6", "Cx\nC~\n", "line 2: a second graph"),
        ("g.txt", "1\t2,3\n2\t1,3\n3\t1,2,4\n4\t3\n", "--format adjlist"),
        ("g.lp", "edge(1,2).\nedge(2,3).\n", "cut at a separator"),
        ("g.nwb", "*Nodes 2\nid*int label*string\n1 a\n2 b\n", "NWB"),
        ("g.txt", "/* Created by igraph */\ngraph {\n  1 -- 0;\n}\n", "DOT"),
        ("g.csv", "who,oak,elm,yew\na,1,0,?\nb,0,1,1\nc,1,1,0\n", "line 2: expected a number"),
        ("g.g6", "E~\n", "6 vertices take 3 letters"),
        ("g.lad", LAD[:-6], "6 vertices declared, 5 found"),
        ("g.lad", LAD[:-3], "line 7: the degree is '2', but 1 follow"),
        ("g.sif", "a pp b\nb pp\n", "line 2: expected a vertex, a relation and a target"),
        ("g.txt", "6\n12\n" + lines("{0} {1}"), "declare 6 vertices and 12 edges"),
        ("g.net", "*Vertices 2\n*Matrix\n0 1\n1\n", "has 3 cells"),
        ("g.graphml", "<graphml><graph/><graph/></graphml>", "several graphs"),
        ("g.graphml", "<graphml><graph><hyperedge/></graph></graphml>", "hyperedges"),
        ("g.gexf", '<gexf><graph>\n<edge source="a"/></graph></gexf>', "line 2: .* no target"),
        ("g.dl", "DL n=4\nformat = edgelist1\ndata:\n1 2\n", "UCINET"),
        ("g.parquet", "PAR1\x15 cut", "not sound Parquet"),
        ("g.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save the sheet as CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_refusals(name, content, cause, read):
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read(content, name)


def test_parquet_arrow_and_workbooks(tmp_path, monkeypatch):
    frame = pd.DataFrame([(f"r{i}", *pair, "k") for i, pair in enumerate(NAMED)])
    frame.columns, path = ["id", "pre", "post", "kind"], tmp_path / "download"
    for write, library in [
        (frame.to_parquet, "pyarrow.parquet"),
        (frame.astype("category").to_parquet, "pyarrow.parquet"),
        (frame.to_feather, "pyarrow.ipc"),
        (lambda file: frame.to_excel(file, engine="openpyxl", startrow=2, startcol=1), "openpyxl"),
    ]:
        with path.open("wb") as file:
            write(file)
        assert edges_of(load(path)) == simple(NAMED)
        assert arcs_of(load(path, directed=True, edge_labels="kind")) == {a: {"k"} for a in NAMED}
        with monkeypatch.context() as patch, pytest.raises(MachineError, match="`formats` extra"):
            patch.setitem(sys.modules, library, None)
            load(path)


def test_a_matrix_in_parquet(tmp_path):
    frame, path = pd.DataFrame(CELLS * 3, NAMES.values(), NAMES.values()), tmp_path / "download"
    for write in (frame.to_parquet, (frame > 0).to_parquet, frame.reset_index().to_feather):
        write(path)
        assert edges_of(load(path)) == simple(NAMED)
    pd.DataFrame([(*pair, 0) for pair in PAIRS], columns=["a", "b", "c"]).to_parquet(path)
    assert edges_of(load(path)) == simple(PAIRS)


def test_a_workbooks_sheets(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "g.xlsx")
        return tmp_path / "g.xlsx"

    path = workbook(Nodes=[("id", "label"), *NAMES.items()], Edges=PAIRS)
    graph = load(path, labels=path)
    assert (edges_of(graph), labels_of(graph)) == (simple(PAIRS), NAMES)
    assert edges_of(load(workbook(Sheet1=CELLS.tolist()))) == simple(PAIRS)
    with pytest.raises(InputError, match=r"several sheets \('May', 'June'\)"):
        load(workbook(May=PAIRS, June=PAIRS))
    with pytest.raises(InputError, match=r"line 2: .* lost digits"):
        load(workbook(Edges=[(1, 2), (2, 864691135000000000)]))


@needs_shared
def test_shared_cases(monkeypatch, capsys):
    monkeypatch.chdir(SHARED / "more-inputs")
    for case in json.loads((SHARED / "more-inputs" / "cases.json").read_text()):
        if case["args"][0] == "fsm" or "query-tve.graph" in case["args"]:
            continue  # about patterns, not about reading graphs
        assert main([*case["args"], "--backend", "cpu", "--json"]) == 0, case
        answer = json.loads(capsys.readouterr().out)
        found = answer["graph"] | {"count": answer["count"]}
        assert found == {key: case[key] for key in ("vertices", "edges", "count")}, case
