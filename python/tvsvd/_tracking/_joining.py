"""How pieces of time join, and how blocks that cover a stack's streams do."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import _times
from .._base._checks import Array
from ._crossings import Events
from ._decomposition import Arrays
from ._settings import Setup
from ._state import Start, StreamState


class Swept(NamedTuple):
    factors: Arrays
    overlap: Array
    causes: Array
    noise: Array
    events: Events
    any_unfollowed: bool
    state: StreamState | None
    seam: float  # The signed time from the sample before the first, or 0 if that is not known.


class Seam(NamedTuple):
    """How a stack joins the state before it."""

    state: StreamState | None  # None if it does not suit.
    elapsed: float
    signed: float

    @classmethod
    def of(cls, start: Start, t: Array | None, setup: Setup) -> "Seam":
        state = start.state
        if state is None and t is None:
            return cls(None, 1.0, 0.0)
        numbers = None if t is None else _times.as_numbers(t[:2])
        step = (
            numbers.item(1) - numbers.item(0) if numbers is not None and len(numbers) > 1 else 0.0
        )
        if state is None or (t is None) != (state.t is None):
            return cls(None, abs(step) or 1.0, 0.0)
        if t is not None and not _times.comparable(t, state.t):
            return cls(None, abs(step) or 1.0, 0.0)
        signed = 1.0 if t is None or not len(t) else float(_times.since(t[0], state.t))
        # Times that start again for each piece say nothing about the step between the pieces.
        if not math.isfinite(signed) or signed == 0 or (step and (signed < 0) != (step < 0)):
            signed = 0.0
        return cls(setup.suited(state), abs(signed) or abs(step) or state.step, signed)


def next_start(start: Start, swept: Swept) -> Start:
    """A block of nothing but omitted samples may leave no state, and then nothing has changed."""
    return start if swept.state is None else start._replace(state=swept.state)


def final_state(
    batch: tuple[int, ...], ends: Sequence[tuple[tuple[slice, ...], StreamState | None]]
) -> StreamState | None:
    """The state of all the streams, from those of the boxes of streams that cover them."""
    known = [(streams, state) for streams, state in ends if state is not None]
    if not known:
        return None
    first = known[0][1]
    rows, omitted = np.zeros(batch + first.rows.shape[-1:]), np.zeros(batch)
    for streams, state in known:
        rows[streams], omitted[streams] = state.rows, state.omitted
    return first._replace(rows=rows, omitted=omitted)
