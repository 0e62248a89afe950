"""Matrices stacked in a DataFrame, as `rolling(...).cov()` and `.corr()` return them."""

from typing import Any

import numpy as np

from .._base import _checks, _foreign, _times
from .._base._checks import Array


def unstacked(call: Any) -> Any:
    """The arguments of a decomposition, with DataFrames turned into samples and times."""
    if not _foreign.is_frame(call.a) and not _foreign.is_frame(call.b):
        return call
    a, b = arrays(call.a, call.b, call.axis)
    t = _frame_times(call.a) if call.t is None and _foreign.is_frame(call.a) else call.t
    return call._replace(a=a, b=b, t=t)


def arrays(a: Any, b: Any, axis: Any) -> tuple[Any, Any]:
    """`a`, and a `b` that varies. What is not a frame stays as it is."""
    if _foreign.is_frame(b):
        if _foreign.is_frame(a) and not (a.index.equals(b.index) and a.columns.equals(b.columns)):
            raise ValueError(
                "b must have the index and the columns of a, in the same order; pass "
                "b.reindex_like(a), or b.set_axis(a.index).set_axis(a.columns, axis=1) if only "
                "the labels differ"
            )
        b = _samples("b", b, axis)
    return _samples("a", a, axis) if _foreign.is_frame(a) else a, b


def _row_levels(frame: Any) -> int:
    """How many levels at the end of the index name the row: cov repeats all of the columns'."""
    index, count = frame.index, frame.columns.nlevels
    if not 1 < count <= index.nlevels:
        return 1
    return count if _last_levels(index, count).isin(frame.columns).all() else 1


def _last_levels(index: Any, count: int) -> Any:
    return index.droplevel(list(range(index.nlevels - count)))


def _samples(name: str, frame: Any, axis: Any) -> Array:
    """The samples (..., T, m, n).

    The index ends with the row, and the level before that is the time. Any others, as from
    `groupby`, are streams. Every axis keeps the order in which its labels first appear.
    """
    index, rows = frame.index, _row_levels(frame)
    if index.nlevels <= rows:
        raise ValueError(
            f"{name} is a DataFrame with one matrix or one series; it needs an index of "
            "(time, row), as frame.rolling(window).cov() returns"
        )
    if axis != -3:
        raise ValueError("a DataFrame's time is the level before its rows; leave out axis")
    if index.has_duplicates:
        raise ValueError(
            f"{name} has the row {index[index.duplicated()][0]} twice; drop the repeats"
        )
    levels = [*map(index.get_level_values, range(index.nlevels - rows)), _last_levels(index, rows)]
    codes, labels = zip(*(level.factorize(use_na_sentinel=False) for level in levels), strict=True)
    shape = tuple(map(len, labels))
    if len(index) < np.prod(shape, dtype=float):
        raise ValueError(
            f"{name} has {len(index):,} rows, but its index needs {' x '.join(map(str, shape))} "
            "for every sample to be whole; keep the rows with NaN and pass nan_policy='omit'"
        )
    values = _numbers(name, frame)
    stack = np.empty((*shape, values.shape[1]), values.dtype)
    stack[codes] = values
    if rows > 1 and labels[-1].size == frame.columns.size and frame.columns.is_unique:
        stack = stack[..., labels[-1].get_indexer(frame.columns), :]  # pandas has sorted them.
    return stack


def _frame_times(frame: Any) -> Array | None:
    """None if the samples have mere labels, unless the times seem to be in another level."""
    index = frame.index
    level = index.nlevels - _row_levels(frame) - 1
    labels = index.get_level_values(level).unique()
    if (t := _times.of_index("a's times", labels)) is not None:
        return t
    swapped = labels.equals(frame.columns)
    for other in range(index.nlevels if swapped else level):
        if _times.as_array("a's index", index.levels[other]).dtype.kind in "fmM":
            raise ValueError(
                f"level {other} of a's index holds times, but the samples run along level {level}; "
                "make the index (streams, time, row) with one level for the row, or pass t"
            )
    return None


def _numbers(name: str, frame: Any) -> Array:
    for column, dtype in frame.dtypes.items():
        if dtype.kind not in "biufc":
            raise TypeError(
                f"{name} must hold real or complex numbers, but its column {column!r} is {dtype}"
            )
    # Nullable and Arrow types have a numpy_dtype, and sparse ones a subtype.
    plain = {getattr(x, "numpy_dtype", getattr(x, "subtype", x)) for x in frame.dtypes}
    dtype = np.result_type(np.float32, *map(_checks.working_dtype, plain))
    return np.asarray(frame.to_numpy(dtype, na_value=np.nan))
