"""Finds the likely cause of a run's errors, and says what to try."""

import numpy as np

from .._base._checks import Array
from ._noise import Noise

WINDOW = 4  # samples, in the test of a derivative
COARSE = "the samples may be too far apart: use a smaller tau, and check that c is smooth"

_MOST_WINDOWS = 24
# dc may miss a step of c by this share of the largest step.
_MISMATCH = 1e-3
# An entry that stands still may have been rounded to this share of its size.
_ROUNDING = 1e-5
# The formula's errors take some steps to build up, so a cause is looked for this far to each side.
_REACH = 12
# A gap of fewer steps of c than the first is a near miss. A step that is the second times those
# around it is a jump.
_NEAR_MISS, _JUMP = 10, 10


def for_start(solver: str, initial: object, usual: str) -> str:
    if isinstance(initial, str) and initial == "svd":
        return usual
    if solver == "structured":
        return 'solver="structured" needs a start near the SVD: use solver="auto" or initial="svd"'
    other = 'solver="auto", ' * (solver == "pinv")
    return f'try {other}initial="svd" or another start; otherwise {usual}'


def wrong_derivative(t: Array, samples: Array, slopes: Array) -> str | None:
    """Compare c's steps with the trapezoidal rule on dc, in windows (WINDOW, count, m, n).

    A wrong dc leaves a mismatch that is smooth, unlike noise or a jump, and larger than the rule's
    own error.
    """

    def size(matrices: Array) -> Array:
        return np.asarray(abs(matrices).max(axis=(0, 2, 3)))

    with np.errstate(all="ignore"):
        dt = np.diff(t, axis=0)[..., None, None]
        steps, integrals = np.diff(samples, axis=0), dt * (slopes[1:] + slopes[:-1]) / 2
        mismatch = steps - integrals
        mismatch[(steps == 0) & (abs(integrals) < _ROUNDING * abs(samples[1:]))] = 0
        roughness = size(np.diff(mismatch, axis=0))
        motion = np.maximum(size(steps), size(integrals))
        explained = (
            4 * np.maximum(roughness, np.median(roughness))
            + size(dt[1:] * np.diff(slopes, 2, axis=0))
            + _MISMATCH * motion.max()
            + 4 * np.finfo(float).eps * size(samples)
        )
        wrong = size(mismatch) > explained
    if wrong.mean() <= 0.1:
        return None
    k = int(wrong.argmax())
    row, column = np.unravel_index(abs(mismatch[1, k]).argmax(), samples.shape[2:])
    found, given = (x[1, k, row, column] / dt[1, k, 0, 0] for x in (steps, integrals))
    return (
        f"dc is not the derivative of c: near t = {t[1, k]:g}, entry [{row}, {column}] of c "
        f"changes at the rate {found:.4g}, but dc gives {given:.4g}; correct dc, or leave it out"
    )


class Causes:
    """What can be wrong with the input of a dtsvd run."""

    def __init__(
        self,
        t: Array,
        samples: Array,
        slopes: Array | None,
        noise: Noise,
        solver: str,
    ) -> None:
        self._t, self._samples = t, samples
        self._noise, self._solver = noise, solver
        self._derivative = None
        if slopes is not None and (count := len(t) - WINDOW + 1) > 0:
            rows = np.arange(WINDOW)[:, None] + np.arange(0, count, count // _MOST_WINDOWS + 1)
            self._derivative = wrong_derivative(t[rows], samples[rows], slopes[rows])
        # A fault of the whole input.
        self.fault = self._derivative or (noise.advice() if noise.destabilising else None)

    def at(self, k: int) -> str:
        """Why the state was lost at sample k."""
        if self.fault:
            return self.fault
        first = max(k - _REACH, 0)
        samples = self._samples[first : k + _REACH]
        if len(samples) < 3:
            return COARSE
        with np.errstate(all="ignore"):
            steps = abs(np.diff(samples, axis=0)).max(axis=(1, 2))
            # An outlier makes two large steps, and a narrow resonance many.
            peak = int(steps.argmax())
            others = steps[abs(np.arange(len(steps)) - peak) > 1]
            if steps[peak] > _JUMP * (others.max() if others.size else steps.min()):
                return (
                    f"c jumps at t = {self._t[first + peak + 1]:g}; start a new run there, or use "
                    "a smaller tau if that is a narrow peak"
                )
            if self._solver == "auto":
                return COARSE
            values = np.linalg.svd(samples, compute_uv=False)
            # A small value is near its own negative, so zero counts as a neighbour.
            gaps = -np.diff(values, append=0)
            near = gaps.min() < _NEAR_MISS * steps.max() < values.max() / 4
        cause = "a singular value nearly meets another or zero, and its vectors turn too fast"
        return f'{cause if near else COARSE}; solver="auto" copes with that better'

    def of_loss_in_accuracy(self, residual: Array) -> str | None:
        """A warning for a run that kept the SVD, but less accurately than it could have."""
        if self._derivative is None and self._noise.spoils(residual):
            return (
                f"the residual is about {np.median(residual):.2g}, because {self._noise.advice()}"
            )
        return self._derivative
