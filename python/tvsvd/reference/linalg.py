"""The twins of `tvsvd.linalg`, under the same names.

The SVD and `eigh` there are drop-in replacements for NumPy's, so their twins are NumPy's own.
"""

from numpy.linalg import eigh, eigvalsh, svd, svdvals

from ._linalg import TSylvester, cayley, expm_skew, nearest_rotation, solve_t_sylvester
from ._matrix_functions import expm_hermitian, logm_hermitian, polar, powm_hermitian
from ._zeroing import pinv_solve

__all__ = [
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
