"""The stored form of a path. docs/files.md describes it, and every version must stay readable."""

import json
import math
import os
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._base import _foreign
from .._base._checks import Array
from .._tracking import _crossings, _path
from .._tracking._crossings import ALONE, CrossingTable
from .._tracking._decomposition import KINDS, Arrays, Decomposition, samples
from .._tracking._path import Record
from .._tracking._state import StreamState
from .._tracking._unfollowed import Cause
from .._version import __version__
from . import _atomic, _mat, _npz
from ._messages import naming, require_content
from ._variables import Variables

FORMAT_VERSION = 2
_CROSSINGS = tuple(f"crossing_{column}" for column in CrossingTable._fields)
_TIMES = ("t", "crossing_t")


def is_matlab(file: Path) -> bool:
    """Refuses a name that says neither format."""
    if file.suffix.lower() not in (".npz", ".mat"):
        raise ValueError(f"{file}: the name of a saved path must end in .npz or .mat")
    return file.suffix.lower() == ".mat"


def save(path: _path.Path, file: str | os.PathLike[str]) -> None:
    """Write `path` to a .npz or .mat file. A failure leaves any existing file as it was."""
    file = _as_path(file)
    matlab = is_matlab(file)
    with _atomic.replacing(file) as stream:
        write(path, stream, matlab)


def write(path: _path.Path, stream: BinaryIO, matlab: bool) -> None:
    record = path._record()
    decomposition = record.decomposition
    *factors, overlap, causes, noise, crossings, state = _foreign.computed(
        *record.factors, record.overlap, record.causes, record.noise, record.crossings, record.state
    )
    options = decomposition.stored()
    values = {
        "format_version": FORMAT_VERSION,
        "tvsvd_version": __version__,
        "kind": decomposition.kind,
        **dict(zip(decomposition.names, factors, strict=True)),
        "t": path.t,
        "overlap": overlap,
        "causes": causes,
        "noise": noise,
        "form": path.form,
        "axis": record.axis,
        **({"b": options.pop("b")} if "b" in options else {}),
        "options": json.dumps(options, default=lambda places: [places.start, places.stop]),
    }
    table = crossings if isinstance(crossings, CrossingTable) else path._crossings
    values |= zip(_CROSSINGS, table, strict=True)
    if state is not None:
        values |= {
            "state": state.rows,
            "state_layout": state.layout,
            "state_has_times": int(state.t is not None),
            "state_step": state.step,
            "state_omitted": state.omitted,
            "state_checksum": _checksum(state.rows),
            "state_ending": _ending(decomposition, tuple(factors)),
        }
    arrays = {name: np.asarray(value) for name, value in values.items()}
    if matlab:
        _mat.write(stream, _to_matlab(arrays, decomposition))
    else:
        _npz.write(stream, arrays)


def load(file: str | os.PathLike[str]) -> Any:
    """Read a path that its ``save`` method or the ``tvsvd`` command wrote.

    Parameters
    ----------
    file : str or path-like
        A ``.npz`` or ``.mat`` file. Arrays of a ``.npz`` file that would crowd memory are mapped
        from the file, read-only.

    Returns
    -------
    SVDPath, EigenPath or PolarPath

    Raises
    ------
    ValueError
        If the file is damaged, holds no path, or has a newer format.

    See Also
    --------
    numpy.load, scipy.io.loadmat : Read the same files as plain arrays.

    Examples
    --------
    >>> tvsvd.svd([np.diag([2, 1])]).save("path.mat")
    >>> tvsvd.load("path.mat").S
    array([[2., 1.]])
    """
    file = _as_path(file)
    matlab = is_matlab(file)
    with naming(str(file)):
        require_content(file)
        return _record(_Reader((_mat if matlab else _npz).variables(file), matlab)).path()


def _as_path(file: Any) -> Path:
    if not isinstance(file, str | os.PathLike):
        raise TypeError(f"file must be a file name, not {type(file).__name__}")
    return Path(file)


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(f"the saved path is damaged: {fault}")


def _checksum(*arrays: Array) -> int:
    checksum = 0
    for array in arrays:
        packed = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
        checksum = zlib.crc32(packed.data, checksum)
    return checksum


def _ending(decomposition: Decomposition, factors: Arrays) -> int:
    """The checksum of the last sample's factors."""
    return _checksum(*samples(decomposition, factors, -1))


def _to_matlab(arrays: Mapping[str, Array], decomposition: Decomposition) -> dict[str, Array]:
    """MATLAB has the axes of one sample first."""
    stored = dict(arrays)
    counts = zip((*decomposition.names, "causes"), (*decomposition.sample_axes, 1), strict=True)
    for name, count in counts:
        stored[name] = np.moveaxis(arrays[name], range(-count, 0), range(count))
    for name in _TIMES:
        if arrays[name].dtype.kind in "mM":
            stored[name] = arrays[name].astype(np.int64)
            stored[f"{name}_type"] = np.asarray(arrays[name].dtype.name)
    return stored


