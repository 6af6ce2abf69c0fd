"""Limits on memory and cores, read from a made-up /proc and cgroup tree and from real rlimits."""

import ctypes
import os
import struct
import subprocess
import sys
from types import SimpleNamespace

import pytest

from dumato import machine
from tests.support import ROOT

MIB = 1 << 20


@pytest.fixture
def host(tmp_path, monkeypatch):
    """Call it with the process's cgroup line, the mount's root and type, and the tree's files."""

    def forget():
        machine._cgroups.cache_clear()
        machine._cpu_quotas.cache_clear()

    def build(membership, root, filesystem, files):
        top = str(tmp_path / "the groups").replace(" ", "\\040")
        contents = {
            "proc/meminfo": f"MemTotal: 99999999 kB\nMemAvailable:  {1000 * 1024} kB\n",
            "proc/self/cgroup": f"7:pids:/other\n{membership}\n",
            "proc/self/mountinfo": f"1 0 8:1 / / rw - ext4 /dev/a rw\n"
            f"2 1 0:9 {root} {top} rw shared:4 - {filesystem}\n",
            **{f"the groups/{name}": f"{text}\n" for name, text in files.items()},
        }
        for name, text in contents.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(machine, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    forget()
    yield build
    forget()


def test_no_limit_leaves_what_the_host_has(host):
    host("0::/job", "/", "cgroup2 cgroup2 rw", {"job/memory.max": "max", "job/cpu.max": "max 100"})
    assert (machine.free_memory(), machine.usable_cores()) == (1000 * MIB, 64)


def test_an_ancestor_limits_a_version_2_group(host):
    files = {
        "job/step/memory.max": 900 * MIB,
        "job/step/memory.current": 10 * MIB,
        "job/memory.max": 500 * MIB,
        "job/memory.current": 400 * MIB,
        "job/memory.stat": f"anon 1\ninactive_file {200 * MIB}\nactive_file {50 * MIB}",
        "job/cpu.max": "250000 100000",
        "elsewhere/memory.max": MIB,
    }
    host("0::/job/step", "/", "cgroup2 cgroup2 rw", files)
    assert (machine.free_memory(), machine.usable_cores()) == (350 * MIB, 3)


def test_a_version_1_group_inside_a_container(host):
    files = {
        "memory.limit_in_bytes": 2**63 - 4096,
        "cpu.cfs_quota_us": -1,
        "cpu.cfs_period_us": 100000,
        "job/memory.limit_in_bytes": 300 * MIB,
        "job/memory.usage_in_bytes": 200 * MIB,
        "job/memory.stat": f"inactive_file 1\ntotal_inactive_file {20 * MIB}",
        "job/cpu.cfs_quota_us": 400000,
        "job/cpu.cfs_period_us": 100000,
    }
    host("4:cpu,memory:/docker/a/job", "/docker/a", "cgroup cgroup rw,cpu,memory", files)
    assert (machine.free_memory(), machine.usable_cores()) == (120 * MIB, 4)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_what_an_rlimit_leaves_can_be_had_and_no_more(limit):
    code = f"""
import mmap, resource
from dumato.machine import free_memory
resource.setrlimit(resource.{limit}, ({200 * MIB}, {200 * MIB}))
free = free_memory()
held = mmap.mmap(-1, free - {4 * MIB}, mmap.MAP_PRIVATE)
print(free, free_memory())
"""
    before, after = map(
        int, subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).split()
    )
    assert 50 * MIB < before < 200 * MIB and after <= 4 * MIB


def test_windows_is_asked_in_its_own_way(host, monkeypatch):
    def fill(status):
        assert struct.unpack_from("<I", status) == (ctypes.sizeof(status),) == (64,)
        struct.pack_into("<IIQQ", status, 0, 64, 50, 800 * MIB, 400 * MIB)
        return 1

    kernel32 = SimpleNamespace(GlobalMemoryStatusEx=fill)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.delattr(os, "sysconf")
    monkeypatch.setitem(sys.modules, "resource", None)
    assert machine.free_memory() == 400 * MIB
