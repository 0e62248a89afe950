"""Recognises the arrays of optional libraries, without importing those libraries."""

import sys
from typing import Any

import numpy as np


def is_instance(value: object, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_masked_array(value: object) -> bool:
    return is_instance(value, "numpy.ma", "MaskedArray") or is_instance(
        value, "astropy.utils.masked", "Masked"
    )


def is_sparse(value: object) -> bool:
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(value))


def holds_sparse(value: Any) -> bool:
    """Whether it is a sparse matrix, or a sequence that starts with one."""
    if type(value) is np.ndarray and (value.dtype.kind != "O" or value.ndim != 1):
        return False
    listed = isinstance(value, (list, tuple, np.ndarray)) and getattr(value, "ndim", 1) == 1
    return is_sparse(value[0] if listed and len(value) else value)


def is_frame(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def is_dask(value: object) -> bool:
    """Whether to keep it lazy. Expression arrays have no public way to take our graph of tasks."""
    if type(value) is np.ndarray:
        return False
    lazy = isinstance(value, getattr(sys.modules.get("dask.array"), "Array", ()))
    if lazy and hasattr(value, "expr"):
        raise TypeError(
            "Dask's expression arrays are not supported; turn off its setting array.query-planning "
            "before dask.array is imported, or compute the array first"
        )
    return lazy


def is_xarray(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("xarray"), "DataArray", ()))


def unlabelled(value: Any) -> Any:
    """The NumPy or Dask array inside a DataArray; anything else as it is."""
    return value.data if is_xarray(value) else value


def is_delayed(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("dask.delayed"), "Delayed", ()))


def computed(*values: Any) -> tuple[Any, ...]:
    """The values, with any lazy ones worked out in one pass."""
    if not any(is_dask(value) or is_delayed(value) for value in values):
        return values
    return tuple(sys.modules["dask"].compute(*values, traverse=False))
