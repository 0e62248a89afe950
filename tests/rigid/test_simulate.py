"""simulate without a torque function: free bodies, wheels and constant torques."""

import re
import signal
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation
from scipy.special import ellipj, ellipkm1

import tvsvd
from tvsvd import reference
from tvsvd.rigid import integrate_3d, simulate

MOMENTS = np.array([0.6, 0.8, 1.0])
TENSOR = np.array([[20, 1.2, 0.9], [1.2, 17, 1.4], [0.9, 1.4, 15]])
FIELDS = "attitude", "angular_velocity", "momentum", "energy"


def assert_close(found, expected, atol):
    np.testing.assert_allclose(found, expected, rtol=0, atol=atol)


def jacobi_constants(moments, w1, w3):
    """For a start (w1, 0, w3) that circles axis 3: the largest w2, the rate, and m."""
    a, b, c = moments
    w2 = w1 * np.sqrt(a * (c - a) / (b * (c - b)))
    rate = w3 * np.sqrt((c - b) * (c - a) / (a * b))
    return w2, rate, (b - a) * a * w1**2 / ((c - b) * c * w3**2)


def test_forty_digit_solution(isa):
    run = simulate(MOMENTS, [1.8, 0.4, -0.9] / MOMENTS, [0, 10])
    attitude = Rotation.from_quat(
        [-0.57078695124035073, -0.29938857183079009, -0.20683908610467319, -0.73606136416079394]
    )
    momentum = [1.7659625085182075, -0.69546419703308912, 0.77955498148187109]
    assert_close(run.momentum[-1], momentum, 1e-14)
    assert_close(run.attitude[-1], attitude.as_matrix(), 1e-14)


@pytest.mark.parametrize("moments", [MOMENTS, (1, 2, 3), (1e-9, 1, 1 + 9e-10), (1, 1, 2)])
@pytest.mark.parametrize("end", [5, -300, 1e5])
def test_jacobi_elliptic_solution(isa, moments, end):
    w2, rate, m = jacobi_constants(moments, 0.9, 1.1)
    t = np.linspace(0, end, 201)
    sn, cn, dn, _ = ellipj(np.fmod(rate * t, 4 * ellipkm1(1 - m)), m)
    run = simulate(moments, [0.9, 0, 1.1], t)
    assert_close(run.angular_velocity, np.c_[0.9 * cn, w2 * sn, 1.1 * dn], 2e-15 * abs(end))


@pytest.mark.parametrize("offset", [1e-3, 1e-8, 1e-20, 1e-60])
def test_flips_beside_the_separatrix_keep_time(isa, offset):
    a, b, c = MOMENTS
    # The start is (0, 1, offset). These are the largest w3, and 1 - m without cancellation.
    w3 = np.sqrt(offset**2 + b * (b - a) / (c * (c - a)))
    period = 4 * ellipkm1((offset / w3) ** 2) / (w3 * np.sqrt((c - b) * (c - a) / (a * b)))
    run = simulate(MOMENTS, [0, 1, offset], period * np.array([0, 0.25, 0.5, 10.75]))
    assert_close(run.angular_velocity[:, 1], [1, 0, -1, 0], 1e-11)
    assert run.angular_velocity[2, 2] == pytest.approx(offset, rel=1e-11, abs=0)


def test_attitude_over_many_periods_matches_the_discrete_method(rng):
    velocity = rng.normal(size=(20, 3))
    path = integrate_3d(MOMENTS, MOMENTS * velocity, 1 / 64, 20_000, order=8, save_every=500)
    assert_close(simulate(MOMENTS, velocity, path.t).attitude, path.attitude, 1e-10)


@pytest.mark.parametrize(
    ("torque", "rotor", "end"),
    [
        (None, None, -7),
        (None, [3, -5, 20], 15),
        ([0.1, 0.3, -0.2], None, 15),
        ([0.1, 0.3, -0.2], -TENSOR @ [0.3, -0.5, 0.4], -7),
    ],
)
def test_against_dop853_in_the_callers_frame(isa, torque, rotor, end):
    options = {"attitude": Rotation.from_rotvec([1, 2, 3]).as_matrix(), "rotor": rotor}
    arguments = TENSOR, [0.3, -0.5, 0.4], np.linspace(3, end, 17)
    ours, expected = (
        module(*arguments, torque=torque, tol=1e-11, **options)
        for module in (simulate, reference.simulate)
    )
    for field in (*FIELDS, "spatial_momentum"):
        assert_close(getattr(ours, field), getattr(expected, field), 1e-11)
    assert np.array_equal(ours.angular_velocity[0], [0.3, -0.5, 0.4])


