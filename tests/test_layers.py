"""Imports point one way, and the public names stay."""

import ast
import subprocess
import sys

import pytest

import dumato
from tests.support import ROOT

BASE = {"errors", "notes", "files", "machine", "version", "native"}
MAY_IMPORT = {
    **dict.fromkeys(sorted(BASE), BASE),
    "graph": BASE,
    "io": BASE | {"graph"},
    "patterns": BASE,
    "backends": BASE,
    "runtime": BASE | {"graph", "backends"},
    "mining": BASE | {"graph", "io", "patterns", "runtime", "backends"},
    "diagnosis": BASE | {"graph", "io", "patterns", "runtime", "backends", "mining"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def files_of(layer):
    package = ROOT / "dumato"
    return [*package.glob(f"{layer}.py"), *package.glob(f"{layer}/**/*.py")]


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_beneath(layer):
    assert files_of(layer)
    for path in files_of(layer):
        used = {name.split(".")[1] for name in imports(path) if name.startswith("dumato.")}
        assert used <= MAY_IMPORT[layer] | {layer}, path


def test_mining_knows_the_structs_but_no_backend():
    names = {name for path in files_of("mining") for name in imports(path)}
    assert {name.split(".")[2] for name in names if name.startswith("dumato.backends")} == {"abi"}


def test_a_plain_run_imports_nothing_heavy():
    heavy = ("rich", "numba", "cupy", "networkx", "scipy", "matplotlib", "distributed")
    code = "import sys; from dumato.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    line = ["clique", "--k", "3", "--backend", "cpu", "examples/karate.txt"]
    modules = subprocess.check_output([sys.executable, "-c", code, *line], cwd=ROOT, text=True)
    assert "dumato.mining.cliques" in modules.split()
    assert not set(heavy) & set(modules.split())


def test_every_public_name_resolves_and_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text()
    for name in dumato.__all__:
        assert getattr(dumato, name).__doc__
        assert f"`{name}" in manual
