"""Small matrices that stand for large samples, in bases that turn as little as they can."""

from typing import Any

import numpy as np

from .. import _core
from .._base import _memory
from .._base._checks import Array
from .._tracking._decomposition import Decomposition
from .._tracking._joining import Swept
from .._tracking._noise import CLEAN
from .._tracking._settings import Settings
from .._tracking._state import Start
from .._tracking._sweep import sweep
from .._tracking._unfollowed import Cause
from ._model import Model

# The share of a vector that may leave the subspace in a step, as in any other matching.
_MOST_LOST = 1 - _core.tracking.CERTAIN_OVERLAP**2


def nearest_unitary(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)


def is_retained(round_trip: Array) -> bool:
    """Whether a step is so short that no other mode can have slipped into the subspace."""
    return bool(np.linalg.norm(round_trip - np.eye(len(round_trip))) < _MOST_LOST / 2)


class Frames:
    """A basis of each sample's subspace, the sample in that basis, and what each step retains."""

    def __init__(self, model: Model, width: int, dtype: np.dtype[Any], with_left: bool) -> None:
        shape = (model.count, model.size, width)
        size = int(np.prod(shape)) * dtype.itemsize * (1 + with_left)
        _memory.ensure_room(size, "the vectors", "work through the samples in blocks with initial")
        self.model, self.bases = model, np.empty(shape, dtype)
        self.left_bases = np.empty(shape if with_left else 0, dtype)
        self.small, self.round_trips = np.empty((2, model.count, width, width), dtype)
        self.rounding, self.real = 0.0, True
        self.initial: tuple[Array, Array] | None = None  # In the first basis.

    def put(self, i: int, basis: Array, small: Array, round_trip: Array, rounding: float) -> None:
        self.bases[i], self.small[i], self.round_trips[i] = basis, small, round_trip
        self.rounding = max(self.rounding, rounding)

    def put_left(self, i: int, basis: Array) -> None:
        self.left_bases[i] = basis.conj()

    def followed(self, decomposition: Decomposition, workers: int, leaving: Cause) -> Swept:
        """The follower cannot see a vector leave the subspace, so that gets the cause `leaving`."""
        settings = Settings(decomposition, CLEAN, workers=workers, keeps_state=False)
        start = Start(self.initial)
        swept = sweep(self.small, self.model.t, settings._replace(rounding=self.rounding), start)
        vectors = swept.factors[1]
        lost = np.linalg.norm(self.round_trips @ vectors - vectors, axis=-2)
        swept.causes[(swept.causes == 0) & ~(lost <= _MOST_LOST)] = leaving
        swept.overlap[...] *= np.sqrt(np.clip(1 - lost.max(axis=-1), 0, 1))
        events = swept.events
        curves = np.where(events.second < 0, events.first, [events.first, events.second])
        sure = ~swept.causes[np.maximum(events.sample, 0), curves].any(axis=0)
        return swept._replace(events=events.chosen(np.asarray(sure)))


def expanded(bases: Array, coordinates: Array, scales: Array) -> Array:
    """The caller's vectors. They overwrite the bases, which are at least as wide."""
    count, size, _ = bases.shape
    vectors = bases.reshape(-1)[: count * size * coordinates.shape[-1]].reshape(count, size, -1)
    for i in range(count):
        vectors[i] = scales[:, None] * (bases[i] @ coordinates[i])
    return vectors
