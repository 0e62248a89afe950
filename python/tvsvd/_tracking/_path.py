"""What the results of all smooth decompositions have in common."""

import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _core
from .._base import _checks, _foreign, _pickling, _stack
from .._base._checks import Array
from . import _entry_levels, _pencil, _plot, _services
from ._crossings import Crossing, CrossingTable
from ._decomposition import KINDS, Arrays, Decomposition, samples
from ._state import StreamState
from ._unfollowed import Cause

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ENTRIES_AT_ONCE = 1 << 18
_PICKLE_FORMAT = 1


class Record(NamedTuple):
    """The contents of a path, in NumPy or Dask arrays without labels.

    The crossings and the state may also be Dask's Delayed objects, or functions that give them.
    """

    decomposition: Decomposition
    factors: Arrays
    t: Array | None
    overlap: Array
    causes: Array
    noise: Array
    crossings: Any
    state: Any = None
    axis: int = -3

    @classmethod
    def without_causes(
        cls,
        decomposition: Decomposition,
        factors: Arrays,
        t: Array | None,
        overlap: Array,
        crossings: Any,
        axis: int,
    ) -> "Record":
        """As the first release kept it: all it knew of a step was its overlap."""
        lost = (overlap < _core.tracking.LOST_OVERLAP) * np.uint8(Cause.COARSE)
        causes = np.broadcast_to(lost[..., None], factors[decomposition.values_at].shape)
        return cls(decomposition, factors, t, overlap, causes, overlap * 0, crossings, None, axis)

    def path(self, labels: _services.Labels | None = None) -> Any:
        path = self.decomposition.path_type.__new__(self.decomposition.path_type)
        path._adopt(self, labels)
        return path


