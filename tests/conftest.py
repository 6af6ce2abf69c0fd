import functools

import pytest
from hypothesis import HealthCheck, settings

from dumato.backends.choice import open_devices
from dumato.errors import DumatoError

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
