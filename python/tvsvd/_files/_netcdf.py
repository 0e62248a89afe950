"""netCDF files. The netCDF4 package gives their attributes a meaning (the CF conventions)."""

import contextlib
import functools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._base import _extras
from .._base._checks import Array
from . import _datasets, _variables
from ._messages import parsing
from ._samples import Request, Samples
from ._source import Source
from ._variables import Variable

_SMALL_FILE = 1 << 24
_HEADER_BLOCK = 1 << 13  # netCDF may read this far past the end of a header.


def _library() -> Any:
    return _extras.require("netCDF4", "netcdf", "reading netCDF or its attributes")


def opened(file: Path) -> Any:
    with parsing(_datasets.KIND):
        root = _library().Dataset(file.resolve())  # A relative name could pass for a URL.
        if root.disk_format == "NETCDF3" and not _is_whole(file):
            root.close()
            raise ValueError("it is cut short")
    return root


def _is_whole(file: Path) -> bool:
    """netCDF takes what a classic file lacks for zeros. From memory, it fails or reads padding."""

    def last_values(content: Any) -> list[bytes]:
        with _library().Dataset("copy", memory=content) as root:
            root.set_auto_maskandscale(False)
            return [x[(-1,) * x.ndim].tobytes() for x in root.variables.values() if x.size]

    with contextlib.suppress(RuntimeError, PermissionError):
        if file.stat().st_size > _SMALL_FILE:
            return last_values(np.memmap(file, mode="r")) is not None
        zeros, ones = (file.read_bytes() + byte * _HEADER_BLOCK for byte in (b"\0", b"\1"))
        return last_values(zeros) == last_values(ones)
    return False


def read_samples(source: Source, request: Request) -> Samples:
    with opened(source.file) as root:
        with parsing(_datasets.KIND):
            found = dict(_contents(root))
        return _variables.choose(found, request, usual_axis=-3)


def _contents(group: Any) -> Iterator[tuple[str, Variable]]:
    for name, item in group.variables.items():
        axes = [f"{axis.group().path}/{axis.name}".lstrip("/") for axis in item.get_dims()]
        found = described(item, functools.partial(values, item), tuple(axes), vars(item))
        yield f"{group.path}/{name}".lstrip("/"), found
    for inner in group.groups.values():
        yield from _contents(inner)


def values(item: Any, index: tuple[Any, ...]) -> Any:
    """netCDF4 passes over a mark in double precision, such as 1e20, on data in single."""
    if item.dtype != np.float32 or not isinstance(mark := vars(item).get("missing_value"), float):
        return item[index]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "WARNING: missing_value")
        return np.ma.masked_equal(item[index], np.float32(mark))


def described(item: Any, slab: _datasets.Slabs, axes: tuple[str, ...], attributes: Any) -> Variable:
    """With its unit. A vector of "hours since 2024-01-01" is read as dates."""
    unit = _datasets.text(attributes, "units", "unit", "Units", "Unit")
    found = _datasets.variable(item, slab, axes, unit)
    calendar = _datasets.text(attributes, "calendar").lower() or "standard"
    if " since " in unit and calendar in ("standard", "gregorian", "proleptic_gregorian"):
        return found._replace(read=lambda: _dates(found.read(), unit, calendar))
    return found


def _dates(counts: Array, unit: str, calendar: str) -> Array:
    """What cannot be dates stays numbers. xarray writes nanoseconds, which netCDF4 lacks."""
    netcdf, coarse = _library(), unit.replace("nanosecond", "microsecond")
    try:
        ends = netcdf.num2date([0, 1], coarse, calendar)
        start, end = map(int, netcdf.date2num(ends, "microseconds since 1970-01-01", calendar))
    except (ValueError, TypeError, OverflowError):
        return counts
    tick = end - start
    start, fine = (start, "us") if coarse == unit else (1000 * start, "ns")
    if counts.ndim > 1 or not abs(start) + float(abs(counts).max(initial=0)) * tick < 2**63:
        return counts
    whole = counts.astype(np.int64)
    fraction = np.rint((counts - whole) * tick).astype(np.int64)
    return np.asarray((start + whole * tick + fraction).view(f"M8[{fine}]"))
