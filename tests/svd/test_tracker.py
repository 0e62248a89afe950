import copy
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tvsvd
from matrices import DTYPES, assert_svd, gaussian, planted, smooth
from planted_paths import CURVES, curves
from tvsvd import examples

T = np.linspace(0, 2, 201)


def track(tracker, a, t):
    steps = [tracker.update(a[..., i, :, :], time) for i, time in enumerate(t)]
    U, S, Vh = zip(*steps, strict=True)
    return np.stack(U, -3), np.stack(S, -2), np.stack(Vh, -3)


def assert_close(factors, expected, tolerance):
    for ours, theirs in zip(factors, expected, strict=True):
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        assert abs(ours - theirs).max() <= tolerance


def rebuilt(factors):
    return (factors.U * factors.S[..., None, :]) @ factors.Vh


@pytest.mark.parametrize("shape", [(1, 1), (4, 4), (5, 3), (2, 6)])
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    "options",
    [{}, {"form": "sorted"}, {"form": "nonnegative"}, {"full_matrices": True}, {"rank": 1}],
)
def test_matches_svd(rng, method, shape, dtype, options):
    t = T[:40] / 4
    a = smooth(rng, t, *shape, dtype, batch=(3, 3))
    tolerance = 1e-9 if np.finfo(dtype).bits == 64 else 1e-3
    assert_close(track(tvsvd.Tracker(**options), a, t), tvsvd.svd(a, t, **options), tolerance)


@pytest.mark.parametrize("name", [name for name in CURVES if "at first" not in name])
@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_matches_svd_on_planted_paths(rng, name, dtype):
    a = planted(rng, T, curves(name, T), 4, 3, dtype)[0]
    assert_close(track(tvsvd.Tracker(), a, T), tvsvd.svd(a, T), 1e-9)


@pytest.mark.parametrize("rank", [None, 3])
def test_large_matrices(rng, rank):
    t = np.arange(12) * 1e-4
    a = smooth(rng, t, 80, 70) + 30 * smooth(rng, t, 80, 3) @ smooth(rng, t, 3, 70)
    assert_close(track(tvsvd.Tracker(rank=rank), a, t), tvsvd.svd(a, t, rank=rank), 1e-9)


def prediction_errors(samples, truth, t):
    tracker, errors = tvsvd.Tracker(), []
    for k in range(len(t) - 1):
        with warnings.catch_warnings(action="ignore", category=tvsvd.TrackingWarning):
            tracker.update(samples[k], t[k])
        errors.append(np.linalg.norm(rebuilt(tracker.predict(t[k + 1])) - truth[k + 1]))
    return np.array(errors)


def example(t):
    c, _ = examples.complex_example(1)
    return np.array([c(time) for time in t])


def test_prediction_on_the_papers_example():
    t = np.arange(2001) * 0.01
    assert prediction_errors(example(t), example(t), t)[8:].max() < 5e-12


def test_prediction_in_noise(rng):
    t = np.arange(2001) * 0.01
    noisy = example(t) + 1e-3 * gaussian(rng, (len(t), 3, 3))
    assert prediction_errors(noisy, noisy, t)[3:].max() < 0.025


def test_prediction_at_uneven_times(rng):
    t = np.cumsum(rng.uniform(0.002, 0.018, 500))
    assert prediction_errors(example(t), example(t), t)[12:].max() < 1e-10


def test_prediction_recovers_after_a_jump(rng):
    t = np.arange(120) * 0.01
    a = example(t)
    a[60:] += gaussian(rng, (3, 3))
    errors = prediction_errors(a, a, t)
    assert errors[60:].max() < 0.05  # No worse than holding the last sample.
    assert errors[68:].max() < 5e-12


@pytest.mark.parametrize(("scale", "unit"), [(1e-300, 1e-200), (1e300, 1e200), (0, 1)])
def test_prediction_at_any_scale(scale, unit):
    t = np.arange(21) * 0.01
    tracker = tvsvd.Tracker()
    track(tracker, example(t[:-1]) * scale, t[:-1] * unit)
    assert abs(rebuilt(tracker.predict()) - example(t)[-1] * scale).max() <= 1e-11 * scale


def test_predicted_factors_continue_the_branches(rng):
    a = planted(rng, T, curves("opposite signs meeting", T + 0.003), 3, 3, np.complex128)[0]
    tracker = tvsvd.Tracker()
    track(tracker, a[:10], T[:10])
    for sample in a[10:]:
        assert_close(tracker.predict(), tracker.update(sample), 1e-8)


def test_predict_changes_nothing(rng):
    a = smooth(rng, T, 3, 3)
    plain, curious = tvsvd.Tracker(), tvsvd.Tracker()
    for sample, t in zip(a[:30], T, strict=False):
        assert_close(curious.update(sample, t), plain.update(sample, t), 0)
        curious.predict(t + 0.5)
    assert pickle.dumps(curious) == pickle.dumps(plain)


