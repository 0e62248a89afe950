"""Finds the separator, the header and the first sample among a file's first lines."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._messages import listed, quoted
from .._samples import Request
from . import _columns, _rows
from ._columns import Columns
from ._rows import SEPARATORS, SPACES, Line
from ._time_column import is_date

# A number, sound or spoilt, or what stands in for a missing one.
_VALUE = re.compile(r"[(\[]?[+−-]?[.,]?\d|[+-]?(nan|inf|infinity|n/?a|null|none|#\S+)$", re.I)


class Layout(NamedTuple):
    separator: str
    columns: Columns
    start: int
    """Which of the lines is the first sample."""
    notes: tuple[str, ...]


def find(head: Sequence[Line], request: Request) -> Layout:
    if not head:
        raise ValueError("the file has only blank lines")
    if named := _naming_header(head):
        return _with_header(head, *named, request)
    if request.shape is None:
        raise ValueError(
            f"no header such as t,a11,a12,a21,a22 gives the shape (line {head[0].number} is "
            f"{quoted(head[0].text)}); add one, or pass --shape ROWSxCOLUMNS"
        )
    return _from_shape(head, request.shape, request)


def _names(line: Line, separator: str) -> list[str]:
    """numpy.savetxt writes the header as a comment."""
    return _rows.trimmed(_rows.split(line.text.lstrip("#% "), separator))


def _count_values(cells: Sequence[str]) -> int:
    return sum(bool(_VALUE.match(cell)) or is_date(cell) for cell in cells)


def _naming_header(head: Sequence[Line]) -> tuple[int, str] | None:
    """The line, and its separator, with the most names like a12. A title may hold one too."""
    best, most = None, 0
    for index, line in enumerate(head):
        for separator in SEPARATORS:
            if separator != SEPARATORS[0] and separator not in line.text:
                continue
            names = _names(line, separator)
            if not _rows.is_comment(line) and _count_values(names) > max(len(names) / 2, 2):
                return best
            count = sum(_columns.entry(name) is not None for name in names)
            if count > most and _fits_below(head[index + 1 :], separator, len(names), count):
                best, most = (index, separator), count
    return best


def _fits_below(below: Sequence[Line], separator: str, width: int, entries: int) -> bool:
    """A line that is mostly names of entries is a header; another must match any rows below."""
    return (
        2 * entries > width
        or not below
        or any(
            len(cells) >= width and _count_values(cells) >= max(entries, width / 2)
            for line in below[:2]
            for cells in [_rows.split(line.text, separator)]
            if len(_rows.trimmed(cells)) <= width
        )
    )


def _with_header(head: Sequence[Line], index: int, separator: str, request: Request) -> Layout:
    header = _names(head[index], separator)
    columns = _columns.from_header(header, request)
    for line in head[:index]:
        values = _count_values(_rows.split(line.text, separator))
        if not _rows.is_comment(line) and values >= max(len(header), 2):
            raise ValueError(
                f"line {line.number} holds numbers above the header; move or delete it"
            )
    notes = []
    used = {*columns.entries, *columns.imaginary, *columns.time}
    if ignored := [name for c, name in enumerate(columns.names) if c not in used]:
        hint = "" if columns.time or request.no_time else "; --time takes one as the time"
        notes.append(f"ignored column{'s' * (len(ignored) > 1)}: {listed(ignored)}{hint}")
    start = index + 1
    if start < len(head) and _is_units(head[start], separator):
        notes.append(f"ignored line {head[start].number} as units: {quoted(head[start].text)}")
        start += 1
    return Layout(separator, columns, start, tuple(notes))


def _is_units(line: Line, separator: str) -> bool:
    cells = [cell for cell in _rows.split(line.text, separator) if not re.match(r"\W?1/\D", cell)]
    lone_imaginary = any(cell.lstrip("+-") in ("i", "j") for cell in cells)
    return not (
        _rows.is_comment(line)
        or _count_values(cells)
        or lone_imaginary
        or any(re.search(r"\d[.,]\d|[^\w^-]\d", cell) for cell in cells)
    )


def _from_shape(head: Sequence[Line], shape: tuple[int, int], request: Request) -> Layout:
    body = [line for line in head if not _rows.is_comment(line)]
    last = re.sub('"[^"]*"', "", body[-1].text) if body else ""
    separator = next((s for s in SEPARATORS if s in last), SPACES)
    width = len(_rows.trimmed(_rows.split(body[-1].text, separator))) if body else 0
    start = _first_sample(head, separator, width)
    line = head[start]
    cells = _rows.trimmed(_rows.split(line.text, separator))
    counting = [str(number) for number in range(len(cells))]
    if cells == ["", *counting[:-1]]:
        return _with_header(head, start, separator, request)
    if cells == counting and len(cells) > 1:
        raise ValueError(
            f"line {line.number} could be column numbers or a sample; if it is a header delete it, "
            "and if not, write its first cell as 0.0"
        )
    for index in range(max(start - 2, 0), start):
        if _is_header(head[index], line, separator):
            return _with_header(head, index, separator, request)
    columns = _columns.without_header(len(cells), line.number, shape, request)
    notes = []
    if skipped := [str(line.number) for line in head[:start] if not _rows.is_comment(line)]:
        notes.append(f"ignored line{'s' * (len(skipped) > 1)} {listed(skipped)} above the numbers")
    if len(_rows.split(line.text, separator)) > len(cells) == len(columns.entries):
        notes.append("ignored the empty last column, so the first is an entry and not the time")
    return Layout(separator, columns, start, tuple(notes))


def _first_sample(head: Sequence[Line], separator: str, width: int) -> int:
    """A spoilt first sample must be reported later, not passed over as a title."""
    for index, line in enumerate(head):
        cells = [] if _rows.is_comment(line) else _rows.trimmed(_rows.split(line.text, separator))
        values = _count_values(cells)
        if values and (len(cells) == width or values > len(cells) / 2):
            return index
    raise ValueError(f"there are no rows of numbers up to line {head[-1].number}")


def _is_header(line: Line, sample: Line, separator: str) -> bool:
    names, cells = _names(line, separator), _rows.split(sample.text, separator)
    fits = len(_rows.trimmed(cells)) <= len(names) <= len(cells)
    return fits and all(names[1:]) and not _count_values(names)
