"""Imports point one way, and the public names stay."""

import ast
import re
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
    "patterns": BASE | {"graph", "io"},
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


KERNEL_BASE = {"warp", "sets", "engine"}
MAY_INCLUDE = {
    "warp": set(),
    "sets": {"warp"},
    "engine": {"warp", "sets"},
    "programs": KERNEL_BASE | {"dumato.cuh"},
    "host": {"warp"},
    "emulator": {"warp"},
}


@pytest.mark.parametrize("layer", sorted(path.name for path in (ROOT / "kernels").iterdir()))
def test_a_kernel_layer_includes_only_those_beneath(layer):
    """Any other folder holds searches, which build on the engine and not on each other."""
    top = ROOT / "kernels" / layer
    generated = {"parameters.cuh", "filter", "emulation.h"}
    for path in top.iterdir() if top.is_dir() else [top]:
        names = set(re.findall(r'#include "(.+)"', path.read_text())) - generated
        assert all((ROOT / "kernels" / name).is_file() for name in names), path
        used = {name.split("/")[0] for name in names}
        assert used <= MAY_INCLUDE.get(layer, KERNEL_BASE) | {layer}, path


def test_a_kernel_that_includes_a_header_by_its_released_name_compiles():
    text = (ROOT / "examples" / "diamonds.cu").read_text()
    program = dumato.Program(4, kernel='#include "te.cuh"\n#include "primitives.cuh"\n' + text)
    assert program.count([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]) == 1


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
