import functools
import logging

import pytest
from hypothesis import HealthCheck, settings

from dumato.backends.choice import open_devices
from dumato.errors import DumatoError
from dumato.graph import validation
from dumato.graph.helpers import native
from dumato.io.loading import load
from dumato.io.text import integers, rows

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=["cpu", "emulate", pytest.param("cuda", marks=pytest.mark.gpu)])
def backend(request):
    return request.param


@functools.cache
def _why_no_gpu():
    try:
        open_devices("cuda")
    except DumatoError as error:
        return str(error)
    return None


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu") and _why_no_gpu():
        pytest.skip(_why_no_gpu())


@pytest.fixture
def notes(caplog):
    """Call it for the notes so far."""
    caplog.set_level(logging.INFO, "dumato")
    return lambda: "\n".join(caplog.messages)


@pytest.fixture
def read(tmp_path):
    """Load text or bytes as a file of the given name."""

    def read(content, name="graph.txt", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path, **options)

    return read


@pytest.fixture(params=["native", "numpy"])
def each_twin(request, monkeypatch):
    """Run with the native helpers at every size, and as on a machine with no compiler."""
    if request.param == "native" and native("parse_pairs") is None:
        pytest.skip("needs a C++ compiler")
    if request.param == "numpy":
        monkeypatch.setattr("dumato.native.host.host_library", lambda name: None)
    monkeypatch.setattr(integers, "NATIVE_FROM_LINE", 0)
    monkeypatch.setattr(rows, "NATIVE_FROM_IDS", 0)
    monkeypatch.setattr(validation, "NATIVE_FROM_ENTRIES", 0)
