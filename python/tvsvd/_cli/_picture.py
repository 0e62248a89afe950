"""Draws the curves of a path into a file, without a display."""

from pathlib import Path
from typing import Any

from .._base import _extras
from .._files import Samples, _atomic
from .._tracking import _plot


class Picture:
    """Made before the work starts, so that it can refuse early."""

    def __init__(self, file: Path, log: bool, view: str | None) -> None:
        figure = _extras.require("matplotlib.figure", "plot", "--plot")
        self._figure = figure.Figure(figsize=(8, 4.5), dpi=150, layout="constrained")
        self._options: dict[str, Any] = {"log": log} | ({"view": view} if view else {})
        self._file, self._format = file, file.suffix.lower().removeprefix(".")
        if self._format not in self._figure.canvas.get_supported_filetypes():
            raise ValueError(f"{file}: the name of a picture must end in .png, .pdf or .svg")

    def draw(self, path: Any, stream: tuple[int, ...], samples: Samples) -> None:
        path._time_label = samples.time_label
        ax = path.plot(self._figure.add_subplot(), stream=stream or None, **self._options)
        if samples.unit and ax.get_ylabel().strip("|") == path._decomposition.value_noun:
            _plot.set_label(ax.yaxis, f"{ax.get_ylabel()} ({samples.unit})")
        with _atomic.replacing(self._file) as file:
            self._figure.savefig(file, format=self._format)


def checked_stream(stream: tuple[int, ...] | None, batch: tuple[int, ...]) -> tuple[int, ...]:
    if stream is None:
        return (0,) * len(batch)
    if not batch:
        raise ValueError("the input is a single stream; leave out --stream")
    if len(stream) != len(batch) or any(i >= size for i, size in zip(stream, batch, strict=True)):
        first, last = (",".join(str(pick * (size - 1)) for size in batch) for pick in (0, 1))
        raise ValueError(f"--stream must lie between {first} and {last}")
    return stream
