"""Small files that ask for much. Those about time would take minutes if they were quadratic."""

import contextlib
import gzip
import io
import json
import struct
import subprocess
import sys

import numpy as np
import pytest

from dumato.errors import DumatoError, InputError
from dumato.io.loading import load
from dumato.io.writing import save
from tests.graph.oracle import PAIRS, edges_of, labels_of, simple
from tests.io.test_formats import BANNER
from tests.support import ROOT

MANY = 50_000_000
_UNDER_A_LIMIT = """
import json, resource, sys, tracemalloc
resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
from dumato import DumatoError, load
tracemalloc.start()
for path in sys.argv[1:]:
    try:
        load(path)
    except DumatoError as error:
        print(json.dumps([str(error), tracemalloc.get_traced_memory()[1]]))
"""


def test_vertices_out_of_all_proportion_cost_nothing(tmp_path):
    pytest.importorskip("resource")
    files = {
        "square.mtx": f"{BANNER}{MANY} {MANY} 1\n1 2\n",
        "wide.mtx": f"{BANNER}3 {MANY // 20} 1\n1 2\n",
        "g.clq": f"p edge {MANY} 1\ne 1 2\n",
        "g.graph": f"{MANY} 1\n2\n1\n",
        "g.net": f"*Vertices {MANY}\n*Edges\n1 2\n",
        "g.s6": ":~~?A}nA?\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    np.savez(tmp_path / "g.npz", format="coo", shape=[MANY] * 2, row=[0], col=[1], data=[1])
    command = [sys.executable, "-c", _UNDER_A_LIMIT, *tmp_path.iterdir()]
    answers = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    assert len(answers) == len(files) + 1
    for message, peak in map(json.loads, answers):
        assert "vertices for only" in message
        assert peak < 30 << 20


def test_many_isolated_vertices_are_still_read(read):
    assert read(f"{BANNER}1000000 1000000 1\n1 2\n").vertices == 1_000_000


class Endless(io.RawIOBase):
    """A gzip stream that goes on for ever after its start."""

    ZEROS = gzip.compress(bytes(1 << 20))

    def __init__(self, start):
        self.pending, self.members = gzip.compress(start), 0

    def readable(self):
        return True

    def readinto(self, buffer):
        if not self.pending:
            self.pending, self.members = self.ZEROS, self.members + 1
            assert self.members < 500, "it is still being unpacked"
        size = min(len(buffer), len(self.pending))
        buffer[:size], self.pending = self.pending[:size], self.pending[size:]
        return size


@pytest.mark.parametrize("edges", [1, 20_000])
@pytest.mark.parametrize("format", ["bin", "sg"])
def test_no_more_is_unpacked_than_the_header_declares(format, edges, tmp_path, monkeypatch):
    save([(v, v + 1) for v in range(edges)], tmp_path / "g", format=format)
    stream = io.BufferedReader(Endless((tmp_path / "g").read_bytes()))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(stream))
    with pytest.raises(InputError, match="damaged: it has more bytes, its header says"):
        load("-", format=format)


@pytest.mark.parametrize("offset", [24, 32, 40])
def test_two_vertices_cannot_declare_gigabytes(offset, tmp_path, read):
    save([(1, 2)], tmp_path / "g.bin")
    data = bytearray((tmp_path / "g.bin").read_bytes())
    struct.pack_into("<Q", data, offset, 1 << 30)
    with pytest.raises(InputError, match="header is damaged"):
        read(gzip.compress(data), "g.bin.gz")


def test_a_loaded_graph_does_not_depend_on_its_file(tmp_path):
    script = (
        "import dumato, os, sys; graph = dumato.load(sys.argv[1]); os.truncate(sys.argv[1], 0)\n"
        "print(int(graph.neighbors.sum()), int(graph.offsets[-1]), int(graph.ids[-1]))"
    )
    save([(v, v + 1) for v in range(5000)], tmp_path / "g.bin")
    command = [sys.executable, "-c", script, tmp_path / "g.bin"]
    assert subprocess.check_output(command, cwd=ROOT, text=True) == f"{5000**2} 10000 5000\n"


def test_blank_lines_in_gml(read):
    blanks = "\n \n" * 200_000
    text = f"graph [{blanks}node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]"
    for content in (text, f'Creator "x"{blanks}{text}'):
        assert edges_of(read(content, "g.gml")) == simple([(1, 2)])


def test_blanks_in_a_label(tmp_path):
    label = "a" + " " * 400_000 + "b"
    (tmp_path / "labels").write_text("".join(f"{v},{label}\n" for v in (1, 2)))
    assert labels_of(load([(1, 2)], labels=tmp_path / "labels")) == {1: label, 2: label}


@pytest.mark.parametrize(
    "start",
    [
        "",
        "1 2 ",
        "# ",
        "a,b\n",
        "*Vertices 1\n1 ",
        "nodedef>name\n",
        "graph [\n",
        "<graphml>",
        "t # 0\nv ",
    ],
)
def test_long_runs_of_one_thing(start, read):
    for run in (" ", "1", '"', "' ", " {'", "\t#"):
        with contextlib.suppress(DumatoError):
            graph = read(start + run * (150_000 // len(run)) + "x\n")
            assert graph.vertices <= len(PAIRS)
