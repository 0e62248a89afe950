"""The estimate of the noise, and the factors that tolerate it."""

import pickle
import warnings

import families
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tvsvd
from matrices import DTYPES, assert_svd, load_data, planted, promised, roughness, smooth, svd_errors
from planted_paths import CURVES, curves

T = np.linspace(0, 2, 1500)
FIELDS = [np.float64, np.complex128]
quiet = pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")


def white(rng, a, level):
    return (level * families.gaussian(rng, a.shape, a.dtype.kind == "c")).astype(a.dtype)


def absolute_residual(path, a):
    return path.residual(a) * np.linalg.norm(a, axis=(-2, -1))


@pytest.mark.parametrize("family", families.FAMILIES)
@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("function", [tvsvd.svd, tvsvd.eigh])
def test_rates_over_planted_families(rng, function, family, complex_):
    exact, tolerant = [], []
    for level, streams, samples in ((1e-12, 40, 100), (1e-3, 40, 100), (1e-2, 20, 400)):
        hermitian = function is tvsvd.eigh
        case = families.planted(rng, family, streams, samples, level, complex_, hermitian)
        exact.append(families.rates_of(function, case, None))
        tolerant.append(families.rates_of(function, case, "auto"))
    assert np.mean([rates.silently_wrong for rates in exact]) <= 0.01
    # Entries that swing by two radians a step can pass for noise.
    most = 0.02 if family == "coarse steps" else 0.01
    assert np.mean([rates.silently_wrong for rates in tolerant]) <= most
    if family != "coarse steps":
        assert np.mean([rates.right for rates in tolerant]) >= 0.98
    if family not in ("coarse steps", "outliers"):
        assert not any(rates.warned for rates in tolerant)
        clean = families.planted(rng, family, 30, 100, 0, complex_, hermitian)
        assert families.rates_of(function, clean, None) == (1, 0, 0)


@quiet
@pytest.mark.parametrize("noise", [None, "auto"])
@pytest.mark.parametrize("shape", [(1, 1), (3, 2), (4, 4), (9, 12)])
@pytest.mark.parametrize("dtype", DTYPES)
def test_each_streams_level_is_found(rng, dtype, shape, noise):
    levels = np.array([0, 1e-10 if np.finfo(dtype).bits == 64 else 1e-4, 1e-2])
    a = smooth(rng, T, *shape, dtype, batch=(3,))
    found = tvsvd.svd(a + white(rng, a, levels[:, None, None, None]), noise=noise).noise
    assert (found.shape, found.dtype) == ((3, len(T)), np.finfo(dtype).dtype)
    assert not found[0].any()
    spread = 0.45 if shape == (1, 1) else 0.15
    assert np.median(found[1:], axis=-1) == pytest.approx(levels[1:], rel=spread)


@pytest.mark.parametrize("step", [1e-6, 1e-3, 0.03, 0.3])
@pytest.mark.parametrize("uneven", [False, True])
@quiet
def test_clean_data_has_no_noise_and_its_exact_factors(rng, step, uneven):
    t = step * np.cumsum(rng.uniform(0.2, 1.8, 300) if uneven else np.ones(300))
    a = smooth(rng, t, 3, 3, batch=(4,))
    exact, tolerant = tvsvd.svd(a, t), tvsvd.svd(a, t, noise="auto")
    assert not exact.noise.any()
    assert not tolerant.noise.any()
    assert abs(exact.U - tolerant.U).max() < 1e-12


NOISES = {
    "steps up": lambda rng, a: a + white(rng, a, np.where(T > 0.7, 1e-3, 1e-8)[:, None, None]),
    "steps down": lambda rng, a: a + white(rng, a, np.where(T > 0.7, 1e-8, 1e-3)[:, None, None]),
    "sets in": lambda rng, a: a + white(rng, a, np.where(T > 0.7, 1e-3, 0)[:, None, None]),
    "grows": lambda rng, a: a + white(rng, a, np.geomspace(1e-7, 3e-3, len(T))[:, None, None]),
    "relative": lambda rng, a: a * (1 + white(rng, a, 1e-3)),
    "six decimals": lambda rng, a: a.round(6),
    "two decimals": lambda rng, a: a.round(2),
    "single precision": lambda rng, a: (
        a.astype(np.complex64).astype(complex)
        if a.dtype.kind == "c"
        else a.astype(np.float32).astype(float)
    ),
}


