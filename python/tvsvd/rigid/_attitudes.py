"""Checks the attitudes that a caller gives, and turns them into the core's quaternions."""

import sys
from typing import Any

import numpy as np

from .._base import _checks
from .._base._checks import Array

# Admits a rotation that was stored in single precision.
_ORTHOGONAL = 1e-6
_SCALAR_FIRST = [3, 0, 1, 2]


def quaternions(attitude: Any) -> Array:
    """(..., 4), scalar first, for None, a SciPy Rotation, or rotation matrices (..., 3, 3)."""
    if attitude is None:
        return np.array([1.0, 0.0, 0.0, 0.0])
    if _is_rotation(attitude):
        return _checks.finite("attitude", attitude.as_quat(), float)[..., _SCALAR_FIRST]
    import scipy
    from scipy.spatial.transform import Rotation

    checked = matrices(attitude)
    if not checked.size:
        return np.empty((*checked.shape[:-2], 4))
    # SciPy's own check would take five times as long as its conversion.
    options = {"assume_valid": True} if np.lib.NumpyVersion(scipy.__version__) >= "1.17.0" else {}
    found = Rotation.from_matrix(checked.reshape(-1, 3, 3).copy(), **options).as_quat()
    return found[:, _SCALAR_FIRST].reshape(*checked.shape[:-2], 4)


def matrices(attitude: Any) -> Array:
    """The same as matrices (..., 3, 3)."""
    if attitude is None:
        return np.eye(3)
    given = attitude.as_matrix() if _is_rotation(attitude) else attitude
    found = _checks.finite("attitude", given, float)
    if found.shape[-2:] != (3, 3):
        raise ValueError(
            f"attitude must be a Rotation or matrices (..., 3, 3), not of shape {found.shape}; "
            "pass a quaternion through scipy.spatial.transform.Rotation.from_quat"
        )
    bounded = np.clip(found, -2, 2)
    skewed = abs(bounded.mT @ bounded - np.eye(3)).max(axis=(-2, -1)) > _ORTHOGONAL
    bad = skewed | (np.linalg.det(bounded) < 0)
    if bad.any():
        index = _checks.first_index(bad)
        raise ValueError(
            f"{_checks.subscript('attitude', index)} must be a rotation, but it is "
            f"{'not orthogonal' if skewed[index] else 'a reflection'}; "
            "tvsvd.linalg.nearest_rotation finds the closest one"
        )
    return found


def _is_rotation(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("scipy.spatial.transform"), "Rotation", ()))
