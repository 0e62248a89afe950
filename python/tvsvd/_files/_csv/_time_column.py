"""Reads the time column: numbers, dates, times of day or durations."""

import contextlib
import datetime
import re
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ..._base._checks import Array
from .._messages import quoted
from . import _durations
from ._numbers import NumberReader, parse

_CLOCK = r"(?P<clock>\d{1,2}:[0-5]\d(?::[0-5]\d(?:[.,]\d{1,9})?)?(?: ?[ap]m)?)"
_DATE = re.compile(
    r"(?P<day>\d{1,4}[-/.]\d{1,2}(?:[-/.]\d{1,4})?|\d{8}"
    r"|\d{1,2}[- ][a-z]{3,9}[- ]\d{4}|[a-z]{3,9} \d{1,2},? \d{4})"
    rf"(?:(?:T|,? +){_CLOCK} ?(?P<zone>Z|UTC|[+-]\d\d(?::?[0-5]\d)?)?)?",
    re.I,
)
# What NumPy can parse, with every digit written as 0.
_ISO = re.compile(r"0000-00-00(?:[T ]00:00(?::00(?:\.0{1,9})?)?)?")
_ZONE = re.compile(r":\d\d(?:\.\d+)?(Z|[+-]\d\d:[0-5]\d)$")
_ZEROS = str.maketrans("123456789", "000000000")
_NANOSECONDS = re.compile(r"\d{16,19}")  # Since 1970; float64 would round them.
_COMPACT = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[0-5]\d){0,3}")
# For a day whose parts have been joined by spaces.
_DAY_FORMATS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_EPOCH = datetime.datetime(1970, 1, 1)
_SECOND = _durations.SECOND
_TICKS = {"D": 86400 * _SECOND, "s": _SECOND, "ms": 10**6, "us": 10**3, "ns": 1}
_REMEDY = "write dates like 2024-01-31 14:30:00, or describe them with --date-format"

_Place = Callable[[int], str]
_T = TypeVar("_T")
_Reader = Callable[[str], _T | None]


def is_date(cell: str) -> bool:
    """Or a time of day."""
    matches = _DATE.fullmatch(cell) or (":" in cell and _durations.parse(cell) is not None)
    return bool(matches) and parse(cell) is None


def is_plain_number(cell: str, name: str) -> bool:
    """Whether a column that starts with `cell` can be read as the entries are."""
    special = _NANOSECONDS.fullmatch(cell) or _is_compact_date(cell, name) or is_date(cell)
    return not special and parse(cell.replace(",", ".")) is not None


def _is_compact_date(cell: str, name: str) -> bool:
    return "date" in name.lower() and re.fullmatch(r"\d{8}", cell) is not None


def read(
    cells: Sequence[str], lines: Array, name: str, numbers: NumberReader, date_format: str | None
) -> Array:
    """Strictly monotonic times."""

    def place(index: int) -> str:
        return f"line {lines[index]}, {name}"

    if date_format is not None:
        fault = f"does not fit --date-format {date_format!r}; a full one is '%d/%m/%Y %H:%M:%S'"
        t = _coarsest(_each(lambda cell: _formatted(cell, date_format), cells, place, fault), "M")
    elif _durations.parse(cells[0]) is not None:
        t = _coarsest(_each(_durations.parse, cells, place), "m")
    elif _is_compact_date(cells[0], name) or is_date(cells[0]):
        t = iso if (iso := _iso_dates(cells)) is not None else _dates(cells, place)
    elif all(_NANOSECONDS.fullmatch(cell) and int(cell) < 2**63 for cell in cells):
        t = np.array([int(cell) for cell in cells])
    elif re.search(r"\d[-/:]\w|\w[-/:]\d", cells[0]) and parse(cells[0].replace(",", ".")) is None:
        raise ValueError(f"{place(0)}: {quoted(cells[0])} is not a number or a date; {_REMEDY}")
    else:
        t = numbers.convert(cells, place, real=True)
        numbers.require_one_meaning()
    require_monotonic(t, lines, name, cells.__getitem__)
    return t


def require_monotonic(t: Array, lines: Array, name: str, cell: Callable[[int], str]) -> None:
    in_order = t[:-1] < t[1:] if t[0] < t[min(1, len(t) - 1)] else t[:-1] > t[1:]
    if not in_order.all():
        i = int(np.argmin(in_order))
        raise ValueError(
            f"line {lines[i + 1]}, {name}: {quoted(cell(i + 1))} follows {quoted(cell(i))}, but "
            "times must rise or fall strictly; sort the lines and drop repeats, or pass --no-time"
        )


def notes(t: Array, first_cell: str, name: str) -> tuple[str, ...]:
    if t.dtype.kind == "f" and _COMPACT.fullmatch(first_cell):
        form = "%Y%m%d%H%M%S"[: len(first_cell) - 2]
        return (f"{first_cell} is taken as a number; if it is a date, pass --date-format {form}",)
    if t.dtype.kind == "f" and "date" in name.lower():
        return (f"{name} holds plain numbers, which are not turned into dates",)
    if t.dtype.kind == "m" and re.fullmatch(r"\d+:\d\d", first_cell):
        return (f"{first_cell} is taken as hours and minutes; write seconds too to be sure",)
    return ()


