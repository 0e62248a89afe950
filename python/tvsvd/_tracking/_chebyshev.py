"""A piecewise Chebyshev interpolant of a matrix function, built by bisection."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._base import _checks
from .._base._checks import Array
from .._base._errors import NumericalError
from .._base._scaling import largest_exponent, times_power_of_two

_DEGREE = 32
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_DEEPEST = 150  # Halvings; only near t = 0 does floating point allow this many.
_SINGLE_PRECISION_TOL = 1e-5


class Interpolant(NamedTuple):
    """f(t) / 2**exponent. Each stream's exponent brings its largest entry to about 1.

    Entries count with their `weights`, which take the units out of a general matrix.
    """

    breaks: Array  # Ascending.
    coefficients: list[Array]  # For each piece, (terms, ..., m, n).
    exponent: Array  # (..., 1, 1)
    weights: Any = 1.0

    def __call__(self, t: Array) -> Array:
        """The values (len(t), ..., m, n)."""
        pieces = np.searchsorted(self.breaks[1:-1], t, side="right")
        shape, dtype = self.coefficients[0].shape[1:], self.coefficients[0].dtype
        values = np.empty((len(t), *shape), dtype)
        for piece in np.unique(pieces):
            start, end = self.breaks[piece : piece + 2]
            here, series = pieces == piece, self.coefficients[piece]
            angles = np.arccos(np.clip(2 * ((t[here] - start) / (end - start)) - 1, -1, 1))
            basis = np.cos(np.multiply.outer(angles, np.arange(len(series))))
            values[here] = (basis @ series.reshape(len(series), -1)).reshape(-1, *shape)
        return values


class Sampler:
    """Calls the user's function, checks what it returns, and counts."""

    def __init__(self, f: Callable[[float], Any], most_evaluations: int) -> None:
        self._f = f
        self._most = most_evaluations
        self.evaluations = 0
        self.shape: tuple[int, ...] = ()
        self.dtype: np.dtype[Any] = np.dtype(np.float32)

    def __call__(self, t: float) -> Array:
        if self.evaluations == self._most:
            raise NumericalError(
                f"{self._most} evaluations of f reached only t = {t:.6g}; shorten t_span, or "
                "raise tol or max_evaluations"
            )
        self.evaluations += 1
        name = f"f({t!r})"
        value = _checks.finite(name, self._f(t))
        if value.ndim < 2 or value.size == 0 or value.shape != (self.shape or value.shape):
            wanted = self.shape or "a non-empty (..., m, n)"
            raise ValueError(f"{name} has shape {value.shape}, but needs {wanted}")
        self.shape, self.dtype = value.shape, np.promote_types(self.dtype, value.dtype)
        # A copy, since f may fill the same array at every call.
        return value.astype(np.promote_types(value.dtype, np.float64))

    def attainable(self, tol: float) -> float:
        single = self.dtype in (np.float32, np.complex64)
        return max(tol, _SINGLE_PRECISION_TOL) if single else tol


def interpolate(
    sampler: Sampler, start: float, end: float, tol: float, weigh: Callable[[Array], Any]
) -> Interpolant:
    """Approximate the function on [start, end] well within `tol` of its largest entry.

    `weigh` gives the weights of the entries, from the first values.
    """
    weights = None
    breaks, pieces = [start], []
    exponent: Array | None = None
    pending = [(end, 0)]
    while pending:
        left, (right, depth) = breaks[-1], pending[-1]
        times = np.clip(left + (right - left) * (_NODES + 1) / 2, left, right)
        values: dict[int, Array] = {}
        for stride in (2, 1):  # Every other node first: smooth pieces need no more.
            nodes = range(0, _DEGREE + 1, stride)
            values |= {i: sampler(float(times[i])) for i in nodes if i not in values}
            stacked = np.array([values[i] for i in nodes])
            weights = weigh(stacked) if weights is None else weights
            exponent = _raised(exponent, stacked * weights)
            series = _series(times_power_of_two(stacked, -exponent))
            tail = np.abs(series[-(len(series) // 4) :] * weights).max()
            # Coefficients fall quickly, so the error is far below the tail that is kept.
            resolved = tail <= sampler.attainable(tol) / (32 if stride == 2 else 16)
            if resolved or tail > 0.01:
                break
        if resolved:
            breaks.append(pending.pop()[0])
            pieces.append((series, exponent))
            continue
        middle = left + (right - left) / 2
        if depth == _DEEPEST or right - left <= 16 * np.spacing(max(abs(left), abs(right))):
            raise NumericalError(
                f"f is discontinuous at t = {middle:.12g}, or noisier than tol there; follow each "
                "side apart, or raise tol"
            )
        pending[-1] = (right, depth + 1)
        pending.append((middle, depth + 1))
    assert exponent is not None
    dtype = np.promote_types(sampler.dtype, np.float64)
    rescaled = [times_power_of_two(series, own - exponent).astype(dtype) for series, own in pieces]
    return Interpolant(np.array(breaks), rescaled, exponent, weights)


def _raised(exponent: Array | None, values: Array) -> Array:
    """Each stream's largest binary exponent so far. A stream of zeros has the least possible."""
    seen = largest_exponent(values, (0, -2, -1))[0]
    seen = np.where(np.count_nonzero(values, axis=(0, -2, -1), keepdims=True)[0], seen, -1000)
    return seen if exponent is None else np.maximum(exponent, seen)


def _series(values: Array) -> Array:
    """Chebyshev coefficients from values at the extreme points, by their discrete orthogonality."""
    degree = len(values) - 1
    ends_halved = np.r_[0.5, np.ones(degree - 1), 0.5]
    basis = chebyshev.chebvander(_NODES[:: _DEGREE // degree], degree).T
    return np.tensordot(basis * np.outer(ends_halved, ends_halved) * (2 / degree), values, 1)
