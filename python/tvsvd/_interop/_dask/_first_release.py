"""The tasks that lazy paths pickled by the first release call, done through the stream state.

Its graph gave `decompose` a window that began before the chunk, passed the result to `join` with
the `join` of the chunk before, and gave both to `output`.
"""

# mypy: disable-error-code="no-untyped-call"

from typing import Any

import numpy as np
from dask.delayed import Delayed, delayed

from ..._base._checks import Array
from ..._svd._decomposition import SVD
from ..._tracking import _initial
from ..._tracking._crossings import CrossingTable, Events
from ..._tracking._settings import Settings
from ..._tracking._state import Start
from . import tasks


class Chunk:
    streams: tuple[slice, ...]
    own: range
    window: range
    t: Array | None  # Of the window.
    options: Any
    axis: int
    workers: int

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"options": tuple(self.options)}

    def decompose(self, samples: range, window: Array, before: Any, batch: Any) -> tasks.Piece:
        inside = slice(samples.start - self.window.start, samples.stop - self.window.start)
        settings = Settings(SVD(*self.options), workers=self.workers, axis=self.axis)
        return tasks.decompose(
            before,
            [window[..., inside, :, :]],
            index=(*self.streams, slice(samples.start, samples.stop)),
            batch=batch,
            t=None if self.t is None else self.t[inside],
            settings=tasks.stored_settings(settings),
        )


def checked(initial: Any, shape: tuple[int, ...], dtype: np.dtype[Any], options: Any) -> Any:
    return _initial.checked(initial, SVD(*options), shape, dtype).factors


def edge(part: slice, block: Array) -> Array:
    return block[..., part, :, :].copy()


def decompose(chunk: Chunk, blocks: list[Array], initial: Any = None) -> tuple[Array, Start]:
    return np.concatenate(blocks, axis=-3), Start(initial and tuple(initial))


def join(chunk: Chunk, fresh: tuple[Array, Start], before: Any = None) -> tasks.Piece:
    window, start = fresh
    batch = _least_batch(chunk)
    if before is not None:
        return chunk.decompose(chunk.own, window, before.link, batch)
    if chunk.window.stop == chunk.own.stop:
        return chunk.decompose(chunk.own, window, start, batch)
    # The first window looked ahead, to settle a degenerate first sample.
    ahead = chunk.decompose(chunk.window, window, start, batch)
    first = tuple(np.take(x, 0, len(batch)) for x in ahead.arrays[:3])
    return chunk.decompose(chunk.own, window, ahead.link._replace(start=Start(first)), batch)


def _least_batch(chunk: Chunk) -> tuple[int, ...]:
    """A chunk does not know the whole batch, so its crossings count their streams in this one."""
    return tuple(side.stop for side in chunk.streams)


def output(name: str, chunk: Chunk, fresh: object, joined: tasks.Piece) -> Array:
    return joined.arrays[("U", "S", "Vh", "overlap").index(name)]


def residual(axis: int, *blocks: Array, block_info: Any = None) -> Array:
    return tasks.residual(*blocks, kind=("svd", {}), axis=axis, block_info=block_info)


class Graph:
    _stack: Any
    _token: str
    _chunks: dict[tuple[int, ...], Chunk]
    _shared: Any

    def crossings(self) -> CrossingTable:
        name, layer = f"tvsvd_joined-{self._token}", f"tvsvd_chain-{self._token}"
        parts = delayed(list)(
            [
                delayed(_events)(
                    Delayed((name, *index), self._shared, layer=layer),
                    _least_batch(chunk),
                    self._stack.shape[:-3],
                )
                for index, chunk in self._chunks.items()
            ]
        )
        times = {
            chunk.own.start: chunk.t[chunk.own.start - chunk.window.start :][: len(chunk.own)]
            for chunk in self._chunks.values()
            if chunk.t is not None
        }
        t = np.concatenate(list(times.values())) if times else None
        return Events.merged(parts.compute()).dated(t)


def _events(joined: tasks.Piece, least: tuple[int, ...], batch: tuple[int, ...]) -> Events:
    return joined.link.events.placed((*(0 for _ in batch), 0), least, batch)


# Pickled again, these keep the names that have to stay readable anyway.
Chunk.__module__, checked.__module__ = "tvsvd._dask.chunk", "tvsvd._initial"
Graph.__module__, Graph.__qualname__ = "tvsvd._dask.graph", "_Graph"
residual.__module__, residual.__qualname__ = "tvsvd._dask.path", "_residual"
for _task in (edge, decompose, join, output):
    _task.__module__ = "tvsvd._dask.tasks"
