"""Quantities on the edges and cells of a grid, laid out as cpp/grid/lattice.hpp says."""

import itertools
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base._checks import Array

# Vectors that overlap less than this have jumped, as they do where two sorted values cross. The
# sign or phase of such an overlap means nothing.
WEAK = 0.25


class Lattice(NamedTuple):
    """An array (axes, *shape) has one entry for the edge from each point to the next."""

    shape: tuple[int, ...]
    periodic: tuple[bool, ...]

    @property
    def planes(self) -> list[tuple[int, int]]:
        return list(itertools.combinations(range(len(self.shape)), 2))

    def overlaps(self, vectors: Array, band: int) -> Array:
        """Of one column of vectors (points, n, k). It is NaN where there is no edge."""
        edges = np.empty((len(self.shape), *self.shape), np.promote_types(vectors.dtype, float))
        if edges.size:
            _core.grid.overlaps(self, vectors, band, edges)
        return edges

    def touching(self, points: Array) -> Array:
        """The edges that have one of these points at an end."""
        flags = points.reshape(self.shape)
        return np.array([flags | np.roll(flags, -1, axis) for axis in range(flags.ndim)])


def angles_of(overlaps: Array) -> Array:
    return np.where(abs(overlaps) >= WEAK, np.angle(overlaps), np.nan)


def circulation(edges: Array, first: int, second: int) -> Array:
    """The sum round each cell, going along the first axis and then the second."""
    along, across = edges[first], edges[second]
    return np.asarray(along + np.roll(across, -1, first) - np.roll(along, -1, second) - across)
