"""Levels by entry on their way into the core and out of it, which keeps one for each tile."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core
from .._base._checks import Array
from ._decomposition import Decomposition
from ._noise import Noise, compact


def for_core(
    noise: Noise, decomposition: Decomposition, context: Any, problem: _core.tracking.Problem
) -> tuple[Array, Array]:
    """The levels (..., T) of reduced samples, and their relative variances (streams, T, tiles).

    The first two axes of the variances have size 1 where nothing changes along them.
    """
    entries, lead = compact(noise.entries, keep=2), noise.levels.shape
    unit = np.maximum(entries.max(axis=(-2, -1), keepdims=True), np.finfo(float).tiny)
    variances = decomposition.reduced_variances(np.square(entries / unit), context)
    mean = variances.mean(axis=(-2, -1), keepdims=True)
    variances = variances / np.where(mean > 0, mean, 1)
    for axis, size in zip((-2, -1), problem.tile, strict=True):
        starts = np.arange(0, variances.shape[axis], size)
        counts = np.diff(starts, append=variances.shape[axis]).reshape((-1,) + (1,) * (-1 - axis))
        variances = np.add.reduceat(variances, starts, axis) / counts
    if math.prod(variances.shape[:-3]) > 1:
        variances = np.broadcast_to(variances, lead[:-1] + variances.shape[-3:])
    count, rows, columns = variances.shape[-3:]
    levels = np.broadcast_to((unit * np.sqrt(mean))[..., 0, 0], lead)
    return levels, np.ascontiguousarray(variances.reshape(-1, count, rows * columns))


def from_core(
    fields: Mapping[str, Array],
    level: Array,
    decomposition: Decomposition,
    shape: tuple[int, int],
) -> Array:
    """The levels (..., m, n) with the root mean square `level`, from the fields of a state."""
    m, n = shape
    variances = fields.get("noise_variances_in_use")
    if variances is None:
        return np.array(np.broadcast_to(level[..., None, None], level.shape + shape))
    width = 2 * n if getattr(decomposition, "pencil", False) else n
    height, across = decomposition.problem(m, width, np.dtype(float)).tile
    variances = variances.reshape(*level.shape, -(-m // height), -1)
    variances = variances.repeat(height, -2).repeat(across, -1)[
        ..., :m, : n if across > 1 else None
    ]
    variances = decomposition.restored_variances(variances)
    mean = variances.mean(axis=(-2, -1), keepdims=True)
    return np.asarray(
        level[..., None, None] * np.sqrt(variances / np.where(mean > 0, mean, 1)), level.dtype
    )
