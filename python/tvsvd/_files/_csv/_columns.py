"""Decides from the header, or from --shape, what each column holds."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._messages import listed, quoted
from .._samples import Request
from .._variables import TIME_NAMES

# a12, a_12, a1_2, a_1_2, a(1,2), a[1][2], and after any of them a unit in brackets
_ENTRY = re.compile(
    r"(?P<matrix>[^\W\d_]+(?:_[^\W\d_]+)*)_?"
    r"(?:(\d)(\d)|(\d{1,6})[_.,](\d{1,6})|[(\[] ?(\d{1,6})(?: ?[,;] ?|\]\[)(\d{1,6}) ?[)\]])"
    r"(?: ?[(\[][^()\[\]]*[)\]])?"
)
# a12_re, a12 (imag), re(a12), im_a12
_PART_LAST = re.compile(r"(?P<entry>.*?[\d)\]])[_ .:]?[(\[]?(?P<part>re|real|im|imag)[)\]]?")
_PART_FIRST = re.compile(r"(?P<part>re|real|im|imag)(?:[_ .:]|(\())(?P<entry>.*)(?(2)\))")
_TIME = re.compile(rf"(?:{'|'.join(sorted(TIME_NAMES))})(?:[_ /(\[].*)?")
_LONGEST_NAME = 80


class Columns(NamedTuple):
    """Positions in a row. `entries` and `imaginary` run through the matrix row by row."""

    names: list[str]
    shape: tuple[int, int]
    entries: list[int]
    imaginary: list[int]
    time: list[int]


class Entry(NamedTuple):
    matrix: str
    row: int
    column: int
    imaginary: bool
    is_part: bool


def entry(name: str) -> Entry | None:
    if len(name) > _LONGEST_NAME:
        return None
    name = name.lower()
    part = _PART_FIRST.fullmatch(name) or _PART_LAST.fullmatch(name)
    match = _ENTRY.fullmatch(part["entry"] if part else name)
    if match is None:
        return None
    row, column = (int(index) for index in match.groups()[1:] if index is not None)
    return Entry(match["matrix"], row, column, bool(part and "im" in part["part"]), bool(part))


def from_header(header: Sequence[str], request: Request) -> Columns:
    time = _time(header, request)
    others = [c for c in range(len(header)) if c not in time]
    found = {c: parsed for c in others if (parsed := entry(header[c]))}
    counted = request.shape and _counted(header, others, request.shape)
    if request.shape is not None and (counted or not found):
        shape, entries, imaginary = request.shape, counted or others, list[int]()
        if request.no_time and len(others) == shape[0] * shape[1] + 1 and not time:
            entries = others[1:]
        if len(entries) != shape[0] * shape[1]:
            raise ValueError(
                f"--shape {shape[0]}x{shape[1]} needs {shape[0] * shape[1]} columns besides the "
                f"time, but there are {len(others)}: {listed([header[c] for c in others])}"
                + ("" if time else "; name the time column with --time")
            )
    else:
        shape, entries, imaginary = _by_name(header, others, found, request)
    names = [name or f"column {c + 1}" for c, name in enumerate(header)]
    return Columns(names, shape, entries, imaginary, [] if request.no_time else time)


def without_header(width: int, line: int, shape: tuple[int, int], request: Request) -> Columns:
    if request.time is not None or request.array is not None:
        raise ValueError("--time and --array name columns, but the table has no header")
    size = shape[0] * shape[1]
    if width not in (size, size + 1):
        raise ValueError(
            f"line {line} has {width} cells, but --shape {shape[0]}x{shape[1]} needs {size}, "
            f"or {size + 1} with the time first"
        )
    names = [f"column {c + 1}" for c in range(width)]
    time = [0] if width > size and not request.no_time else []
    return Columns(names, shape, list(range(width - size, width)), [], time)


def _time(header: Sequence[str], request: Request) -> list[int]:
    """No column, one, or a date and a time of day."""
    names = [name.lower() for name in header]
    if request.time is not None:
        if names.count(request.time.lower()) != 1:
            raise ValueError(f"--time must name one column of {listed(header)}")
        return [names.index(request.time.lower())]
    found = [c for c, name in enumerate(names) if _TIME.fullmatch(name) and not entry(name)]
    if sorted(names[c] for c in found) == ["date", "time"]:
        return [names.index("date"), names.index("time")]
    if len(found) > 1 and not request.no_time:
        rivals = listed([header[c] for c in found])
        raise ValueError(f"{rivals} could each be the time; choose one with --time")
    return found or ([] if names[0] else [0])  # pandas leaves its index unnamed.


def _counted(header: Sequence[str], columns: Sequence[int], shape: tuple[int, int]) -> list[int]:
    """`columns` by their numbers, if the names only count as x1 ... x16 or a11 ... a1010 do."""
    m, n = shape
    digits = [re.sub(r"\D", "", header[c])[:12] for c in columns]
    if len(columns) != m * n or not all(digits):
        return []
    numbers = [int(number) for number in digits]
    stems = {re.sub(r"\d", "", header[c].lower()) for c in columns}
    if len(stems) > 1:
        return []
    if sorted(numbers) == list(range(min(numbers), min(numbers) + m * n)):
        return [c for _, c in sorted(zip(numbers, columns, strict=True))]
    spelled = ([f"{i + b}{j + b}" for i in range(m) for j in range(n)] for b in (0, 1))
    return list(columns) if digits in spelled else []


def _by_name(
    header: Sequence[str], others: Sequence[int], found: dict[int, Entry], request: Request
) -> tuple[tuple[int, int], list[int], list[int]]:
    matrix = _matrix(found, request.array)
    places: dict[tuple[int, int, bool], int] = {}
    for c in others:
        if c in found and found[c].matrix == matrix:
            first = places.setdefault((found[c].row, found[c].column, found[c].imaginary), c)
            if first != c:
                raise ValueError(f"the columns {header[first]} and {header[c]} name the same entry")
        elif re.match(rf"{re.escape(matrix)}[_ (\[]?\d", header[c].lower()):
            raise ValueError(
                f"the column {quoted(header[c])} does not name one row and one column; write "
                f"{matrix}12, {matrix}1_10 or {matrix}12_im, or for columns that only count, "
                "pass --shape"
            )
    base = min(1, *(min(row, column) for row, column, _ in places))
    m, n = (max(place[axis] for place in places) + 1 - base for axis in (0, 1))
    if request.shape not in (None, (m, n)):
        raise ValueError(f"the header names a {m}x{n} matrix; leave out --shape")
    in_parts = any(found[c].is_part for c in places.values())

    def position(row: int, column: int, imaginary: bool) -> int:
        if (row, column, imaginary) not in places:
            name = f"{matrix}{row}{'_' * (max(m, n) + base > 10)}{column}"
            part = ("_im" if imaginary else "_re") * in_parts
            raise ValueError(f"the header names a {m}x{n} matrix, but has no column {name}{part}")
        return places[row, column, imaginary]

    def part(imaginary: bool) -> list[int]:
        return [position(i + base, j + base, imaginary) for i in range(m) for j in range(n)]

    return (m, n), part(False), part(True) if in_parts else []


def _matrix(found: dict[int, Entry], wanted: str | None) -> str:
    matrices = list(dict.fromkeys(parsed.matrix for parsed in found.values()))
    if wanted is not None and wanted.lower() in matrices:
        return wanted.lower()
    if not matrices:
        raise ValueError("no column besides the time is named like a11; pass --shape")
    if wanted is not None or len(matrices) > 1:
        raise ValueError(f"the header has entries of {listed(matrices)}; choose one with --array")
    return matrices[0]
