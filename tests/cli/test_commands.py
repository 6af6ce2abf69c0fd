import csv
import json
import os
import pty
import signal
import subprocess
import sys
from collections import Counter

import networkx as nx
import pytest

import dumato
from dumato.cli.main import main
from tests import oracles
from tests.support import ROOT

NOVEL, CLUB = (str(ROOT / "examples" / name) for name in ("les-miserables.csv", "karate.txt"))
CLUBS = str(ROOT / "examples" / "karate-clubs.txt")
KARATE = nx.karate_club_graph()
DUMATO = [sys.executable, "-m", "dumato"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line, *paths, status=0):
        assert main([*line.split(), *paths]) == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in line and out else (out, err)

    return call


@pytest.fixture
def endless(tmp_path):
    """A command that would take days, with its kernel compiled."""
    dumato.save(dumato.load(nx.complete_graph(70)), tmp_path / "k70.bin")
    dumato.count_cliques(nx.complete_graph(3), 3, method="enumerate")
    return ["clique", "--k", "12", "--method", "enumerate", str(tmp_path / "k70.bin")]


def rows(path):
    with open(path, newline="") as file:
        return list(csv.reader(file))


def test_a_count_is_all_that_goes_to_stdout(run):
    out, err = run("clique --k 8", NOVEL)
    assert out == f"{len(oracles.cliques(nx.les_miserables_graph(), 8))}\n"
    assert "77 vertices" in err


def test_the_json_frame(run):
    found = run("clique --k 3 --json --backend cpu --threads 2 --balance none", CLUB)
    assert (found["count"], found["complete"], found["backend"]) == (45, True, "cpu")
    assert found["graph"] == {"vertices": 34, "edges": 78}
    assert set(found["seconds"]) == {"load", "compile", "run"}
    assert min(found["seconds"].values()) >= 0
    assert set(found["stats"]) == {"launches", "rebalances", "donations", "busy_share"}


def test_sizes(run):
    for flag, cliques in (("--all", nx.enumerate_all_cliques), ("--maximal", nx.find_cliques)):
        found = run(f"clique {flag} --json", CLUB)
        assert found["sizes"] == Counter(str(len(clique)) for clique in cliques(KARATE))
        assert (found["count"], found["clique_number"]) == (sum(found["sizes"].values()), 5)


def test_lists_and_per_vertex_counts(run):
    assert run("clique --k 3 --list a.csv --per-vertex b.csv --checkpoint c", CLUB)[0] == "45\n"
    header, *listed = rows("a.csv")
    assert header == ["v0", "v1", "v2"]
    assert sorted(tuple(sorted(map(int, row))) for row in listed) == oracles.cliques(KARATE, 3)
    assert {int(v): int(n) for v, n in rows("b.csv")[1:]} == nx.triangles(KARATE)
    run("clique --maximal --min-size 4 --list m.csv", CLUB)
    expected = sorted(sorted(c) for c in nx.find_cliques(KARATE) if len(c) >= 4)
    assert sorted(sorted(int(v) for v in row if v) for row in rows("m.csv")[1:]) == expected


def test_match(run):
    diamonds = oracles.Query(4, nx.diamond_graph().edges, induced=True).count(KARATE)
    assert run("match --pattern diamond --induced --json", CLUB)["count"] == diamonds
    assert run("match --pattern clique5 --exists --json", CLUB)["exists"] is True
    assert run("match --pattern clique6 --exists", CLUB)[0] == "no\n"
    limited = run("match --pattern house --limit 3 --list h.csv --json", CLUB)
    assert (limited["count"], limited["limit_reached"], len(rows("h.csv"))) == (3, True, 4)
    assert "for v0 in V:" in run("match --pattern house --explain", CLUB)[0]


def test_motifs(run, tmp_path):
    found = run("motifs --k 4 --json --plot m.png", CLUB)["motifs"]
    shapes = {m["count"]: nx.from_graph6_bytes(m["graph6"].encode()) for m in found}
    assert {oracles.form(4, g.edges): n for n, g in shapes.items()} == oracles.motifs(KARATE, 4)
    assert sum(m["share"] for m in found) == pytest.approx(1)
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")
    assert "triangle" in run("motifs --k 3", CLUB)[0]


