"""Holds the doubles against the installed CuPy and pynvml, which import without a GPU."""

import inspect
import os
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest

from dumato.backends.cuda import NVRTC_OPTIONS
from tests.backends import fake_cupy
from tests.backends.fake_nvml import FakeNvml
from tests.support import ROOT
from tools import nvrtc


@pytest.fixture
def cupy():
    return pytest.importorskip("cupy")


def parameters(function):
    """Names in order. Cython keeps most signatures in the docstring's first line."""
    try:
        names = list(inspect.signature(function).parameters)
    except ValueError:
        listed = re.match(r"[\w.]+\((.*?)\)( ->.*)?$", function.__doc__.splitlines()[0])[1]
        names = [part.split("=")[0].split()[-1] for part in listed.split(",") if part]
    return [name for name in names if name not in ("self", "*")]


def members(double, path):
    """The path and value of each public name below `double`."""
    for name, value in vars(double).items():
        if name.startswith("_"):
            continue
        is_module = isinstance(value, SimpleNamespace) or name in ("runtime", "driver")
        if not is_module:
            yield (*path, name), value
        if is_module or inspect.isclass(value):
            yield from members(value, (*path, name))


MEMBERS = {
    ".".join(path): value
    for path, value in [
        *members(fake_cupy.MODULE, ()),
        *members(fake_cupy.MemoryPool, ("cuda", "MemoryPool")),
    ]
}


@pytest.mark.parametrize("name", MEMBERS)
def test_each_name_of_the_double_is_cupys(cupy, name):
    double, real = MEMBERS[name], cupy
    for part in name.split("."):
        real = getattr(real, part)
    if name.endswith(("Error", "Exception")):
        assert issubclass(real, RuntimeError) == issubclass(double, RuntimeError)
    elif callable(double):
        ours, theirs = parameters(double), parameters(real)
        by_keyword = name == "RawModule"
        assert set(ours) <= set(theirs) if by_keyword else ours == theirs[: len(ours)]
        assert len(ours) == len(theirs) or inspect.isclass(real) or "Pool" in name
    elif "memcpy" in name:
        assert double == real


def test_launches_are_called_as_documented(cupy):
    assert r"__call__(self, grid, block, args, \*, shared_mem=0)" in cupy.RawKernel.__call__.__doc__
    assert hasattr(cupy.RawKernel, "kernel") and hasattr(cupy.cuda.Function, "ptr")
    assert all(hasattr(kind, "__enter__") for kind in (cupy.cuda.Device, cupy.cuda.Stream))


@pytest.mark.parametrize(("status", "name"), fake_cupy.STATUS_NAMES.items())
def test_status_numbers(cupy, status, name):
    error = cupy.cuda.runtime.CUDARuntimeError(status)
    assert error.status == status
    assert str(error).startswith(f"{name}:")


def test_the_report_compiles_with_the_options_of_rawmodule(cupy, monkeypatch):
    class Seen(Exception):
        pass

    def compile_program(program, options=(), log_stream=None):
        raise Seen(options)

    compiler = cupy.cuda.compiler
    monkeypatch.setenv("CUPY_CACHE_IN_MEMORY", "1")
    monkeypatch.setattr(compiler, "_preprocess", lambda *arguments: "")
    monkeypatch.setattr(compiler._NVRTCProgram, "compile", compile_program)
    # Its memo asks for the current device.
    unmemoised = compiler._get_arch_for_options_for_nvrtc.__wrapped__
    monkeypatch.setattr(compiler, "_get_arch_for_options_for_nvrtc", unmemoised)
    with pytest.raises(Seen) as seen:
        # What RawModule calls, with the architecture that it would ask the GPU for.
        cupy._core.core.compile_with_cache("", NVRTC_OPTIONS, "80", prepend_cupy_headers=False)
    given = [option for option in seen.value.args[0] if not option.startswith("-I")]
    assert sorted(given) == sorted(nvrtc.options(80))


def test_cupy_imports_with_a_home_that_cannot_be_written(cupy, tmp_path):
    (tmp_path / "home").touch()
    environment = {**os.environ, "HOME": str(tmp_path / "home"), "DUMATO_CACHE": str(tmp_path)}
    environment.pop("CUPY_CACHE_DIR", None)
    code = "from dumato.backends.cuda import import_cupy; import_cupy()"
    subprocess.run([sys.executable, "-c", code], env=environment, cwd=ROOT, check=True)


def test_each_function_of_the_nvml_double_is_pynvmls():
    import pynvml

    for (name,), double in members(FakeNvml, ()):
        real = getattr(pynvml, name)
        if inspect.isfunction(double):
            assert parameters(real)[: len(parameters(double))] == parameters(double)
    assert {"used", "total"} <= dict(pynvml.c_nvmlMemory_t._fields_).keys()
    assert "gpu" in dict(pynvml.c_nvmlUtilization_t._fields_)
