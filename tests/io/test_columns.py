"""Which columns are taken for the ends of edges, in tables laid out as public ones are."""

import random

import pandas as pd
import pytest

from dumato.errors import InputError
from dumato.io.loading import load
from tests.graph.oracle import PAIRS, edges_of, lines, simple


def distinct_pairs(vertices, edges, *, in_order):
    chooser = random.Random(edges)
    drawn = (divmod(x, vertices) for x in chooser.sample(range(vertices**2), edges))
    pairs = [(u + 1, v + 1) for u, v in drawn if u != v]
    return sorted(pairs) if in_order else pairs


GRAPHS = {
    "tiny": PAIRS,
    "sorted": distinct_pairs(60, 300, in_order=True),
    "shuffled": distinct_pairs(400, 3000, in_order=False),
}
#: A header, a row as `lines` takes it, and how an id is spelled in the columns of the ends.
TABLES = {
    "biogrid": (
        "#BioGRID Interaction ID\tEntrez Gene Interactor A\tEntrez Gene Interactor B"
        "\tOfficial Symbol Interactor A\tOfficial Symbol Interactor B\tExperimental System\n",
        "10{2}3\t{0}\t{1}\tGENE{0}\tGENE{1}\tTwo-hybrid, in vivo",
        int,
    ),
    "biogrid with gaps": (
        "Exported today\n\n#ID\tEntrez Gene Interactor A\tEntrez Gene Interactor B"
        "\tOfficial Symbol Interactor A\tOfficial Symbol Interactor B\n",
        "10{2}3\t-\t{1}\tGENE{0}\tGENE{1}\t",
        "GENE{}".format,
    ),
    "synapses": (
        "id,pre_pt_position_x,post_pt_position_x,pre_pt_supervoxel_id,pre_pt_root_id,"
        "post_pt_supervoxel_id,post_pt_root_id,size\n",
        "9{2}1,{2},{2},7100000000{2},8646911350{0},7200000000{2},8646911350{1},40",
        lambda v: int(f"8646911350{v}"),
    ),
    "unknown names": ("key,who,whom,n\n", "50{2}70,{0},{1},3", int),
    "record id": ("", "50{2}70\t{0}\t{1}\tscreen", int),
    "row numbers": ("", "{2},{0},{1}", int),
    "text record id": ("", "tx{2},n{0},n{1},0.5", "n{}".format),
    "relation": ("", "n{0} binds n{1}", "n{}".format),
    "relation between numbers": ("", "{0}\tpp\t{1}", int),
    "named relation": ("gene,interaction,partner,n\n", "n{0},pp,n{1},1", "n{}".format),
    "date first": ("", "2020-01-07,{0},{1}", int),
    "time first": ("", "13859820{2:02},{0},{1}", int),
    "weight between": ("", "{0} 0.{2}5 {1}", int),
    "weight first": ("strength,who,whom\n", "0.{2}5,{0},{1}", int),
    "layers": ("", "{0} 1 {1} 1 1", int),
    "padded ids": ("", "00260{0:03}\t_hypernym\t00260{1:03}", "00260{:03}".format),
    "participants": ("PARTICIPANT_A,TYPE,PARTICIPANT_B\n", "n{0},binds,n{1}", "n{}".format),
    "scores": ("day,home,away,home_score,away_score\n", "Sat,t{0},t{1},{1},{0}", "t{}".format),
    "openflights": ("", "2B,410,P{0},29{0},P{1},29{1},,0,320 738", "P{}".format),
    "ids and names": ("", "7{0},n{0},7{1},n{1}", lambda v: int(f"7{v}")),
}


@pytest.mark.parametrize("size", GRAPHS)
@pytest.mark.parametrize("name", TABLES)
def test_the_ends_are_found(name, size, read, notes):
    header, row, spell = TABLES[name]
    graph = read(header + lines(row, GRAPHS[size]))
    assert edges_of(graph) == simple([(spell(u), spell(v)) for u, v in GRAPHS[size]])
    assert "took columns" in notes()
    assert "comment" not in notes()