class Path:
    """The factors of every sample. The public subclasses describe the attributes."""

    overlap: Array
    noise: Array
    form: str
    # For a plot's axes, where the file or the labels that the samples came from give them.
    _time_label: str | None = None

    def _adopt(self, record: Record, labels: _services.Labels | None = None) -> None:
        decomposition = self._decomposition = record.decomposition
        self._t, self._axis, self._labels = record.t, record.axis, labels
        self._causes, self._found, self._state = record.causes, record.crossings, record.state
        self.form = decomposition.shown_form
        self._followed: Any = None
        # The state continues these very factors, and is not used if the caller changes them.
        self._ending: Arrays = ()
        if record.state is not None and not _foreign.is_dask(record.factors[0]):
            self._ending = tuple(x.copy() for x in samples(decomposition, record.factors, -1))
        self.overlap, self.noise = record.overlap, record.noise
        for name, factor in zip(decomposition.names, record.factors, strict=True):
            setattr(self, name, factor)
        if labels is not None:
            axes = dict(zip(decomposition.names, decomposition.axes, strict=True))
            for name in (*decomposition.names, "overlap", "noise"):
                setattr(self, name, labels.attach(name, getattr(self, name), axes.get(name, ())))

    @property
    def t(self) -> Array:
        """The time of each sample; 0, 1, 2, ... if none were given."""
        if self._t is None:
            self._t = np.arange(self._causes.shape[-2], dtype=np.float64)
        return self._t

    @property
    def followed(self) -> Array:
        """(..., T, k): whether each curve surely continues the sample before."""
        if self._followed is None:
            self._followed = self._labelled("followed", self._causes == 0, ("mode",))
        followed: Array = self._followed
        return followed

    @property
    def entry_noise(self) -> Array:
        """(..., m, n): the noise level of each entry at the last sample, as given or estimated."""
        level, state = _foreign.unlabelled(self.noise)[..., -1:].sum(axis=-1), self._state
        if callable(state) and not _foreign.is_delayed(state):
            state = self._state = state()
        level, state = _foreign.computed(level, state)
        shape = self._decomposition.matrix_shape(self._plain())
        fields = {} if state is None else state.fields()
        return _entry_levels.from_core(fields, np.asarray(level), self._decomposition, shape)

    @property
    def crossings(self) -> list[Crossing]:
        """The list of each `Crossing`, leaving out curves at steps that were not followed."""
        return self._crossings.listed(self._causes.shape[:-2])

    def holonomy(self, bands: int | slice | None = None, closing: Any = None) -> Array:
        """How the vectors have changed after a closed loop. It warns if the path does not close.

        Parameters
        ----------
        bands : int or slice, optional
            Give the Wilson loop of this group of curves: its vectors are carried along the path
            within their span. The eigenvalues of the result do not depend on the basis.
        closing : array_like, shape (n, n), optional
            The unitary G for which the last sample is ``G @ first @ G.conj().T``, if it does not
            repeat the first.

        Returns
        -------
        ndarray, shape (..., k, k)
            The last sample's vectors in the basis of the first's: ``first* @ last``, of the left
            vectors for an SVD. The angles of its diagonal are the geometric phases, and curves
            that stay equal have a unitary block. The error falls as the square of the step.

        Examples
        --------
        >>> angles = np.linspace(0, 2 * np.pi, 50)
        >>> a = [[[2 + np.cos(k), np.sin(k)], [np.sin(k), 2 - np.cos(k)]] for k in angles]
        >>> np.diag(tvsvd.svd(a).holonomy()).round(12)
        array([-1., -1.])
        """
        from ._holonomy import holonomy

        noise = _foreign.unlabelled(self.noise)
        return holonomy(self._decomposition, self._plain(), noise, bands, closing)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the path to a file, which `tvsvd.load` reads back.

        Parameters
        ----------
        file : str or path-like
            A name that ends in ``.npz`` or ``.mat``. If writing fails, an existing file is kept.

        Examples
        --------
        >>> tvsvd.svd([np.diag([2, 1])]).save("path.npz")
        >>> tvsvd.load("path.npz").S
        array([[2., 1.]])
        """
        _services.provider.save(self, file)

    def __iter__(self) -> Iterator[Array]:
        return (getattr(self, name) for name in self._decomposition.factors_type._fields)

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {', '.join(self._facts())}>"

    def _facts(self) -> list[str]:
        *batch, count, k = self._causes.shape
        factors = self._plain()
        m, n = self._decomposition.matrix_shape(factors)
        streams = f"{'x'.join(map(str, batch))} streams of " if batch else ""
        facts = [] if self._labels is None else [f"along {self._labels.time!r}"]
        dtype = self._decomposition.vectors(factors)[0].dtype
        facts += [f"{streams}{count} samples of {m}x{n} {dtype}", f"{k} {self.form} curves"]
        overlap = _foreign.unlabelled(self.overlap)
        if _foreign.is_dask(overlap):
            return [*facts, f"{overlap.npartitions} chunks"]
        facts += [
            f"{len(self._crossings.t)} crossings",
            f"least overlap {np.fmin.reduce(overlap, axis=None, initial=1):.3g}",
        ]
        steps = np.count_nonzero(self._causes.any(axis=-1))
        return facts + [f"{steps} steps not followed"] * bool(steps)

    # For the rest of the package

    def _plain(self) -> Arrays:
        """Every field, without labels."""
        return tuple(_foreign.unlabelled(getattr(self, name)) for name in self._decomposition.names)

    def _unpacked(self) -> Arrays:
        return self._plain()[: len(self._decomposition.factors_type._fields)]

    def _labelled(self, name: str, values: Any, axes: tuple[str, ...] = ()) -> Any:
        return values if self._labels is None else self._labels.attach(name, values, axes)

    @property
    def _crossings(self) -> CrossingTable:
        """A lazy path finds its crossings on first request."""
        found = self._found
        if not isinstance(found, CrossingTable):
            found = found.compute() if _foreign.is_delayed(found) else found()
            self._found = found
        table: CrossingTable = found
        return table

    def _final_state(self) -> Any:
        """A StreamState, a Delayed one or None."""
        if self._state is None or _foreign.is_delayed(self._state):
            return self._state
        last = samples(self._decomposition, self._plain(), -1)
        for now, then in zip(last, self._ending, strict=True):
            if not np.array_equal(now, then, equal_nan=True):
                return None
        if callable(self._state):
            self._state = self._state()
        return self._state

    def _record(self) -> Record:
        overlap, noise = (_foreign.unlabelled(x) for x in (self.overlap, self.noise))
        return Record(
            self._decomposition,
            self._plain(),
            self._t,
            overlap,
            self._causes,
            noise,
            self._found,
            self._final_state(),
            self._axis,
        )

    def _residual(self, a: Any, b: Any = None) -> Any:
        a, b = _services.provider.unstacked(a, b, self._axis)
        if self._labels is not None:
            a, b = (
                self._labels.arranged(name, x, self._labels.dims).data
                if _foreign.is_xarray(x) and x.ndim > 2
                else x
                for name, x in (("a", a), ("b", b))
            )
        factors = self._plain()
        if _foreign.is_dask(factors[0]):
            return self._labelled("residual", _services.provider.lazy_residual(self, a, b))
        stack = _stack.time_last(a, self._axis) if b is None else _pencil.joined(a, b, self._axis)
        self._require_samples(stack.shape, b is not None)
        residual = np.zeros(stack.shape[:-2], np.finfo(factors[0].dtype).dtype)
        step = max(_ENTRIES_AT_ONCE * stack.shape[-3] // max(stack.size, 1), 1)
        for start in range(0, stack.shape[-3] if stack.size else 0, step):
            part = slice(start, start + step)
            residual[..., part] = block_residual(
                self._decomposition,
                np.asarray(stack[..., part, :, :]),
                samples(self._decomposition, factors, part),
                self._axis,
                (0,) * (stack.ndim - 3) + (start,),
            )
        return self._labelled("residual", residual)

    def _require_samples(self, shape: tuple[int, ...], pencil: bool = False) -> None:
        own = (*self._causes.shape[:-1], *self._decomposition.matrix_shape(self._plain()))
        shape = (*shape[:-1], shape[-1] // 2) if pencil else shape
        if shape != own:
            raise ValueError(f"a holds samples of shape {shape}, but the path's are {own}")

    def _plot(self, ax: "Axes | None", log: bool, stream: Any, **options: Any) -> "Axes":
        label = self._time_label
        if self._labels is not None and self._t is not None and self._t.dtype.kind != "m":
            label = self._labels.time_label()
        curves = _plot.Curves.chosen(
            self._plain()[self._decomposition.values_at],
            self._causes,
            self.t,
            lambda: self._crossings,
            stream,
            label,
        )
        log, ax = _checks.flag("log", log), _plot.axes(ax)
        if not self._decomposition.plot(curves, ax, {"log": log, **options}):
            singular = self._decomposition.value_noun == "singular value"
            noun = self._decomposition.value_noun
            noun = f"|{noun}|" if log and (self.form == "smooth" or not singular) else noun
            _plot.draw(curves, ax, log, noun, "S" if singular else "w")
        return ax

    # Pickles

    def __getstate__(self) -> dict[str, Any]:
        record = self._record()
        crossings = self._found if _foreign.is_delayed(self._found) else self._crossings._asdict()
        state = record.state.stored() if isinstance(record.state, StreamState) else record.state
        stored = record._asdict() | {"crossings": crossings, "state": state}
        stored["decomposition"] = record.decomposition.kind, record.decomposition.stored()
        stored["labels"] = None if self._labels is None else self._labels.stored()
        stored["attributes"] = {
            name: value
            for name, value in vars(self).items()
            if name[0] != "_" and name not in (*record.decomposition.names, *Record._fields)
        }
        return _pickling.stamp(stored, _PICKLE_FORMAT)

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        number, stored = _pickling.unstamp(type(self).__name__, state, _PICKLE_FORMAT)
        if number == 0:
            self._adopt_first_release(stored)
            return
        kind, options = stored["decomposition"]
        record = Record(*(stored[name] for name in Record._fields))
        record = record._replace(decomposition=KINDS[kind].checked(**options))
        if isinstance(record.crossings, dict):
            record = record._replace(crossings=CrossingTable(**record.crossings))
        if isinstance(record.state, dict):
            record = record._replace(state=StreamState.restored(record.state))
        self._adopt(record, stored["labels"] and _services.provider.labels(stored["labels"]))
        vars(self).update(stored["attributes"])

    def _adopt_first_release(self, stored: Mapping[str, Any]) -> None:
        raise ValueError(f"this pickled {type(self).__name__} has no format number")


def block_residual(
    decomposition: Decomposition,
    block: Array,
    factors: Arrays,
    axis: int,
    origin: tuple[int, ...],
) -> Array:
    """The residuals of a block that starts at `origin` (..., T). An omitted sample's is NaN."""
    omitted = np.asarray(np.isnan(factors[decomposition.values_at]).any(axis=-1))
    if not omitted.any():
        _stack.require_finite(block, axis, origin=origin)
        return decomposition.residual(np.asarray(block), factors)
    _stack.require_finite(np.where(omitted[..., None, None], 0, block), axis, origin=origin)
    residual = np.full(omitted.shape, np.nan)
    residual[~omitted] = decomposition.residual(
        block[~omitted], tuple(x[~omitted] for x in factors)
    )
    return residual
