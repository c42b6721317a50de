import os

import pytest
from hypothesis import HealthCheck, settings

import kermack as km
from kermack import _core

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if os.name != "posix" and item.get_closest_marker("posix"):
        pytest.skip("needs POSIX")


@pytest.fixture(params=km.build_info()["available"])
def isa(request):
    """Runs the test on each instruction set that this machine has."""
    _core.use_isa(request.param)
    yield request.param
    _core.use_isa(os.environ.get("KERMACK_ISA") or None)