@pytest.mark.parametrize("size", GRAPHS)
def test_a_clock_or_a_layer_before_ordered_ends(size, read):
    pairs = sorted(set(map(tuple, map(sorted, GRAPHS[size]))))
    for first in (lambda i: 31220 + 20 * (i // 2), lambda i: 1):
        text = "".join(f"{first(i)} {u} {v} 1\n" for i, (u, v) in enumerate(pairs))
        assert edges_of(read(text)) == simple(pairs), text[:60]


def test_a_numbered_relation_and_a_leading_time(read):
    pairs = GRAPHS["shuffled"]
    triples = "".join(f"{u} {(u + v) % 3} {v}\n" for u, v in pairs)
    contacts = "".join(f"{31220 + 20 * (i // 3)} {u} {v}\n" for i, (u, v) in enumerate(pairs))
    assert edges_of(read(triples)) == edges_of(read(contacts)) == simple(pairs)


KEPT = {
    **GRAPHS,
    "tree": [(v, random.Random(v).randrange(1, v)) for v in range(2, 120)],
    "path": [(v, v + 1) for v in range(1, 90)],
    "star": [(v, 1) for v in range(2, 90)],
    "ratings": [(1000 + u, v) for u, v in GRAPHS["sorted"]],
    "one rating each": [(1000 + v, v % 4 + 1) for v in range(40)],
    "text ratings": [(f"user{u}", f"film{v % 9}") for u, v in GRAPHS["sorted"]],
}


@pytest.mark.parametrize("name", KEPT)
def test_weights_times_and_ratings_are_no_ends(name, read):
    chooser = random.Random(name)
    for further in (
        lambda i: chooser.randint(1, 5),
        lambda i: chooser.randint(1, 60),
        lambda i: i,
        lambda i: f"{1500000000 + i} {1500000001 + i}",
        lambda i: f"{chooser.randint(1, 5)} {chooser.randint(1, 5)}",
    ):
        text = "".join(f"{u} {v} {further(i)}\n" for i, (u, v) in enumerate(KEPT[name]))
        assert edges_of(read(text)) == simple(KEPT[name]), text[:60]


@pytest.mark.parametrize("name", ["sorted", "ratings", "text ratings"])
def test_spans_of_time_are_no_ends(name, read):
    text = "".join(f"{u} {v} {i} {i + 2}\n" for i, (u, v) in enumerate(KEPT[name]))
    assert edges_of(read(text)) == simple(KEPT[name])


def test_attributes_of_the_ends_are_no_ends(read):
    pairs = GRAPHS["sorted"]
    text = "".join(f"u{u},shop{v},town{u % 25},town{v % 23}\n" for u, v in pairs)
    assert edges_of(read(text)) == simple([(f"u{u}", f"shop{v}") for u, v in pairs])


def test_several_candidates_are_refused_and_shown(read):
    rows = zip(GRAPHS["sorted"], GRAPHS["sorted"][::-1], strict=True)
    text = "".join(f"r{i},a{a},a{b},c{c},c{d}\n" for i, ((a, b), (c, d)) in enumerate(rows))
    with pytest.raises(InputError, match=r"graph.txt.*--columns 2,3 \(a1, .*or --columns 4,5"):
        read(text)
    assert read(text, columns="4,5").edges == len(simple(GRAPHS["sorted"]))


def test_a_data_frame_is_judged_alike():
    frame = pd.DataFrame([(f"r{i}", f"n{u}", 0.5, f"n{v}") for i, (u, v) in enumerate(PAIRS)])
    assert edges_of(load(frame)) == simple([(f"n{u}", f"n{v}") for u, v in PAIRS])


def test_a_gap_among_text_ids_is_pointed_out(read, notes):
    read("a,b\nb,-\nc,-\n")
    assert "read '-' as a vertex" in notes()
