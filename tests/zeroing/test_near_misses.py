"""dtsvd on ordinary paths, whose values nearly meet or stay at zero, and on coarse samples."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tvsvd
from tvsvd import examples
from tvsvd.zeroing import ctsvd, dtsvd
from zeroing_problems import ordinary, planted, rebuilt

C, DC = examples.complex_example(1)


def outcome(*arguments, **options):
    """The result, or None after an error, and what the caller was told."""
    with warnings.catch_warnings(record=True, action="always") as seen:
        try:
            return dtsvd(*arguments, **options), "".join(str(each.message) for each in seen)
        except tvsvd.NumericalError as error:
            return None, str(error)


def relative_error(result, c):
    return np.linalg.norm(rebuilt(*result) - c, axis=(1, 2)) / np.linalg.norm(c, axis=(1, 2))


@pytest.mark.parametrize("runs", [10, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("derivative", [True, False])
def test_the_default_solver_survives_near_misses(runs, dtype, derivative):
    restarts = []
    for seed in range(runs):
        c, dc = ordinary(np.random.default_rng(seed), (3, 3), 0.01, 1001, dtype)
        result = dtsvd(c, dc if derivative else None, tau=0.01)
        assert relative_error(result, c)[20:].max() < 0.01
        restarts.append(result.restarted.mean())
    assert 0 < np.mean(restarts) < 0.1


@settings(max_examples=40)
@given(
    m=st.integers(2, 7),
    n=st.integers(2, 7),
    dtype=st.sampled_from([float, complex]),
    scale=st.sampled_from([1e-9, 1e12, 1e-200, 1e200]),
    seed=st.integers(0, 99),
)
def test_short_coarse_sweeps_of_any_shape(m, n, dtype, scale, seed):
    c, _ = ordinary(np.random.default_rng(seed), (m, n), 0.15, 30, dtype)
    U, S, Vh = dtsvd(scale * c, tau=0.15)
    assert relative_error((U, S / scale, Vh), c)[8:12].max() < 1e-3
    assert relative_error((U, S / scale, Vh), c)[8:].max() < 0.01


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(
    ("shape", "values", "slopes"),
    [
        ((4, 3), [3, 2, 0.5], [-0.51, 0.5, 0]),
        ((3, 4), [5, 4, 1], [0, 0, -0.73]),
        ((5, 3), [2, 2, 1], [0.1, 0.1, 0]),
        ((3, 3), [3, 0, 0], [0, 0, 0]),
    ],
    ids=["crossing", "through zero", "equal", "rank one"],
)
def test_restarts_keep_each_curve_and_its_vectors(rng, dtype, shape, values, slopes):
    c, _, s = planted(rng, *shape, dtype, values, slopes)
    t = 0.15 * np.arange(20)
    U, S, Vh = result = dtsvd(c(t), tau=0.15)
    assert result.restarted[2:12].all()
    np.testing.assert_allclose(S[8:], abs(s(t[8:])), rtol=0, atol=0.02)
    U = U * np.append(np.where(s(t) < 0, -1, 1), np.ones((20, shape[0] - 3)), axis=1)[:, None]
    assert max(abs(np.diff(q[2:], axis=0)).max() for q in (U, Vh)) < 0.5


def test_a_restart_reads_nothing_later(rng):
    c, _ = ordinary(rng, (3, 3), 0.2, 12)
    honest = dtsvd(c, tau=0.2)
    c[-1] += 1e-3
    changed = dtsvd(c, tau=0.2)
    assert changed.restarted[-1]
    for before, after in zip(honest, changed, strict=True):
        np.testing.assert_allclose(before, after, rtol=0, atol=1e-14)


@pytest.mark.parametrize("solver", ["pinv", "structured"])
def test_the_other_solvers_never_restart_and_name_the_near_miss(solver):
    told = []
    for seed in range(12):
        c, dc = ordinary(np.random.default_rng(seed), (3, 3), 0.01, 500)
        result, message = outcome(c, dc, tau=0.01, solver=solver)
        if result is not None:
            assert not result.restarted.any()
            assert message or relative_error(result, c)[50:].max() <= 0.01
        told += [message] if message else []
    assert told
    assert all("at t = " in text and 'solver="auto"' in text for text in told)
    assert any("nearly meets" in text for text in told)


@pytest.mark.parametrize("solver", ["auto", "pinv", "structured"])
@pytest.mark.parametrize("tau", [0.1, 1.0])
def test_a_run_that_ends_far_from_the_svd_is_an_error(solver, tau):
    for seed in range(8):
        c, dc = ordinary(np.random.default_rng(seed), (3, 3), tau, 201)
        result, _ = outcome(c, dc, tau=tau, solver=solver)
        assert result is None or relative_error(result, c)[-1] < 0.2


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(
    ("tau", "points", "solver"),
    [(0.002, 11, "auto"), (0.1, 11, "auto"), (0.01, 2, "auto"), (0.01, 4, "structured")],
)
def test_the_vectors_of_a_zero_value_keep_their_sign(rng, dtype, tau, points, solver):
    c, dc, _ = planted(rng, 3, 3, dtype, [3, 2, 0], [0, 0, 0])
    t = tau * np.arange(600)
    for slopes in dc(t), None:
        U, S, Vh = dtsvd(c(t), slopes, tau=tau, points=points, solver=solver)
        assert max(abs(np.diff(q, axis=0)).max() for q in (U, Vh)) < 0.4
        assert S.min() >= 0


def test_so_they_do_in_continuous_time(rng):
    c, dc, _ = planted(rng, 3, 3, float, [3, 2, 0], [0, 0, 0])
    U = ctsvd(c, dc, t_span=(0, 1), t_eval=np.linspace(0, 1, 200)).U
    assert abs(np.diff(U, axis=0)).max() < 0.01


MISTAKES = {
    "sign": lambda t: -DC(t),
    "factor": lambda t: 1.01 * DC(t),
    "one entry": lambda t: DC(t) * (1 - np.diag([0, 0, 1])),
    "transposed": lambda t: DC(t).T,
    "zero": lambda t: 0 * DC(t),
    "later": lambda t: DC(min(t, 0.2)),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_wrong_derivative_is_named(mistake):
    for tau in 0.01, 1e-4:
        assert (
            "dc is not the derivative"
            in outcome(C, MISTAKES[mistake], tau=tau, t_span=(0.15, 0.15 + max(100 * tau, 0.1)))[1]
        )
    with pytest.warns(RuntimeWarning, match=r"dc is not the derivative of c: near t = .*entry"):
        ctsvd(C, MISTAKES[mistake], t_span=(0, 0.3), tol=1e-4)


@pytest.mark.parametrize("tau", [1e-6, 0.01, 0.5])
def test_a_true_derivative_is_not_blamed(rng, tau):
    c, dc = ordinary(rng, (2, 2), tau, 100)
    noisy = c + 1e-4 * rng.normal(size=c.shape)
    for pair in (c.astype(np.float32), dc), (noisy, dc), (c, np.gradient(c, tau, axis=0)):
        assert "derivative" not in outcome(*pair, tau=tau)[1]
