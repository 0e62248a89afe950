"""Carries factors along a matrix function by parallel transport, to the accuracy asked."""

import numpy as np

from .._base._checks import Array
from ._chebyshev import Interpolant
from ._decomposition import Arrays, Decomposition, samples
from ._joining import Swept
from ._noise import CLEAN
from ._settings import Settings
from ._state import Start
from ._sweep import sweep

_SUBSTEPS = (1, 2, 3, 4, 6, 8)
# Results that differ by more than this straddle a jump, where extrapolation means nothing.
_LARGEST_CORRECTION = 1e-2


class Transport:
    """Values closer than `tie_level` count as equal, and the vectors are about that accurate."""

    def __init__(self, matrix: Interpolant, decomposition: Decomposition, tie_level: float) -> None:
        self.matrix, self.decomposition, self.tie_level = matrix, decomposition, tie_level
        self.settings = Settings(decomposition, CLEAN, keeps_state=False, tie_level=tie_level)

    def sweep(self, stack: Array, before: Arrays | None) -> Swept:
        return sweep(stack, None, self.settings, Start(before), name=lambda _: "f(t)")

    def __call__(self, start: Array, factors: Arrays, end: Array) -> Arrays:
        """The factors (N, ...) at the times `end`, from those at the times `start` just before."""
        return samples(self.decomposition, self.along(np.array([start, end]), factors)[0], 0)

    def along(self, times: Array, factors: Arrays) -> tuple[Arrays, bool]:
        """The factors (N, ..., L, ...) at the L rows of `times` after the first, from those at it.

        Aligning each sample with the one before is a symmetric method of order 2 for the gauge, so
        its results for more and more substeps are extrapolated in the square of the step. The flag
        says whether that converged everywhere.
        """
        ends = self._matrices(times[1:])
        table: list[list[Array]] = []
        for level, count in enumerate(_SUBSTEPS):
            shares = np.arange(1, count)[:, None, None] / count
            stack = np.empty((*ends.shape[:-2], count, *ends.shape[-2:]), ends.dtype)
            stack[..., -1, :, :] = ends
            for i, inner in enumerate(times[:-1] + np.diff(times, axis=0) * shares):
                stack[..., i, :, :] = self._matrices(inner)
            swept = self.sweep(stack.reshape(*ends.shape[:-3], -1, *ends.shape[-2:]), factors)
            finest = samples(self.decomposition, swept.factors, slice(count - 1, None, count))
            if level == 0 and self.has_no_gauge(finest):
                return finest, True
            row = [self._flattened(finest)]
            for depth, coarser in enumerate(table[-1] if table else []):
                ratio = (count / _SUBSTEPS[level - depth - 1]) ** 2
                row.append(row[-1] + (row[-1] - coarser) / (ratio - 1))
            table.append(row)
            if level == 0:
                continue
            correction = abs(row[-1] - row[0]).max(axis=-1, keepdims=True)
            smooth = correction < _LARGEST_CORRECTION
            if converged := not np.any(smooth & (abs(row[-1] - row[-2]) > self.tie_level)):
                break
        if np.any(smooth & (correction > self.tie_level / 64)):
            # The nearest true factors to the extrapolated ones.
            guess = self._unflattened(np.where(smooth, row[-1], row[0]), finest)
            finest = samples(
                self.decomposition, self.sweep(ends[..., None, :, :], guess).factors, 0
            )
        return finest, converged and bool(smooth.all())

    def _matrices(self, times: Array) -> Array:
        """(N, ..., L, m, n) at times (L, N)."""
        values = self.matrix(times.ravel())
        return np.moveaxis(values.reshape(times.shape + values.shape[1:]), 0, -3)

    def has_no_gauge(self, factors: Arrays) -> bool:
        """Whether the matrix fixes these factors up to signs, which any short step gets right."""
        values = factors[self.decomposition.values_at]
        followed = values.size + sum(x.size for x in self.decomposition.vectors(factors))
        return (
            all(factor.dtype.kind == "f" for factor in factors)
            and followed == sum(factor.size for factor in factors)
            and bool(np.all(abs(self.decomposition.gaps(values)) > 2 * self.tie_level))
        )

    def _flattened(self, factors: Arrays) -> Array:
        """One row for each time and stream."""
        pairs = zip(factors, self.decomposition.sample_axes, strict=True)
        return np.concatenate([x.reshape(*x.shape[:-axes], -1) for x, axes in pairs], axis=-1)

    @staticmethod
    def _unflattened(rows: Array, like: Arrays) -> Arrays:
        sizes = [x.size * rows.shape[-1] // rows.size for x in like]
        parts = np.split(rows, np.cumsum(sizes)[:-1], axis=-1)
        return tuple(
            (part if x.dtype.kind == "c" else part.real).reshape(x.shape)
            for part, x in zip(parts, like, strict=True)
        )
