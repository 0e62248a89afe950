"""Chooses the signs or phases of a field of vectors, and its bases where values are equal."""

import math
from collections.abc import Iterable

import numpy as np

from .. import _core
from .._base._checks import Array
from ..linalg._decompositions import rounding_level
from ._lattice import WEAK, Lattice, angles_of, circulation

# The matrices of a field come from a formula, and carry its rounding as well as the kernel's.
_ROUNDINGS = 4
_NEGLIGIBLE = 1e-101  # Under kNegligible of cpp/grid/signs.hpp.
_MOST_SOLVES = 5
_MOST_ITERATIONS = 300


def vanishing(lattice: Lattice, x: Array, values: Array) -> Array:
    """Where x (points, ...) is zero to the rounding of the values there or at a neighbour."""
    level = _ROUNDINGS * rounding_level(values.shape[-1], values.dtype)
    own = np.maximum(abs(values[:, 0]), abs(values[:, -1])).reshape(lattice.shape)
    if not (flags := x <= level * np.fmax.reduce(own, axis=None)).any():
        return np.asarray(flags)
    scale = own.copy()
    for axis, periodic in enumerate(lattice.periodic):
        for step in (-1, 1):
            places = np.arange(lattice.shape[axis]) + step
            np.fmax(scale, own.take(places, axis, mode="wrap" if periodic else "clip"), out=scale)
    return np.asarray(x <= level * scale.reshape(-1, 1))


def align(
    lattice: Lattice, vectors: Array, partner: Array | None, tied: Array, bands: Iterable[int]
) -> None:
    """Make these columns of vectors (points, n, k) smooth, and change the partner's alike.

    `tied` (points, k + 1) says which columns have the same value as the one before.
    """
    if has_ties := tied.any():
        _core.grid.carry_free_vectors(lattice, vectors, partner, np.ascontiguousarray(tied[:, 1:]))
    first = int(np.argmin(np.isnan(vectors[:, 0, 0])))
    factors = np.ones((vectors.shape[-1], len(vectors)), vectors.dtype)
    for band in bands:
        overlaps = lattice.overlaps(vectors, band)
        if vectors.dtype.kind == "c":
            factor = np.exp(1j * _smooth_phases(lattice, angles_of(overlaps))).ravel()
        else:
            if has_ties:  # Those points join their neighbours only where nothing else does.
                overlaps[lattice.touching(tied[:, band] | tied[:, band + 1])] *= _NEGLIGIBLE
            flags = np.empty(len(vectors), bool)
            _core.grid.choose_signs(lattice, overlaps, WEAK, flags)
            factor = 1 - 2 * flags.view(np.int8)
        # The first vector's first large entry is made positive, which is the same on every CPU.
        start = vectors[first, :, band] * factor[first]
        entry = start[np.argmax(abs(start) > 0.6 * abs(start).max())]
        factors[band] = factor * np.nan_to_num(np.sign(entry).conj())
    for each in (vectors, partner):
        if each is not None:
            each *= factors.T[:, None, :]


def _smooth_phases(lattice: Lattice, angles: Array) -> Array:
    """The phases that leave the least sum of squared angles, with no vortex that can be avoided."""
    phases, present = np.empty(lattice.shape), ~np.isnan(angles)
    _core.grid.unwrap(lattice, angles, phases)
    phases = -phases
    angles = np.where(present, angles + _gradient(phases), 0)
    if len(lattice.shape) == 2:
        _spread_vortices(present, angles)
    for _ in range(_MOST_SOLVES):
        change = _least_squares(lattice, present, angles)
        phases += change
        angles += present * _gradient(change)
        # Whole turns round a periodic axis are free to drop, and so are those of a single edge.
        turns = np.zeros_like(angles)
        for axis in np.flatnonzero(lattice.periodic):
            mean = angles[axis].sum() / max(np.count_nonzero(present[axis]), 1)
            turns[axis].swapaxes(0, axis)[-1] = round(mean * lattice.shape[axis] / math.tau)
        if not turns.any() and not (turns := np.round(angles / math.tau)).any():
            break
        angles -= math.tau * turns * present
    return phases


def _spread_vortices(present: Array, angles: Array) -> None:
    """Unwrapping leaves all of a Chern number in one cell. Part it along the longer axis."""
    windings = np.round(circulation(np.where(present, angles, np.nan), 0, 1) / math.tau)
    axis = int(np.argmax(windings.shape))
    length = windings.shape[axis]
    for cell in np.argwhere(abs(windings) > 1):
        count = int(windings[tuple(cell)])
        turn = math.tau * np.sign(count) * (1 if axis else -1)
        crossed = angles[1 - axis].swapaxes(0, axis)[:, cell[1 - axis]]
        for moved in range(1, abs(count)):
            crossed[(cell[axis] + 1 + np.arange(moved * length // abs(count))) % length] += turn
    angles *= present


def _gradient(x: Array) -> Array:
    return np.array([np.roll(x, -1, axis) - x for axis in range(x.ndim)])


def _least_squares(lattice: Lattice, present: Array, angles: Array) -> Array:
    """The x that minimises |angles + gradient of x| over the edges that are present.

    Fourier and cosine transforms solve that for the whole grid. With a mask they precondition
    conjugate gradients (Ghiglia and Romero, 1994).
    """
    from scipy import fft
    from scipy.sparse.linalg import LinearOperator, cg

    shape, size = lattice.shape, angles[0].size
    closed = [axis for axis, periodic in enumerate(lattice.periodic) if periodic]
    ends = [axis for axis in range(len(shape)) if axis not in closed]
    waves = [np.arange(n) / (n if axis in closed else 2 * n) for axis, n in enumerate(shape)]
    spectrum = np.asarray(sum(4 * np.sin(np.pi * wave) ** 2 for wave in np.ix_(*waves)))
    spectrum.flat[0] = np.inf

    def divergence(edges: Array) -> Array:
        return np.ravel(sum(x - np.roll(x, 1, axis) for axis, x in enumerate(edges)))

    def laplacian(x: Array) -> Array:
        return -divergence(present * _gradient(x.reshape(shape)))

    def inverse(x: Array) -> Array:
        modes = fft.fftn(fft.dctn(x.reshape(shape), axes=ends), axes=closed) / spectrum
        return np.ravel(fft.idctn(fft.ifftn(modes, axes=closed).real, axes=ends))

    matrix, guess = (LinearOperator((size, size), f, dtype=float) for f in (laplacian, inverse))
    # Every iterate is smoother than the last, so one that has not converged still serves.
    tolerance = 1e-7 * math.sqrt(size)
    x, _ = cg(matrix, divergence(angles), rtol=0, atol=tolerance, maxiter=_MOST_ITERATIONS, M=guess)
    return np.asarray(x).reshape(shape)
