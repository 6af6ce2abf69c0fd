"""No result of a kernel is trusted on a GPU before it has given known counts there."""

import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from dumato.backends.device import Kernel
from dumato.errors import KernelError
from dumato.native.cache import cached_file, compiling, digest
from dumato.runtime.footprint import search_kernel
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search

_under_way = threading.local()


def prove_kernel(search: Search, residences: Sequence[Residence]) -> None:
    if search.self_check:
        prove(search_kernel(search), residences, search.self_check)


def prove(
    kernel: Kernel, residences: Sequence[Residence], check: Callable[[Sequence[Residence]], bool]
) -> None:
    """Run the kernel's self-check on each device that the cache has no pass for."""
    if getattr(_under_way, "value", False):
        return
    for residence in residences:
        hardware = residence.device.self_check_key()
        if hardware is None:
            continue

        def run(marker: Path, residence: Residence = residence) -> None:
            _under_way.value = True
            try:
                passed = check([residence])
            finally:
                _under_way.value = False
            if not passed:
                raise KernelError(
                    f"{kernel.name} gave wrong counts in its self-check on "
                    f"{residence.device.describe()}; use the cpu backend, and report this"
                )
            marker.touch()

        with compiling():
            cached_file(f"passed-{digest(kernel.source, hardware)}", run)