def _each(read: _Reader[_T], cells: Sequence[str], place: _Place, fault: str = "") -> list[_T]:
    fault = fault or f"is not a time like {quoted(cells[0])} above; correct or delete that line"
    values = []
    for index, cell in enumerate(cells):
        if (value := read(cell)) is None:
            raise ValueError(f"{place(index)}: {quoted(cell)} {fault}")
        values.append(value)
    return values


def _iso_dates(cells: Sequence[str]) -> Array | None:
    """The common case, many times faster than `_dates`: ISO 8601 in at most one time zone."""
    text = "\n".join(cells) + "\n"
    zone = match[1] if (match := _ZONE.search(cells[0])) else None
    if zone is not None:
        if text.count(f"{zone}\n") < len(cells):
            return None
        text = text.replace(f"{zone}\n", "\n")
        cells = text[:-1].split("\n")
    forms = text.translate(_ZEROS)
    first = forms[: forms.index("\n") + 1]
    distinct = {first[:-1]} if forms == first * len(cells) else set(forms[:-1].split("\n"))
    if not all(map(_ISO.fullmatch, distinct)):
        return None
    fine = any("0" * 7 in form for form in distinct)
    if fine and not "1679" <= min(cells) <= max(cells) < "2261":
        return None
    try:
        t = np.array(cells, "M8[ns]" if fine else "M8[us]")
    except ValueError:
        return None
    t -= np.timedelta64(_offset(zone) // _SECOND, "s")
    return next(coarse for unit in _TICKS if ((coarse := t.astype(f"M8[{unit}]")) == t).all())


def _dates(cells: Sequence[str], place: _Place) -> Array:
    matches = _each(_DATE.fullmatch, cells, place)
    days = _days([match["day"] for match in matches], place)
    nanoseconds = []
    for index, match in enumerate(matches):
        if bool(match["zone"]) != bool(matches[0]["zone"]):
            raise ValueError(f"{place(index)}: give a time zone on every line or on none")
        clock = _durations.parse(match["clock"] or "0:00")
        if clock is None or clock >= 25 * 3600 * _SECOND:
            raise ValueError(f"{place(index)}: {quoted(match[0])} has no such hour")
        nanoseconds.append(days[match["day"]] + clock - _offset(match["zone"]))
    return _coarsest(nanoseconds, "M")


def _days(texts: Sequence[str], place: _Place) -> dict[str, int]:
    """Nanoseconds since 1970 for each text, by the one format that fits them all."""
    distinct = dict.fromkeys(texts)
    formats = [*_DAY_FORMATS, "%Y %m" if re.search(r"\D", texts[0]) else "%Y%m%d"]
    if "." in texts[0]:
        formats.remove("%m %d %Y")  # With points, the day always comes before the month.
    readings = []
    for form in formats:
        reading = {}
        with contextlib.suppress(ValueError):
            for text in distinct:
                day = datetime.datetime.strptime(re.sub("[-/., ]+", " ", text), form)
                reading[text] = _since_1970(day)
        readings.append(reading)
    best = max(readings, key=len)
    if len(best) < len(distinct):
        index = next(i for i, text in enumerate(texts) if text not in best)
        raise ValueError(f"{place(index)}: cannot read the date {quoted(texts[index])}; {_REMEDY}")
    for other in readings:
        if len(other) == len(best) and other != best:
            index = next(i for i, text in enumerate(texts) if other[text] != best[text])
            mark = "/" if "/" in texts[index] else "-"
            raise ValueError(
                f"{place(index)}: {quoted(texts[index])} could have the day or the month first; "
                f"say which with --date-format, starting '%d{mark}%m{mark}%Y' or "
                f"'%m{mark}%d{mark}%Y'"
            )
    return best


def _offset(zone: str | None) -> int:
    if zone is None or zone.isalpha():
        return 0
    minutes = 60 * int(zone[1:3]) + int(zone[3:].lstrip(":") or 0)
    return (-minutes if zone[0] == "-" else minutes) * 60 * _SECOND


def _formatted(cell: str, form: str) -> int | None:
    with contextlib.suppress(ValueError, re.error):
        return _since_1970(datetime.datetime.strptime(cell, form))
    return None


def _since_1970(moment: datetime.datetime) -> int:
    elapsed = moment.replace(tzinfo=None) - _EPOCH - (moment.utcoffset() or datetime.timedelta())
    return elapsed // datetime.timedelta(microseconds=1) * 1000


def _coarsest(nanoseconds: Sequence[int], kind: str) -> Array:
    """Dates (kind M) or durations (kind m) in the largest unit that holds them exactly."""
    unit = next(u for u, tick in _TICKS.items() if all(n % tick == 0 for n in nanoseconds))
    try:
        return np.array([n // _TICKS[unit] for n in nanoseconds], np.int64).view(f"{kind}8[{unit}]")
    except OverflowError:
        span = "dates with nanoseconds must lie between 1678 and 2261"
        raise ValueError(span if kind == "M" else "the durations are too long to hold") from None
