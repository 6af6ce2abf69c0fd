import itertools
import pickle
import random
import re
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from dumato.errors import InputError
from dumato.patterns.pattern import Pattern, make_directed_pattern, make_pattern
from dumato.patterns.shapes import KNOWN_NAMES
from dumato.patterns.ties import Tie
from tests.support import ROOT


def parts(pattern):
    return pattern.size, pattern.edges, pattern.anti_edges, pattern.labels


def random_graph(rng, size):
    graph = nx.random_labeled_tree(size, seed=rng)
    for u, v in list(nx.non_edges(graph)):
        if rng.random() < 0.3:
            graph.add_edge(u, v, anti=rng.random() < 0.3)
    for node in graph:
        graph.nodes[node]["label"] = rng.choice([None, None, None, None, "a", "b"])
    return graph


def test_text_keeps_the_users_numbers_in_ascending_order():
    pattern = Pattern("10-2, 2 - 5; 5-2 10~5 2:x  # a comment 7-8")
    assert pattern.vertex_names == ("2", "5", "10")
    assert parts(pattern) == (3, ((0, 1), (0, 2)), ((1, 2),), ("x", None, None))
    assert pattern.edge_text == "0-1 0-2"
    assert str(pattern) == "0-1 0-2 1~2 0:x"
    assert pattern.name is None


@pytest.mark.parametrize(
    "content",
    [
        "0-1 1-2\n2-0",
        "# comment\n% comment\n0 1\n\n1\t2 # comment\n2,0\n",
        "\ufeff0 1 {}\r\n1 2 {}\r\n0 2 {}\r\n",
        "Triangle\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_files(tmp_path, content, encoding):
    path = tmp_path / "3-cycle.txt"
    path.write_bytes(content.encode(encoding))
    assert Pattern(path).edges == Pattern(str(path)).edges == ((0, 1), (0, 2), (1, 2))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"0 1\n1-2 3\n", "line 2: cannot read"),
        (b"0 1\n1 1\n", "pattern: the pattern has a loop"),
        (b"t 3 2\nv 0 a\nv 1 a\nv 2 a\ne 0 1\n", "fewer vertices or edges"),
        (b"t 2 1\nv 0 a\nv 1 a\ne 0 2\n", "line 4: .* no v line"),
        (b"t # 0\nv 0 a\nv 1 a\ne 0 1\n" * 2, "holds 2 patterns; give it with --patterns"),
        (b"\xff\xfe0", "pattern"),
        (b"0 1\n" * 300_000, "too large"),
        (b"# nothing\n", "empty"),
    ],
    ids=["syntax", "loop", "cut off", "undeclared", "several", "binary", "large", "empty"],
)
def test_bad_files(tmp_path, content, message):
    path = tmp_path / "pattern"
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        Pattern(path)


def test_networkx_graphs_and_pairs():
    graph = nx.DiGraph([("hub", "b"), ("b", "hub"), ("hub", "a")])
    graph.add_edge("a", "b", anti=True)
    graph.nodes["a"]["label"] = 0
    pattern = Pattern(graph)
    assert pattern.vertex_names == Pattern(pattern).vertex_names == ("hub", "b", "a")
    assert parts(pattern) == (3, ((0, 1), (0, 2)), ((1, 2),), (None, None, "0"))
    for pairs in ([(9, 4), (4, 10)], np.array([[9, 4], [4, 10]]), iter([["9", "4"], ["4", "10"]])):
        pattern = Pattern(pairs)
        assert (pattern.vertex_names, pattern.edges) == (("4", "9", "10"), ((0, 1), (0, 2)))


@settings(max_examples=100)
@given(st.text() | st.text(" -~:#\"'\\,;%\n\r\x85é0"))
@example("")
def test_any_label_reads_back(label):
    pattern = make_pattern(
        3, [(1, 0), (1, 2)], [(0, 2)], [label, None, label], [Tie(1, 0, True, label)]
    )
    assert parts(Pattern(str(pattern))) == parts(pattern)
    assert Pattern(str(pattern)).ties == pattern.ties


