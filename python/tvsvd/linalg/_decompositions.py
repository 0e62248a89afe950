"""NumPy's SVD and Hermitian eigensolver, for stacks of independent matrices."""

import math
from typing import Any, Literal, NamedTuple, NoReturn, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import _checks, _memory
from .._base._checks import Array
from .._base._errors import NumericalError
from . import _omission
from ._blocks import is_reflection
from ._omission import NanPolicy

_REAL_TYPE: dict[np.dtype[Any], np.dtype[Any]] = {np.dtype(x): np.dtype(x.lower()) for x in "fdFD"}
# In entries. Counting the cores would take longer than a second thread could save.
_TOO_SMALL_FOR_THREADS = 1024


class SVDResult(NamedTuple):
    """The factors of ``a = (U[..., :k] * S[..., None, :]) @ Vh[..., :k, :]``.

    Attributes
    ----------
    U, S, Vh : ndarray
        The left vectors in columns, the descending values, and the conjugate right vectors in rows.

    See Also
    --------
    numpy.linalg.svd : Returns a named tuple with the same fields.

    Examples
    --------
    >>> tvsvd.linalg.svd([[0, 1], [3, 0]]).S
    array([3., 1.])
    """

    U: Array
    S: Array
    Vh: Array


class EighResult(NamedTuple):
    """Ascending eigenvalues, and unit eigenvectors in the columns of a matrix.

    Attributes
    ----------
    eigenvalues : ndarray, shape (..., n)
        The eigenvalues.
    eigenvectors : ndarray, shape (..., n, n)
        Their vectors.

    See Also
    --------
    numpy.linalg.eigh : Returns a named tuple with the same fields.

    Examples
    --------
    >>> tvsvd.linalg.eigh([[2, 1], [1, 2]]).eigenvalues
    array([1., 3.])
    """

    eigenvalues: Array
    eigenvectors: Array


SVDResult.__module__ = EighResult.__module__ = "tvsvd.linalg"


@overload
def svd(
    a: ArrayLike,
    full_matrices: bool = ...,
    compute_uv: Literal[True] = ...,
    hermitian: bool = ...,
    *,
    proper: bool = ...,
    nan_policy: NanPolicy = ...,
    workers: int | None = ...,
) -> SVDResult: ...
@overload
def svd(
    a: ArrayLike,
    full_matrices: bool = ...,
    compute_uv: bool = ...,
    hermitian: bool = ...,
    *,
    proper: bool = ...,
    nan_policy: NanPolicy = ...,
    workers: int | None = ...,
) -> SVDResult | Array: ...
def svd(
    a: ArrayLike,
    full_matrices: bool = True,
    compute_uv: bool = True,
    hermitian: bool = False,
    *,
    proper: bool = False,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
) -> SVDResult | Array:
    """The singular value decomposition of each matrix in a stack.

    It takes NumPy's arguments and returns NumPy's results, many times faster for small matrices.
    Each matrix is treated alone, so the signs of its vectors are arbitrary.

    Parameters
    ----------
    a : array_like, shape (..., m, n)
        Real or complex matrices. Single precision is computed in single precision.
    full_matrices : bool, default True
        Whether `U` and `Vh` are square. Otherwise they hold k = min(m, n) vectors.
    compute_uv : bool, default True
        Whether to compute the vectors. Otherwise only `S` is returned.
    hermitian : bool, default False
        Whether the matrices are Hermitian. Only the lower triangle is then read.
    proper : bool, default False
        For real matrices, whether each square factor is a rotation. The last value of a square
        matrix then has the sign of its determinant.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a matrix that has a NaN, an Inf or a masked entry gets NaN for its results.
    workers : int, optional
        The number of threads, by default one for each core. The result does not depend on it.

    Returns
    -------
    U : ndarray, shape (..., m, m) or (..., m, k)
        Left singular vectors, in columns.
    S : ndarray, shape (..., k)
        Singular values, in descending order.
    Vh : ndarray, shape (..., n, n) or (..., k, n)
        Conjugated right singular vectors, in rows.

    Raises
    ------
    numpy.linalg.LinAlgError
        If `a` has fewer than two axes, holds NaN or Inf, or has a value that overflows.

    See Also
    --------
    numpy.linalg.svd : The function that this replaces.
    tvsvd.svd : Factors that move smoothly along a sequence of matrices.

    Examples
    --------
    >>> import numpy as np
    >>> from tvsvd import linalg
    >>> a = np.random.default_rng(0).standard_normal((1000, 3, 3))
    >>> U, S, Vh = linalg.svd(a)
    >>> np.allclose((U * S[:, None, :]) @ Vh, a)
    True
    """
    # Checks and shapes are most of the time for one small matrix, so the usual case skips some.
    if not type(full_matrices) is type(compute_uv) is type(hermitian) is type(proper) is bool:
        full_matrices = _checks.flag("full_matrices", full_matrices)
        compute_uv = _checks.flag("compute_uv", compute_uv)
        hermitian, proper = _checks.flag("hermitian", hermitian), _checks.flag("proper", proper)
    omitted = None
    if _omission.omits(nan_policy):
        a, omitted = _omission.filled("a", a)
    array, dtype = as_matrices(a)
    if proper:
        _require_real(dtype)
    vectors = compute_uv or (proper and array.shape[-2] == array.shape[-1])
    if hermitian:
        results = _hermitian_svd(array, dtype, vectors, workers)
    else:
        results = _svd(array, dtype, full_matrices, vectors, workers)
    if proper and vectors:
        _make_proper(*results)
    if omitted is not None:
        _omission.blank(results, omitted)
    return SVDResult(results[1], results[0], results[2]) if compute_uv else results[0]


