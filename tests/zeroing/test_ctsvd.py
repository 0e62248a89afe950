import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tvsvd
from tvsvd import examples, reference
from tvsvd.zeroing import _continuous, ctsvd
from zeroing_problems import planted, rebuilt

C, DC = examples.complex_example(1)


@pytest.mark.parametrize(
    ("example", "theta", "solver"), [(1, 10, "auto"), (2, 40, "auto"), (3, 10, "pinv")]
)
def test_errors_decay_at_theta_from_a_random_start(example, theta, solver):
    # With this seed, the undamped model meets a singular M on examples 2 and 3.
    result = ctsvd(
        *examples.complex_example(example),
        t_span=(0, 12 / theta),
        theta=theta,
        solver=solver,
        initial="random",
        rng=1,
    )
    sizes = np.linalg.norm(result.errors, axis=1)
    np.testing.assert_allclose(sizes / sizes[0], np.exp(-theta * result.t), rtol=0.1)


@pytest.mark.parametrize("solver", ["pinv", "structured"])
def test_agrees_with_the_reference(solver):
    options = {"t_span": (1, 1.1), "t_eval": [1, 1.05, 1.1], "tol": 1e-9}
    ours, theirs = ctsvd(C, DC, solver=solver, **options), reference.ctsvd(C, DC, **options)
    for field in "t", "U", "S", "Vh", "errors", "residual":
        np.testing.assert_allclose(getattr(ours, field), getattr(theirs, field), rtol=0, atol=1e-7)


def test_tol_sets_the_residual():
    for tol in 1e-5, 1e-8, 1e-11:
        assert tol / 10 < ctsvd(C, DC, t_span=(0, 1), tol=tol).residual.max() < 100 * tol


@pytest.mark.parametrize("start", [0, 1e6])
def test_differences_stay_inside_the_span(start):
    def c(t):
        assert start <= t <= start + 0.5
        return C(t)

    assert ctsvd(c, t_span=(start, start + 0.5)).residual.max() < 1e-6


@pytest.mark.parametrize("speed", [1e-6, 1e6, 1e9, 1e30])
def test_differences_do_not_depend_on_the_unit_of_time(speed):
    result = ctsvd(lambda t: C(speed * t), t_span=(0, 2 / speed), theta=min(10 * speed, 10))
    assert result.residual.max() < 3e-7


def test_differences_follow_a_matrix_far_faster_than_theta():
    slope = _continuous._differences(lambda t: C(1e6 * t), 0, 1, 0.1, C(0))
    for t in 0, 3e-6, 1e-3:
        np.testing.assert_allclose(slope(t) / 1e6, DC(1e6 * t), rtol=0, atol=1e-8)


def test_differences_allow_for_single_precision():
    result = ctsvd(lambda t: C(t).astype(np.complex64), t_span=(0, 0.5), tol=1e-6)
    assert result.residual.max() < 1e-3


@pytest.mark.parametrize("kind", ["distinct", "equal", "close", "rank one", "crossing"])
@settings(max_examples=2)
@given(
    m=st.integers(1, 5),
    n=st.integers(1, 5),
    dtype=st.sampled_from([float, complex]),
    scale=st.sampled_from([1.0, 1e-200, 1e200]),
)
def test_any_shape_scale_and_degeneracy(m, n, dtype, scale, kind):
    ramp = np.arange(min(m, n), 0.0, -1)
    values, slopes = {
        "distinct": (ramp, 0 * ramp),
        "equal": (1 + 0 * ramp, 0 * ramp),
        "close": (1 + 1e-9 * ramp, 0 * ramp),
        "rank one": (ramp == ramp[0], 0 * ramp),
        "crossing": (ramp, 1 - 3 * ramp),
    }[kind]
    c, dc, _ = planted(np.random.default_rng(m + n), m, n, dtype, values, slopes)
    result = ctsvd(lambda t: scale * c(t), lambda t: scale * dc(t), t_span=(0, 0.4))
    assert result.U.dtype == dtype
    np.testing.assert_allclose(
        rebuilt(result.U, result.S / scale, result.Vh), c(result.t), rtol=0, atol=1e-5
    )


def test_an_earlier_result_gives_its_last_factors():
    first = ctsvd(C, DC, t_span=(0, 0.1))
    np.testing.assert_array_equal(ctsvd(C, DC, t_span=(0.1, 0.2), initial=first).U[0], first.U[-1])
    with pytest.raises(ValueError, match=r"must start where initial ends, at 0\.1,"):
        ctsvd(C, DC, t_span=(0, 0.2), initial=first)


def test_a_run_that_ends_during_its_start_up_warns():
    with pytest.warns(RuntimeWarning, match="ended during its start-up"):
        ctsvd(C, DC, t_span=(0, 0.1), initial="random", rng=0)


@pytest.mark.parametrize("t_eval", [None, [0, 1]])
def test_a_matrix_that_outruns_its_errors_is_judged_by_its_present_size(t_eval):
    options = {"c": lambda t: np.exp(-20 * t) * C(t), "t_span": (0, 1), "t_eval": t_eval}
    with pytest.raises(tvsvd.NumericalError, match=r"c has shrunk .* raise theta"):
        ctsvd(**options, tol=1e-3)
    result = ctsvd(**options, tol=1e-12, theta=100)
    assert result.residual[-1] < 0.01 * result.S[-1].max()


def test_a_matrix_may_start_and_end_at_zero():
    result = ctsvd(lambda t: np.sin(5 * t) * C(t), t_span=(0, np.pi / 5), t_eval=[np.pi / 5])
    assert result.residual[0] < 1e-5


def test_a_stall_raises(monkeypatch, rng):
    monkeypatch.setattr(_continuous, "_PATIENCE", 200)
    with pytest.raises(tvsvd.NumericalError, match="stalled at t = "):
        ctsvd(C, lambda t: 1e4 * rng.normal(size=(3, 3)), t_span=(0, 1))


def test_wrong_derivative_is_not_silent():
    with pytest.raises(
        tvsvd.NumericalError, match=r"diverged at t = 0\.0.*dc is not the derivative of c"
    ):
        ctsvd(lambda t: [[1 + t]], lambda t: [[30.0]], t_span=(0, 1))


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"c": np.ones((5, 3, 3))}, TypeError, "use dtsvd"),
        ({"dc": np.ones((3, 3))}, TypeError, "dc must be a function"),
        ({"c": lambda t: [[np.nan if t > 0.1 else 1]]}, ValueError, r"c\(.*\)\[0, 0\] is nan"),
        ({"c": lambda t: [[1 + 1j * t if t > 0.1 else 1]]}, TypeError, "complex later"),
        ({"t_span": (0, 0)}, ValueError, "t_span"),
        ({"theta": -1}, ValueError, "theta"),
        ({"theta": 1e200}, ValueError, "theta"),
        ({"tol": 1e-16}, ValueError, "tol"),
        ({"t_eval": []}, ValueError, "t_eval"),
        ({"t_eval": [0, 2]}, ValueError, r"t_eval\[1\] is 2"),
        ({"t_eval": [0.5, 0.5]}, ValueError, r"t_eval\[1\]"),
        ({"c": lambda t: np.eye(400), "solver": "pinv"}, MemoryError, "structured"),
        ({"initial": (1e200 * np.eye(3), [1] * 3, np.eye(3))}, tvsvd.NumericalError, "at t = 0"),
    ],
)
def test_silly_input(change, error, message):
    with pytest.raises(error, match=message):
        ctsvd(**{"c": C, "t_span": (0, 1)} | change)
