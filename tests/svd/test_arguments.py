"""Layouts, types and options of svd, and its refusals."""

import pickle

import numpy as np
import pytest

import tvsvd
from matrices import assert_svd, gaussian, planted, smooth
from planted_paths import curves

T = np.arange(60) * 0.01


def assert_same(path, expected, tolerance=0.0):
    for ours, theirs in zip(path, expected, strict=True):
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        assert abs(ours - theirs).max() <= tolerance


def unaligned(a):
    return np.frombuffer(b"x" + a.tobytes(), a.dtype, offset=1).reshape(a.shape)


def as_field(a):
    records = np.zeros(a.shape, [("pad", np.float32), ("value", a.dtype)])
    records["value"] = a
    return records["value"]


LAYOUTS = {
    "fortran": np.asfortranarray,
    "transposed matrices": lambda a: a.mT.copy().mT,
    "reversed": lambda a: a[::-1, ::-1, ::-1, ::-1].copy()[::-1, ::-1, ::-1, ::-1],
    "gaps": lambda a: np.repeat(np.repeat(a, 2, -1), 2, -3)[:, ::2, :, ::2],
    "byte-swapped": lambda a: a.astype(a.dtype.newbyteorder()),
    "unaligned": unaligned,
    "field of a record": as_field,
    "nested lists": lambda a: list(map(list, a)),
    "unmasked": np.ma.masked_array,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", [np.float32, np.complex128])
@pytest.mark.parametrize("shape", [(3, 3), (4, 2), (2, 5), (1, 3), (3, 1)])
def test_layouts(rng, method, layout, dtype, shape):
    a = smooth(rng, T, *shape, dtype, batch=(2,))
    a.flags.writeable = False
    assert_same(tvsvd.svd(LAYOUTS[layout](a)), tvsvd.svd(a), 1e4 * np.finfo(dtype).eps)


@pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")
@pytest.mark.parametrize("dtype", ["?", "i1", "u1", ">i2", "u2", "i4", ">u4", "i8", "u8", "f2"])
def test_other_types(rng, dtype):
    a = rng.integers(-5 if "i" in dtype else 0, 100, (9, 3, 2)).astype(dtype)
    assert_same(tvsvd.svd(a), tvsvd.svd(a.astype("f4" if dtype == "f2" else "f8")))


@pytest.mark.parametrize("axis", [0, 1, 2, 3, 4, -1, -2, -5])
def test_axis(rng, axis):
    a = smooth(rng, T, 4, 3, batch=(2, 5))
    moved = np.moveaxis(a, -3, axis).copy()
    before = moved.copy()
    path = tvsvd.svd(moved, T, axis=axis)
    assert_same(path, tvsvd.svd(a, T), 1e-12)
    assert path.residual(moved).shape == (2, 5, len(T))
    assert path.residual(moved).max() < 1e-14
    assert np.array_equal(moved, before)


@pytest.mark.parametrize("streams", [1, 3, 5, 17])
@pytest.mark.parametrize("samples", [1, 2, 9, 70, 1100])
@pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")  # Random matrices can nearly cross.
def test_streams_are_independent(rng, isa, streams, samples):
    a = smooth(rng, np.arange(samples) * 0.01, 3, 2, batch=(streams,))
    path = tvsvd.svd(a)
    for i in range(streams):
        assert_same([factor[i] for factor in path], tvsvd.svd(a[i]), 1e-11)


def test_a_broadcast_input(rng):
    a = np.broadcast_to(gaussian(rng, (3, 3)), (2, 50, 3, 3))
    assert abs(np.diff(tvsvd.svd(a).U, axis=1)).max() < 1e-14


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize(
    "shape", [(0, 3, 2), (0, 4, 2, 2), (2, 0, 2, 3), (4, 0, 3), (4, 3, 0), (2, 0, 0)]
)
def test_empty_input_has_numpys_shapes(shape, full):
    a = np.zeros(shape)
    path = tvsvd.svd(a, full_matrices=full)
    for ours, theirs in zip(path, np.linalg.svd(a, full_matrices=full), strict=True):
        assert np.array_equal(ours, theirs)
    assert path.overlap.shape == path.residual(a).shape == shape[:-2]
    assert path.crossings == []
    assert tvsvd.svdvals(a).shape == path.S.shape
    assert "SVDPath" in repr(path)


@pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")
@pytest.mark.parametrize("shape", [(9000, 3, 3), (7, 700, 4, 2), (300, 40, 2, 2), (1100, 50, 50)])
def test_results_are_identical_for_any_workers(rng, shape):
    *batch, samples, m, n = shape
    a = smooth(rng, np.arange(samples) * 0.002, m, n, np.float64, batch)
    a[..., samples // 3, :, :] = 0
    a[..., samples // 2, :, :] = 1
    alone = tvsvd.svd(a, workers=1, full_matrices=True)
    for workers in (2, 5):
        path = tvsvd.svd(a, workers=workers, full_matrices=True)
        assert_same(path, alone)
        assert np.array_equal(path.overlap, alone.overlap)
        assert path.crossings == alone.crossings


@pytest.mark.parametrize("form", ["smooth", "nonnegative", "sorted"])
@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("shape", [(3, 3), (5, 3), (3, 5)])
@pytest.mark.parametrize(
    "name", ["opposite signs meeting", "repeated and crossed", "rank deficient"]
)
def test_initial_continues_a_path(rng, form, full, shape, name):
    t = np.linspace(0, 2, 101)
    a = planted(rng, t, curves(name, t), *shape, np.complex128)[0]
    options = {"form": form, "full_matrices": full}
    whole = tvsvd.svd(a, t, **options)
    for cut in (10, 26, 51, 90):
        head = tvsvd.svd(a[:cut], t[:cut], **options)
        for initial in (head, tuple(head), [factor[-1] for factor in head]):
            tail = tvsvd.svd(a[cut:], t[cut:], initial=initial, **options)
            assert_same(tail, [factor[cut:] for factor in whole], 1e-10)


def test_initial_may_be_numpys_factors_of_any_fullness(rng):
    a = smooth(rng, T, 5, 3, batch=(2,))
    for given_full in (False, True):
        start = np.linalg.svd(a[:, 0], full_matrices=given_full)
        for full in (False, True):
            path = tvsvd.svd(a, initial=start, full_matrices=full)
            assert_svd(a, path)
            assert abs(path.Vh[:, 0] - start.Vh).max() < 1e-13


def test_times(rng):
    a = planted(rng, T, np.stack([1.305 - T, 0.7 + T], -1), 2, 2, np.float64)[0]
    assert np.array_equal(tvsvd.svd(a).t, np.arange(len(T)))
    assert tvsvd.svd(a, -T).crossings[0].t == pytest.approx(-0.3025)
    days = np.datetime64("2024-01-01") + np.arange(len(T))
    path = tvsvd.svd(a, days)
    assert np.array_equal(path.t, days)
    assert abs(path.crossings[0].t - np.datetime64("2024-01-31T06")) < np.timedelta64(1, "s")
    nanoseconds = 1_700_000_000_000_000_000 + np.arange(len(T))
    assert np.array_equal(tvsvd.svd(a, nanoseconds).t, nanoseconds)
    t = T.copy()
    path = tvsvd.svd(a, t)
    t[:] = 0
    assert np.array_equal(path.t, T)


def test_residual_measures_the_difference_at_any_scale(rng):
    a = smooth(rng, T, 3, 3)
    for scale in (1e-300, 1, 1e300):
        assert tvsvd.svd(a * scale).residual(a * scale * 1.25) == pytest.approx(0.2)
    with pytest.raises(ValueError, match=r"shape \(59, 3, 3\)"):
        tvsvd.svd(a).residual(a[1:])


def test_a_path_pickles_and_describes_itself(rng):
    path = tvsvd.svd(smooth(rng, T, 4, 3, batch=(2,)), T)
    assert_same(pickle.loads(pickle.dumps(path)), path)
    assert repr(path).startswith("<SVDPath: 2 streams of 60 samples of 4x3 complex128, 3 smooth")


@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf)])
@pytest.mark.parametrize("layout", ["fortran", "byte-swapped", "unmasked"])
@pytest.mark.parametrize("function", [tvsvd.svd, tvsvd.svdvals])
def test_the_first_bad_sample_is_named(bad, layout, function):
    a = np.ones((2, 5000, 3, 3), complex)
    a[1, 4321, 2, 1] = a[1, 4999, 0, 0] = bad
    with pytest.raises(ValueError, match=r"sample 4321 is not finite: a\[1, 4321, 2, 1\]"):
        function(LAYOUTS[layout](a))
    with pytest.raises(ValueError, match=r"a\[1, 2, 1, 4321\]"):
        function(np.moveaxis(a, 1, -1), axis=-1)


