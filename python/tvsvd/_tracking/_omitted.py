"""Decomposes a piece of time in which some samples are omitted."""

from collections.abc import Callable

import numpy as np

from .._base import _checks, _times
from .._base._checks import Array
from ._crossings import Events
from ._joining import Seam, Swept
from ._settings import Settings
from ._state import Start, StreamState
from ._unfollowed import Cause


class Omitted:
    """Sweeps together the streams that miss the same samples, as if those had been dropped."""

    def __init__(
        self,
        sweep: Callable[..., Swept],
        stack: Array,
        t: Array | None,
        settings: Settings,
        start: Start,
        name: Callable[[int], str],
    ) -> None:
        self._stack, self._t, self._settings, self._name = stack, t, settings, name
        self._sweep, self._factors = sweep, start.factors
        self._lead = lead = stack.shape[:-2]
        dtype = _checks.working_dtype(stack.dtype)
        setup = settings.setup(stack.shape, dtype)
        self._layout, self._seam = setup.layout, Seam.of(start, t, setup)
        if start.state is not None and start.factors is None and self._seam.state is None:
            raise ValueError(
                "initial ends with omitted samples, so it can be continued only with the options, "
                "type, shape and kind of times that it had; use those, or pass finite factors"
            )
        self._clock = np.arange(float(lead[-1])) if t is None else abs(_times.since(t, t[0]))
        decomposition = settings.decomposition
        fields = decomposition.fields(stack.shape[-2], stack.shape[-1], dtype)
        real = np.finfo(fields[0].dtype).dtype
        self._filled = [
            settings.vectors or i == decomposition.values_at for i in range(len(fields))
        ]
        self._out = [
            np.full((lead if filled else (0,)) + field.shape, np.nan, field.dtype)
            for field, filled in zip(fields, self._filled, strict=True)
        ]
        self._overlap = np.full(lead if settings.vectors else (0,), np.nan, real)
        self._noise = np.full(lead, np.nan, real)
        self._causes = np.full(self._out[decomposition.values_at].shape, Cause.OMITTED, np.uint8)
        before = self._seam.state
        self._rows = None if before is None else before.rows.copy()
        self._omitted = np.zeros(lead[:-1]) if before is None else before.omitted.astype(float)

    def sweep(self, kept: Array, progress: Callable[[int], object] | None) -> Swept:
        patterns = kept.reshape(-1, self._lead[-1])
        groups: dict[tuple[bytes, float], list[int]] = {}
        for stream, (pattern, omitted) in enumerate(zip(patterns, self._omitted.flat, strict=True)):
            groups.setdefault((pattern.tobytes(), omitted), []).append(stream)
        events, unfollowed, done = [], False, 0
        for streams in groups.values():
            swept = self._sweep_group(np.array(streams), np.flatnonzero(patterns[streams[0]]))
            if swept is not None:
                events.append(swept.events)
                unfollowed |= swept.any_unfollowed
            done += len(streams) * self._lead[-1]
            if progress is not None:
                progress(done)
        state = None
        if self._rows is not None and self._settings.keeps_state:
            step = np.diff(self._clock[-2:], prepend=-self._seam.elapsed)[-1]
            last = None if self._t is None else self._t[-1]
            state = StreamState(self._rows, self._layout, last, float(step), self._omitted)
        return Swept(
            tuple(self._out),
            self._overlap,
            self._causes,
            self._noise,
            Events.merged(events),
            unfollowed,
            state,
            self._seam.signed,
        )

    def _sweep_group(self, streams: Array, samples: Array) -> Swept | None:
        count, clock = self._lead[-1], self._clock
        batch = np.unravel_index(streams, self._lead[:-1]) if self._lead[:-1] else (None,)
        # The last sample that was kept, on a clock that starts at this piece's first.
        last = -self._seam.elapsed - float(self._omitted.flat[streams[0]])
        self._omitted.flat[streams] = clock[-1] - (clock[samples[-1]] if len(samples) else last)
        if not len(samples):
            return None
        index = (*(i if i is None else i[:, None] for i in batch), samples)
        start = Start(self._factors and tuple(factor[batch] for factor in self._factors))
        if (before := self._seam.state) is not None:
            start = start._replace(
                state=before.streams(batch)._replace(t=last, omitted=np.zeros(len(streams)))
            )
        swept = self._sweep(
            self._stack[index],
            clock[samples],
            self._settings._replace(noise=self._settings.noise.block(index), omits_nan=False),
            start,
            name=lambda i: self._name(
                streams[i // len(samples)] * count + samples[i % len(samples)]
            ),
        )
        for whole, part, filled in zip(self._out, swept.factors, self._filled, strict=True):
            if filled:
                whole[index] = part
        if self._settings.vectors:
            self._overlap[index] = swept.overlap
        self._noise[index], self._causes[index] = swept.noise, swept.causes
        if swept.state is not None:
            if self._rows is None:
                self._rows = np.zeros(self._lead[:-1] + swept.state.rows.shape[-1:])
            self._rows[batch] = swept.state.rows
        return swept._replace(events=self._placed(swept.events, streams, samples, last))

    def _placed(self, events: Events, streams: Array, samples: Array, last: float) -> Events:
        """From positions among the kept samples to positions among all."""
        kept = np.r_[last, self._clock[samples]]
        time = np.interp(events.sample + events.fraction, np.arange(len(kept)), kept)
        position = np.interp(time, self._clock, np.arange(len(self._clock)))
        position = np.where(time < 0, time / self._seam.elapsed, position)
        position += np.minimum(events.sample + events.fraction, 0)
        sample = np.minimum(np.floor(position).astype(np.intp) + 1, len(self._clock) - 1)
        return events._replace(
            fraction=position - sample + 1, stream=streams[events.stream], sample=sample
        )
