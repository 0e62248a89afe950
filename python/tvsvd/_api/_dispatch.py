"""Takes the arguments that all decompositions share, in whichever kind of array they come."""

import functools
import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base import _checks, _foreign, _stack, _times
from .._base._checks import Array
from .._base._errors import TrackingWarning
from .._base._progress import progress_bar
from .._interop import _pandas
from .._tracking import _initial, _pencil
from .._tracking._decomposition import Decomposition
from .._tracking._noise import EntryNoise, Noise
from .._tracking._path import Record
from .._tracking._services import Labels
from .._tracking._settings import Settings
from .._tracking._state import Start, StreamState
from .._tracking._sweep import sweep
from .._tracking._unfollowed import Unfollowed

# The state of a stream this short would outweigh its samples, so it is found only on request.
_FEW_SAMPLES = 32
_MANY_STREAMS = 16
_FEW_ENTRIES = 2048  # These never get a second thread, so the cores need not be counted.


class Call(NamedTuple):
    """Arguments as the user gave them. `b` is None unless it varies."""

    a: Any
    t: Any
    noise: Any
    nan_policy: Any
    axis: Any
    initial: Any
    workers: Any
    progress: Any
    b: Any = None
    # Gives sorted values from (stack, workers=), where no vectors are needed for them.
    sorted_values: Callable[..., Array] | None = None


class _Checked(NamedTuple):
    stack: Any  # (..., T, m, n), in memory or lazy.
    t: Array | None
    settings: Settings
    initial: Any  # Not checked yet, since it may be lazy.
    progress: bool
    axis: int
    labels: Labels | None


def decompose(decomposition: Decomposition, call: Call, *, vectors: bool = True) -> Any:
    """The path, or only its values."""
    stack, t, settings, initial, progress, axis, labels = _checked(decomposition, call, vectors)
    if _foreign.is_dask(stack):
        from .._interop import _dask

        record = _dask.decompose(stack, t, settings, initial)
        if vectors:
            return _with_b(record._replace(axis=axis).path(labels), stack)
        return _labelled(decomposition, record.factors[decomposition.values_at], labels)
    dtype = _checks.working_dtype(stack.dtype)
    start = _initial.checked(initial, decomposition, stack.shape, dtype)
    if call.sorted_values and not (settings.noise.tolerated or settings.omits_nan or progress):
        return _labelled(decomposition, _sorted(call.sorted_values, stack, settings), labels)
    *batch, count, _, _ = stack.shape
    short = 0 < count <= _FEW_SAMPLES and math.prod(batch) > _MANY_STREAMS
    later = vectors and short and start.state is None and stack.size > 0
    with progress_bar(progress, math.prod(batch) * count) as report:
        now = settings._replace(keeps_state=False) if later else settings
        swept = sweep(stack, t, now, start, progress=report)
    if swept.any_unfollowed and (unfollowed := Unfollowed.of(swept.causes, swept.noise)):
        message = unfollowed.message(settings, unfollowed.place(t))
        warnings.warn(message, TrackingWarning, stacklevel=3)
    if not vectors:
        return _labelled(decomposition, swept.factors[decomposition.values_at], labels)
    state = _deferred_state(stack, t, settings, start) if later else swept.state
    reports = swept.overlap, swept.causes, swept.noise, swept.events.dated(t, swept.seam)
    path = Record(decomposition, swept.factors, t, *reports, state, axis).path(labels)
    return path if call.b is None else _with_b(path, stack)


def _with_b(path: Any, stack: Any) -> Any:
    """The left eigenvectors need it."""
    if path._decomposition.kind == "eig" and path._decomposition.pencil:
        path._varying_b = _pencil.split(stack)[1].copy()
    return path


def _checked(decomposition: Decomposition, call: Call, vectors: bool) -> _Checked:
    plain = type(call.a) is np.ndarray and call.b is None
    labels, call = None, call if plain else _pandas.unstacked(call)
    if not plain and _foreign.is_xarray(call.a):
        from .._interop import _xarray

        labels = _xarray.Labels(call.a, call.axis, decomposition)
        call = call._replace(
            a=call.a.data,
            b=labels.broadcast("b", call.b, labels.dims),
            t=labels.times() if call.t is None else call.t,
            noise=call.noise
            if isinstance(call.noise, EntryNoise)
            else labels.broadcast("noise", call.noise, labels.lead),
            axis=labels.axis,
            initial=labels.arranged_initial(call.initial, decomposition),
        )
    a, axis = call.a, call.axis
    if call.b is not None:
        a, axis = _pencil.joined(a, call.b, axis, call.nan_policy == "omit"), -3
    lazy = _foreign.is_dask(a)
    if lazy:
        from .._interop import _dask

    stack = _dask.time_last(a, axis) if lazy else _stack.time_last(a, axis)
    settings = Settings(
        decomposition,
        Noise.checked(
            _checks.in_unit_of("noise", call.noise, call.a),
            stack.shape[:-2],
            decomposition.order_of(stack.shape),
        ),
        _checks.choice("nan_policy", call.nan_policy, ("raise", "omit")) == "omit",
        1
        if call.workers is None and (lazy or stack.size < _FEW_ENTRIES)
        else _checks.workers(call.workers),
        axis,
        vectors,
        keeps_state=vectors,
    )
    t = None if call.t is None else _times.checked("t", call.t, stack.shape[-3])
    progress = _checks.flag("progress", call.progress)
    if lazy and progress:
        raise ValueError(
            "progress=True has nothing to show, since a Dask array's factors are computed later; "
            "compute them inside dask.diagnostics.ProgressBar()"
        )
    return _Checked(stack, t, settings, call.initial, progress, call.axis, labels)


def _labelled(decomposition: Decomposition, values: Any, labels: Labels | None) -> Any:
    at = decomposition.values_at
    if labels is None:
        return values
    return labels.attach(decomposition.names[at], values, decomposition.axes[at])


def _sorted(values_of: Callable[..., Array], stack: Array, settings: Settings) -> Array:
    settings.setup(stack.shape, _checks.working_dtype(stack.dtype)).ensure_room(stack.shape, False)
    _stack.require_finite(stack, settings.axis, settings.workers)
    name = functools.partial(_stack.sample_name, lead=stack.shape[:-2])
    samples = settings.decomposition.reduced(stack, name, settings.workers).samples
    return values_of(samples, workers=settings.workers)


def _deferred_state(
    stack: Array, t: Array | None, settings: Settings, start: Start
) -> Callable[[], StreamState | None]:
    noise = settings.noise.copy()
    kept = Start(start.factors and tuple(factor.copy() for factor in start.factors))
    return functools.partial(_state, stack.copy(), t, settings._replace(noise=noise), kept)


def _state(stack: Array, t: Array | None, settings: Settings, start: Start) -> StreamState | None:
    return sweep(stack, t, settings, start).state
