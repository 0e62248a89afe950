"""The accuracy and invariants of integrate_3d."""

import inspect

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from tvsvd import reference
from tvsvd.rigid import integrate_3d

INERTIA, MOMENTUM = np.array([0.6, 0.8, 1.0]), np.array([1.8, 0.4, -0.9])
# At t = 10, from a 40-digit Taylor integration. The quaternion's scalar comes last.
MOMENTUM_10 = [1.7659625085182075, -0.69546419703308912, 0.77955498148187109]
ATTITUDE_10 = Rotation.from_quat(
    [-0.57078695124035073, -0.29938857183079009, -0.20683908610467319, -0.73606136416079394]
).as_matrix()
ORDERS = (2, 4, 6, 8)
SHAPES = {
    "flat": [1.0, 2.0, 3.0],
    "disc": [1.0, 2.0, 1.0],
    "rod": [1e-12, 1.0, 1.0],
    "flat rod": [1.0, 2.0**-30, 1.0 + 2.0**-30],
    "uneven rod": [1.0 + 3e-7, 1.0, 1e-6],
    "no triangle": [2.0, 1.0, 2 / 3],
}


def solved(inertia, velocity, end, torque=lambda t, R, y: 0):
    """The angular velocity and attitude from Euler's equations."""
    euler = (np.roll(inertia, -1) - np.roll(inertia, -2)) / inertia

    def rate(t, state):
        w, R = state[:3], state[3:].reshape(3, 3)
        push = torque(t, R, inertia * w) / inertia
        hat = np.array([[0, -w[2], w[1]], [w[2], 0, -w[0]], [-w[1], w[0], 0]])
        return [*(euler * w[[1, 2, 0]] * w[[2, 0, 1]] + push), *(R @ hat).flat]

    start = [*velocity, *np.eye(3).flat]
    state = solve_ivp(rate, (0, end), start, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    return state[:3], state[3:].reshape(3, 3)


def random_bodies(rng, count):
    spreads = rng.uniform(0.2, 1, (count, 3))
    inertia = spreads.sum(axis=1, keepdims=True) - spreads
    return inertia, inertia * rng.uniform(-1, 1, (count, 3))


@pytest.mark.parametrize(("order", "stated"), [(2, 0.25), (4, 1.9e-3), (6, 5.8e-6), (8, 9.5e-9)])
def test_forty_digit_solution(isa, order, stated):
    def errors(steps):
        path = integrate_3d(INERTIA, MOMENTUM, 10 / steps, steps, order=order)
        return np.array(
            [abs(path.momentum[-1] - MOMENTUM_10).max(), abs(path.attitude[-1] - ATTITUDE_10).max()]
        )

    coarse, fine = errors(100), errors(200)
    assert coarse[0] == pytest.approx(stated, rel=0.03)
    assert coarse[1] < 3 * stated
    np.testing.assert_allclose(np.log2(coarse / fine), order, rtol=0, atol=0.15)


def test_order_eight_reaches_rounding(isa):
    path = integrate_3d(INERTIA, MOMENTUM, 0.01, 1000, order=8)
    np.testing.assert_allclose(path.momentum[-1], MOMENTUM_10, atol=3e-14, rtol=0)
    np.testing.assert_allclose(path.attitude[-1], ATTITUDE_10, atol=3e-14, rtol=0)


@pytest.mark.parametrize("shape", SHAPES)
def test_flat_and_thin_bodies_keep_every_order(shape):
    inertia, velocity = np.array(SHAPES[shape]), np.array([0.9, -1.3, 1.1])
    true_velocity, true_attitude = solved(inertia, velocity, 3)

    def error(order, steps):
        path = integrate_3d(inertia, inertia * velocity, 3 / steps, steps, order=order)
        return max(
            abs(path.momentum[-1] / inertia - true_velocity).max(),
            abs(path.attitude[-1] - true_attitude).max(),
        )

    for order in ORDERS:
        assert np.log2(error(order, 24) / error(order, 48)) == pytest.approx(order, abs=0.3)
    assert error(8, 300) < 1e-12


@pytest.mark.parametrize(("order", "dt"), [(2, 0.25), (4, 0.01), (6, 0.1), (8, 0.25)])
def test_invariants_over_a_million_steps(isa, order, dt):
    inertia = np.array([INERTIA, SHAPES["flat"], SHAPES["flat rod"], INERTIA])
    # The last body tumbles beside the separatrix.
    velocity = np.array([MOMENTUM / INERTIA, [1, 1, 1], [1, 2, -1], [1e-6, 2, 0]])
    path = integrate_3d(inertia, inertia * velocity, dt, 10**6, order=order, save_every=9973)
    assert np.ptp(path.energy, axis=1).max() < 1e-11
    assert np.ptp(path.spatial_momentum, axis=1).max() < 1e-11
    assert abs(path.attitude @ path.attitude.mT - np.eye(3)).max() < 2e-15


@pytest.mark.parametrize(("order", "driven"), [(2, False), (4, True), (6, False), (8, True)])
def test_every_lane_against_the_scalar_reference(isa, rng, order, driven):
    inertia, momentum = random_bodies(rng, 17)
    attitude = Rotation.from_rotvec(2 * rng.normal(size=(17, 3))).as_matrix()
    torque = 0.1 * rng.normal(size=(17, 3))

    def run(integrate, bodies, steps=3):
        options = {"attitude": attitude[bodies], "torque": torque[bodies] if driven else None}
        return integrate(inertia[bodies], momentum[bodies], 0.1, steps, order=order, **options)

    whole = run(integrate_3d, slice(None))
    for body in range(17):
        expected = run(reference.integrate_3d, body)
        for field in "attitude", "momentum", "energy":
            np.testing.assert_allclose(
                getattr(whole, field)[body], getattr(expected, field), rtol=0, atol=1e-14
            )
    for count in range(18):
        part = run(integrate_3d, slice(17 - count, None))
        np.testing.assert_array_equal(part.attitude, whole.attitude[17 - count :])
        np.testing.assert_array_equal(part.momentum, whole.momentum[17 - count :])


def test_workers_change_nothing(isa, rng):
    inertia, momentum = random_bodies(rng, 101)
    one, many = (
        integrate_3d(inertia, momentum, 0.1, 9000, order=6, save_every=1000, workers=workers)
        for workers in (1, 5)
    )
    np.testing.assert_array_equal(one.attitude, many.attitude)
    np.testing.assert_array_equal(one.momentum, many.momentum)


def test_order_two_is_the_moser_veselov_step():
    path = integrate_3d(INERTIA, MOMENTUM, 0.2, 40)
    J = np.diag(INERTIA.sum() / 2 - INERTIA)
    X = path.attitude[:-1].mT @ path.attitude[1:]
    M = np.cross(np.eye(3), path.momentum[:, None])
    np.testing.assert_allclose(X @ J - J @ X.mT, 0.2 * M[:-1], rtol=0, atol=1e-14)
    np.testing.assert_allclose(X.mT @ M[:-1] @ X, M[1:], rtol=0, atol=1e-14)


@given(
    spreads=st.tuples(*[st.sampled_from([1e-9, 0.3, 1.0, 1.7])] * 3),
    velocity=st.tuples(*[st.sampled_from([0.0, 1e-9, -0.7, 1.0])] * 3),
    mass=st.sampled_from([1.0, 1e-150, 1e150]),
    time=st.sampled_from([1.0, -1.0, 1e-50, 1e50]),
    order=st.sampled_from(ORDERS),
)
def test_reversible_in_any_units(spreads, velocity, mass, time, order):
    inertia = np.roll(spreads, 1) + np.roll(spreads, 2)
    plain = integrate_3d(inertia, inertia * velocity, 0.15, 40, order=order)
    end = plain.momentum[-1] * mass / time
    back = integrate_3d(
        inertia * mass, end, -0.15 * time, 40, order=order, attitude=plain.attitude[-1]
    )
    # Rounding the scaled moments moves the difference of two, which is compared with the third.
    tolerance = 1e-13 * (1 if mass == 1 else inertia.max() / inertia.min())
    np.testing.assert_allclose(back.attitude[::-1], plain.attitude, rtol=0, atol=10 * tolerance)
    np.testing.assert_allclose(
        back.momentum[-1] / mass * time / inertia, velocity, rtol=0, atol=10 * tolerance
    )


def gravity(t, attitude, momentum):
    return np.cross([0.1, 0.0, 0.5], -attitude[..., 2, :])


TORQUES = {
    "constant": lambda t, attitude, momentum: np.array([0.3, -0.2, 0.1]),
    "gravity": gravity,
    "driven and damped": lambda t, attitude, momentum: np.sin(3 * t) - 2 * momentum,
}


@pytest.mark.parametrize("name", TORQUES)
def test_torque_acts_to_order_two(name):
    velocity, attitude = solved(INERTIA, MOMENTUM / INERTIA, 2, TORQUES[name])

    def error(steps):
        path = integrate_3d(INERTIA, MOMENTUM, 2 / steps, steps, order=8, torque=TORQUES[name])
        return (
            abs(path.momentum[-1] / INERTIA - velocity).max()
            + abs(path.attitude[-1] - attitude).max()
        )

    assert np.log2(error(50) / error(100)) == pytest.approx(2, abs=0.1)


def test_constant_torque_is_the_same_as_a_function(rng):
    inertia, momentum = random_bodies(rng, 6)
    constant, function = (
        integrate_3d(inertia.reshape(2, 3, 3), momentum[:3], 0.05, 50, torque=torque, save_every=7)
        for torque in ([0.3, -0.2, 0.1], TORQUES["constant"])
    )
    np.testing.assert_allclose(constant.attitude, function.attitude, rtol=0, atol=1e-13)
    np.testing.assert_allclose(constant.momentum, function.momentum, rtol=0, atol=1e-13)


def test_heavy_top_does_not_drift():
    path = integrate_3d(
        INERTIA, MOMENTUM, 0.05, 2000, order=4, torque=gravity, torque_uses_momentum=False
    )
    total = path.energy + path.attitude[:, 2] @ [0.1, 0.0, 0.5]
    assert np.ptp(path.spatial_momentum[:, 2]) < 1e-12
    assert np.ptp(total) < 1.2 * np.ptp(total[:1000]) < 0.01
    expected = reference.integrate_3d(INERTIA, MOMENTUM, 0.05, 20, order=4, torque=gravity)
    np.testing.assert_allclose(path.attitude[:21], expected.attitude, rtol=0, atol=1e-13)


@pytest.mark.parametrize("steps", [100, pytest.param(1000, marks=pytest.mark.slow)])
def test_a_gyroscopic_torque_keeps_the_energy(steps):
    inertia = np.array([1.0, 2, 3])
    momentum = inertia * np.pi / [10, 6, 8]

    def torque(t, attitude, momentum):
        return (momentum / inertia) @ [[0, 10, 0], [-10, 0, 0], [0, 0, 0]]  # (0, 0, 10) × ω

    path = integrate_3d(inertia, momentum, 0.023, steps, torque=torque)
    assert np.ptp(path.energy) < 1e-13
    back = integrate_3d(inertia, path.momentum[30], -0.023, 30, torque=torque)
    np.testing.assert_allclose(back.momentum[-1], momentum, rtol=0, atol=1e-14)
    expected = reference.integrate_3d(inertia, momentum, 0.023, 30, torque=torque)
    np.testing.assert_allclose(path.momentum[:31], expected.momentum, rtol=0, atol=1e-14)


def test_implicit_kicks_do_not_depend_on_other_bodies(rng):
    inertia, momentum = random_bodies(rng, 4)
    rates = np.array([[0.0], [0.1], [3], [20]])
    whole = integrate_3d(inertia, momentum, 0.05, 20, torque=lambda t, R, y: -rates * y)
    for k in range(4):
        one = integrate_3d(
            inertia[k], momentum[k], 0.05, 20, torque=lambda t, R, y, k=k: -rates[k] * y
        )
        np.testing.assert_array_equal(one.momentum, whole.momentum[k])


def test_a_torque_may_begin_to_use_the_momentum_later():
    def torque(t, attitude, momentum):
        return gravity(t, attitude, momentum) - (t > 0.52) * 3 * momentum

    ours, expected = (
        module(INERTIA, MOMENTUM, 0.05, 30, torque=torque)
        for module in (integrate_3d, reference.integrate_3d)
    )
    np.testing.assert_allclose(ours.momentum, expected.momentum, rtol=0, atol=1e-13)


def test_a_torque_may_reach_the_momentum_by_its_name():
    def by_name(t, attitude, momentum):
        return -inspect.currentframe().f_locals["momentum"]  # as numexpr does

    found, expected = (
        integrate_3d(INERTIA, MOMENTUM, 0.1, 10, torque=f) for f in (by_name, lambda t, R, y: -y)
    )
    np.testing.assert_array_equal(found.momentum, expected.momentum)


def test_a_torque_said_to_ignore_the_momentum_is_called_once_a_step():
    samples = iter(np.full((11, 3), 0.1))
    path = integrate_3d(
        INERTIA, MOMENTUM, 0.1, 10, torque=lambda t, R, y: next(samples), torque_uses_momentum=False
    )
    expected = integrate_3d(INERTIA, MOMENTUM, 0.1, 10, torque=[0.1] * 3)
    np.testing.assert_allclose(path.momentum, expected.momentum, rtol=0, atol=1e-14)
    assert next(samples, None) is None


@pytest.mark.parametrize("onset", [0, 0.25])
def test_a_random_torque_is_drawn_once_a_step(rng, onset):
    times = []

    def torque(t, attitude, momentum):
        times.append(t)
        return (t >= onset) * rng.normal(size=3) - momentum

    with pytest.warns(RuntimeWarning, match="torque_uses_momentum=False") as caught:
        integrate_3d(INERTIA, MOMENTUM, 0.1, 20, torque=torque)
    assert [each.filename for each in caught] == [__file__]
    assert times[-16:] == [0.1 * step for step in range(5, 21)]


@pytest.mark.parametrize("length", [1, 2, 99])
def test_a_recorded_torque_is_never_misread_silently(length):
    for onset in range(1, 12):
        record = np.zeros((200, 3))
        record[onset : onset + length] = 0.1
        rows = iter(record)
        with pytest.warns(RuntimeWarning, match="reads a sequence"):
            integrate_3d(INERTIA, MOMENTUM, 0.1, 20, torque=lambda *_, rows=rows: next(rows))


def test_dry_friction_stops_the_body_with_a_warning():
    with pytest.warns(RuntimeWarning, match="too abruptly"):
        path = integrate_3d(INERTIA, MOMENTUM, 0.01, 300, torque=lambda t, R, y: -np.sign(y))
    assert abs(path.momentum[-1]).max() < 0.02


def test_a_single_precision_torque_is_accepted():
    rounded, exact = (
        integrate_3d(INERTIA, MOMENTUM, 0.05, 100, torque=lambda t, R, y, d=d: -y.astype(d))
        for d in (np.float32, float)
    )
    np.testing.assert_allclose(rounded.momentum, exact.momentum, rtol=0, atol=1e-7)
