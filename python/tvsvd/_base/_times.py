"""Sample times: numbers, or NumPy dates and durations."""

import datetime
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Array

_BLOCK = 1 << 16
_SECONDS = {"W": 604800.0, "D": 86400.0, "h": 3600.0, "m": 60.0, "s": 1.0, "generic": 1.0} | {
    unit: 1e-3**power for power, unit in enumerate(("ms", "us", "ns", "ps", "fs", "as"), 1)
}
_DATES = (datetime.date, np.datetime64)
_DURATIONS = (datetime.timedelta, np.timedelta64)


def as_array(name: str, t: Any, any_unit: bool = False) -> Array:
    """`t` with Python's and pandas' dates and durations made NumPy's. Zoned dates become UTC."""
    if getattr(getattr(t, "dtype", None), "tz", None) is not None:
        dates = t.to_index() if hasattr(t, "to_index") and t.ndim == 1 else t  # From xarray.
        return np.asarray(getattr(dates, "variable", dates), f"M8[{t.dtype.unit}]")
    given = _checks.unmasked(name, t, any_unit)
    if given.dtype.kind == "O" and given.size:
        given = _from_objects(name, given)
    if given.dtype.kind == "m" and np.datetime_data(given.dtype)[0] in "YM":
        raise ValueError(
            f"{name} holds durations in months or years, which have no fixed length; add them to "
            "a date, or give days"
        )
    return given


def of_index(name: str, index: Any) -> Array | None:
    """The checked times in a pandas index, or None if it holds mere labels."""
    if index.nlevels > 1:
        return None
    known = index.dropna()
    if known.inferred_type in ("decimal", "mixed-integer-float"):
        known = known.astype(float)
    times = as_array(name, known.infer_objects())
    if times.dtype.kind not in "iufmM":
        return None
    if len(known) < len(index):
        raise ValueError(f"{name}[{np.argmax(index.isna())}] is missing; give every sample a time")
    return checked(name, times)


def _from_objects(name: str, given: Array) -> Array:
    items = [item.to_timestamp() if hasattr(item, "to_timestamp") else item for item in given.flat]
    if all(isinstance(item, datetime.time) and item.tzinfo is None for item in items):
        midnight = datetime.datetime.min
        items = [datetime.datetime.combine(midnight, item) - midnight for item in items]
    if not any(all(isinstance(item, kind) for item in items) for kind in (_DATES, _DURATIONS)):
        if any(hasattr(item, "months") or hasattr(item, "kwds") for item in items):
            raise ValueError(
                f"{name} holds calendar offsets, such as months or years, which have no fixed "
                "length; add them to a date, or give days"
            )
        return given
    if len({getattr(item, "tzinfo", None) is None for item in items if item == item}) > 1:
        raise ValueError(f"{name} mixes dates with and without a time zone; give all of them one")
    return np.array([_numpy_time(item) for item in items]).reshape(given.shape)


def _numpy_time(item: Any) -> Any:
    if hasattr(item, "to_numpy"):  # pandas keeps nanoseconds, and gives UTC.
        return item.to_numpy()
    if getattr(item, "tzinfo", None) is not None:
        item = item.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(item) if isinstance(item, _DATES) else np.timedelta64(item)


def checked(name: str, t: ArrayLike, count: int | None = None) -> Array:
    """A strictly monotonic copy of `t`: float64, or the type it has if that says more."""
    if (
        type(t) is np.ndarray
        and t.dtype.char == "d"
        and t.shape == (count,)
        and 1 < len(t) < _BLOCK
    ):
        rising = t.astype(np.float64)  # The checks below take as long as a short sweep.
        if math.isfinite(rising.item(-1) - rising.item(0)) and (rising[1:] > rising[:-1]).all():
            return rising
    given = as_array(name, t, any_unit=True)
    if given.ndim != 1 or (count is not None and len(given) != count):
        wanted = "one axis" if count is None else f"shape ({count},), one time for each sample"
        raise ValueError(f"{name} has shape {given.shape}, but needs {wanted}")
    if given.dtype.kind in "mM":
        if np.isnat(given).any():
            raise ValueError(
                f"{name}[{np.argmax(np.isnat(given))}] is NaT; give every sample a time"
            )
        times = given.copy()
    elif (
        given.dtype.kind in "iu" and len(given) and max(int(given.max()), -int(given.min())) > 2**53
    ):
        times = given.copy()  # Such as nanoseconds since 1970, which float64 would round.
    else:
        times = _checks.finite(name, given, np.float64)
        times = times.copy() if np.may_share_memory(times, given) else times
    _require_monotonic(name, times)
    return times


