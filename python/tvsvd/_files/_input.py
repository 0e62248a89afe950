"""Chooses the reader for an input file, by its suffix."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from . import _csv, _mat, _npy, _npz, _touchstone, _variables
from ._messages import reading
from ._samples import Request, Samples


class _Format(NamedTuple):
    read: Callable[[Path, Request], Samples]
    options: tuple[str, ...]


_CSV = _Format(_csv.read_samples, ("array", "time", "shape", "decimal", "date_format"))
_TOUCHSTONE = _Format(_touchstone.read_samples, ())
_FORMATS = {
    ".npy": _Format(_npy.read_samples, ("axis",)),
    ".npz": _Format(_npz.read_samples, ("array", "time", "axis")),
    ".mat": _Format(_mat.read_samples, ("array", "time", "axis")),
    ".csv": _CSV,
    ".tsv": _CSV,
    ".txt": _CSV,
    ".dat": _CSV,
}


def read_samples(file: Path, request: Request) -> Samples:
    with reading(file):
        suffix = file.suffix.lower()
        form = _TOUCHSTONE if _touchstone.SUFFIX.fullmatch(suffix) else _FORMATS.get(suffix)
        if form is None:
            raise ValueError(
                f"the name must end in {', '.join(_FORMATS)}, .s2p (or another number of ports) "
                "or .ts; save the data in one of these formats"
            )
        for option, value in request._asdict().items():
            if value is not None and option not in (*form.options, "no_time"):
                flag = "--" + option.replace("_", "-")
                raise ValueError(f"{flag} has no meaning for a {suffix} file; leave it out")
        samples = form.read(file, request)
        if samples.a.size == 0:
            raise ValueError(f"there is nothing to decompose: the shape is {samples.a.shape}")
        return samples


def read_times(file: Path, samples: Samples) -> Samples:
    """`samples` with the times that are in a .npy file of their own."""
    with reading(file):
        t = _variables.times("t", _npy.variable(file), samples.a.shape, samples.axis)
    return samples._replace(t=t, time_name=file.name)
