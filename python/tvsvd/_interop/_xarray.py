"""Labels for the path of a DataArray. Imported only once the caller has passed one."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._base import _foreign, _stack, _times
from .._base._checks import Array
from .._tracking._decomposition import Decomposition
from .._tracking._path import Path
from .._tracking._state import Start, StreamState

MODE = "mode"
_WITH_UNITS = ("S", "p", "stretches", "eigenvalues", "noise")
# The keys of a pickle, and the attributes that they hold.
_STORED = {name: name for name in ("axis", "dims", "time", "row", "column", "lead")} | {
    "coords": "_coords",
    "units": "_units",
}


class Labels:
    """The dimensions and coordinates of the samples, without the samples."""

    def __init__(self, a: xr.DataArray, axis: Any, decomposition: Decomposition) -> None:
        if len(set(a.dims)) < a.ndim:
            raise ValueError(f"a has dimensions {a.dims}; give each a name of its own")
        if MODE in a.dims or MODE in a.coords:
            raise ValueError(f"a already has a {MODE!r}, which the result needs; rename it")
        self.axis = _time_axis(a, axis)
        self.dims, self.time = a.dims, a.dims[self.axis]
        *streams, self.row, self.column = (dim for dim in a.dims if dim != self.time)
        self.lead = (*streams, self.time)
        self._coords = a.coords.to_dataset()
        # With a matrix b, eigenvalues have a's unit divided by one that is not known.
        known = "units" in a.attrs and not getattr(decomposition, "generalized", False)
        self._units = {"units": a.attrs["units"]} if known else {}

    def times(self) -> Array | None:
        """The time dimension's coordinate, unless it has none or that holds mere labels."""
        if self.time not in self._coords.coords:
            return None
        return _times.of_index(f"a.{self.time}", self._coords[self.time].to_index())

    def stored(self) -> dict[str, Any]:
        return {key: getattr(self, name) for key, name in _STORED.items()}

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> "Labels":
        labels = cls.__new__(cls)
        vars(labels).update({name: stored[key] for key, name in _STORED.items()})
        return labels

    def _named(self, axes: tuple[str, ...]) -> tuple[Hashable, ...]:
        """A square factor that has the same axis twice gets a new name for one of them."""
        names = {"row": self.row, "column": self.column, "mode": MODE}
        if len(axes) == 2 and axes[0] == axes[1]:
            return names[axes[0]], f"{names[axes[1]]}_2"
        return tuple(names[axis] for axis in axes)

    def attach(self, name: str, values: Any, axes: tuple[str, ...] = ()) -> Any:
        """`values`, whose dimensions are the streams, time and `axes`, as a DataArray."""
        dims = (*self.lead, *self._named(axes))
        coords = self._coords.drop_dims([dim for dim in self._coords.dims if dim not in dims])
        if MODE in dims:
            coords = coords.assign_coords({MODE: np.arange(values.shape[dims.index(MODE)])})
        if len(axes) == 2 and axes[0] == axes[1] and dims[-2] in coords.coords:
            coords = coords.assign_coords({dims[-1]: coords[dims[-2]].values})
        attrs = self._units if name in _WITH_UNITS else {}
        return xr.DataArray(values, coords.coords, dims, name, attrs)

    def arranged(self, name: str, x: xr.DataArray, dims: tuple[Hashable, ...]) -> xr.DataArray:
        """`x` with its dimensions in the order `dims`, and its labels on them equal to these."""
        if set(x.dims) != set(dims):
            raise ValueError(f"{name} has dimensions {x.dims}, but needs {dims}")
        for dim in set(dims) & set(x.indexes) & set(self._coords.indexes):
            if not x.indexes[dim].equals(self._coords.indexes[dim]):
                raise ValueError(
                    f"{name} has other {dim!r} labels than the samples; select or reorder it to "
                    "match, or pass its .data"
                )
        return x.transpose(*dims)

    def broadcast(self, name: str, x: Any, dims: tuple[Hashable, ...]) -> Any:
        """The array inside `x`, if it is labelled, laid out to broadcast against `dims`."""
        if not _foreign.is_xarray(x):
            return x
        units = {self._units.get("units"), x.attrs.get("units")} - {None} if name == "noise" else ()
        if len(units) > 1:
            raise ValueError(
                f"noise is in {x.attrs['units']!r} and a in {self._units['units']!r}; convert it, "
                "or pass its .data"
            )
        return self.arranged(name, x.expand_dims([d for d in dims if d not in x.dims]), dims).data

    def arranged_initial(self, initial: Any, decomposition: Decomposition) -> Any:
        """Labelled factors with their streams in the order of these samples, and time after."""
        if not isinstance(initial, Path | tuple | list):
            return initial
        factors: list[Any] = list(initial)
        if isinstance(initial, Path) and initial._decomposition.names != decomposition.names:
            return initial  # It is refused later.
        count = len(decomposition.factors_type._fields)
        if len(factors) != count or not all(map(_foreign.is_xarray, factors)):
            return initial
        earlier = initial._labels if isinstance(initial, Path) else None
        if earlier is not None:
            factors = [x.rename({earlier.time: self.time}) for x in factors]
        streams = self.lead[:-1]
        arranged = []
        for x, axes in zip(factors, decomposition.axes, strict=False):
            if x.sizes.get(self.time) == 0:
                return initial
            x = x.isel({self.time: -1}, missing_dims="ignore").reset_coords(drop=True)
            x = x.expand_dims([dim for dim in streams if dim not in x.dims])
            arranged.append(self.arranged("initial", x, (*streams, *self._named(axes))))
        if earlier is None or not isinstance(initial, Path):
            return tuple(arranged)
        # A path brings its state along, if that can be laid out as these streams are.
        theirs = factors[0].dims[: initial._causes.ndim - 2]
        if theirs == streams[len(streams) - len(theirs) :]:
            return initial
        state = initial._final_state()
        if not isinstance(state, StreamState):
            return tuple(arranged)
        rows = xr.DataArray(state.rows, dims=(*theirs, MODE))
        omitted = xr.DataArray(state.omitted, dims=theirs)
        state = state._replace(
            rows=self.broadcast("initial", rows, (*streams, MODE)),
            omitted=self.broadcast("initial", omitted, streams),
        )
        return Start(tuple(x.data for x in arranged), state)

    def time_label(self) -> str:
        units = self._coords[self.time].attrs.get("units") if self.time in self._coords else None
        return f"{self.time} ({units})" if units else str(self.time)


def _time_axis(a: xr.DataArray, axis: Any) -> int:
    if isinstance(axis, str):
        if axis not in a.dims:
            raise ValueError(f"axis is {axis!r}, but a has dimensions {a.dims}")
        return _stack.time_axis(a.dims.index(axis), a.shape)
    position = _stack.time_axis(axis, a.shape)
    if axis == -3 and "time" in a.dims[-2:]:
        raise ValueError(
            f"a has dimensions {a.dims}, so 'time' would be a matrix axis; pass axis='time', or "
            f"axis={a.dims[-3]!r} if that is meant"
        )
    return position
