"""Every kernel on every compiler and instruction set."""

import itertools
import subprocess
import sys

import pytest

import dumato
from dumato.backends import abi, cpu
from dumato.backends.emulate.device import EmulatedDevice
from dumato.graph.ordering import by_degeneracy
from dumato.runtime import footprint, monitor
from dumato.runtime.ordering import DeviceOrderer
from dumato.runtime.residence import Residence
from tests import searches
from tests.support import ROOT, thorough
from tools import nvrtc

#: One case for each kernel.
KERNELS = {case.kernel: name for name, case in searches.CASES.items()}


@pytest.fixture
def search_of(monkeypatch, tmp_path):
    def find(kernel, backend="cpu"):
        seen, search_kernel = [], monitor.search_kernel
        monkeypatch.setattr(monitor, "search_kernel", lambda s: seen.append(s) or search_kernel(s))
        assert searches.is_right(KERNELS[kernel], tmp_path, backend=backend)
        return next(search for search in seen if search.kernel == kernel)

    return find


@pytest.mark.skipif(not nvrtc.is_available(), reason="needs NVRTC")
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("age", ["oldest", *thorough("newest")])
def test_nvrtc_compiles_without_spills(kernel, age, search_of):
    search = search_of(kernel, "emulate")  # Specialised as for a GPU.
    structs = (footprint.launch_fields(search, 1, 0), search.args)
    oldest, newest = nvrtc.architectures()
    is_lean = kernel.split("/")[0] in ("cliques", "matching", "motifs")
    for architecture in [newest] if age == "newest" else [oldest, *[80] * is_lean]:
        report = nvrtc.compile_kernel(footprint.search_kernel(search), architecture)
        assert report.registers <= 80 or architecture != 80
        assert (report.spills, report.warnings) == (0, ())
        assert report.stack_frame <= 64
        assert report.parameter_sizes == tuple(abi.layout(fields).itemsize for fields in structs)


@pytest.mark.parametrize("kernel", ["matching/match.cu", "directed/motifs.cu"])
def test_the_portable_variant_compiles_for_aarch64(kernel, search_of, tmp_path):
    """With clang, which the `compiler` extra brings. These two include every header that chooses
    by target."""
    pytest.importorskip("ziglang")
    source = tmp_path / "kernel.cpp"
    source.write_text(cpu.cpu_source(footprint.search_kernel(search_of(kernel)), "portable"))
    command = [sys.executable, "-m", "ziglang", "c++", "-target", "aarch64-linux-gnu", "-O0"]
    command += ["-std=c++17", "-nostdlib++", "-c", source, "-o", tmp_path / "kernel.o"]
    subprocess.run(command, check=True)
    assert (tmp_path / "kernel.o").read_bytes()[18] == 183  # ELF's number for the architecture


def test_no_search_branches_on_its_target():
    primitives = {"warp.cuh", "gpu.cuh", "sets.cuh", "simd.cuh", "bitsets.cuh", "links.cuh"}
    files = list((ROOT / "kernels").rglob("*.cu*"))
    assert len(files) > 15
    assert {file.name for file in files if "#if" in file.read_text()} == primitives


@pytest.mark.skipif(not nvrtc.is_available(), reason="needs NVRTC")
def test_nvrtc_compiles_the_ordering_kernels():
    device = EmulatedDevice()
    by_degeneracy(
        dumato.gnp(9, 0.5, seed=1), DeviceOrderer(Residence(device), 1, lambda: None), oriented=True
    )
    assert len(device.kernels) == 2
    for kernel, architecture in itertools.product(device.kernels, nvrtc.architectures()):
        report = nvrtc.compile_kernel(kernel, architecture)
        assert (report.spills, report.stack_frame, report.warnings) == (0, 0, ())
