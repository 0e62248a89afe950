"""The twins of `tvsvd.grid`, for small grids whose values are distinct.

Real vectors are oriented along a spanning tree of greatest overlap. Complex ones take their phases
from the leading eigenvector of the matrix of overlaps.
"""

import heapq
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._base._checks import Array

__all__ = ["curvature", "eigh", "svd"]


def eigh(a: ArrayLike, *, periodic: bool | Sequence[bool] = False) -> tuple[Array, Array]:
    """The twin of `tvsvd.grid.eigh`."""
    present = np.asarray(np.isfinite(a).all(axis=(-2, -1), keepdims=True))
    w, v = np.linalg.eigh(np.where(present, a, 0))
    v = np.where(present, v, np.nan)
    return np.where(present[..., 0], w, np.nan), v * _gauge(v, periodic)


def svd(a: ArrayLike, *, periodic: bool | Sequence[bool] = False) -> tuple[Array, Array, Array]:
    """The twin of `tvsvd.grid.svd`."""
    present = np.asarray(np.isfinite(a).all(axis=(-2, -1), keepdims=True))
    U, S, Vh = np.linalg.svd(np.where(present, a, 0), full_matrices=False)
    U, V = np.where(present, U, np.nan), np.where(present, Vh.conj().mT, np.nan)
    gauge = _gauge(V if U.shape[-2] > V.shape[-2] else U, periodic)
    return U * gauge, np.where(present[..., 0], S, np.nan), (V * gauge).conj().mT


def curvature(vectors: Array) -> Array:
    """The Berry flux of the span of vectors (x, y, n, k), on a grid that is periodic both ways."""
    x, y = (np.linalg.det(vectors.conj().mT @ np.roll(vectors, -1, axis)) for axis in (0, 1))
    return np.asarray(-np.angle(x * np.roll(y, -1, 0) * np.roll(x, -1, 1).conj() * y.conj()))


def _gauge(vectors: Array, periodic: bool | Sequence[bool]) -> Array:
    *grid, n, k = vectors.shape
    v = vectors.reshape(-1, n, k)
    points = np.arange(len(v)).reshape(grid)
    edges = []
    for axis, closed in enumerate(np.broadcast_to(periodic, len(grid))):
        ends = np.stack([points, np.roll(points, -1, axis)], axis=-1).swapaxes(0, axis)
        edges.append((ends if closed else ends[:-1]).reshape(-1, 2))
    p, q = np.concatenate(edges).T
    choose = _leading_phases if np.iscomplexobj(v) else _tree_signs
    overlaps = np.nan_to_num(np.sum(v[p].conj() * v[q], axis=1))
    return np.transpose([choose(len(v), p, q, x) for x in overlaps.T]).reshape(*grid, 1, k)


def _tree_signs(count: int, p: Array, q: Array, overlaps: Array) -> Array:
    """Prim's algorithm."""
    neighbours: list[list[tuple[int, float]]] = [[] for _ in range(count)]
    for start, end, overlap in zip(p.tolist(), q.tolist(), overlaps.tolist(), strict=True):
        if overlap:
            neighbours[start].append((end, overlap))
            neighbours[end].append((start, overlap))
    signs = [0] * count
    for root in range(count):
        heap = [(0.0, root, 1)]
        while heap:
            _, point, sign = heapq.heappop(heap)
            if not signs[point]:
                signs[point] = sign
                for other, overlap in neighbours[point]:
                    heapq.heappush(heap, (-abs(overlap), other, sign if overlap > 0 else -sign))
    return np.array(signs)


def _leading_phases(count: int, p: Array, q: Array, overlaps: Array) -> Array:
    matrix = np.zeros((count, count), complex)
    np.add.at(matrix, (p, q), overlaps)
    return np.asarray(np.exp(1j * np.angle(np.linalg.eigh(matrix + matrix.conj().T)[1][:, -1])))
