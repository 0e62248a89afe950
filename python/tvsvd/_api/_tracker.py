"""The smooth decomposition of samples that arrive one at a time."""

import functools
import math
import threading
import warnings
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import _checks, _memory, _pickling
from .._base._checks import Array
from .._base._errors import TrackingWarning
from .._svd._decomposition import Form
from .._tracking import _clock, _entry_levels, _tracker_state
from .._tracking._decomposition import KINDS, Arrays, Reduced
from .._tracking._noise import EntryNoise, Noise
from .._tracking._separate_streams import SeparateStreams
from .._tracking._settings import Settings
from .._tracking._unfollowed import Unfollowed
from . import _first_release, _kinds

_PICKLE_FORMAT = 3
_MATRICES_KEPT = 32  # Of each stream, counting factors, histories and scratch.
_BYTES_KEPT = 4096  # Besides.
_Engine: TypeAlias = _core.tracking.Tracker | SeparateStreams


class Tracker:
    """Follows one stream of matrices, or many, a sample at a time and in constant memory.

    The first sample fixes the shape and the type. A refused sample changes nothing. Calls from
    several threads take turns, and a pickled tracker resumes exactly.

    Parameters
    ----------
    kind : {"svd", "eigh", "eig", "polar"}, default "svd"
        The decomposition.
    form, full_matrices, rank, b, side, proper
        As for the function that `kind` names. `b` is one matrix for all samples.
    noise : "auto", float or array_like, optional
        As for `svd`, with one level for each stream. An estimate needs 11 samples, and is precise
        after about 60.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a stream whose sample holds NaN gets NaN factors, and continues after it. The
        streams are then updated one by one, which is slower if they are many and small.

    See Also
    --------
    svd, eigh, eig, polar : For all samples at once. NumPy has no counterpart.

    Examples
    --------
    >>> tracker = tvsvd.Tracker()
    >>> for t in range(8):
    ...     U, S, Vh = tracker.update(np.diag([8.5 - t, 2]))
    >>> S, tracker.predict().S.round(6)
    (array([1.5, 2. ]), array([0.5, 2. ]))
    """

    __module__ = "tvsvd"

    def __init__(
        self,
        kind: Literal["svd", "eigh", "eig", "polar"] = "svd",
        *,
        form: Form = "smooth",
        full_matrices: bool = False,
        rank: int | slice | None = None,
        b: ArrayLike | None = None,
        side: Literal["right", "left"] = "right",
        proper: bool = False,
        noise: Literal["auto"] | ArrayLike | EntryNoise | None = None,
        nan_policy: Literal["raise", "omit"] = "raise",
    ) -> None:
        self._decomposition = _kinds.chosen(
            kind, form=form, full_matrices=full_matrices, rank=rank, b=b, side=side, proper=proper
        )
        self._noise = Noise.checked(noise, None)
        self._omits_nan = _checks.choice("nan_policy", nan_policy, ("raise", "omit")) == "omit"
        self._lock = threading.Lock()
        self.reset()

    def reset(self) -> None:
        """Forget every sample, and their shape and type."""
        with self._lock:
            self._engine: _Engine | None = None
            self._direct: _core.tracking.Tracker | None = None  # If samples need no preparation.
            self._reduction = Reduced(np.empty(0))
            self._shape: tuple[int, ...] = ()
            self._dtype: np.dtype[Any] = np.dtype(np.float64)
            self._origin: Any = None
            self._time = -math.inf
            self._step = 1.0
            self._count = 0
            self._warning = b"", ""  # The last one, with its causes.

    def update(self, a: ArrayLike, t: Any = None) -> Any:
        """The factors of a sample, continuing those of the sample before.

        Parameters
        ----------
        a : array_like, shape (..., m, n)
            One matrix for each stream.
        t : number, date or duration, optional
            It must increase. By default it starts at 0 and repeats the last step, at first 1.

        Returns
        -------
        Factors, EigenFactors or PolarFactors

        Warns
        -----
        TrackingWarning
            If some curve could not be followed.
        """
        with self._lock:
            origin = self._origin
            if t is None:
                t = self._time + self._step if self._count else 0.0
                if not self._time < t < math.inf:
                    raise ValueError(f"one more step from t = {self.t} is out of range; pass t")
            elif not (isinstance(t, float) and origin is None and self._time < t < math.inf):
                t, origin = self._checked_time(t, may_repeat=False)
            # The engine takes a finite, packed array like the first at once, and declines others.
            result = None if self._direct is None else self._direct.update(a, t)
            factors, unfollowed = result or self._prepared_update(a, t)
            if self._count:
                self._step = t - self._time
            self._time, self._origin = t, origin
            self._count += 1
            message = self._message() if unfollowed else None
        if message is not None:
            warnings.warn(message, TrackingWarning, stacklevel=2)
        return tuple.__new__(self._decomposition.factors_type, factors)

    def predict(self, t: Any = None) -> Any:
        """The factors that are expected at a later time. The tracker does not change.

        Parameters
        ----------
        t : number, date or duration, optional
            The default is one more step ahead.

        Returns
        -------
        Factors, EigenFactors or PolarFactors
        """
        with self._lock:
            if self._engine is None:
                raise ValueError("there is nothing to predict from yet; call update first")
            time = self._time + self._step
            if t is not None or not math.isfinite(time):
                time, _ = self._checked_time(time if t is None else t, may_repeat=True)
            return self._decomposition.factors_type(*self._restored(self._engine.predict(time)))

    @property
    def t(self) -> Any:
        """The time of the last sample, or None before the first."""
        return _clock.shown(self._time, self._origin) if self._count else None

    @property
    def overlap(self) -> Array | None:
        """The last step's overlap for each stream, as in a path; None before any sample."""
        with self._lock:
            return None if self._engine is None else self._last_step()[0]

    @property
    def noise(self) -> Array | None:
        """Each stream's noise level, as given or estimated; None before any sample."""
        with self._lock:
            return None if self._engine is None else self._last_step()[1]

    @property
    def entry_noise(self) -> Array | None:
        """(..., m, n): the same for each entry."""
        with self._lock:
            if self._engine is None:
                return None
            level, shape = self._last_step()[1], (self._shape[-2], self._shape[-1])
            if isinstance(self._engine, SeparateStreams):
                fields = self._engine.stacked("noise_variances_in_use")
            else:
                fields = _tracker_state.saved(self._engine)
            return _entry_levels.from_core(fields, level, self._decomposition, shape)

    @property
    def followed(self) -> Array | None:
        """(..., k): whether each curve surely continued in the last step; None at first."""
        with self._lock:
            return None if self._engine is None else np.asarray(self._last_step()[2] == 0)

    def _last_step(self) -> Arrays:
        assert self._engine is not None
        overlap, noise, causes = self._engine.last_step()
        batch = self._shape[:-2]
        noise = (noise / self._reduction.noise_gain).reshape(batch)
        return overlap.reshape(batch), noise, causes.reshape(*batch, -1)

    def _message(self) -> str:
        """One that named the time or the noise level would be new at every step."""
        _, noise, causes = self._last_step()
        if self._warning[0] != (key := causes.tobytes()):
            unfollowed = Unfollowed.of(causes[..., None, :], noise[..., None])
            assert unfollowed is not None
            settings = Settings(self._decomposition, self._noise, self._omits_nan)
            place = "the step to this sample"
            self._warning = key, unfollowed._replace(level=0.0).message(settings, place)
        return self._warning[1]

    def _checked_time(self, t: Any, *, may_repeat: bool) -> tuple[float, Any]:
        time, origin = _clock.reading(t, self._origin, started=self._count > 0)
        if time < self._time or (time == self._time and not may_repeat):
            raise ValueError(
                f"t is {t}, but the last sample was at {self.t}; time must increase, or call reset "
                "to start again"
            )
        return time, origin

    def _prepared_update(self, a: ArrayLike, t: float) -> tuple[Arrays, bool]:
        array = _checks.numeric("a", a)
        dtype = self._checked_type(array)
        if self._omits_nan:
            kept = np.asarray(~np.isnan(array).any(axis=(-2, -1)))
            array = np.where(kept[..., None, None], array, 0)
        sample = _checks.finite("a", array, dtype)
        reduction = self._reduced(sample)
        engine = self._engine or self._new_engine(sample.shape, dtype, reduction)
        samples = np.ascontiguousarray(reduction.samples[..., 0, :, :])
        if isinstance(engine, SeparateStreams):
            result = engine.update(samples, t, kept)
        else:
            result = engine.update(samples, t)
        if result is None:
            raise ValueError("a overflows when it is reduced by b; scale the matrices")
        self._install(engine, sample.shape, dtype, reduction)
        return self._restored(result[0]), result[1]

    def _reduced(self, sample: Array) -> Reduced:
        def name(flat: int) -> str:
            stream = tuple(int(i) for i in np.unravel_index(flat, sample.shape[:-2]))
            return "this sample" + f" of stream {stream}" * bool(stream)

        return self._decomposition.reduced(sample[..., None, :, :], name)

    def _restored(self, core: Arrays) -> Arrays:
        factors = self._decomposition.restored(core, self._reduction.context)
        return factors[: len(self._decomposition.factors_type._fields)]

    def _checked_type(self, array: Array) -> np.dtype[Any]:
        dtype = _checks.working_dtype(array.dtype)
        if self._engine is None:
            if array.ndim < 2 or array.size == 0:
                raise ValueError(f"a has shape {array.shape}, but needs a non-empty (..., m, n)")
            return dtype
        if array.shape != self._shape:
            raise ValueError(
                f"a has shape {array.shape}, but earlier samples had {self._shape}; call reset "
                "to change shape"
            )
        if not np.can_cast(dtype, self._dtype):
            raise TypeError(
                f"a has type {array.dtype}, which does not fit the {self._dtype} of earlier "
                "samples; convert it, or call reset to change type"
            )
        return self._dtype

    def _new_engine(
        self, shape: tuple[int, ...], dtype: np.dtype[Any], reduction: Reduced
    ) -> _Engine:
        batch, (m, n), core = shape[:-2], shape[-2:], reduction.samples
        fields = self._decomposition.core_fields(m, n, dtype)
        entries = _MATRICES_KEPT * m * n + 4 * max(math.prod(field.shape) for field in fields)
        size = entries * np.promote_types(core.dtype, np.float64).itemsize + _BYTES_KEPT
        _memory.ensure_room(
            math.prod(batch) * size, "the tracker's state", "track fewer streams, with thin factors"
        )
        problem = self._problem(shape, dtype)
        noise, variances = self._noise.broadcast(batch, (m, n)), None
        levels: Array | None
        if noise.entries is not None:
            with_time = noise._replace(
                levels=noise.levels[..., None], entries=noise.entries[..., None, :, :]
            )
            levels, variances = _entry_levels.for_core(
                with_time, self._decomposition, reduction.context, problem
            )
            variances = np.broadcast_to(variances, (math.prod(batch), *variances.shape[1:]))
        else:
            levels = None if noise.levels is None else noise.levels * reduction.noise_gain

        def new(lead: tuple[int, ...], streams: int | slice) -> _core.tracking.Tracker:
            outputs = [(lead + field.shape, field.dtype) for field in fields]
            engine = _core.tracking.Tracker(problem, core.dtype, lead + core.shape[-2:], outputs)
            if levels is not None:
                own = None if variances is None else np.ascontiguousarray(variances[streams])
                engine.set_noise(np.array(np.ravel(levels)[streams], np.float64, ndmin=1), own)
            return engine

        if self._omits_nan:
            return SeparateStreams(functools.partial(new, ()), batch, fields)
        return new(batch, slice(None))

    def _problem(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> _core.tracking.Problem:
        problem = self._decomposition.problem(shape[-2], shape[-1], dtype)
        self._noise.configure(problem)
        return problem

    def _install(
        self,
        engine: _Engine,
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        reduction: Reduced,
    ) -> None:
        self._engine, self._shape, self._dtype = engine, shape, dtype
        self._reduction = reduction._replace(samples=np.empty(0))
        if self._decomposition.is_direct and not isinstance(engine, SeparateStreams):
            self._direct = engine

    def _saved_streams(self) -> dict[str, Any] | None:
        if isinstance(self._engine, SeparateStreams):
            return self._engine.save()
        return None if self._engine is None else _tracker_state.saved(self._engine)

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            state = {
                "kind": self._decomposition.kind,
                "options": self._decomposition.stored(),
                "noise": self._noise.stored(),
                "omits_nan": self._omits_nan,
                "shape": self._shape,
                "dtype": self._dtype.name,
                "origin": self._origin,
                "time": float(self._time),
                "step": float(self._step),
                "count": self._count,
                "streams": self._saved_streams(),
            }
        return _pickling.stamp(state, _PICKLE_FORMAT)

    def __setstate__(self, state: dict[str, Any]) -> None:
        number, state = _pickling.unstamp("tracker", state, _PICKLE_FORMAT)
        if number == 1:
            options = {name: state[name] for name in ("form", "full_matrices", "rank")}
            state |= {"kind": "svd", "options": options, "omits_nan": False}
        self._decomposition = KINDS[state["kind"]].checked(**state["options"])
        self._noise, self._omits_nan = Noise.checked(state.get("noise"), None), state["omits_nan"]
        self._lock = threading.Lock()
        self.reset()
        self._origin = state.get("origin")
        self._time, self._step, self._count = state["time"], state["step"], state["count"]
        if (streams := state["streams"]) is None:
            return
        shape, dtype = tuple(state["shape"]), np.dtype(state["dtype"])
        reduction = self._reduced(np.zeros(shape[-2:], dtype))
        engine = self._new_engine(shape, dtype, reduction)
        first_layout = self._problem(shape, dtype) if number < 3 else None
        if isinstance(engine, SeparateStreams):
            engine.load(streams, first_layout)
        else:
            if number == 1:
                streams = _first_release.tracked_streams(streams, state["form"])
            _tracker_state.load(engine, streams, first_layout)
        self._install(engine, shape, dtype, reduction)

    def __repr__(self) -> str:
        kind = self._decomposition.kind
        form = f"{kind}, " * (kind != "svd") + self._decomposition.shown_form
        if self._engine is None:
            return f"<Tracker: {form}, no samples yet>"
        time = f"{self.t:g}" if self._origin is None else self.t
        return (
            f"<Tracker: {form}, {self._count} samples of "
            f"{'x'.join(map(str, self._shape))} {self._dtype}, t = {time}>"
        )
