"""dtsvd on noisy samples."""

import re

import numpy as np
import pytest

import tvsvd
from tvsvd import examples
from tvsvd.zeroing import FORMULAS, _noise, dtsvd

C, DC = examples.complex_example(1)
T = 0.01 * np.arange(600)


def noisy(rng, level):
    return C(T) + level * rng.normal(size=(len(T), 3, 3))


@pytest.mark.parametrize(
    ("level", "points", "scale"),
    [(1e-3, 11, 1), (1e-4, 11, 1e-200), (1e-3, 6, 1e200), (5e-3, 8, 1)],
)
def test_amplified_noise_is_named_and_the_advice_works(rng, level, points, scale):
    samples = scale * noisy(rng, level)
    with pytest.warns(RuntimeWarning, match="noise.*fewer points.*Tracker") as caught:
        spoilt = dtsvd(samples, tau=0.01, points=points, solver="structured")
    (warning,) = caught
    assert warning.filename == __file__
    assert "smaller tau" not in str(warning.message)
    stated = float(re.search(r"noise of about (\S+)", str(warning.message))[1])
    assert stated / scale == pytest.approx(level, rel=0.25)
    better = dtsvd(samples, tau=0.01, points=2)
    assert np.median(better.residual) < np.median(spoilt.residual) / 3


def test_divergence_from_noise_is_named(rng):
    with pytest.raises(tvsvd.NumericalError, match=r"diverged.*noise of about 0\.1 "):
        dtsvd(noisy(rng, 0.12), tau=0.01, solver="structured")


def test_the_default_solver_limits_the_harm_of_noise_and_names_it(rng):
    with pytest.warns(RuntimeWarning, match=r"lost the SVD.*noise of about 0\.01 "):
        result = dtsvd(noisy(rng, 0.012), tau=0.01)
    assert np.median(result.residual) < 5 * 3 * 0.012


@pytest.mark.parametrize(("level", "points"), [(1e-7, 11), (1e-5, 2), (1e-4, 4), (1e-3, 2)])
def test_harmless_noise_is_not_warned_of(rng, level, points):
    assert np.median(dtsvd(noisy(rng, level), tau=0.01, points=points).residual) < 0.01


def test_a_true_derivative_keeps_noise_from_being_amplified(rng):
    assert np.median(dtsvd(noisy(rng, 1e-3), DC(T), tau=0.01).residual) < 0.005


@pytest.mark.parametrize("points", FORMULAS)
def test_the_gain_is_that_observed(rng, points):
    samples = 1 + 1e-13 * rng.normal(size=(20_000, 1, 1))
    residual = dtsvd(samples, tau=1, points=points).residual
    observed = np.sqrt(np.mean(residual**2)) / 1e-13
    assert _noise._noise_gain(FORMULAS[points], 0.1, True) == pytest.approx(observed, rel=0.05)
