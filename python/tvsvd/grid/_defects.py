"""Finds the places round which a field of vectors cannot be continuous."""

import math
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base._checks import Array, first_index
from ._lattice import Lattice, angles_of, circulation


class Defect(NamedTuple):
    """A cell of a grid round which one vector cannot be continuous.

    A hole of masked or tied points has one `Defect` near its middle. If a band has a seam that no
    cell explains, as round a periodic axis, it gets one for an edge of that seam, with one axis.

    Attributes
    ----------
    cell : tuple of int
        The index of the cell's first corner.
    axes : tuple of int
        The axes that the cell spans.
    band : int
        The vector's column.
    winding : int
        The turns of a complex vector's phase round the cell. It is 1 for a change of sign.

    See Also
    --------
    numpy.unwrap : Removes the jumps of a phase along one axis, where no defect can occur.

    Examples
    --------
    >>> axis = np.arange(4) - 1.5
    >>> tvsvd.grid.eigh([[[[x, y], [y, -x]] for y in axis] for x in axis]).defects[0]
    Defect(cell=(1, 1), axes=(0, 1), band=0, winding=1)
    """

    cell: tuple[int, ...]
    axes: tuple[int, ...]
    band: int
    winding: int


Defect.__module__ = "tvsvd.grid"


def find_defects(lattice: Lattice, band: int, overlaps: list[Array]) -> list[Defect]:
    """From the overlaps of each set of vectors, with NaN at the points that have no unique one."""
    real = overlaps[0].dtype.kind == "f"
    angles = [np.where(x < 0, math.pi, 0 * x) if real else angles_of(x) for x in overlaps]
    found = {x[:2]: x for edges in angles[::-1] for x in _in_faces(lattice, band, edges, real)}
    if not found and (seams := np.any([abs(x) > math.pi / 2 for x in angles], axis=0)).any():
        axis, *point = first_index(seams)
        return [Defect(tuple(point), (axis,), band, 1)]
    return sorted(found.values())


def _in_faces(lattice: Lattice, band: int, angles: Array, real: bool) -> list[Defect]:
    if not (edges := np.nan_to_num(angles)).any() or not (planes := lattice.planes):
        return []
    faces = np.empty((len(planes), *lattice.shape), np.int32)
    _core.grid.label_faces(lattice, angles, faces)
    faces += 1  # The outside becomes face 0.
    sums = np.bincount(faces.ravel(), np.ravel([circulation(edges, *axes) for axes in planes]))
    windings = (np.round(sums / math.pi) % 2 if real else np.round(sums / math.tau)).astype(int)
    windings[0] = 0
    places = np.nonzero(windings[faces])
    labels, face, cells = np.unique(faces[places], return_inverse=True, return_counts=True)
    distance = np.sum([(x - (np.bincount(face, x) / cells)[face]) ** 2 for x in places], axis=0)
    middles = np.lexsort((distance, face))[np.cumsum(cells) - cells]
    chosen = zip(np.transpose(places)[middles].tolist(), windings[labels].tolist(), strict=True)
    return [Defect(tuple(cell), planes[plane], band, turns) for (plane, *cell), turns in chosen]
