"""The examples in the README, the manual, the docstrings and examples/ do what they show."""

import doctest
import importlib
import re
import runpy
import shlex
import shutil

import networkx as nx
import pytest

import dumato
from dumato.cli.main import main
from tests import oracles
from tests.support import ROOT

PAGES = {
    str(path.relative_to(ROOT)): path.read_text()
    for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
}
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "dumato").rglob("*.py"))
    if ">>>" in path.read_text()
]


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.S | re.M)


@pytest.fixture(autouse=True)
def in_a_checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if "```console" in text])
def test_commands(page, capsys):
    for example in re.split(r"^\$ ", "".join(blocks(PAGES[page], "console")), flags=re.M)[1:]:
        command, _, shown = example.partition("\n")
        assert main(shlex.split(command)[1:]) == 0
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if ">>>" in text])
def test_python(page):
    results = doctest.testfile(str(ROOT / page), False, optionflags=doctest.ELLIPSIS)
    assert results.attempted > results.failed == 0


@pytest.mark.parametrize("module", MODULES)
def test_docstrings(module):
    results = doctest.testmod(importlib.import_module(module))
    assert results.attempted > results.failed == 0


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", PAGES[page], flags=re.S)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        file = (ROOT / page).parent / target if target else ROOT / page
        assert file.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_the_manuals_kernel_counts_cliques():
    (kernel,) = blocks(PAGES["docs/own-algorithms.md"], "cpp")
    graph = nx.karate_club_graph()
    assert dumato.Program(4, kernel=kernel).count(graph) == len(oracles.cliques(graph, 4))


def test_the_example_programs(capsys, monkeypatch):
    graph = nx.karate_club_graph()
    monkeypatch.setattr("sys.argv", ["", "examples/karate.txt"])
    runpy.run_path("examples/dense_subgraphs.py")
    counts = [int(line.split()[0]) for line in capsys.readouterr().out.splitlines()]
    dense = oracles.motifs(graph, 5, lambda vertices: len(graph.subgraph(vertices).edges) >= 8)
    assert sorted(counts) == sorted(dense.values())
    runpy.run_path("examples/whole_kernel.py")
    diamonds = oracles.Query(4, nx.diamond_graph().edges).count(graph)
    assert capsys.readouterr().out.startswith(f"{diamonds} diamonds")
