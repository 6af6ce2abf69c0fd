import zlib

import numpy as np
import pytest

from dumato.errors import InputError
from dumato.graph import build, validation
from dumato.graph.graph import trusted_graph
from dumato.io.loading import load
from dumato.io.writing import save
from tests.graph.oracle import PAIRS, edges_of, labels_of, random_pairs, simple
from tests.support import ROOT

FIXTURES = ROOT / "tests" / "fixtures"


def test_version_1_stays_readable_and_is_what_we_write(tmp_path):
    plain, labelled = load(FIXTURES / "graph-v1.bin"), load(FIXTURES / "graph-v1-labelled.bin")
    assert (edges_of(plain), plain.labels) == (simple(PAIRS), None)
    assert edges_of(labelled) == simple([("Köln", "Oslo"), ("Oslo", "New York")])
    assert labels_of(labelled) == {"Köln": "inland", "New York": "port", "Oslo": "port"}
    save(PAIRS, tmp_path / "again.bin")
    assert (tmp_path / "again.bin").read_bytes() == (FIXTURES / "graph-v1.bin").read_bytes()


def test_arrays_are_aligned():
    graph = load(FIXTURES / "graph-v1.bin")
    for array in (graph.offsets, graph.neighbors, graph.ids):
        assert array.ctypes.data % 64 == 0


def test_every_flipped_byte_and_every_cut_is_refused(read):
    data = (FIXTURES / "graph-v1-labelled.bin").read_bytes()
    for at in range(len(data)):
        with pytest.raises(InputError, match=r"damaged|cut off|not a dumato"):
            read(data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :], "g.bin")
        with pytest.raises(InputError, match="cut off" if at else "not a dumato"):
            read(data[:at], "g.bin")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"offsets": [0, 3, 1, 4]}, "offsets"),
        ({"offsets": [1, 1, 3, 4]}, "offsets"),
        ({"offsets": [0, 1, 3, 2**40]}, "offsets"),
        ({"neighbors": [1, 0, 3, 1]}, "not a vertex"),
        ({"neighbors": [1, -1, 2, 1]}, "not a vertex"),
        ({"neighbors": [1, 2, 0, 1]}, "ascending"),
        ({"offsets": [0, 2, 4, 4], "neighbors": [1, 1, 0, 0]}, "ascending"),
        ({"neighbors": [0, 1, 2, 1]}, "own neighbour"),
        ({"neighbors": [2, 0, 2, 1]}, "one direction"),
        ({"ids": [5, 6, 5]}, "distinct id"),
        ({"ids": [5, 6]}, "distinct id"),
        ({"labels": [0, 1, 0]}, "label"),
        ({"labels": [0, -1, 0]}, "label"),
    ],
)
def test_a_right_checksum_does_not_excuse_wrong_content(change, cause, tmp_path, each_twin):
    path = {"offsets": [0, 1, 3, 4], "neighbors": [1, 0, 2, 1], "ids": [5, 6, 7], "labels": [0] * 3}
    arrays = map(np.array, (path | change).values(), ["i8", "i4", "i8", "i4"])
    save(trusted_graph(*arrays, ("x",)), tmp_path / "g.bin")
    data = (tmp_path / "g.bin").read_bytes()
    assert int.from_bytes(data[12:16], "little") == zlib.crc32(data[16:])
    with pytest.raises(InputError, match=f"damaged: .*{cause}"):
        load(tmp_path / "g.bin")


def test_any_one_changed_neighbor_is_found(each_twin, monkeypatch):
    for module in (build, validation):
        monkeypatch.setattr(module, "STEP", 16)
    graph = load(random_pairs(3, range(30), 60))
    assert validation.find_fault(graph.offsets, graph.neighbors) is None
    for at in range(len(graph.neighbors)):
        neighbors = graph.neighbors.copy()
        neighbors[at] += 1
        assert validation.find_fault(graph.offsets, neighbors) is not None
