"""Machines unlike this one: a compiler that fails, and a system with no POSIX calls."""

import os
import re
import subprocess
import sys
import tomllib

import networkx as nx
import pytest

import dumato
from dumato.cli.main import main
from dumato.native.host import host_library
from tests import oracles
from tests.backends import fake_cupy as double
from tests.support import ROOT

CLUB = str(ROOT / "examples" / "karate.txt")


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("#!/bin/sh\necho 'fatal error: cannot execute cc1plus' >&2; exit 1", "cc1plus"),
        ("#!/bin/sh\nexit 0", "made no file"),
        ("no program", "cannot run"),
    ],
)
def test_a_failing_compiler_stops_only_what_needs_one(script, cause, tmp_path, monkeypatch, capsys):
    (compiler := tmp_path / "c++").write_text(script)
    compiler.chmod(0o755)
    with double.fake_cupy(1):
        # The double of CuPy needs a compiler itself, so it gets its kernel first.
        assert dumato.count_cliques(CLUB, 3, backend="cuda") == 45
        monkeypatch.setenv("CXX", str(compiler))
        host_library.cache_clear()
        try:
            assert main(["clique", "--k", "3", CLUB, "--backend", "cuda"]) == 0
        finally:
            host_library.cache_clear()
    printed = capsys.readouterr()
    assert printed.out == "45\n" and re.search(f"using NumPy.*{cause}", printed.err)


def test_the_simulator_runs_beside_a_failing_compiler():
    pytest.importorskip("numba")
    done = subprocess.run(
        [sys.executable, "-m", "dumato", "clique", "--k", "3", "-", "--backend", "sim"],
        input="0 1\n1 2\n0 2\n",
        env=os.environ | {"CXX": f"{sys.executable} -c exit(1)"},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.stdout == "1\n" and "using NumPy" in done.stderr


#: The emulator behind the double of CuPy stands for the GPU, so it keeps its POSIX calls.
AS_ON_WINDOWS = """
import fcntl, mmap, os, select, signal, sys, types
from dumato import machine
from dumato.backends.emulate import memory
from dumato.cli.main import main
from dumato.native import host
from tests.backends.fake_cupy import fake_cupy

def fsync(descriptor, fsync=os.fsync):
    if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
        raise OSError(9, "Bad file descriptor")
    fsync(descriptor)

memory.mmap = types.SimpleNamespace(**vars(mmap))
os.fsync, machine._PROC = fsync, machine.Path(os.devnull)
host.sys = types.SimpleNamespace(platform="win32")
sys.modules.update(dict.fromkeys(["fcntl", "grp", "pwd", "resource", "termios"]))
for module, prefixes in (
    (os, ("sysconf", "getuid", "geteuid", "getgid", "sched_", "pread", "pwrite", "posix_", "fork",
          "fdatasync", "fchmod", "statvfs", "O_NONBLOCK", "O_NOFOLLOW", "O_CLOEXEC")),
    (mmap, ("MAP_", "PROT_", "MADV_")),
    (select, ("PIPE_BUF", "poll", "epoll")),
    (signal, ("SIGBUS", "SIGPIPE", "SIGALRM", "pthread_")),
):
    for name in [name for name in dir(module) if name.startswith(prefixes)]:
        delattr(module, name)
with fake_cupy(1):
    for line in sys.argv[1:]:
        assert main(line.split()) == 0, line
"""


def test_the_cuda_path_needs_no_posix_call(tmp_path):
    graph = nx.karate_club_graph()
    # Enough edges for the readers' path for large files.
    graph.add_edges_from((v, v + 1) for v in range(100, 60_000))
    nx.write_edgelist(graph, tmp_path / "large.txt", data=False)
    count = f"clique --k 3 --method enumerate --backend cuda {CLUB}"
    lines = [
        f"convert {tmp_path}/large.txt {tmp_path}/large.bin",
        f"cores --backend cuda {tmp_path}/large.bin",
        f"{count} --checkpoint {tmp_path}/state",
        f"{count} --list - --timeout 600",
    ]
    done = subprocess.run(
        [sys.executable, "-c", AS_ON_WINDOWS, *lines],
        env=os.environ | {"DUMATO_CACHE": str(tmp_path / "cache")},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    before, rows = done.stdout.split("v0,v1,v2\n")
    assert before.endswith("degeneracy 4\n45\n")
    listed = sorted(tuple(sorted(map(int, row.split(",")))) for row in rows.split())
    assert listed == oracles.cliques(nx.read_edgelist(CLUB, nodetype=int), 3)


def test_the_readmes_commands_bring_an_environment_and_a_compiler():
    commands = re.findall(r"^    (.*pip install.*)", (ROOT / "README.md").read_text(), re.M)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert "compiler" in project["optional-dependencies"]["test"][0]
    for command, extra in zip(commands, ("compiler", "test"), strict=True):
        assert command.startswith("python3 -m venv .venv && . .venv/bin/activate && ")
        assert f'pip install ".[{extra}]"' in command
    (finder,) = re.findall(r"test_command=\$\((.*)\)", (ROOT / ".ci/run").read_text())
    assert subprocess.check_output(finder, shell=True, cwd=ROOT, text=True).strip() == commands[1]
