"""Draws one band of a field on two axes."""

from typing import TYPE_CHECKING

import numpy as np

from .._base._checks import Array
from ._defects import Defect

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ARROWS_ALONG_AN_AXIS = 20


def draw(ax: "Axes", places: list[Array], v: Array, seams: Array, defects: list[Defect]) -> None:
    """For vectors (*shape, n) at these places along each axis, and seams (2, *shape)."""
    from matplotlib.collections import LineCollection

    x, y = places
    if real := v.dtype.kind == "f" and v.shape[-1] > 1:
        angle, label = np.arctan2(v[..., 1], v[..., 0]), "angle of the first two entries"
    else:
        entry = int(np.nansum(abs(v), axis=(0, 1)).argmax())
        angle, label = np.angle(v[..., entry]), f"phase of entry {entry}"
    mesh = ax.pcolormesh(x, y, angle.T, vmin=-np.pi, vmax=np.pi, cmap="twilight", alpha=0.7)
    ax.figure.colorbar(mesh, ax=ax, label=label)
    if real:
        steps = [-(-len(each) // _ARROWS_ALONG_AN_AXIS) for each in places]
        rows, columns = (slice(step // 2, None, step) for step in steps)
        ax.quiver(x[rows], y[columns], *v[rows, columns, :2].T, pivot="middle")

    corners = np.asarray(mesh.get_coordinates()).swapaxes(0, 1)  # Those of each point's patch.
    axis, i, j = np.nonzero(seams)
    lines = np.stack([corners[i + 1 - axis, j + axis], corners[i + 1, j + 1]], axis=1)
    ax.add_collection(LineCollection(list(lines), colors="yellow", linewidths=2, label="seams"))
    i, j = np.array([defect.cell for defect in defects], int).reshape(-1, 2).T
    ax.plot(*corners[i + 1, j + 1].T, "o", color="red", markeredgecolor="white", label="defects")
