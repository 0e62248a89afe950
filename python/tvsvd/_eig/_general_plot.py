"""Draws complex eigenvalues: in the plane, or as frequency, damping or growth against time."""

from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from .._base import _checks
from .._base._checks import Array
from .._tracking import _plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

View: TypeAlias = Literal["plane", "frequency", "damping", "growth"]
_VIEWS: tuple[View, ...] = ("plane", "frequency", "damping", "growth")


def exponents(w: Array, discrete: bool) -> Array:
    """The λ of a motion exp(λ t). A multiplier's is for a period of 1."""
    if not discrete:
        return w
    return np.asarray(np.log(np.where(w == 0, np.finfo(w.dtype).tiny, w + 0j)))


def damping_ratios(w: Array) -> Array:
    return np.asarray(0 - w.real / np.where(w == 0, 1, abs(w)))


def draw(curves: _plot.Curves, ax: "Axes", view: Any, log: bool, discrete: bool = False) -> None:
    view = "plane" if view is None else _checks.choice("view", view, _VIEWS)
    w = exponents(curves.values, discrete)
    if view == "plane":
        if log:
            raise ValueError("the complex plane has no logarithmic axis; choose another view")
        _draw_in_plane(curves, ax, discrete)
    elif view == "growth":
        _plot.draw(curves._replace(values=w.real), ax, log, "growth rate, Re λ", "w")
    elif view == "damping":
        ratios = damping_ratios(w)
        _plot.draw(curves._replace(values=ratios), ax, log, "damping ratio, -Re λ / |λ|", "w")
    else:
        _plot.draw(curves._replace(values=w.imag), ax, log, "frequency, Im λ", "w")
        if not log and _is_mirrored(w):
            top = float(np.nanmax(w.imag))
            ax.set_ylim(-0.03 * top, 1.05 * top)


def draw_campbell(curves: _plot.Curves, ax: "Axes", log: bool) -> None:
    """The frequencies, with the damping ratios in the lower part of the same space."""
    draw(curves, ax, "frequency", log)
    if (space := ax.get_subplotspec()) is None:
        return
    rows = space.subgridspec(2, 1, height_ratios=(5, 3))
    ax.set_subplotspec(rows[0])
    below = ax.figure.add_subplot(rows[1], sharex=ax)
    draw(curves, below, "damping", False)
    ax.set_xlabel("")
    ax.tick_params(labelbottom=False)
    below.set(ylabel="damping ratio", title="")
    if (legend := below.get_legend()) is not None:
        legend.remove()


def _draw_in_plane(curves: _plot.Curves, ax: "Axes", discrete: bool) -> None:
    """Each curve has a dot at its first sample."""
    ax.set(xlabel="Re λ", ylabel="Im λ", title=curves.title or None)
    if curves.crossings is None:
        return
    w = curves.values
    for stream, j, style in _plot.styles(w.shape, "w"):
        curve = w[stream, :, j]
        kept = np.union1d(*(_plot.outline(part, w.shape) for part in (curve.real, curve.imag)))
        style.update(marker=".", markevery=[0])
        ax.plot(curve.real[kept], curve.imag[kept], **style)
    if discrete:
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
        ax.plot(circle.real, circle.imag, color="0.75", linewidth=0.8, zorder=1)
        ax.set_aspect("equal", "datalim")
    elif np.any(w.real <= 0) and np.any(w.real >= 0):
        ax.axvline(0, color="0.75", linewidth=0.8, zorder=1)
    _plot.mark_unfollowed(ax, w.real, w.imag, curves.unfollowed)
    for _, marks, style in _plot.marks(curves):
        places = _plot.heights(curves.t, w, marks, curves.streams.start)
        ax.plot(places.real, places.imag, **style)
    _plot.add_legend(ax)


def _is_mirrored(w: Array) -> bool:
    """Whether the negative frequencies only repeat the positive ones, as a real matrix's do."""
    frequencies = np.sort(np.nan_to_num(w.imag), axis=-1)
    return bool(frequencies.any() and np.array_equal(frequencies, -frequencies[..., ::-1]))