class _Reader:
    """Undoes what MATLAB's layout does to each array. It has none with fewer than two axes."""

    def __init__(self, variables: Variables, matlab: bool) -> None:
        self.variables, self._matlab = variables, matlab

    def array(self, name: str, kinds: str) -> Array:
        _require(name in self.variables, f"{name} is missing")
        _require(self.variables[name].kind in kinds, f"{name} has the wrong type")
        return self.variables[name].read()

    def scalar(self, name: str, kinds: str) -> Any:
        """None unless there is exactly one."""
        array = self.array(name, kinds)
        return array.item() if array.size == 1 else None

    def vector(self, name: str, kinds: str) -> Array:
        array = self.array(name, kinds)
        if not self._matlab:
            return array
        if f"{name}_type" not in self.variables:
            return array.ravel()
        unit = self.scalar(f"{name}_type", "U")
        try:
            return array.ravel().astype(np.int64).view(str(unit))
        except TypeError:
            raise ValueError(f"the saved path is damaged: {name}_type is {unit!r}") from None

    def samples(self, name: str, kinds: str, axes: int) -> Array:
        """An array with `axes` axes for each sample."""
        array = self.array(name, kinds)
        _require(array.ndim > axes, f"{name} has too few axes")
        return np.moveaxis(array, range(axes), range(-axes, 0)).copy() if self._matlab else array

    def shaped(self, name: str, shape: tuple[int, ...]) -> Array:
        array = self.array(name, "f")
        if self._matlab and len(shape) < 2 and array.size == np.prod(shape):
            return array.reshape(shape)
        return array.copy() if self._matlab else array


def _version(reader: _Reader) -> int:
    if "format_version" not in reader.variables:
        raise ValueError("this is not a path saved by tvsvd: it has no format_version")
    version = reader.scalar("format_version", "iu")
    _require(version is not None and version >= 1, "format_version is not a version")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"the file has format {version}, and this tvsvd reads up to format {FORMAT_VERSION}; "
            "upgrade tvsvd"
        )
    return int(version)


def _decomposition(reader: _Reader, version: int) -> Decomposition:
    form = reader.scalar("form", "U")
    _require(form in ("smooth", "nonnegative", "sorted"), "form is not a known form")
    if version == 1:
        return KINDS["svd"].checked(form=form)
    kind = reader.scalar("kind", "U")
    _require(kind in KINDS, "kind is not a known decomposition")
    text = reader.scalar("options", "U")
    b = {"b": reader.array("b", "fc")} if "b" in reader.variables else {}
    try:
        options = {k: slice(*x) if isinstance(x, list) else x for k, x in json.loads(text).items()}
        return KINDS[kind].checked(**options, **b)
    except (TypeError, ValueError, AttributeError):
        raise ValueError(f"the saved path is damaged: options is {text!r}") from None


def _record(reader: _Reader) -> Record:
    version = _version(reader)
    decomposition = _decomposition(reader, version)
    pairs = list(zip(decomposition.names, decomposition.sample_axes, strict=True))
    factors = tuple(reader.samples(name, "fc", axes) for name, axes in pairs)
    values = factors[decomposition.values_at]
    lead, curves = values.shape[:-1], values.shape[-1]
    t, overlap = reader.vector("t", "iufmM"), reader.shaped("overlap", lead)
    named = zip((*decomposition.names, "t", "overlap"), (*factors, t, overlap), strict=True)
    _require(
        all(x.shape[:-axes] == lead for x, (_, axes) in zip(factors, pairs, strict=True))
        and all(curves <= min(x.shape[-2:]) for x in factors if x.ndim > values.ndim)
        and overlap.shape == lead
        and t.shape == lead[-1:],
        ", ".join(f"{name} {x.shape}" for name, x in named) + " do not belong together",
    )
    axis = reader.scalar("axis", "iu")
    _require(axis is not None and -len(lead) - 2 <= axis < len(lead) + 2, "axis is not an axis")
    crossings = _crossing_table(reader, version, values.shape)
    if version == 1:
        return Record.without_causes(decomposition, factors, t, overlap, crossings, axis)
    causes, noise = reader.samples("causes", "u", 1), reader.shaped("noise", lead)
    _require(
        causes.shape == values.shape and noise.shape == lead and _within(causes, 0, len(Cause)),
        "causes and noise do not belong to these curves",
    )
    state = _state(reader, t, lead[:-1]) if "state" in reader.variables else None
    # As in memory, the state is not used if someone has changed the factors that it continues.
    if state is not None and reader.scalar("state_ending", "iu") != _ending(decomposition, factors):
        state = None
    return Record(decomposition, factors, t, overlap, causes, noise, crossings, state, axis)


def _crossing_table(reader: _Reader, version: int, shape: tuple[int, ...]) -> CrossingTable:
    names = _CROSSINGS[:-1] if version == 1 else _CROSSINGS
    columns = [reader.vector(name, "iufmM" if name in _TIMES else "iu") for name in names]
    table = (CrossingTable.of_first_release if version == 1 else CrossingTable)(*columns)
    _require(
        all(column.shape == (table.t.size,) for column in table)
        and _within(table.stream, 0, int(np.prod(shape[:-2])))
        and _within(table.sample, 0, shape[-2] + 1)
        and _within(table.first, 0, shape[-1])
        and _within(table.second, ALONE, shape[-1])
        and _within(table.kind, 0, len(_crossings.KINDS)),
        "the crossings do not belong to these curves",
    )
    return table


def _state(reader: _Reader, t: Array, batch: tuple[int, ...]) -> StreamState:
    rows, omitted = reader.array("state", "f"), reader.shaped("state_omitted", batch)
    step = reader.scalar("state_step", "f")
    _require(
        omitted.shape == batch
        and rows.shape[:-1] in (batch, batch or (1,))
        and min(rows.size, len(t)) > 0
        and _within(omitted, 0, math.inf)
        and 0 < (step or 0) < math.inf,
        "the state does not belong to these curves",
    )
    last = t[-1] if reader.scalar("state_has_times", "iu") else None
    layout = reader.scalar("state_layout", "U")
    _require(
        layout and reader.scalar("state_checksum", "iu") == _checksum(rows),
        "the state is not as it was written",
    )
    return StreamState(np.array(rows).reshape(*batch, -1), layout, last, step, np.array(omitted))


def _within(index: Array, least: int, end: float) -> bool:
    return index.size == 0 or bool(least <= index.min() and index.max() < end)
