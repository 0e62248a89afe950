import itertools
import signal
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tvsvd
from tvsvd import examples, reference
from tvsvd.zeroing import FORMULAS, dtsvd
from zeroing_problems import draw, planted, rebuilt

TAU = 0.01
T = TAU * np.arange(401)
C, DC = examples.complex_example(1)


@pytest.mark.parametrize(
    ("points", "shape", "dtype"),
    [
        (2, (3, 3), complex),
        (4, (2, 3), complex),
        (6, (3, 2), float),
        (8, (2, 3), float),
        (11, (3, 3), complex),
    ],
)
@pytest.mark.parametrize("derivative", [True, False])
@pytest.mark.filterwarnings("ignore:the run ended during its start-up")
def test_pinv_is_the_papers_method(rng, points, shape, dtype, derivative):
    c, dc, _ = planted(rng, *shape, dtype)
    U, S, Vh = np.linalg.svd(c(0))
    start = U + 0.05 * draw(rng, U.shape, dtype), S * [1, 1.1, 0.9][: len(S)], Vh
    options = {"tau": TAU, "t_span": (0, 0.14), "points": points, "initial": start}
    ours = dtsvd(c, dc if derivative else None, solver="pinv", **options)
    theirs = reference.dtsvd(c, dc if derivative else None, **options)
    assert ours.U.dtype == dtype
    for field in "t", "U", "S", "Vh", "errors", "residual":
        np.testing.assert_allclose(getattr(ours, field), getattr(theirs, field), rtol=0, atol=1e-11)


@pytest.mark.parametrize("shape", [(1, 1), (3, 3), (5, 2), (2, 5), (7, 7)])
@pytest.mark.parametrize("dtype", [float, complex])
def test_structured_rate_is_the_pseudoinverses_at_a_solution(rng, shape, dtype):
    c, dc = draw(rng, (2, 2, *shape), dtype)
    c[1] = c[0]
    options = {"tau": 1e-5, "points": 2}
    for ours, theirs in zip(
        dtsvd(c, dc, solver="structured", **options), reference.dtsvd(c, dc, **options), strict=True
    ):
        rate, expected = (ours[1] - ours[0]) / 1e-5, (theirs[1] - theirs[0]) / 1e-5
        np.testing.assert_allclose(rate, expected, rtol=0, atol=1e-8)


@pytest.mark.filterwarnings("ignore:the state", "ignore:dc is not")
@pytest.mark.parametrize("solver", ["auto", "pinv", "structured"])
@pytest.mark.parametrize("derivative", [True, False])
@pytest.mark.parametrize("k", [0, 3, 20])
def test_next_state_reads_nothing_later(solver, derivative, k):
    c, dc = C(T[: k + 3]), DC(T[: k + 3])
    honest = dtsvd(c, dc if derivative else None, tau=TAU, solver=solver)
    c[k + 1 :] += 1e-3
    dc[k + 1 :] -= 1e-3
    changed = dtsvd(c, dc if derivative else None, tau=TAU, solver=solver)
    for before, after in zip(honest, changed, strict=True):
        np.testing.assert_array_equal(before[: k + 2], after[: k + 2])
        assert not np.array_equal(before[k + 2], after[k + 2])


@pytest.mark.parametrize("points", FORMULAS)
def test_backward_differences_keep_the_order(points):
    def steady(tau):
        t = tau * np.arange(round(11 / tau))
        return dtsvd(C(t), tau=tau, points=points).residual[t > 4].max()

    assert np.log2(steady(0.005) / steady(0.0025)) == pytest.approx(
        FORMULAS[points].order + 1, abs=0.25
    )


def test_functions_and_arrays_agree():
    buffer = np.empty((3, 3), complex)

    def reusing(t):
        buffer[:] = C(t)
        return buffer

    called = dtsvd(reusing, lambda t: DC(t).tolist(), tau=0.01, t_span=(0.1, 0.3))
    assert len(called.t) == 21
    sampled = dtsvd(C(called.t), DC, tau=0.01, t_span=(0.1, 0.3))
    np.testing.assert_allclose(called.U, sampled.U, rtol=0, atol=1e-13)
    assert "21 samples of 3x3 complex128" in repr(called)


