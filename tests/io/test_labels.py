"""Files of vertex labels in other layouts than "vertex label"."""

import pytest

from dumato.errors import InputError
from dumato.io.loading import load
from tests.graph.oracle import PAIRS, labels_of, lines

CLASSES = {1: "2", 2: "2", 3: "1", 4: "1", 5: "3", 6: "1"}
ONE_A_LINE = lines("{1}", CLASSES.items())


@pytest.fixture
def labelled(tmp_path):
    def labelled(text, graph=PAIRS, **options):
        (tmp_path / "labels").write_text(text)
        return labels_of(load(graph, labels=tmp_path / "labels", **options))

    return labelled


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (ONE_A_LINE, None),
        ("class\n" + ONE_A_LINE, None),
        ("*Vertices 6\n" + ONE_A_LINE, None),
        ("label,vertex\n" + lines("{1},{0}", CLASSES.items()), None),
        ("group\tperson\n" + lines("{1}\t{0}", CLASSES.items()), None),
        ("# label node\n" + lines("{1} {0}", CLASSES.items()), None),
        ("My classes\n\nteam;who\n" + lines("{1};{0}", CLASSES.items()), None),
        ("Id,Label,team\n" + lines("{0},Name {0},{1}", CLASSES.items()), "Team"),
        ("Teams,,\n,,\nId,Label,team\n" + lines("{0},x,{1}", CLASSES.items()), "team"),
        ("team,age,Id\n" + lines("{1},30,{0}", CLASSES.items()), "team"),
        (",0,1\n" + lines("{2},{0},{1}", CLASSES.items()), None),
        (lines("{0} x {1} y", CLASSES.items()), 3),
        (lines("{1} {0}", CLASSES.items()), 1),
    ],
)
def test_layouts(text, column, labelled):
    assert labelled(text, label_column=column) == CLASSES


def test_a_line_belongs_to_the_vertex_of_its_number(labelled, tmp_path, notes):
    assert labelled("a\nb\nc\nd\n", [(1, 2), (2, 4)]) == {1: "a", 2: "b", 4: "d"}
    assert labelled("a\nb\nc\nd\n", [(0, 2), (2, 3)]) == {0: "a", 2: "c", 3: "d"}
    assert "the first for vertex 1" in notes()
    (tmp_path / "g.net").write_text('*Vertices 2\n1 "zoe"\n2 "abe"\n*Edges\n1 2\n')
    assert labelled("New York\nOslo\n", tmp_path / "g.net") == {"zoe": "New York", "abe": "Oslo"}


def test_refusals(labelled):
    with pytest.raises(InputError, match="5 labels for 6 vertices"):
        labelled(ONE_A_LINE[2:])
    with pytest.raises(InputError, match="need numbered vertices"):
        labelled("x\ny\n", [("zoe", "abe")])
    with pytest.raises(InputError, match="no column 'tem'; give one of Id, team"):
        labelled("Id,team\n" + lines("{0},{1}", CLASSES.items()), label_column="tem")
    with pytest.raises(InputError, match="--labels must name"):
        load(PAIRS, label_column=2)


@pytest.mark.parametrize(("first", "second"), [("Red", "red"), ("caf\u00e9", "cafe\u0301")])
def test_labels_that_look_alike_are_pointed_out(first, second, labelled, notes):
    assert labelled(f"1 {first}\n2 {second}\n", [(1, 2)]) == {1: first, 2: second}
    assert "look alike but are two labels" in notes()
    load([(1, 2, first), (2, 3, second)], edge_labels=3)
    assert "look alike but are two edge labels" in notes()
