import csv
import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dumato.errors import InputError
from dumato.io import source
from dumato.io.loading import load
from dumato.io.writing import save
from tests.graph.oracle import PAIRS, edges_of, lines, random_pairs, simple

CITIES = dict(enumerate(["Zürich", "São Paulo", "Köln", "New York", "Orléans", "Oslo"], 1))
CITY_PAIRS = [(CITIES[u], CITIES[v]) for u, v in PAIRS]

SPELLINGS = {
    "aligned": lines("  {0:<6}\t{1:>4} "),
    "double tabs": lines("{0}\t\t{1}"),
    "space then tab": lines("{0} {1}\t0.5"),
    "comma and space": lines("{0}, {1}"),
    "bars": lines("{0}|{1}|x"),
    "decimal commas": lines("{0} {1} 0,5"),
    "semicolons and decimal commas": lines("{0};{1};0,5"),
    "timestamps": lines("{0},{1},2020-01-01 10:00"),
    "quoted": '"a","b"\n' + lines('"{0}","{1}"'),
    "multi-line cell": "source,target,note\n" + lines('{0},{1},"one\n7,8\ntwo"'),
    "trailing separator": lines("{0},{1},"),
    "empty first column": lines(",{0},{1}"),
    "comments": "# a\n% b\n// c\n\n" + lines("{0} {1} # why\n# 7 8\n"),
    "comment after a cell": lines("{0},{1} # why"),
    "attributes": lines("{0} {1} {{'a': 1, 'b': 'x y'}}"),
    "some weights": "1 2 0.5\n" + lines("{0} {1}"),
    "snap": "# Nodes: 6 Edges: 9\n# FromNodeId\tToNodeId\n" + lines("{0}\t{1}"),
    "commented header": "# weight,from,to\n" + lines("9,{0},{1}"),
    "gephi": "Id,Type,Target,Source\n" + lines("{2},Undirected,{1},{0}"),
    "twin names": "score,node_1,node_2\n" + lines("77,{0},{1}"),
    "index column": "id,user,friend\n" + lines("{2},{0},{1}"),
    "phrases": "trip_id,from_station_id,to_station_id\n" + lines("t{2},{0},{1}"),
    "phrases with spaces": "Airline,Source airport,Destination airport\n" + lines("AA,{0},{1}"),
    "ports": "ts,src_port,src_ip,dst_port,dst_ip\n" + lines("9,80,{0},81,{1}"),
    "dates that are no ends": "who,whom,valid_from,valid_to\n" + lines("{0},{1},1990,1991"),
    "twin ids": "creationDate|Person1Id|Person2Id\n" + lines("today|{0}|{1}"),
    "twins that are no ends": "who,whom,lat1,lat2\n" + lines("{0},{1},50,51"),
    "two index columns": ",Unnamed: 0,a,b\n" + lines("{2},7{2},{0},{1}"),
    "r table": '"from" "to"\n' + lines('"{2}" {0} {1}'),
    "excel hint": "sep=;\na;b\n" + lines("{0};{1}"),
    "title": "My own graph of friends\n\n" + lines("{0} {1}"),
    "title and header": "Export, 2020\n\nwho,whom\n" + lines("{0},{1}"),
    "described sizes": "Vertices: 6\nEdges: 9\n" + lines("{0} {1}"),
    "joined files": 2 * ("source,target\n" + lines("{0},{1}")),
    "floats in one column": lines("{0},{1}.0"),
    "full-width digits": lines("{0},{1}").replace("1", "\uff11", 1),
    "tuples": lines("({0}, {1})"),
    "arrows": lines("{0} -> {1}"),
    "lone count": "6\n" + lines("{0} {1}"),
    "size line": "6 6 9\n" + lines("{0} {1}"),
    "counts of a mirrored list": "6 9\n" + lines("{0} {1}\n{1} {0}"),
    "dos end mark": lines("{0} {1}") + "\x1a",
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spelling(name, read, each_twin):
    graph = read(SPELLINGS[name])
    assert (edges_of(graph), graph.ids.tolist()) == (simple(PAIRS), [1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(encoding, line_end, read):
    text = "Flights;\n;\nFrom;To\n" + lines("{0};{1}", CITY_PAIRS)
    assert edges_of(read(text.replace("\n", line_end).encode(encoding))) == simple(CITY_PAIRS)


def test_what_libraries_write(tmp_path):
    frame, path = pd.DataFrame(PAIRS, columns=["source", "target"]), tmp_path / "graph"
    weighted = nx.Graph([(u, v, {"weight": u, "kind": "a, b"}) for u, v in PAIRS])
    for write in (
        lambda: np.savetxt(path, PAIRS),
        lambda: np.savetxt(path, PAIRS, "%d", ",", header="u,v"),
        lambda: frame.to_csv(path),
        lambda: frame.to_csv(path, sep=" "),
        lambda: frame.astype(float).to_csv(path, sep="\t", index=False),
        lambda: pd.DataFrame(PAIRS).to_csv(path),
        lambda: nx.write_edgelist(weighted, path),
        lambda: nx.write_edgelist(weighted, path, delimiter=","),
        lambda: nx.write_weighted_edgelist(weighted, path),
    ):
        write()
        assert edges_of(load(path)) == simple(PAIRS), path.read_text()


@pytest.mark.parametrize(
    "ids",
    [
        [-(2**63), -1, 0, 2**63 - 1],
        [0, 5, 2**63, 2**64 - 1],
        [2**64 - 3, 2**64 - 2, 2**64 - 1],
        [-3, -2, 40],
        ["-1", str(2**64 - 1), "3"],
        [str(2**64), "1", "2"],
        ["007", "7", "07"],
        ["1.1", "1.10", "2"],
        ["a#b", "c%d", "x"],
        ["#go", "#rust", "ann"],
    ],
)
def test_ids_come_back_unchanged(ids, read, each_twin):
    pairs = [(u, v) for u in ids for v in ids if u != v]
    assert edges_of(read(lines("{0} {1}", pairs))) == simple(pairs)


@settings(max_examples=60)
@given(
    names=st.lists(
        st.text("abé漢 ,;|\t\"'#", max_size=5).map("n{}x".format), min_size=2, unique=True
    ),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    seed=st.integers(0, 99),
)
def test_any_names_that_the_csv_module_writes(tmp_path_factory, names, separator, quoting, seed):
    pairs, text = random_pairs(seed, names, 12), io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows([("from", "to"), *pairs])
    path = tmp_path_factory.getbasetemp() / "names.csv"
    path.write_bytes(text.getvalue().encode())
    assert edges_of(load(path)) == simple(pairs)


@pytest.mark.parametrize("last", ["5 6", "five 6", "# end"])
@pytest.mark.parametrize("ids", [range(-50, 500), range(0, 10**15, 10**12)])
def test_blocks_join_up(last, ids, read, monkeypatch, each_twin):
    monkeypatch.setattr(source, "HEAD_BYTES", 301)
    monkeypatch.setattr(source, "BLOCK_BYTES", 257)
    pairs = random_pairs(1, ids, 600)
    graph = read(lines("{0} {1}\r", pairs) + last)
    pairs += {"5 6": [(5, 6)], "five 6": [("five", 6)], "# end": []}[last]
    assert edges_of(graph) == simple(
        [tuple(map(str, p)) for p in pairs] if "five" in last else pairs
    )
    with pytest.raises(InputError, match="line 601: expected two"):
        read(lines("{0} {1}\r", pairs[:600]) + "7\r\n")


def test_first_line_is_counts_only_if_both_fit(read, notes):
    body = lines("{0} {1}")
    assert edges_of(read("6 9\n" + body)) == simple(PAIRS)
    assert "counts (--header no" in notes()
    assert read("8 9\n" + body).ids.tolist() == list(range(1, 9))
    for first in [(6, 8), (5, 9), (10**12, 9)]:
        assert edges_of(read("{} {}\n".format(*first) + body)) == simple([first, *PAIRS])
    assert notes().count("as an edge, since as counts") == 3
    assert edges_of(read("6 9\n" + body, header=False)) == simple([(6, 9), *PAIRS])
    assert edges_of(read("6 8\n" + body, header=True)) == simple(PAIRS)


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("Person,Friend\nann,bob\nbob,cy\n", "read line 1 as an edge (--header yes"),
        ("0,1\n5,6\n6,7\n", "read line 1 as an edge (--header yes"),
        ("1,5,7\n2,5,8\n3,6,9\n", "give --columns 2,3"),
        (lines("n{0} pp n{1}"), "took columns 1 and 3"),
        ("Li,A Wu,B\nWu,B Ng,C\n", "--format spaces"),
        ("1 2\n2 1 3\n3 2\n", "--format adjlist"),
        ("1 2\n2 3\n3 x\n", "because of 'x' on line 3"),
        ("a b,c\nc,a\xa0b\n", "look alike"),
        ("", "it is empty"),
        ("#a b\n#b c\n", "skipped 2 comments"),
        ("#a,bob\n#a,cy\nbob,cy\n", "skipped 2 comments from line 1"),
        ("Ann Li E1\nBo Wu E1\n", "if a name holds a space"),
        ("from,to\na,b\nfrom,to\n", "header again on line 3"),
        ("ann bob;\nbob cy;\ncy ann;\n", "3 vertices, 3 edges"),
        ("1 2 3\n2 3\n", "--format adjlist"),
        ("BRCA1,BRCA2\nTP53,MDM2\n", "4 vertices, 2 edges"),
        ("Gene1,Gene2\nTP53,MDM2\n", "skipped the header"),
        ("a b\n#c d\nb e\n", "skipped 1 comment from line 2"),
        ("# Nodes: 3 Edges: 5\n1 2\n", "cut off"),
        ("1 1\n1 2\n2 1\n5 6\n", "dropped 1 loop and 1 repeated"),
    ],
)
def test_doubts_are_noted(text, remark, read, notes):
    read(text)
    assert remark in notes()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2\n3\n4 5\n", "line 2: expected two vertex ids"),
        ("1 2\n3,4\n5,6\n", "line 1: expected two vertex ids"),
        ("a: b c\nb: c\n", "--format adjlist"),
        ("77\n1 2\n4 5\n", "line 1: expected two vertex ids"),
        ("a,b\n1,2\n3,\n", "line 3: expected two vertex ids"),
        ("1\t2\t5\n3\t\t5\n", "line 2: expected two vertex ids"),
        ("1,2\n2,3\n3,NA\n", "line 3: 'NA'"),
        ("1,2\n#DIV/0!,3\n", "line 2: '#DIV/0!'"),
        ("from,to\n-,-\n1,2\n", "line 2: '-'"),
        ("1,2\n2,3\nTotal,2\n", "line 3: 'Total'"),
        ("1,2\n2,1.23457E+15\n", "line 2: .* lost digits"),
        ("Oslo Bern\nNew York Oslo\n", "line 2: 3 fields"),
        ("from,to\nann,bob\nLi, Wei,ann\n", "line 3: 3 fields"),
        ("1 2 3 4\n2 3\n", "line 2: .*--format adjlist"),
        ('a,b\n"c,d\ne,f\n', "line 2: a quote"),
        ('a,b\n"c,d\ne",f\n', "line 2: a quote"),
        ("1 1 2 3 4\n2 3 3 4 5\n", "transpose"),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", "cut at a separator"),
        ("6 6 12\n" + lines("{0} {1}"), "12 entries declared, 9 found"),
        ("4 6 9\n" + lines("{0} {1}"), "--format mtx"),
        ("% sym unweighted\n% 3 3 3\n1 2\n", "3 edges declared, 1 found"),
        ("<!DOCTYPE html>\n<p>Not found</p>\n", "web page"),
        ('{"nodes": [1, 2]}', "JSON"),
        ("graph g {\n a -- b\n}", "DOT"),
        ("1 2\n\0\0\0\0", "binary data"),
    ],
)
def test_refusals(text, cause, read):
    with pytest.raises(InputError, match=f"graph.txt.*{cause}"):
        read(text)


