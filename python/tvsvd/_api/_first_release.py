"""Opens the pickles of the first release: the private names they use, and a tracker's arrays."""

import importlib
import sys
import types
from typing import Any, NamedTuple

import numpy as np

from .._base._checks import Array

_DASK = "tvsvd._interop._dask._first_release"
# The module that now has each old name.
_MOVED = {
    "tvsvd._chebyshev": {"Interpolant": "tvsvd._tracking._chebyshev:Interpolant"},
    "tvsvd._crossings": {"CrossingTable": f"{__name__}:CrossingTable"},
    "tvsvd._options": {"Options": f"{__name__}:Options"},
    "tvsvd._xarray": {"LabelledPath": "tvsvd:SVDPath", "Labels": "tvsvd._interop._xarray:Labels"},
    "tvsvd._initial": {"checked": f"{_DASK}:checked"},
    "tvsvd._dask": {},
    "tvsvd._dask.chunk": {"Chunk": f"{_DASK}:Chunk"},
    "tvsvd._dask.graph": {"_Graph": f"{_DASK}:Graph"},
    "tvsvd._dask.path": {"LazyPath": "tvsvd:SVDPath", "_residual": f"{_DASK}:residual"},
    "tvsvd._dask.tasks": {
        name: f"{_DASK}:{name}" for name in ("edge", "decompose", "join", "output")
    },
}


class CrossingTable(NamedTuple):
    t: Any
    stream: Any
    sample: Any
    first: Any
    second: Any


class Options(NamedTuple):
    form: str
    full_matrices: bool
    rank: int | None


class _MovedModule(types.ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _MOVED[self.__name__]:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        module, _, attribute = _MOVED[self.__name__][name].partition(":")
        return getattr(importlib.import_module(module), attribute)


def register() -> None:
    for name in _MOVED:
        module = sys.modules[name] = _MovedModule(name)
        module.__path__ = []


def tracked_streams(old: dict[str, Array], form: str) -> dict[str, Array]:
    """A tracker's arrays of format 1, under the names that format 2 gave them."""
    try:
        curves = len(old["size"]) // len(old["overlap"])
        added = {
            "value": old["size"],
            "shown": old["order"] if form == "sorted" else np.arange(len(old["size"])) % curves,
            "last_overlaps": old["overlap"],
            "steady_steps": 2 * old["calm_steps"],
            "complement_is_near": np.ones(len(old["overlap"])),
            # Tied curves had equal values, so the number of larger ones names a cluster.
            "cluster": np.sum((v := old["size"].reshape(-1, curves, 1)) < v.mT, -1, float).ravel(),
        }
    except (KeyError, ValueError, ZeroDivisionError):
        raise ValueError("the pickled tracker is damaged") from None
    return old | added
