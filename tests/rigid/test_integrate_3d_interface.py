"""What integrate_3d takes, returns and refuses."""

import re
import signal
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

import tvsvd
from tvsvd.rigid import integrate_3d

INERTIA, MOMENTUM = np.array([0.6, 0.8, 1.0]), np.array([1.8, 0.4, -0.9])


@pytest.mark.parametrize(
    ("steps", "save_every"), [(0, 1), (0, 3), (6, 3), (7, 3), (2, 2**62), (20_000, 8192), (9000, 7)]
)
def test_saves_the_start_every_nth_state_and_the_end(steps, save_every):
    every = integrate_3d(INERTIA, MOMENTUM, 0.1, steps)
    some = integrate_3d(INERTIA, MOMENTUM, 0.1, steps, save_every=save_every)
    kept = sorted({*range(0, steps, save_every), steps})
    np.testing.assert_array_equal(some.t, 0.1 * np.array(kept))
    np.testing.assert_array_equal(some.momentum[0], MOMENTUM)
    for field in "attitude", "momentum", "energy":
        np.testing.assert_array_equal(getattr(some, field), getattr(every, field)[kept])


def test_memory_follows_the_states_saved():
    tracemalloc.start()
    path = integrate_3d(INERTIA, MOMENTUM, 0.1, 10**6, save_every=10**5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(path.t) == 11
    assert peak < 100_000


def test_axes_broadcast_and_inputs_are_left_alone():
    inertia = np.array([[[2, 3, 4]], [[3, 3, 5]]])
    momentum = np.asfortranarray(np.arange(12, dtype=np.float32).reshape(4, 3) / 8)
    path = integrate_3d(inertia, momentum, 0.1, 5)
    assert path.attitude.shape == (2, 4, 6, 3, 3)
    assert repr(path) == "<Trajectory3D: bodies of shape (2, 4), 6 states, t = 0 to 0.5>"
    start = momentum[2].astype(float)
    np.testing.assert_array_equal(
        path.momentum[1, 2], integrate_3d([3, 3, 5], start, 0.1, 5).momentum
    )
    np.testing.assert_array_equal(start, momentum[2])


def test_scipy_rotations_go_in_and_out(rng):
    starts = Rotation.from_rotvec([*(np.pi * np.eye(3)), *rng.normal(size=(9, 3))])
    plain = integrate_3d(INERTIA, MOMENTUM, 0.1, 9)
    expected = starts.as_matrix()[:, None] @ plain.attitude
    for attitude in starts, starts.as_matrix():
        path = integrate_3d(INERTIA, MOMENTUM, 0.1, 9, attitude=attitude)
        np.testing.assert_allclose(path.attitude, expected, rtol=0, atol=1e-14)
    single = integrate_3d(INERTIA, MOMENTUM, 0.1, 9, attitude=starts[5])
    np.testing.assert_allclose(single.rotation.apply(single.momentum), single.spatial_momentum)
    np.testing.assert_allclose(single.rotation.as_matrix(), expected[5], rtol=0, atol=1e-14)


def test_plot_draws_each_component():
    path = integrate_3d(INERTIA, [MOMENTUM, -MOMENTUM], 0.1, 9)
    ax = Figure().subplots()
    assert path.plot(ax) is ax
    drawn = np.reshape([line.get_ydata() for line in ax.lines], (3, 2, 10))
    np.testing.assert_array_equal(drawn.transpose(1, 2, 0), path.momentum)
    assert len(ax.get_legend().get_texts()) == 3


@given(
    seed=st.integers(0, 999),
    order=st.sampled_from([2, 4, 6, 8]),
    dt=st.sampled_from([3.0, -40.0, 1e200]),
    physical=st.booleans(),
)
def test_too_large_dt_suggests_one_that_works(seed, order, dt, physical):
    rng = np.random.default_rng(seed)
    spreads = 10 ** rng.uniform(-3, 0, (5, 3))
    inertia = spreads.sum(axis=1, keepdims=True) - spreads if physical else spreads
    momentum = inertia * rng.normal(size=(5, 3))
    with pytest.raises(tvsvd.NumericalError, match=r"too large.*body \[\d\]") as caught:
        integrate_3d(inertia, momentum, dt, 10, order=order)
    suggested = float(re.search(r"use dt = (\S+)", str(caught.value))[1])
    path = integrate_3d(inertia, momentum, suggested, 5000, order=order, save_every=500)
    np.testing.assert_allclose(path.energy / path.energy[:, :1], 1, rtol=1e-11)
    assert suggested * dt > 0
    if physical:
        assert abs(suggested) * np.linalg.norm(momentum / inertia, axis=1).max() > 0.2


@pytest.mark.parametrize("order", [2, 4, 6, 8])
def test_a_long_step_is_right_or_refused(isa, order):
    accepted = []
    for turn in np.append(np.arange(0.1, 2, 0.05), np.arange(2, 8, 0.25)):
        try:
            path = integrate_3d(INERTIA, [0, 0, 1], turn, 1, order=order)
        except tvsvd.NumericalError:
            continue
        accepted.append(turn)
        assert path.rotation[1].magnitude() == pytest.approx(turn, rel=0.6 if order == 2 else 0.2)
    assert 0.9 < max(accepted) < 1.6


def test_a_free_body_that_takes_one_step_takes_any_number(isa, rng):
    cases = [([0.1, 3.4, 0.3], 0.85, 4)]
    for order in (2, 4, 6, 8) * 10:
        velocity = rng.normal(size=3)
        turn = rng.uniform(0.7, 1.05) * (1 if order == 2 else 1.5)
        cases.append((velocity * [1, 2, 3], turn / np.linalg.norm(velocity), order))
    accepted = []
    for momentum, dt, order in cases:
        try:
            integrate_3d([1, 2, 3], momentum, dt, 1, order=order)
        except tvsvd.NumericalError:
            continue
        accepted.append(dt)
        path = integrate_3d([1, 2, 3], momentum, dt, 50_000, order=order, save_every=500)
        assert np.ptp(path.energy) < 1e-11 * path.energy[0]
        assert np.ptp(path.spatial_momentum, axis=0).max() < 1e-10
    assert accepted[0] == 0.85
    assert len(accepted) > 10


TENSOR = np.array([[20, 1.2, 0.9], [1.2, 17, 1.4], [0.9, 1.4, 15]])


@pytest.mark.parametrize(
    "torque", [None, [0.01, 0.03, -0.02], lambda t, R, y: 0.1 * R[..., 2, :] - 0.01 * y]
)
@pytest.mark.parametrize(
    "tensor", [TENSOR, np.array([np.diag([20.0, 15, 17]), 2 * np.diag(np.diag(TENSOR)) - TENSOR])]
)
def test_an_inertia_tensor_moves_as_in_simulate(tensor, torque):
    options = {"attitude": Rotation.from_rotvec([1, 2, 3]), "torque": torque}
    path = integrate_3d(
        tensor, tensor @ [0.3, -0.5, 0.4], 0.01, 100, order=8, save_every=50, **options
    )
    run = tvsvd.rigid.simulate(tensor, [0.3, -0.5, 0.4], path.t, **options)
    for field in "attitude", "momentum", "energy":
        expected, atol = getattr(run, field), 1e-12 if torque is None else 1e-6
        np.testing.assert_allclose(getattr(path, field), expected, rtol=0, atol=atol, strict=True)


@pytest.mark.parametrize("moments", [[[2, 3, 4], [3, 4, 2], [4, 2, 3]], 1 + np.eye(3) / 2])
def test_symmetric_moments_of_three_bodies_stay_three_bodies(moments):
    with pytest.warns(UserWarning, match="separate body") as caught:
        path = integrate_3d(moments, [2, 0.5, 1], 0.01, 5)
    assert caught[0].filename == __file__
    alone = integrate_3d(moments[1], [2, 0.5, 1], 0.01, 5)
    np.testing.assert_array_equal(path.momentum[1], alone.momentum)


def test_a_mistyped_tensor_does_not_pass_for_three_bodies():
    with pytest.warns(UserWarning, match="resembles a tensor but is not symmetric"):
        integrate_3d(TENSOR + 0.1 * np.eye(3, k=1), MOMENTUM, 0.01, 5)
    with pytest.raises(ValueError, match="must be a symmetric tensor"):
        integrate_3d(TENSOR - 2 * np.triu(TENSOR, 1), MOMENTUM, 0.01, 5)


def test_a_rotor_enters_as_the_torque_that_simulate_advises():
    rate, velocity = np.array([0.5, -1, 2]), [0.3, -0.5, 0.4]

    def wheels(t, attitude, momentum):
        return np.cross(rate * t, np.linalg.solve(TENSOR, momentum)) - rate

    path = integrate_3d(TENSOR, TENSOR @ velocity, 0.02, 25, order=8, torque=wheels)
    run = tvsvd.rigid.simulate(TENSOR, velocity, path.t, rotor=lambda t: rate * t)
    np.testing.assert_allclose(path.momentum, run.momentum, rtol=0, atol=1e-4)


@pytest.mark.parametrize("torque", [[0, 0, 1], lambda t, attitude, momentum: [0, 0, 1]])
def test_spinning_up_fails_with_its_time(torque):
    with pytest.raises(tvsvd.NumericalError, match=r"at t = 10; use dt = 0\.039 at this speed"):
        integrate_3d(INERTIA, [0, 0, 0], 0.1, 200, torque=torque)


def test_the_same_failure_is_named_for_any_workers():
    torque = np.zeros((64, 3))
    torque[[21, 60], 2] = 0.001, 10
    for workers in 1, 4:
        with pytest.raises(tvsvd.NumericalError, match=r"body \[21\]"):
            integrate_3d(
                INERTIA, [0, 0, 0], 0.1, 110_000, torque=torque, save_every=10**6, workers=workers
            )


def test_ctrl_c_stops_a_long_run():
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        integrate_3d(INERTIA, [MOMENTUM] * 20, 0.1, 10**12, save_every=10**12)
    timer.join()


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"inertia": [1, 0, 1]}, ValueError, r"inertia\[1\] must be positive"),
        ({"inertia": [1, 2]}, ValueError, r"inertia must have shape \(..., 3\)"),
        ({"inertia": [1e-320, 1, 1]}, tvsvd.NumericalError, "overflows"),
        ({"inertia": np.diag([1, -2, 3])}, ValueError, "positive definite"),
        ({"torque_uses_momentum": "no"}, TypeError, "torque_uses_momentum"),
        ({"momentum": 1}, ValueError, "momentum must have shape"),
        ({"momentum": [1, np.nan, 1]}, ValueError, r"momentum\[1\] is nan"),
        ({"momentum": [1j, 0, 0]}, TypeError, "momentum must be real"),
        ({"momentum": [1e200] * 3, "dt": 1e-202}, tvsvd.NumericalError, "energy overflows"),
        ({"inertia": np.ones((2, 3)), "torque": np.ones((4, 3))}, ValueError, r"torque \(4,\)"),
        ({"dt": 0}, ValueError, "dt"),
        ({"dt": np.inf}, ValueError, "dt"),
        ({"dt": 1e-320}, tvsvd.NumericalError, "change the units"),
        ({"steps": -1}, ValueError, "steps"),
        ({"steps": 1e3}, TypeError, "steps"),
        ({"steps": 10**15}, MemoryError, "save_every"),
        ({"order": 3}, ValueError, "2, 4, 6, 8"),
        ({"save_every": 0}, ValueError, "save_every"),
        ({"workers": 0}, ValueError, "workers"),
        ({"attitude": [1, 0, 0, 0]}, ValueError, "from_quat"),
        ({"attitude": [np.eye(3), -np.eye(3)]}, ValueError, r"attitude\[1\].*reflection"),
        ({"attitude": 1e200 * np.eye(3)}, ValueError, "not orthogonal"),
        ({"torque": "spin"}, TypeError, "torque"),
        ({"torque": lambda t, R, y: None}, TypeError, r"torque\(0, attitude, momentum\)"),
        ({"torque": lambda t, R, y: R}, ValueError, r"must have shape \(3,\)"),
        ({"torque": lambda t, R, y: y * (np.nan if t else 1)}, ValueError, r"torque\(0.1,.*nan"),
    ],
)
def test_silly_input(change, error, message):
    with pytest.raises(error, match=message):
        integrate_3d(**{"inertia": INERTIA, "momentum": MOMENTUM, "dt": 0.1, "steps": 3} | change)
