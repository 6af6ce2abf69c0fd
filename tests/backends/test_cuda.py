"""The real cuda backend, over the double of CuPy."""

import gc
import logging
import math

import numpy as np
import pytest

import dumato
from dumato.backends.abi import WARPS_PER_BLOCK, Scratch, Shared, record
from dumato.backends.cuda import RESERVED_BYTES, CudaDevice
from dumato.errors import CompileError, InputError, KernelError, MachineError
from dumato.native.cache import compile_seconds
from tests.backends import fake_cupy as double
from tests.backends.small_kernels import SOUND, allocate

ONE_WARP_TOTAL = sum(range(8, 40))


@pytest.fixture
def gpus():
    with double.fake_cupy() as found:
        yield found


@pytest.mark.parametrize("warps", [1, 4, 5])
def test_a_launch_covers_its_warps(gpus, warps):
    expected = warps * ONE_WARP_TOTAL + 32 * sum(range(warps))
    assert SOUND.run(CudaDevice(1), "total", warps)[0] == expected
    assert [gpu.launches for gpu in gpus] == [0, 1]


def test_two_gpus_are_started_before_either_is_waited_for(gpus):
    devices = [CudaDevice(0), CudaDevice(1)]
    buffers = [allocate(device) for device in devices]
    for device, own in zip(devices, buffers, strict=True):
        SOUND.start(device, "total", own)
    assert [gpu.launches for gpu in gpus] == [0, 0]
    devices[1].wait()
    assert [gpu.launches for gpu in gpus] == [0, 1]
    assert [own["out"].read("u8", 1)[0] for own in buffers] == [ONE_WARP_TOTAL] * 2
    assert (double._thread.device, double._thread.stream) == (0, None)


def test_another_gpus_buffer_is_out_of_reach(gpus):
    with pytest.raises(KernelError, match="in no buffer"):
        SOUND.run(CudaDevice(0), "total", buffers=allocate(CudaDevice(1)))


def test_buffers_round_trip_and_are_freed(gpus):
    device = CudaDevice(1)
    pairs = np.array([(1, 2), (3, 4), (5, 6)], record("Pair", a="i4", b="i8"))
    buffer = device.upload(pairs[::2])
    assert buffer.read(pairs.dtype, 2).tolist() == [(1, 2), (5, 6)]
    buffer.write(pairs[1:2])
    assert buffer.read(pairs.dtype, 2).tolist() == [(3, 4), (5, 6)]
    with pytest.raises(ValueError, match="do not fit"):
        buffer.write(pairs)
    empty = device.upload(np.empty(0, "i4"))
    assert empty.address and empty.read("i4", 0).size == 0
    assert not device.allocate(Shared("u8", 9), 1).read("u8", 9).any()
    del buffer, empty
    gc.collect()
    assert not gpus[1].buffers


def test_sizing_follows_the_device(gpus):
    gpus[1].multiprocessors = 7
    gpus[1].pooled = 1 << 20
    device = CudaDevice(1)
    assert device.resident_warps(SOUND.kernel) == 7 * double.BLOCKS_PER_SM * WARPS_PER_BLOCK
    held = device.allocate(Shared("u8", 100), 1)
    assert held and device.free_memory() == gpus[1].memory - 800 - RESERVED_BYTES


def test_what_a_device_says_of_itself(gpus):
    first, second = CudaDevice(0), CudaDevice(1)
    assert second.describe() == "GPU 1, Emulated GPU 1 (sm_80), 2 SMs, 1.0 GiB"
    assert "driver 570.00" in first.self_check_key()
    assert first.self_check_key() != second.self_check_key()
    # NVML's GPU 0 is CUDA's GPU 1.
    assert first.utilisation() == "10% load, 1.0 of 8.0 GiB"


def test_only_the_first_use_is_announced(gpus, tmp_path, monkeypatch, caplog):
    gpus[0].emulator.load(SOUND.kernel)
    monkeypatch.setenv("DUMATO_CACHE", str(tmp_path))
    before = compile_seconds()
    with caplog.at_level(logging.INFO, "dumato"):
        for _ in range(2):
            CudaDevice(0).load(SOUND.kernel)
    assert caplog.messages == ["compiling cases.cu (first use only)"]
    assert compile_seconds() > before


def test_running_out_of_memory_says_how_much(gpus):
    with pytest.raises(MachineError, match=r"allocate 4,294,967,424 bytes on GPU 0 .* close other"):
        CudaDevice(0).allocate(Scratch("i4", 1 << 30), 1)


@pytest.mark.parametrize(
    ("error", "mend"),
    [(double.CUDARuntimeError(700), "--backend emulate"), (double.CUDADriverError(702), "display")],
)
def test_a_failed_launch_gives_the_cause_and_a_mend(gpus, error, mend):
    device = CudaDevice(0)
    gpus[0].sync_error = error
    with pytest.raises(MachineError, match=f"{error}.*{mend}"):
        device.wait()


def test_a_rejected_kernel_gives_the_diagnostics(gpus):
    device = CudaDevice(0)
    gpus[0].compile_error = double.CompileException("cases.cu(3): error: no")
    with pytest.raises(CompileError, match=r"cases.cu\(3\): error: no"):
        device.load(SOUND.kernel)


def test_a_missing_gpu():
    with double.fake_cupy(2), pytest.raises(InputError, match="no GPU 2; CUDA sees 2"):
        CudaDevice(2)
    with double.fake_cupy(0), pytest.raises(MachineError, match=r"NoDevice.*CUDA_VISIBLE_DEVICES"):
        CudaDevice(0)


def test_a_whole_search_on_two_gpus(gpus):
    edges = [(u, v) for u in range(14) for v in range(u)]
    assert dumato.count_cliques(edges, 5, backend="cuda", devices=[0, 1]) == math.comb(14, 5)
    assert all(gpu.launches for gpu in gpus)