@pytest.mark.parametrize("wheels", [0, 1, 1000])
def test_no_drift_over_a_billion_radians(isa, rng, wheels):
    velocity, rotor = rng.normal(size=(2, 200, 3))
    t = np.linspace(0, 1e9 / (1 + wheels), 30)
    run = simulate(TENSOR / 17, velocity, t, rotor=wheels * rotor, tol=0.1)
    assert (np.ptp(run.energy, axis=1) / run.energy[:, 0]).max() < 1e-14
    assert np.ptp(run.spatial_momentum, axis=1).max() < 1e-11 * (1 + wheels)
    assert_close(run.attitude @ run.attitude.mT - np.eye(3), 0, 2e-15)


def test_a_period_too_long_to_store():
    moments = np.array([1, 1, 1 + 2.0**-14])
    t = np.linspace(0, 2e5, 9)
    run = simulate(moments, [1, 0, 1], t, tol=1e-8)
    momentum = moments * [1, 0, 1]
    exact = Rotation.from_rotvec(np.outer(t, momentum)) * Rotation.from_rotvec(
        np.outer(t, [0, 0, -(2.0**-14)])
    )
    assert (run.rotation * exact.inv()).magnitude().max() < 1e-9
    assert np.ptp(run.energy) < 1e-13


@pytest.mark.parametrize("velocity", [[0, 0, 0], [2, 0, 0], [0, -2, 0], [0, 0, 1e-300]])
def test_steady_spins(velocity):
    t = np.array([0, 0.1, 7, 1e4])
    run = simulate(MOMENTS, velocity, t, rotor=np.multiply(velocity, 3))
    assert_close(run.attitude, Rotation.from_rotvec(np.outer(t, velocity)).as_matrix(), 1e-11)


def test_spinning_up_from_rest():
    t = np.linspace(0, 30, 7)
    run = simulate(MOMENTS, [0, 0, 0], t, torque=[0, 0, 2])
    assert_close(run.attitude, Rotation.from_rotvec(np.outer(t**2, [0, 0, 1])).as_matrix(), 1e-12)


@given(
    seed=st.integers(0, 999),
    spreads=st.tuples(*[st.sampled_from([1e-3, 0.3, 1.0])] * 3),
    wheels=st.sampled_from([0, 1e-9, 0.5, 30]),
    push=st.sampled_from([0, 0, 0.3]),
    mass=st.sampled_from([1, 1e-100, 1e100]),
    time=st.sampled_from([1, -1, 1e-80, 1e80]),
)
def test_any_frame_and_units(seed, spreads, wheels, push, mass, time):
    rng = np.random.default_rng(seed)
    moments = np.roll(spreads, 1) + np.roll(spreads, 2)
    velocity, rotor, torque = rng.normal(size=(3, 3)) * [
        [1, 1, 1],
        wheels * moments,
        push * moments,
    ]
    # Rotating a rod's tensor rounds its small moment, and each turn of nutation adds that error.
    t = np.linspace(0, 12 / (1 + wheels), 5)
    plain = simulate(moments, velocity, t, rotor=rotor, torque=torque)
    Q = Rotation.from_rotvec(rng.normal(size=3)).as_matrix()
    run = simulate(
        mass * (Q * moments) @ Q.T,
        Q @ velocity / time,
        time * t,
        attitude=Q.T,
        rotor=Q @ rotor * mass / time,
        torque=Q @ torque * mass / time**2,
    )
    assert_close(run.attitude @ Q, plain.attitude, 1e-9)
    assert_close(run.angular_velocity @ Q * time, plain.angular_velocity, 1e-9)


def test_axes_broadcast_and_workers_change_nothing(isa, rng):
    tensors = np.array([[TENSOR], [np.diag(MOMENTS)]])
    velocity, rotor = rng.normal(size=(2, 40, 3))
    one, many = (simulate(tensors, velocity, [1, 2, 50], rotor=rotor, workers=k) for k in (1, 3))
    alone = simulate(MOMENTS, velocity[7], [1, 2, 50], rotor=rotor[7])
    for field in FIELDS:
        np.testing.assert_array_equal(getattr(one, field), getattr(many, field))
        np.testing.assert_array_equal(getattr(one, field)[1, 7], getattr(alone, field))
    assert repr(one) == "<Simulation: bodies of shape (2, 40), 3 states, t = 1 to 50>"


@pytest.mark.parametrize("torque", [None, lambda t, R, y: -y])
def test_no_bodies_and_one_time(torque):
    assert simulate(TENSOR, np.empty((0, 3)), [0, 1], torque=torque).energy.shape == (0, 2)
    run = simulate(TENSOR, [1, 0, 0], [5], torque=torque)
    assert_close(run.momentum, TENSOR[:1], 1e-13)
    assert np.array_equal(run.attitude, [np.eye(3)])


