"""Reads the rows below the header, once the layout is known.

`numpy.loadtxt` parses a block of lines at a time. A block that it cannot read, or might read
otherwise than the rules of `_numbers` do, is read cell by cell, which also explains errors.
"""

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base._checks import Array
from . import _rows
from ._layout import Layout
from ._numbers import NumberReader
from ._rows import Place

_BLOCK_CHARACTERS = 1 << 17


class Body(NamedTuple):
    values: Array
    """(rows, columns): the first and second parts of the entries, then a numeric time."""
    time_cells: list[str]
    """The times, unless they are among the values."""
    lines: Array


class BodyReader:
    def __init__(self, layout: Layout, numbers: NumberReader, numeric_time: bool) -> None:
        columns, entries = layout.columns, layout.columns.entries
        self._layout, self._numbers = layout, numbers
        self._entries = {c: columns.names[c] for c in (*entries.first, *entries.second)}
        self._numeric_time = {c: columns.names[c] for c in columns.time if numeric_time}
        self._text_time = [] if numeric_time else columns.time
        self._in_parts = bool(entries.second)
        self._width = len(columns.names)
        self._padded = max(len(layout.first_cells), self._width)
        numeric = [*self._entries, *self._numeric_time]
        self._labelled = 0 not in (*self._entries, *columns.time)
        self._order = np.argsort(np.argsort(numeric))
        kinds = dict.fromkeys(numeric, "number") | dict.fromkeys(self._text_time, "O")
        runs = itertools.groupby(kinds.get(c, "U1") for c in range(self._width))
        self._runs = [(kind, len(list(run))) for kind, run in runs]

    def read(self, text: str) -> Body:
        place, parts, size = self._layout.start, list[Body](), 0
        while place.offset < len(text):
            # The first blocks are short: they show which decimal mark is in use.
            end = text.find("\n", place.offset + size) + 1 or len(text)
            size = min(8 * size + 256, _BLOCK_CHARACTERS)
            lines = text[place.offset : end]
            if parts and (part := self._by_numpy(lines, place.number)):
                place = Place(end, place.number + lines.count("\n"))
            else:
                part, place = self._by_cells(text, place, end)
            parts.append(part)
        values, cells, numbers = zip(*parts, strict=True)
        if not any(map(len, numbers)):
            raise ValueError("there are no rows of numbers, only comments")
        return Body(np.concatenate(values), [*itertools.chain(*cells)], np.concatenate(numbers))

    def _by_cells(self, text: str, place: Place, end: int) -> tuple[Body, Place]:
        rows, after = [], Place(len(text), 0)
        for line in _rows.lines(text, place):
            if not _rows.is_remark(line, self._layout.separator, self._width, self._labelled):
                rows.append(_rows.row(line, self._layout.separator, self._width, self._padded))
            if line.after.offset >= end:
                after = line.after
                break
        entries = self._numbers.table(rows, self._entries, real=self._in_parts, gaps=True)
        times = self._numbers.table(rows, self._numeric_time, real=True, gaps=False)
        cells = [" ".join(row.cells[c] for c in self._text_time) for row in rows]
        lines = np.array([row.line for row in rows], np.intp)
        return Body(np.hstack([entries, times]), cells if self._text_time else [], lines), after

    def _by_numpy(self, text: str, first_line: int) -> Body | None:
        plain = self._numbers.with_decimal_points(text)
        if plain is None or len(text) > _rows.LONGEST_LINE or not _has_only_rows(text):
            return None
        table = self._table(plain, "f8")
        if table is None and not self._in_parts:
            plain = plain.replace("i", "j")
            # NumPy would take an accountant's (5) for +5.
            if "(" not in plain or plain.count("(") == plain.count("j)"):
                table = self._table(plain, "c16")
        if table is None:
            return None
        lines = first_line + np.arange(len(table))
        if len(table) != text.count("\n") + (not text.endswith("\n")):
            lines = first_line + np.flatnonzero([bool(line.strip()) for line in text.split("\n")])
        values = np.hstack(self._fields(table, "number")).take(self._order, axis=1)
        if len(lines) != len(table) or not self._are_sound(values, table):
            return None
        return Body(values, self._time_cells(table if plain is text else None, text), lines)

    def _load(self, text: str, dtype: Any, columns: Sequence[int] | None = None) -> Array:
        separator = None if self._layout.separator == _rows.SPACES else self._layout.separator
        form: Any = {"usecols": columns, "ndmin": 1 if columns is None else 2, "quotechar": '"'}
        return np.loadtxt(text.split("\n"), dtype, comments=None, delimiter=separator, **form)

    def _table(self, text: str, number: str) -> Array | None:
        """A record for each row, with a field for each run of columns of one kind."""
        runs = [*self._runs, ("U1", self._padded - self._width)]
        fields = [("", number if kind == "number" else kind, (n,)) for kind, n in runs if n]
        try:
            return self._load(text, np.dtype(fields))
        except ValueError:
            return None

    def _fields(self, table: Array, kind: str) -> list[Array]:
        return [table[f"f{i}"] for i, run in enumerate(self._runs) if run[0] == kind]

    def _are_sound(self, values: Array, table: Array) -> bool:
        if self._padded > self._width and (table[f"f{len(self._runs)}"] != "").any():
            return False
        times = values[:, len(self._entries) :]
        faulty = np.isinf(values) if self._numbers.allows_missing else ~np.isfinite(values)
        return not (faulty.any() or np.isnan(times).any() or np.iscomplex(times).any())

    def _time_cells(self, table: Array | None, text: str) -> list[str]:
        """From `text` again if `table` was read from a changed copy."""
        if not self._text_time:
            return []
        if table is None:
            cells = self._load(text, object, self._text_time)
        else:
            cells = np.hstack(self._fields(table, "O"))[:, np.argsort(np.argsort(self._text_time))]
        columns = [map(str.strip, column) for column in cells.T.tolist()]
        return list(columns[0] if len(columns) == 1 else map(" ".join, zip(*columns, strict=True)))


def _has_only_rows(text: str) -> bool:
    """No comment, and no quote that runs on into the next block."""
    if text.isspace() or ('"' in text and text.count('"') % 2):
        return False
    marked = any(mark in text for mark in ("#", "%", "!", "`", "//"))
    return not (marked and re.search(r"^[ \t]*(?:[#%!`]|//)", text, re.M))
