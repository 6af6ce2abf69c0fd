"""The interface between the runtime and whatever runs the kernels."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from dumato.backends.abi import Parameter, Scratch, Shared


class Kernel(NamedTuple):
    """Flattened source that defines `extern "C" __global__ void search(Launch, Args)`."""

    name: str
    source: str


class Buffer(ABC):
    """Device memory, freed with this object."""

    address: int

    @abstractmethod
    def read(self, dtype: DTypeLike, count: int) -> NDArray[Any]:
        """A host copy of the first `count` items."""

    @abstractmethod
    def write(self, array: NDArray[Any]) -> None:
        """Overwrite the start of the buffer."""


class HostBuffer(Buffer):
    """A buffer for devices that share the host's memory."""

    def __init__(self, array: NDArray[Any]) -> None:
        self.bytes = as_bytes(array)
        self.address = self.bytes.ctypes.data

    def read(self, dtype: DTypeLike, count: int) -> NDArray[Any]:
        return self.bytes[: count * np.dtype(dtype).itemsize].copy().view(dtype)

    def write(self, array: NDArray[Any]) -> None:
        self.bytes[: array.nbytes] = as_bytes(array)


def as_bytes(array: NDArray[Any]) -> NDArray[np.uint8]:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


class Device(ABC):
    """One GPU, or the host's cores. It runs one launch at a time."""

    #: The backend's name, as in `--backend`.
    backend: str
    #: Whether warps are so few that each can afford an array with an item per vertex.
    dense_scratch = False
    #: Whether `upload` costs no memory.
    shares_host_memory = False
    #: Whether it may serve several queries, and its buffers several searches. One that checks or
    #: counts what a query does may not.
    is_reusable = True
    #: Steps for each warp in a first launch: few enough to be brief on any graph.
    first_budget = 1 << 12
    #: Steps of all warps in each launch, for a device whose seconds say nothing of a GPU's.
    steps_per_launch: int | None = None

    @abstractmethod
    def describe(self) -> str:
        """One line for `dumato doctor` and for errors."""

    def supports(self, kernel_name: str) -> bool:
        """Whether it has this file of kernels/. `load` refuses a kernel that it has not."""
        return True

    @abstractmethod
    def load(self, kernel: Kernel) -> None:
        """Compile the kernel unless it is cached, booking the time as compile time."""

    def self_check_key(self) -> str | None:
        """Names the hardware and driver if kernels must prove themselves on them before use."""
        return None

    @abstractmethod
    def resident_warps(self, kernel: Kernel) -> int:
        """How many warps of a loaded kernel run at once."""

    def usual_warps(self) -> int:
        """About how many warps of a search run at once."""
        return 4096

    @abstractmethod
    def free_memory(self) -> int:
        """Bytes that can still be allocated."""

    @abstractmethod
    def upload(self, array: NDArray[Any]) -> Buffer:
        """A read-only copy of `array`, which may be empty."""

    @abstractmethod
    def allocate(self, memory: Shared | Scratch, warps: int) -> Buffer:
        """Zeroed `Shared` memory, or `Scratch` for `warps` warps."""

    @abstractmethod
    def start(self, kernel: Kernel, warps: int, launch: Parameter, args: Parameter) -> None:
        """Begin a launch. The last block may hold warps past `warps`, which return at once."""

    def wait(self) -> None:  # noqa: B027 (devices that finish within `start` keep this)
        """Block until the launch has ended."""

    def close(self) -> None:  # noqa: B027 (most devices hold nothing but memory)
        """End what must not outlive a query. The next `load` may start it again."""

    def counters(self) -> dict[str, int]:
        """What the device has counted over all its launches, to be reported in `stats`."""
        return {}

    def utilisation(self) -> str:
        """Load and memory right now, for the progress display; empty if unknown."""
        return ""
