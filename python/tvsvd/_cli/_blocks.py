"""The path of a stack of any size, worked through in blocks that fit in memory."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base import _checks, _memory, _stack
from .._base._checks import Array
from .._base._errors import NumericalError
from .._tracking import _joining
from .._tracking._crossings import Events
from .._tracking._decomposition import Field
from .._tracking._joining import Swept
from .._tracking._path import Path, Record
from .._tracking._settings import Settings
from .._tracking._state import FRESH, Start, StreamState
from .._tracking._sweep import sweep
from .._tracking._unfollowed import Cause, Unfollowed
from ._scratch import Plan, sizes
from ._terminal import Report

_BLOCK_BYTES = 64 << 20
_SHORTEST_BLOCK = _core.tracking.LOOK_AHEAD  # Streams are split before time is cut finer than this.
_FEWEST_SAMPLES = 8

_Streams = tuple[slice, ...]


class Job(NamedTuple):
    """Checked arguments. `stack` is (..., T, m, n), and so is `b` if it varies."""

    stack: Array
    b: Array | None
    t: Array | None
    settings: Settings
    start: Start = FRESH

    @property
    def shape(self) -> tuple[int, ...]:
        """Of all of `samples`."""
        *lead, n = self.stack.shape
        return (*lead, n if self.b is None else 2 * n)

    @property
    def dtype(self) -> np.dtype[Any]:
        stored = self.stack.dtype if self.b is None else np.result_type(self.stack, self.b)
        return _checks.working_dtype(stored)

    @property
    def fields(self) -> tuple[Field, ...]:
        return self.settings.decomposition.fields(self.shape[-2], self.shape[-1], self.dtype)

    def samples(self, index: Any) -> Array:
        """Some of them, as the decomposition takes them: A, or [A B]."""
        a = self.stack[index]
        return a if self.b is None else np.concatenate([a, self.b[index]], axis=-1)

    def plan(self) -> Plan:
        """The arrays of the result."""
        lead, values = self.shape[:-2], self.fields[self.settings.decomposition.values_at]
        plan = {field.name: (lead + field.shape, field.dtype) for field in self.fields}
        plan["overlap"] = plan["noise"] = (lead, np.finfo(values.dtype).dtype)
        plan["causes"] = (lead + values.shape, np.dtype(np.uint8))
        return plan if self.t is not None else {**plan, "t": (lead[-1:], np.dtype(np.float64))}


class Outcome(NamedTuple):
    path: Path
    unfollowed: Unfollowed | None
    omitted: int


def _block_samples(job: Job) -> int:
    """Over all of a block's streams."""
    total = math.prod(job.stack.shape[:-2])
    sample_bytes = (
        math.prod(job.shape) * job.dtype.itemsize + sum(sizes(job.plan()).values())
    ) // total
    wanted = max(_BLOCK_BYTES // sample_bytes, _SHORTEST_BLOCK)
    return max(min(wanted, _memory.limit() // 16 // sample_bytes), _FEWEST_SAMPLES)


def decompose(job: Job, out: Mapping[str, Array], report: Report | None) -> Outcome:
    """Fill the arrays `out` of `job.plan()`. `report` is told the number of samples done."""
    *batch, count, _, _ = job.stack.shape
    samples = _block_samples(job)
    width = max(samples // min(count, _SHORTEST_BLOCK), 1)
    length = max(samples // min(width, math.prod(batch)), 1)
    blocks = _Blocks(job, out, report)
    for streams in _groups(tuple(batch), width):
        start = job.start.streams(streams)
        for first in range(0, count, length):
            start = blocks.add(streams, slice(first, min(first + length, count)), start)
        blocks.finish(streams, start.state)
    return blocks.outcome()


def _groups(batch: tuple[int, ...], width: int) -> Iterator[_Streams]:
    """Boxes of at most `width` streams that cover the batch."""
    sides: list[list[slice]] = []
    for size in reversed(batch):
        sides.insert(0, [slice(i, min(i + width, size)) for i in range(0, size, width)])
        width = max(width // size, 1)
    return itertools.product(*sides)


class _Blocks:
    def __init__(self, job: Job, out: Mapping[str, Array], report: Report | None) -> None:
        self._job, self._out, self._report = job, out, report
        self._events: list[Events] = []
        self._ends: list[tuple[_Streams, StreamState | None]] = []
        self._unfollowed: Unfollowed | None = None
        self._done = self._omitted = 0
        self._seam = 0.0

    def add(self, streams: _Streams, part: slice, start: Start) -> Start:
        """Decompose a part of the time of `streams`, and return the start of the next part."""
        job, index = self._job, (*streams, part)
        origin = tuple(side.start for side in index)
        swept = self._sweep(index, origin, start)
        names = (*job.settings.decomposition.names, "overlap", "causes", "noise")
        arrays = (*swept.factors, swept.overlap, swept.causes, swept.noise)
        for name, array in zip(names, arrays, strict=True):
            self._out[name][index] = array
        if job.t is None:
            self._out["t"][part] = np.arange(part.start, part.stop)
        if part.start == 0:
            self._seam = swept.seam
        block = swept.overlap.shape[:-1]
        self._events.append(swept.events.placed(origin, block, job.stack.shape[:-3]))
        if swept.any_unfollowed and (found := Unfollowed.of(swept.causes, swept.noise, origin)):
            self._unfollowed = found.merged(self._unfollowed)
        if job.settings.omits_nan:
            self._omitted += int((swept.causes[..., 0] == Cause.OMITTED.value).sum())
        self._done += swept.overlap.size
        if self._report is not None:
            self._report(self._done)
        return _joining.next_start(start, swept)

    def finish(self, streams: _Streams, state: StreamState | None) -> None:
        """Keep the state for --initial, unless many short streams make it outweigh the result."""
        if state is not None:
            size = 8 * state.rows.shape[-1] * math.prod(self._job.shape[:-3])
            result = sum(array.nbytes for array in self._out.values())
            if size <= min(max(result, _BLOCK_BYTES), _memory.limit() // 16):
                self._ends.append((streams, state))

    def outcome(self) -> Outcome:
        job, out = self._job, self._out
        decomposition = job.settings.decomposition
        record = Record(
            decomposition,
            tuple(out[name] for name in decomposition.names),
            out["t"] if job.t is None else job.t,
            out["overlap"],
            out["causes"],
            out["noise"],
            Events.merged(self._events).dated(job.t, self._seam),
            _joining.final_state(job.shape[:-3], self._ends),
            job.settings.axis,
        )
        return Outcome(record.path(), self._unfollowed, self._omitted)

    def _sweep(self, index: tuple[slice, ...], origin: tuple[int, ...], start: Start) -> Swept:
        job, report = self._job, self._report
        try:
            return sweep(
                _stack.time_last(job.samples(index), -3),
                None if job.t is None else job.t[index[-1]],
                job.settings._replace(noise=job.settings.noise.block(index)),
                start,
                origin=origin,
                progress=report and (lambda done: report(self._done + done)),
            )
        except NumericalError as error:
            if origin[-1] == 0:
                raise
            raise NumericalError(f"counting from sample {origin[-1]}, {error}") from error
        except ValueError:
            _require_finite(job.stack[index], origin, job.settings.omits_nan, "")
            if job.b is not None:
                _require_finite(job.b[index], origin, job.settings.omits_nan, " of b")
            raise


def _require_finite(block: Array, origin: tuple[int, ...], omits_nan: bool, of: str) -> None:
    """Name a NaN or Inf by its sample, since the file need not be laid out as an array is."""
    bad = ~np.isfinite(block)
    if omits_nan:
        bad &= ~np.isnan(block).any(axis=(-2, -1), keepdims=True)
    if not bad.any():
        return
    *within, row, column = index = _checks.first_index(bad)
    *stream, sample = (i + start for i, start in zip(within, origin, strict=True))
    place = f"sample {sample}{f' of stream {tuple(stream)}' * bool(stream)}{of}"
    remedy = ", or pass --nan-policy omit" * bool(np.isnan(block[index]))
    raise ValueError(
        f"{place} has {block[index]} at [{row}, {column}], counting from 0; drop that sample and "
        f"its time, or fill it in{remedy}"
    ) from None
