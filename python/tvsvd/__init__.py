"""The smooth SVD of time-varying matrices, and the discrete rigid body."""

from ._errors import NumericalError, TrackingWarning
from ._isa import instruction_set
from ._version import __version__

__all__ = ["NumericalError", "TrackingWarning", "__version__", "instruction_set"]
