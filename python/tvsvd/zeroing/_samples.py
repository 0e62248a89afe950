"""Checks the matrices that the caller gives or computes."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._checks import Array
from ..rigid._units import Units, in_use

MatrixFunction: TypeAlias = Callable[[float], ArrayLike]


class UnitOfC:
    """Converts quantities to the unit of the first that it sees, which must be c. Time is in s."""

    def __init__(self) -> None:
        self._units: Units | None = None

    def plain(self, name: str, given: Any) -> Any:
        """The numbers of an array, or a function that returns them."""
        if not in_use():
            return given
        if callable(given):
            return lambda t: self.plain(name, given(t))
        self._units = self._units or Units(given)
        return self._units.plain(name, given)

    def plain_factors(self, initial: Any) -> Any:
        if isinstance(initial, list | tuple) and len(initial) == 3:
            return initial[0], self.plain("S", initial[1]), initial[2]
        return initial


def in_seconds(name: str, value: Any, power: int = 1) -> Any:
    """The numbers of a time, or with `power` -1 of a rate, that may be a quantity."""
    return Units(None).plain(name, value, time=power)


def as_double(name: str, value: ArrayLike) -> Array:
    """`value` as a finite, contiguous array of float64 or complex128."""
    array = _checks.numeric(name, value)
    return _checks.finite(name, array, complex if array.dtype.kind == "c" else float)


def require_matrix(name: str, array: Array, shape: tuple[int, ...] | None = None) -> None:
    if shape is not None and array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, like c at the start, not {array.shape}")
    if array.ndim != 2 or array.size == 0:
        raise ValueError(f"{name} must be a non-empty matrix, not of shape {array.shape}")


def sample(
    name: str, function: MatrixFunction, t: float, shape: tuple[int, ...] | None = None
) -> Array:
    """A checked copy of function(t), which may be a buffer that the function uses again."""
    label = f"{name}({t!r})"
    matrix = as_double(label, function(t))
    require_matrix(label, matrix, shape)
    return matrix.copy()


def sample_all(name: str, function: MatrixFunction, t: Array, shape: tuple[int, ...]) -> Array:
    """The stack of function(t[k]), complex if any of them is."""
    stack = np.empty((len(t), *shape))
    for k, time in enumerate(map(float, t)):
        matrix = function(time)
        if type(matrix) is not np.ndarray or matrix.dtype != stack.dtype or matrix.shape != shape:
            label = f"{name}({time!r})"
            matrix = as_double(label, matrix)
            require_matrix(label, matrix, shape)
            if matrix.dtype.kind == "c" and stack.dtype.kind != "c":
                earlier, stack = stack[:k], np.empty(stack.shape, complex)
                stack[:k] = earlier
        stack[k] = matrix
    good = np.isfinite(stack)
    if not good.all():
        k, *entry = _checks.first_index(~good)
        raise _checks.not_finite(f"{name}({float(t[k])!r})", stack[k], tuple(entry))
    return stack


def same_time(a: float, b: float, step: float = 0.0) -> bool:
    """Whether two times differ only by rounding, or by a millionth of a step."""
    return abs(a - b) <= 4 * math.ulp(max(abs(a), abs(b))) + 1e-6 * step


def forward_span(t_span: object) -> tuple[float, float]:
    start, end = _checks.span("t_span", in_seconds("t_span", t_span))
    if end < start:
        raise ValueError(
            f"t_span must run forwards, not {t_span!r}; to go back in time, follow c(-t)"
        )
    return start, end
