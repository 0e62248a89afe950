"""Tells a header that is made of numbers, such as 11,12,21,22, from a first sample."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _names
from ._numbers import parse
from ._rows import Row

_NEAR = 0.25  # A sample lies within this fraction of its size from where the next ones lead.


class Header(NamedTuple):
    rows: int
    """How many rows it takes; none if they are samples after all."""
    names: list[str]
    notes: tuple[str, ...] = ()


def find(rows: Sequence[Row], shape: tuple[int, int], may_guess: bool) -> Header:
    """`rows` are the first few that hold numbers."""
    size, cells = shape[0] * shape[1], rows[0].cells
    leading, labels = cells[:-size], _integers(cells[-size:])
    if not labels or len(labels) < size:
        return Header(0, [])
    count, names = _pattern(labels, _integers(rows[1].cells[-size:]) if rows[1:] else [], shape)
    if names and leading and all(_is_name(cell, size) for cell in leading):
        return Header(count, [*leading, *names])
    if not may_guess or size == 1 or len(leading) > 1 or (leading and not _integers(leading)):
        return Header(0, [])
    below = [row.cells[-size:] for row in rows[count:]]
    where = f"line {rows[0].line}" if count == 1 else f"lines {rows[0].line} and {rows[1].line}"
    advice = f"if it is a header, pass --skip-rows {rows[count - 1].line}"
    as_sample = Header(0, [], (f"the first sample could also be column numbers; {advice}",))
    if not below or _continues(labels, below):
        return as_sample if names else Header(0, [])
    whole_below = all(_integers(row) for row in below)
    if not names:
        rising = size > 2 and all(a < b for a, b in itertools.pairwise(labels))
        return as_sample if rising and not whole_below else Header(0, [])
    if not whole_below:
        note = f"took {where} as a header of column numbers; --skip-rows 0 takes it as data"
        return Header(count, [""] * len(leading) + names, (note,))
    if len(below) == 1 and int(cells[0]) != 0:  # Nobody puts a header over one sample.
        return as_sample
    raise ValueError(
        f"{where} could be column numbers or a sample; {advice}, and if not, --skip-rows 0"
    )


def _integers(cells: Sequence[str]) -> list[int]:
    whole = all(re.fullmatch(r"[+-]?[0-9]{1,18}", cell) for cell in cells)
    return [int(cell) for cell in cells] if whole else []


def _is_name(cell: str, size: int) -> bool:
    """Not a spoilt time, in a row whose entries happen to count."""
    if _names.time_rank(cell) or _names.is_unnamed(cell):
        return True
    return size > 1 and cell[0].isalpha() and parse(cell) is None


def _pattern(first: list[int], second: list[int], shape: tuple[int, int]) -> tuple[int, list[str]]:
    """The rows that spell out the entries' places or count them, and names that say the same."""
    for base in (0, 1):
        places = [(i + base, j + base) for i, j in np.ndindex(shape)]
        if min(shape) > 1 and sorted(pairs := list(zip(first, second, strict=False))) == places:
            return 2, [f"a{i}_{j}" for i, j in pairs]
        if min(shape) > 1 and sorted(pairs := [divmod(label, 10) for label in first]) == places:
            return 1, [f"a{i}_{j}" for i, j in pairs]
    counts = first[0] >= 0 and first == list(range(first[0], first[0] + len(first)))
    return 1, [f"#{label}" for label in first] if counts else []


def _continues(labels: list[int], below: Sequence[Sequence[str]]) -> bool:
    parsed = ([parse(cell.replace(",", ".")) for cell in row] for row in below[:2])
    first, *later = (np.array(row, complex) for row in (labels, *parsed))  # None becomes NaN.
    if any(row.shape != first.shape for row in later):
        return False
    with np.errstate(all="ignore"):
        expected = (later[0], 2 * later[0] - later[-1])
        return any(abs(first - row).max() <= _NEAR * abs(first).max() for row in expected)
