"""The integrator in any dimension."""

import re
import signal
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from matrix_cases import assert_rotation, batches, generators, layouts, skew
from tvsvd import NumericalError, linalg, reference, rigid
from tvsvd._reproduce._moser_veselov_problems import planted, random_rotation

MOMENTS, START = np.array([0.6, 0.8, 1.0]), np.array([1.8, 0.4, -0.9])
J = np.diag(MOMENTS.sum() / 2 - MOMENTS)
M = np.cross(np.eye(3), START)
# At t = 10, from a 40-digit Taylor integration.
END = np.array([1.7659625085182075, -0.69546419703308912, 0.77955498148187109])
END_ATTITUDE = Rotation.from_quat(
    [-0.57078695124035073, -0.29938857183079009, -0.20683908610467319, -0.73606136416079394]
)


def test_converges_to_the_exact_motion_at_second_order():
    errors = []
    for steps in (100, 1000, 10_000):
        path = rigid.integrate(J, M, 10 / steps, steps, save_every=steps)
        momentum_error = np.linalg.norm(path.momentum[-1][[2, 0, 1], [1, 2, 0]] - END)
        errors.append([momentum_error, (path.rotation[-1] * END_ATTITUDE.inv()).magnitude()])
    assert 0.2 < errors[0][0] < 0.3
    np.testing.assert_allclose(np.divide(errors[1], errors[2]), 100, rtol=0.01)
    assert path.energy[0] == pytest.approx(np.sum(START**2 / MOMENTS) / 2, rel=1e-14)


