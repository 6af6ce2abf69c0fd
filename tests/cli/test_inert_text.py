"""Text from a file never drives the terminal, whichever way it gets there."""

import sys
import zipfile

import pytest

import dumato
from dumato.cli.main import main
from dumato.notes import inert, note

ESCAPE = "\x1b[2J\x9b\u202e"


def printed_by(line, capsys):
    main(list(map(str, line)))
    text = "".join(capsys.readouterr())
    assert not set("\x1b\x9b\u202e") & set(text)
    assert "[2J" in text
    return text


def test_column_names(tmp_path, capsys):
    (path := tmp_path / "graph.csv").write_text(f"source,target,w{ESCAPE}\n1,2,3\n")
    printed_by(["info", path, "--columns", "a,b"], capsys)


def test_archive_members(tmp_path, capsys):
    with zipfile.ZipFile(path := tmp_path / "graphs.zip", "w") as archive:
        for number in "12":
            archive.writestr(f"{number}{ESCAPE}.txt", "1 2\n")
    printed_by(["info", path], capsys)


def test_a_parsers_message(tmp_path, capsys):
    (path := tmp_path / "graph.gml").write_text("graph [\n node [ id 1 ]\n \x1b[2J\n]\n")
    printed_by(["info", path], capsys)


@pytest.mark.parametrize(
    "command",
    [["match", "--explain", "--pattern", "0-1 0:\x1b[2J"], ["fsm", "--support=1", "--max-edges=1"]],
)
def test_labels(command, tmp_path, capsys):
    graph = dumato.load([(1, 2)], labels=dict.fromkeys((1, 2), "\x1b[2J"))
    dumato.save(graph, path := tmp_path / "graph.bin")
    printed_by([*command, path], capsys)


@pytest.mark.parametrize("flag", ["--list", "--per-vertex"])
def test_vertex_names_are_exact_in_a_pipe_and_inert_on_a_terminal(
    flag, tmp_path, capsys, monkeypatch
):
    dumato.save(dumato.load([("a", ESCAPE)]), path := tmp_path / "graph.bin")
    line = ["clique", "--k", "2", flag, "-", str(path)]
    assert main(line) == 0 and ESCAPE in capsys.readouterr().out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    printed_by(line, capsys)


def test_python_gets_inert_errors_and_notes(notes):
    note("a\rb\nc")
    assert notes() == str(dumato.InputError("a\rb\nc")) == r"a\rb\nc"
    assert str(dumato.CompileError("a\rb\nc")) == "a\\rb\nc"
    assert inert("Valjean\t中 é") == "Valjean\t中 é"