def test_columns_override(read):
    text = "source,target,x,y\n" + lines("7,8,{0},{1}")
    for columns in ("x,y", "3,4", ("Y", 3)):
        assert edges_of(read(text, columns=columns)) == simple(PAIRS)
    for columns, cause in [
        ("x,z", "no column 'z'"),
        ("1,1", "twice"),
        ("1,9", "line 2"),
        ("x", "two"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(text, columns=columns)


def test_bipartite_konect_has_two_sets_of_ids(read):
    graph = read("% bip unweighted\n% 3 2 2\n1 1\n1 2\n2 2\n", "out.x")
    assert edges_of(graph) == simple(
        [("left1", "right1"), ("left1", "right2"), ("left2", "right2")]
    )


@pytest.mark.parametrize("text", ["", "\n", "# nothing\n", "source,target\n"])
def test_no_edges_is_a_graph(text, read):
    assert (read(text).vertices, read(text).edges) == (0, 0)


def test_line_length_is_limited(read, monkeypatch):
    monkeypatch.setattr(source, "MAX_LINE_BYTES", 1 << 20)
    with pytest.raises(InputError, match="line 2: the line is longer than 1 MiB"):
        read("1 2\n" + "x" * (3 << 20))


def test_saving_keeps_an_edge_like_the_header_and_says_what_reads_otherwise(tmp_path, notes):
    pairs = [("source", "target"), ("a", "target")]
    save(pairs, tmp_path / "graph.csv")
    assert edges_of(load(tmp_path / "graph.csv")) == simple(pairs)
    for number, ids in enumerate([("1.0", "2"), ("(1)", "2"), ("1", "NA")], 1):
        save([ids], tmp_path / "graph.csv")
        assert notes().count("cannot hold text ids") == number
