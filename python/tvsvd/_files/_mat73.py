"""MATLAB's version 7.3: HDF5, with axes reversed and complex numbers as (real, imag) records."""

import functools
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._base._checks import Array
from . import _datasets, _hdf5
from ._messages import parsing
from ._variables import Variable, Variables


def variables(file: Path) -> Variables:
    with _hdf5.opened(file) as root, parsing("a MATLAB 7.3 file"):
        return {
            name.replace("/", "."): _variable(file, item)
            for name, item in _hdf5.contents(root)
            if not name.startswith("#") and getattr(item, "shape", None)
        }


def _variable(file: Path, dataset: Any) -> Variable:
    if dataset.attrs.get("MATLAB_empty"):
        return Variable.of(np.empty((0, 0)))
    # Text and objects are stored as integers too, so the class must be asked.
    matlab_class = _datasets.text(dataset.attrs, "MATLAB_class") or "double"
    kind = _datasets.variable(dataset, dataset.__getitem__).kind
    if not re.fullmatch(r"double|single|logical|u?int\d+", matlab_class):
        kind = "U" if matlab_class == "char" else "O"
    return Variable(dataset.shape[::-1], kind, functools.partial(_read, file, dataset.name))


def _read(file: Path, name: str) -> Array:
    with _hdf5.opened(file) as root:
        return _datasets.variable(root[name], root[name].__getitem__).read().T
