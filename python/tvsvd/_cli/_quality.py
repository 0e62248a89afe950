"""Measures of how good a decomposition is."""

import numpy as np

from .._checks import Array
from .._path import Factors, relative_residual


def worst_residual(a: Array, factors: Factors) -> float:
    return float(relative_residual(a, factors).max())


def worst_orthogonality(factors: Factors) -> float:
    """The largest |Q* Q - I| in the Frobenius norm, over U and V."""
    worst = 0.0
    for vectors in (factors.U, factors.Vh.mT):
        q = vectors.astype(np.result_type(vectors, np.float64))
        error = np.linalg.norm(q.conj().mT @ q - np.eye(q.shape[-1]), axis=(-2, -1))
        worst = max(worst, float(error.max()))
    return worst