def svdvals(
    a: ArrayLike,
    *,
    proper: bool = False,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
) -> Array:
    """The singular values of each matrix in a stack.

    Parameters
    ----------
    a : array_like, shape (..., m, n)
        Real or complex matrices.
    proper : bool, default False
        For real square matrices, whether the last value has the sign of the determinant.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a matrix that has a NaN, an Inf or a masked entry gets NaN for its results.
    workers : int, optional
        The number of threads, by default one for each core. The result does not depend on it.

    Returns
    -------
    ndarray, shape (..., min(m, n))
        The values, in descending order.

    See Also
    --------
    numpy.linalg.svdvals : The function that this replaces.
    svd : The same with vectors.

    Examples
    --------
    >>> from tvsvd import linalg
    >>> linalg.svdvals([[3, 0], [0, -4]])
    array([4., 3.])
    """
    return np.asarray(
        svd(a, compute_uv=False, proper=proper, nan_policy=nan_policy, workers=workers)
    )


def eigh(
    a: ArrayLike,
    UPLO: str = "L",
    *,
    proper: bool = False,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
) -> EighResult:
    """The eigenvalues and eigenvectors of each Hermitian or real symmetric matrix in a stack.

    It takes NumPy's arguments and returns NumPy's results, many times faster for small matrices.
    Each matrix is treated alone, so the signs of its vectors are arbitrary.

    Parameters
    ----------
    a : array_like, shape (..., n, n)
        Real or complex matrices. Single precision is computed in single precision.
    UPLO : {"L", "U"}, default "L"
        Whether the lower or the upper triangle is read. The other triangle and the imaginary part
        of the diagonal are ignored.
    proper : bool, default False
        For real matrices, whether the vectors form a rotation.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a matrix that has a NaN, an Inf or a masked entry gets NaN for its results.
    workers : int, optional
        The number of threads, by default one for each core. The result does not depend on it.

    Returns
    -------
    eigenvalues : ndarray, shape (..., n)
        Real values, in ascending order.
    eigenvectors : ndarray, shape (..., n, n)
        Orthonormal vectors, in columns.

    Raises
    ------
    numpy.linalg.LinAlgError
        If the matrices are not square, the triangle holds NaN or Inf, or a value overflows.

    See Also
    --------
    numpy.linalg.eigh : The function that this replaces.
    tvsvd.eigh : Eigenvectors that move smoothly along a sequence of matrices.

    Examples
    --------
    >>> import numpy as np
    >>> from tvsvd import linalg
    >>> x = np.random.default_rng(0).standard_normal((1000, 3, 3))
    >>> a = x + x.mT
    >>> w, v = linalg.eigh(a)
    >>> np.allclose(a @ v, v * w[:, None, :])
    True
    """
    proper = proper is not False and _checks.flag("proper", proper)
    return EighResult(*_checked_eigh(a, UPLO, True, proper, nan_policy, workers))


