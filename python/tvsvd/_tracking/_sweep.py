"""Runs the compiled engine over one piece of time, whose arguments have been checked."""

import functools
from collections.abc import Callable

import numpy as np

from .. import _core
from .._base import _checks, _stack, _times
from .._base._checks import Array
from . import _entry_levels
from ._crossings import NO_EVENTS, Events
from ._decomposition import Arrays, Field, SampleName
from ._joining import Seam, Swept
from ._omitted import Omitted
from ._settings import Settings
from ._state import FRESH, Start, StreamState


def sweep(
    stack: Array,
    t: Array | None,
    settings: Settings,
    start: Start = FRESH,
    *,
    origin: tuple[int, ...] = (),
    name: SampleName | None = None,
    progress: Callable[[int], object] | None = None,
) -> Swept:
    """Decompose a stack (..., T, m, n) from `_stack.time_last`, at times from `_times.checked`.

    The next piece of the same streams starts from ``Start(state=result.state)``. If the stack is a
    block of a larger one, `origin` (..., T) says where it lies, for messages; the noise levels in
    `settings` must be those of the block. `progress` is told the number of samples done.
    """
    decomposition, noise, vectors = settings.decomposition, settings.noise, settings.vectors
    lead, dtype = stack.shape[:-2], _checks.working_dtype(stack.dtype)
    setup = settings.setup(stack.shape, dtype)
    setup.ensure_room(stack.shape, vectors)
    fields, real = setup.fields, setup.real
    name = name or functools.partial(_stack.sample_name, lead=lead, origin=origin)
    if (kept := _kept(stack, settings, start, origin)) is not None:
        return Omitted(sweep, stack, t, settings, start, name).sweep(kept, progress)
    reduced = decomposition.reduced(stack, name, settings.workers)
    core = _allocated(fields, lead, vectors)
    overlap = np.empty(lead if vectors else (0,), real)
    # Pages of zeros cost nothing until they are written, and clean data writes none.
    causes, levels = np.zeros(core[1].shape, np.uint8), np.zeros(lead, real)
    variances = None
    if noise.entries is not None and stack.size:
        given, variances = _entry_levels.for_core(
            noise, decomposition, reduced.context, setup.problem
        )
        levels[...] = np.minimum(given, np.finfo(real).max)
    elif noise.levels is not None:
        levels[...] = np.minimum(noise.levels * reduced.noise_gain, np.finfo(real).max)
    if stack.size == 0:
        overlap[...] = 1
        for factor in core[::2]:
            factor[...] = np.eye(*factor.shape[-2:]) if factor.size else 0
        factors = decomposition.restored(core, reduced.context)
        return Swept(factors, overlap, causes, levels, NO_EVENTS, False, None, 0.0)

    seam = Seam.of(start, t, setup)
    initial: Arrays = ()
    is_full, elapsed, rows = False, seam.elapsed, None
    if seam.state is not None:
        rows = np.ascontiguousarray(seam.state.rows, np.float64)
    # A stream whose samples have all been omitted so far has no state of its own yet.
    if start.factors is not None and (rows is None or not rows[..., 0].all()):
        initial, is_full = decomposition.core_initial(start.factors, reduced.context)
    numbers = None if t is None else _times.as_numbers(t)
    u, s, *vh = core
    found, any_unfollowed, rows = _core.tracking.sweep(
        reduced.samples,
        fields[0].dtype,
        setup.problem,
        numbers,
        elapsed,
        rows,
        initial,
        is_full,
        (u, s, vh[0] if vh else None, overlap, causes)
        if vectors
        else (None, s, None, None, causes),
        levels if noise.estimated or noise.tolerated else None,
        variances,
        len(setup.schema.defaults),
        setup.monitor_offset,
        settings.keeps_state,
        settings.workers,
        progress,
    )
    if isinstance(reduced.noise_gain, np.ndarray):
        levels[...] = levels / reduced.noise_gain if noise.levels is None else noise.levels
    events = NO_EVENTS if found is None else Events(found[1], *found[0])
    if (listed := decomposition.listed(events.kind)) is not None:
        events = events.chosen(listed)
    state = None
    if rows is not None:
        step = abs(numbers[-1] - numbers[-2]) if numbers is not None and lead[-1] > 1 else elapsed
        state = StreamState(
            rows.reshape(*lead[:-1], -1),
            setup.layout,
            None if t is None else t[-1],
            1.0 if t is None else float(step),
            np.zeros(lead[:-1]),
        )
    factors = decomposition.restored(core, reduced.context)
    return Swept(factors, overlap, causes, levels, events, any_unfollowed, state, seam.signed)


def _kept(stack: Array, settings: Settings, start: Start, origin: tuple[int, ...]) -> Array | None:
    """Flags the samples without NaN, if some are omitted here or just before. Refuses Inf."""
    if settings.omits_nan and stack.size:
        kept = np.asarray(~np.isnan(stack).any(axis=(-2, -1)))
        if not kept.all():
            filled = np.where(kept[..., None, None], stack, 0)
            _stack.require_finite(filled, settings.axis, settings.workers, origin)
            return kept
    _stack.require_finite(stack, settings.axis, settings.workers, origin)
    if start.state is not None and stack.size and start.state.omitted.any():
        return np.ones(stack.shape[:-2], bool)
    return None


def _allocated(fields: tuple[Field, ...], lead: tuple[int, ...], vectors: bool) -> Arrays:
    """The core's arrays u, s and perhaps vh. Unwanted vectors are empty."""
    u, s, *rest = fields
    vector_lead = lead if vectors else (0,)
    values = np.empty(lead + s.shape, s.dtype)
    if rest and rest[0].shape == u.shape:
        # One block meets far fewer page faults than two, which is a third of a 2x2 call.
        first, last = np.empty((2, *vector_lead, *u.shape), u.dtype)
        return first, values, last
    first, *others = (np.empty(vector_lead + field.shape, field.dtype) for field in (u, *rest))
    return first, values, *others
