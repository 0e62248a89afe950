"""What HDF5 and netCDF share: arrays that are read in slabs, with gaps and complex parts."""

import math
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base import _checks, _memory
from .._base._checks import Array
from ._messages import parsing
from ._variables import Variable

KIND = "HDF5 or netCDF"
_COMPLEX_FIELDS = (("r", "i"), ("re", "im"), ("real", "imag"))
# netCDF has no complex numbers, so their parts often have an axis.
_COMPLEX_AXIS = re.compile(r"(?:.*/)?(?:(?:_pfnc_)?complex|ri|re(?:al)?[_-]?im(?:ag)?)", re.I)

Slabs = Callable[[tuple[Any, ...]], Array]


def text(attributes: Mapping[str, Any], *names: str) -> str:
    """The first of the named attributes that is text."""
    for name in names:
        value = attributes.get(name)
        value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
        if isinstance(value, bytes | str):
            return (value.decode(errors="replace") if isinstance(value, bytes) else value).strip()
    return ""


def variable(item: Any, slab: Slabs, dimensions: tuple[str, ...] = (), unit: str = "") -> Variable:
    """`item` gives the shape and the type, and `slab` the values, which it may mask."""
    shape, dtype = item.shape, np.dtype(item.dtype)
    in_fields = tuple(name.lower() for name in dtype.names or ()) in _COMPLEX_FIELDS
    parts = [i for i, d in enumerate(dimensions) if shape[i] == 2 and _COMPLEX_AXIS.fullmatch(d)]
    at = parts[-1] if parts and dtype.kind in "iuf" else len(shape)
    order = f"the axis {''.join(dimensions[at : at + 1])}"
    shape, dimensions = shape[:at] + shape[at + 1 :], dimensions[:at] + dimensions[at + 1 :]

    def numbers(index: tuple[Any, ...]) -> Array:
        with parsing(KIND), np.errstate(all="ignore"):
            if at < len(item.shape):
                warnings.warn(f"{order} is taken as real and then imaginary parts", stacklevel=1)
                real, imaginary = (slab((*index[:at], i, *index[at:])) for i in (0, 1))
                return _filled(real) + 1j * _filled(imaginary)
            values = slab(index)
            if in_fields:
                real, imaginary = (_filled(values[name]) for name in values.dtype.names or ())
                return real + 1j * imaginary
            return _filled(values)

    kind = "c" if in_fields or at < len(item.shape) else dtype.kind
    return Variable(shape, kind, lambda: _gathered(shape, numbers), dimensions, unit)


def _filled(values: Any) -> Array:
    if np.ma.is_masked(values):
        values = values.astype(_checks.working_dtype(values.dtype)).filled(np.nan)
    return np.asarray(values)


def _gathered(shape: tuple[int, ...], slab: Slabs) -> Array:
    """A large array is put together from slabs, on disk if it would crowd memory."""
    most, whole = _memory.limit() // 256, (slice(None),) * len(shape)
    if math.prod(shape) <= most or len(shape) < 2:
        return slab(whole)
    dtype = _checks.working_dtype(slab((slice(1),) * len(shape)).dtype)
    crowds = math.prod(shape) * dtype.itemsize > _memory.limit() // 2
    array = _memory.on_disk(shape, dtype) if crowds else np.empty(shape, dtype)
    axis = next(i for i in range(len(shape)) if math.prod(shape[i + 1 :]) <= most)
    step = most // math.prod(shape[axis + 1 :])
    for lead in np.ndindex(shape[:axis]):
        for start in range(0, shape[axis], step):
            index = (*lead, slice(start, start + step), *whole[axis + 1 :])
            array[index] = slab(index)
    return array
