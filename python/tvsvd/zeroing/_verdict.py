"""Decides whether a run that stayed finite has followed the SVD."""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base._checks import Array
from .._base._errors import NumericalError
from ._result import Outputs

# Relative errors: that which ends the start-up, that which is warned of, and that of a lost state.
_FOUND, _ALLOWED, _LOST = 0.005, 0.01, 0.1
# Where C passes near zero, dtsvd's samples this far to each side set the scale.
_NEIGHBOURS = 20


def largest_neighbours(norm: Array) -> Array:
    around = np.lib.stride_tricks.sliding_window_view(np.pad(norm, _NEIGHBOURS), len(norm))
    return np.asarray(around.max(axis=0))


def norms_around(
    outputs: Outputs, t: Array, size_at: Callable[[float], float], reach: float
) -> Array:
    """The same for uneven times, whose neighbours may be far off. Only doubts cost a sample."""
    around = outputs.norm.copy()
    for k in np.flatnonzero(outputs.residual > _FOUND * outputs.norm):
        around[k] = max(size_at(t[k] - reach), size_at(t[k] + reach))
    return around


def relative_errors(outputs: Outputs, around: Array) -> Array:
    """For each sample, the larger of the residual and the loss of unitarity."""
    scale = np.maximum(outputs.norm, around / 4)
    errors = outputs.errors
    with np.errstate(all="ignore"):
        # A matrix that is zero throughout has no scale, and is judged in its own unit.
        misfit = outputs.residual / np.where(scale > 0, scale, 1)
        left = np.hypot(errors[:, 2], errors[:, 3]) / math.sqrt(outputs.U.shape[-1])
        right = np.hypot(errors[:, 4], errors[:, 5]) / math.sqrt(outputs.Vh.shape[-1])
    return np.asarray(np.maximum(misfit, np.maximum(left, right)))


class StartUp(NamedTuple):
    """A run starts at `time` with the relative `error`, which should fall at `decay_rate`."""

    time: float
    decay_rate: float
    error: float
    filled: float = -math.inf  # when the Euler steps are over, which add errors of their own
    over: float = math.inf  # when a restart has made the state independent of the start


def judge(
    t: Array, relative: Array, start: StartUp, cause: Callable[[int], str], start_advice: str
) -> str | None:
    """Raise if the run ends far from the SVD, and return a warning if it strays after its start-up.

    `cause` explains a lapse at a sample, and `start_advice` a start that does not converge.
    """
    last = f"its relative error at t = {t[-1]:g} is {relative[-1]:.2g}"
    settled = ((relative < _FOUND) & (t >= start.filled)) | (t >= start.over)
    if start.error > _ALLOWED:
        if not settled.any():
            due = start.error * math.exp(-start.decay_rate * (t[-1] - start.time)) < _ALLOWED**2
            message = f"the state never reached the SVD, and {last}; {start_advice}"
            if due and relative[-1] > _LOST:
                raise NumericalError(message)
            if not due and relative[-1] <= 10 * start.error:
                message = (
                    f"the run ended during its start-up, and {last}; "
                    'run for longer, raise theta, or start from initial="svd"'
                )
            return message if relative[-1] > _ALLOWED else None
    else:
        # The errors of the Euler steps get three time constants to decay.
        settled |= start.decay_rate * (t - start.filled) > 3
        settled[-1] = True
    lapses = np.flatnonzero(np.logical_or.accumulate(settled) & (relative > _ALLOWED))
    if not lapses.size:
        return None
    if relative[-1] > _LOST:
        since = int(np.flatnonzero(relative <= _ALLOWED).max(initial=-1)) + 1
        raise NumericalError(f"the state diverged at t = {t[since]:g}, and {last}; {cause(since)}")
    return (
        f"the state lost the SVD at t = {t[lapses[0]]:g} (its relative error passes 1% in "
        f"{lapses.size} of {len(t)} samples, and reaches {relative[lapses].max():.2g}); "
        + cause(int(lapses[0]))
    )


def warn(message: str | None) -> None:
    """Warn the caller of the public function."""
    if message:
        warnings.warn(message, RuntimeWarning, stacklevel=3)
