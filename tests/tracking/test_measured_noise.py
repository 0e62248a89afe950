"""Noise that differs by entry or is correlated in time, and matrices in any units."""

import pickle
import warnings

import measured_families
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from measured_families import FAMILIES, KINDS, cases, rates
from numpy.testing import assert_allclose

import tvsvd

HARD = ("rolling covariance", "exact ripple")
quiet = pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")


def runs(family, seeds):
    return [x for kind in KINDS for n in (100, 400) for x in cases(family, kind, n, range(seeds))]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seeds", [3, pytest.param(40, marks=pytest.mark.slow)])
def test_rates(family, seeds):
    """The short form allows for one unlucky run."""
    found, luck = rates(runs(family, seeds)), 0.06 * (seeds < 40)
    most_silent, least_right = (0.2, 0.75) if family in HARD else (0.02, 0.95)
    assert found.right >= least_right - luck
    assert max(found.silently_wrong, found.silently_wrong_by_default) <= most_silent + luck
    if family == "steady gap":
        assert found.error_over_numpys <= 1.5
    if family in ("near miss of 30 levels", "exact resonances", "exact, jittered times"):
        assert found.warned <= 0.05 + luck


def same_story(path, other):
    assert np.array_equal(path.followed, other.followed)
    assert [x[1:] for x in path.crossings] == [x[1:] for x in other.crossings]


@quiet
@settings(max_examples=30)
@given(
    st.integers(0, 2**32),
    st.sampled_from(KINDS),
    st.sampled_from(["white", "autoregressive, by entry", "exact table"]),
    st.sampled_from([None, "auto"]),
    st.floats(-9, 12),
)
def test_an_overall_scale_changes_nothing(seed, kind, family, noise, exponent):
    case, function = FAMILIES[family](np.random.default_rng(seed), kind, 100), getattr(tvsvd, kind)
    path, scaled = (function(case.a * x, case.t, noise=noise) for x in (1, 10**exponent))
    same_story(path, scaled)
    values = int(kind == "svd")
    assert_allclose(scaled[values] / 10**exponent, path[values], rtol=0, atol=1e-7)


@quiet
@settings(max_examples=30)
@given(st.integers(0, 2**32), st.sampled_from([None, "auto"]), st.sampled_from([0, 1e-4]))
def test_the_units_of_the_states_change_nothing(seed, noise, level):
    rng = np.random.default_rng(seed)
    case = measured_families.crossing(rng, "eig", 100)
    a = case.a + level * rng.standard_normal(case.a.shape)
    units = 10 ** rng.uniform(-4.5, 6, a.shape[-1])
    path, scaled = (tvsvd.eig(x, case.t, noise=noise) for x in (a, a * units[:, None] / units))
    same_story(path, scaled)
    assert_allclose(scaled.eigenvalues, path.eigenvalues, rtol=0, atol=1e-9 + level / 10)


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from(KINDS), st.floats(-9, 12))
def test_follow_does_not_depend_on_units(seed, kind, exponent):
    rng = np.random.default_rng(seed)
    c = rng.standard_normal((2, 3, 3))
    c = c + c.mT
    units = 10 ** rng.uniform(-4.5, 6, 3) if kind == "eig" else np.ones(3)
    factors = 10**exponent * units[:, None] / units
    path, scaled = (
        tvsvd.follow(lambda t, x=x: (c[0] + t * c[1]) * x, (0, 1), kind=kind) for x in (1, factors)
    )
    values = int(kind == "svd")
    assert_allclose(scaled(1.0)[values] / 10**exponent, path(1.0)[values], rtol=0, atol=1e-7)
    assert [x[1:3] for x in path.crossings] == [x[1:3] for x in scaled.crossings]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("step", [0.003, 0.03, 0.1])
def test_clean_data_has_no_noise(rng, kind, step):
    t, c = step * np.arange(300)[:, None, None], rng.standard_normal((3, 20, 1, 3, 3))
    c = c + c.mT + np.diag([20, 40, 60]) * np.eye(3)[0, :, None, None, None, None]
    assert not getattr(tvsvd, kind)(c[0] + c[1] * np.sin(t) + c[2] * np.cos(1.3 * t)).noise.any()


T = np.linspace(0, 1, 300)
LEVELS = np.array([[1, 0, 0], [0, 1e-3, 1e-3], [0, 1e-3, 1e-3]])


