"""NumPy's SVD and Hermitian eigensolver, for stacks of independent matrices."""

import math
from typing import Any, Literal, NamedTuple, NoReturn, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import _checks, _memory
from .._base._checks import Array
from .._base._errors import NumericalError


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
    workers: int | None = ...,
) -> SVDResult: ...
@overload
def svd(
    a: ArrayLike,
    full_matrices: bool = ...,
    compute_uv: bool = ...,
    hermitian: bool = ...,
    *,
    workers: int | None = ...,
) -> SVDResult | Array: ...
def svd(
    a: ArrayLike,
    full_matrices: bool = True,
    compute_uv: bool = True,
    hermitian: bool = False,
    *,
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
    full = _checks.flag("full_matrices", full_matrices)
    vectors = _checks.flag("compute_uv", compute_uv)
    if _checks.flag("hermitian", hermitian):
        return _hermitian_svd(a, vectors, workers)
    threads = _checks.workers(workers)
    array, dtype = _matrices(a)
    m, n = array.shape[-2:]
    k = min(m, n)
    shapes = [(m, m if full else k), (n if full else k, n)] if vectors else []
    stack, S, factors = _allocate(array, dtype, k, shapes)
    U, Vh = factors or (None, None)
    if stack.size == 0:
        for factor in factors:
            factor[:] = np.eye(*factor.shape[1:]) if factor.size else 0
    elif (done := _core.decompositions.svd(stack, threads, U, S, Vh)) < len(stack):
        _explain_failure(array, ~np.isfinite(array), done, "singular value", dtype)
    S, *factors = _unstack(array, S, *factors)
    return SVDResult(factors[0], S, factors[1]) if vectors else S


def svdvals(a: ArrayLike, *, workers: int | None = None) -> Array:
    """The singular values of each matrix in a stack.

    Parameters
    ----------
    a : array_like, shape (..., m, n)
        Real or complex matrices.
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
    return np.asarray(svd(a, compute_uv=False, workers=workers))


def eigh(a: ArrayLike, UPLO: str = "L", *, workers: int | None = None) -> EighResult:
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
    return EighResult(*_eigh(a, UPLO, True, workers))


def eigvalsh(a: ArrayLike, UPLO: str = "L", *, workers: int | None = None) -> Array:
    """The eigenvalues of each Hermitian or real symmetric matrix in a stack.

    Parameters
    ----------
    a : array_like, shape (..., n, n)
        Real or complex matrices.
    UPLO : {"L", "U"}, default "L"
        Whether the lower or the upper triangle is read.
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
    return _eigh(a, UPLO, False, workers)[0]


def _eigh(a: ArrayLike, triangle: str, vectors: bool, workers: int | None) -> list[Array]:
    upper = _checks.choice("UPLO", triangle, ("L", "U", "l", "u")) in "Uu"
    threads = _checks.workers(workers)
    array, dtype = _matrices(a)
    m, n = array.shape[-2:]
    if m != n:
        raise np.linalg.LinAlgError(
            f"a must be a square matrix or a stack of them (..., n, n), not {array.shape}"
        )
    stack, w, factors = _allocate(array, dtype, n, [(n, n)] * vectors)
    v = factors[0] if vectors else None
    if stack.size and (done := _core.decompositions.eigh(stack, upper, threads, w, v)) < len(stack):
        bad = np.where(np.eye(n, dtype=bool), ~np.isfinite(array.real), ~np.isfinite(array))
        _explain_failure(array, np.triu(bad) if upper else np.tril(bad), done, "eigenvalue", dtype)
    return _unstack(array, w, *factors)


def _hermitian_svd(a: ArrayLike, vectors: bool, workers: int | None) -> SVDResult | Array:
    w, *factors = _eigh(a, "L", vectors, workers)
    order = np.argsort(-abs(w), axis=-1, kind="stable")
    w = np.take_along_axis(w, order, -1)
    if not vectors:
        return abs(w)
    U = np.take_along_axis(factors[0], order[..., None, :], -1)
    return SVDResult(U, abs(w), np.where(w[..., None] < 0, -U.mT, U.mT).conj())


def _matrices(a: ArrayLike) -> tuple[Array, np.dtype[Any]]:
    """`a` as an array, and the type to compute in."""
    array = _checks.numeric("a", a, any_unit=True)
    if array.ndim < 2:
        raise np.linalg.LinAlgError(
            f"a must be a matrix or a stack of them (..., m, n), not of shape {array.shape}"
        )
    return array, _checks.working_dtype(array.dtype)


def _allocate(
    array: Array, dtype: np.dtype[Any], values: int, shapes: list[tuple[int, int]]
) -> tuple[Array, Array, list[Array]]:
    """The input as a stack (count, m, n), copied only if it must be, and the empty results."""
    *batch, m, n = array.shape
    count = math.prod(batch)
    entries = m * n + values + sum(rows * columns for rows, columns in shapes)
    _memory.ensure_room(
        count * entries * dtype.itemsize,
        "the decomposition of a",
        "pass fewer matrices at a time, or ask for fewer vectors",
    )
    stack = array.reshape(count, m, n)
    whole_steps = dtype.kind == "f" or not any(step % dtype.itemsize for step in stack.strides)
    if stack.dtype != dtype or not (stack.flags.aligned and whole_steps):
        stack = stack.astype(dtype, order="C")
    factors = [np.empty((count, *shape), dtype) for shape in shapes]
    return stack, np.empty((count, values), stack.real.dtype), factors


def _unstack(array: Array, *results: Array) -> list[Array]:
    return [result.reshape(array.shape[:-2] + result.shape[1:]) for result in results]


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
