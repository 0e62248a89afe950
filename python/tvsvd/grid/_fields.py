"""The results of the decompositions on a grid."""

import abc
import dataclasses
import functools
import math
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import _checks, _foreign
from .._base._checks import Array
from .._base._errors import TrackingWarning
from .._base._pickling import VersionedFields
from .._tracking._holonomy import checked_bands
from .._tracking._plot import axes
from . import _labels, _plot
from ._curvature import berry_flux
from ._defects import Defect, find_defects
from ._lattice import Lattice

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Field(VersionedFields, abc.ABC):
    periodic: tuple[bool, ...]
    _tied: Array  # (*grid, k + 1): whether the values on the two sides of each place are equal.

    @abc.abstractmethod
    def __iter__(self) -> Iterator[Any]: ...

    @abc.abstractmethod
    def _sides(self) -> list[tuple[Array, Array]]:
        """Each set of vectors (*grid, n, k), and where (*grid, k) one is not unique."""

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def __repr__(self) -> str:
        vectors, grid = self._sides()[0][0], "x".join(map(str, self._lattice.shape))
        bands = f"{vectors.shape[-1]} bands of {vectors.dtype}"
        return f"<{type(self).__name__}: {grid} points, {bands}, {len(self.defects)} defects>"

    @property
    def _lattice(self) -> Lattice:
        return Lattice(self._tied.shape[:-1], self.periodic)

    def _overlaps(self, band: int, unique_only: bool) -> list[Array]:
        lattice, found = self._lattice, []
        for vectors, arbitrary in self._sides():
            flat = vectors.reshape(math.prod(lattice.shape), *vectors.shape[-2:])
            found.append(lattice.overlaps(flat, band))
            if unique_only:
                found[-1][lattice.touching(arbitrary[..., band])] = np.nan
        return found

    def _least_overlap(self, band: int) -> Array:
        return np.asarray(np.min([x.real for x in self._overlaps(band, False)], axis=0))

    @functools.cached_property
    def defects(self) -> list[Defect]:
        """The list of each `Defect`, by band."""
        bands = range(self._tied.shape[-1] - 1)
        return [x for j in bands for x in find_defects(self._lattice, j, self._overlaps(j, True))]

    @property
    def overlap(self) -> Array:
        """(axes, ..., k): the real inner product of each vector with the next along each axis.

        It is negative across a seam, and NaN where there is no next vector. For an SVD it is the
        lesser of the left and the right vectors'.
        """
        overlap = np.empty((len(self.periodic), *self._tied[..., 1:].shape))
        for band in range(overlap.shape[-1]):
            overlap[..., band] = self._least_overlap(band)
        return _labels.on_edges(overlap, self[-2])

    def curvature(self, bands: int | slice) -> Array:
        """The Berry flux through each cell of a grid with two axes.

        It warns where the grid is too coarse, or the gap to the other bands closes.

        Parameters
        ----------
        bands : int or slice
            One column, or a group of them. For an SVD, the left vectors are used.

        Returns
        -------
        ndarray
            Minus the phase of the product of the overlaps round each cell, along the first axis and
            then the second. An open axis has one cell fewer than points. A masked cell has NaN.
        """
        flux = self._flux(bands)
        return _labels.on_cells(flux, self[-2])

    def chern(self, bands: int | slice) -> float:
        """The sum of `curvature` over 2π, without masked cells.

        Parameters
        ----------
        bands : int or slice
            One column, or a group of them.

        Returns
        -------
        float
            A whole number if both axes are periodic and nothing is masked.
        """
        flux = self._flux(bands)
        total = float(np.nansum(flux)) / math.tau
        if not all(self.periodic):
            return total
        if masked := np.count_nonzero(np.isnan(flux)):
            message = f"the Chern number leaves out {masked} masked cells, so it may not be whole"
            warnings.warn(message, TrackingWarning, stacklevel=2)
            return total
        return float(round(total))

    def _flux(self, bands: int | slice) -> Array:
        self._require_two_axes("curvature")
        group = checked_bands("bands", bands, self._tied.shape[-1] - 1)
        vectors = self._sides()[0][0][..., group.start : group.stop]
        tied = self._tied[..., group.start] | self._tied[..., group.stop]
        flux, doubt = berry_flux(self._lattice, vectors, tied)
        if doubt:
            warnings.warn(f"the Berry flux may be wrong: {doubt}", TrackingWarning, stacklevel=3)
        return flux

    def plot(self, ax: "Axes | None" = None, *, band: int = 0) -> "Axes":
        """Draw one vector over a grid with two axes, with its defects and seams.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure. The first axis of the grid runs across.
        band : int, default 0
            The vector's column. For an SVD, the left vector is drawn.

        Returns
        -------
        matplotlib.axes.Axes
        """
        self._require_two_axes("plot")
        band = checked_bands("band", _checks.integer("band", band), self._tied.shape[-1] - 1).start
        names, places = _labels.coordinates(self[-2], self._lattice.shape)
        ax = axes(ax)
        defects = [defect for defect in self.defects if defect.band == band]
        seams = self._least_overlap(band) < 0
        _plot.draw(ax, places, self._sides()[0][0][..., band], seams, defects)
        ax.set(xlabel=names[0], ylabel=names[1])
        return ax

    def _require_two_axes(self, what: str) -> None:
        if len(shape := self._lattice.shape) != 2 or 0 in shape:
            raise ValueError(
                f"{what} needs a grid with two axes, but this one has the shape {shape}; "
                "decompose one plane of the matrices"
            )


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class EigenField(Field):
    """The eigenvalues and eigenvectors at every point of a grid, which unpack as ``w, v``.

    Attributes
    ----------
    eigenvalues : ndarray, shape (..., k)
        In ascending order.
    eigenvectors : ndarray, shape (..., n, k)
        In columns.
    periodic : tuple of bool
        For each axis.

    See Also
    --------
    numpy.linalg.eigh : Returns the same arrays, with arbitrary signs.

    Examples
    --------
    >>> tvsvd.grid.eigh(np.zeros((5, 4, 1, 1)) + np.diag([1, 2]))
    <EigenField: 5x4 points, 2 bands of float64, 0 defects>
    """

    __module__ = "tvsvd.grid"

    eigenvalues: Array
    eigenvectors: Array

    def __iter__(self) -> Iterator[Array]:
        return iter((self.eigenvalues, self.eigenvectors))

    def _sides(self) -> list[tuple[Array, Array]]:
        return [
            (_foreign.unlabelled(self.eigenvectors), self._tied[..., 1:] | self._tied[..., :-1])
        ]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SVDField(Field):
    """The thin SVD at every point of a grid, which unpacks as ``U, S, Vh``.

    Attributes
    ----------
    U : ndarray, shape (..., m, k)
        The left vectors, in columns.
    S : ndarray, shape (..., k)
        The values, in descending order.
    Vh : ndarray, shape (..., k, n)
        The conjugate right vectors, in rows.
    periodic : tuple of bool
        For each axis.

    See Also
    --------
    numpy.linalg.svd : Returns the same arrays, with arbitrary signs.

    Examples
    --------
    >>> tvsvd.grid.svd(np.ones((5, 4, 3, 1)))
    <SVDField: 5x4 points, 1 bands of float64, 0 defects>
    """

    __module__ = "tvsvd.grid"

    U: Array
    S: Array
    Vh: Array
    _zero: Array  # (*grid, k): which values are zero.

    def __iter__(self) -> Iterator[Array]:
        return iter((self.U, self.S, self.Vh))

    def _sides(self) -> list[tuple[Array, Array]]:
        U, V = _foreign.unlabelled(self.U), _foreign.unlabelled(self.Vh).conj().mT
        tied = self._tied[..., 1:] | self._tied[..., :-1]
        # At a zero value, the vector of one side no longer fixes that of the other.
        tall = U.shape[-2] > V.shape[-2]
        return [(U, tied | (self._zero & tall)), (V, tied | (self._zero & (not tall)))]