@pytest.mark.parametrize(
    ("text", "normal"),
    [
        ("1>0 1 > 2, 0<2", "1>0 1>2 2>0"),
        ("0>1 0>1[x] 0-1[x]", "0-1 0>1[x]"),
        ("1-0[ gap junction ] 0-1 1-2", "0-1[gap junction] 1-2"),
        ("0>1[b] 0>1['a'] 1>0", "0>1[a] 0>1[b] 1>0"),
        ("0>1 1>0 0-1", "0>1 1>0"),
    ],
)
def test_items_that_others_imply_are_dropped(text, normal):
    assert str(Pattern(text)) == normal


def test_directed_patterns_are_equal_when_isomorphic():
    pairs = list(itertools.permutations(range(3), 2))
    classes = {}
    for count in range(2, 7):
        for arcs in itertools.combinations(pairs, count):
            if len({frozenset(arc) for arc in arcs}) > 1:
                pattern = make_directed_pattern(3, arcs)
                assert pattern.arcs == arcs
                assert pattern == Pattern(str(pattern))
                classes.setdefault(pattern, set()).add(nx.triad_type(nx.DiGraph(arcs)))
    assert sorted(map(len, classes.values())) == [1] * 13
    assert str(Pattern("2>1 2>0 1>0").canonical()) == "0>1 0>2 1>2"


@pytest.mark.parametrize("size", [3, 5, 12, 64])
def test_numbering_does_not_change_a_pattern_with_ties(size):
    rng = random.Random(size)
    forms = ["{}>{}", "{1}>{0}", "{}-{}", "{}>{}[x]", "{}-{}[x]", "{}-{}[y]"]
    for _ in range(10):
        edges = nx.random_labeled_tree(size, seed=rng).edges
        items = [(form, edge) for edge in edges for form in rng.sample(forms, rng.randint(1, 2))]
        first, second = (
            " ".join(form.format(names[u], names[v]) for form, (u, v) in items)
            for names in (range(size), rng.sample(range(size), size))
        )
        assert str(Pattern(first).canonical()) == str(Pattern(second).canonical())
        assert Pattern(first) != Pattern(first.replace("]", "z]") + " 0-1[z]")


def test_smallest_patterns():
    assert (
        parts(Pattern("clique1")) == parts(Pattern(str(Pattern("clique1")))) == (1, (), (), (None,))
    )
    assert parts(Pattern("4:'a \"b\"'")) == (1, (), (), ('a "b"',))
    assert Pattern("3 4").name == "edge"


def complement_of(size, *missing):
    return nx.Graph(set(itertools.combinations(range(size), 2)) - set(missing))


@pytest.mark.parametrize(
    ("name", "graph"),
    {
        "wedge": nx.path_graph(3),
        "triangle": nx.complete_graph(3),
        "paw": nx.tadpole_graph(3, 1),
        "diamond": nx.diamond_graph(),
        "house": nx.house_graph(),
        "housex": nx.house_x_graph(),
        "bowtie": nx.windmill_graph(2, 3),
        "bull": nx.bull_graph(),
        "tadpole": nx.tadpole_graph(3, 2),
        "banner": nx.tadpole_graph(4, 1),
        "lollipop": nx.lollipop_graph(4, 1),
        "biclique23": nx.complete_bipartite_graph(2, 3),
        "book": nx.complete_multipartite_graph(1, 1, 3),
        "gem": complement_of(5, (0, 1), (1, 2), (2, 3)),
        "dart": complement_of(5, (0, 1), (0, 2), (1, 2), (2, 3)),
        "cricket": complement_of(5, (0, 1), (0, 2), (1, 2), (1, 3), (2, 3)),
        "kite": complement_of(5, (0, 1), (0, 2), (0, 3), (3, 4)),
        "fork": nx.from_prufer_sequence([0, 0, 1]),
        "cycle4": nx.cycle_graph(4),
        "cycle16": nx.cycle_graph(16),
        "path16": nx.path_graph(16),
        "star16": nx.star_graph(15),
        "wheel5": nx.wheel_graph(5),
        "clique32": nx.complete_graph(32),
        "cycle63": nx.cycle_graph(63),
        "wheel64": nx.wheel_graph(64),
        "q32": complement_of(32, (4, 9)),
    }.items(),
)
def test_names(name, graph):
    assert nx.is_isomorphic(nx.Graph(Pattern(name).edges), graph)
    assert Pattern(graph).name == name
    assert set(nx.from_graph6_bytes(Pattern(name).graph6.encode()).edges) == set(
        Pattern(name).edges
    )


