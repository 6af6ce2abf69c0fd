import json

import pytest

from dumato.cli.main import main
from tests.graph.oracle import lines


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.txt").write_text(lines("{0} {1}"))
    (tmp_path / "labels.txt").write_text("".join(f"{v} {v % 2}\n" for v in range(1, 7)))
    return tmp_path


def answer(capsys, command):
    assert main([*command.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_convert_then_info(capsys):
    sizes = {"vertices": 6, "edges": 9}
    assert answer(capsys, "convert g.txt g.bin --labels labels.txt")["graph"] == sizes
    info = answer(capsys, "info g.bin")
    assert (info["graph"], info["max_degree"], info["labels"]) == (sizes, 5, 2)


def test_generate(capsys):
    made = answer(capsys, "generate gnp --vertices 5 --probability 1 --seed 1 k5.mtx")["graph"]
    assert made == answer(capsys, "info k5.mtx")["graph"] == {"vertices": 5, "edges": 10}
    made = answer(capsys, "generate rmat --scale 6 --edge-factor 1 --seed 1 r.bin")["graph"]
    assert made["vertices"] == 64 >= made["edges"] > 0


@pytest.mark.parametrize("out", ["g.txt", "link.txt", "labels.txt"])
def test_no_input_is_overwritten(out, folder, capsys):
    (folder / "link.txt").symlink_to("g.txt")
    before = (folder / out).read_text()
    assert main(["convert", "g.txt", out, "--labels", "labels.txt"]) == 2
    assert "is an input" in capsys.readouterr().err
    assert (folder / out).read_text() == before


def test_graphminers_side_files_are_inputs(folder, capsys):
    for name in ("graph.meta.txt", "graph.edge.bin"):
        (folder / name).write_text("0")
    assert main(["convert", "graph.meta.txt", "graph.edge.bin"]) == 2
    assert "is an input" in capsys.readouterr().err
