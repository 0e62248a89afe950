"""An orthonormal basis that grows, and matrices projected on it."""

import numpy as np

from .._base._checks import Array
from ._model import EPS
from ._pattern import Pattern

_MOST_DIRECTIONS = 48


class SharedBasis:
    """The samples of a sweep mostly combine a few matrices, so only those are projected."""

    def __init__(self, size: int, most_width: int) -> None:
        self._rows = np.empty((0, size))
        self._most_width = most_width
        self._pattern: Pattern | None = None
        self._directions = np.empty((0, 0))  # The orthonormal entries of those few matrices.
        self._projections = np.empty((0, 0, 0))

    @property
    def width(self) -> int:
        return len(self._rows)

    def expanded(self, weights: Array) -> Array:
        return np.asarray(weights.T @ self._rows).T

    def add(self, vectors: Array) -> None:
        if self.width + vectors.shape[1] > self._most_width:
            self._rows, self._pattern = self._rows[:0], None
        old = self.width
        rest = (vectors / np.linalg.norm(vectors, axis=0)).T
        # The first pass drops what is only rounding, and the second mends what that has magnified.
        for least in (1e-14, 0.5):
            rest = rest - (rest @ self._rows.conj().T) @ self._rows
            columns, lengths, _ = np.linalg.svd(rest.T, full_matrices=False)
            rest = columns.T[lengths > least]
        self._rows = np.vstack([self._rows, rest])
        if self._pattern is not None and len(self._directions):
            shape = (len(self._directions), self.width, self.width)
            grown = np.empty(shape, np.result_type(self._rows, self._directions))
            grown[:, :old, :old] = self._projections
            for projection, direction in zip(grown, self._directions, strict=True):
                matrix = self._pattern.matrix(direction)
                projection[:, old:] = self._rows.conj() @ (matrix @ self._rows[old:].T)
                projection[old:, :old] = projection[:old, old:].conj().T
            self._projections = grown

    def projected(self, pattern: Pattern, entries: Array) -> Array:
        """Of a Hermitian matrix."""
        if pattern is not self._pattern or len(self._directions) == _MOST_DIRECTIONS:
            self._pattern, self._directions = pattern, np.empty((0, len(entries)))
            self._projections = np.empty((0, self.width, self.width))
        weights, rest = _remainder(self._directions, entries)
        if rest is not None:
            projection = self._rows.conj() @ (pattern.matrix(rest) @ self._rows.T)
            self._directions = np.vstack([self._directions, rest])
            self._projections = np.concatenate([self._projections, [projection]])
        return np.asarray(np.tensordot(weights, self._projections, 1))


def _remainder(rows: Array, vector: Array) -> tuple[Array, Array | None]:
    """Gram-Schmidt: the coordinates, and one more unit row unless the rest is only rounding."""
    weights, rest = np.zeros(len(rows)), vector
    for _ in range(3):
        parts = (rows @ rest.conj()).real
        weights, rest = weights + parts, rest - parts @ rows
        if abs(rest).max() <= 32 * EPS * abs(vector).max():
            return weights, None
    length = np.linalg.norm(rest)
    return np.append(weights, length), rest / length