@pytest.mark.parametrize(
    ("sample", "t", "error", "message"),
    [
        (np.full((2, 3, 3), np.nan), 9.0, ValueError, r"a\[0, 0, 0\] is nan"),
        (np.ones((3, 3)), 9.0, ValueError, r"earlier samples had \(2, 3, 3\)"),
        (np.ones((2, 3, 3), complex), 9.0, TypeError, "complex128"),
        (np.ma.masked_equal(np.ones((2, 3, 3)), 1), 9.0, ValueError, "masked"),
        ("matrix", 9.0, TypeError, "numbers"),
        (np.full((2, 3, 3), 1e308), 9.0, np.linalg.LinAlgError, "overflows"),
        (np.ones((2, 3, 3)), 0.0, ValueError, "time must increase"),
        (np.ones((2, 3, 3)), T[9], ValueError, "time must increase"),
        (np.ones((2, 3, 3)), np.nan, ValueError, "t must be finite"),
        (np.ones((2, 3, 3)), np.inf, ValueError, "t must be finite"),
        (np.ones((2, 3, 3)), "noon", TypeError, "t must be a real number"),
    ],
)
def test_a_refused_sample_changes_nothing(rng, sample, t, error, message):
    tracker = tvsvd.Tracker()
    track(tracker, smooth(rng, T[:10], 3, 3, np.float64, (2,)), T[:10])
    before = pickle.dumps(tracker)
    with pytest.raises(error, match=message):
        tracker.update(sample, t)
    assert pickle.dumps(tracker) == before


def test_the_life_of_a_tracker():
    tracker = tvsvd.Tracker(rank=2)
    assert (tracker.t, tracker.overlap) == (None, None)
    with pytest.raises(ValueError, match="call update first"):
        tracker.predict()
    for bad in (np.ones(3), np.ones((1, 4)), np.ones((0, 3, 3)), np.full((5, 5), np.inf)):
        with pytest.raises(ValueError, match=r"shape|rank|inf"):
            tracker.update(bad)
    assert tracker.update([[3, 0], [0, 1]]).S.tolist() == [3, 1]
    assert tracker.predict().S.tolist() == [3, 1]
    with pytest.warns(tvsvd.TrackingWarning) as caught:
        tracker.update([[0, 3], [1, 0]])
    assert caught[0].filename == __file__
    assert (tracker.t, tracker.overlap) == (1, 0)
    assert repr(tracker) == "<Tracker: smooth, 2 samples of 2x2 float64, t = 1>"
    with pytest.raises(ValueError, match="time must increase"):
        tracker.predict(0.5)
    tracker.reset()
    assert tracker.update(np.eye(3, dtype=np.complex64), -5).U.dtype == np.complex64


@pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")
@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(1, 6), st.integers(1, 6)),
    batch=st.sampled_from([(), (5,)]),
    dtype=st.sampled_from(DTYPES),
    step=st.sampled_from([0, 1e-3, 0.1, 3]),
    cut=st.integers(0, 20),
    form=st.sampled_from(["smooth", "nonnegative", "sorted"]),
    full=st.booleans(),
)
def test_a_pickle_resumes_bit_for_bit(method, seed, shape, batch, dtype, step, cut, form, full):
    rng = np.random.default_rng(seed)
    a = np.moveaxis(smooth(rng, np.arange(24) * step, *shape, dtype, batch), -3, 0)
    a[rng.integers(24)] = 0
    tracker = tvsvd.Tracker(form=form, full_matrices=full)
    for sample in a[:cut]:
        tracker.update(sample)
    resumed = pickle.loads(pickle.dumps(tracker))
    for sample in a[cut:]:
        factors = resumed.update(sample)
        assert_svd(sample, factors)
        assert_close(factors, tracker.update(sample), 0)
        assert_close(resumed.predict(), tracker.predict(), 0)


def test_a_format_1_pickle_opens():
    """The file was written after the first 20 samples, and must never be written again."""
    tracker = pickle.loads((Path(__file__).parent / "tracker_format_1.pickle").read_bytes())
    t = np.arange(30) * 0.01
    a = np.stack([example(t)[..., :2], example(t + 1)[..., 1:]])
    expected = tvsvd.svd(a, t, form="sorted", full_matrices=True)
    # The extra vector's constant phase is a free choice, which the pickle has already made.
    phase = np.vecdot(expected.U[:, 20, :, 2], tracker.predict().U[..., 2])
    expected.U[..., 2] *= np.sign(phase)[:, None, None]
    assert_close(tracker.predict(), [factor[:, 20] for factor in expected], 1e-10)
    assert_close(track(tracker, a[:, 20:], t[20:]), [factor[:, 20:] for factor in expected], 1e-12)


def test_a_newer_or_damaged_pickle_is_refused(rng):
    tracker = tvsvd.Tracker()
    track(tracker, smooth(rng, T[:5], 3, 3), T[:5])
    state = tracker.__getstate__()
    with pytest.raises(ValueError, match="format 4"):
        tvsvd.Tracker().__setstate__({**state, "format": 4})
    for name, values in state["streams"].items():
        if values.size:
            damaged = copy.deepcopy(state)
            damaged["streams"][name] = values[:, :-1]
            with pytest.raises(ValueError, match="damaged"):
                tvsvd.Tracker().__setstate__(damaged)


@pytest.mark.parametrize("size", [3, 40])
def test_threads_take_turns(rng, size):
    tracker, a = tvsvd.Tracker(), gaussian(rng, (size, size))

    def work(_):
        assert_svd(a, tracker.update(a))
        assert_svd(a, tracker.predict())

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(60)))
    assert tracker.t == 59
