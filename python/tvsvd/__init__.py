"""The smooth SVD of time-varying matrices, and the discrete rigid body."""

import importlib as _importlib
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._api._eig import eig, eigvals
from ._api._eigh import eigh, eigvalsh
from ._api._follow import follow
from ._api._modes import modes
from ._api._polar import polar
from ._api._svd import svd, svdvals
from ._api._tracker import Tracker
from ._base._errors import NumericalError, TrackingWarning
from ._base._isa import instruction_set
from ._eig._path import ContinuousEigenPath, EigenFactors, EigenPath
from ._svd._factors import Factors
from ._svd._path import ContinuousPath, SVDPath
from ._svd._polar_path import ContinuousPolarPath, PolarFactors, PolarPath
from ._tracking._crossings import Crossing
from ._tracking._noise import EntryNoise
from ._version import __version__

__all__ = [
    "ContinuousEigenPath",
    "ContinuousPath",
    "ContinuousPolarPath",
    "Crossing",
    "EigenFactors",
    "EigenPath",
    "EntryNoise",
    "Factors",
    "NumericalError",
    "PolarFactors",
    "PolarPath",
    "SVDPath",
    "Tracker",
    "TrackingWarning",
    "__version__",
    "eig",
    "eigh",
    "eigvals",
    "eigvalsh",
    "follow",
    "instruction_set",
    "load",
    "modes",
    "polar",
    "svd",
    "svdvals",
]

_SUBMODULES = ("examples", "grid", "linalg", "reference", "rigid", "zeroing")
# These import a large optional library, so `dir` hides them from tools that fetch every name.
_OPTIONAL_SUBMODULES = ("jax", "torch")

if _TYPE_CHECKING:
    from . import examples as examples
    from . import grid as grid
    from . import linalg as linalg
    from . import reference as reference
    from . import rigid as rigid
    from . import zeroing as zeroing
    from ._files import load
else:

    def __getattr__(name: str) -> object:
        """Import the rest on first use, which keeps `import tvsvd` quick."""
        if name == "load":
            return _importlib.import_module("tvsvd._files").load
        if name == "DaskTask":  # Only pickles name it.
            return _importlib.import_module("tvsvd._interop._dask").DaskTask
        if name not in _SUBMODULES + _OPTIONAL_SUBMODULES:
            raise AttributeError(f"module 'tvsvd' has no attribute {name!r}")
        return _importlib.import_module(f"tvsvd.{name}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, *_SUBMODULES})
