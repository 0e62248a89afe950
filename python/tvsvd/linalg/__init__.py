"""Matrix kernels: the T-Sylvester equation, least-norm solves, and maps onto the rotation group."""

from ._pinv import pinv_solve
from ._rotations import cayley, expm_skew, nearest_rotation
from ._t_sylvester import NotUniqueError, TSylvester, solve_t_sylvester

__all__ = [
    "NotUniqueError",
    "TSylvester",
    "cayley",
    "expm_skew",
    "nearest_rotation",
    "pinv_solve",
    "solve_t_sylvester",
]
