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
# Where C passes near zero, the samples this far to each side set the scale.
_NEIGHBOURS = 20


def relative_errors(outputs: Outputs) -> Array:
    """For each sample, the larger of the residual and the loss of unitarity."""
    around = np.lib.stride_tricks.sliding_window_view(
        np.pad(outputs.norm, _NEIGHBOURS), len(outputs.norm)
    )
    scale = np.maximum(outputs.norm, around.max(axis=0) / 4)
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

    @classmethod
    def of(cls, outputs: Outputs, time: float, decay_rate: float) -> "StartUp":
        return cls(time, decay_rate, float(relative_errors(outputs.rows(slice(_NEIGHBOURS)))[0]))


def judge(
    t: Array, outputs: Outputs, start: StartUp, cause: Callable[[int], str], start_advice: str
) -> str | None:
    """Raise if the run ends far from the SVD, and return a warning if it strays after its start-up.

    `cause` explains a lapse at a sample, and `start_advice` a start that does not converge.
    """
    relative = relative_errors(outputs)
    last = f"its relative error at t = {t[-1]:g} is {relative[-1]:.2g}"
    if start.error > _ALLOWED:
        settled = (relative < _FOUND) & (t >= start.filled)
        if not settled.any():
            due = start.error * math.exp(-start.decay_rate * (t[-1] - start.time)) < _ALLOWED**2
            message = f"the state never reached the SVD, and {last}; {start_advice}"
            if due and relative[-1] > _LOST:
                raise NumericalError(message)
            return message if relative[-1] > (_ALLOWED if due else 10 * start.error) else None
    else:
        # The errors of the Euler steps get three time constants to decay.
        late = start.decay_rate * (t - start.filled) > 3
        settled = late | ((relative < _FOUND) & (t >= start.filled))
        settled[-1] = True
    lapses = np.flatnonzero(np.logical_or.accumulate(settled) & (relative > _ALLOWED))
    if not lapses.size:
        return None
    if relative[-1] > _LOST:
        since = int(np.flatnonzero(relative <= _ALLOWED).max(initial=-1)) + 1
        raise NumericalError(f"the state diverged at t = {t[since]:g}, and {last}; {cause(since)}")
    return (
        f"the state lost the SVD at t = {t[lapses[0]]:g} (its relative error passes 1% in "
        f"{lapses.size} samples, and reaches {relative[lapses].max():.2g}); {cause(int(lapses[0]))}"
    )


def warn(message: str | None) -> None:
    """Warn the caller of the public function."""
    if message:
        warnings.warn(message, RuntimeWarning, stacklevel=3)
