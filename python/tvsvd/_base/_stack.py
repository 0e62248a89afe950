"""Checks a sequence of matrices and views it as (..., T, m, n), without copying it."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from . import _checks
from ._checks import Array


def time_axis(axis: Any, shape: tuple[int, ...]) -> int:
    """`axis` counted from the front of an array of `shape`."""
    number = _checks.integer("axis", axis)
    if len(shape) < 3:
        remedy = "; for a single matrix pass a[None]" if len(shape) == 2 else ""
        raise ValueError(f"a has shape {shape}, but needs a time axis and two matrix axes{remedy}")
    if not -len(shape) <= number < len(shape):
        raise ValueError(f"axis is {number}, but a has only {len(shape)} axes: shape {shape}")
    return number % len(shape)


def time_last(a: ArrayLike, axis: Any) -> Array:
    """`a` with its time axis just before the matrix axes."""
    array = _checks.numeric("a", a, any_unit=True)
    position = time_axis(axis, array.shape)
    if array.dtype.kind == "f" and array.dtype.itemsize == 2:
        array = array.astype(np.float32)
    return array if position == array.ndim - 3 else np.moveaxis(array, position, -3)


def require_finite(stack: Array, axis: int, workers: int = 1, origin: tuple[int, ...] = ()) -> None:
    """Refuse NaN, Inf and masked entries, by their index in the caller's array.

    That array's time axis is `axis`. If `stack` is a block of it, it starts at `origin` (..., T).
    """
    if stack.size == 0:
        return
    if hasattr(stack, "mask") and np.any(stack.mask):
        local, value = _checks.first_index(np.ma.getmaskarray(stack)), "masked"
    else:
        found = _core.tracking.find_not_finite(stack, _checks.working_dtype(stack.dtype), workers)
        if found < 0:
            return
        place = tuple(int(i) for i in np.unravel_index(found, stack.shape[:-2]))
        local = place + _checks.first_index(~np.isfinite(stack[place]))
        value = str(stack[local])
    index = [i + offset for i, offset in itertools.zip_longest(local, origin, fillvalue=0)]
    sample = index.pop(-3)
    index.insert(axis % stack.ndim, sample)
    raise ValueError(
        f"sample {sample} is not finite: {_checks.subscript('a', tuple(index))} is {value}; drop "
        "that sample and its time, or fill it in, or pass nan_policy='omit' to skip NaN"
    )


def sample_name(flat: int, lead: tuple[int, ...], origin: tuple[int, ...] = ()) -> str:
    """Names a sample by its flat index in a block of shape (..., T) that starts at `origin`."""
    local = np.unravel_index(flat, lead)
    *stream, sample = (int(i) + o for i, o in itertools.zip_longest(local, origin, fillvalue=0))
    return f"sample {sample}" + (f" of stream {tuple(stream)}" if stream else "")
