"""Checks the matrices of a Moser-Veselov equation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base._checks import Array
from ..linalg import nearest_rotation
from ..linalg._stacks import Square, require_symmetry, square
from ._units import Units

# A rotation written with six digits is still meant as one.
_ORTHOGONALITY = 1e-5


def inertia_and_momentum(J: ArrayLike, M: ArrayLike, *, dt: object = None) -> tuple[Square, Square]:
    """J, checked to be symmetric, and M, checked to be skew. The core checks J's definiteness.

    M has the unit of J, over that of `dt` if there is one.
    """
    units = Units(J, dt)
    j, m = square("J", units.plain("J", J)), square("M", units.plain("M", M, time=-1))
    if j.order == 0:
        raise ValueError(f"J must have at least one row, not shape {j.values.shape}")
    sizes = require_symmetry(j, 1)
    # However small M = X J - J Xᵀ is, computing it leaves rounding errors of J's size.
    floor: float | Array = 0.0
    if dt is None and sizes.size:
        floor = sizes if j.batch == m.batch else sizes.min()
    require_symmetry(m, -1, floor)
    return j, m


def not_definite(j: Square) -> ValueError:
    """The error for a J that the core has refused."""
    stack = j.stack(j.batch)
    sizes = np.abs(stack).max(axis=(1, 2), keepdims=True)
    smallest = np.linalg.eigvalsh(stack / np.where(sizes > 0, sizes, 1))[:, 0]
    k = int(smallest.argmin())
    return ValueError(
        f"{j.label(k)} must be positive definite, but its smallest eigenvalue is "
        f"{float(smallest[k]) * sizes[k].item():.3g}"
        + (", which is zero to rounding" if abs(smallest[k]) <= j.rounding else "")
        + "; for a flat body in three dimensions, use integrate_3d"
    )


def rotation(name: str, value: Any, n: int) -> Square:
    """`value` as rotations orthogonal to rounding: matrices, a SciPy Rotation, or None for I."""
    if value is None:
        return Square(name, np.eye(n), np.dtype(float))
    matrix = square(name, value.as_matrix() if hasattr(value, "as_matrix") else value)
    if matrix.order != n:
        raise ValueError(f"{name} must have J's order, {n}, not shape {matrix.values.shape}")
    stack = np.clip(matrix.stack(matrix.batch), -2, 2)
    defect = np.abs(stack.mT @ stack - np.eye(n)).max(axis=(1, 2))
    bad = (defect > _ORTHOGONALITY) | (np.linalg.det(stack) < 0)
    if bad.any():
        k = int(bad.argmax())
        fault = "it is not orthogonal" if defect[k] > _ORTHOGONALITY else "its determinant is -1"
        raise ValueError(
            f"{matrix.label(k)} must be a rotation, but {fault}; "
            "tvsvd.linalg.nearest_rotation gives the nearest one"
        )
    rough = defect > 8 * np.finfo(float).eps
    stack[rough] = nearest_rotation(stack[rough])
    return matrix._replace(values=stack.reshape(matrix.values.shape))
