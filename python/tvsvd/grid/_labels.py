"""Keeps the dimensions and coordinates of a DataArray. Anything else passes through."""

import sys
from collections.abc import Hashable
from typing import Any

import numpy as np

from .._base import _foreign
from .._base._checks import Array

_MODE = "mode"


def require_free_names(a: Any) -> None:
    if not _foreign.is_xarray(a):
        return
    if len(set(a.dims)) < a.ndim:
        raise ValueError(f"a has dimensions {a.dims}; give each a name of its own")
    if _MODE in a.dims or _MODE in a.coords:
        raise ValueError(f"a already has a {_MODE!r}, which the result needs; rename it")


def factor(name: str, values: Array, a: Any, *axes: int | None) -> Array:
    """`axes` follow those of the grid. Each is one of a's, or None for the modes."""
    if not _foreign.is_xarray(a):
        return values
    dims = (*a.dims[:-2], *(_MODE if axis is None else a.dims[axis] for axis in axes))
    modes = np.arange(values.shape[dims.index(_MODE)])
    units = {"units": a.attrs["units"]} if len(axes) == 1 and "units" in a.attrs else {}
    labelled: Array = _like(a, name, values, dims).assign_coords({_MODE: modes}).assign_attrs(units)
    return labelled


def on_edges(x: Array, values: Any) -> Array:
    if not _foreign.is_xarray(values):
        return x
    labelled: Array = _like(values, "overlap", x, ("along", *values.dims))
    return labelled


def on_cells(x: Array, values: Any) -> Array:
    """Each cell has the coordinates of its first corner."""
    if not _foreign.is_xarray(values):
        return x
    labelled: Array = _like(values[: x.shape[0], : x.shape[1]], "curvature", x, values.dims[:2])
    return labelled


def coordinates(values: Any, shape: tuple[int, ...]) -> tuple[list[str], list[Array]]:
    """The name of each axis, and the places along it. Labels that are not numbers are counted."""
    if not _foreign.is_xarray(values):
        return [f"axis {axis}" for axis in range(len(shape))], [np.arange(n) for n in shape]
    places = (values[dim].data for dim in values.dims[:-1])
    numbers = [x if x.dtype.kind in "iuf" else np.arange(len(x)) for x in places]
    return [str(dim) for dim in values.dims[:-1]], numbers


def _like(a: Any, name: str, values: Array, dims: tuple[Hashable, ...]) -> Any:
    coords = {key: x for key, x in a.coords.items() if set(x.dims) <= set(dims)}
    return sys.modules["xarray"].DataArray(values, coords, dims, name)
