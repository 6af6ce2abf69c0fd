"""The `cuda` backend: NVRTC and the CUDA runtime, both through CuPy."""

import contextlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from dumato.backends import nvml
from dumato.backends.abi import (
    LANES,
    SHARED_BYTES_PER_WARP,
    WARPS_PER_BLOCK,
    Parameter,
    Scratch,
    Shared,
    pack,
)
from dumato.backends.device import Buffer, Device, Kernel, as_bytes
from dumato.errors import CompileError, InputError, MachineError, install_hint
from dumato.native.cache import cache_directory, cached_file, compiling, digest, is_usable
from dumato.notes import note

NVRTC_OPTIONS = ("--std=c++17",)
BLOCK_THREADS = WARPS_PER_BLOCK * LANES
BLOCK_SHARED_BYTES = WARPS_PER_BLOCK * SHARED_BYTES_PER_WARP
#: Left free for the driver: modules, local memory, and allocations rounded up to 2 MiB.
RESERVED_BYTES = 128 << 20

_EMPTY_KERNEL = Kernel("an empty kernel", 'extern "C" __global__ void search() {}\n')

_KERNEL_FAULT = "a kernel is at fault; `--backend emulate` on a small graph should name the line"
_NO_DRIVER = "install or upgrade the NVIDIA driver, or use `--backend cpu`"
#: By status, which has the same number in the runtime and the driver API.
_MENDS = {
    2: "close other programs that use this GPU, or use `--backend cpu`",
    3: "CUDA does not survive a fork; start worker processes with `spawn`",
    34: _NO_DRIVER,
    35: _NO_DRIVER,
    46: "another process has this GPU to itself; choose another with `--devices`",
    100: "check `nvidia-smi` and CUDA_VISIBLE_DEVICES, or use `--backend cpu`",
    222: _NO_DRIVER,
    700: _KERNEL_FAULT,
    702: "the display's watchdog ended a launch; choose a GPU with no display with `--devices`",
    715: _KERNEL_FAULT,
    716: _KERNEL_FAULT,
    719: _KERNEL_FAULT,
    803: "the driver was upgraded while in use; restart the machine",
    804: _NO_DRIVER,
}


def _install_hint() -> str:
    hint = f"{install_hint(nvml.cuda_extra())} and no other CuPy"
    if nvml.gpu_names():
        return hint
    return f"{nvml.failure() or 'no NVIDIA GPU is seen either'}. If there is a GPU, {hint}"


def import_cupy() -> Any:
    """The cupy module, or a MachineError that says what to install."""
    if "cupy" not in sys.modules and importlib.util.find_spec("cupy"):
        # CuPy makes its cache folder as it is imported, fails if it cannot, and loads code from it.
        folder = os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")
        if not is_usable(Path(os.path.realpath(folder))):
            os.environ["CUPY_CACHE_DIR"] = str(cache_directory() / "cupy")
    try:
        import cupy
    except Exception as error:  # a broken install raises more than ImportError
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise MachineError(f"CuPy is not installed; {_install_hint()}") from None
        cause = " ".join(str(error.__cause__ or error).split())
        raise MachineError(f"CuPy cannot be imported ({cause}); {_install_hint()}") from error
    return cupy


@contextlib.contextmanager
def _translated_errors(cupy: Any, doing: str) -> Iterator[None]:
    try:
        yield
    except (cupy.cuda.runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError) as error:
        mend = _MENDS.get(error.status, "run `dumato doctor`, or use `--backend cpu`")
        raise MachineError(f"cannot {doing} ({error}); {mend}") from error


