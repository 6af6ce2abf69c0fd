import importlib.util
import logging
import subprocess
import sys
from unittest import mock

import pytest

from dumato.backends import nvml
from dumato.backends.choice import open_devices
from dumato.errors import InputError, MachineError
from tests.backends.fake_cupy import CompileException, fake_cupy
from tests.backends.fake_nvml import NVMLError, fake_nvml, pci_bus_id, replaced_module
from tests.support import ROOT


def opened(backend, threads=None, devices=None):
    return [device.backend for device in open_devices(backend, threads=threads, devices=devices)]


@pytest.fixture
def notes(caplog):
    caplog.set_level(logging.INFO, "dumato")
    return caplog


@pytest.mark.skipif(
    nvml._has_driver() or importlib.util.find_spec("cupy") is not None,
    reason="needs a machine with no NVIDIA driver and no CuPy",
)
def test_auto_imports_nothing_of_nvidias_without_a_driver():
    code = (
        "import sys; from dumato.backends.choice import open_devices;"
        "print(open_devices('auto')[0].backend, *{'cupy', 'pynvml'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "cpu\n"


def test_names_and_device_numbers():
    with fake_cupy():
        assert opened("auto") == opened("cuda") == ["cuda"]
        assert opened("cpu") == ["cpu"]
        assert opened("emulate") == ["emulate"]
        found = open_devices("auto", devices=[1, 0])
        assert [device.describe()[:5] for device in found] == ["GPU 1", "GPU 0"]
    assert open_devices("cpu", threads=3)[0].describe().startswith("3 threads")


@pytest.mark.parametrize(
    ("cuda_version", "capability", "extra"),
    [(12080, (8, 6), "cuda12"), (13000, (8, 6), "cuda13"), (13000, (7, 0), "cuda12")],
)
def test_without_cupy_the_right_extra_is_named(notes, cuda_version, capability, extra):
    with fake_nvml(1, cuda_version, capability), replaced_module("cupy", None):
        assert opened("auto") == ["cpu"]
        for backend, devices in (("cuda", None), ("auto", [0])):
            with pytest.raises(MachineError, match=f"CuPy is not installed.*{extra}"):
                opened(backend, devices=devices)
    (message,) = notes.messages
    assert "Emulated GPU 0" in message and f".[{extra}]" in message


def test_a_cupy_that_cannot_be_imported(notes, tmp_path, monkeypatch):
    (tmp_path / "cupy.py").write_text("raise OSError('libcudart.so.12 is missing')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path))
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    with fake_nvml(1):
        assert opened("auto") == ["cpu"]
    assert "libcudart.so.12 is missing" in notes.text and "cuda12" in notes.text


@pytest.mark.parametrize(
    "error", [RuntimeError("no libnvrtc.so.12"), CompileException("invalid value for -arch")]
)
def test_a_cupy_that_cannot_compile(notes, error):
    with fake_cupy(1) as (gpu,):
        gpu.compile_error = error
        assert opened("auto") == ["cpu"]
    assert str(error) in notes.text and "cuda12" in notes.text


def test_a_driver_with_no_gpu_is_not_worth_a_note(notes):
    with fake_nvml(0), replaced_module("cupy", None):
        assert opened("auto") == ["cpu"]
    assert not notes.messages


@pytest.mark.parametrize(
    ("backend", "threads", "devices", "complaint"),
    [
        ("gpu", None, None, "unknown backend 'gpu'; choose from auto, cuda"),
        ("cpu", 0, None, "threads"),
        ("cpu", 1.5, None, "threads"),
        ("cpu", None, [0], "cpu backend does not use"),
        ("cuda", None, [], "list of GPU numbers"),
        ("cuda", None, [-1], "list of GPU numbers"),
        ("cuda", None, "0,1", "list of GPU numbers"),
        ("cuda", None, 0, "list of GPU numbers"),
        ("cuda", None, [1, 1], "twice"),
        ("auto", None, [0, 2], "no GPU 2"),
    ],
)
def test_bad_arguments(backend, threads, devices, complaint):
    with fake_cupy(), pytest.raises(InputError, match=complaint):
        opened(backend, threads, devices)


def refuse(*arguments):
    raise NVMLError("Not Supported")


def test_nvml_reports_what_it_can():
    with fake_nvml() as module:
        assert nvml.utilisation(pci_bus_id(1)) == "20% load, 2.0 of 8.0 GiB"
        assert nvml.utilisation(pci_bus_id(5)) == ""
        module.nvmlDeviceGetUtilizationRates = refuse
        assert nvml.utilisation(pci_bus_id(0)) == "1.0 of 8.0 GiB"


def test_nvml_that_cannot_start_sees_nothing():
    with fake_nvml() as module:
        module.nvmlInit = refuse
        assert (nvml.gpu_names(), nvml.driver_version()) == ([], None)


def test_a_name_that_is_not_utf8_does_not_stop_auto():
    with fake_cupy(1):
        sys.modules["pynvml"].nvmlDeviceGetName = lambda handle: b"\xf8".decode()
        assert opened("auto") == ["cuda"]
        assert nvml.gpu_names() == ["NVIDIA GPU"]


def mismatch():
    raise NVMLError("Driver/library version mismatch")


@pytest.mark.parametrize("has_library", [True, False], ids=["mismatch", "jetson"])
def test_cuda_is_tried_without_nvml_and_its_failure_is_told(notes, has_library):
    for gpus, backend in ((1, "cuda"), (0, "cpu")):
        with fake_cupy(gpus), mock.patch.object(nvml, "_has_driver", lambda: has_library):
            sys.modules["pynvml"].nvmlInit = mismatch
            assert opened("auto") == [backend]
    (message,) = notes.messages
    assert "running on the CPU" in message and "NoDevice" in message


def test_a_driver_whose_nvml_cannot_start_is_worth_a_note(notes):
    with fake_nvml() as module, replaced_module("cupy", None):
        module.nvmlInit = mismatch
        assert opened("auto") == ["cpu"]
    assert "CuPy is not installed" in notes.text and "version mismatch" in notes.text


def test_cupy_loads_no_code_from_a_folder_that_others_can_write(tmp_path, monkeypatch):
    (tmp_path / "cupy.py").write_text("import os; raise OSError(os.environ['CUPY_CACHE_DIR'])")
    (shared := tmp_path / "everyone").mkdir()
    shared.chmod(0o777)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("CUPY_CACHE_DIR", str(shared))
    monkeypatch.setenv("DUMATO_CACHE", str(tmp_path / "own"))
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    with pytest.raises(MachineError, match="own/cupy"):
        opened("cuda")
