"""Tables of text with one sample a row. What could be read in two ways is refused."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from .._messages import require_size
from .._samples import Request, Samples
from .._text import open_text
from . import _layout, _rows, _time_column
from ._numbers import NumberReader
from ._rows import Row

_MOST_BYTES = 256 << 20
_CELLS_AT_ONCE = 1 << 16


def read_samples(file: Path, request: Request) -> Samples:
    require_size(file, _MOST_BYTES, "CSV")
    with open_text(file) as stream:
        lines = _rows.lines(stream)
        head = _rows.head(lines)
        layout = _layout.find(head, request)
        columns = layout.columns
        numbers = NumberReader(request.decimal, layout.separator)
        rows = _rows.table(
            itertools.chain(head[layout.start :], lines), layout.separator, len(columns.names)
        )
        parts, time_cells, line_numbers = [], [], []
        for batch in _batches(rows, max(_CELLS_AT_ONCE // len(columns.names), 1)):
            part = numbers.read(batch, columns.entries, columns.names)
            if columns.imaginary:
                part = part + 1j * numbers.read(batch, columns.imaginary, columns.names, real=True)
            parts.append(part)
            if columns.time:
                time_cells += [" ".join([row.cells[c] for c in columns.time]) for row in batch]
                line_numbers += [row.line for row in batch]
    if not parts:
        raise ValueError("there are no rows of numbers below the header")
    time_name = " and ".join(columns.names[c] for c in columns.time)
    t = None
    if columns.time:
        t = _time_column.read(time_cells, line_numbers, time_name, numbers, request.date_format)
    numbers.require_one_meaning()
    a = np.concatenate(parts).reshape(-1, *columns.shape)
    notes = layout.notes
    if t is not None and t.dtype.kind == "f" and "date" in time_name.lower():
        notes += (f"{time_name} holds plain numbers, which are not turned into dates",)
    return Samples(a, t, time_name=time_name, notes=notes)


def _batches(rows: Iterable[Row], size: int) -> Iterator[list[Row]]:
    remaining = iter(rows)
    while batch := list(itertools.islice(remaining, size)):
        yield batch
