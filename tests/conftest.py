import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from tvsvd import _isa

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(2025)


@pytest.fixture(params=_isa.available())
def isa(request):
    """Runs a test on every instruction set that this CPU supports."""
    usual = _isa.instruction_set()
    _isa.select(request.param)
    yield request.param
    _isa.select(usual)
