"""One sample as a pencil A - λ B, and two-sided block Rayleigh quotient iteration on it.

A quadratic has the companion form with states (v, λ v / unit). States are arrays (n, degree, k).
Left vectors are kept conjugated, so that every adjoint here is a plain transpose.
"""

from typing import Any, NamedTuple

import numpy as np

from .._base._checks import Array
from ._model import EPS, Sample
from ._pattern import Solve

_CONVERGED, _ACCEPTABLE = 2e-14, 1e-11  # Backward errors; the second if it falls no further.
# A mode that has just turned overdamped starts on the line between its two real values, and the
# iteration is slow to leave that.
_ITERATIONS, _PATIENT_ITERATIONS = 7, 80
_MOST_CONDITION = 100


class Subspace(NamedTuple):
    """An invariant subspace, or a guess at one: A right = B right small, and left' B right = I."""

    right: Array  # Orthonormal.
    left: Array
    small: Array
    images: Array  # Of `right`, under each coefficient.
    b_right: Array


def flat(states: Array) -> Array:
    return states.reshape(-1, states.shape[-1])


def combined(states: Array, weights: Array) -> Array:
    return (flat(states) @ weights).reshape(*states.shape[:-1], -1)


class Pencil:
    def __init__(self, sample: Sample, unit: float) -> None:
        self.sample, self.unit, self.size = sample, unit, sample.pattern.size
        self.degree, self.real = len(sample.entries) - 1, sample.entries.dtype.kind != "c"
        self._stacked, self._transposed = sample.pattern.stacked(sample.entries)
        self._norms = abs(sample.entries).max(axis=1).tolist()

    def norm(self, modulus: Any) -> Any:
        """About that of P(λ)."""
        return sum(norm * modulus**power for power, norm in enumerate(self._norms))

    def _times(self, matrix: Any, x: Array) -> Array:
        x = np.ascontiguousarray(x).reshape(matrix.shape[1], -1)
        if self.real and x.dtype.kind == "c":  # SciPy would make the matrix complex.
            return np.asarray(matrix @ x.view(float)).view(complex)
        return np.asarray(matrix @ x)

    def images(self, states: Array) -> Array:
        return self._times(self._stacked, states).reshape(-1, *states.shape)

    def factorised(self, shift: complex) -> Solve | None:
        entries = self.sample.entries
        at_shift = entries[1] if self.degree == 1 else entries[1] + shift * entries[2]
        return self.sample.pattern.factorised(entries[0] + shift * at_shift)

    def load(self, images: Array, shifts: Any) -> Array:
        """For the state (A - shift B)⁻¹ B z, P(shift) v must equal this."""
        if self.degree == 1:
            return np.asarray(-images[1, :, 0])
        return np.asarray(-images[1, :, 0] - shifts * images[2, :, 0] - self.unit * images[2, :, 1])

    def completed(self, solved: Array, states: Array, shifts: Any) -> Array:
        """That state, from its v."""
        result = np.empty(states.shape, solved.dtype)
        result[:, 0] = solved
        if self.degree == 2:
            result[:, 1] = (states[:, 0] + shifts * solved) / self.unit
        return result

    def _transposed_sum(self, *factors: Array) -> Array:
        """Each of the last coefficients, transposed, times its own block of vectors."""
        blocks = np.zeros((self.degree + 1, *factors[0].shape), complex)
        blocks[-len(factors) :] = factors
        return self._times(self._transposed, blocks)

    def projected(self, right: Array, left: Array) -> Subspace:
        """`right` must be orthonormal."""
        images = self.images(right)
        if self.degree == 1:
            a_right, b_right = -images[0], images[1]
        else:
            a_right, b_right = np.empty((2, *right.shape), complex)
            a_right[:, 0], b_right[:, 0] = self.unit * right[:, 1], right[:, 0]
            a_right[:, 1] = -images[0, :, 0] - self.unit * images[1, :, 1]
            b_right[:, 1] = self.unit * images[2, :, 1]
        left = combined(left, np.linalg.inv(flat(b_right).T @ flat(left)))
        return Subspace(right, left, flat(left).T @ flat(a_right), images, b_right)

    def rounding(self, space: Subspace) -> float:
        """How far that of the matrices moves the entries of `space.small`."""
        size = float(abs(space.small).max())
        return float(
            4 * EPS * (size + self.norm(size) * abs(space.left[:, -1]).max() * self.size**0.5)
        )

    def backward_error(self, space: Subspace) -> float:
        residual = space.images[-1, :, 0]
        for image in space.images[-2::-1, :, 0]:
            residual = residual @ space.small + image
        size = self.norm(float(abs(space.small).max())) * np.linalg.norm(space.right[:, 0])
        return float(np.linalg.norm(residual) / (size or 1))

    def _iterated(self, space: Subspace, offset: float) -> Subspace | None:
        # The offsets keep the shifts off the eigenvalues. Larger ones part the vectors of a
        # defective value, which would otherwise span its subspace too poorly.
        k = len(space.small)
        while True:
            shifts, mixing = np.linalg.eig(
                space.small + np.diag(np.linspace(offset, 2 * offset, k))
            )
            inverse = np.linalg.inv(mixing)
            if abs(inverse).max() < _MOST_CONDITION or not 0 < offset < 1e-4 * self.unit:
                break
            offset *= 30
        loads = self.load(combined(space.images, mixing), shifts)
        right, left = combined(space.right, mixing), combined(space.left, inverse.T)
        if self.degree == 1:
            left_loads = -self._transposed_sum(left[:, 0])
        else:
            left_loads = -left[:, 0] - self._transposed_sum(shifts * left[:, 1])
        solved = np.empty((2, self.size, k), complex)
        for j, shift in enumerate(shifts.tolist()):
            if (solve := self.factorised(shift)) is None:
                return None
            solved[0, :, j], solved[1, :, j] = (
                solve(loads[:, j], False),
                solve(left_loads[:, j], True),
            )
        if self.degree == 2:
            left[:, 0] = self._transposed_sum(solved[1], left[:, 1] + shifts * solved[1])
        left[:, -1] = solved[1]
        return self.projected(orthonormal(self.completed(solved[0], right, shifts)), left)

    def refined(self, right: Array, left: Array, patient: bool = False) -> Subspace | None:
        """The invariant subspace near a guess, or None if the iteration fails."""
        try:
            with np.errstate(all="ignore"):
                guess = self.projected(orthonormal(right), left)
                return self._refined(guess, _PATIENT_ITERATIONS if patient else _ITERATIONS)
        except np.linalg.LinAlgError:
            return None

    def _refined(self, guess: Subspace, iterations: int) -> Subspace | None:
        rounding, last = self.rounding(guess), np.inf
        offset = min(max(1e-8 * self.unit, 1e3 * rounding), 1e-4 * self.unit)
        space: Subspace | None = guess
        for iteration in range(iterations):
            if space is None or (space := self._iterated(space, offset)) is None:
                return None
            error = self.backward_error(space)
            if error < _CONVERGED or last / 4 < error < _ACCEPTABLE:
                return space
            # An offset slows the iteration beside an eigenvalue that is as near.
            last, offset = error, max(offset / 100, min(rounding, offset)) if iteration else offset
        return space if last < _ACCEPTABLE else None

    def first_left(self, right: Array) -> Array:
        """A guess that is right for a Hermitian model, and seldom orthogonal to the truth."""
        left = right.conj()
        if self.degree == 2:
            left[:, 0] = self.unit * self._transposed_sum(left[:, 0])
        return left


def orthonormal(states: Array) -> Array:
    return np.linalg.qr(flat(states)).Q.reshape(states.shape)
