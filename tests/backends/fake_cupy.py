"""A test double of the part of CuPy that the cuda backend uses. Launches go to the emulator.

    with fake_cupy() as gpus:
        dumato.count_cliques(graph, 4, backend="cuda", devices=[0, 1])
    assert all(gpu.launches for gpu in gpus)

It is stricter than CUDA. Device memory is apart from the host's and starts unwritten, queued work
happens only when its stream is synchronised, and using a stream, kernel or pointer while another
device is current is an AssertionError. test_cupy_contract.py holds it against the real CuPy.
"""

import contextlib
import ctypes
import itertools
import re
import threading
import weakref
from types import SimpleNamespace

import numpy as np

from dumato.backends.abi import LANES, SHARED_BYTES_PER_WARP, WARPS_PER_BLOCK
from dumato.backends.device import Kernel
from dumato.backends.emulate.device import EmulatedDevice
from dumato.backends.emulate.memory import EmulatedBuffer
from dumato.errors import CompileError
from tests.backends.fake_nvml import fake_nvml, pci_bus_id, replaced_module

STATUS_NAMES = {
    2: "cudaErrorMemoryAllocation",
    35: "cudaErrorInsufficientDriver",
    100: "cudaErrorNoDevice",
    101: "cudaErrorInvalidDevice",
    700: "cudaErrorIllegalAddress",
    702: "cudaErrorLaunchTimeout",
}
BLOCKS_PER_SM = 2


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        RuntimeError.__init__(self, STATUS_NAMES[status])
        self.status = status


class CUDADriverError(RuntimeError):
    __init__ = CUDARuntimeError.__init__


class CompileException(Exception):
    pass


class Gpu:
    """One device. Tests may read and set its public attributes."""

    def __init__(self, index, memory, multiprocessors, seed):
        self.index, self.memory, self.multiprocessors = index, memory, multiprocessors
        self.emulator = EmulatedDevice(seed + index)
        self.launches = self.copies = self.copied_bytes = 0
        #: Bytes that dead arrays hold in CuPy's pool.
        self.pooled = 0
        #: Raised by the next synchronise and by the next compile.
        self.sync_error = self.compile_error = None
        self.buffers = {}
        self.streams = weakref.WeakValueDictionary()

    def free_bytes(self):
        return self.memory - self.pooled - sum(b.bytes.size for b in self.buffers.values())

    def find(self, address, size):
        for start, buffer in self.buffers.items():
            if start <= address and address + size <= start + buffer.bytes.size:
                return buffer, address - start
        raise AssertionError(f"{size} bytes at {address:#x} are not memory of GPU {self.index}")

    def stream(self, pointer):
        assert pointer in self.streams, f"not a stream of the current GPU, {self.index}"
        return self.streams[pointer]


class _Thread(threading.local):
    device = 0
    stream = None


_gpus = []
_thread = _Thread()
_handles = itertools.count(1000)


def _gpu():
    return _gpus[_thread.device]


class Device:
    def __init__(self, device=None):
        self._index = device

    def __enter__(self):
        if not 0 <= self._index < len(_gpus):
            raise CUDARuntimeError(101)
        self._before, _thread.device = _thread.device, self._index
        return self

    def __exit__(self, *args):
        _thread.device = self._before


class Stream:
    def __init__(self, null=False, non_blocking=False):
        self.ptr, self._gpu, self._queue = next(_handles), _gpu(), []
        self._gpu.streams[self.ptr] = self

    def __enter__(self):
        self._before, _thread.stream = _thread.stream, _gpu().stream(self.ptr)
        return self

    def __exit__(self, *args):
        _thread.stream = self._before

    def _drain(self):
        queue, self._queue = self._queue, []
        for work in queue:
            work()

    def synchronize(self):
        _gpu().stream(self.ptr)._drain()
        error, self._gpu.sync_error = self._gpu.sync_error, None
        if error:
            raise error


class Memory:
    ptr = size = 0

    def __init__(self, size):
        self._gpu = _gpu()
        if size > self._gpu.free_bytes():
            raise CUDARuntimeError(2)
        if size:
            buffer = EmulatedBuffer(size, poisoned=True)
            self.ptr, self.size = buffer.address, size
            self._gpu.buffers = {**self._gpu.buffers, self.ptr: buffer}

    def __del__(self):
        # cudaFree waits for queued work; here that work keeps its buffers alive instead.
        self._gpu.buffers = {at: kept for at, kept in self._gpu.buffers.items() if at != self.ptr}


class MemoryPool:
    def free_all_blocks(self):
        _gpu().pooled = 0


