"""Decomposes each point by itself, and then aligns the whole grid."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, linalg
from .._base import _checks, _memory
from .._base._checks import Array
from .._tracking._holonomy import checked_bands
from ..linalg import _omission
from ..linalg._decompositions import require_square
from ..linalg._stacks import require_hermitian
from . import _gauge, _labels
from ._fields import EigenField, SVDField
from ._lattice import Lattice

_MOST_POINTS = 2**31 // 7  # The core numbers cells, with a sign, in 32 bits.
_BYTES_FOR_A_POINT = 250  # While one band is aligned.


def eigh(
    a: ArrayLike,
    *,
    periodic: bool | Sequence[bool] = False,
    rank: int | slice | None = None,
    workers: int | None = None,
) -> EigenField:
    """Eigenvalues of Hermitian matrices on a grid, with eigenvectors that are smooth over it.

    Parameters
    ----------
    a : array_like or DataArray, shape (..., n, n)
        Matrices on one, two or three axes. One with a NaN, an Inf or a masked entry is left out,
        and its factors are NaN.
    periodic : bool or sequence of bool, default False
        For all axes or for each, whether the last point neighbours the first, not repeating it.
    rank : int or slice, optional
        Keep only this many of the largest eigenvalues, or these places of the ascending order.
    workers : int, optional
        The number of threads that decompose the matrices. The result does not depend on it.

    Returns
    -------
    EigenField
        It unpacks as ``w, v``, and gives the defects, the curvature and a plot.

    See Also
    --------
    numpy.linalg.eigh : The same values, and vectors with arbitrary signs.
    tvsvd.eigh : Follows the curves along one axis, also where they cross.

    Examples
    --------
    >>> k = np.linspace(0, 2 * np.pi, 20, endpoint=False)
    >>> x, y = np.meshgrid(k, k, indexing="ij")
    >>> z, hop = 1 + np.cos(x) + np.cos(y), np.sin(x) + 1j * np.sin(y)
    >>> h = np.moveaxis([[z, hop.conj()], [hop, -z]], (0, 1), (2, 3))
    >>> tvsvd.grid.eigh(h, periodic=True).chern(0)
    -1.0
    """
    array, masked, lattice = _checked(a, periodic)
    require_square(array)
    n = array.shape[-1]
    bands = _kept(rank, n, largest_first=False)
    require_hermitian(array, workers)
    _omission.blank(factors := linalg.eigh(array, workers=workers), masked)
    w, v = (x.reshape(masked.size, *x.shape[masked.ndim :]) for x in factors)
    tied = _ties(lattice, w)
    if masked.size:
        _gauge.align(lattice, v, None, tied, bands)
    return EigenField(
        lattice.periodic,
        _on_grid(lattice, tied[:, bands.start : bands.stop + 1]),
        _labels.factor("eigenvalues", _on_grid(lattice, w, bands), a, None),
        _labels.factor("eigenvectors", _on_grid(lattice, v, bands), a, -2, None),
    )


def svd(
    a: ArrayLike,
    *,
    periodic: bool | Sequence[bool] = False,
    rank: int | slice | None = None,
    workers: int | None = None,
) -> SVDField:
    """The thin SVD of matrices on a grid, with vectors that are smooth over it.

    Parameters
    ----------
    a : array_like or DataArray, shape (..., m, n)
        Matrices on one, two or three axes, masked as for `eigh`.
    periodic, workers
        As for `eigh`.
    rank : int or slice, optional
        Keep only this many of the largest values, or these places of the descending order.

    Returns
    -------
    SVDField
        It unpacks as ``U, S, Vh``. No value is negative, so where the determinant of a real matrix
        changes sign, the last row of `Vh` does too.

    See Also
    --------
    numpy.linalg.svd : The same values, and vectors with arbitrary signs.
    tvsvd.svd : Follows the curves along one axis, also where they cross.

    Examples
    --------
    >>> a = [[[[2, x], [y, 1]] for y in np.linspace(-1, 1, 9)] for x in np.linspace(-1, 1, 9)]
    >>> bool(np.nanmin(tvsvd.grid.svd(a).overlap) > 0.9)
    True
    """
    array, masked, lattice = _checked(a, periodic)
    m, n = array.shape[-2:]
    bands = _kept(rank, min(m, n), largest_first=True)
    _omission.blank(factors := linalg.svd(array, False, workers=workers), masked)
    U, S, Vh = (x.reshape(masked.size, *x.shape[masked.ndim :]) for x in factors)
    V = Vh.conj().mT
    tied, zero = _ties(lattice, S), np.zeros(S.shape, bool)
    if masked.size:
        # The shorter vectors are a whole basis, so each is unique even if its value is zero.
        leading, following = (V, U) if m > n else (U, V)
        _gauge.align(lattice, leading, following, tied, bands)
        if (zero := _gauge.vanishing(lattice, S, S)).any():
            _core.grid.carry_free_vectors(lattice, following, None, zero)
            unbound = [j for j in bands if np.all(zero[:, j] | masked.ravel())]
            _gauge.align(lattice, following, None, np.zeros_like(tied), unbound)
            tied[:, -1] = zero[:, -1] & (m > n)  # With the rest of the left null space.
    return SVDField(
        lattice.periodic,
        _on_grid(lattice, tied[:, bands.start : bands.stop + 1]),
        _labels.factor("U", _on_grid(lattice, U, bands), a, -2, None),
        _labels.factor("S", _on_grid(lattice, S, bands), a, None),
        _labels.factor(
            "Vh", _on_grid(lattice, V[..., bands.start : bands.stop].conj().mT), a, None, -1
        ),
        _on_grid(lattice, zero, bands),
    )


def _checked(a: ArrayLike, periodic: Any) -> tuple[Array, Array, Lattice]:
    """The matrices with a stand-in at each masked point, those points, and the lattice."""
    _labels.require_free_names(a)
    array = _omission.with_nan_for_mask("a", a)
    shape = array.shape[:-2]
    if not 1 <= len(shape) <= 3 or 0 in array.shape[-2:]:
        raise ValueError(
            f"a has shape {array.shape}, but needs one to three grid axes and then two matrix axes "
            "that are not empty"
        )
    flags = list(periodic) if np.ndim(periodic) == 1 else [periodic] * len(shape)
    if len(flags) != len(shape):
        raise ValueError(f"periodic has {len(flags)} flags, but the grid {shape} needs one an axis")
    if np.ndim(periodic) == 1 and np.asarray(periodic).dtype.kind in "iu":
        raise TypeError(f"periodic needs True or False for each axis, not the numbers {periodic}")
    lattice = Lattice(shape, tuple(_checks.flag("periodic", flag) for flag in flags))
    points = math.prod(shape)
    _memory.ensure_room(3 * array.nbytes + _BYTES_FOR_A_POINT * points, "this grid", "split it")
    if points >= _MOST_POINTS:
        raise ValueError(f"the grid {shape} must have under {_MOST_POINTS:,} points; split it")
    return *_omission.filled("a", array), lattice


def _kept(rank: Any, count: int, largest_first: bool) -> range:
    if rank is None or isinstance(rank, slice):
        return checked_bands("rank", rank or slice(None), count)
    if (kept := _checks.integer("rank", rank, minimum=1)) > count:
        raise ValueError(f"rank is {kept}, but the matrices have only {count} values")
    return range(kept) if largest_first else range(count - kept, count)


def _ties(lattice: Lattice, values: Array) -> Array:
    tied = np.zeros((len(values), values.shape[-1] + 1), bool)
    if values.size:
        with np.errstate(over="ignore"):
            gaps = abs(values.T[1:] - values.T[:-1]).T
        tied[:, 1:-1] = _gauge.vanishing(lattice, gaps, values)
    return tied


def _on_grid(lattice: Lattice, x: Array, bands: range | None = None) -> Array:
    part = x if bands is None else x[..., bands.start : bands.stop]
    return np.ascontiguousarray(part).reshape(lattice.shape + part.shape[1:])
