"""What this machine offers, and whether each backend gives right counts on it."""

import platform
from typing import Any

from dumato.backends import nvml
from dumato.backends.choice import BACKENDS, open_devices
from dumato.errors import DumatoError
from dumato.graph.generators import gnp
from dumato.mining.cliques import count_cliques
from dumato.mining.matching import count_matches
from dumato.mining.motifs import count_motifs
from dumato.native.cache import cache_directory
from dumato.native.compiler import find_compiler
from dumato.patterns.pattern import Pattern
from dumato.runtime.options import Options
from dumato.version import __version__


def doctor() -> dict[str, Any]:
    """The versions, compiler, cache and GPUs, and for each backend and device a `status` of "ok",
    "unavailable" or "failed" with its `detail`."""
    compiler, gpus = find_compiler(), nvml.gpu_names()
    checks = []
    for backend in BACKENDS[1:]:
        for device in range(max(1, len(gpus))) if backend == "cuda" else [None]:
            checks.append(_check(backend, device))
    return {
        "version": __version__,
        "python": platform.python_version(),
        "compiler": compiler and " ".join(compiler.command),
        "cache": str(cache_directory()),
        "gpus": list(gpus),
        "driver": nvml.driver_version() if gpus else None,
        "nvml_failure": nvml.failure(),
        "backends": checks,
    }


def _check(backend: str, device: int | None) -> dict[str, str]:
    options: Options = {"backend": backend, "devices": None if device is None else [device]}
    try:
        detail = open_devices(backend, devices=options["devices"])[0].describe()
    except DumatoError as error:
        return {"backend": backend, "status": "unavailable", "detail": str(error)}
    # K5 has 5 4-cliques, each with 3 4-cycles, and 10 triangles.
    graph = gnp(5, 1.0, seed=0)
    try:
        counts = [
            count_cliques(graph, 4, **options),
            count_matches(graph, "cycle4", **options),
            count_motifs(graph, 3, method="oblivious", **options)[Pattern("triangle")],
        ]
    except DumatoError as error:
        return {"backend": backend, "status": "failed", "detail": str(error)}
    if counts != [5, 15, 10]:
        return {"backend": backend, "status": "failed", "detail": f"wrong counts on {detail}"}
    return {"backend": backend, "status": "ok", "detail": detail}
