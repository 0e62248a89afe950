"""MATLAB's .mat files, whose arrays are (m, n, ..., T). Version 7.3 is in `_mat73`."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np

from .._base import _memory
from .._base._checks import Array
from . import _mat5_tags, _mat73, _variables
from ._hdf5 import OCTAVE_FORMAT
from ._messages import parsing
from ._samples import Request, Samples
from ._source import Source
from ._text import first_bytes
from ._variables import Variable, Variables

_KIND = "a MATLAB file"
_MOST_BYTES = 2**31 - 1024  # In one variable, less room for its header.


def read_samples(source: Source, request: Request) -> Samples:
    samples = _variables.choose(variables(source.file), request, usual_axis=-1)
    a, axis = samples.a, samples.axis % samples.a.ndim
    if a.ndim == 3 or axis < 2:
        return samples
    return samples._replace(a=np.moveaxis(a, (axis, 0, 1), (-3, -2, -1)), axis=-3)


def variables(file: Path) -> Variables:
    from scipy.io import loadmat, matlab

    start = first_bytes(file)
    if start.startswith((b"# Created by Octave", b"# name:", b"Octave-1-", b"\x89HDF")):
        raise ValueError(OCTAVE_FORMAT + "; name a plain HDF5 file .h5" * (b"HDF" in start[:4]))
    with parsing(_KIND):
        version = matlab.matfile_version(str(file))[0]
    if version == 2:
        return _mat73.variables(file)
    _memory.ensure_room(file.stat().st_size, "the file", "save it with -v7.3")
    with parsing(_KIND):
        if version == 1:
            _mat5_tags.require_sound(file)
        loaded = loadmat(str(file))
    named = ((name, value) for name, value in loaded.items() if not name.startswith("__"))
    return dict(item for name, value in named for item in _flattened(name, value))


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    """The fields of a struct become `name.field`."""
    cells = value.ravel().tolist() if type(value) is np.ndarray and value.dtype == object else []
    if hasattr(value, "toarray"):
        yield name, _matrices(name, [value], value.shape)
    elif len(cells) == max(np.shape(value), default=0) > 1 and _are_alike(cells):
        yield name, _matrices(name, cells, (*cells[0].shape, len(cells)))
    elif type(value) is not np.ndarray:
        yield name, Variable((), "O", lambda: np.array(None))
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _flattened(f"{name}.{field}", value[field].item())
    else:
        yield name, Variable.of(value)


def _are_alike(cells: list[Any]) -> bool:
    """Whether they are square matrices of one size. MATLAB has no sparse array of three axes."""
    shapes: set[Any] = {
        getattr(cell, "shape", ()) if cell.dtype.kind in "biufc" else () for cell in cells
    }
    return len(shapes) == 1 and len(shape := shapes.pop()) == 2 and shape[0] == shape[1] > 1


def _matrices(name: str, cells: list[Any], shape: tuple[int, ...]) -> Variable:
    from scipy.sparse import csc_array, issparse

    def sparse() -> Any:
        with parsing(_KIND):
            matrices = [csc_array(cell) for cell in cells]
            for matrix in matrices:
                matrix.check_format()  # A wrong index would crash SciPy.
        return matrices if len(shape) == 3 else matrices[0]

    def dense() -> Array:
        _memory.ensure_room(16 * math.prod(shape), f"{name} in full", "pass --rank to eigh or eig")
        return (
            np.stack([x.toarray() for x in sparse()], -1) if len(shape) == 3 else sparse().toarray()
        )

    kind = np.result_type(*{cell.dtype for cell in cells}).kind
    return Variable(shape, kind, dense, sparse=sparse if any(map(issparse, cells)) else None)


def require_fits(name: str, size: int) -> None:
    if size > _MOST_BYTES:
        raise ValueError(
            f"{name} would take {size / 2**30:,.1f} GiB, and a .mat file holds at most 2 GiB in a "
            "variable; save as .npz"
        )


def write(stream: BinaryIO, arrays: Mapping[str, Array]) -> None:
    from scipy.io import savemat

    for name, array in arrays.items():
        require_fits(name, array.nbytes)
    savemat(cast(Any, stream), dict(arrays))
