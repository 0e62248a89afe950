"""The exponential, logarithm and powers of Hermitian matrices, through their eigenvalues."""

import math
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._checks import Array
from .._base._errors import NumericalError
from . import _omission
from ._blocks import adjoint, blockwise, hermitian_part, product
from ._decompositions import as_matrices, eigh, require_square
from ._omission import NanPolicy
from ._stacks import require_hermitian

Function: TypeAlias = Literal["expm", "logm", "powm"]

# In eps of the largest eigenvalue. That of a singular matrix came out under 3.5 at orders 2 to 64,
# and a long sum of products can leave a semidefinite matrix far more indefinite.
_ZERO, _NEGATIVE_ZERO = 6, 200


def expm_hermitian(
    a: ArrayLike, *, nan_policy: NanPolicy = "raise", workers: int | None = None
) -> Array:
    """The exponential of each Hermitian or real symmetric matrix in a stack.

    Parameters
    ----------
    a : array_like, shape (..., n, n)
        Matrices that are Hermitian to rounding.
    nan_policy, workers
        As for `svd`.

    Returns
    -------
    ndarray, shape (..., n, n)
        Hermitian matrices, in the precision of `a`.

    See Also
    --------
    scipy.linalg.expm : The exponential of any square matrix.

    Examples
    --------
    >>> tvsvd.linalg.expm_hermitian(np.log(2) * np.array([[0, 1], [1, 0]]))
    array([[1.25, 0.75],
           [0.75, 1.25]])
    """
    return _checked("expm", a, 0, nan_policy, workers)


def logm_hermitian(
    a: ArrayLike, *, nan_policy: NanPolicy = "raise", workers: int | None = None
) -> Array:
    """The logarithm of each positive definite matrix in a stack.

    Parameters
    ----------
    a : array_like, shape (..., n, n)
        Matrices that are Hermitian to rounding.
    nan_policy, workers
        As for `svd`.

    Returns
    -------
    ndarray, shape (..., n, n)
        Hermitian matrices, in the precision of `a`.

    Raises
    ------
    numpy.linalg.LinAlgError
        If a matrix has a negative eigenvalue, or is singular to working precision.

    See Also
    --------
    scipy.linalg.logm : The logarithm of any square matrix.

    Examples
    --------
    >>> tvsvd.linalg.logm_hermitian(np.diag([1, np.e])).diagonal()
    array([0., 1.])
    """
    return _checked("logm", a, 0, nan_policy, workers)


def powm_hermitian(
    a: ArrayLike, p: float, *, nan_policy: NanPolicy = "raise", workers: int | None = None
) -> Array:
    """A real power of each Hermitian or real symmetric matrix in a stack.

    Parameters
    ----------
    a : array_like, shape (..., n, n)
        Matrices that are Hermitian to rounding.
    p : float
        The power, such as 0.5 for the square root or -0.5 for its inverse.
    nan_policy, workers
        As for `svd`.

    Returns
    -------
    ndarray, shape (..., n, n)
        Hermitian matrices, in the precision of `a`.

    Raises
    ------
    numpy.linalg.LinAlgError
        If `p` is a fraction and a matrix has a negative eigenvalue, or `p` is negative and a matrix
        is singular to working precision.

    See Also
    --------
    scipy.linalg.fractional_matrix_power : A power of any square matrix.

    Examples
    --------
    >>> tvsvd.linalg.powm_hermitian([[5, 4], [4, 5]], 0.5)
    array([[2., 1.],
           [1., 2.]])
    """
    return _checked("powm", a, _checks.real("p", p), nan_policy, workers)


def _checked(
    function: Function, a: ArrayLike, p: float, nan_policy: NanPolicy, workers: int | None
) -> Array:
    if _omission.omits(nan_policy):
        a, omitted = _omission.filled("a", a)
        _omission.blank([result := _checked(function, a, p, "raise", workers)], omitted)
        return result
    array = as_matrices(a, any_unit=False)[0]
    require_square(array)
    require_hermitian(array, workers)
    return function_with_eigh(function, array, p, workers)[0]


def function_with_eigh(function: Function, a: Array, p: float, workers: int | None) -> list[Array]:
    """The function of exactly Hermitian matrices, and the values and vectors that gave it."""
    w, v = eigh(a, workers=workers)
    takes_zero = function == "expm" or (function == "powm" and p >= 0)
    takes_negative = function == "expm" or (function == "powm" and p == math.floor(p))
    if w.size and not (takes_zero and takes_negative):
        _clear_rounding(a, w, v, _NEGATIVE_ZERO if takes_zero else _ZERO)
        outside = ((w == 0) & (not takes_zero)) | ((w < 0) & (not takes_negative))
        if outside.any():
            raise _outside_domain(function, p, w, _checks.first_index(outside))
    with np.errstate(over="ignore", under="ignore"):
        mapped = np.exp(w) if function == "expm" else np.log(w) if function == "logm" else w**p
    # Half the range leaves room for the rounding of the products.
    if not (fits := abs(mapped) <= np.finfo(w.dtype).max / 2).all():
        index = _checks.first_index(~fits)
        raise NumericalError(
            f"{function}_hermitian of {_checks.subscript('a', index[:-1])} overflows {v.dtype}, "
            f"because of its eigenvalue {w[index]:.6g}"
        )

    def composed(v: Array, values: Array) -> list[Array]:
        return [hermitian_part(product(v * values, adjoint(v)))]

    return [*blockwise(composed, v, mapped[..., None, :]), w, v]


def _clear_rounding(a: Array, w: Array, v: Array, negative_zero: int) -> None:
    """Set to zero the eigenvalues that rounding cannot tell from it.

    A tiny one stays if its residual proves it, as in a diagonal matrix with mixed units.
    """
    level = np.finfo(w.dtype).eps * np.maximum(-w[..., :1], w[..., -1:])
    suspects = np.asarray(w[..., 0] <= _ZERO * level[..., 0])
    if not suspects.any():
        return
    a, values, v, level = a[suspects], w[suspects], v[suspects], level[suspects]
    with np.errstate(all="ignore"):
        error = abs(a @ v - v * values[:, None, :]) + np.finfo(w.dtype).eps * (abs(a) @ abs(v))
        proved = error.sum(axis=-2) < abs(values) / 1000
    tiny = (-negative_zero * level <= values) & (values <= _ZERO * level)
    w[suspects] = np.where(tiny & ~proved, 0, values)


def _outside_domain(function: Function, p: float, w: Array, index: tuple[int, ...]) -> Exception:
    matrix = _checks.subscript("a", index[:-1])
    result = "logarithm" if function == "logm" else f"power {p:g}"
    if w[index] < 0:
        return np.linalg.LinAlgError(
            f"{matrix} has the negative eigenvalue {w[index]:.6g}, so it has no Hermitian {result}"
        )
    return np.linalg.LinAlgError(
        f"{matrix} is singular to the precision of {w.dtype}, so it has no {result}; add a small "
        "multiple of the identity, or rescale variables whose sizes are far apart"
    )
