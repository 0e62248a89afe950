"""Maps onto the rotation group."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import _checks
from .._base._checks import Array
from .._base._errors import NumericalError
from . import _omission
from ._omission import NanPolicy
from ._stacks import require_symmetry, square

_CAYLEY, _EXPONENTIAL, _NEAREST = range(3)


def cayley(w: ArrayLike, *, nan_policy: NanPolicy = "raise", workers: int | None = None) -> Array:
    """The Cayley transform (I - W/2)⁻¹ (I + W/2) of each skew-symmetric matrix W.

    Parameters
    ----------
    w : (..., n, n) array_like
        Real matrices that are skew-symmetric to rounding.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a matrix that has a NaN, an Inf or a masked entry gets NaN for its results.
    workers : int, optional
        The number of threads that share a stack. The default is one for each usable core.

    Returns
    -------
    rotation : (..., n, n) ndarray
        Orthogonal to rounding with determinant +1, whatever the norm of `w`.

    See Also
    --------
    expm_skew : The exponential, with which this agrees to second order.
    numpy.linalg.solve : Evaluates the same formula, but loses orthogonality as W grows.

    Examples
    --------
    >>> from tvsvd import linalg
    >>> linalg.cayley([[0, -1], [1, 0]]).round(12)
    array([[ 0.6, -0.8],
           [ 0.8,  0.6]])
    """
    return _map(_CAYLEY, w, nan_policy, workers)


def expm_skew(
    w: ArrayLike, *, nan_policy: NanPolicy = "raise", workers: int | None = None
) -> Array:
    """The exponential of each skew-symmetric matrix W.

    Parameters
    ----------
    w : (..., n, n) array_like
        Real matrices that are skew-symmetric to rounding.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a matrix that has a NaN, an Inf or a masked entry gets NaN for its results.
    workers : int, optional
        The number of threads that share a stack. The default is one for each usable core.

    Returns
    -------
    rotation : (..., n, n) ndarray
        Orthogonal to rounding with determinant +1, whatever the norm of `w`.

    See Also
    --------
    cayley : A cheaper map, which agrees with this one to second order.
    scipy.linalg.expm : The exponential of any square matrix.

    Examples
    --------
    >>> import numpy as np
    >>> from tvsvd import linalg
    >>> linalg.expm_skew(np.pi / 6 * np.array([[0, -1], [1, 0]])).round(3)
    array([[ 0.866, -0.5  ],
           [ 0.5  ,  0.866]])
    """
    return _map(_EXPONENTIAL, w, nan_policy, workers)


def nearest_rotation(
    a: ArrayLike, *, nan_policy: NanPolicy = "raise", workers: int | None = None
) -> Array:
    """The rotation that is nearest to each real matrix, in the Frobenius norm.

    Parameters
    ----------
    a : (..., n, n) array_like
        Real matrices.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a matrix that has a NaN, an Inf or a masked entry gets NaN for its results.
    workers : int, optional
        The number of threads. The result does not depend on it.

    Returns
    -------
    (..., n, n) ndarray
        The determinant is +1 even if that of `a` is negative. Of equally near rotations, one is
        chosen.

    See Also
    --------
    scipy.linalg.polar : Gives the nearest orthogonal matrix, which may be a reflection.
    tvsvd.polar : A smooth rotation along a sequence of matrices.

    Examples
    --------
    >>> np.allclose(tvsvd.linalg.nearest_rotation(np.diag([3, 2, -1])), np.eye(3))
    True
    """
    return _map(_NEAREST, a, nan_policy, workers)


def _map(kind: int, value: ArrayLike, nan_policy: NanPolicy, workers: int | None) -> Array:
    name = "a" if kind == _NEAREST else "w"
    if _omission.omits(nan_policy):
        value, omitted = _omission.filled(name, value, diagonal=int(kind == _NEAREST))
        _omission.blank([result := _map(kind, value, "raise", workers)], omitted)
        return result
    matrix = square(name, value)
    if kind != _NEAREST:
        require_symmetry(matrix, -1)
    threads = _checks.workers(workers)
    stack = matrix.stack(matrix.batch)
    rotations = np.empty_like(stack)
    if stack.size and kind == _NEAREST:
        if _core.decompositions.nearest_rotation(stack, threads, rotations) < len(stack):
            raise NumericalError("the QR algorithm did not converge; please report this input")
    elif stack.size:
        _core.linalg.map_to_rotations(kind, stack, threads, rotations)
    return rotations.reshape(matrix.values.shape).astype(matrix.dtype, copy=False)
