"""Plain NumPy versions of tvsvd's functions, written to be read beside the papers."""

from . import grid, linalg
from ._eig import eig, eigvals
from ._eigh import eigh, eigvalsh
from ._integrate_3d import integrate_3d
from ._linalg import TSylvester, cayley, expm_skew, nearest_rotation, solve_t_sylvester
from ._modes import modes
from ._moser_veselov import integrate, relative_residual, solvability, solve_moser_veselov
from ._polar import polar
from ._simulate import simulate
from ._svd import svd, svdvals
from ._zeroing import assemble, ctsvd, dtsvd, pinv_solve

__all__ = [
    "TSylvester",
    "assemble",
    "cayley",
    "ctsvd",
    "dtsvd",
    "eig",
    "eigh",
    "eigvals",
    "eigvalsh",
    "expm_skew",
    "grid",
    "integrate",
    "integrate_3d",
    "linalg",
    "modes",
    "nearest_rotation",
    "pinv_solve",
    "polar",
    "relative_residual",
    "simulate",
    "solvability",
    "solve_moser_veselov",
    "solve_t_sylvester",
    "svd",
    "svdvals",
]
