"""Decides from the header, or from --shape, what each column holds."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .. import _names
from .._messages import listed, quoted
from .._names import Entry
from .._samples import Request


class Entries(NamedTuple):
    """Positions in a row, which run through the matrix row by row."""

    shape: tuple[int, int]
    first: list[int]
    """The entries, their real parts or their magnitudes."""
    second: Sequence[int] = ()
    """Their imaginary parts or their angles."""
    form: str = "real"
    """What `first` holds: real, magnitude or decibels."""
    degrees: bool = False
    unit: str = ""
    notes: tuple[str, ...] = ()


class Columns(NamedTuple):
    names: list[str]
    entries: Entries
    time: list[int]
    """No column, one, or a date and a time of day."""
    time_unit: str = ""
    notes: tuple[str, ...] = ()


def from_header(header: Sequence[str], units: Sequence[str], request: Request) -> Columns:
    time, notes = _time(header, units, request)
    others = [c for c, name in enumerate(header) if c not in time]
    others = [c for c in others if c > 0 or not _names.is_unnamed(header[c])]
    found = {c: parsed for c in others if (parsed := _names.entry(header[c], units[c]))}
    counted = request.shape and _counted(header, others, request.shape)
    if request.shape is not None and (counted or not found):
        (m, n), columns = request.shape, counted or others
        if request.no_time and len(others) == m * n + 1 and not time:
            columns = others[1:]
        if len(columns) != m * n:
            raise ValueError(
                f"--shape {m}x{n} needs {m * n} columns besides the time, but there are "
                f"{len(others)}: {listed([header[c] for c in others])}"
                + ("" if time else "; name the time column with --time")
            )
        for c in columns:
            if _names.in_decibels(units[c] or re.sub(r"^[^\W\d_]+", "", header[c])):
                raise _without_phase(header[c])
        entries = _in_order(columns, request.shape, request.order)
    else:
        entries = _by_name(header, others, found, request)
    sizes = (*entries.first, *(entries.second if entries.form == "real" else ()))
    used = {found[c].unit if c in found else _names.unit(header[c]) or units[c] for c in sizes}
    if len(used := used - {""}) > 1:
        note = f"the entries have different units, which are not converted: {listed(sorted(used))}"
        entries = entries._replace(notes=(*entries.notes, note))
    names = [name or f"column {c + 1}" for c, name in enumerate(header)]
    if request.no_time:
        return Columns(names, entries, [])
    time_unit = units[time[0]] if len(time) == 1 and header[time[0]][-1:] not in ")]" else ""
    return Columns(names, entries, time, time_unit, notes)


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
    entries = _in_order(list(range(width - size, width)), shape, request.order)
    if width == size or request.no_time:
        return Columns(names, entries, [], notes=("ignored the first column",) * (width > size))
    return Columns(names, entries, [0], notes=(_FIRST_IS_TIME,))


_FIRST_IS_TIME = "the first column is taken as the time; --no-time counts the samples instead"


def _time(
    header: Sequence[str], units: Sequence[str], request: Request
) -> tuple[list[int], tuple[str, ...]]:
    """The columns of the time, and a note if they are a guess."""
    names = [name.lower() for name in header]
    if request.time is not None:
        # An exact match comes first, since t and T may both be there.
        for spelled, wanted in ((list(header), request.time), (names, request.time.lower())):
            if spelled.count(wanted) == 1:
                return [spelled.index(wanted)], ()
        raise ValueError(f"--time must name one column of {listed(header)}")
    ranks = [_names.time_rank(name, units[c], first=c == 0) for c, name in enumerate(header)]
    best = max(*ranks, 1)
    found = [c for c, rank in enumerate(ranks) if rank == best]
    if sorted(names[c] for c in found) == ["date", "time"]:
        return [names.index("date"), names.index("time")], ()
    if len(found) > 1 and not request.no_time:
        rivals = listed([header[c] for c in found])
        raise ValueError(f"{rivals} could each be the time; choose one with --time")
    if not found:
        return ([0], (_FIRST_IS_TIME,)) if _names.is_unnamed(names[0]) else ([], ())
    name = header[found[0]]
    # Capital T and F are as often a temperature and a force.
    if ranks[found[0]] == 1 or sum(map(bool, ranks)) > 1 or (name in ("T", "F") and found[0] > 0):
        return found, (f"{name} is taken as the time; --time takes another column",)
    return found, ()


def _in_order(columns: list[int], shape: tuple[int, int], order: str | None) -> Entries:
    m, n = shape
    if order == "column":
        return Entries(shape, [columns[j * m + i] for i in range(m) for j in range(n)])
    if order is not None or min(shape) == 1:
        return Entries(shape, columns)
    note = (
        "the entries are taken row by row; if they run column by column, as from R or MATLAB, "
        "pass --order column"
    )
    return Entries(shape, columns, notes=(note,))


def _counted(header: Sequence[str], columns: Sequence[int], shape: tuple[int, int]) -> list[int]:
    """`columns` by their numbers, if the names only count as x1 ... x16 or a11 ... a1010 do."""
    m, n = shape
    digits = [re.sub(r"\D", "", header[c])[:12] for c in columns]
    if len(columns) != m * n or not all(digits):
        return []
    if len({re.sub(r"\d", "", header[c].lower()) for c in columns}) > 1:
        return []
    numbers = [int(number) for number in digits]
    if sorted(numbers) == list(range(min(numbers), min(numbers) + m * n)):
        return [c for _, c in sorted(zip(numbers, columns, strict=True))]
    spelled = ([f"{i + b}{j + b}" for i in range(m) for j in range(n)] for b in (0, 1))
    run_together = not all(_names.entry(header[c]) for c in columns)
    return list(columns) if run_together and digits in spelled else []


def _by_name(
    header: Sequence[str], others: Sequence[int], found: dict[int, Entry], request: Request
) -> Entries:
    matrix = _matrix(found, request.array, request.besides)
    found = {c: entry for c, entry in found.items() if entry.matrix == matrix}
    for c in others:
        if c not in found and re.match(rf"{re.escape(matrix)}[_ .(\[]?\d", header[c].lower()):
            raise ValueError(
                f"the column {quoted(header[c])} does not name one row and one column; write "
                f"{matrix}12, {matrix}1_10 or {matrix}12_im, or for columns that only count, "
                "pass --shape"
            )
    first, second = _parts(header, found)
    places: dict[tuple[int, int, bool], int] = {}
    for c, entry in found.items():
        if first == "real" and second and entry.part not in ("", first, second):
            continue  # The same numbers once more, in polar form.
        other = places.setdefault(
            (entry.row, entry.column, bool(second) and entry.part == second), c
        )
        if other != c:
            raise ValueError(f"the columns {header[other]} and {header[c]} name the same entry")
    base = min(1, *(min(row, column) for row, column, _ in places))
    m, n = (max(place[axis] for place in places) + 1 - base for axis in (0, 1))
    if request.shape not in (None, (m, n)):
        raise ValueError(f"the header names a {m}x{n} matrix; leave out --shape")
    if request.order is not None:
        raise ValueError("the header gives the place of each entry; leave out --order")

    def position(row: int, column: int, is_second: bool) -> int:
        if (row, column, is_second) not in places:
            name = f"{matrix}{row}{'_' * (max(m, n) + base > 10)}{column}"
            part = _names.SUFFIXES[second if is_second else first] if second else ""
            raise ValueError(f"the header names a {m}x{n} matrix, but has no column {name}{part}")
        return places[row, column, is_second]

    def positions(is_second: bool) -> list[int]:
        return [position(i + base, j + base, is_second) for i in range(m) for j in range(n)]

    entries = Entries((m, n), positions(False), positions(True) if second else (), first)
    if len(units := {found[c].unit for c in entries.first}) == 1:
        entries = entries._replace(unit=units.pop())
    return _polar(entries, header, found, request.angles)


def _parts(header: Sequence[str], found: dict[int, Entry]) -> tuple[str, str]:
    """What the first column of an entry holds, and what the second does if there is one."""
    parts = {entry.part: c for c, entry in reversed(found.items())}
    if parts.keys() & {"real", "imaginary"}:
        return "real", "imaginary"
    # Without a second column for some entry, degrees are only the unit of a real matrix.
    paired = len({(entry.row, entry.column) for entry in found.values()}) < len(found)
    if "decibels" in parts and not (paired and "angle" in parts):
        raise _without_phase(header[parts["decibels"]])
    if "decibels" in parts and (linear := parts.get("magnitude", parts.get(""))) is not None:
        raise ValueError(
            f"{header[parts['decibels']]} is in decibels and {header[linear]} is not; "
            "keep one kind of magnitude"
        )
    if paired and "angle" in parts:
        return "decibels" if "decibels" in parts else "magnitude", "angle"
    return "magnitude" if "magnitude" in parts else "real", ""


def _without_phase(name: str) -> ValueError:
    return ValueError(
        f"the column {quoted(name)} is a magnitude in dB with no phase; export the angles too, "
        "as in S11(DB),S11(DEG), or the real and imaginary parts"
    )


def _polar(
    entries: Entries, header: Sequence[str], found: dict[int, Entry], angles: str | None
) -> Entries:
    if lone := [header[c] for c in entries.first if found[c].part == "angle"]:
        return entries._replace(notes=(f"angles are taken as real entries: {listed(lone, 4)}",))
    if entries.form == "real":
        return entries
    if not entries.second:
        return entries._replace(notes=("the entries are magnitudes, and their phases are missing",))
    units = {found[c].unit or angles for c in entries.second}
    if len(units) > 1 and None not in units:
        raise ValueError("some angles are in degrees and some in radians; use one unit")
    if None in units:
        name = next(header[c] for c in entries.second if not found[c].unit)
        raise ValueError(f"the angle {quoted(name)} has no unit; pass --angles deg or --angles rad")
    note = "decibels are converted as amplitudes, by 10^(dB/20)"
    return entries._replace(degrees=units == {"deg"}, notes=(note,) * (entries.form == "decibels"))


def _matrix(found: dict[int, Entry], wanted: str | None, besides: str | None) -> str:
    matrices = list(dict.fromkeys(parsed.matrix for parsed in found.values()))
    if wanted is not None and wanted.lower() in matrices:
        return wanted.lower()
    matrices = [matrix for matrix in matrices if matrix != (besides or "").lower()]
    if not matrices:
        raise ValueError("no column besides the time is named like a11; pass --shape")
    if wanted is not None or len(matrices) > 1:
        raise ValueError(f"the header has entries of {listed(matrices)}; choose one with --array")
    return matrices[0]