GOOD = np.tile(np.diag([2.0, 1.0]), (3, 1, 1))
EYE = (np.eye(2), np.ones(2), np.eye(2))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"a": np.eye(2)}, ValueError, r"a\[None\]"),
        ({"a": 3.0}, ValueError, "time axis"),
        ({"a": None}, TypeError, "a must hold"),
        ({"a": [[["x"]]]}, TypeError, "a must hold"),
        ({"a": [[[1, 2], [3]]]}, ValueError, "regular array"),
        ({"a": GOOD.astype(object)}, TypeError, "object"),
        ({"a": np.ma.masked_equal(GOOD, 1)}, ValueError, r"a\[0, 1, 1\] is masked"),
        ({"a": list(np.ma.masked_equal(GOOD, 1))}, ValueError, r"a\[0, 1, 1\] is masked"),
        ({"a": np.broadcast_to(1.0, (10**9, 100, 100))}, MemoryError, "GiB"),
        ({"t": [0, 1]}, ValueError, r"shape \(3,\)"),
        ({"t": [[0, 1, 2]]}, ValueError, r"shape \(3,\)"),
        ({"t": [0, 1, 1]}, ValueError, r"t\[1\] = 1.0 is followed by t\[2\]"),
        ({"t": [0, 2, 1]}, ValueError, "monotonic"),
        ({"t": [0, np.nan, 2]}, ValueError, r"t\[1\] is nan"),
        ({"t": [0, 1j, 2]}, TypeError, "t must be real"),
        ({"t": np.array(["2024", "NaT", "2026"], "M8[D]")}, ValueError, "NaT"),
        ({"t": np.ma.masked_equal([0, 1, 2], 1)}, ValueError, "masked"),
        ({"form": "smoth"}, ValueError, "'smooth', 'nonnegative', 'sorted'"),
        ({"form": ["smooth"]}, ValueError, "form"),
        ({"full_matrices": "no"}, TypeError, "full_matrices"),
        ({"rank": 0}, ValueError, "rank"),
        ({"rank": 3}, ValueError, "at most 2"),
        ({"rank": 1.5}, TypeError, "rank"),
        ({"rank": 1, "full_matrices": True}, ValueError, "leave out rank"),
        ({"axis": 3}, ValueError, "axis is 3"),
        ({"axis": None}, TypeError, "axis"),
        ({"workers": 0}, ValueError, "workers"),
        ({"workers": "all"}, TypeError, "workers"),
        ({"progress": "yes"}, TypeError, "progress"),
        ({"initial": 3}, TypeError, "initial"),
        ({"initial": EYE[:2]}, TypeError, "initial"),
        ({"initial": (np.eye(3), np.ones(3), np.eye(3))}, ValueError, r"shape \(2, 2\)"),
        ({"initial": (2 * np.eye(2), *EYE[1:])}, ValueError, "orthonormal"),
        ({"initial": (1j * np.eye(2), *EYE[1:])}, TypeError, "must be real"),
        ({"initial": (EYE[0], [1, np.nan], EYE[2])}, ValueError, r"initial S\[1\] is nan"),
        ({"initial": tvsvd.svd(GOOD[:0])}, ValueError, "no samples"),
        ({"compute_uv": False}, TypeError, "compute_uv"),
    ],
)
def test_silly_input(arguments, error, message):
    with pytest.raises(error, match=message):
        tvsvd.svd(**{"a": GOOD, **arguments})
