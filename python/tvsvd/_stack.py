"""Checks a sequence of matrices and views it as (..., T, m, n), without copying it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core
from ._checks import Array


def time_axis(axis: Any, shape: tuple[int, ...]) -> int:
    """`axis` counted from the front of an array of `shape`."""
    number = _checks.integer("axis", axis)
    if len(shape) < 3:
        mend = "; for a single matrix pass a[None]" if len(shape) == 2 else ""
        raise ValueError(f"a has shape {shape}, but needs a time axis and two matrix axes{mend}")
    if not -len(shape) <= number < len(shape):
        raise ValueError(f"axis is {number}, but a has only {len(shape)} axes: shape {shape}")
    return number % len(shape)


def time_last(a: ArrayLike, axis: Any) -> Array:
    """`a` with its time axis just before the matrix axes."""
    array = _checks.numeric("a", a)
    position = time_axis(axis, array.shape)
    if array.dtype.kind == "f" and array.dtype.itemsize == 2:
        array = array.astype(np.float32)
    return array if position == array.ndim - 3 else np.moveaxis(array, position, -3)


def require_finite(stack: Array, axis: int, workers: int, first_sample: int = 0) -> None:
    """Name the first NaN or Inf by its index in the caller's array, whose time axis is `axis`."""
    if stack.size == 0:
        return
    found = _core.svd.find_not_finite(stack, _checks.working_dtype(stack.dtype).char, workers)
    if found < 0:
        return
    *stream, sample = (int(i) for i in np.unravel_index(found, stack.shape[:-2]))
    matrix = stack[(*stream, sample)]
    entry = _checks.first_index(~np.isfinite(matrix))
    index = [*stream, *entry]
    index.insert(axis % stack.ndim, first_sample + sample)
    raise ValueError(
        f"sample {first_sample + sample} is not finite: {_checks.subscript('a', tuple(index))} is "
        f"{matrix[entry]}; drop that sample and its time, or fill it in"
    )
