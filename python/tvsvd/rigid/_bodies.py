"""Checks the vectors, inertia tensors and torque functions of bodies in three dimensions."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._checks import Array

TorqueFunction: TypeAlias = Callable[[float, Array, Array], ArrayLike]

# Admits a tensor that was computed in single precision.
_SYMMETRY = 1e-6
_ROD_ADVICE = "give even a thin rod a small moment about its own axis"


def vectors(name: str, value: ArrayLike) -> Array:
    array = _checks.finite(name, value, float)
    if array.shape[-1:] != (3,):
        raise ValueError(f"{name} must have shape (..., 3), not {array.shape}")
    return array


def batch_shape(given: dict[str, Array]) -> tuple[int, ...]:
    """What all but the last axes broadcast to."""
    shapes = {name: value.shape[:-1] for name, value in given.items()}
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"the leading axes do not broadcast: {listed}") from None


def rows(value: Array, batch: tuple[int, ...]) -> Array:
    """A fresh copy with one row for each body."""
    copy = np.empty((*batch, value.shape[-1]))
    copy[...] = value
    return copy.reshape(-1, value.shape[-1])


def returned_rows(name: str, value: ArrayLike, batch: tuple[int, ...]) -> Array:
    """What a torque or rotor function returned, checked, with one row for each body."""
    array = vectors(name, value)
    try:
        return rows(array, batch)
    except ValueError:
        raise ValueError(f"{name} must have shape {(*batch, 3)}, not {array.shape}") from None


def body_label(body: int, batch: tuple[int, ...]) -> str:
    """The words that name a row in a message: none for a single body."""
    index = ", ".join(str(i) for i in np.unravel_index(body, batch))
    return f" for body [{index}]" if batch else ""


def require_positive_moments(moments: Array) -> None:
    if not (moments > 0).all():
        index = _checks.first_index(moments <= 0)
        name = _checks.subscript("inertia", index)
        raise ValueError(f"{name} must be positive, not {moments[index]}; {_ROD_ADVICE}")


def symmetric(matrices: Array) -> Array:
    """Which of the matrices (..., 3, 3) are symmetric."""
    skew = abs(matrices / 2 - matrices.mT / 2).max(axis=(-2, -1))
    return np.asarray(skew <= _SYMMETRY * abs(matrices).max(axis=(-2, -1)))


def principal_axes(inertia: ArrayLike) -> tuple[Array, Array]:
    """Ascending moments (..., 3), and rotations (..., 3, 3) whose columns are their axes."""
    tensor = _checks.finite("inertia", inertia, float)
    if tensor.shape == (3,):
        require_positive_moments(tensor)
        tensor = np.diag(tensor)
    if tensor.shape[-2:] != (3, 3):
        raise ValueError(
            f"inertia must be three moments or tensors (..., 3, 3), not of shape {tensor.shape}; "
            "for the moments of many bodies, pass moments[..., None] * np.eye(3)"
        )
    if not (good := symmetric(tensor)).all():
        raise ValueError(
            f"{_checks.subscript('inertia', _checks.first_index(~good))} must be a symmetric "
            "tensor; for the moments of three bodies, pass moments[..., None] * np.eye(3)"
        )
    # LAPACK rescales by other factors than powers of two, which would round a diagonal tensor.
    exponent = np.frexp(abs(tensor).max(axis=(-2, -1)))[1][..., None]
    scaled = np.ldexp(tensor, -exponent[..., None])
    moments, axes = np.linalg.eigh((scaled + scaled.mT) / 2)
    diagonal = ~scaled[..., ~np.eye(3, dtype=bool)].any(axis=-1)
    floor = np.where(diagonal, 0, 8 * np.finfo(float).eps * moments[..., 2])
    if (bad := moments[..., 0] <= floor).any():
        index = _checks.first_index(bad)
        least = moments[index][0]
        raise ValueError(
            f"{_checks.subscript('inertia', index)} must be positive definite, but its smallest "
            f"principal moment is {np.ldexp(least, exponent[index][0]):.3g}"
            + (f", which is zero to rounding; {_ROD_ADVICE}" if abs(least) <= floor[index] else "")
        )
    axes[..., 2] *= np.sign(np.linalg.det(axes))[..., None]
    return np.ldexp(moments, exponent), axes
