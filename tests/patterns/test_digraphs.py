import itertools
import random

import networkx as nx
import pytest

from dumato.patterns.digraphs import NO_MOTIF, directed_motifs, motif_table
from dumato.patterns.pattern import Pattern, make_directed_pattern
from dumato.patterns.triads import TRIADS
from tests.directed_oracles import form


@pytest.mark.parametrize(("k", "count"), [(2, 2), (3, 13), (4, 199), (5, 9364)])
def test_the_motifs_are_all_there_and_in_canonical_numbering(k, count):
    motifs = directed_motifs(k)
    assert len(set(motifs)) == len(motifs) == count  # OEIS A003085
    assert [len(motif.arcs) for motif in motifs] == sorted(len(motif.arcs) for motif in motifs)
    for motif in motifs[:: 1 + count // 200]:
        assert Pattern(motif.edge_text).canonical().arcs == motif.arcs


@pytest.mark.parametrize("k", [3, 4, 5])
def test_a_table_names_any_code(k):
    rng, arcs = random.Random(k), list(itertools.permutations(range(k), 2))
    rng.shuffle(arcs)
    table = motif_table(k, {arc: bit for bit, arc in enumerate(arcs)})
    for code in (rng.randrange(len(table)) & rng.randrange(len(table)) for _ in range(100)):
        graph = nx.empty_graph(k, nx.DiGraph)
        graph.add_edges_from(arc for bit, arc in enumerate(arcs) if code >> bit & 1)
        if nx.is_weakly_connected(graph):
            assert form(k, directed_motifs(k)[table[code]].arcs) == form(k, tuple(graph.edges))
        else:
            assert table[code] == NO_MOTIF


def test_triads_have_their_usual_names():
    assert {make_directed_pattern(3, arcs) for arcs in TRIADS.values()} == set(directed_motifs(3))
    for motif in directed_motifs(3):
        assert motif.name == nx.triad_type(nx.DiGraph(motif.arcs))
