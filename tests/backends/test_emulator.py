"""What the emulator computes and counts. test_emulator_checks.py has what it refuses."""

import shutil

import numpy as np
import pytest

from dumato.backends import nvml
from dumato.backends.cuda import CudaDevice
from dumato.backends.emulate import build
from dumato.backends.emulate.device import EmulatedDevice
from dumato.errors import CompileError, KernelError
from dumato.native.compiler import Unit, load_library
from tests.backends.small_kernels import SOUND, Cases, allocate

LANES = np.arange(32)


@pytest.fixture(params=["emulate", pytest.param("cuda", marks=pytest.mark.gpu)])
def device(request):
    """On a GPU these tests show that the emulator means by CUDA's names what CUDA does."""
    if request.param == "emulate":
        return EmulatedDevice()
    if not nvml.gpu_names():
        pytest.skip("needs a GPU")
    return CudaDevice(0)


@pytest.mark.parametrize("n", [7, 32])
def test_votes(device, n):
    ballot, anyone, everyone, match = SOUND.run(device, "votes", n=n)[:128].reshape(4, 32)
    assert set(ballot) == {0x49249249}
    assert set(anyone) == {n < 32}
    assert set(everyone) == {n >= 32}
    assert match.tolist() == [0x11111111 << lane % 4 for lane in range(32)]


def test_shuffles(device):
    expected = [
        (31 - LANES) * (2**32 + 1),
        LANES ^ 5,
        np.where(LANES >= 3, LANES - 3, LANES),
        np.where(LANES % 8 < 5, LANES + 3, LANES),
        LANES // 4 * 4 + 2,
    ]
    np.testing.assert_array_equal(SOUND.run(device, "shuffles")[:160].reshape(5, 32), expected)


def test_bit_counts(device):
    assert SOUND.run(device, "bits", n=0)[:6].tolist() == [0, 0, 32, 0, 0, 64]
    assert SOUND.run(device, "bits", n=0b10100)[:6].tolist() == [2, 3, 27, 2, 35, 27]


def test_atomics(device):
    out = SOUND.run(device, "atomics", warps=3).view(np.int64)
    assert out[:6].tolist() == [3 * 496 << 32, 2**32 - 1, 31, -31, 32, 96 % 10]
    assert 1 <= out[6] <= 32
    assert out[7] == 1


@pytest.mark.parametrize("warps", [1, 5, 3200])
def test_each_warp_has_its_own_scratch_and_shared_memory(device, warps):
    expected = warps * sum(range(8, 40)) + 32 * sum(range(warps))
    assert SOUND.run(device, "total", warps)[0] == expected


def test_scratch_outlives_a_launch_and_shared_memory_does_not():
    device = EmulatedDevice()
    buffers = allocate(device)
    assert set(buffers["ext"].read(np.uint8, 160)) == {0xA5}
    SOUND.run(device, "keep", n=100, buffers=buffers)
    assert SOUND.run(device, "recall", buffers=buffers)[:32].tolist() == [*range(131, 99, -1)]
    with pytest.raises(KernelError, match=r"shared memory .* never written"):
        SOUND.run(device, "recall_shared", buffers=buffers)


def test_scratch_that_the_host_wrote_may_be_read():
    device = EmulatedDevice()
    buffers = allocate(device)
    buffers["ext"].write(np.arange(32, dtype=np.int32))
    assert SOUND.run(device, "recall", buffers=buffers)[0] == 31


def test_the_seed_fixes_the_order_of_lanes():
    orders = [tuple(SOUND.run(EmulatedDevice(seed), "arrival")[:32]) for seed in (0, 0, 1, 2, 3)]
    assert all(sorted(order) == list(range(32)) for order in orders)
    assert orders[0] == orders[1]
    assert len(set(orders)) == 4


def test_warps_advance_together_in_an_order_that_varies():
    turns = [SOUND.run(EmulatedDevice(seed), "turns", 8, n=600)[:32] for seed in (0, 1)]
    assert all(sorted(row) == list(range(8)) for row in np.reshape(turns, (8, 8)))
    assert turns[0].tolist() != turns[1].tolist()


def test_a_warp_that_polls_lets_the_others_run():
    assert SOUND.run(EmulatedDevice(), "handover", warps=4)[0] == 1


@pytest.mark.parametrize(("stride", "sectors"), [(0, 1), (1, 2), (4, 8), (8, 16), (128, 16)])
def test_sectors_follow_the_stride(stride, sectors):
    device = EmulatedDevice()
    SOUND.run(device, "strided", n=stride)
    assert device.counters() == {
        "steps": 2,
        "active_lanes": 32,
        "memory_steps": 2,
        "memory_active_lanes": 32,
        "requests": 2,
        "sectors": sectors + 4,
        "critical_steps": 2,
    }


def test_a_loop_takes_as_many_steps_as_its_longest_lane_and_counters_add_up():
    device = EmulatedDevice()
    for _ in range(2):
        SOUND.run(device, "uneven", warps=3)
    counters = device.counters()
    assert counters["steps"] == 2 * 31 * (1 + 2 + 3)
    assert counters["active_lanes"] == 2 * 496 * (1 + 2 + 3)
    assert counters["critical_steps"] == 2 * 31 * 3


def test_collectives_are_steps_and_shared_memory_makes_no_requests():
    device = EmulatedDevice()
    SOUND.run(device, "keep")
    assert (device.counters()["memory_steps"], device.counters()["requests"]) == (2, 1)
    SOUND.run(device, "shuffles")
    assert device.counters()["steps"] - device.counters()["memory_steps"] == 5


@pytest.mark.skipif(not shutil.which("addr2line"), reason="needs addr2line")
def test_the_profile_names_lines_and_their_callers():
    device = EmulatedDevice()
    SOUND.run(device, "uneven")
    (hottest,) = device.profile(depth=2)
    assert hottest.line.startswith("warp/gpu.cuh:")
    assert hottest.line.endswith(f" < {SOUND.line('uneven')}")
    assert (hottest.steps, hottest.active_lanes) == (31, 496)


@pytest.mark.parametrize(
    "body", ["atomicAdd(reinterpret_cast<i64*>(out), 1ll);", "__shared__ int own[32]; own[me] = 0;"]
)
def test_what_cannot_be_emulated_as_cuda_runs_it_does_not_compile(body):
    cases = Cases(wrong=body)
    with pytest.raises(CompileError, match=cases.line("wrong")):
        cases.run(EmulatedDevice(), "wrong")


def test_the_ucontext_fibers_of_other_architectures(monkeypatch):
    kernel, runtime = build.units(SOUND.kernel)
    portable = Unit(runtime.source, (*runtime.flags, "-DEMULATOR_UCONTEXT"))
    library = load_library("ucontext", [kernel, portable])
    expected = SOUND.run(EmulatedDevice(), "turns", 8, n=100)
    monkeypatch.setattr("dumato.backends.emulate.device.library", lambda kernel: library)
    np.testing.assert_array_equal(SOUND.run(EmulatedDevice(), "turns", 8, n=100), expected)
