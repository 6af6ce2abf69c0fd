"""Patterns from graph files, loaded graphs and NetworkX."""

import gzip

import networkx as nx
import pytest

import dumato
from dumato.patterns.pattern import Pattern, read_patterns

PATH = "0 1\n1 2\n2 3\n"


@pytest.fixture
def file(tmp_path):
    def write(content, name="query.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.mark.parametrize("header", ["t 3 2", "t 0 3", "t 17 3", "t # 4", "# a query\nt", ""])
def test_tve_keeps_its_labels(header, file):
    path = file(f"{header}\nv 0 7 1\nv 1 7 2\nv 2 red 1\ne 0 1 0\ne 2 1 0\n")
    assert str(Pattern(path)) == "0-1 1-2 0:7 1:7 2:red"
    assert str(Pattern(path, directed=True, edge_labels=True)).startswith("0>1[0] 2>1[0] ")


def test_tve_says_when_it_drops_edge_labels(file, notes):
    assert Pattern(file("t # 1\nv 0\nv 1\nv 2\ne 0 1 x\ne 1 2 y\nt # -1\n")).name == "wedge"
    assert "dropped the pattern's edge labels" in notes()


def test_any_graph_file(file):
    named = Pattern(file("source,target\nann,bob\nbob,cy\n", "query.csv"))
    assert (named.name, set(named.vertex_names)) == ("wedge", {"ann", "bob", "cy"})
    assert Pattern(file(gzip.compress(PATH.encode()), "query.txt.gz")).name == "path4"
    assert Pattern(file("p edge 3 3\ne 1 2\ne 2 3\ne 1 3\n", "query.clq")).name == "triangle"
    assert Pattern(file("0 1 0.5\n1 2 2.5\n")).name == "wedge"
    with pytest.raises(dumato.InputError, match="over 64 vertices"):
        Pattern(file("".join(f"a{v},a{v + 1}\n" for v in range(99))))


@pytest.mark.parametrize(
    ("text", "name", "said"),
    [
        ("4 3\n" + PATH, "path4", "as counts, 4 vertices and 3 edges"),
        ("4\n3\n" + PATH, "path4", "as counts, 4 vertices and 3 edges"),
        ("4 3\n1 2\n2 3\n3 4\n", "path4", "as counts"),
        ("4 3\n0 1\n1 2\n2 4\n", "path5", "as the edge 4-3"),
        ("4-3\n" + PATH, "path5", ""),
    ],
)
def test_a_first_line_that_could_be_counts(text, name, said, file, notes):
    assert Pattern(file(text)).name == name
    assert said in notes() if said else not notes()


def test_a_file_is_read_as_the_graph_was(file, notes):
    rows = [("a", "b", "x"), ("b", "c", "y"), ("a", "c", "x")]
    graph = dumato.load(rows, directed=True, edge_labels=3)
    assert dumato.count_matches(graph, file("0 1\n1 2\n2 0\n")) == 0
    assert "as arcs" in notes()
    assert dumato.count_matches(graph, file("0-1\n1-2\n2-0\n")) == 1
    assert dumato.count_matches(graph, file("source,target\np,q\np,r\n", "q.csv")) == 1
    assert dumato.count_matches(graph, file("source,target,label\np,q,x\nq,r,x\n", "q.csv")) == 0
    assert Pattern(graph) == Pattern("0>1[x] 1>2[y] 0>2[x]")


def test_networkx_says_what_it_drops(notes):
    graph = nx.DiGraph([(0, 1, {"label": "x"}), (2, 1, {"label": "y"})])
    assert str(Pattern(graph, directed=True, edge_labels="label")) == "0>1[x] 2>1[y]"
    assert not notes()
    assert Pattern(graph).name == "wedge"
    assert "dropped the directions" in notes()
    assert "edge labels ('label')" in notes()


def test_collections_are_named_and_in_order(file, tmp_path):
    file("house", "q10")
    file("t # 0\nv 0 a\nv 1 b\ne 0 1\nt # 1\nv 0 c\n", "q9")
    file(b"\0", ".hidden")
    (tmp_path / "folder").mkdir()
    expected = {"q9#1": "0-1 0:a 1:b", "q9#2": "0:c", "q10": "house"}
    assert list(read_patterns(tmp_path).items()) == [(k, Pattern(v)) for k, v in expected.items()]
    with pytest.raises(dumato.InputError, match="no pattern files"):
        read_patterns(tmp_path / "folder")
    file("0-1 2-3", "apart")
    with pytest.raises(dumato.InputError, match=r"apart: .* not connected"):
        read_patterns(tmp_path)
