"""Finds the separator, the header and the first sample among a file's first lines."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from .. import _names
from .._messages import listed, quoted
from .._samples import Request
from . import _columns, _numeric_header, _rows
from ._columns import Columns
from ._rows import SEPARATORS, SPACES, Line, Place, Row
from ._time_column import is_date

# A number, sound or spoilt, or what stands in for a missing one.
_VALUE = re.compile(r"[(\[]?[+−-]?[.,]?\d|[+-]?(nan|inf|infinity|n/?a|null|none|#\S+)$", re.I)
_TOUCHSTONE_OPTIONS = re.compile(r"\s*#\s*[kmg]?hz\s+[syzgh]\s", re.I)
_ROWS_COMPARED = 10


class Layout(NamedTuple):
    separator: str
    columns: Columns
    start: Place
    """Of the first sample."""
    first_cells: list[str]
    notes: tuple[str, ...]


def find(head: Sequence[Line], request: Request) -> Layout:
    if not head:
        raise ValueError(
            f"the file has only blank lines{' after --skip-rows' * bool(request.skip_rows)}"
        )
    if named := _naming_header(head):
        index, separator = named
        header = _header_cells(head[index], separator)
        separator = _separator_below(head[index + 1 :], separator, len(header))
        return _with_header(head, index, header, separator, request)
    if any(_TOUCHSTONE_OPTIONS.match(line.text) for line in head) and request.shape is None:
        raise ValueError("the text looks like Touchstone; give its ports as in --format s2p")
    if request.shape is None:
        raise ValueError(
            f"no header such as t,a11,a12,a21,a22 gives the shape (line {head[0].number} is "
            f"{quoted(head[0].text)}); add one, or pass --shape ROWSxCOLUMNS{_limit(head)}"
        )
    return _from_shape(head, request.shape, request)


def _limit(head: Sequence[Line]) -> str:
    """Names the limit on the search, if the search may have ended there."""
    ends_in_numbers = _count_values(re.split(r"[\t;|, ]+", head[-1].text)[:8]) > 1
    ends_in_numbers &= _count_values(re.split(r"[\t;|, ]+", head[0].text)[:1]) > 0
    if len(head) < _rows.HEAD_LINES or ends_in_numbers:
        return ""
    return (
        f"; the table must start within the limit of {_rows.HEAD_LINES} lines, "
        "so pass over a longer preamble with --skip-rows"
    )


def _header_cells(line: Line, separator: str) -> list[str]:
    """numpy.savetxt writes the header as a comment. Between spaces, a unit stays with its name."""
    text = line.text.lstrip("#%!/ ")
    text = re.sub(r"(?<=\w) (?=[(\[][^\d\s])", "", text) if separator == SPACES else text
    return _rows.trimmed(_rows.split(text, separator))


def _separator_below(below: Sequence[Line], own: str, width: int) -> str:
    """numpy.savetxt leaves the header as it was typed, whatever separates the numbers."""
    row = next((x.text for x in below if not _rows.is_comment(x) and x.text[0] not in "#%"), "")
    if own in row and not (own == SPACES and re.search(r"[,;|] |\d,\S*,\d", row)):
        return own
    return next((s for s in SEPARATORS if len(_rows.trimmed(_rows.split(row, s))) == width), own)


def _count_values(cells: Sequence[str]) -> int:
    return sum(bool(_VALUE.match(cell)) or is_date(cell) for cell in cells)


def _naming_header(head: Sequence[Line]) -> tuple[int, str] | None:
    """The line, and its separator, with the most names like a12. A title may hold one too."""
    best, most = None, 0
    for index, line in enumerate(head):
        for separator in SEPARATORS:
            if separator != SEPARATORS[0] and separator not in line.text:
                continue
            names = _header_cells(line, separator)
            if not _rows.is_comment(line) and _count_values(names) > max(len(names) / 2, 2):
                return best
            count = sum(_names.entry(name) is not None for name in names)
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
            for line in itertools.islice(itertools.filterfalse(_rows.is_comment, below), 2)
            for cells in [_rows.split(line.text, separator)]
            if len(_rows.trimmed(cells)) <= width + line.text.startswith('"')
        )
    )


def _with_header(
    head: Sequence[Line],
    index: int,
    header: list[str],
    separator: str,
    request: Request,
    header_lines: int = 1,
) -> Layout:
    for line in head[:index]:
        values = _count_values(_rows.split(line.text, separator))
        if not _rows.is_comment(line) and values >= max(len(header), 2):
            raise ValueError(
                f"line {line.number} holds numbers above the header; pass --skip-rows {line.number}"
            )
    notes, below, units = [], head[index + header_lines :], list[str]()
    if below and _is_units(below[0], separator, len(header)):
        notes.append(f"took line {below[0].number} as units: {quoted(below[0].text)}")
        units = [cell.strip("()[]") for cell in _rows.split(below[0].text.lstrip("# "), separator)]
        below = below[1:]
    below = [x for x in below if not _rows.is_remark(x, separator, len(header), labelled=True)]
    if not below:
        _columns.from_header(header, [""] * len(header), request)  # Its faults come first.
        raise ValueError(f"there are no rows of numbers below the header{_limit(head)}")
    if _has_row_names(below[:_ROWS_COMPARED], len(header), separator):
        header, units = ["", *header], ["", *units]
    columns = _columns.from_header(header, (units + [""] * len(header))[: len(header)], request)
    used = {*columns.entries.first, *columns.entries.second, *columns.time}
    rest = {c: _names.entry(name) for c, name in enumerate(header) if c not in used}
    used |= {c for c, e in rest.items() if e and e.matrix == (request.besides or "").lower()}
    if ignored := [name for c, name in enumerate(columns.names) if c not in used]:
        hint = "" if columns.time or request.no_time else "; --time takes one as the time"
        notes.append(f"ignored column{'s' * (len(ignored) > 1)}: {listed(ignored)}{hint}")
    return _layout(separator, columns, below[0], notes)


def _layout(separator: str, columns: Columns, first: Line, notes: Sequence[str]) -> Layout:
    start = Place(first.offset, first.number)
    return Layout(separator, columns, start, _rows.split(first.text, separator), tuple(notes))


def _has_row_names(lines: Sequence[Line], width: int, separator: str) -> bool:
    """R's write.table starts each row with its name, and gives that column none."""
    rows = [_rows.trimmed(_rows.split(line.text, separator)) for line in lines]
    if any(len(cells) != width + 1 for cells in rows):
        return False
    if all(line.text.startswith('"') and not line.text.endswith('"') for line in lines):
        return True
    # Between commas, the extra cell might come from a decimal comma.
    counting = [cells[0] for cells in rows] == [str(i + 1) for i in range(len(rows))]
    return counting and len(rows) > 1 and separator != ","


