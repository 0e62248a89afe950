"""Array arithmetic on stacks of matrices, in blocks that fit the cache.

NumPy spends its time between matrices if they are tiny. So their blocks are copied with the
matrix index running fastest, and every operation is then a long loop over the matrices.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base._checks import Array

_ENTRIES_IN_A_BLOCK = 1 << 15
# Measured: past this many entries, or half as many complex ones, one BLAS call a matrix is quicker.
_MOST_INTERLEAVED = 25


def blockwise(function: Callable[..., Sequence[Array]], *stacks: Array | None) -> list[Array]:
    """`function` of stacks (..., m, n) with the same leading axes. It gets None for a None."""
    given = [x for x in stacks if x is not None]
    batch = given[0].shape[:-2]
    count = math.prod(batch)
    entries = max(x.shape[-2] * x.shape[-1] for x in given)
    interleaved = entries * (2 if given[0].dtype.kind == "c" else 1) <= _MOST_INTERLEAVED
    flat = [x if x is None else x.reshape(count, *x.shape[-2:]) for x in stacks]
    step = _ENTRIES_IN_A_BLOCK // max(entries, 1) + 1
    results: list[Array] = []
    for start in range(0, max(count, 1), step):
        blocks = [x if x is None else x[start : start + step] for x in flat]
        if interleaved:
            blocks = [
                x if x is None else x.transpose(1, 2, 0).copy().transpose(2, 0, 1) for x in blocks
            ]
        with np.errstate(all="ignore"):
            parts = function(*blocks)
        results = results or [np.empty((count, *x.shape[1:]), x.dtype) for x in parts]
        for result, part in zip(results, parts, strict=True):
            result[start : start + step] = part
    return [x.reshape(batch + x.shape[1:]) for x in results]


def product(a: Array, b: Array) -> Array:
    """``a @ b`` for the blocks of `blockwise`."""
    if len(a) > 1 and a.itemsize in (a.strides[0], b.strides[0]):
        out = np.empty((a.shape[1], b.shape[2], len(a)), np.result_type(a, b)).transpose(2, 0, 1)
        return np.asarray(np.einsum("kij,kjl->kil", a, b, out=out))
    return np.asarray(a @ b)


def adjoint(a: Any) -> Any:
    return a.conj().mT


def hermitian_part(a: Any) -> Any:
    half = a * 0.5
    return half + adjoint(half)


def is_reflection(orthogonal: Array) -> Array:
    """Whether the determinant of each real orthogonal matrix is -1."""
    if orthogonal.shape[-1] not in (2, 3):
        return np.asarray(np.linalg.det(orthogonal) < 0)

    def negative(q: Array) -> list[Array]:
        if q.shape[-1] == 2:
            return [q[:, 0, 0] * q[:, 1, 1] < q[:, 0, 1] * q[:, 1, 0]]
        minors = (
            q[:, 1, j - 2] * q[:, 2, j - 1] - q[:, 1, j - 1] * q[:, 2, j - 2] for j in range(3)
        )
        return [np.asarray(sum(q[:, 0, j] * minor for j, minor in enumerate(minors)) < 0)]

    return blockwise(negative, orthogonal)[0]
