import gzip
import json

import networkx as nx
import pytest

from dumato.errors import MachineError
from dumato.patterns.orbits import equations
from dumato.patterns.orbits.derivation import derive
from dumato.patterns.orbits.equations import EDGE, TOTAL, VERTEX, load_equations
from dumato.patterns.orbits.numbering import orbits_of, places_in


@pytest.mark.parametrize(("roots", "k"), [(TOTAL, 5), (VERTEX, 5), (EDGE, 4)])
def test_the_shipped_equations_are_the_derived_ones(roots, k):
    assert json.dumps(derive(roots, k)) == json.dumps(load_equations(roots, k))


@pytest.mark.parametrize(("roots", "k", "count"), [(VERTEX, 6, 480), (EDGE, 5, 68)])
def test_each_place_in_a_motif_is_in_one_orbit(roots, k, count):
    orbits = orbits_of(roots, k)
    assert len(orbits) == count
    for motif in {orbit.motif for orbit in orbits}:
        graph = nx.Graph(motif.edges)
        maps = list(nx.isomorphism.GraphMatcher(graph, graph).isomorphisms_iter())
        covered = [
            place
            for orbit in orbits
            if orbit.motif == motif
            for place in {tuple(sorted(image[v] for v in orbit.roots)) for image in maps}
        ]
        assert sorted(covered) == sorted(places_in(motif, roots))


@pytest.mark.parametrize("content", [b"", b"not gzip", gzip.compress(b"0 2 " + b"x" * 99)[:-12]])
def test_a_damaged_file_is_named(content, tmp_path, monkeypatch):
    (tmp_path / equations.FILE_NAME).write_bytes(content)
    monkeypatch.setattr(equations, "shipped", lambda _: tmp_path)
    with pytest.raises(MachineError, match="damaged"):
        load_equations.__wrapped__(VERTEX, 4)
