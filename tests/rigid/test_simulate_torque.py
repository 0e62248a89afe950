"""simulate under a torque function."""

import functools
import math
import warnings

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import ellipj, ellipk

import tvsvd
from tvsvd import reference
from tvsvd.rigid import _solver_rates, _torque_ode, integrate_3d, simulate

MOMENTS = np.array([0.6, 0.8, 1.0])
TENSOR = np.array([[15, 0.2, 0.1], [0.2, 17, 0.3], [0.1, 0.3, 20]])


def cross(a, b):
    return a[[1, 2, 0]] * b[[2, 0, 1]] - a[[2, 0, 1]] * b[[1, 2, 0]]


def gravity_gradient(t, attitude, momentum):
    down = attitude.T @ [math.cos(t), math.sin(t), 0]
    return 3 * cross(down, TENSOR @ down)


def gravity(t, attitude, momentum):
    return cross(np.array([0.1, 0, 0.5]), -attitude[2])


def controller(t, attitude, momentum):
    return -2 * (attitude - attitude.T)[[2, 0, 1], [1, 2, 0]] - 3 * momentum


# Inertia, angular velocity, last time, torque and rotor.
PROBLEMS = {
    "orbits": (TENSOR, [0.05, 0.03, 1.02], 6 * np.pi, gravity_gradient, None),
    "top": (MOMENTS, [0.5, 0, 8], 4, gravity, None),
    "backwards, with wheels": (MOMENTS, [1, 0, 1], -4, gravity, [0, 1, 3]),
    "controlled": (MOMENTS, [3, 0.5, -0.9], 10, controller, None),
    "from rest": (MOMENTS, [0, 0, 0], 9, lambda t, R, y: [0.01 * t, 0, 0.2 * t], None),
}


def run_problem(module, name, tol):
    inertia, velocity, end, torque, rotor = PROBLEMS[name]
    return module(inertia, velocity, np.linspace(0, end, 41), torque=torque, rotor=rotor, tol=tol)


@functools.cache
def truth(name):
    return run_problem(reference.simulate, name, 1e-11)


def error(run, exact):
    velocity = abs(run.angular_velocity - exact.angular_velocity).max()
    attitude = abs(run.attitude - exact.attitude).max()
    return max(attitude, velocity / abs(exact.angular_velocity).max())


@pytest.mark.parametrize("tol", [1e-3, 1e-10])
@pytest.mark.parametrize("name", PROBLEMS)
def test_requested_accuracy_is_achieved(name, tol):
    assert error(run_problem(simulate, name, tol), truth(name)) < tol


def test_fewer_calls_than_dop853_for_a_smaller_error():
    inertia, velocity, end, _, _ = PROBLEMS["orbits"]

    def cost(module, tol):
        times = []
        torque = lambda t, R, y: times.append(t) or gravity_gradient(t, R, y)  # noqa: E731
        run = module(inertia, velocity, np.linspace(0, end, 41), torque=torque, tol=tol)
        assert (min(times), max(times) <= end) == (0, True)
        return np.array([len(times), error(run, truth("orbits"))])

    tight = cost(simulate, 1e-10)
    assert (tight < cost(reference.simulate, 1e-8)).all()
    assert cost(simulate, 1e-3)[0] < 0.7 * tight[0]


def test_many_bodies_in_any_frame(rng):
    velocity, push = rng.normal(size=(2, 2, 5, 3))
    options = {"attitude": Rotation.from_rotvec(rng.normal(size=(5, 3))), "rotor": [1, 2, 3]}
    expected = simulate(TENSOR, velocity, [2, 3, 9], torque=push, **options)
    for torque in lambda t, R, y: push, lambda t, R, y: np.asfortranarray(push):
        run = simulate(TENSOR, velocity, [2, 3, 9], torque=torque, **options)
        assert error(run, expected) < 1e-9
        np.testing.assert_allclose(run.energy, expected.energy, rtol=1e-9)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_any_unit_of_time(unit):
    inertia, velocity, end, torque, _ = PROBLEMS["top"]
    t = unit * np.linspace(0, end, 41)
    run = simulate(inertia, np.divide(velocity, unit), t, torque=lambda *a: torque(*a) / unit**2)
    np.testing.assert_allclose(run.attitude, truth("top").attitude, rtol=0, atol=1e-9)


def test_a_stiff_damper_takes_few_calls():
    times = []

    def torque(t, attitude, momentum):
        times.append(t)
        return 1e5 * ([0, 0, 1] - momentum)

    run = simulate(MOMENTS, [[0, 0, 0], [0, 0, 3]], [0, 100], torque=torque)
    exact = Rotation.from_rotvec([[0, 0, 100 - 1e-5], [0, 0, 100 + 2e-5]]).as_matrix()
    np.testing.assert_allclose(run.attitude[:, -1], exact, rtol=0, atol=1e-9)
    assert len(times) < 100_000  # Stability would hold an explicit method to over 10 million.


