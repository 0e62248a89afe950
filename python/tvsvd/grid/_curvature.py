"""The Berry flux through each cell (Fukui, Hatsugai and Suzuki, J. Phys. Soc. Jpn. 74, 2005)."""

import math

import numpy as np

from .._base._checks import Array, first_index
from ..linalg import svdvals
from ..linalg._blocks import adjoint, blockwise, product
from ._lattice import Lattice, circulation

# A wrong Chern number needs a cell whose flux passes π. On 2,500 coarse grids of random models, 223
# were wrong, and each of those broke one of these limits.
_LARGEST_FLUX = math.pi / 2
_LEAST_OVERLAP = 0.5


def berry_flux(lattice: Lattice, vectors: Array, tied: Array) -> tuple[Array, str]:
    """That of the span of vectors (*shape, n, k), and any reason to doubt it.

    `tied` (*shape) says where a value of the group equals one outside it.
    """
    angles, least = np.empty((2, 2, *lattice.shape))
    for axis in range(2):
        ahead = np.roll(vectors, -1, axis)
        (links,) = blockwise(lambda x, y: [product(adjoint(x), y)], vectors, ahead)
        if not lattice.periodic[axis]:
            links.swapaxes(0, axis)[-1] = np.nan
        if links.shape[-1] == 1:
            angles[axis], least[axis] = np.angle(links[..., 0, 0]), abs(links[..., 0, 0])
            continue
        with np.errstate(all="ignore"):
            angles[axis] = np.angle(np.linalg.slogdet(links).sign)
        least[axis] = svdvals(links, nan_policy="omit")[..., -1]
    angles[np.isnan(least)] = np.nan
    total = circulation(angles, 0, 1)
    flux = math.tau * np.round(total / math.tau) - total

    remedy = "refine the grid, or if the gap closes there, take the bands that meet as one group"
    doubt = ""
    if tied.any():
        doubt = (
            f"the gap closes at point {first_index(tied)}; take the bands that meet as one group"
        )
    elif (large := abs(flux) > _LARGEST_FLUX).any():
        cell = first_index(large)
        doubt = f"the grid is too coarse at cell {cell}, whose flux is {flux[cell]:.2f}; {remedy}"
    elif (weak := least < _LEAST_OVERLAP).any():
        edge = first_index(weak)
        doubt = (
            f"the grid is too coarse at point {edge[1:]}, whose overlap with the next along axis "
            f"{edge[0]} is {least[edge]:.2f}; {remedy}"
        )
    return flux[tuple(slice(None if periodic else -1) for periodic in lattice.periodic)], doubt
