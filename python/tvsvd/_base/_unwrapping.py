"""Takes the numbers out of whatever holds them. np.asarray would drop masks and units silently."""

import array
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _foreign, _units

# The unit of an argument's parts, None for bare numbers, with the index of the first such part.
Units = dict[Any, tuple[int, ...]]

_BARE = frozenset({float, int, complex, bool, str, bytes, np.ndarray, *np.sctypeDict.values()})
_MOST_AXES = 64


class MaskedEntryError(Exception):
    """Its argument is the index of the entry."""


def unwrapped(value: Any, units: Units, index: tuple[int, ...] = ()) -> Any:
    """`value` as something that np.asarray reads without loss. Its units are added to `units`."""
    unit = None
    if type(value) in (list, tuple) or (type(value) not in _BARE and _is_sequence(value)):
        if len(index) < _MOST_AXES and not _BARE.issuperset(map(type, value)):
            return [unwrapped(item, units, (*index, i)) for i, item in enumerate(value)]
    elif type(value) not in _BARE:
        value, unit = _array_and_unit(value)
        if _foreign.is_masked_array(value) and not value.dtype.names and np.any(value.mask):
            first = np.unravel_index(np.argmax(value.mask), value.shape)
            raise MaskedEntryError((*index, *map(int, first)))
    units.setdefault(unit, index)
    return value


def first_unit(value: Any) -> Any:
    """The unit of the first number in `value`, which is neither read nor computed."""
    for _ in range(_MOST_AXES):
        if type(value) not in _BARE and _is_sequence(value) and len(value):
            value = next(iter(value))
    return _units.split(_foreign.unlabelled(value))[1]


def _array_and_unit(value: Any) -> tuple[Any, Any]:
    value, unit = _units.split(_foreign.unlabelled(value))
    if _foreign.is_instance(value, "dask.array", "Array"):
        value, inner = _units.split(value.compute())
        unit = inner if unit is None else unit
    # A variable of a netCDF file, for one, turns into a masked array.
    return np.asanyarray(value) if hasattr(value, "__array__") else value, unit


def _is_sequence(value: Any) -> bool:
    """Whether NumPy would take it item by item."""
    kind = type(value)
    return (
        hasattr(kind, "__len__")
        and hasattr(kind, "__getitem__")
        and not any(hasattr(value, name) for name in ("__array__", "shape", "__array_interface__"))
        and not isinstance(value, Mapping | str | bytes | bytearray | range | array.array)
    )