@pytest.mark.parametrize("spin", [0, 0.3])
@pytest.mark.parametrize("onset", [5, 61.3])
def test_a_thruster_pulse_is_not_stepped_over(spin, onset):
    t = np.linspace(0, 100, 101)
    run = simulate(
        MOMENTS, [0, 0, spin], t, torque=lambda t, R, y: [0, 0, 1.0 * (0 < t - onset < 1)]
    )
    burn = np.clip(t - onset, 0, 1)
    angle = spin * t + burn**2 / 2 + np.maximum(t - onset - 1, 0)
    exact = Rotation.from_rotvec(np.outer(angle, [0, 0, 1])).as_matrix()
    np.testing.assert_allclose(run.attitude, exact, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("spin", "background"), [(0, 0), (1e-3, 1e-12), (0.1, 1e-4)])
@pytest.mark.parametrize(("onset", "duration"), [(300, 200), (299.999, 0.002), (300, 0.01)])
def test_a_burn_that_spans_an_output_is_not_lost(spin, background, onset, duration):
    def burn(t, attitude, momentum):
        return [0, 0, background + 0.01 * (onset <= t < onset + duration)]

    run = simulate([10, 20, 30], [0, 0, spin], np.arange(0, 601, 20), torque=burn, tol=1e-8)
    exact = spin + (600 * background + 0.01 * duration) / 30
    assert run.angular_velocity[-1, 2] == pytest.approx(exact, rel=1e-8, abs=0)


def test_nor_is_it_backwards_or_by_the_other_solver():
    def burn(t, attitude, momentum):
        return [0, 0, 1e-12 + (abs(t + 3) < 1e-3)]

    arguments = MOMENTS, [0, 0, 0.01], -np.arange(7)
    runs = [simulate(*arguments, torque=burn)]
    with _torque_ode._LSODA_IN_USE:
        runs.append(simulate(*arguments, torque=burn))
    for run in runs:
        assert run.angular_velocity[-1, 2] == pytest.approx(0.008, rel=1e-8)


@pytest.mark.parametrize("size", [1e-9, 1e-30])
def test_tol_is_relative_to_the_motion(size):
    t = np.linspace(0, 30, 31)
    run = simulate([1, 2, 3], [0, 0, 0], t, torque=lambda t, R, y: [size * math.sin(t), 0, 0])
    assert abs(run.angular_velocity[:, 0] / size - (1 - np.cos(t))).max() < 2e-9


@pytest.mark.parametrize(("degrees", "tol", "warns"), [(170, 1e-6, False), (179.9, 1e-10, True)])
def test_a_wide_pendulum_meets_tol_or_warns(degrees, tol, warns):
    t, k = np.linspace(0, 60, 31), math.sin(math.radians(degrees / 2))
    angle = 2 * np.arcsin(k * ellipj(t + ellipk(k * k), k * k)[0])
    start = Rotation.from_rotvec([angle[0], 0, 0])
    with warnings.catch_warnings(record=True, action="always") as seen:
        run = simulate(
            [1, 1, 0.5],
            [0, 0, 0],
            t,
            attitude=start,
            torque=lambda t, R, y: [-R[2, 1], 0, 0],
            tol=tol,
        )
    miss = abs(np.arctan2(run.attitude[:, 2, 1], run.attitude[:, 1, 1]) - angle).max()
    assert bool(seen) == warns == (miss > tol)


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
def test_a_saturating_torque_meets_tol(tol):
    t = np.linspace(0, 12, 13)
    run = simulate(MOMENTS, [0, 0, 5], t, torque=lambda t, R, y: np.clip(-y, -0.7, 0.7), tol=tol)
    late = np.maximum(t - 4.3 / 0.7, 0)
    exact = np.where(late > 0, 0.7 * np.exp(-late), 5 - 0.7 * t)
    assert abs(run.angular_velocity[:, 2] - exact).max() < 5 * tol


@pytest.mark.parametrize(
    ("torque", "tol"),
    [
        (lambda t, R, y: -0.1 * np.sign(y), 1e-9),
        (lambda t, R, y: -0.1 * np.sign((R - R.T)[[2, 0, 1], [1, 2, 0]] + y), 1e-3),
    ],
    ids=["dry friction", "bang-bang"],
)
def test_endless_switching_ends_promptly_with_advice_that_works(torque, tol):
    inertia, velocity, times = TENSOR / 10, np.array([0.02, 0.04, 0.06]), []
    with pytest.raises(tvsvd.NumericalError, match=r"back and forth.*integrate_3d"):
        simulate(
            inertia, velocity, [0, 20], torque=lambda *a: times.append(0) or torque(*a), tol=tol
        )
    assert len(times) < 35_000
    with pytest.warns(RuntimeWarning, match="abruptly"):
        path = integrate_3d(inertia, inertia @ velocity, 0.1, 100, torque=torque)
    assert abs(path.momentum[-1]).max() < 0.03


