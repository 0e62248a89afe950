"""The Moser-Veselov equation X J - J Xᵀ = M, and the discrete rigid body."""

from ._integrate import Trajectory, integrate
from ._solution import ConvergenceError, History, NoSolutionError, Solution
from ._solvability import Solvability, solvability
from ._solve import relative_residual, solve_moser_veselov

__all__ = [
    "ConvergenceError",
    "History",
    "NoSolutionError",
    "Solution",
    "Solvability",
    "Trajectory",
    "integrate",
    "relative_residual",
    "solvability",
    "solve_moser_veselov",
]