@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.parametrize("dtype", FIELDS)
@pytest.mark.parametrize("uneven", [False, True])
def test_kinds_of_noise(rng, kind, dtype, uneven):
    t = T + uneven * rng.uniform(-0.45, 0.45, len(T)) * T[1]
    values = np.c_[4 - t, 2 + t, 2 + t, 0.6 - t / 2]
    signal = np.array([planted(rng, t, values, 4, 4, dtype)[0] for _ in range(6)])
    a = NOISES[kind](rng, signal)
    path = tvsvd.svd(a, t, noise="auto")
    worst = np.sqrt(np.mean(abs(a - signal) ** 2, axis=(0, 2, 3))).max()
    assert abs(path.S - values).max() < 10 * worst
    assert absolute_residual(path, a).max() < 10 * worst
    events = sorted((c.stream, c.curves) for c in path.crossings)
    assert events == [((i,), curves) for i in range(6) for curves in [(0, 1), (0, 2), (3,)]]


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("dtype", FIELDS)
@pytest.mark.parametrize("shape", [(3, 3), (6, 3), (3, 4)])
@pytest.mark.parametrize("level", [1e-9, 2e-3])
def test_planted_paths_in_noise(rng, name, dtype, shape, level):
    signal = planted(rng, T, curves(name, T), *shape, dtype)[0]
    a = signal + white(rng, signal, level)
    clean, path = tvsvd.svd(signal, T), tvsvd.svd(a, T, noise="auto")
    assert abs(path.S - curves(name, T)).max() < 10 * level
    assert absolute_residual(path, a).max() < 12 * level
    assert svd_errors(a, path)[1] <= promised(a, dtype)
    assert max(abs(np.diff(x, axis=0)).max() for x in (path.U, path.Vh)) < 0.3
    found, wanted = (sorted((c.kind, c.curves, c.t) for c in p.crossings) for p in (path, clean))
    if "all through" in name or "two through" in name:  # Which of those meet is within the noise.
        found, wanted = ([c for c in listed if c[0] == "zero"] for listed in (found, wanted))
    assert [c[:2] for c in found] == [c[:2] for c in wanted]
    assert [c[2] for c in found] == pytest.approx([c[2] for c in wanted], abs=10 * level + 1e-3)


@pytest.mark.parametrize("gap", [14, 30, 100])
@pytest.mark.parametrize("dtype", FIELDS)
def test_a_wide_near_miss_stays_one(rng, gap, dtype):
    signal = np.array([[[2 + x, gap * 5e-4], [gap * 5e-4, 2 - x]] for x in T - 1], dtype)
    a = signal + white(rng, np.array([signal] * 20), 1e-3)
    path = tvsvd.svd(a, T, noise="auto")
    assert path.crossings == []
    assert (path.S[..., 0] > path.S[..., 1]).all()


@pytest.mark.parametrize("scale", [1e-290, 1e290])
def test_the_scale_does_not_matter(rng, scale):
    signal = planted(rng, T, curves("rank deficient through zero", T), 4, 3, complex)[0]
    a = signal + white(rng, signal, 1e-4)
    plain, scaled = tvsvd.svd(a, noise="auto"), tvsvd.svd(a * scale, noise="auto")
    np.testing.assert_allclose(scaled.noise / scale, plain.noise, rtol=1e-6, atol=0)
    assert abs(scaled.U - plain.U).max() < 1e-6


@quiet
@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(1, 6), st.integers(1, 6)),
    dtype=st.sampled_from(DTYPES),
    step=st.sampled_from([0, 1e-3, 0.1, 3]),
    level=st.sampled_from([1e-4, 1e-2, 0.3, 10]),
    inner=st.integers(1, 6),
    form=st.sampled_from(["smooth", "nonnegative", "sorted"]),
    full=st.booleans(),
)
def test_any_input_stays_within_its_noise(
    method, seed, shape, dtype, step, level, inner, form, full
):
    rng = np.random.default_rng(seed)
    t = np.arange(60) * step
    a = smooth(rng, t, shape[0], inner, dtype) @ smooth(rng, t, inner, shape[1], dtype)
    a += white(rng, a, level)
    a[rng.integers(60)] = 0
    path = tvsvd.svd(a, noise=level, form=form, full_matrices=full)
    k = min(shape)
    error = np.linalg.norm(a - (path.U[..., :k] * path.S[:, None]) @ path.Vh[:, :k], axis=(1, 2))
    assert (
        error.max() <= 7 * level * np.sqrt(shape[0] * shape[1]) + promised(a, dtype) * abs(a).max()
    )
    assert svd_errors(a, path)[1] <= promised(a, dtype)
    assert form == "smooth" or path.S.min() >= 0
    assert form != "sorted" or (np.diff(path.S) <= 0).all()
    values = tvsvd.svdvals(a, noise=level, form=form)
    np.testing.assert_array_equal(values, path.S)
    assert_svd(a, tvsvd.svd(a, form=form, full_matrices=full))


@pytest.mark.parametrize("size", [6, 60])
def test_rank_above_the_signals(rng, size):
    t = T[::10]
    signal = smooth(rng, t / 4, size, 2) @ smooth(rng, t / 4, 2, size)
    a = signal + white(rng, signal, 1e-6)
    path = tvsvd.svd(a, rank=4, noise="auto")
    assert abs(path.S[:, 2:]).max() < 1e-6 * (2 * np.sqrt(size) + 3)  # As large as noise gets.
    assert path.overlap.min() > 0.99


