"""What this process may use of the host: cores, memory and instruction sets."""

import functools
import os
import platform
from pathlib import Path


def _read(path: str) -> str:
    try:
        return Path(path).read_text()
    except OSError:
        return ""


def usable_cores() -> int:
    """Cores in the affinity mask, capped by a container's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quota = _read("/sys/fs/cgroup/cpu.max").split()
    if len(quota) == 2 and quota[0].isdigit():
        return max(1, min(cores or 1, -(-int(quota[0]) // int(quota[1]))))
    return cores or 1


def free_memory() -> int:
    """Bytes that can be allocated without swapping, capped by a container's limit."""
    _, found, rest = _read("/proc/meminfo").partition("MemAvailable:")
    if found:
        free = int(rest.split()[0]) * 1024
    else:
        free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    limit = _read("/sys/fs/cgroup/memory.max").strip()
    return min(free, int(limit)) if limit.isdigit() else free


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
