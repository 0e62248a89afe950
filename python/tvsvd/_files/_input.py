"""Chooses the reader for an input file."""

import contextlib
import re
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from . import _csv, _hdf5, _mat, _netcdf, _npy, _npz, _touchstone, _variables
from ._messages import naming, require_content
from ._samples import Request, Samples
from ._source import Source, format_suffix, opened
from ._text import first_bytes


class _Format(NamedTuple):
    read: Callable[[Source, Request], Samples]
    options: tuple[str, ...]


def _read_hierarchical(source: Source, request: Request) -> Samples:
    """Each of these formats is found under the names of the others."""
    start = first_bytes(source.file)
    if start.startswith(b"MATLAB"):  # Its axes are reversed.
        return _mat.read_samples(source, request)
    is_netcdf = start.startswith(b"CDF") or not (
        source.suffix.startswith(".h") or find_spec("h5py")
    )
    return (_netcdf.read_samples if is_netcdf else _hdf5.read_samples)(source, request)


_HIERARCHICAL = (".h5", ".hdf5", ".hdf", ".nc", ".nc4", ".cdf")
_NAMED_ARRAYS = ("array", "time", "axis")
_TABLE = ("array", "time", "shape", "order", "skip_rows", "decimal", "date_format", "angles")
_EVERYWHERE = ("no_time", "nan_policy", "besides", "may_be_constant")
_FORMATS = {
    ".npy": _Format(_npy.read_samples, ("axis",)),
    ".npz": _Format(_npz.read_samples, _NAMED_ARRAYS),
    ".mat": _Format(_mat.read_samples, _NAMED_ARRAYS),
    **dict.fromkeys(_HIERARCHICAL, _Format(_read_hierarchical, _NAMED_ARRAYS)),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".dat"), _Format(_csv.read_samples, _TABLE)),
}


def read_samples(file: Path | Source, request: Request) -> Samples:
    if isinstance(file, Path):
        with opened(file) as source:
            return read_samples(source, request)
    with naming(file.name):
        form = _format(file.suffix)
        for option, value in request._asdict().items():
            if value is not None and option not in (*form.options, *_EVERYWHERE):
                flag = "--" + option.replace("_", "-")
                raise ValueError(f"{flag} has no meaning for a {file.suffix} file; leave it out")
        # A library warns of what it passes over, such as an attribute of the wrong type.
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as told:
            samples = form.read(file, request)
        if samples.a.size == 0:
            raise ValueError(f"there is nothing to decompose: the shape is {samples.a.shape}")
        notes = {" ".join(str(x.message).removeprefix("WARNING:").split()): 0 for x in told}
        return samples._replace(notes=(*samples.notes, *notes))


def read_matrices(source: Source, request: Request, beside: Samples) -> Samples:
    """A second file, with one matrix or one for each sample of `beside`, read with `request`."""
    with naming(source.name):
        form = _format(source.suffix)
    shared = {"axis", "order", "decimal", "date_format", "angles"} & {*form.options}
    own = Request(no_time=request.no_time, nan_policy=request.nan_policy, may_be_constant=True)
    own = own._replace(**{name: getattr(request, name) for name in shared})
    if "shape" not in form.options:
        return read_samples(source, own)
    m, n = np.moveaxis(beside.a, beside.axis, -3).shape[-2:]
    with contextlib.suppress(ValueError):  # A table may be the matrix itself, row under row.
        grid = own._replace(shape=(1, n), order=None, skip_rows=0, no_time=n > 1)
        rows = read_samples(source, grid)
        # pandas numbers the columns in a first row.
        numbered = n > 1 and len(rows.a) == m + 1 and (rows.a[0] == np.arange(n)).all()
        if len(rows.a) == m + numbered and rows.t is None:
            return Samples(rows.a[-m:].reshape(1, m, n), None, notes=rows.notes)
    try:
        return read_samples(source, own._replace(shape=(m, n)))
    except ValueError as error:
        cause = re.sub(r"--shape \d+x\d+", "a sample", str(error)).split(";")[0]
        raise ValueError(f"{cause}; --b needs a {m}x{n} grid, or one such matrix a row") from None


def has_known_suffix(file: Path) -> bool:
    suffix = format_suffix(file)
    return suffix in _FORMATS or _touchstone.SUFFIX.fullmatch(suffix) is not None


def read_times(file: Path, samples: Samples) -> Samples:
    """`samples` with the times that are in a .npy file of their own."""
    with naming(str(file)):
        require_content(file)
        t = _variables.times("t", _npy.variable(file), samples.a.shape, samples.axis)
    return samples._replace(t=t, time_name=file.name)


def _format(suffix: str) -> _Format:
    if _touchstone.SUFFIX.fullmatch(suffix):
        return _Format(_touchstone.read_samples, ())
    if suffix not in _FORMATS:
        raise ValueError(
            f"the name must end in {', '.join(_FORMATS)}, .s2p (or another number of ports) or "
            ".ts; save the data in one of these formats, or name its format with --format"
        )
    return _FORMATS[suffix]
