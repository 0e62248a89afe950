"""The polar decomposition and functions of Hermitian matrices, for input in their domains."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._base._checks import Array


def polar(a: ArrayLike, side: str = "right", *, proper: bool = False) -> tuple[Array, Array]:
    """u = U Vh, and p = V S Vh or U S Uh. This is the twin of `tvsvd.linalg.polar`."""
    U, S, Vh = np.linalg.svd(np.asarray(a), full_matrices=False)
    if proper:
        signs = np.sign(np.linalg.det(U @ Vh))
        U[..., -1] *= signs[..., None]
        S[..., -1] *= signs
    axes = Vh.conj().mT if side == "right" else U
    return U @ Vh, (axes * S[..., None, :]) @ axes.conj().mT


def expm_hermitian(a: ArrayLike) -> Array:
    """V exp(W) Vh. This is the twin of `tvsvd.linalg.expm_hermitian`."""
    return _through_eigenvalues(np.exp, a)


def logm_hermitian(a: ArrayLike) -> Array:
    """V log(W) Vh. This is the twin of `tvsvd.linalg.logm_hermitian`."""
    return _through_eigenvalues(np.log, a)


def powm_hermitian(a: ArrayLike, p: float) -> Array:
    """V W^p Vh. This is the twin of `tvsvd.linalg.powm_hermitian`."""
    return _through_eigenvalues(lambda w: w**p, a)


def _through_eigenvalues(function: Callable[[Array], Array], a: ArrayLike) -> Array:
    w, v = np.linalg.eigh(np.asarray(a))
    return np.asarray((v * function(w)[..., None, :]) @ v.conj().mT)
