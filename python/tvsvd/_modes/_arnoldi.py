"""The largest eigenvalues of an operator on states, with every copy of a repeated one."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from .._base._checks import Array
from ._pencil import Pencil

_ROUGH, _ACCURATE = 1e-3, 1e-12


def _arpack(
    apply: Callable[[Array], Array], start: Array, count: int, tolerance: float
) -> tuple[Array, Array]:
    """Those that converge."""
    operator = LinearOperator(2 * start.shape, apply, dtype=start.dtype)
    try:
        found: Any = eigs(operator, count, v0=start, maxiter=40, tol=tolerance)
    except ArpackError as error:
        found = getattr(error, "eigenvalues", []), getattr(error, "eigenvectors", [])
    return np.asarray(found[0], complex), np.reshape(found[1], (len(start), len(found[0])))


def _with_all_copies(
    apply: Callable[[Array], Array], size: int, count: int, dtype: type
) -> tuple[Array, Array]:
    """One start vector reaches only one copy, so others search what the first have left."""
    rng = np.random.default_rng(0)
    values, vectors = _arpack(apply, rng.standard_normal(size).astype(dtype), count, _ACCURATE)
    if len(values) < count - 1:
        return values, vectors
    basis = vectors

    def deflated(x: Array) -> Array:
        image = apply(x)
        return np.asarray(image - basis @ (image.conj() @ basis).conj())

    for attempt in range(count):
        parts = np.c_[basis.real, basis.imag] if dtype is float else basis
        basis = scipy.linalg.orth(parts, 1e-9)
        if attempt:
            values, mixing = np.linalg.eig(basis.conj().T @ np.transpose(list(map(apply, basis.T))))
            kept = np.argsort(-abs(values))[:count]
            values, vectors = values[kept], basis @ mixing[:, kept]
        start: Array = rng.standard_normal(size).astype(dtype)
        largest = abs(_arpack(deflated, start, 1, _ROUGH)[0]).max(initial=0)
        if largest < (1 + 2 * _ROUGH) * abs(values).min():
            break
        more, states = _arpack(deflated, start, min(count, 4), _ACCURATE)
        basis = np.c_[basis, states[:, abs(more) > abs(values).min()]]
    return values, vectors


def dominant(
    apply: Callable[[Array], Array], pencil: Pencil, count: int, real: bool
) -> tuple[Array, Array]:
    """The values and their states. They are fewer if ARPACK stalls, and all if they are few."""
    size, dtype = pencil.size * pencil.degree, float if real else complex

    def on_vector(x: Array) -> Array:
        return apply(x.reshape(pencil.size, pencil.degree, 1)).ravel()

    if size <= 2 * count + 2:
        values, vectors = np.linalg.eig(
            np.transpose(list(map(on_vector, np.eye(size, dtype=dtype))))
        )
    else:
        values, vectors = _with_all_copies(on_vector, size, count, dtype)
    return values + 0j, (vectors + 0j).reshape(pencil.size, pencil.degree, len(values))