@pytest.fixture
def a(rng):
    """One entry is large and rough. The two small values cross at 0.5."""
    errors = np.triu(rng.standard_normal((len(T), 3, 3)))
    return [np.diag([1e3, 2 - x, 1 + x]) for x in T] + LEVELS * (errors + np.triu(errors, 1).mT)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("noise", ["auto", tvsvd.EntryNoise(LEVELS)], ids=["estimated", "given"])
def test_each_entry_has_its_level(a, kind, noise):
    path = getattr(tvsvd, kind)(a, T, noise=noise)
    assert [x.t for x in path.crossings] == [pytest.approx(0.5, abs=0.01)]
    assert path.noise.shape == T.shape
    assert_allclose(path.entry_noise, LEVELS, rtol=0.6, atol=0)
    tracker = pickle.loads(pickle.dumps(tvsvd.Tracker(kind, noise=noise)))
    last = [tracker.update(*sample) for sample in zip(a, T, strict=True)][-1]
    assert_allclose(tracker.entry_noise, path.entry_noise, rtol=1e-9, atol=0)
    assert_allclose(last[kind == "svd"], path[kind == "svd"][-1], atol=1e-9)


def test_levels_by_entry_pass_through_dask_and_xarray(a):
    da, xr = pytest.importorskip("dask.array"), pytest.importorskip("xarray")
    noise = tvsvd.EntryNoise(LEVELS * (1 + T[:, None, None]))
    whole = tvsvd.eigh(a, T, noise=noise)
    lazy = tvsvd.eigh(xr.DataArray(da.from_array(a, (70, -1, -1))), T, noise=noise)
    assert_allclose(lazy.eigenvectors, whole.eigenvectors, atol=1e-9)
    assert_allclose(lazy.entry_noise, 2 * LEVELS)


def test_one_level_that_swamps_small_entries_warns(a):
    with pytest.warns(tvsvd.TrackingWarning, match="swamps.*EntryNoise"):
        tvsvd.eigh(
            a @ np.eye(3) + 0.2 * np.outer(T, [0, 0, 0, 0, 0, 1, 0, 1, 0]).reshape(-1, 3, 3),
            noise=1,
        )


def test_bad_levels_by_entry_are_refused(a):
    for levels, message in [
        ([1, 2], "two matrix axes"),
        (-LEVELS, "negative"),
        (np.eye(2), "broadcast"),
    ]:
        with pytest.raises(ValueError, match=message):
            tvsvd.svd(a, noise=tvsvd.EntryNoise(levels))
    with pytest.raises(ValueError, match="EntryNoise"):
        tvsvd.svd(a, noise=LEVELS)


def test_a_bad_sample_is_not_taken_for_rounding(rng):
    c = rng.standard_normal((2, 3, 2, 2)) @ [1, 1j]
    a = c[0] + c[1] * np.sin(T[:80, None, None] * 7)
    a[10] *= -1
    with pytest.warns(tvsvd.TrackingWarning, match="2 steps"):
        assert not tvsvd.svd(a).noise.any()


def test_resonances_do_not_inflate_white_noise(rng):
    t = np.linspace(0, 1, 100)[:, None]
    x = (t - [0.25, 0.45, 0.6, 0.8]) / rng.uniform(0.08, 0.15, (40, 1, 4))
    modal = np.array([0.95, 0.85, 0.75, 0.65]) * (0.2 + 1j * x) / (1 + 1j * x) * np.exp(-6j * t)
    q = np.linalg.qr(rng.standard_normal((40, 1, 4, 4))).Q
    a = q * modal[..., None, :] @ q.mT + 1e-3 * rng.standard_normal((40, 100, 4, 4, 2)) @ [
        0.7,
        0.7j,
    ]
    with warnings.catch_warnings(action="ignore", category=tvsvd.TrackingWarning):
        assert np.mean(tvsvd.svd(a, noise="auto").noise.max(axis=1) > 1e-2) <= 0.05


@quiet
def test_a_few_coarse_samples_are_not_changed_much(rng):
    x, shapes = np.linspace(0.2, 1.2, 30)[:, None, None], rng.standard_normal((60, 1, 3, 8))
    f = rng.uniform(0.25, 1.15, (60, 1, 1, 8))
    a = shapes / (f**2 - x**2 + 0.1j * f * x) @ shapes.mT
    found, exact = abs(tvsvd.svdvals(a, noise="auto")), np.linalg.svdvals(a)
    assert np.all(abs(found[..., None] - exact[..., None, :]).min(axis=-1) <= 0.1 * exact[..., :1])
