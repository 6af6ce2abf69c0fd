"""Turning `--backend`, `--threads` and `--devices` into devices. Backends are imported on use."""

import importlib.util
import sys
from collections.abc import Sequence
from numbers import Integral

from dumato.backends import nvml
from dumato.backends.device import Device
from dumato.errors import InputError
from dumato.notes import note

BACKENDS = ("auto", "cuda", "cpu", "emulate", "sim")


def open_devices(
    backend: str, *, threads: int | None = None, devices: Sequence[int] | None = None
) -> list[Device]:
    """The devices to run on. Only `auto` with no `devices` may fall back to the CPU.

    `devices` are CUDA's device numbers, by default the first; `threads` applies to the CPU.
    """
    _check(backend, threads, devices)
    if backend == "cuda" or devices is not None:
        return _open_gpus(devices or [0])
    if backend == "emulate":
        from dumato.backends.emulate.device import EmulatedDevice

        return [EmulatedDevice()]
    if backend == "sim":
        from dumato.backends.sim.device import SimulatedDevice

        return [SimulatedDevice()]
    if backend == "auto" and _may_have_gpu():
        try:
            return _open_gpus([0])
        except Exception as error:  # A broken CUDA install raises all kinds.
            gpu = next((f"the {name}" for name in nvml.gpu_names()), "a GPU")
            note(f"running on the CPU, not {gpu}: {error}")
    from dumato.backends.cpu import CpuDevice

    return [CpuDevice(None if threads is None else int(threads))]


def _may_have_gpu() -> bool:
    """CUDA can work where NVML does not, as on a Jetson and in some containers."""
    has_cupy = sys.modules.get("cupy") or importlib.util.find_spec("cupy")
    return bool(has_cupy or nvml.gpu_names() or nvml.failure())


def _is_whole(number: object, least: int) -> bool:
    return isinstance(number, Integral) and not isinstance(number, bool) and int(number) >= least


def _check(backend: str, threads: int | None, devices: Sequence[int] | None) -> None:
    if backend not in BACKENDS:
        raise InputError(f"unknown backend {backend!r}; choose from {', '.join(BACKENDS)}")
    if threads is not None and not _is_whole(threads, 1):
        raise InputError(f"threads must be a whole number of at least 1, not {threads!r}")
    if devices is None:
        return
    if backend not in ("auto", "cuda"):
        raise InputError(f"devices are GPUs, which the {backend} backend does not use")
    if not (isinstance(devices, Sequence) and devices and all(_is_whole(n, 0) for n in devices)):
        raise InputError(f"devices must be a list of GPU numbers from 0, not {devices!r}")
    if len(set(devices)) < len(devices):
        raise InputError(f"devices names a GPU twice: {list(devices)}")


def _open_gpus(indices: Sequence[int]) -> list[Device]:
    from dumato.backends.cuda import CudaDevice

    return [CudaDevice(int(index)) for index in indices]
