"""Splits text into lines, and lines into cells."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

SPACES = " "  # As a separator, it stands for any run of white space.
# A comma is only a separator if the others are absent, since it may be a decimal mark.
SEPARATORS = ("\t", ";", "|", ",", SPACES)
# A row may start with a spreadsheet's failed cell, as #N/A, #REF! or ####, or a label such as #1.
_FAILED_CELL = r"N/A|[^\sa-z]+[!?]"
_NO_ROW = rf"[#%](?:\s|$|(?!{_FAILED_CELL}|\S*[\t;|,]|\S+ +[-+.(#]?\d))"
# Instruments write BEGIN and END.
COMMENT = re.compile(rf"^[ \t]*(?:{_NO_ROW}|!|//|```|(?:BEGIN|END)(?: \w+)?[ \t,;]*$)", re.M)
LONGEST_LINE = 4_000_000
HEAD_LINES = 200
_OPEN_QUOTE = re.compile(r'(?:^|[\t;|, ])"(?:[^"]|"")*+$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*+"(?=[\t;|, \n]|$)')


class Place(NamedTuple):
    """The start of a line."""

    offset: int = 0
    number: int = 1


class Line(NamedTuple):
    number: int
    text: str
    offset: int
    after: Place


class Row(NamedTuple):
    line: int
    cells: list[str]


def lines(text: str, place: Place) -> Iterator[Line]:
    """Those that hold more than separators. Line breaks within quotes become spaces."""
    start, number = place
    while start < len(text):
        end = _line_end(text, start)
        if end - start > LONGEST_LINE:
            raise ValueError(
                f"line {number} is longer than the limit of {LONGEST_LINE:,} characters; "
                "put one sample on each line, or convert the file to .npy"
            )
        line = text[start:end]
        after = Place(end + 1, number + 1 + line.count("\n"))
        if line.strip('\t;|," \x1a\xa0'):
            yield Line(number, line.replace("\n", " "), start, after)
        start, number = after


def _line_end(text: str, start: int) -> int:
    """A quote that opens a cell may close on a later line. Any other quote is only a character."""
    while True:
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        part = text[start:end]
        if part.count('"') % 2 == 0 or COMMENT.match(part) or not _OPEN_QUOTE.search(part):
            return end
        if (closing := _CLOSING_QUOTE.match(text, end)) is None:
            return end
        start = closing.end()


def head(text: str, skipped: int) -> list[Line]:
    """The first lines after `skipped` others, within which the table must start."""
    start = 0
    for _ in range(min(skipped, len(text))):
        start = text.find("\n", start) + 1 or len(text)
    taken: list[Line] = []
    for line in lines(text, Place(start, skipped + 1)):
        taken.append(line)
        if len(taken) == HEAD_LINES or line.after.offset - start > LONGEST_LINE:
            break
    return taken


def is_comment(line: Line) -> bool:
    return COMMENT.match(line.text) is not None


def is_remark(line: Line, separator: str, width: int, labelled: bool) -> bool:
    """A comment, in a table that is known. Unless rows are `labelled`, #1,2 is one switched off."""
    if is_comment(line) or not re.match(rf"\s*[#%](?!{_FAILED_CELL})", line.text):
        return is_comment(line)
    if re.match(r"\s*[#%][-+.(]?\d", line.text):
        return not labelled
    return not width <= len(cells := split(line.text, separator)) or len(trimmed(cells)) > width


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


def row(line: Line, separator: str, width: int, padded: int) -> Row:
    """It has `width` cells, which empty ones may follow to make `padded`."""
    cells = split(line.text, separator)
    if len(cells) != width and (len(cells) != padded or any(cells[width:])):
        remedy = "correct or delete that line"
        if len(cells) > width and separator == ",":
            remedy = "if numbers hold commas, separate the cells with semicolons"
        raise ValueError(
            f"line {line.number} has {len(cells)} cell{'s' * (len(cells) != 1)}, but the table "
            f"has {width} columns; {remedy}"
        )
    return Row(line.number, cells)