def test_function_may_turn_complex_later():
    result = dtsvd(lambda t: [[2 + 1j * t if t else 2]], tau=TAU, t_span=(0, 3))
    np.testing.assert_allclose(rebuilt(*result)[-1], [[2 + 3j]], rtol=0, atol=1e-8)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("seed", range(3))
def test_random_start_converges(dtype, seed):
    c, dc, s = planted(np.random.default_rng(seed), 4, 3, dtype)
    result = dtsvd(c(T), dc(T), tau=TAU, initial="random", rng=seed)
    start = np.concatenate([factor[0].ravel().view(float) for factor in result])
    assert 0.8 < abs(start).max() < 1
    assert result.S.min() >= 0
    np.testing.assert_allclose(np.sort(result.S[-1]), np.sort(s(T[-1])), rtol=0, atol=1e-8)
    np.testing.assert_allclose(rebuilt(*result)[-1], c(T[-1]), rtol=0, atol=1e-8)
    with pytest.warns(RuntimeWarning, match=r"ended during its start-up.* at t = 0\.02 is"):
        again = dtsvd(
            c(T[:3]), dc(T[:3]), tau=TAU, initial="random", rng=np.random.default_rng(seed)
        )
    np.testing.assert_array_equal(again.U, result.U[:3])


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_random_start_converges_at_other_scales(scale):
    t = TAU * np.arange(700)
    result = dtsvd(scale * C(t), scale * DC(t), tau=TAU, initial="random", rng=0)
    assert result.residual[-1] < 1e-7 * scale


def test_auto_recovers_from_a_jump():
    c = C(T) + np.where(T >= 1, 3, 0)[:, None, None]
    with pytest.warns(RuntimeWarning, match="lost the SVD at t = 1 .*c jumps at t = 1;"):
        result = dtsvd(c, DC(T), tau=TAU)
    assert result.residual[-1] < 1e-6


def test_an_outlier_is_a_jump_and_a_resonance_is_not():
    outlier = C(T)
    outlier[100] += 3
    resonance = np.diag([3, 1]) + 0.02 / (T - 1 + 0.02j)[:, None, None]
    for c, cause in (outlier, "c jumps at t = 1"), (resonance, "too far apart"):
        with pytest.warns(RuntimeWarning, match=cause):
            dtsvd(c, tau=TAU)


def test_a_short_coarse_run_is_judged_once_it_has_restarted():
    t = TAU * np.arange(35)
    c = np.diag([3, 1]) + np.sin(100 * t)[:, None, None] * np.cos(np.pi * t / 0.6)[:, None, None]
    c[25:] = c[25]
    with pytest.warns(RuntimeWarning, match=r"lost the SVD at t = 0\.06 "):
        assert dtsvd(c, tau=TAU).residual[-1] < 1e-6


@settings(max_examples=30)
@given(
    m=st.integers(1, 7),
    n=st.integers(1, 7),
    dtype=st.sampled_from([np.float32, np.float64, np.complex64, np.complex128]),
    exponent=st.sampled_from([0.0, 0.02, -0.02, 0.9, -0.8]),
    solver=st.sampled_from(["auto", "pinv", "structured"]),
    seed=st.integers(0, 99),
)
def test_any_shape_type_and_scale(m, n, dtype, exponent, solver, seed):
    if solver == "pinv":
        m, n = min(m, 3), min(n, 3)
    c, dc, s = planted(np.random.default_rng(seed), m, n, dtype)
    scale, t = float(np.finfo(dtype).max) ** exponent, T[:200]
    samples, slopes = ((scale * f(t)).astype(dtype, order="F") for f in (c, dc))
    U, S, Vh = result = dtsvd(samples, slopes, tau=TAU, solver=solver)
    tolerance = 1e-8 + 100 * np.finfo(dtype).eps
    np.testing.assert_allclose(S[-1] / scale, s(t[-1]), rtol=0, atol=tolerance)
    for q in U[-1], Vh[-1]:
        np.testing.assert_allclose(q @ q.conj().T, np.eye(len(q)), rtol=0, atol=tolerance)
    misfit = samples.astype(U.dtype) / scale - rebuilt(U, S / scale, Vh)
    np.testing.assert_allclose(
        result.residual / scale, np.linalg.norm(misfit, axis=(1, 2)), rtol=0, atol=1e-13
    )
    assert result.residual[-1] / scale < tolerance


