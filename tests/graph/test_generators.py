import itertools
import math
import zlib

import numpy as np
import pytest

from dumato.errors import InputError, MachineError
from dumato.graph.generators import _pairs_at, gnp, rmat
from tests.graph.oracle import edges_of, simple


def checksum(graph):
    return zlib.crc32(graph.neighbors, zlib.crc32(graph.offsets))


def test_a_seed_gives_the_same_graph_for_good():
    assert checksum(rmat(13, seed=1)) == 3824996362 != checksum(rmat(13, seed=2))
    assert checksum(gnp(2000, 0.05, seed=1)) == 2206319671 != checksum(gnp(2000, 0.05, seed=2))


def test_rmat_has_the_edges_that_its_probabilities_predict():
    scale, draws = 9, 8 * 2**9
    cells = np.ones((1, 1))
    for _ in range(scale):
        cells = np.kron(cells, [[0.57, 0.19], [0.19, 0.05]])
    present = np.triu(1 - (1 - cells - cells.T) ** draws, 1)
    graph = rmat(scale, 8, seed=3)
    assert graph.vertices == 2**scale
    assert abs(len(edges_of(graph)) - present.sum()) < 4 * math.sqrt(present.sum())
    assert np.diff(graph.offsets).max() == pytest.approx(present[0].sum(), rel=0.2)


@pytest.mark.parametrize(("vertices", "probability"), [(700, 0.5), (300, 0.99), (10**5, 1e-5)])
def test_gnp_has_binomial_edges_and_degrees(vertices, probability):
    graph, mean = gnp(vertices, probability, seed=4), math.comb(vertices, 2) * probability
    assert abs(graph.edges - mean) < 4 * math.sqrt(mean * (1 - probability))
    variance = (vertices - 1) * probability * (1 - probability)
    assert np.diff(graph.offsets).var() == pytest.approx(variance, rel=0.25)


def test_gnp_at_its_ends():
    assert edges_of(gnp(7, 1, seed=0)) == simple(itertools.combinations(range(7), 2))
    for vertices, probability in [(0, 0.5), (1, 1.0), (9, 0.0), (9, 1e-30), (9, 1e-300)]:
        graph = gnp(vertices, probability, seed=0)
        assert (graph.vertices, graph.edges) == (vertices, 0)


def test_pairs_are_exact_where_floats_are_not():
    row = 2**31 - 2**17
    ranks = np.array([math.comb(row, 2) - 1, math.comb(row, 2)])
    assert _pairs_at(ranks).tolist() == [[row - 1, row - 2], [row, 0]]


def test_refusals():
    for bad in (
        lambda: rmat(31, seed=1),
        lambda: rmat(4, -1, seed=1),
        lambda: rmat(4, seed=-1),
        lambda: gnp(10**12, 0.1, seed=1),
        lambda: gnp(5, float("nan"), seed=1),
    ):
        with pytest.raises(InputError, match="must be"):
            bad()
    with pytest.raises(MachineError, match="GiB"):
        gnp(10**8, 0.5, seed=1)
