import signal

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from tvsvd import _core
from tvsvd._base import _isa

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and the tests of Ctrl-C would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--seed", type=int, default=2025, help="of the rng fixture")


@pytest.fixture
def rng(request):
    return np.random.default_rng(request.config.getoption("seed"))


@pytest.fixture(params=_isa.available())
def isa(request):
    """Runs a test on every instruction set that this CPU supports."""
    usual = _isa.instruction_set()
    _isa.select(request.param)
    yield request.param
    _isa.select(usual)


@pytest.fixture(params=[*_isa.available(), "blas"])
def method(request):
    """Like `isa`, and once more with small matrices forced through the code for large ones."""
    usual = _isa.instruction_set()
    if request.param == "blas":
        _core.svd.override_lane_columns(-1)
    else:
        _isa.select(request.param)
    yield request.param
    _core.svd.override_lane_columns(0)
    _isa.select(usual)


@pytest.fixture
def on_lanes():
    """Keeps even short sequences of middling size on the lane kernels."""
    _core.svd.override_lane_columns(64)
    yield
    _core.svd.override_lane_columns(0)
