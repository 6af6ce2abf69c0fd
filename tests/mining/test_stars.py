import csv
import json

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dumato
from dumato.cli.main import main
from dumato.mining.stars import count_clique_stars, iter_clique_stars, write_clique_stars
from dumato.runtime import session
from tests import oracles
from tests.cases.largest_cliques import read_stars, stars
from tests.support import ROOT


def listed(graph, k, **options):
    return sorted((sorted(c), sorted(star)) for c, star in iter_clique_stars(graph, k, **options))


@given(
    vertices=st.integers(0, 14),
    density=st.floats(0, 0.8),
    k=st.integers(1, 5),
    seed=st.integers(0, 99),
)
def test_they_agree_with_networkx(backend, vertices, density, k, seed):
    graph = oracles.random_graph(vertices, density, seed)
    assert listed(graph, k, backend=backend) == stars(graph, k)
    assert count_clique_stars(graph, k, backend=backend) == len(stars(graph, k))


@pytest.mark.parametrize("pages", [15, 16, 17, 70])
def test_stars_around_a_piece_and_past_a_warp(backend, pages):
    book = nx.complete_multipartite_graph(1, 1, pages)
    assert listed(book, 2, backend=backend) == stars(book, 2)


def test_a_star_larger_than_the_output_buffer(tmp_path, monkeypatch):
    leaves, tuning = 5000, session.checked_tuning
    monkeypatch.setattr(session, "checked_tuning", lambda o: tuning(o)._replace(output_bytes=4096))
    graph = dumato.load(np.column_stack([np.zeros(leaves, int), np.arange(1, leaves + 1)]))
    assert write_clique_stars(graph, 1, tmp_path / "stars.csv") == leaves + 1
    hub = max((tmp_path / "stars.csv").read_text().splitlines(), key=len)
    assert hub.startswith("0,") and sorted(map(int, hub[2:].split())) == [*range(1, leaves + 1)]


def test_a_limit_counts_stars_and_holds_when_the_run_is_repeated(tmp_path):
    graph, path = nx.complete_graph(30), tmp_path / "stars.csv"
    for _ in range(2):
        assert write_clique_stars(graph, 2, path, limit=5, checkpoint=tmp_path / "state") == 5
        assert [len(star) for _, star in read_stars(path)] == [28] * 5
    assert len(listed(graph, 2, limit=3)) == 3 and not listed(graph, 2, limit=0)


def test_names_with_spaces_and_quotes_can_be_told_apart(tmp_path):
    names = ["plain", "two words", 'a "quote", a comma']
    assert write_clique_stars(nx.complete_graph(names), 1, tmp_path / "stars.csv") == 3
    with open(tmp_path / "stars.csv", newline="") as file:
        for row in csv.DictReader(file):
            (star,) = csv.reader([row["neighbors"]], delimiter=" ")
            assert sorted([row["v0"], *star]) == sorted(names)


def test_the_command(tmp_path, capsys):
    club, path = str(ROOT / "examples" / "karate.txt"), tmp_path / "stars.csv"
    expected = stars(nx.read_edgelist(club, nodetype=int), 3)
    for flags in ([], ["--list", str(path)]):
        assert main(["clique", "--k", "3", "--stars", club, "--json", *flags]) == 0
        assert json.loads(capsys.readouterr().out)["count"] == len(expected)
    assert path.read_text().startswith("v0,v1,v2,neighbors\n") and read_stars(path) == expected
    assert main(["clique", "--all", "--stars", club]) == 2
