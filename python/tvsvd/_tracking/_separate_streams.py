"""A tracker's engine for streams that omit different samples."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._base._checks import Array
from . import _tracker_state
from ._decomposition import Arrays, Field
from ._unfollowed import Cause


class SeparateStreams:
    """Acts as the core's Tracker, but gives each stream one of its own, from its first sample."""

    def __init__(
        self,
        new_engine: Callable[[int], _core.tracking.Tracker],
        batch: tuple[int, ...],
        fields: tuple[Field, ...],
    ) -> None:
        self._new_engine, self._batch, self._fields = new_engine, batch, fields
        self._engines: dict[int, _core.tracking.Tracker] = {}
        self._kept = np.zeros(batch, bool).ravel()  # In the last update.

    def update(self, samples: Array, t: float, kept: Array) -> tuple[Arrays, bool] | None:
        """Streams that are not `kept` get NaN. A refused sample changes nothing."""
        flat, streams = samples.reshape(-1, *samples.shape[-2:]), np.flatnonzero(kept).tolist()
        if not np.isfinite(flat).all():
            return None
        # Only a sample near overflow, or a singular pencil, can fail after others have been taken.
        for i in streams if self._may_fail(flat) else ():
            self._new_engine(i).update(flat[i], t)
        factors, unfollowed = self._blank(), False
        for i in streams:
            if i not in self._engines:
                self._engines[i] = self._new_engine(i)
            result = self._engines[i].update(flat[i], t)
            assert result is not None
            for whole, part in zip(factors, result[0], strict=True):
                whole[i] = part
            unfollowed |= result[1]
        self._kept = np.ravel(kept)
        return self._batched(factors), unfollowed

    def predict(self, t: float) -> Arrays:
        factors = self._blank()
        for i, engine in self._engines.items():
            for whole, part in zip(factors, engine.predict(t), strict=True):
                whole[i] = part
        return self._batched(factors)

    def last_step(self) -> Arrays:
        overlap, noise = np.full((2, self._kept.size), np.nan)
        causes = np.full((self._kept.size, *self._fields[1].shape), Cause.OMITTED, np.uint8)
        for i in np.flatnonzero(self._kept).tolist():
            overlap[i : i + 1], noise[i : i + 1], causes[i] = self._engines[i].last_step()
        return overlap, noise, causes

    def stacked(self, name: str) -> dict[str, Array]:
        """One field of all the streams, if any has it. The others get NaN."""
        found = {i: _tracker_state.saved(x).get(name) for i, x in self._engines.items()}
        known = next(iter(found.values()), None)
        if known is None:
            return {}
        return {name: np.array([found.get(i, known * np.nan) for i in range(self._kept.size)])}

    def save(self) -> dict[str, Any]:
        return {
            "kept": self._kept,
            "engines": {i: _tracker_state.saved(x) for i, x in self._engines.items()},
        }

    def load(self, stored: Mapping[str, Any], first_layout: _core.tracking.Problem | None) -> None:
        self._kept = stored["kept"]
        for i, arrays in stored["engines"].items():
            self._engines[i] = self._new_engine(i)
            _tracker_state.load(self._engines[i], arrays, first_layout)

    def _may_fail(self, flat: Array) -> bool:
        largest = np.finfo(flat.dtype).max / (2 * flat[0].size)
        pencil = len(self._fields) == 2 and flat.shape[-1] > flat.shape[-2]
        return len(flat) > 1 and (pencil or abs(flat.view(flat.real.dtype)).max() > largest)

    def _blank(self) -> list[Array]:
        return [np.full((self._kept.size, *x.shape), np.nan, x.dtype) for x in self._fields]

    def _batched(self, factors: Sequence[Array]) -> Arrays:
        return tuple(x.reshape(self._batch + x.shape[1:]) for x in factors)
