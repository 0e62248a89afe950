"""Recognises a dtsvd run that is spoilt by noise in its samples."""

import math

import numpy as np

from .._base._checks import Array
from ._formulas import Formula

_WINDOW = 9  # samples, enough for an 8th difference
_MOST_WINDOWS = 128
# Noise below this share of the largest entry is only the rounding of double precision.
_ROUNDING = 1e-12
# Amplified noise of this share of the largest entry can make the error that is warned of.
_DESTABILISING = 0.003


class Noise:
    """The noise in evenly spaced samples (T, m, n), and what a formula makes of it.

    Differences of white noise give the same level at every order, and those of a smooth signal a
    falling one (Moré and Wild, Estimating Computational Noise, 2011).
    """

    def __init__(self, samples: Array, formula: Formula, h: float, differenced: bool) -> None:
        count = max(len(samples) - _WINDOW + 1, 0)
        self._ends = np.arange(0, count, count // _MOST_WINDOWS + 1) + _WINDOW - 1
        self._points = formula.points
        self._unit = float(abs(samples[self._ends]).max(initial=0))
        # The error of one entry; and in that unit, the residuals of the formula and of a line.
        self._level = self._amplified = self._linear_error = 0.0
        if self._unit < np.finfo(float).tiny:
            return
        with np.errstate(all="ignore"):
            windows = samples[self._ends - np.arange(_WINDOW)[:, None]]
            parts = windows.reshape(_WINDOW, len(self._ends), -1).view(float)
            parts /= self._unit
        sixth, eighth = (_difference(parts, p) / math.comb(2 * p, p) ** 0.5 for p in (6, 8))
        if eighth > max(0.8 * sixth, _ROUNDING):
            self._level = self._unit * eighth / math.sqrt(samples[0].size)
            self._amplified = eighth * _noise_gain(formula, h, differenced)
            self._linear_error = _difference(parts, 2)

    @property
    def destabilising(self) -> bool:
        return self._amplified > _DESTABILISING

    def spoils(self, residual: Array) -> bool:
        """Whether noise makes a run's predictions clearly worse than a line through two samples."""
        if not self._level:
            return False
        typical = float(np.median(residual[self._ends])) / self._unit
        return (
            2 * self._linear_error < min(typical, self._amplified) and typical < 4 * self._amplified
        )

    def advice(self) -> str:
        fewer = "use fewer points (points=2 amplifies it least), or " * (self._points > 2)
        return (
            f"c has noise of about {self._level:.1g} in each entry, which the {self._points}-point "
            f"formula amplifies at any tau; {fewer}predict with tvsvd.Tracker"
        )


def _difference(windows: Array, order: int) -> float:
    """The median norm of the differences of this order, in windows (_WINDOW, count, entries)."""
    weights = [(-1.0) ** j * math.comb(order, j) for j in range(order + 1)]
    with np.errstate(all="ignore"):
        total = np.einsum("j,jke->ke", weights, windows[: order + 1])
        return float(np.median(np.sqrt(np.einsum("ke,ke->k", total, total))))


def _noise_gain(formula: Formula, h: float, differenced: bool) -> float:
    """The residual that white noise of size 1 leaves, from the recurrence's frequency response."""
    delay = np.exp(-1j * np.pi * (np.arange(256) + 0.5) / 256)
    slope = sum((1 - delay) ** j / j for j in range(1, formula.order + 1)) if differenced else 0
    gain = float(formula.gain)
    history = np.polynomial.polynomial.polyval(delay, np.array(formula.weights, float))
    response = gain * (slope + h) / (1 / delay - history + gain * h)
    return float(np.sqrt(np.mean(abs(response - 1) ** 2)))