def test_the_manual_gives_every_names_numbering():
    manual = (ROOT / "docs" / "patterns.md").read_text()
    rows = re.findall(r"^\| (`[a-z].*?) \|.*\| `([0-9 -]+)` \|$", manual, re.MULTILINE)
    documented = set()
    for names, edges in rows:
        for name in re.findall(r"`(\w+)`", names):
            documented.add(name)
            assert Pattern(name.replace("N", "5")).edge_text == edges
    assert documented >= set(KNOWN_NAMES.split(", "))


def test_equality_is_isomorphism():
    rng = random.Random(1)
    graphs = [random_graph(rng, 4) for _ in range(70)]
    outcomes = set()
    for (a, first), (b, second) in itertools.combinations([(g, Pattern(g)) for g in graphs], 2):
        expected = nx.is_isomorphic(
            a, b, dict.__eq__, lambda x, y: x.get("anti", False) == y.get("anti", False)
        )
        assert (first == second) == expected
        outcomes.add(expected)
    assert outcomes == {True, False}


@pytest.mark.parametrize("size", [*range(1, 17), 64])
def test_numbering_changes_neither_hash_nor_canonical_form(size):
    rng = random.Random(size)
    for _ in range(10):
        graph = random_graph(rng, size)
        other = nx.relabel_nodes(graph, dict(enumerate(rng.sample(range(99), size))))
        assert hash(Pattern(graph)) == hash(Pattern(other))
        assert parts(Pattern(graph).canonical()) == parts(Pattern(other).canonical())
        assert Pattern(str(Pattern(graph).canonical())) == Pattern(graph)


def test_patterns_are_immutable_and_picklable():
    pattern = Pattern("5-7 7-9 5~9 7:x")
    copy = pickle.loads(pickle.dumps({pattern: 1}))
    assert copy[pattern] == 1
    assert [(parts(p), p.vertex_names) for p in copy] == [(parts(pattern), ("5", "7", "9"))]
    with pytest.raises(AttributeError):
        pattern.size = 4


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("", "empty"),
        ([], "empty"),
        (nx.Graph(), "empty"),
        ("0-1 2-3", "joins vertex 0 to vertex 2"),
        ("0-1 1~2", "not connected"),
        ("0-1 5:x", "not connected"),
        ("0-1 1-1", "loop at vertex 1"),
        ("0-1 1~0", "both the edge"),
        ("0-1 0:x 0:y", "two labels"),
        ("0-1 1-", "cannot read the pattern at '1-'"),
        ("0-1-2", "cannot read"),
        ("0:x-1:y", "cannot read"),
        ('0:"x', "cannot read"),
        (r'0:"\x"', "bad escape"),
        ("hosue", "names are .*house"),
        ("4-cycle", "names are cliqueN, cycleN"),
        ("missing/pattern.txt", "not a pattern name, a file"),
        (ROOT / "missing.txt", "No such file"),
        (ROOT, "directory"),
        ("cycle2", "from 3 to 64"),
        ("q2", "from 3 to 64"),
        ("clique0", "from 1 to 64"),
        ("clique65", "from 1 to 64"),
        pytest.param("star" + "9" * 5000, "from 1 to 64", id="huge"),
        (nx.path_graph(65), "over 64 vertices"),
        ("0>1 0~1", "both the edge"),
        ("0-1 1-2 0~2[x]", "cannot have a label"),
        ("0>1[]", "cannot read"),
        ("0>1[x", "cannot read"),
        ("1>1", "loop at vertex 1"),
        (((v, v + 1) for v in itertools.count()), "over 64 vertices"),
        ([(0, 1, 2)], "two vertices"),
        (["01"], "two vertices"),
        ([([0], [1])], "two vertices"),
        (4, "not int"),
    ],
)
def test_bad_patterns(spec, message):
    with pytest.raises(InputError, match=message):
        Pattern(spec)


def test_optional_libraries_are_not_imported():
    code = (
        "import sys, dumato.patterns.drawing, dumato.patterns.dictionary;"
        "sys.exit('networkx' in sys.modules or 'matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)