# values, their slopes, the last residual allowed
DEGENERATE = {
    "equal": ([2, 2, 1], [0.1, 0.1, 0], 1e-9),
    "all equal": ([1, 1, 1], [0, 0, 0], 1e-9),
    "equal at the start": ([1, 1, 1], [1, 0.5, 0], 1e-9),
    "rank one": ([2, 0, 0], [0, 0, 0], 1e-9),
    "zero": ([0, 0, 0], [0, 0, 0], 0),
    "zero at the start": ([0, 0, 0], [3, 2, 1], 1e-9),
    "crossing between samples": ([3, 2, 0.2], [-0.505, 0.5, 0], 1e-9),
    # Gaps below about tau^2 are not resolved, and leave an error of up to that size.
    "gap 1e-9": ([2 + 1e-9, 2, 1], [0, 0, 0], 1e-8),
    "gap 1e-5": ([2 + 1e-5, 2, 1], [0, 0, 0], 3 * TAU**2),
}
HARDER = {
    "crossing on a sample": ([3, 2, 0.2], [-0.5, 0.5, 0], 1e-9),
    "value through zero": ([5, 4, 1], [0, 0, -1], 1e-9),
    "matrix through zero": ([3, 2, 1], [-3, -2, -1], 1e-9),
    "graded": ([1, 1e-4, 1e-8], [0, 0, 0], 3 * TAU**2),
}


@pytest.mark.parametrize(
    ("case", "solver", "dtype"),
    [(case, "pinv", float) for case in DEGENERATE]
    + [
        pytest.param(case, "pinv", complex, marks=[pytest.mark.slow] * (case != "equal"))
        for case in DEGENERATE
    ]
    + list(itertools.product(DEGENERATE | HARDER, ("auto", "structured"), (float, complex))),
)
def test_close_and_zero_values(case, solver, dtype):
    values, slopes, allowed = (DEGENERATE | HARDER)[case]
    c, dc, s = planted(np.random.default_rng(1), 4, 3, dtype, values, slopes)
    result = dtsvd(c(T), dc(T), tau=TAU, solver=solver)
    assert result.residual.max() < 30 * TAU**2
    assert result.residual[-1] <= allowed
    np.testing.assert_allclose(np.sort(result.S[-1]), np.sort(abs(s(T[-1]))), rtol=0, atol=allowed)


@pytest.mark.parametrize("points", FORMULAS)
def test_unstable_h_is_refused_with_the_limit(points):
    limit = FORMULAS[points].max_h
    with pytest.raises(ValueError, match=f"h must be below {limit:.6g}"):
        dtsvd(C(T), tau=TAU, points=points, h=limit)


@pytest.mark.parametrize("solver", ["auto", "pinv", "structured"])
def test_divergence_gives_its_time(solver):
    slopes = DC(T)
    slopes[150] *= 1e30
    with pytest.raises(tvsvd.NumericalError, match=r"diverged at t = 1.51 \(sample 151\)"):
        dtsvd(C(T), slopes, tau=TAU, solver=solver)


@pytest.mark.parametrize(("solver", "tau"), [("auto", 2), ("pinv", 0.5), ("structured", 0.5)])
def test_samples_too_far_apart_diverge(solver, tau):
    with pytest.raises(tvsvd.NumericalError, match=r"diverged at t = \d.*smaller tau"):
        dtsvd(C, DC, tau=tau, t_span=(0, 200), solver=solver)


