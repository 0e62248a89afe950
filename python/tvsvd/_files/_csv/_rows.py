"""Splits lines into cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TextIO

SPACES = " "  # As a separator, it stands for any run of white space.
# A comma is only a separator if the others are absent, since it may be a decimal mark.
SEPARATORS = ("\t", ";", "|", ",", SPACES)
# Not "#N/A" or "####", which are a spreadsheet's failed cells.
_COMMENT = re.compile(r"\s*(?:[#%](?:\s|$)|```)")
_LONGEST_LINE = 4_000_000
_HEAD_LINES = 200


class Line(NamedTuple):
    number: int
    text: str


class Row(NamedTuple):
    line: int
    cells: list[str]


def lines(stream: TextIO) -> Iterator[Line]:
    """Those that hold more than separators."""
    for number, text in enumerate(iter(lambda: stream.readline(_LONGEST_LINE + 1), ""), start=1):
        if len(text) > _LONGEST_LINE:
            raise ValueError(
                f"line {number} is longer than the limit of {_LONGEST_LINE:,} characters; "
                "put one sample on each line, or convert the file to .npy"
            )
        if text.strip('\t;|," \n\x1a\xa0'):
            yield Line(number, text.rstrip("\n"))


def head(lines: Iterator[Line]) -> list[Line]:
    """Takes the first lines, within which the table must start."""
    taken, size = [], 0
    for line in lines:
        taken.append(line)
        size += len(line.text)
        if len(taken) == _HEAD_LINES or size > _LONGEST_LINE:
            break
    return taken


def is_comment(line: Line) -> bool:
    return _COMMENT.match(line.text) is not None


def split(text: str, separator: str) -> list[str]:
    if '"' in text:
        try:
            source = " ".join(text.split()) if separator == SPACES else text
            cells = next(csv.reader([source], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = text.split(separator)
    else:
        cells = text.split(None if separator == SPACES else separator)
    return [cell.strip() for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def table(body: Iterable[Line], separator: str, width: int) -> Iterator[Row]:
    """Rows of `width` cells. Empty cells may follow, as many as in the first row."""
    padded = None
    for line in body:
        if is_comment(line):
            continue
        cells = split(line.text, separator)
        padded = padded or max(len(cells), width)
        if len(cells) != width and (len(cells) != padded or any(cells[width:])):
            mend = "mend or delete that line"
            if len(cells) > width and separator == ",":
                mend = "if numbers hold commas, separate the cells with semicolons"
            raise ValueError(
                f"line {line.number} has {len(cells)} cell{'s' * (len(cells) != 1)}, but the table "
                f"has {width} columns; {mend}"
            )
        yield Row(line.number, cells)
