"""tests/test_docs.py holds dumato to what the tutorial shows. This holds the page to oracles."""

import itertools
import math
import re

import igraph
import networkx as nx

from tests.support import ROOT

PAGE = (ROOT / "docs" / "tutorial.md").read_text()
NOVEL = nx.les_miserables_graph()


def test_the_motif_counts_are_igraphs():
    counts = igraph.Graph.from_networkx(NOVEL).motifs_randesu(4)
    shown = re.findall(r"^ *(\d+) +[\d.]+%", PAGE, re.M)
    assert sorted(map(int, shown)) == sorted(n for n in counts if not math.isnan(n))


def test_the_characters_orbits_follow_from_their_neighbours():
    rows = re.findall(r"^([A-Z][a-z]+) (\d+) (\d+) (\d+)$", PAGE, re.M)
    assert len(rows) == 3
    for name, *shown in rows:
        edges = [
            sum(NOVEL.has_edge(*pair) for pair in itertools.combinations(triple, 2))
            for triple in itertools.combinations(NOVEL[name], 3)
        ]
        assert list(map(int, shown)) == [NOVEL.degree[name], edges.count(0), edges.count(3)]


def test_each_plot_is_shown():
    assert re.findall(r"--plot (\S+)", PAGE) == re.findall(r"\]\(tutorial/(\S+)\)", PAGE) != []
