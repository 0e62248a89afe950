"""Draws the curves of a path."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base import _checks, _extras, _foreign, _times
from .._base._checks import Array
from .._base._text import printable
from ._crossings import ALONE, KINDS, CrossingTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STREAMS = 20
_MOST_NAMED_CURVES = 10  # The length of matplotlib's colour cycle.
_MOST_POINTS = 500_000  # Over all curves; each may always have 2 * _BINS.
_BINS = 2000  # More than a figure has pixels across.
_MOST_RINGS = 60
_MOST_MARKS = 2000
# For each kind of crossing.
_MARKS = (
    ("curves meet", "o"),
    ("passes zero", "^"),
    ("modes coalesce", "D"),
    ("stability changes", "s"),
)


class Curves(NamedTuple):
    """The streams of a path that are to be drawn."""

    values: Array  # (streams, T, k)
    unfollowed: Array  # Flags of the same shape.
    t: Array
    crossings: CrossingTable | None  # Of all streams; None if there is nothing to draw.
    streams: range  # As flat indices.
    title: str
    time_label: str | None

    @classmethod
    def chosen(
        cls,
        values: Array,
        causes: Array,
        t: Array,
        crossings: Callable[[], CrossingTable],
        stream: Any,
        time_label: str | None,
    ) -> "Curves":
        """Reads no more of a lazy or memory-mapped path than is drawn."""
        batch = values.shape[:-2]
        streams = _chosen_streams(stream, batch)
        title = ""
        if len(streams) < math.prod(batch):
            index = ", ".join(map(str, np.unravel_index(streams[0], batch)))
            first = f"first {len(streams)} of {math.prod(batch)} streams"
            title = first if stream is None else f"stream {index}"
        shape = (math.prod(batch), *values.shape[-2:])
        parts = (x.reshape(shape)[streams.start : streams.stop] for x in (values, causes))
        values, causes = map(np.asarray, _foreign.computed(*parts))
        table = crossings() if values.size else None
        return cls(values, causes != 0, t, table, streams, title, time_label)


def draw(curves: Curves, ax: "Axes", log: bool, noun: str, symbol: str) -> None:
    """Real curves against time, with their crossings and the stretches that were not followed."""
    values, t = curves.values, curves.t
    if curves.crossings is not None:
        if log and np.any(np.nan_to_num(values)):
            ax.set_yscale("log", nonpositive="mask")
        _draw_curves(ax, t, values, log, symbol)
        axis: Any = ax.xaxis
        x = np.asarray(axis.convert_units(_abscissa(t)), np.float64)[:, None]
        mark_unfollowed(ax, x, abs(values) if log else values, curves.unfollowed)
        if log:
            _hide_rounding(ax, np.nan_to_num(values))
        _mark_crossings(ax, curves, log)
        add_legend(ax)
    set_label(ax.xaxis, curves.time_label or ("t (s)" if t.dtype.kind == "m" else "t"))
    ax.set_ylabel(noun)
    if t.dtype.kind == "M":
        dates = _extras.require("matplotlib.dates", "plot", "plot")
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    if curves.title:
        ax.set_title(curves.title)


def set_label(axis: Any, name: str) -> None:
    """A name from a file or a user is text: its dollar signs do not enclose a formula."""
    axis.set_label_text(printable(name), **({"parse_math": False} if "$" in name else {}))


def add_legend(ax: "Axes") -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")


def axes(ax: object) -> "Axes":
    """The caller's Axes, or those of a new figure."""
    _extras.require("matplotlib", "plot", "plot")
    from matplotlib.axes import Axes

    if ax is None:
        pyplot = _extras.require("matplotlib.pyplot", "plot", "plot")
        ax = pyplot.figure(layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    return ax


def _chosen_streams(stream: Any, batch: tuple[int, ...]) -> range:
    """As flat indices."""
    if stream is None:
        return range(min(math.prod(batch), _MOST_STREAMS))
    parts = stream if isinstance(stream, tuple | list) else (stream,)
    index = [_checks.integer("stream", part) for part in parts]
    if len(index) != len(batch) or not all(-n <= i < n for i, n in zip(index, batch, strict=True)):
        have = f"streams have shape {batch}" if batch else "samples form one stream; leave it out"
        raise ValueError(f"stream is {stream!r}, but the path's {have}")
    flat = int(np.ravel_multi_index(index, batch, mode="wrap")) if batch else 0
    return range(flat, flat + 1)


def _abscissa(t: Array) -> Array:
    return t / np.timedelta64(1, "s") if t.dtype.kind == "m" else t


def styles(shape: tuple[int, ...], symbol: str) -> Iterator[tuple[int, int, dict[str, Any]]]:
    """Each stream and curve of values (streams, T, k), with the properties of its line."""
    streams, samples, k = shape
    colours: Any = [f"C{j}" for j in range(k)]
    if k > _MOST_NAMED_CURVES:
        from matplotlib import colormaps

        colours = colormaps["viridis"](np.linspace(0, 0.9, k))
    style: dict[str, Any] = {
        "linewidth": 1.5 if streams * k <= _MOST_NAMED_CURVES else 0.7,
        "alpha": 1 if streams == 1 else 0.6,
        "marker": "o" if samples == 1 else "",
    }
    for stream, j in np.ndindex(streams, k):
        named = stream == 0 and (k <= _MOST_NAMED_CURVES or j in (0, k // 2, k - 1))
        label = f"{symbol}[{j}]" if named else None
        yield stream, j, style | {"color": colours[j], "label": label}


def _draw_curves(ax: "Axes", t: Array, S: Array, log: bool, symbol: str) -> None:
    for stream, j, style in styles(S.shape, symbol):
        curve = abs(S[stream, :, j]) if log else S[stream, :, j]
        kept = outline(curve, S.shape)
        ax.plot(_abscissa(t[kept]), curve[kept], **style)
    if not log and np.any(S < 0):
        ax.axhline(0, color="0.75", linewidth=0.8, zorder=1)


def mark_unfollowed(ax: "Axes", x: Array, values: Array, unfollowed: Array) -> None:
    """Lays a wide band under each curve's steps that were not followed."""
    if not unfollowed.any():
        return
    from matplotlib.collections import LineCollection

    x, count = np.broadcast_to(x, values.shape), values.shape[1]
    every = -(-count // _BINS)
    starts = np.arange(0, count, every)
    stream, part, j = np.nonzero(np.logical_or.reduceat(unfollowed, starts, axis=1))
    ends = np.clip([starts[part] - 1, starts[part] + every - 1], 0, count - 1)
    segments = np.stack([x[stream, ends, j].T, values[stream, ends, j].T], axis=-1)
    style: dict[str, Any] = {"linewidth": 8, "capstyle": "round", "color": "#f6c3c0", "zorder": 0.9}
    ax.add_collection(LineCollection(list(segments), label="not followed", **style))


def outline(curve: Array, shape: tuple[int, ...]) -> Array:
    """The samples to draw: the ends and each bin's extremes, so that no spike is lost."""
    bins = max(_BINS, min(_MOST_POINTS // (shape[0] * shape[2]), 10 * _BINS) // 2)
    if len(curve) <= 2 * bins:
        return np.arange(len(curve))
    width = -(-len(curve) // bins)
    rows = np.pad(curve, (0, -len(curve) % width), mode="edge").reshape(-1, width)
    starts = np.arange(0, len(curve), width)
    return np.unique(np.r_[0, starts + rows.argmin(1), starts + rows.argmax(1), len(curve) - 1])


def _hide_rounding(ax: "Axes", S: Array) -> None:
    """Keeps one value that is zero but for rounding from taking sixteen decades of a log axis."""
    sizes = abs(S)
    true = sizes > 10 * np.finfo(S.dtype).eps * sizes.max(axis=-1, keepdims=True)
    if true.any() and not true.all():
        ax.set_ylim(float(sizes[true].min()) / 3, float(sizes.max()) * 1.5)


def marks(curves: Curves) -> Iterator[tuple[str, CrossingTable, dict[str, Any]]]:
    """Each kind of crossing, with those that are to be marked and the properties of the marks."""
    t, table, streams = curves.t, curves.crossings, curves.streams
    assert table is not None
    shown = (streams.start <= table.stream) & (table.stream < streams.stop)
    shown &= (min(t[0], t[-1]) <= table.t) & (table.t <= max(t[0], t[-1]))
    for kind, (label, marker) in enumerate(_MARKS):
        rows = np.flatnonzero(shown & (table.kind == kind))
        if len(rows) == 0:
            continue
        style: dict[str, Any] = {"markersize": 6, "fillstyle": "none"}
        if len(rows) > _MOST_RINGS:
            style = {"markersize": 2.5, "markeredgewidth": 0}
        if len(rows) > _MOST_MARKS:
            every = -(-len(rows) // _MOST_MARKS)
            rows, label = rows[::every], f"{label}\n(1 in {every} marked)"
        style |= {"marker": marker, "linestyle": "", "color": "black", "label": label}
        yield KINDS[kind], CrossingTable(*(column[rows] for column in table)), style


def _mark_crossings(ax: "Axes", curves: Curves, log: bool) -> None:
    for kind, table, style in marks(curves):
        zero = kind == "zero"
        height = heights(curves.t, curves.values, table, curves.streams.start)
        height = np.zeros_like(height) if zero else height
        if zero and log:  # A log axis has no zero, so these stand on its lower edge.
            style |= {"transform": ax.get_xaxis_transform(), "clip_on": False}
        height = abs(height) if log else height
        ax.plot(_abscissa(table.t), height, **style)


def heights(t: Array, S: Array, table: CrossingTable, first_stream: int) -> Array:
    """The mean of the two curves that meet, which runs straight through in every form."""
    after = np.clip(table.sample, 0, len(t) - 1)
    before = np.maximum(after - 1, 0)
    stream = table.stream - first_stream
    second = np.where(table.second == ALONE, table.first, table.second)
    start, end = (S[stream, i, table.first] / 2 + S[stream, i, second] / 2 for i in (before, after))
    done, step = (_times.since(x, t[before]) for x in (table.t, t[after]))
    with np.errstate(invalid="ignore", divide="ignore"):
        fraction = np.clip(np.nan_to_num(done / step), 0, 1)
    return np.asarray(start * (1 - fraction) + end * fraction)
