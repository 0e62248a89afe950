"""A few eigenvalues of a quadratic, or of a general pencil."""

from collections.abc import Callable

import numpy as np

from .._base._checks import Array
from .._eig._general import General
from .._eig._partial import Partial
from .._tracking._joining import Swept
from .._tracking._unfollowed import Cause
from . import _continuation, _search
from ._frames import expanded
from ._model import Model, Sample


def sweep(
    model: Model,
    decomposition: Partial,
    near: complex | None,
    initial: tuple[Array, Array] | None,
    workers: int,
    report: Callable[[int], object],
) -> Swept:
    """A quadratic's modes are followed wherever they go, and a pencil's lie in a window."""
    count, continues = decomposition.rank, model.degree == 2

    def search(sample: Sample) -> tuple[Array, Array]:
        if near is None:
            return _search.largest(model, sample, count)
        return _search.nearest(model, sample, count, near)

    frames = _continuation.frames(model, search, continues, initial, report)
    small = General.shared(discrete=decomposition.discrete)
    swept = frames.followed(small, workers, Cause.COARSE if continues else Cause.RANK)
    w, vectors = swept.factors
    shown = np.arange(count)
    if continues and initial is None:
        distances = abs(w[0] - near)
        tied = abs(distances[:, None] - distances) <= 16 * frames.rounding
        shown = np.argsort(np.where(tied, distances, np.inf).min(axis=1), kind="stable")[:count]
    duals = np.linalg.pinv(vectors, rtol=0).conj().mT
    right = expanded(frames.bases, vectors[..., shown], model.column_scales)
    left = expanded(frames.left_bases, duals[..., shown], model.row_scales)
    w = np.ascontiguousarray(w[:, shown])
    if continues and frames.real:  # A mode that has passed through zero goes on as its conjugate.
        for i, j in np.argwhere(w.imag < 0):
            for factor in (w[:, None], right, left):
                factor[i, :, j] = factor[i, :, j].conj()
    overlap = _normalise(right, left, None if initial is None else initial[1])
    columns = np.full(len(duals[0]) + 1, count)
    columns[shown], columns[-1] = np.arange(count), -1
    first, second = columns[swept.events.first], columns[swept.events.second]
    ordered = (second < 0) | (first < second)
    events = swept.events._replace(
        first=np.where(ordered, first, second), second=np.where(ordered, second, first)
    )
    return swept._replace(
        factors=(w, right, left),
        overlap=overlap,
        causes=np.ascontiguousarray(swept.causes[:, shown]),
        events=events.chosen(np.maximum(first, second) < count),
    )


def _normalise(right: Array, left: Array, before: Array | None) -> Array:
    """Gives the vectors unit length and the phases that `eig` does, and returns the overlaps."""
    overlap = np.ones(len(right))
    for i, vectors in enumerate(right):
        lengths = np.linalg.norm(vectors, axis=0)
        if before is None:
            squares = abs(vectors) ** 2
            pivots = np.argmax(squares >= 0.382 * squares.max(axis=0), axis=0)
            agreement = vectors[pivots, np.arange(len(pivots))].conj()
        else:
            agreement = np.sum(vectors.conj() * before, axis=0) / np.linalg.norm(before, axis=0)
            overlap[i] = min((abs(agreement) / lengths).min(), 1)
        factors = np.exp(1j * np.angle(agreement)) / lengths
        vectors *= factors
        left[i] /= factors.conj()
        before = vectors
    return overlap