def _is_units(line: Line, separator: str, width: int) -> bool:
    """They may be a comment too, if that is plainly laid out as the table is."""
    laid_out = separator != SPACES and line.text.count(separator) == width - 1 > 0
    cells = [cell for cell in _rows.split(line.text, separator) if not re.match(r"\W?1/\D", cell)]
    lone_imaginary = any(cell.lstrip("+-") in ("i", "j") for cell in cells)
    return not (
        (_rows.is_remark(line, separator, width, labelled=True) and not laid_out)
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
    for index, own in itertools.product(range(max(start - 2, 0), start), (separator, ",", SPACES)):
        header = _header_cells(head[index], own)
        named = request.time in header or any(map(_names.time_rank, header[:1]))
        if own == separator:  # A comment may be a remark that happens to have as many words.
            named |= not _rows.is_comment(head[index]) or len(header) == shape[0] * shape[1]
            named |= any(map(_names.time_rank, header))
        if named and _is_header(header, head[index], line, separator):
            return _with_header(head, index, header, separator, request)
    first_lines = itertools.takewhile(lambda x: not _rows.is_comment(x), head[start:])
    rows = [
        Row(x.number, _rows.trimmed(_rows.split(x.text, separator)))
        for x in itertools.islice(first_lines, _ROWS_COMPARED)
    ]
    numeric = _numeric_header.find(rows, shape, may_guess=request.skip_rows is None)
    if numeric.rows:
        layout = _with_header(head, start, numeric.names, separator, request, numeric.rows)
        return layout._replace(notes=(*numeric.notes, *layout.notes))
    columns = _columns.without_header(len(cells), line.number, shape, request)
    notes = list(numeric.notes)
    if skipped := [str(line.number) for line in head[:start] if not _rows.is_comment(line)]:
        notes.append(f"ignored line{'s' * (len(skipped) > 1)} {listed(skipped)} above the numbers")
    if len(_rows.split(line.text, separator)) > len(cells) == len(columns.entries.first):
        notes.append("ignored the empty last column, so the first is an entry and not the time")
    return _layout(separator, columns, line, notes)


def _first_sample(head: Sequence[Line], separator: str, width: int) -> int:
    """A spoilt first sample must be reported later, not passed over as a title."""
    for index, line in enumerate(head):
        cells = [] if _rows.is_comment(line) else _rows.trimmed(_rows.split(line.text, separator))
        values = _count_values(cells)
        if values and (len(cells) == width or values > len(cells) / 2):
            return index
    raise ValueError(f"there are no rows of numbers up to line {head[-1].number}{_limit(head)}")


def _is_header(names: list[str], line: Line, sample: Line, separator: str) -> bool:
    cells = _rows.split(sample.text, separator)
    fits = len(_rows.trimmed(cells)) <= len(names) <= len(cells)
    fits = fits or (line.text.startswith('"') and _has_row_names([sample], len(names), separator))
    return fits and all(names[1:]) and not _count_values(names)
