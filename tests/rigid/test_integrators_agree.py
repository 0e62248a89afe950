import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tvsvd import rigid


@pytest.mark.parametrize("dt", [0.1, -0.03])
def test_the_two_integrators_agree_in_three_dimensions(rng, isa, dt):
    moments, y = np.array([0.6, 0.8, 1.0]), np.array([1.8, 0.4, -0.9])
    start = Rotation.from_rotvec(rng.standard_normal(3))
    J, M = np.diag(moments.sum() / 2 - moments), np.cross(np.eye(3), y)
    general = rigid.integrate(J, M, dt, 200, attitude=start, save_every=7)
    special = rigid.integrate_3d(moments, y, dt, 200, attitude=start, save_every=7)
    assert np.array_equal(general.t, special.t)
    assert abs(general.attitude - special.attitude).max() < 1e-12
    assert abs(general.momentum - np.cross(np.eye(3), special.momentum[:, None])).max() < 1e-12
    assert abs(general.energy - special.energy).max() < 1e-12
