"""Standard streams that stall, are full or are closed, and outputs that name an input."""

import bz2
import gzip
import lzma
import math
import os
import subprocess
import sys

import networkx as nx
import pytest

import dumato
from dumato.cli.main import main
from tests.support import ROOT

CLUB = str(ROOT / "examples" / "karate.txt")
DUMATO = [sys.executable, "-m", "dumato"]
TRIANGLES = [*DUMATO, "clique", "--k", "3"]


def test_a_time_limit_ends_the_wait_for_input():
    with subprocess.Popen([*TRIANGLES, "-", "--timeout", "0.1"], stdin=subprocess.PIPE) as process:
        assert process.wait(60) == 3


def test_a_time_limit_ends_the_wait_for_a_reader(tmp_path):
    dumato.save(nx.complete_graph(100), graph := tmp_path / "graph.bin")
    assert dumato.write_cliques(graph, 3, tmp_path / "warm.csv") == math.comb(100, 3)
    command = [*TRIANGLES, graph, "--list", "-", "--timeout"]
    with subprocess.Popen([*command, "1"], stdout=subprocess.PIPE) as process:
        assert process.wait(60) == 3
    read_at_once = subprocess.check_output([*command, "600"]).splitlines()
    assert len(set(read_at_once)) == 1 + math.comb(100, 3)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize(
    ("tail", "status", "said"),
    [
        ("--per-vertex - >/dev/full", 1, "No space"),
        (">&-", 1, "closed"),
        ("2>&-", 0, "45"),
        ("--list /dev/stdout --json", 2, "only one of"),
    ],
)
def test_redirections(tail, status, said):
    command = ["sh", "-c", f'"$@" {tail}', "sh", *TRIANGLES, CLUB]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status
    assert said in done.stdout + done.stderr and "Traceback" not in done.stderr


def test_a_label_that_the_terminal_lacks_is_escaped(tmp_path):
    dumato.save(dumato.load([(1, 2)], labels={1: "中", 2: "中"}), tmp_path / "graph.bin")
    command = [*DUMATO, "fsm", "--support", "1", "--max-edges", "1", tmp_path / "graph.bin"]
    assert b"u4e2d" in subprocess.check_output(
        command, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_outputs_are_compressed_by_their_extension(suffix, module, tmp_path):
    rows, counts = (tmp_path / f"{name}.csv.{suffix}" for name in ("rows", "counts"))
    assert main(["clique", "--k", "3", CLUB, "--list", str(rows), "--per-vertex", str(counts)]) == 0
    lines = [module.decompress(path.read_bytes()).splitlines() for path in (rows, counts)]
    assert list(map(len, lines)) == [1 + 45, 1 + 34]


@pytest.mark.parametrize(
    "write",
    [
        lambda path: dumato.write_cliques(path, 3, path),
        lambda path: dumato.write_matches(path, "edge", path),
        lambda path: dumato.write_maximal_cliques(path, path),
        lambda path: dumato.Program(3).write(path, path),
        lambda path: dumato.save(path, path),
    ],
)
def test_python_does_not_overwrite_its_input(write, tmp_path):
    (path := tmp_path / "graph.txt").write_text("1 2\n")
    with pytest.raises(dumato.InputError, match="is an input"):
        write(path)
    assert path.read_text() == "1 2\n"


def test_a_zero_is_still_a_flag_that_was_given():
    assert main(["clique", "--k", "3", "--limit", "0", CLUB]) == 2