def _require_monotonic(name: str, t: Array) -> None:
    if len(t) < 2:
        return
    in_order = np.less if t[0] < t[1] else np.greater
    for start in range(0, len(t), _BLOCK):
        block = t[start : start + _BLOCK + 1]
        good = in_order(block[:-1], block[1:])
        if not good.all():
            i = start + int(np.argmin(good))
            raise ValueError(
                f"{name} must be strictly monotonic, but {name}[{i}] = {t[i]} is followed by "
                f"{name}[{i + 1}] = {t[i + 1]}; sort the samples and drop repeats"
            )


def as_numbers(t: Array) -> Array:
    """Times as float64 from any origin: in seconds for dates and durations."""
    return t if t.dtype == np.float64 else since(t, t[:1])


def since(t: Any, origin: Any) -> Array:
    """t - origin as float64, without rounding large integers or dates first."""
    t, origin = np.asarray(t), np.asarray(origin)
    if t.dtype.kind in "mM":
        common = np.promote_types(_fixed_type(t), _fixed_type(origin))
        fine = t.astype(common), origin.astype(common)
        if t.dtype != origin.dtype and not all(map(_is_unchanged, fine, (t, origin))):
            return since(t.astype(f"{common.kind}8[s]"), origin.astype(f"{common.kind}8[s]"))
        return np.asarray(_difference(*fine) * _tick(common))
    if "f" in (t.dtype.kind, origin.dtype.kind):
        return np.asarray(t - origin, np.float64)
    return _difference(t, origin)


def _is_unchanged(fine: Array, given: Array) -> bool:
    """A date in days, say, may lie outside the 584 years that nanoseconds can count."""
    return bool((fine.astype(given.dtype) == given).all())


def _difference(first: Array, second: Array) -> Array:
    """Of 64-bit counts, as float64. Its size may need all 64 bits, so the sign is kept apart."""
    ahead = np.subtract(first.astype(np.uint64), second.astype(np.uint64))
    return np.where(first >= second, ahead, -np.negative(ahead).astype(np.float64))


def comparable(first: Any, second: Any) -> bool:
    """Whether both are numbers, both dates or both durations."""
    kinds = {np.asarray(x).dtype.kind for x in (first, second)}
    return len(kinds) == 1 or not kinds & set("mM")


def _fixed_type(t: Array) -> np.dtype[Any]:
    return np.dtype("M8[D]") if np.datetime_data(t.dtype)[0] in "YM" else t.dtype


def _tick(dtype: np.dtype[Any]) -> float:
    unit, count = np.datetime_data(dtype)
    return count * _SECONDS[unit]


def shifted(origin: Any, offset: Any) -> Array:
    """The inverse of `since`. Integers stay so, and dates come to a microsecond or finer."""
    origin = np.asarray(origin)
    if origin.dtype.kind not in "iumM":
        return np.asarray(origin + offset)
    if origin.dtype.kind in "mM":
        # Whole days or seconds could not show a place between two samples.
        origin = origin.astype(np.promote_types(origin.dtype, f"{origin.dtype.kind}8[us]"))
        if np.any(abs(origin.astype(np.int64) + offset / _tick(origin.dtype)) >= 2**63):
            origin = origin.astype(f"{origin.dtype.kind}8[us]")
        offset = offset / _tick(origin.dtype)
    start, size = origin.astype(np.uint64), np.round(np.abs(offset)).astype(np.uint64)
    moved = np.where(offset < 0, np.subtract(start, size), np.add(start, size))
    return np.asarray(moved.astype(origin.dtype))


def between(t: Array, index: Array, fraction: Array) -> Array:
    """The times that lie `fraction` of the way from sample `index - 1` to sample `index`."""
    before, after = t[np.maximum(index - 1, 0)], t[index]
    if t.dtype.kind == "f":
        return np.asarray(before * (1 - fraction) + after * fraction)
    return shifted(before, since(after, before) * fraction)
