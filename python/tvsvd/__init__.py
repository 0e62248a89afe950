"""The smooth SVD of time-varying matrices, and the discrete rigid body."""

from ._crossings import Crossing
from ._errors import NumericalError, TrackingWarning
from ._follow import ContinuousPath, follow
from ._isa import instruction_set
from ._path import Factors, SVDPath
from ._svd import svd, svdvals
from ._tracker import Tracker
from ._version import __version__

__all__ = [
    "ContinuousPath",
    "Crossing",
    "Factors",
    "NumericalError",
    "SVDPath",
    "Tracker",
    "TrackingWarning",
    "__version__",
    "follow",
    "instruction_set",
    "svd",
    "svdvals",
]