@pytest.mark.parametrize(("n", "load"), [(2, 0.5), (3, 0.05), (3, -0.95), (5, 0.5), (12, -0.95)])
def test_matches_the_reference(rng, n, load):
    j, m, attitude = planted(rng, n)
    dt = load / rigid.solvability(j, m).load
    ours, theirs = (
        module.integrate(j, m, dt, 11, attitude=attitude, save_every=4)
        for module in (rigid, reference)
    )
    assert np.array_equal(ours.t, dt * np.array([0, 4, 8, 11]))
    assert np.array_equal(ours.momentum[0], m)
    for field in ("t", "attitude", "momentum", "energy"):
        np.testing.assert_allclose(getattr(ours, field), getattr(theirs, field), rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("n", "load", "steps"),
    [
        (3, 0.1, 50_000),
        (6, 0.1, 10_000),
        (4, 0.9, 1000),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [(3, 0.1, 10**6), (6, 0.1, 10**5), (4, 0.9, 10**4)]
        ),
    ],
)
def test_invariants_over_many_steps(rng, n, load, steps):
    j, m, _ = planted(rng, n)
    path = rigid.integrate(j, m, load / rigid.solvability(j, m).load, steps, save_every=steps // 20)
    assert np.abs(path.energy / path.energy[0] - 1).max() <= 1e-11
    assert np.abs(path.spatial_momentum - m).max() <= 1e-11 * np.abs(m).max()
    assert np.abs(np.linalg.svdvals(path.momentum) - np.linalg.svdvals(m)).max() <= 1e-11
    assert_rotation(path.attitude, 1e-12)


@pytest.mark.parametrize(("n", "load"), [(2, 0.9), (3, 0.6), (4, 0.4), (4, 0.9)])
def test_long_steps_drift_by_under_1e_11_in_a_million(n, load):
    # For n = 2 every step is the same, and so is its rounding. For n = 4 this is the manual's body.
    j = np.diag([1.0, 2.0, 4.0, 7.0][:n])
    k = 0.2 * np.random.default_rng(0).standard_normal((n, n))
    y = linalg.expm_skew(k - k.T) @ j
    m, steps = y - y.T, 10_000
    path = rigid.integrate(j, m, load / rigid.solvability(j, m).load, steps, save_every=steps)
    assert abs(path.energy[1] / path.energy[0] - 1) < 1e-17 * steps
    assert abs(path.spatial_momentum[1] - m).max() < 1e-17 * steps * abs(m).max()


def test_a_negative_step_retraces_the_motion(rng):
    j, m, _ = planted(rng, 5)
    out = rigid.integrate(j, m, 0.2, 300)
    back = rigid.integrate(j, out.momentum[-1], -0.2, 300, attitude=out.attitude[-1])
    assert np.abs(back.attitude[::-1] - out.attitude).max() < 1e-10


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("dt", [5.0, -5.0, 1e300])
def test_too_large_a_step_suggests_one_that_works(rng, dt, dtype):
    j, m, _ = (each.astype(dtype) for each in planted(rng, 4))
    j[0, 1] = np.nextafter(j[0, 1], 0)
    with pytest.raises(rigid.NoSolutionError, match=r"too large .* index \(1,\)") as caught:
        rigid.integrate(j, [0 * m, m, 2 * m], dt, 10)
    suggested = float(re.search(r"try dt = (\S+),", str(caught.value))[1])
    assert suggested * dt > 0
    assert rigid.integrate(j, [0 * m, m, 2 * m], suggested, 500).t[-1] == 500 * suggested


def test_the_load_is_conserved(rng):
    j, m, _ = planted(rng, 5)
    loads = rigid.solvability(j, rigid.integrate(j, m, 1.0, 30).momentum).load
    assert np.ptp(loads) < 1e-12


def test_attitudes_pass_to_and_from_scipy():
    starts = Rotation.from_rotvec([[0.3, -1, 2], [0, 0, 1]])
    plain = rigid.integrate(J, M, 0.1, 5)
    turned = rigid.integrate(J, M, 0.1, 5, attitude=starts[0])
    assert (turned.rotation * (starts[0] * plain.rotation).inv()).magnitude().max() < 1e-14
    assert np.array_equal(
        rigid.integrate(J, M, 0.1, 5, attitude=starts).attitude[0], turned.attitude
    )
    with pytest.raises(ValueError, match="attitude must have J's order, 2"):
        rigid.integrate(np.eye(2), np.zeros((2, 2)), 0.1, 5, attitude=starts)
    with pytest.raises(ValueError, match="needs n = 3"):
        _ = rigid.integrate(np.eye(2), np.zeros((2, 2)), 0.1, 5).rotation


@given(
    generators,
    st.integers(1, 5),
    batches,
    layouts,
    st.integers(0, 9),
    st.integers(1, 11),
    st.sampled_from([(1, 1), (1e150, 1e150), (1e-150, 1e-150), (1e100, 1e-50), (1e-100, 1e50)]),
)
def test_any_shape_layout_and_units(rng, n, batch, layout, steps, save_every, units):
    j, m, attitude = planted(rng, n)[0], skew(rng, *batch, n), random_rotation(rng, n)
    plain = rigid.integrate(j, m, 0.05, steps, attitude=attitude, workers=1)
    scaled = layout(units[0] * j), layout(units[1] * m), 0.05 * units[0] / units[1]
    path = rigid.integrate(*scaled, steps, attitude=layout(attitude), save_every=save_every)
    kept = sorted({*range(0, steps, save_every), steps})
    assert path.attitude.shape == (*batch, len(kept), n, n)
    np.testing.assert_allclose(path.attitude, plain.attitude[..., kept, :, :], rtol=0, atol=1e-13)
    np.testing.assert_allclose(
        path.momentum / units[1], plain.momentum[..., kept, :, :], rtol=0, atol=1e-13
    )
    np.testing.assert_allclose(path.energy * units[0] / units[1] ** 2, plain.energy[..., kept])
    assert "Trajectory" in repr(path)


def test_workers_do_not_change_the_result(rng):
    j, m = planted(rng, 7)[0], skew(rng, 6, 7)
    one, many = (rigid.integrate(j, m, 0.1, 50, workers=k) for k in (1, 3))
    assert np.array_equal(one.attitude, many.attitude)


def test_results_that_cannot_be_held():
    with pytest.raises(MemoryError, match="raise save_every"):
        rigid.integrate(J, M, 0.1, 10**15)
    with pytest.raises(NumericalError, match="overflows"):
        rigid.integrate(J, 1e200 * M, 1e-202, 1)


def test_a_signal_stops_an_endless_run():
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    start = time.monotonic()
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.1)
        with pytest.raises(KeyboardInterrupt):
            rigid.integrate(J, [M, M], 0.01, 10**8, save_every=10**8)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert time.monotonic() - start < 10