def test_structured_from_afar_is_not_silent():
    with pytest.raises(tvsvd.NumericalError, match=r"never reached the SVD.*needs a start near"):
        dtsvd(C(T), DC(T), tau=TAU, solver="structured", initial="random", rng=0)


def test_large_matrix_needs_the_structured_solver(rng):
    calls = []
    big = rng.normal(size=(400, 400))

    def c(t):
        calls.append(t)
        return big

    for options in {"solver": "pinv"}, {"initial": "random"}:
        with pytest.raises(MemoryError, match='solver="structured"'):
            dtsvd(c, tau=1, t_span=(0, 2), **options)
    assert calls == [0, 0]
    assert dtsvd(c, tau=1, t_span=(0, 2)).residual.max() < 1e-10


def test_ctrl_c_stops_a_long_run(rng):
    samples = np.repeat(draw(rng, (1, 8, 8)), 5_000, axis=0)
    timer = threading.Timer(0.15, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        dtsvd(samples, tau=TAU, solver="pinv")
    timer.join()


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"c": np.eye(3)}, ValueError, r"array \(T, m, n\)"),
        ({"c": np.ones((0, 3, 3))}, ValueError, "non-empty"),
        ({"c": "matrix"}, TypeError, "c must hold"),
        ({"c": np.full((101, 2, 2), np.inf)}, ValueError, r"c\[0, 0, 0\] is inf"),
        ({"c": np.ones((5, 3, 3))}, ValueError, "holds 101 samples.*end it at 0.04"),
        ({"c": lambda t: t}, ValueError, r"c\(0.0\) must be a non-empty matrix"),
        ({"c": lambda t: None}, TypeError, r"c\(0.0\) must hold"),
        ({"c": lambda t: np.eye(2 + (t >= 0.5))}, ValueError, r"c\(0.5\) must have shape \(2, 2\)"),
        ({"c": lambda t: np.eye(1) * (np.nan if t >= 0.5 else 1)}, ValueError, r"c\(0.5\)\[0, 0\]"),
        ({"c": lambda t: np.full((3, 3), 1e308)}, tvsvd.NumericalError, "overflow"),
        ({"dc": np.ones((5, 3, 3))}, ValueError, r"dc must have shape \(101, 3, 3\)"),
        ({"dc": lambda t: np.eye(2)}, ValueError, r"dc\(0.0\) must have shape"),
        ({"t_span": None}, TypeError, "t_span"),
        ({"t_span": (1, 0)}, ValueError, "forwards"),
        ({"t_span": (0, 1e10)}, MemoryError, "larger tau"),
        ({"tau": 0}, ValueError, "tau"),
        ({"tau": 1e-20}, ValueError, "lost in the rounding"),
        ({"tau": 1e-310}, ValueError, "out of range"),
        ({"h": -0.1}, ValueError, "h must be"),
        ({"theta": 30}, ValueError, r"theta must be below 21\.59"),
        ({"theta": 0}, ValueError, "theta must be"),
        ({"theta": 10, "h": 0.1}, TypeError, "not both"),
        ({"points": 5}, ValueError, "2, 4, 6, 8, 11"),
        ({"points": [1]}, TypeError, r"Formula\(weights\)"),
        ({"solver": "qr"}, ValueError, "solver"),
        ({"initial": "zero"}, ValueError, "initial"),
        ({"initial": None}, TypeError, "initial"),
        ({"initial": (np.eye(3), [1, 1], np.eye(3))}, ValueError, "initial S must have shape"),
        ({"initial": (1e200 * np.eye(3), [1] * 3, np.eye(3))}, tvsvd.NumericalError, "t = 0"),
        ({"rng": "seed"}, TypeError, "rng"),
        ({"rng": -1}, ValueError, "rng"),
    ],
)
def test_silly_input(change, error, message):
    with pytest.raises(error, match=message):
        dtsvd(**{"c": C, "tau": TAU, "t_span": (0, 1)} | change)
