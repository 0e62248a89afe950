"""The results of DataFrame.rolling(...).cov() as samples."""

import numpy as np
import pandas as pd
import pytest

import tvsvd

WINDOW = 60
TOKYO = pd.date_range("2024-01-01", periods=100, tz="Asia/Tokyo")
CLEAN = {"noise": 0, "nan_policy": "omit"}


@pytest.fixture
def frame(rng):
    days = pd.date_range("2024-01-01", periods=100)
    return pd.DataFrame(rng.standard_normal((100, 3)) * [9, 3, 1], days, ["z", "a", "m"])


def covariances(frame):
    values = frame.to_numpy(float)
    return np.array([np.cov(values[i - WINDOW : i].T) for i in range(WINDOW, len(values) + 1)])


@pytest.mark.parametrize("function", [tvsvd.svd, tvsvd.eigh])
def test_rolling_covariances(frame, function):
    rolling = frame.rolling(WINDOW).cov()
    expected = function(covariances(frame), noise=0)
    path, trimmed = function(rolling, **CLEAN), function(rolling.dropna(), noise=0)
    for whole, part, wanted in zip(path, trimmed, expected, strict=True):
        assert np.isnan(whole[: WINDOW - 1]).all()
        np.testing.assert_allclose(whole[WINDOW - 1 :], wanted, rtol=0, atol=1e-11)
        np.testing.assert_allclose(part, wanted, rtol=0, atol=1e-11)
    np.testing.assert_array_equal(path.t, frame.index)
    with pytest.raises(ValueError, match="nan_policy"):
        function(rolling)


@pytest.mark.parametrize(
    ("index", "second"),
    [
        (TOKYO, np.datetime64("2024-01-01T15")),
        (pd.period_range("2024-01", periods=100, freq="M"), np.datetime64("2024-02-01")),
        (pd.date_range("2024-01-01", periods=100).date, np.datetime64("2024-01-02")),
        (np.arange(100)[::-1] / 2, 49),
        (pd.Index(np.arange(100) / 2, dtype=object), 0.5),
        (TOKYO.astype("timestamp[ns, tz=Asia/Tokyo][pyarrow]"), np.datetime64("2024-01-01T15")),
        (pd.date_range("2024", periods=100, freq="min").time, np.timedelta64(1, "m")),
        (pd.CategoricalIndex(TOKYO), np.datetime64("2024-01-01T15")),
        (pd.Index(TOKYO - TOKYO[0], dtype=object), np.timedelta64(1, "D")),
        ([f"day {i}" for i in range(100)], 1),
    ],
)
def test_times(frame, index, second):
    rolling = frame.set_axis(index).rolling(WINDOW).cov().astype("Float64")
    assert tvsvd.eigh(rolling, rank=1, **CLEAN).t[1] == second


@pytest.mark.parametrize("function", [tvsvd.eigh, tvsvd.eig])
def test_b_and_the_residual_take_frames(frame, function):
    changes = frame.diff().fillna(1) / [9, 3, 1]
    a, b = (x.rolling(WINDOW).cov() for x in (frame, changes))
    path = function(a, b=b, **CLEAN)
    expected = function(covariances(frame), b=covariances(changes), noise=0)
    np.testing.assert_allclose(path.eigenvalues[WINDOW - 1 :], expected.eigenvalues, rtol=1e-10)
    assert path.residual(a, b)[WINDOW - 1 :].max() < 1e-14
    assert tvsvd.svd(a, **CLEAN).residual(a)[WINDOW - 1 :].max() < 1e-14
    with pytest.raises(ValueError, match="index and the columns of a"):
        function(a, b=b[["a", "m", "z"]], **CLEAN)
    constant = function(a, b=changes.cov(), **CLEAN)
    assert constant.residual(a)[WINDOW - 1 :].max() < 1e-14


def test_columns_with_two_levels(frame):
    nested = frame.set_axis(pd.MultiIndex.from_tuples([("x", "z"), ("y", "z"), ("x", "m")]), axis=1)
    rolling = nested.rolling(WINDOW).cov().dropna()
    path = tvsvd.eigh(rolling, noise=0)
    np.testing.assert_array_equal(path.t, frame.index[WINDOW - 1 :])
    assert path.residual(covariances(frame)).max() < 1e-14
    assert tvsvd.eigvalsh(pd.concat({"p": rolling, "q": rolling}), noise=0).shape == (2, 41, 3)
    with pytest.raises(ValueError, match="one matrix"):
        tvsvd.eigh(nested.cov())
    with pytest.raises(ValueError, match="level 0 of a's index holds times"):
        tvsvd.svd(
            rolling.iloc[rolling.index.get_level_values(2) == "z"].set_axis([0, 1, 2], axis=1)
        )


@pytest.mark.parametrize(
    ("types", "expected"),
    [
        (["int16", "bool"], float),
        (["float32", "int8"], float),
        (["Float32", "float32[pyarrow]"], np.float32),
        ([pd.SparseDtype(complex, 0), "Int64"], complex),
        ([pd.SparseDtype(np.complex64, 0)] * 2, np.complex64),
    ],
)
def test_the_type_is_that_of_the_columns(types, expected):
    first = np.array([3, 1] * 4) * (1j if np.dtype(expected).kind == "c" else 1)
    index = pd.MultiIndex.from_product([range(4), ["x", "y"]])
    frame = pd.DataFrame({0: first, 1: [0, 1] * 4}, index).astype(dict(enumerate(types)))
    path = tvsvd.svd(frame)
    assert path.U.dtype == expected
    assert path.residual(np.c_[first, [0, 1] * 4].reshape(4, 2, 2)).max() < 1e-6


def test_groups_are_streams(frame):
    both = pd.concat([frame.assign(site="y"), (2 * frame).assign(site="x")])
    values = tvsvd.eigvalsh(both.groupby("site").rolling(WINDOW).cov().dropna(), noise=0)
    expected = np.linalg.eigvalsh(covariances(frame))
    np.testing.assert_allclose(values, [4 * expected, expected], rtol=1e-11)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda x: x.droplevel(1), ValueError, r"index of \(time, row\)"),
        (lambda x: x.swaplevel(), ValueError, "level 1 of a's index holds times"),
        (lambda x: x.rename({x.index[0][0]: pd.NaT}), ValueError, r"times\[0\] is missing"),
        (lambda x: x.iloc[:-1], ValueError, "needs 41 x 3"),
        (lambda x: pd.concat([x, x]), ValueError, "twice"),
        (lambda x: x.assign(note="text"), TypeError, "column 'note'"),
        (lambda x: pd.concat([x.iloc[3:], x.iloc[:3]]), ValueError, "monotonic"),
    ],
)
def test_other_frames_are_refused(frame, change, error, message):
    with pytest.raises(error, match=message):
        tvsvd.svd(change(frame.rolling(WINDOW).cov().dropna()))
