"""Least-squares solutions of least norm."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import _checks, _memory
from .._base._checks import Array
from .._base._errors import NumericalError
from . import _omission
from ._omission import NanPolicy


def pinv_solve(
    a: ArrayLike, b: ArrayLike, rtol: float | None = None, *, nan_policy: NanPolicy = "raise"
) -> Array:
    """Compute ``pinv(a, rtol=rtol) @ b`` without forming the pseudoinverse.

    Parameters
    ----------
    a : (..., m, n) array_like
        Real or complex matrices of any rank.
    b : (m,) or (..., m, k) array_like
        As in ``numpy.linalg.solve``, only a one-dimensional `b` is a vector, and leading axes
        broadcast.
    rtol : float, optional
        Singular values of at most `rtol` times the largest count as zero. The default is
        max(m, n) times the precision of `a`.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a problem that has a NaN, an Inf or a masked entry gets NaN for its solution.

    Returns
    -------
    x : (..., n) or (..., n, k) ndarray
        Of all the minimisers of ``norm(a @ x - b)``, the shortest.

    See Also
    --------
    numpy.linalg.lstsq : The same for a single matrix.
    numpy.linalg.pinv : The pseudoinverse itself.

    Examples
    --------
    >>> from tvsvd import linalg
    >>> linalg.pinv_solve([[1, 1], [1, 1]], [1, 3]).round(12)
    array([1., 1.])
    """
    if _omission.omits(nan_policy):
        b = _omission.with_nan_for_mask("b", b)
        a, no_a = _omission.filled("a", a)
        sides, no_b = _omission.filled("b", b[:, None] if b.ndim == 1 else b)
        x = pinv_solve(a, sides.reshape(b.shape), rtol)
        _omission.blank([x], np.asarray(no_a | no_b))
        return x
    a, b = _checks.finite("a", a), _checks.finite("b", b)
    if a.ndim < 2:
        raise ValueError(f"a must be a matrix or a stack of them, not of shape {a.shape}")
    m, n = a.shape[-2:]
    sides = b[:, None] if b.ndim == 1 else b
    if b.ndim == 0 or sides.shape[-2] != m:
        raise ValueError(
            f"b must have shape ({m},) or (..., {m}, k) to match a of shape {a.shape}, not "
            f"{b.shape}; give a stack of vectors as b[..., None]"
        )
    try:
        batch = np.broadcast_shapes(a.shape[:-2], sides.shape[:-2])
    except ValueError:
        raise ValueError(
            f"the leading axes of a {a.shape} and b {b.shape} do not broadcast"
        ) from None
    if rtol is None:
        rtol = max(m, n) * float(np.finfo(a.dtype).eps)
    elif (rtol := _checks.real("rtol", rtol)) < 0:
        raise ValueError(f"rtol must be zero or positive, not {rtol}")

    dtype = np.result_type(a, b)
    double = np.promote_types(dtype, np.float64)
    count, k = math.prod(batch), sides.shape[-1]
    size = (count + 2) * (m * n + (m + n) * k) * double.itemsize
    _memory.ensure_room(size, "pinv_solve", "solve fewer problems in each call")
    x = np.zeros((count, n, k), double)
    if x.size and m:
        _core.linalg.pinv_solve(_stack(a, batch, double), _stack(sides, batch, double), rtol, x)
    with np.errstate(over="ignore", under="ignore"):
        x = x.astype(dtype, copy=False).reshape((*batch, n) if b.ndim == 1 else (*batch, n, k))
    good = np.isfinite(x)
    if not good.all():
        raise NumericalError(
            f"{_checks.subscript('x', _checks.first_index(~good))} is too large for {dtype}; "
            "scale b down, or raise rtol"
        )
    return x


def _stack(matrices: Array, batch: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
    shape = matrices.shape[-2:]
    if matrices.shape[:-2] != batch:
        matrices = np.broadcast_to(matrices, batch + shape)
    return np.ascontiguousarray(matrices, dtype).reshape(-1, *shape)
