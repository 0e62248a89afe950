"""Matrix kernels: the T-Sylvester equation, and maps onto the rotation group."""

from ._rotations import cayley, expm_skew, nearest_rotation
from ._t_sylvester import NotUniqueError, TSylvester, solve_t_sylvester

__all__ = [
    "NotUniqueError",
    "TSylvester",
    "cayley",
    "expm_skew",
    "nearest_rotation",
    "solve_t_sylvester",
]
