"""What this process may use of the host: cores, memory and instruction sets."""

import ctypes
import functools
import os
import platform
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROC = Path("/proc")
#: Version 1 of cgroups spells "no limit" as a number near 2^63.
_NO_LIMIT = 1 << 62


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _field(text: str, name: str) -> int:
    """The number on the line that starts with `name`, or 0."""
    found = re.search(rf"^{name}:?\s+(\d+)", text, re.M)
    return int(found[1]) if found else 0


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path)


@functools.cache
def _cgroups(controller: str) -> list[Path]:
    """The folders of this process's cgroup and of its ancestors, any of which may set a limit."""
    groups = {}
    for line in _read(_PROC / "self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    folders: list[Path] = []
    for line in _read(_PROC / "self/mountinfo").splitlines():
        mount, _, filesystem = (part.split(" ") for part in line.partition(" - "))
        kind, options = filesystem[0], filesystem[-1].split(",")
        if kind in groups and (kind == "cgroup2" or controller in options):
            # A container mounts its own group as the top of the tree.
            root, top = map(_unescaped, mount[3:5])
            own = groups[kind]
            below = own.relative_to(root) if own.is_relative_to(root) else PurePosixPath()
            folders += (Path(top, level) for level in (below, *below.parents))
    return folders


def usable_cores() -> int:
    """Cores in the affinity mask, capped by the CPU quota of a container or a batch job."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min([cores or 1, *_cpu_quotas()]))


@functools.cache
def _cpu_quotas() -> list[int]:
    quotas = []
    for folder in _cgroups("cpu"):
        files = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        quota = " ".join(_read(folder / name) for name in files).split()
        if len(quota) == 2 and quota[0].isdigit():
            quotas.append(-(-int(quota[0]) // int(quota[1])))
    return quotas


def free_memory() -> int:
    """Bytes that this process can still allocate, without swapping and within its limits."""
    return max(0, min([_free_on_host(), *_room_in_cgroups(), *_room_in_rlimits()]))


def _free_on_host() -> int:
    if available := _field(_read(_PROC / "meminfo"), "MemAvailable"):
        return available * 1024
    if hasattr(os, "sysconf"):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if windows := getattr(ctypes, "windll", None):
        # MEMORYSTATUSEX as words: its own size, then the total and the available physical bytes.
        status = (ctypes.c_uint64 * 8)(64)
        if windows.kernel32.GlobalMemoryStatusEx(status):
            return int(status[2])
    return sys.maxsize


def _room_in_cgroups() -> Iterator[int]:
    for folder in _cgroups("memory"):
        for limit_file, usage_file, prefix in (
            ("memory.max", "memory.current", ""),
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
        ):
            limit = _read(folder / limit_file).strip()
            if limit.isdigit() and int(limit) < _NO_LIMIT:
                # Cached files count as used, but the kernel drops them before it kills anything.
                stat = _read(folder / "memory.stat")
                cached = sum(_field(stat, f"{prefix}{age}_file") for age in ("active", "inactive"))
                yield int(limit) - max(0, int(_read(folder / usage_file) or 0) - cached)


def _room_in_rlimits() -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` leave."""
    try:
        import resource
    except ImportError:
        return
    for kind, usage in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield limit - 1024 * _field(_read(_PROC / "self/status"), usage)


@functools.cache
def cpu_features() -> frozenset[str]:
    """The architecture and the feature flags of the first core."""
    features = {platform.machine()}
    try:
        with open("/proc/cpuinfo") as lines:
            for line in lines:
                if line.startswith(("flags", "Features")):
                    features.update(line.partition(":")[2].split())
                    break
    except OSError:
        # With no feature list, the host's name keeps a shared cache from mixing machines.
        features.add(platform.node())
    return frozenset(features)
