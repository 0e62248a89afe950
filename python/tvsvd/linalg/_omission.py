"""`nan_policy="omit"`: a matrix with NaN, Inf or a masked entry gets NaN for its results."""

import sys
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._checks import Array

NanPolicy: TypeAlias = Literal["raise", "omit"]


def omits(nan_policy: object) -> bool:
    if type(nan_policy) is str and nan_policy == "raise":
        return False
    return _checks.choice("nan_policy", nan_policy, ("raise", "omit")) == "omit"


def filled(name: str, value: ArrayLike, diagonal: int = 1) -> tuple[Array, Array]:
    """The stack with `diagonal` times the identity for each omitted matrix, and which those are.

    The other matrices keep their places, so errors name them rightly.
    """
    array = with_nan_for_mask(name, value)
    if array.ndim < 2:  # The caller refuses it.
        return array, np.asarray(False)
    finite = np.isfinite(array)
    if finite.all():
        return array, np.zeros(array.shape[:-2], bool)
    omitted = np.asarray(~finite.all(axis=(-2, -1)))
    array = array.copy()
    array[omitted] = diagonal * np.eye(*array.shape[-2:])
    return array, omitted


def with_nan_for_mask(name: str, value: Any) -> Array:
    if "numpy.ma" not in sys.modules or not isinstance(value, np.ma.MaskedArray):
        return _checks.numeric(name, value)
    array = _checks.numeric(name, value.data)
    return np.where(value.mask, np.nan, array.astype(_checks.working_dtype(array.dtype)))


def blank(results: Iterable[Array], omitted: Array) -> None:
    if omitted.any():
        for result in results:
            result[omitted] = complex(np.nan, np.nan) if result.dtype.kind == "c" else np.nan