class RawKernel:
    def __init__(self, code):
        first_file = re.match(r'#line 1 "(.+)"', code)
        self._kernel = Kernel(first_file[1] if first_file else "kernel", code)
        self._gpu = _gpu()
        self.kernel = SimpleNamespace(ptr=self._gpu.index + 1)

    def __call__(self, grid, block, args, *, shared_mem=0):
        gpu = self._gpu
        assert gpu is _gpu(), "a kernel is launched while another GPU is current"
        assert _thread.stream, "the default stream does not order itself with a non-blocking one"
        assert type(grid) is type(block) is tuple and len(grid) == 1
        assert block == (WARPS_PER_BLOCK * LANES,)
        assert shared_mem == WARPS_PER_BLOCK * SHARED_BYTES_PER_WARP
        assert all(isinstance(struct, np.ndarray) and struct.size == 1 for struct in args)
        launch, arguments = (struct.copy() for struct in args)
        buffers = {}
        for prefix, struct in (("launch", launch), ("args", arguments)):
            for name, value in zip(struct.dtype.names, struct.item(), strict=True):
                address = value[0] if isinstance(value, tuple) else value
                for buffer in gpu.buffers.values():
                    if isinstance(address, int) and buffer.holds(address):
                        buffers[f"{prefix}.{name}"] = buffer

        def run():
            gpu.launches += 1
            gpu.emulator.run(self._kernel, max(1, grid[0]), launch, arguments, buffers)

        gpu.stream(_thread.stream.ptr)._queue.append(run)


class RawModule:
    def __init__(self, *, code=None, options=()):
        assert isinstance(code, str) and isinstance(options, tuple)
        self._code = code

    def get_function(self, name):
        error, _gpu().compile_error = _gpu().compile_error, None
        if error:
            raise error
        assert f" {name}(" in self._code
        function = RawKernel(self._code)
        if "struct Launch" in self._code:  # the emulator can run searches only
            try:
                _gpu().emulator.load(function._kernel)
            except CompileError as error:
                raise CompileException(str(error)) from None
        return function


def _host_bytes(address, size):
    assert not any(b.holds(address) for gpu in _gpus for b in gpu.buffers.values())
    return np.ctypeslib.as_array((ctypes.c_uint8 * size).from_address(address))


class runtime:
    CUDARuntimeError = CUDARuntimeError
    memcpyHostToDevice, memcpyDeviceToHost = 1, 2

    def getDeviceCount():
        if not _gpus:
            raise CUDARuntimeError(100)
        return len(_gpus)

    def driverGetVersion():
        return 12080

    def getDeviceProperties(device):
        return {
            "name": f"Emulated GPU {device}".encode(),
            "major": 8,
            "minor": 0,
            "multiProcessorCount": _gpus[device].multiprocessors,
            "totalGlobalMem": _gpus[device].memory,
        }

    def deviceGetPCIBusId(device):
        return pci_bus_id(device)

    def memGetInfo():
        return _gpu().free_bytes(), _gpu().memory

    def memsetAsync(ptr, value, size, stream):
        buffer, offset = _gpu().find(ptr, size)
        queue = _gpu().stream(stream)._queue
        queue.append(lambda: buffer.write(np.full(size, value, np.uint8), offset))

    def memcpyAsync(dst, src, size, kind, stream):
        gpu = _gpu()
        gpu.copies += 1
        gpu.copied_bytes += size
        queue = gpu.stream(stream)._queue
        if kind == runtime.memcpyHostToDevice:
            (buffer, offset), staged = gpu.find(dst, size), _host_bytes(src, size).copy()
            queue.append(lambda: buffer.write(staged, offset))
        else:
            assert kind == runtime.memcpyDeviceToHost
            (buffer, offset), host = gpu.find(src, size), _host_bytes(dst, size)
            queue.append(lambda: np.copyto(host, buffer.bytes[offset : offset + size]))


class driver:
    CUDADriverError = CUDADriverError

    def occupancyMaxActiveBlocksPerMultiprocessor(func, blockSize, dynamicSMemSize):
        assert func == _gpu().index + 1, "a kernel is queried while another GPU is current"
        assert blockSize == WARPS_PER_BLOCK * LANES
        assert dynamicSMemSize == WARPS_PER_BLOCK * SHARED_BYTES_PER_WARP
        return BLOCKS_PER_SM


MODULE = SimpleNamespace(
    __version__="0.fake",
    RawModule=RawModule,
    get_default_memory_pool=lambda: MemoryPool(),
    cuda=SimpleNamespace(
        Device=Device,
        Stream=Stream,
        Memory=Memory,
        runtime=runtime,
        driver=driver,
        nvrtc=SimpleNamespace(getVersion=lambda: (12, 9)),
        compiler=SimpleNamespace(CompileException=CompileException),
    ),
)


@contextlib.contextmanager
def fake_cupy(devices=2, *, memory=1 << 30, multiprocessors=2, seed=0):
    """Within the block `import cupy` and NVML find `devices` GPUs, which are yielded."""
    gpus = [Gpu(index, memory, multiprocessors, seed) for index in range(devices)]
    _gpus[:] = gpus
    try:
        with fake_nvml(devices), replaced_module("cupy", MODULE):
            yield gpus
    finally:
        _gpus.clear()
