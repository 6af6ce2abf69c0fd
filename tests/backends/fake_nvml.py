"""A test double of pynvml. It numbers the GPUs in the opposite order to CUDA, as NVML may."""

import contextlib
import sys
from types import SimpleNamespace
from unittest import mock

from dumato.backends import nvml


class NVMLError(Exception):
    pass


def pci_bus_id(cuda_index):
    return f"0000:{0x3B + cuda_index:02X}:00.0"


class FakeNvml:
    """A handle is CUDA's number of the GPU. Number i has a load of 10 * (i + 1) percent."""

    NVMLError = NVMLError

    def __init__(self, devices, cuda_version, capability):
        self._devices, self._cuda_version, self._capability = devices, cuda_version, capability

    def nvmlInit(self):
        pass

    def nvmlSystemGetDriverVersion(self):
        return "570.00"

    def nvmlSystemGetCudaDriverVersion(self):
        return self._cuda_version

    def nvmlDeviceGetCount(self):
        return self._devices

    def nvmlDeviceGetHandleByIndex(self, index):
        return self._devices - 1 - index

    def nvmlDeviceGetHandleByPciBusId(self, pciBusId):
        for index in range(self._devices):
            if pci_bus_id(index) == pciBusId:
                return index
        raise NVMLError("Not Found")

    def nvmlDeviceGetName(self, handle):
        return f"Emulated GPU {handle}"

    def nvmlDeviceGetCudaComputeCapability(self, handle):
        return self._capability

    def nvmlDeviceGetUtilizationRates(self, handle):
        return SimpleNamespace(gpu=10 * (handle + 1))

    def nvmlDeviceGetMemoryInfo(self, handle):
        return SimpleNamespace(used=(handle + 1) << 30, total=8 << 30)


@contextlib.contextmanager
def replaced_module(name, module):
    """Unlike mock.patch.dict, this keeps the modules that are first imported meanwhile."""
    missing = object()
    before = sys.modules.get(name, missing)
    sys.modules[name] = module
    try:
        yield
    finally:
        if before is missing:
            del sys.modules[name]
        else:
            sys.modules[name] = before


@contextlib.contextmanager
def fake_nvml(devices=2, cuda_version=12080, capability=(8, 0)):
    """Within the block the machine has an NVIDIA driver and `devices` GPUs."""
    module = FakeNvml(devices, cuda_version, capability)
    with replaced_module("pynvml", module), mock.patch.object(nvml, "_has_driver", lambda: True):
        nvml._nvml.cache_clear()
        try:
            yield module
        finally:
            nvml._nvml.cache_clear()