def test_many_switches_that_end_are_followed(monkeypatch):
    monkeypatch.setattr(_solver_rates, "_CALLS_BETWEEN_CHECKS", 500)
    relay = lambda t, R, y: [0, 0, -np.sign(R[1, 0])]  # noqa: E731
    run = simulate(MOMENTS, [0, 0, 0.25], [0, 6], torque=relay, tol=1e-6)
    assert run.angular_velocity[-1, 2] == pytest.approx(0.25, rel=1e-6)


def test_a_wheel_that_spins_up_turns_the_body_back():
    t = np.linspace(0, 8, 9)
    run = simulate(MOMENTS, [0, 0, 0], t, rotor=lambda t: [0, 0, 0.1 * t + (t >= 4.5)])
    angle = -0.05 * t**2 - np.maximum(t - 4.5, 0)
    exact = Rotation.from_rotvec(np.outer(angle, [0, 0, 1])).as_matrix()
    np.testing.assert_allclose(run.attitude, exact, rtol=0, atol=1e-9)
    np.testing.assert_allclose(run.rotor[:, 2], 0.1 * t + (t >= 4.5))
    assert abs(run.spatial_momentum).max() < 1e-12


@pytest.mark.parametrize("end", [4, -4])
def test_a_rotor_function_is_a_torque_on_a_plain_body(end):
    def wheels(t):
        return np.array([3 * math.sin(t), 1 + t, -2])

    def reaction(t, attitude, momentum):
        gyroscopic = cross(wheels(t), np.linalg.solve(TENSOR, momentum))
        return gravity(t, attitude, momentum) + gyroscopic - [3 * math.cos(t), 1, 0]

    t, velocity = np.linspace(0, end, 5), np.array([[0.3, -0.5, 0.4], [0, 0, 0.1]])
    exact = reference.simulate(TENSOR, velocity[0], t, torque=reaction, tol=1e-9)
    for module in simulate, reference.simulate:
        assert error(module(TENSOR, velocity[0], t, torque=gravity, rotor=wheels), exact) < 1e-9
    both = simulate(TENSOR, velocity, t, rotor=wheels)
    assert both.rotor.shape == (2, 5, 3)
    assert np.ptp(both.spatial_momentum, axis=1).max() < 1e-8


def test_silly_rotors():
    assert simulate(MOMENTS, [1, 0, 0], [2], rotor=lambda t: [0, 0, t]).rotor.tolist() == [
        [0, 0, 2]
    ]
    with pytest.raises(ValueError, match=r"rotor\(0\.5.*\)\[2\] is nan"):
        simulate(MOMENTS, [1, 0, 0], [0, 1], rotor=lambda t: [0, 0, np.nan if t > 0.5 else 0])


def test_a_torque_function_may_itself_simulate():
    def torque(t, attitude, momentum):
        if t > 0 and not inner:
            inner.append(run_problem(simulate, "controlled", 1e-7))
        return -momentum

    inner = []
    run = simulate(MOMENTS, [0, 0, 1], [0, 1], torque=torque)
    assert run.momentum[-1, 2] == pytest.approx(math.exp(-1), abs=1e-9)
    assert error(inner[0], truth("controlled")) < 1e-7


def test_errors_in_the_function_pass_through():
    def torque(t, attitude, momentum):
        if t > 0.5:
            raise KeyboardInterrupt
        return -momentum

    with pytest.raises(KeyboardInterrupt):
        simulate(MOMENTS, [0, 0, 1], [0, 1], torque=torque)
    assert not _torque_ode._LSODA_IN_USE.locked()


def test_a_tol_out_of_reach_is_warned_of():
    with pytest.warns(RuntimeWarning, match="above tol = 1e-14"):
        run_problem(simulate, "top", 1e-14)


@pytest.mark.parametrize(
    "torque",
    [
        lambda t, R, y: -np.sign(y),
        lambda t, R, y, rng=np.random.default_rng(0): rng.normal(size=3),  # noqa: B008
        lambda t, R, y: [0, 0, 1 / (1.5 - t) ** 3],
    ],
    ids=["dry friction", "noise", "pole"],
)
def test_a_rough_torque_raises(monkeypatch, torque):
    monkeypatch.setattr(_solver_rates, "_CALLS_BETWEEN_CHECKS", 2000)
    with pytest.raises(tvsvd.NumericalError, match=r"at t = .*integrate_3d"):
        simulate(MOMENTS, [1, 1, 1], [0, 10], torque=torque)


@pytest.mark.parametrize("onset", [-1, 0.5])
@pytest.mark.parametrize(
    ("value", "kind", "message"),
    [
        (None, TypeError, r"torque\(0.*, attitude, momentum\) must hold"),
        (np.eye(3), ValueError, r"must have shape \(3,\)"),
        ([1, [2], 3], ValueError, "not a regular array"),
        (np.array([0, np.nan, 0]), ValueError, r"\[1\] is nan"),
        ([1j, 0, 0], TypeError, "must be real"),
    ],
)
def test_silly_torques(value, kind, message, onset):
    with pytest.raises(kind, match=message):
        simulate(MOMENTS, [1, 2, 3], [0, 1], torque=lambda t, R, y: value if t > onset else -y)
