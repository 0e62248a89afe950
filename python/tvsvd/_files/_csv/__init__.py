"""Tables of text with one sample a row. A guess gets a note, and a real doubt is refused."""

import numpy as np

from ..._base._checks import Array
from .._samples import Request, Samples
from .._source import Source
from .._text import read_text
from . import _layout, _rows, _time_column
from ._body import BodyReader
from ._columns import Entries
from ._numbers import NumberReader


def read_samples(source: Source, request: Request) -> Samples:
    text = read_text(source.file, "CSV")
    layout = _layout.find(_rows.head(text, request.skip_rows or 0), request)
    columns, entries = layout.columns, layout.columns.entries
    time_name = " and ".join(columns.names[c] for c in columns.time)
    first_time = " ".join(cell for c in columns.time for cell in layout.first_cells[c : c + 1])
    numeric_time = len(columns.time) == 1 and request.date_format is None
    numeric_time = numeric_time and _time_column.is_plain_number(first_time, time_name)
    numbers = NumberReader(request, layout.separator, layout.first_cells)
    body = BodyReader(layout, numbers, numeric_time).read(text)
    notes = (*layout.notes, *columns.notes, *entries.notes)
    t = None
    if numeric_time:
        numbers.require_one_meaning()
        t = times = body.values[:, -1].real.copy()
        _time_column.require_monotonic(t, body.lines, time_name, lambda i: f"{times[i]:.15g}")
    elif columns.time:
        t = _time_column.read(body.time_cells, body.lines, time_name, numbers, request.date_format)
    numbers.require_one_meaning()
    if t is not None:
        notes += _time_column.notes(t, first_time, time_name)
    a = _matrices(body.values, entries)
    return Samples(a, t, -3, "", time_name, notes, entries.unit, columns.time_unit)


def _matrices(values: Array, entries: Entries) -> Array:
    size = len(entries.first)
    a, second = values[:, :size], values[:, size : size + len(entries.second)]
    if entries.second and entries.form == "real":
        a = a + 1j * second
    elif entries.second:
        with np.errstate(over="ignore", invalid="ignore"):
            magnitude = 10 ** (a / 20) if entries.form == "decibels" else a
            a = magnitude * np.exp(1j * (np.radians(second) if entries.degrees else second))
    return np.ascontiguousarray(a).reshape(-1, *entries.shape)
