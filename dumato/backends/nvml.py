"""What NVIDIA's management library says of the GPUs. Without it every answer is empty."""

import ctypes
import functools
import sys
from typing import Any


def _has_driver() -> bool:
    """Far cheaper than importing pynvml, which loads this same library."""
    if sys.platform == "win32":
        return True
    try:
        ctypes.CDLL("libnvidia-ml.so.1")
    except OSError:
        return False
    return True


@functools.cache
def _nvml() -> tuple[Any, str | None]:
    """The initialised pynvml module; or None, and why if the machine has a driver."""
    if not _has_driver():
        return None, None
    try:
        import pynvml

        pynvml.nvmlInit()
    except Exception as error:
        is_absent = type(error).__name__ == "NVMLError_LibraryNotFound"
        return None, None if is_absent else f"NVML cannot start ({error})"
    return pynvml, None


def failure() -> str | None:
    """Why NVML says nothing although a driver is installed, as after an upgrade of it."""
    return _nvml()[1]


def _ask(function: str, *arguments: object) -> Any:
    """The answer, or None: many queries are unsupported on some GPUs, under WSL or with MIG."""
    nvml, _ = _nvml()
    if nvml is None or any(argument is None for argument in arguments):
        return None
    try:
        return getattr(nvml, function)(*arguments)
    except Exception:  # Not only NVMLError: a WSL driver gives names that are not UTF-8.
        return None


def gpu_names() -> list[str]:
    """All GPUs of the machine, in NVML's order and whatever CUDA_VISIBLE_DEVICES says."""
    count = _ask("nvmlDeviceGetCount") or 0
    handles = (_ask("nvmlDeviceGetHandleByIndex", index) for index in range(count))
    return [_ask("nvmlDeviceGetName", handle) or "NVIDIA GPU" for handle in handles]


def driver_version() -> str | None:
    """Such as "570.86.10"."""
    version: str | None = _ask("nvmlSystemGetDriverVersion")
    return version


def cuda_extra() -> str:
    """The extra that suits the driver and the GPUs. CUDA 13 needs both to be recent."""
    if (_ask("nvmlSystemGetCudaDriverVersion") or 0) < 13000:
        return "cuda12"
    handles = [_ask("nvmlDeviceGetHandleByIndex", index) for index in range(len(gpu_names()))]
    capabilities = (_ask("nvmlDeviceGetCudaComputeCapability", handle) for handle in handles)
    return "cuda12" if any(found and found < (7, 5) for found in capabilities) else "cuda13"


def utilisation(pci_bus_id: str) -> str:
    """Load and memory of a GPU, found by its bus id because CUDA numbers devices differently."""
    handle = _ask("nvmlDeviceGetHandleByPciBusId", pci_bus_id)
    parts = []
    if (rates := _ask("nvmlDeviceGetUtilizationRates", handle)) is not None:
        parts.append(f"{rates.gpu}% load")
    if (memory := _ask("nvmlDeviceGetMemoryInfo", handle)) is not None:
        parts.append(f"{memory.used / 2**30:.1f} of {memory.total / 2**30:.1f} GiB")
    return ", ".join(parts)
