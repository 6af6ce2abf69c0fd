import itertools
import sys

import pytest

from dumato.errors import InputError, MachineError
from dumato.mining.significance import Significance
from dumato.patterns.dictionary import load_dictionary
from dumato.patterns.drawing import _chart, _profile, plot_motifs, require_plotting
from dumato.patterns.pattern import Pattern
from dumato.patterns.sketch import _layout

WEDGE, TRIANGLE = Pattern("wedge"), Pattern("triangle")


def texts(figure):
    return [text.get_text() for text in figure.texts]


@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_extension_picks_the_format(tmp_path, name, start):
    plot_motifs({WEDGE: 2**200, TRIANGLE: 1}, tmp_path / name, title="$not_math_^$")
    assert (tmp_path / name).read_bytes().startswith(start)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("counts", [{}, {WEDGE: 0, TRIANGLE: 0}, {Pattern("edge"): 1}])
def test_charts_of_next_to_nothing(tmp_path, counts):
    plot_motifs(counts, tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_rows_give_name_count_and_share():
    figure = _chart({WEDGE: 1000, TRIANGLE: 3000}, None)
    assert texts(figure)[2:] == ["triangle", "wedge", "3,000", "1,000", "75.00%", "25.00%"]
    assert [bar.get_width() for bar in figure.axes[-1].patches] == [3000, 1000]
    assert figure.axes[-1].get_xscale() == "linear"
    assert _chart({WEDGE: 10**6, TRIANGLE: 3}, None).axes[-1].get_xscale() == "log"


def test_many_motifs_are_cut_to_the_most_frequent():
    figure = _chart({load_dictionary(6).motif(index): index for index in range(112)}, None)
    assert [bar.get_width() for bar in figure.axes[-1].patches] == list(range(111, 90, -1))
    assert texts(figure)[1].startswith("6,216 subgraphs of 111 motifs")


def test_no_vertex_hides_another_or_lies_on_an_edge():
    for motif in map(load_dictionary(5).motif, range(21)):
        points = _layout(motif)
        assert min(abs(a - b) for a, b in itertools.combinations(points, 2)) > 0.3
        for (u, v), w in itertools.product(motif.edges, range(5)):
            a, b, c = points[[u, v, w]]
            assert w in (u, v) or abs(a - c) + abs(c - b) > abs(a - b) + 0.03


def test_plotting_fails_early(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"\.png"):
        require_plotting(tmp_path / "a.txt")
    with pytest.raises(InputError, match="folder"):
        require_plotting(tmp_path / "missing" / "a.png")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(MachineError, match=r"\.\[plot\]"):
        require_plotting(tmp_path / "a.png")


def test_each_arc_has_an_arrowhead_at_its_head():
    motif = Pattern("0>1 1>0 2>1 2>3")
    points, heads = _layout(motif), _chart({motif: 1}, None).axes[0].patches
    tips = [complex(*head.get_xy()[0]) for head in heads]
    assert [abs(points - tip).argmin() for tip in tips] == [head for _, head in motif.arcs]


def test_the_profile_is_the_z_scores_at_length_one():
    scores = {WEDGE: -3, TRIANGLE: 4, Pattern("edge"): None}
    figure = _profile({motif: Significance(9, 5, 1, z, 1, 1) for motif, z in scores.items()}, None)
    assert [bar.get_width() for bar in figure.axes[-1].patches] == [-0.6, 0.8, 0]
    assert texts(figure)[-3:] == ["z -3.0", "z +4.0", "no z"]
