"""HDF5 files, read by h5py. What follows netCDF's conventions is left to `_netcdf`."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._base import _extras, _memory
from .._base._checks import Array
from . import _datasets, _names, _netcdf, _variables
from ._messages import parsing
from ._samples import Request, Samples
from ._source import Source
from ._variables import Variable

OCTAVE_FORMAT = "this is one of Octave's own formats; in Octave, save it with -v7"
_CONVENTIONS = {"scale_factor", "add_offset", "_Unsigned", "_FillValue", "missing_value"} | {
    f"valid_{end}" for end in ("min", "max", "range")
}


def _h5py() -> Any:
    return _extras.require("h5py", "hdf5", "reading an HDF5 or MATLAB 7.3 file")


def opened(file: Path) -> Any:
    with parsing(_datasets.KIND):
        return _h5py().File(file, "r")


def contents(group: Any, home: str = "", above: tuple[Any, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Each group and dataset, under every name that links give it. Broken links are passed over."""
    for name in group:
        try:
            item = group.get(name)
        except RuntimeError:  # Links in a circle.
            continue
        if item is not None and item not in (group, *above):
            yield home + name, item
            if isinstance(item, _h5py().Group):
                yield from contents(item, f"{home}{name}/", (group, *above))


def read_samples(source: Source, request: Request) -> Samples:
    with opened(source.file) as root:
        with parsing(_datasets.KIND):
            items = dict(contents(root))
            owners = {"": root, **items}
            marks = {mark for item in owners.values() for mark in item.attrs}
            marks |= {_datasets.text(item.attrs, "NAME")[:26] for item in items.values()}
        if "OCTAVE_NEW_FORMAT" in marks:  # Its axes are reversed.
            raise ValueError(OCTAVE_FORMAT)
        if marks & {"_NCProperties", "_Netcdf4Dimid", "This is a netCDF dimension"}:
            return _netcdf.read_samples(source, request)
        with parsing(_datasets.KIND):
            described = functools.cache(_variable)  # The names of one dataset share a Variable.
            found = {name: described(x) for name, x in items.items() if getattr(x, "shape", None)}
            for name, item in owners.items():
                for key in filter(_names.time_rank, item.attrs):
                    found[f"{name}@{key}"] = Variable.of(np.ravel(item.attrs[key]))
        return _variables.choose(found, request, usual_axis=-3)


def _variable(dataset: Any) -> Variable:
    file = Path(dataset.file.filename)
    decoded = dataset.dtype.kind in "iuf" and not _CONVENTIONS.isdisjoint(dataset.attrs)
    # Zero is the fill value of every dataset that sets none, and many programs set it anyway.
    fill = dataset.fillvalue if dataset.dtype.kind in "iufc" else 0

    def slab(index: tuple[Any, ...]) -> Array:
        if decoded:
            with _netcdf.opened(file) as root:
                values = _netcdf.values(root[dataset.name], index)
        else:
            values = dataset[index]
        stored = dataset[index] if decoded and fill else values
        return np.ma.masked_where(stored == fill, values, copy=False) if fill else values

    found = _netcdf.described(dataset, slab, _dimensions(dataset), dataset.attrs)
    # Only a dataset that lies in one piece, as NumPy would lay it out, can be mapped.
    plain = found.kind == dataset.dtype.kind and dataset.ndim > 2 and not (decoded or fill)
    plain = plain and dataset.id.get_type() == _h5py().h5t.py_create(dataset.dtype)
    if plain and dataset.nbytes > _memory.limit() // 8 and (offset := dataset.id.get_offset()):
        layout: Any = dataset.dtype, "r", offset, dataset.shape
        return found._replace(read=lambda: np.asarray(np.memmap(file, *layout)))
    return found


def _dimensions(dataset: Any) -> tuple[str, ...]:
    """The name of each axis's coordinate or, failing that, its label."""
    if dataset.is_scale and dataset.ndim == 1:
        return (dataset.name.lstrip("/"),)
    return tuple(axis[0].name.lstrip("/") if len(axis) else axis.label for axis in dataset.dims)