def eigvalsh(
    a: ArrayLike, UPLO: str = "L", *, nan_policy: NanPolicy = "raise", workers: int | None = None
) -> Array:
    """The eigenvalues of each Hermitian or real symmetric matrix in a stack.

    Parameters
    ----------
    a : array_like, shape (..., n, n)
        Real or complex matrices.
    UPLO : {"L", "U"}, default "L"
        Whether the lower or the upper triangle is read.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a matrix that has a NaN, an Inf or a masked entry gets NaN for its results.
    workers : int, optional
        The number of threads, by default one for each core. The result does not depend on it.

    Returns
    -------
    ndarray, shape (..., n)
        Real values, in ascending order.

    See Also
    --------
    numpy.linalg.eigvalsh : The function that this replaces.
    eigh : The same with vectors.

    Examples
    --------
    >>> from tvsvd import linalg
    >>> linalg.eigvalsh([[2, 1j], [-1j, 2]])
    array([1., 3.])
    """
    return _checked_eigh(a, UPLO, False, False, nan_policy, workers)[0]


def as_matrices(a: ArrayLike, *, any_unit: bool = True) -> tuple[Array, np.dtype[Any]]:
    """`a` as an array, and the type to compute in."""
    if type(a) is np.ndarray and a.dtype in _REAL_TYPE and a.ndim >= 2:
        return a, a.dtype
    array = _checks.numeric("a", a, any_unit=any_unit)
    if array.ndim < 2:
        raise np.linalg.LinAlgError(
            f"a must be a matrix or a stack of them (..., m, n), not of shape {array.shape}"
        )
    return array, _checks.working_dtype(array.dtype)


def require_square(a: Any, reason: str = "") -> None:
    if a.shape[-2] != a.shape[-1]:
        raise np.linalg.LinAlgError(
            "a must be a square matrix or a stack of them (..., n, n), "
            f"not {tuple(a.shape)}{reason}"
        )


def rounding_level(n: int, dtype: np.dtype[Any]) -> float:
    """How far rounding parts equal values of a matrix of order n, as a share of the largest."""
    return 4 * math.sqrt(n) * float(np.finfo(dtype).eps)


def _svd(
    array: Array, dtype: np.dtype[Any], full: bool, vectors: bool, workers: int | None
) -> list[Array]:
    """S, and perhaps U and Vh."""
    threads = _threads(array, workers)
    m, n = array.shape[-2:]
    k = m if m < n else n
    shapes = ((m, m if full else k), (n if full else k, n)) if vectors else ()
    stack, results = _allocate(array, dtype, k, shapes)
    if stack.size == 0:
        for factor in results[1:]:
            factor[...] = np.eye(*factor.shape[-2:]) if factor.size else 0
    elif (done := _core.decompositions.svd(stack, threads, results)) < len(stack):
        _explain_failure(array, ~np.isfinite(array), done, "singular value", dtype)
    return results


def _checked_eigh(
    a: ArrayLike,
    triangle: str,
    vectors: bool,
    proper: bool,
    nan_policy: NanPolicy,
    workers: int | None,
) -> list[Array]:
    lower = type(triangle) is str and triangle == "L"
    upper = not lower and _checks.choice("UPLO", triangle, ("L", "U", "l", "u")) in "Uu"
    omitted = None
    if _omission.omits(nan_policy):
        a, omitted = _omission.filled("a", a)
    array, dtype = as_matrices(a)
    if proper:
        _require_real(dtype)
    results = _eigh(array, dtype, upper, vectors, workers)
    if proper:
        results[1][..., -1:] *= _orientation(results[1])
    if omitted is not None:
        _omission.blank(results, omitted)
    return results