def test_levels_may_be_given_for_each_stream_and_sample(rng):
    levels = np.outer([1e-3, 1e-6], 1 + T)
    signal = np.array([planted(rng, T, curves("repeated", T), 3, 3, float)[0]] * 2)
    a = signal + white(rng, signal, levels[..., None, None])
    for given_levels in (levels, levels.max(axis=1, keepdims=True)):
        path = tvsvd.svd(a, noise=given_levels)
        np.testing.assert_array_equal(path.noise, np.broadcast_to(given_levels, levels.shape))
        assert (absolute_residual(path, a) < 10 * path.noise).all()
        assert path.overlap.min() > 0.999


def test_a_start_from_rest_is_no_outlier(rng):
    moved = np.maximum(T - 0.5, 0) / 4
    signal = planted(rng, moved, np.c_[2 - moved, 1 + moved, 1e-5 - moved], 3, 3, float)[0]
    assert tvsvd.svd(signal + white(rng, signal, 1e-7), noise="auto").followed.all()


def test_zero_declares_the_data_clean(rng):
    a = np.diag([2, 1.97]) + 0.01 * rng.standard_normal((100, 2, 2)) * [[1, 0.5], [0.5, 1]]
    with pytest.warns(tvsvd.TrackingWarning):
        tvsvd.svd(a)
    with warnings.catch_warnings(record=True, action="always") as caught:
        path = tvsvd.svd(a, noise=0)
    assert not any("noise" in str(warning.message).lower() for warning in caught)
    assert_svd(a, path)
    assert not path.noise.any()


@pytest.mark.parametrize("noise", ["auto", 1e-3])
@pytest.mark.parametrize("dtype", FIELDS)
def test_a_tracker_tolerates_noise_as_svd_does(rng, noise, dtype):
    values = curves("opposite signs meeting", T[::3])
    signal = planted(rng, T[::3], values, 3, 3, dtype)[0]
    a = signal + white(rng, np.array([signal] * 3), 1e-3)
    path, tracker = tvsvd.svd(a, noise=noise), tvsvd.Tracker(noise=noise)
    for i in range(len(values)):
        tracker = pickle.loads(pickle.dumps(tracker)) if i % 50 == 0 else tracker
        S = tracker.update(a[:, i]).S
        assert abs(S - values[i]).max() < 0.01
    np.testing.assert_allclose(S, path.S[:, -1], rtol=0, atol=1e-9)
    np.testing.assert_allclose(tracker.noise, path.noise[:, -1], rtol=1e-9, atol=0)
    assert tracker.followed.all()


def test_a_tracker_warns_of_noise_in_one_wording(rng):
    tracker = tvsvd.Tracker()
    with warnings.catch_warnings(record=True, action="always") as caught:
        for sample in np.diag([2, 1, 1]) + 1e-6 * rng.standard_normal((200, 3, 3)):
            tracker.update(sample)
    assert tracker.followed.tolist() == [True, False, False]
    assert len({str(warning.message) for warning in caught[-150:]}) == 1
    assert 'noise="auto"' in str(caught[-1].message)


@quiet
def test_results_are_identical_for_any_workers(rng):
    case = families.planted(rng, "noise floor", 3, 6000, 1e-3, complex_=False)
    for noise in (None, "auto"):
        one, many = (tvsvd.svd(case.a, noise=noise, workers=workers) for workers in (1, 3))
        for name in ("U", "S", "noise", "followed", "crossings"):
            assert np.array_equal(*(np.array(getattr(p, name), object) for p in (one, many)))


def test_measured_s_parameters_become_smooth(isa):
    a, t = load_data("sparam_znb8_4port")
    path = tvsvd.svd(a, t, noise="auto")
    assert roughness(path.U, path.Vh) < 1.5
    assert np.median(path.noise) == pytest.approx(2.2e-5, rel=0.15)
    assert (absolute_residual(path, a) < 10 * path.noise).all()


def test_channels_with_random_phases_warn_even_when_noise_is_tolerated():
    a, t = load_data("wifi_intel_time")
    with pytest.warns(tvsvd.TrackingWarning, match="look unrelated"):
        tvsvd.svd(a, t, noise="auto")


def test_a_plot_shows_the_steps_that_were_not_followed(rng):
    from matplotlib.figure import Figure

    a = planted(rng, T, curves("crossing", T), 3, 3, float)[0]
    a += white(rng, a, 1e-2)
    with pytest.warns(tvsvd.TrackingWarning):
        (band,) = tvsvd.svd(a, T).plot(Figure().add_subplot()).collections
    assert band.get_label() == "not followed"
    assert abs(np.concatenate(band.get_segments()) - [1, 2]).max() < 0.15
    assert not tvsvd.svd(a, T, noise="auto").plot(Figure().add_subplot()).collections


@pytest.mark.parametrize(
    ("noise", "error", "message"),
    [
        ("Auto", ValueError, "None, 'auto' or"),
        (True, ValueError, "None, 'auto' or"),
        (-1e-3, ValueError, "negative"),
        ([0.1, np.nan, 0.1], ValueError, r"noise\[1\] is nan"),
        ([0.1, 0.1], ValueError, r"broadcast to \(3,\)"),
        (1j, TypeError, "noise must be real"),
    ],
)
def test_silly_noise(noise, error, message):
    with pytest.raises(error, match=message):
        tvsvd.svd(np.ones((3, 2, 2)), noise=noise)