def test_fsm_and_cores(run):
    found = run("fsm --support 16 --max-edges 1 --json --labels", CLUBS, CLUB)["patterns"]
    assert sorted(p["labels"] for p in found) == [["hi", "hi"], ["officer", "officer"]]
    assert run("cores --per-vertex c.csv --json", CLUB)["degeneracy"] == 4
    assert {int(v): int(n) for v, n in rows("c.csv")[1:]} == nx.core_number(KARATE)


def test_doctor(run, monkeypatch):
    monkeypatch.setattr("dumato.diagnosis.BACKENDS", ("auto", "cpu"))
    assert [b["status"] for b in run("doctor --json")["backends"]] == ["ok"]
    monkeypatch.setattr("dumato.diagnosis.count_matches", lambda *_, **__: 14)
    assert "wrong counts" in run("doctor", status=1)[0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("clique", "--k"),
        ("clique --k 0", "--k"),
        ("clique --k three", "--k"),
        ("clique --all --list a.csv", "--list"),
        ("clique --k 3 --min-size 2", "--maximal"),
        ("clique --k 3 --list - --json", "standard output"),
        ("clique --k 3 --list - --checkpoint c", "must go to a file"),
        ("clique --k 3 --list a --checkpoint a", "file of their own"),
        ("clique --k 3 --list a --checkpoint a.partial", "file of their own"),
        ("clique --k 3 --list nowhere/a.csv", "folder does not exist"),
        ("clique --k 3 --per-vertex .", "folder"),
        (f"clique --k 3 --list {CLUB}", "input"),
        (f"clique --k 3 --checkpoint {CLUBS}", "not a dumato checkpoint"),
        ("clique --k 3 --threads 0", "threads"),
        ("clique --k 3 --devices x", "0,1"),
        ("match --pattern hous", "house"),
        ("match --pattern 0-1,2-3", "connected"),
        ("match --pattern house --limit -1", "limit"),
        ("motifs --k 10", "2 to 9"),
        ("fsm --support 0 --max-edges 2", "support"),
    ],
)
def test_bad_usage_is_one_line_and_status_2(run, tmp_path, line, cause):
    out, err = run(line, CLUB, status=2)
    assert out == ""
    assert cause in err.splitlines()[-1]
    assert not list(tmp_path.glob("*.csv"))


def test_what_the_machine_cannot_do_is_status_1(run, monkeypatch):
    if os.path.exists("/dev/full"):
        assert "No space left" in run("clique --k 3 --list /dev/full", CLUB, status=1)[1]
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert "cuda1" in run("clique --k 3 --backend cuda", CLUB, status=1)[1]


def test_a_timeout_gives_no_answer(run, endless, tmp_path):
    assert run("", *endless, "--timeout", "0.1", status=3)[0] == ""
    out = run("", *endless, "--timeout", "0.1", "--json", "--list", "a.csv", status=3)[0]
    found = json.loads(out)
    assert found["complete"] is False
    assert "count" not in found
    assert [path.name for path in tmp_path.glob("a.*")] == ["a.csv.partial"]


def test_a_closed_pipe_ends_the_run_quietly(endless):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*DUMATO, *endless, "--list", "-"], cwd=ROOT, **pipes) as process:
        assert process.stdout.readline().startswith(b"v0,v1")
        process.stdout.close()
        assert process.wait(60) == 0
        assert b"rror" not in process.stderr.read()


def test_a_terminal_shows_progress_and_ctrl_c_gives_130(endless, tmp_path):
    terminal, stderr = pty.openpty()
    command = [*DUMATO, *endless, "--json", "--checkpoint", str(tmp_path / "c"), "--timeout", "60"]
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=stderr, env=environment
    ) as process:
        os.close(stderr)
        shown = b""
        while b"warps active" not in shown:
            shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        assert json.loads(process.stdout.read())["complete"] is False
    os.close(terminal)
    assert process.returncode == 130
    assert (tmp_path / "c").stat().st_size > 300
