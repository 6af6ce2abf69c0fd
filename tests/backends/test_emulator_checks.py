"""Each rule of the emulator, broken by a kernel of a line or two."""

import functools
import importlib.util
import shutil

import pytest

from dumato.backends.emulate import build
from dumato.backends.emulate.device import EmulatedDevice
from dumato.errors import KernelError
from dumato.native import compiler
from tests.backends.small_kernels import SOUND, Cases, allocate

FILL = "row[me] = 0; warp_sync(); "
TRIPLE = "struct Triple { i32 a, b, c; }; Triple* triples = reinterpret_cast<Triple*>(row); "

# name: (body, what the error says). `n` is 0, and two warps run.
FAULTS = {
    "diverged_ballot": (
        "if (me < 9) { out[0] = warp_ballot(1); }\nelse { warp_ballot(0); }",
        "different collective, __ballot_sync",
    ),
    "other_kind": ("if (me) warp_sync(); else warp_any(1);", "different collective"),
    "leaves_early": ("if (me == 5) return; warp_sync();", "left the kernel"),
    "partial_mask": ("__syncwarp(0xffff);", "partial mask 0xffff"),
    "source_too_high": ("warp_shuffle(me, me + 1);", "bad source lane: 32"),
    "source_negative": ("warp_shuffle(me, n - 1);", "bad source lane: -1"),
    "read_past_end": ("row[me] = args.data[2017 + me];", "byte 8192 of args.data, past its end"),
    "read_before_start": ("row[me] = args.data[me - 1];", "byte -4 of args.data, before its"),
    "write_past_end": ("out[256 + n] = 1;", "writes 8 bytes at byte 2048 of args.out, past"),
    "past_the_row": ("args.ext.rows()[1][9 + me] = 1;", r"byte 160 of args.ext \(.*row 1\), past"),
    "other_scratch": ("args.ext.rows()[2 - 4 * warp_id()][me] = 1;", "args.ext .* another warp's"),
    "other_shared": ("shared[225 + me] = 1;", "shared memory .* another warp's"),
    "null": ("row[me] = *reinterpret_cast<i32*>(i64(n));", "address 0, which is in no buffer"),
    "other_stack": (
        "i32 own = n; row[me] = *(i32*)warp_shuffle(u64(&own), me ^ 1);",
        "in no buffer",
    ),
    "local_atomic": ("u64 own = 0; atomicAdd(&own, 1ull);", "atomically updates .* no buffer"),
    "misaligned": ("*reinterpret_cast<u64*>(row + 1 + n) = 1;", "misaligned"),
    "narrow": ("reinterpret_cast<u8*>(row)[4 * me] = 1;", "not whole 4-byte words"),
    "read_only": ("const_cast<i32*>(args.data)[me] = 1;", "args.data, which is read-only"),
    "unwritten": ("row[me] += 1;", "reads .* args.ext .* never written"),
    "unwritten_shared": ("row[me] = shared[me];", "shared memory .* never written"),
    "unwritten_atomic": ("lanes_add(row, 1);", "never written"),
    "read_after_write": (
        "row[me] = 1; warp_ballot(1); shared[me] = row[me ^ 1];",
        "reads .* no __syncwarp since another lane wrote it",
    ),
    "write_after_read": (
        FILL + "row[me] = warp_shuffle(row[me ^ 1], 0);",
        "writes .* no __syncwarp since another lane read it",
    ),
    "write_after_write": ("shared[0] = me;", "writes .* since another lane wrote it"),
    "read_after_atomic": (
        FILL + "lanes_add(row, 1); warp_any(1); shared[me] = row[0];",
        "since another lane's atomic",
    ),
    "atomic_after_write": (
        "if (me == 0) row[0] = 0; warp_any(1); lanes_add(row, 1);",
        "atomically updates .* since another lane wrote it",
    ),
    "two_warps_write": ("if (me == 0) out[0] = 1;", "args.out, which another warp wrote"),
    "one_warp_reads": (
        "if (warp_id()) out[me] = 1; else row[me] = out[me];",
        "args.out, which another warp (wrote|used)",
    ),
    "struct_copy": (
        TRIPLE + "if (me == 0) triples[13 + n] = *(const Triple*)args.data;",
        "writes 12 bytes .* past the end of the row",
    ),
    "memset": ("if (me == 0) memset(row, 0, 164 + n);", "writes 164 bytes .* end of the row"),
    "memcpy": ("if (me == 0) memcpy(shared, row, 24);", "reads 24 bytes .* never written"),
    "local_array": ("i32 own[4] = {n}; own[me] = 1; row[me] = own[n];", "array out of its bounds"),
    "wide_shift": ("row[me] = 1u << (me + 1);", "shifts by"),
    "division": ("row[me] = me / n;", "divides by zero"),
    "endless": ("while (!warp_any(n)) {}", "seems stuck"),
}
CASES = Cases(**{name: body for name, (body, _) in FAULTS.items()})
HAS_LINES = shutil.which("addr2line") is not None


def error_of(name, seed=0):
    device = EmulatedDevice(seed)
    device.step_limit = 1000
    with pytest.raises(KernelError, match=FAULTS[name][1]) as caught:
        CASES.run(device, name, warps=2)
    return str(caught.value)


@pytest.mark.parametrize("name", FAULTS)
def test_the_fault_is_named_with_its_line_whatever_the_seed(name):
    for seed in range(3):
        message = error_of(name, seed)
        assert CASES.line(name) in message or not HAS_LINES


def test_diverged_lanes_name_both_lines():
    message = error_of("diverged_ballot")
    assert CASES.line("diverged_ballot") in message
    assert CASES.line("diverged_ballot", 1) in message


@pytest.mark.skipif(not HAS_LINES, reason="needs addr2line")
def test_a_race_names_the_other_access():
    assert "the other access is at warp/gpu.cuh" in error_of("read_after_atomic")


def test_without_addr2line_the_last_collective_is_named(monkeypatch):
    build.library(CASES.kernel)
    monkeypatch.setattr(shutil, "which", lambda tool: None)
    assert error_of("read_after_write").startswith(f"after {CASES.line('read_after_write')}:")


def test_a_device_still_works_after_a_fault():
    device = EmulatedDevice()
    buffers = allocate(device)
    with pytest.raises(KernelError):
        SOUND.run(device, "recall", buffers=buffers)
    assert SOUND.run(device, "total", buffers=buffers)[0] == sum(range(8, 40))


def test_freed_and_foreign_buffers_are_refused():
    device = EmulatedDevice()
    buffers = allocate(device)

    class Stale:
        address = buffers.pop("data").address

    for data in (Stale, allocate(EmulatedDevice())["data"]):
        with pytest.raises(KernelError, match=r"args\.data points to memory that was freed or"):
            SOUND.run(device, "total", buffers={**allocate(device), "data": data})


@pytest.mark.skipif(not importlib.util.find_spec("ziglang"), reason="needs the compiler extra")
def test_clang_instruments_the_same_accesses(monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    assert compiler.is_clang(compiler.require_compiler())
    monkeypatch.setattr("dumato.backends.emulate.device.library", clang_library)
    monkeypatch.setattr(build, "library", clang_library)
    for name in FAULTS:
        error_of(name)
    assert SOUND.run(EmulatedDevice(), "total", warps=2)[0] == 2 * sum(range(8, 40)) + 32


clang_library = functools.cache(build.library.__wrapped__)
