"""Kernels for stacks of independent matrices: decompositions, functions, solves and rotations."""

from ._decompositions import EighResult, SVDResult, eigh, eigvalsh, svd, svdvals
from ._hermitian_functions import expm_hermitian, logm_hermitian, powm_hermitian
from ._pinv import pinv_solve
from ._polar import PolarResult, polar
from ._rotations import cayley, expm_skew, nearest_rotation
from ._t_sylvester import NotUniqueError, TSylvester, solve_t_sylvester

__all__ = [
    "EighResult",
    "NotUniqueError",
    "PolarResult",
    "SVDResult",
    "TSylvester",
    "cayley",
    "eigh",
    "eigvalsh",
    "expm_hermitian",
    "expm_skew",
    "logm_hermitian",
    "nearest_rotation",
    "pinv_solve",
    "polar",
    "powm_hermitian",
    "solve_t_sylvester",
    "svd",
    "svdvals",
]