class CudaDevice(Device):
    """GPU number `index`, as CUDA counts them. All its work goes through a stream of its own."""

    backend = "cuda"

    def __init__(self, index: int = 0) -> None:
        self._cupy = cupy = import_cupy()
        self._runtime = cupy.cuda.runtime
        self._index = index
        self._functions: dict[Kernel, Any] = {}
        with _translated_errors(cupy, "find a CUDA device"):
            count = self._runtime.getDeviceCount()
        if count == 0:
            raise MachineError(f"no CUDA device found; {_MENDS[100]}")
        if not 0 <= index < count:
            raise InputError(f"there is no GPU {index}; CUDA sees {count}, numbered from 0")
        with self._current("open"):
            self._properties = self._runtime.getDeviceProperties(index)
            self._pci_bus_id = self._runtime.deviceGetPCIBusId(index)
            self._stream = cupy.cuda.Stream(non_blocking=True)
        # A missing NVRTC, or one that does not know this GPU, shows while `auto` can still choose.
        try:
            with compiling():
                self._compile(_EMPTY_KERNEL)
        except CompileError as error:
            raise MachineError(f"{' '.join(str(error).split())}; {_install_hint()}") from error

    @contextlib.contextmanager
    def _current(self, doing: str) -> Iterator[None]:
        """Make this the thread's device for a block, and then give the caller's back."""
        with (
            _translated_errors(self._cupy, f"{doing} GPU {self._index}"),
            self._cupy.cuda.Device(self._index),
        ):
            yield

    def _model(self) -> str:
        name = self._properties["name"].decode(errors="replace")
        return f"{name} (sm_{self._properties['major']}{self._properties['minor']})"

    def describe(self) -> str:
        return (
            f"GPU {self._index}, {self._model()}, {self._properties['multiProcessorCount']} SMs, "
            f"{self._properties['totalGlobalMem'] / 2**30:.1f} GiB"
        )

    def self_check_key(self) -> str:
        major, minor = self._cupy.cuda.nvrtc.getVersion()
        return (
            f"{self._model()}, driver {nvml.driver_version()} for CUDA "
            f"{self._runtime.driverGetVersion()}, NVRTC {major}.{minor}, "
            f"CuPy {self._cupy.__version__}"
        )

    def _compile(self, kernel: Kernel) -> Any:
        try:
            with self._current(f"load {kernel.name} on"):
                module = self._cupy.RawModule(code=kernel.source, options=NVRTC_OPTIONS)
                return module.get_function("search")
        except self._cupy.cuda.compiler.CompileException as error:
            raise CompileError(f"cannot compile {kernel.name}:\n{error}") from None
        except (RuntimeError, ImportError) as error:  # its library or CUDA's headers are missing
            raise CompileError(f"cannot run NVRTC ({error})") from error
        except OSError as error:
            raise MachineError(
                f"CuPy cannot write its kernel cache ({error}); set CUPY_CACHE_DIR"
            ) from error

    def load(self, kernel: Kernel) -> None:
        if kernel in self._functions:
            return

        # CuPy does not say whether its cache had the kernel, so an empty file in ours remembers.
        def first_use(marker: Path) -> None:
            note(f"compiling {kernel.name} (first use only)")
            self._functions[kernel] = self._compile(kernel)
            marker.touch()

        with compiling():
            cached_file(f"{digest(kernel.source, self.self_check_key())}.cuda", first_use)
            if kernel not in self._functions:
                self._functions[kernel] = self._compile(kernel)

    def resident_warps(self, kernel: Kernel) -> int:
        self.load(kernel)
        with self._current("query"):
            blocks = self._cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor(
                self._functions[kernel].kernel.ptr, BLOCK_THREADS, BLOCK_SHARED_BYTES
            )
        if blocks == 0:
            raise MachineError(f"a block of {kernel.name} does not fit {self.describe()}")
        return int(blocks * WARPS_PER_BLOCK * self._properties["multiProcessorCount"])

    def free_memory(self) -> int:
        with self._current("query"):
            # Our buffers bypass CuPy's pool, but the caller's dead arrays may still fill it.
            self._cupy.get_default_memory_pool().free_all_blocks()
            free, _ = self._runtime.memGetInfo()
        return max(0, int(free) - RESERVED_BYTES)

    def _reserve(self, size: int) -> "CudaBuffer":
        with self._current(f"allocate {size:,} bytes on"):
            # An empty buffer needs an address too.
            return CudaBuffer(self, self._cupy.cuda.Memory(max(size, 1)))

    def upload(self, array: NDArray[Any]) -> Buffer:
        buffer = self._reserve(array.nbytes)
        buffer.write(array)
        return buffer

    def allocate(self, memory: Shared | Scratch, warps: int) -> Buffer:
        size = memory.nbytes if isinstance(memory, Shared) else memory.warp_stride * warps
        buffer = self._reserve(size)
        if size and (isinstance(memory, Shared) or memory.dense):
            with self._current("clear memory on"):
                self._runtime.memsetAsync(buffer.address, 0, size, self._stream.ptr)
        return buffer

    def copy(self, address: int, host: NDArray[np.uint8], *, to_device: bool) -> None:
        """Copy after all earlier work. A plain cudaMemcpy would not wait for our stream."""
        if host.size == 0:
            return
        if to_device:
            target, source, kind = address, host.ctypes.data, self._runtime.memcpyHostToDevice
        else:
            target, source, kind = host.ctypes.data, address, self._runtime.memcpyDeviceToHost
        with self._current("copy to" if to_device else "copy from"):
            self._runtime.memcpyAsync(target, source, host.size, kind, self._stream.ptr)
            self._stream.synchronize()

    def start(self, kernel: Kernel, warps: int, launch: Parameter, args: Parameter) -> None:
        self.load(kernel)
        with self._current(f"launch {kernel.name} on"), self._stream:
            # CuPy passes a NumPy array of one item by value.
            self._functions[kernel](
                (-(-warps // WARPS_PER_BLOCK),),
                (BLOCK_THREADS,),
                (pack(launch), pack(args)),
                shared_mem=BLOCK_SHARED_BYTES,
            )

    def wait(self) -> None:
        with self._current("finish a launch on"):
            self._stream.synchronize()

    def utilisation(self) -> str:
        return nvml.utilisation(self._pci_bus_id)


class CudaBuffer(Buffer):
    """One cudaMalloc, which `memory` frees when it is dropped."""

    def __init__(self, device: CudaDevice, memory: Any) -> None:
        self._device = device
        self._memory = memory
        self.address = memory.ptr

    def _fitting(self, host: NDArray[np.uint8]) -> NDArray[np.uint8]:
        if host.size > self._memory.size:
            raise ValueError(f"{host.size} bytes do not fit a buffer of {self._memory.size}")
        return host

    def read(self, dtype: DTypeLike, count: int) -> NDArray[Any]:
        array = np.empty(count, dtype)
        self._device.copy(self.address, self._fitting(as_bytes(array)), to_device=False)
        return array

    def write(self, array: NDArray[Any]) -> None:
        self._device.copy(self.address, self._fitting(as_bytes(array)), to_device=True)