def test_a_tol_beyond_rounding_is_warned_of():
    w2, rate, m = jacobi_constants(MOMENTS, 0.9, 1.1)
    with pytest.warns(RuntimeWarning, match=r"body \[1\].*rounding") as caught:
        run = simulate(MOMENTS, [[0, 0, 0], [0.9, 0, 1.1]], [0, 1e10])
    sn = ellipj(np.fmod(rate * 1e10, 4 * ellipkm1(1 - m)), m)[0]
    estimate = float(re.search(r"reach (\S+)", str(caught[0].message))[1])
    assert abs(run.angular_velocity[1, -1, 1] - w2 * sn) < estimate < 1e-3


def test_unstable_motion_with_wheels_is_warned_of():
    with pytest.warns(RuntimeWarning, match="unstable"):
        simulate(MOMENTS, [1e-8, 1, 1e-8], np.linspace(0, 500, 50), rotor=[0, 0.01, 0])


def test_a_start_on_the_separatrix_is_warned_of():
    with pytest.warns(RuntimeWarning, match="unstable"):
        simulate([1, 2, 3], [3**0.5, 0, 1], [0, 200])


def test_so_is_a_spin_that_the_rounding_of_its_axes_tips_over():
    middle = np.linalg.eigh(TENSOR)[1][:, 1]
    with pytest.warns(RuntimeWarning, match="unstable"):
        simulate(TENSOR, middle + 1e-13, np.linspace(0, 1000, 20))


def test_plot_draws_the_angular_velocity():
    run = simulate(TENSOR, [1, 2, 3], np.linspace(0, 1, 5))
    lines = run.plot(Figure().subplots()).lines
    np.testing.assert_array_equal([line.get_ydata() for line in lines], run.angular_velocity.T)


def test_ctrl_c_stops_a_long_run():
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        simulate(MOMENTS, np.ones((4, 3)), [0, 1e9], torque=[0, 0, 1])
    timer.join()


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"inertia": [1, 0, 1]}, ValueError, r"inertia\[1\] must be positive"),
        ({"inertia": np.ones((5, 3))}, ValueError, r"np\.eye\(3\)"),
        ({"inertia": [TENSOR, np.triu(TENSOR)]}, ValueError, r"inertia\[1\] must be a symmetric"),
        ({"inertia": np.ones((3, 3))}, ValueError, "zero to rounding"),
        ({"inertia": np.zeros((3, 3))}, ValueError, "positive definite"),
        ({"inertia": -np.eye(3)}, ValueError, "smallest principal moment is -1$"),
        ({"inertia": [1, np.inf, 1]}, ValueError, r"inertia\[1\] is inf"),
        ({"inertia": [1e-320, 1, 2]}, tvsvd.NumericalError, "overflows"),
        ({"angular_velocity": [1, 2]}, ValueError, "angular_velocity must have shape"),
        ({"angular_velocity": [1e200] * 3, "t": [0, 1e-200]}, tvsvd.NumericalError, "overflows"),
        ({"angular_velocity": [1e100] * 3, "t": [0, 1e300]}, tvsvd.NumericalError, "overflows"),
        ({"rotor": np.ones((2, 3)), "torque": np.ones((4, 3))}, ValueError, r"rotor \(2,\)"),
        ({"rotor": [0, np.nan, 0]}, ValueError, r"rotor\[1\] is nan"),
        ({"t": 10}, ValueError, r"\[start, end\]"),
        ({"t": []}, ValueError, "non-empty"),
        ({"t": [0, 2, 1, 3]}, ValueError, r"t\[2\] = 1.0 follows 2.0"),
        ({"t": [1, 1]}, ValueError, r"t\[1\]"),
        ({"t": [-1e308, 1e308]}, ValueError, "finite span"),
        ({"t": np.arange(10**6), "rotor": np.ones((10**5, 3))}, MemoryError, "fewer times"),
        ({"attitude": -np.eye(3)}, ValueError, "reflection"),
        ({"torque": "spin"}, TypeError, "torque"),
        ({"tol": 0}, ValueError, "tol"),
        ({"tol": 1}, ValueError, "tol"),
        ({"workers": 0}, ValueError, "workers"),
    ],
)
def test_silly_input(change, error, message):
    with pytest.raises(error, match=message):
        simulate(**{"inertia": TENSOR, "angular_velocity": [1, 2, 3], "t": [0, 1]} | change)