def _eigh(
    array: Array, dtype: np.dtype[Any], upper: bool, vectors: bool, workers: int | None
) -> list[Array]:
    threads = _threads(array, workers)
    require_square(array)
    n = array.shape[-1]
    stack, results = _allocate(array, dtype, n, ((n, n),) * vectors)
    if stack.size and (done := _core.decompositions.eigh(stack, upper, threads, results)) < len(
        stack
    ):
        bad = np.where(np.eye(n, dtype=bool), ~np.isfinite(array.real), ~np.isfinite(array))
        _explain_failure(array, np.triu(bad) if upper else np.tril(bad), done, "eigenvalue", dtype)
    return results


def _hermitian_svd(
    array: Array, dtype: np.dtype[Any], vectors: bool, workers: int | None
) -> list[Array]:
    w, *factors = _eigh(array, dtype, False, vectors, workers)
    order = np.argsort(-abs(w), axis=-1, kind="stable")
    w = np.take_along_axis(w, order, -1)
    if not vectors:
        return [abs(w)]
    U = np.take_along_axis(factors[0], order[..., None, :], -1)
    return [abs(w), U, np.where(w[..., None] < 0, -U.mT, U.mT).conj()]


def _require_real(dtype: np.dtype[Any]) -> None:
    if dtype.kind == "c":
        raise ValueError(
            f"proper=True asks for rotations, which need real matrices, but a is {dtype}; "
            "leave it out"
        )


def _orientation(orthogonal: Array) -> Array:
    """The determinants, with the shape (..., 1, 1)."""
    return np.where(is_reflection(orthogonal), -1, 1).astype(orthogonal.dtype)[..., None, None]


def _make_proper(S: Array, U: Array, Vh: Array) -> None:
    """Reverse the last vector of each reflection, and with it the value or the other vector."""
    m, n = U.shape[-2], Vh.shape[-1]
    short, long = (U, Vh.mT) if m < n else (Vh.mT, U)
    k = S.shape[-1]
    signs = _orientation(short)
    short[..., -1:] *= signs
    if m != n and k:
        long[..., k - 1 : k] *= signs
    if long.shape[-2] == long.shape[-1]:
        other = _orientation(long)
        long[..., -1:] *= other
        if m == n:
            S[..., -1:] *= (signs * other)[..., 0]


def _threads(array: Array, workers: int | None) -> int:
    if workers is None and array.size <= _TOO_SMALL_FOR_THREADS:
        return 1
    return _checks.workers(workers)


def _allocate(
    array: Array, dtype: np.dtype[Any], values: int, shapes: tuple[tuple[int, int], ...]
) -> tuple[Array, list[Array]]:
    """The input as a stack (count, m, n), copied only if it must be, and the empty results."""
    shape = array.shape
    batch, m, n = shape[:-2], shape[-2], shape[-1]
    count = math.prod(batch)
    entries = m * n + values
    for rows, columns in shapes:
        entries += rows * columns
    _memory.ensure_room(
        count * entries * dtype.itemsize,
        "the decomposition of a",
        "pass fewer matrices at a time, or ask for fewer vectors",
    )
    stack = array.reshape(count, m, n)
    whole_steps = dtype.kind == "f" or not any(step % dtype.itemsize for step in stack.strides)
    if stack.dtype != dtype or not (stack.flags.aligned and whole_steps):
        stack = stack.astype(dtype, order="C")
    results = [np.empty((*batch, values), _REAL_TYPE[dtype])]
    for factor in shapes:
        results.append(np.empty(batch + factor, dtype))
    return stack, results


def _explain_failure(
    array: Array, not_finite: Array, position: int, noun: str, dtype: np.dtype[Any]
) -> NoReturn:
    if not_finite.any():
        error = _checks.not_finite("a", array, _checks.first_index(not_finite))
        raise np.linalg.LinAlgError(*error.args)
    index = np.unravel_index(position, array.shape[:-2])
    matrix, label = array[index], _checks.subscript("a", index)
    limit = np.finfo(dtype).max / (2 * max(matrix.shape))
    if np.any(abs(matrix.real) > limit) or np.any(abs(matrix.imag) > limit):
        raise NumericalError(f"the largest {noun} of {label} overflows {dtype}; scale a down")
    raise NumericalError(f"the QR algorithm did not converge near {label}; please report this")
