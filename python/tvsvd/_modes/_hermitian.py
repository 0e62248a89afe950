"""The lowest eigenvalues of a Hermitian pencil, in a basis that all samples share.

ARPACK adds to the basis where it is not good enough. The inertia of each sample shows that the
basis has missed no eigenvalue.
"""

import collections
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from .._base._checks import Array
from .._base._errors import NumericalError
from .._eig._hermitian import ASYMMETRY, Hermitian
from .._tracking._joining import Swept
from .._tracking._unfollowed import Cause
from . import _search
from ._frames import Frames, expanded, nearest_unitary
from ._model import EPS, Model, Sample
from ._shared_basis import SharedBasis

GUARDS = 2  # Vectors beyond the window, which show the follower what enters it.
_BACKWARD_ERROR = 3e-11


class Ritz(NamedTuple):
    values: Array
    vectors: Array  # Orthonormal in B.
    rounding: float  # Of the values.
    accurate: Array  # Flags the pairs with a small residual.


class _Lowest:
    """Solves the samples in any order. With `sign` = -1, the lowest values are those of -A."""

    def __init__(self, model: Model, count: int, sign: int) -> None:
        self._model, self._count, self._sign = model, count, sign
        self._basis = SharedBasis(model.size, 24 * (count + GUARDS))
        self._shift = np.inf  # Below the values of every sample so far.

    def solve(self, index: int) -> Ritz:
        sample = self._checked(self._model[index])
        ritz = self._projected(sample, self._count + GUARDS)
        for attempt in range(6):
            if ritz is not None and self._is_complete(sample, ritz):
                return ritz
            width = min((self._count + GUARDS) << attempt // 2, self._model.size - 2)
            self._enrich(sample, ritz, width, attempt)
            ritz = self._projected(sample, width)
        raise NumericalError(
            f"the eigenvalues did not converge at {self._model.name(index)}; check that sample"
        )

    def _checked(self, sample: Sample) -> Sample:
        """With the entries of A and B."""
        entries = sample.entries
        for term, own, given in zip(self._model.terms, entries, sample.given, strict=True):
            if np.array_equal(own, mirrored := own[sample.pattern.mirror].conj()):
                continue
            eps = np.finfo(given.dtype).eps if given.dtype.kind in "fc" else EPS
            if term is not None and abs(own - mirrored).max() > ASYMMETRY * eps * abs(own).max():
                raise ValueError(
                    f"{term.name} is not Hermitian at {self._model.name(sample.number)}; use "
                    "tvsvd.eig with near"
                )
            own += (mirrored - own) / 2
        entries[0] *= -self._sign
        if entries[1, sample.pattern.diagonal].real.min() < 0:
            raise _indefinite(self._model, sample)
        return sample

    def _projected(self, sample: Sample, width: int) -> Ritz | None:
        if self._basis.width < width:
            return None
        a, b = (self._basis.projected(sample.pattern, entries) for entries in sample.entries)
        # The inverse problem keeps its accuracy beside stiff or massless unknowns.
        places = (len(a) - width, len(a) - 1)
        try:
            inverses, weights = scipy.linalg.eigh(b, a - self._shift * b, subset_by_index=places)
        except np.linalg.LinAlgError:
            return None
        if inverses[0] <= 0:
            return None
        v = np.ascontiguousarray(self._basis.expanded(weights / np.sqrt(inverses)))
        # The sample itself has less rounding than its projection, which is a sum of others.
        a_v, b_v = (sample.pattern.matrix(entries) @ v for entries in sample.entries)
        w, turn = scipy.linalg.eigh(v.conj().T @ a_v, v.conj().T @ b_v)
        v, a_v, b_v = v @ turn, a_v @ turn, b_v @ turn
        norms, lengths = abs(sample.entries).max(axis=1), _lengths(v)
        sizes = (norms[0] + abs(w) * norms[1]) * lengths
        # In a fine mesh, any mixture of the lowest modes has a small backward error.
        forces = 1e-7 * (w[-1] - self._shift) * _lengths(b_v)
        allowed = np.clip(forces, 200 * EPS * sizes, _BACKWARD_ERROR * sizes)
        return Ritz(w, v, 8 * EPS * (sizes * lengths).max(), _lengths(a_v - b_v * w) <= allowed)

    def _is_complete(self, sample: Sample, ritz: Ritz) -> bool:
        values, (a, b) = ritz.values, sample.entries
        # A value that ties with the last one is as much needed.
        gaps = np.diff(values[self._count - 1 :], append=np.inf)
        count = self._count + int(np.argmax(gaps > 16 * ritz.rounding))
        if not ritz.accurate[:count].all():
            return False
        gap = min(gaps[count - self._count], values[-1] - self._shift)
        margin = 8 * ritz.rounding if count == len(values) else max(gap / 64, 8 * ritz.rounding)
        for share in (1, 0.7):
            if (
                found := sample.pattern.inertia(a - (values[count - 1] + share * margin) * b)
            ) is not None:
                # A wider tie has more members than the basis needs.
                below = count == len(values) and self._counts_below(sample, ritz)
                return found[0] == count or below
        return False

    def _counts_below(self, sample: Sample, ritz: Ritz) -> bool:
        """Whether no eigenvalue is missing below the tie that the window ends in."""
        edge, (a, b) = ritz.values[self._count - 1] - 32 * ritz.rounding, sample.entries
        found = sample.pattern.inertia(a - edge * b)
        return found is not None and found[0] == np.count_nonzero(ritz.values < edge)

    def _below_all(self, sample: Sample, ritz: Ritz | None) -> tuple[float, Any]:
        """A shift just below the lowest eigenvalue, and its solver."""
        a, b = sample.entries
        top, step = 0.0, 1e-10 * self._model.frequency
        if ritz is not None:
            top, step = ritz.values[0], np.ptp(ritz.values) / 4 + 1e3 * ritz.rounding
        halvings = 0
        for _ in range(30):
            found = sample.pattern.inertia(a - (top - step) * b)
            if found is not None and found[0] == 0:
                break
            top, step, halvings = top - step, 16 * step, 14 if ritz is None else 3
        else:
            _search.require_regular(self._model, sample)
            raise _indefinite(self._model, sample)
        bottom, solve = top - step, found[1]
        for _ in range(halvings):
            found = sample.pattern.inertia(a - (middle := (top + bottom) / 2) * b)
            if found is not None and found[0] == 0:
                bottom, solve = middle, found[1]
            else:
                top = middle
        return bottom, solve

    def _enrich(self, sample: Sample, ritz: Ritz | None, width: int, attempt: int) -> None:
        shift, solve = self._below_all(sample, ritz)
        a, b = map(sample.pattern.matrix, sample.entries)
        inverse = LinearOperator(a.shape, solve, dtype=a.dtype)
        start = np.random.default_rng(attempt).standard_normal(a.shape[0]).astype(a.dtype)
        try:
            w, v = eigsh(a, width, b, shift, v0=start, OPinv=inverse, maxiter=200, tol=1e-13)
        except ArpackError:
            return
        self._shift = min(self._shift, shift - np.ptp(w) / 4)
        self._basis.add(v)


def _indefinite(model: Model, sample: Sample) -> ValueError:
    name = model.name(sample.number)
    return ValueError(f"b is not positive definite at {name}; use tvsvd.eig with near")


def _lengths(columns: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", columns.conj(), columns).real))


def _by_bisection(count: int) -> Iterator[int]:
    """A basis that has seen samples far apart soon serves those between them."""
    yield from sorted({0, count - 1})
    spans = collections.deque([(0, count - 1)])
    while spans:
        first, last = spans.popleft()
        if last - first > 1:
            yield (middle := (first + last) // 2)
            spans += [(first, middle), (middle, last)]


def _require_definite(model: Model, sample: Sample) -> None:
    b = sample.entries[1].copy()
    b[sample.pattern.diagonal] += 1e-12 * abs(b).max()
    if (found := sample.pattern.inertia(b)) is None or found[0]:
        raise _indefinite(model, sample)


def sweep(
    model: Model,
    decomposition: Hermitian,
    initial: tuple[Array, Array] | None,
    workers: int,
    report: Callable[[int], object],
) -> Swept:
    places = decomposition.places(model.size)
    sign = 1 if places.stop <= model.size - places.start else -1
    count = places.stop if sign > 0 else model.size - places.start
    width, lowest = count + GUARDS, _Lowest(model, count, sign)
    first = model[0]
    _search.require_regular(model, first)
    _require_definite(model, first)
    frames = Frames(model, width, first.entries.dtype, with_left=False)
    for done, i in enumerate(_by_bisection(model.count)):
        values, vectors, rounding, _ = lowest.solve(i)
        if vectors.dtype != frames.bases.dtype and frames.bases.dtype.kind != "c":
            raise TypeError(f"{model.name(i)} is complex; make the first sample complex too")
        frames.put(i, vectors[:, :width], np.diag(sign * values[:width]), np.eye(width), rounding)
        report(done + 1)
    turns = _transport(frames, initial)
    shift = 0 if sign > 0 else width - model.size
    window = Hermitian(
        form=decomposition.form, rank=slice(places.start + shift, places.stop + shift)
    )
    swept = frames.followed(window, workers, Cause.COARSE)
    w, vectors = swept.factors
    return swept._replace(factors=(w, expanded(frames.bases, turns @ vectors, model.column_scales)))


def _transport(frames: Frames, initial: tuple[Array, Array] | None) -> Array:
    """Turns the small matrices into bases that each lie nearest to the one before."""
    model, turns = frames.model, np.empty_like(frames.small)
    turns[0], sample = np.eye(turns.shape[-1]), model[0]

    def cosines(i: int, before: Array) -> Array:
        own = model[i] if model.terms[1] is not None and model.terms[1].varies else sample
        return np.asarray(frames.bases[i].conj().T @ (own.pattern.matrix(own.entries[1]) @ before))

    if initial is not None:
        inside = cosines(0, initial[1] / model.column_scales[:, None])
        left, _, right = np.linalg.svd(inside, full_matrices=False)
        frames.initial = initial[0], left @ right
        frames.round_trips[0] += inside @ inside.conj().T - left @ left.conj().T
    for i in range(1, model.count):
        inside = cosines(i, frames.bases[i - 1]) @ turns[i - 1]
        turns[i] = nearest_unitary(inside)
        frames.round_trips[i] = inside.conj().T @ inside
    small = turns.conj().mT @ frames.small @ turns
    frames.small = (small + small.conj().mT) / 2
    return np.asarray(turns)
