"""Reads cells as real or complex numbers, with a decimal point or a decimal comma."""

import contextlib
import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..._base._checks import Array
from .._messages import quoted
from .._samples import Request
from ._rows import Row

_SIZE = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_UNIT = r"(?:im|i|j)"
_REAL = re.compile(rf"[+-]?{_SIZE}")
# 1+2i, 1 - 2j, 1+-2j, 1+j2, 1+2*I, 1+2im, -i
_COMPLEX = re.compile(
    rf"(?:(?P<real>[+-]?{_SIZE}) *(?=[+-]))?(?P<sign>\+ *-|[+-]|) *"
    rf"(?:(?:(?P<before>{_SIZE})\*?)?{_UNIT}|{_UNIT}\*?(?P<after>{_SIZE}))"
)
_PYTHON_COMPLEX = re.compile(r"\([-+.\de]+j\)|-?[.\d]+(?:e[-+]\d+)?j")
_NOT_PLAIN = re.compile(r"[^0-9eE+.\n-]")
_SPELLINGS = str.maketrans({"−": "-", "d": "e", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_LONGEST = 400
_MISSING = {"", "nan", "+nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "(nan+nanj)"}
_REMEDY = "fill it in or delete the line"
_ENTRY_REMEDY = "fill it in, delete the line, or pass --nan-policy omit"
# A lone mark before three digits may as well separate thousands.
_TWO_MEANINGS = re.compile(r"[+−-]?[1-9]\d{0,2}[.,]\d{3}")
_THOUSANDS = {
    decimal: re.compile(rf"(?<![\d.,])[1-9]\d{{0,2}}(?:{marks}\d{{3}})+(?!\d|{marks})")
    for decimal, marks in ((".", "[,' \xa0\u202f]"), (",", "[.' \xa0\u202f]"))
}


def parse(cell: str) -> float | complex | None:
    """`cell` has a decimal point. Python's own rules would take an accountant's (5) for +5."""
    if len(cell) > _LONGEST:
        return None
    text = cell.lower().translate(_SPELLINGS)
    if _REAL.fullmatch(text):
        return float(text)
    match = _COMPLEX.fullmatch(text[1:-1].strip() if text[:1] + text[-1:] == "()" else text)
    if match is None:
        return None
    size = float(match["before"] or match["after"] or 1)
    return complex(float(match["real"] or 0), -size if "-" in match["sign"] else size)


class NumberReader:
    """Unless told the decimal mark, it takes either, and judges the whole file at the end."""

    def __init__(self, request: Request, separator: str, first_cells: Sequence[str]) -> None:
        self.allows_missing = request.nan_policy == "omit"
        self._decimal, self._separator = request.decimal, separator
        shown = any(re.fullmatch(r"-?\d+,\d+(?:e[-+]\d+)?", cell) for cell in first_cells)
        self._has_commas = request.decimal == "," or (shown and request.decimal is None)
        # Semicolons come from countries where 1.234 is over a thousand.
        self._doubtful = {",", "."} if separator == ";" else {","}
        self._first_use: dict[str, str] = {}

    def table(
        self, rows: Sequence[Row], columns: Mapping[int, str], real: bool, gaps: bool
    ) -> Array:
        """`columns` gives the name of each. With `gaps`, nan_policy may allow missing cells."""
        cells, names = [row.cells[c] for row in rows for c in columns], [*columns.values()]
        missing = [gaps and self.allows_missing and cell.lower() in _MISSING for cell in cells]
        cells = ["0" if absent else cell for cell, absent in zip(cells, missing, strict=True)]

        def place(index: int) -> str:
            return f"line {rows[index // len(names)].line}, {names[index % len(names)]}"

        values = self.convert(cells, place, real, _ENTRY_REMEDY if gaps else _REMEDY)
        return np.where(missing, np.nan, values).reshape(len(rows), len(names))

    def with_decimal_points(self, text: str) -> str | None:
        """`text` for a parser that knows only the point, if it can be made so.

        A mark that has not yet been seen to be the decimal mark is spoilt, so that the parser
        fails on a number that holds one.
        """
        marks = {self._decimal} if self._decimal else self._first_use.keys() - self._doubtful
        if marks == {"."}:
            return text
        if "," in marks and self._separator == ",":
            return None
        text = text.replace(".", "?")
        return text.replace(",", ".") if marks == {","} else text

    def convert(
        self, cells: Sequence[str], place: Callable[[int], str], real: bool, remedy: str = _REMEDY
    ) -> Array:
        """A `real` number may be written with an imaginary part of zero, as in a complex table."""
        if not cells:
            return np.empty(0)
        if self._has_commas:  # pandas writes complex numbers with points all the same.
            cells = [x.replace(".", ",") if _PYTHON_COMPLEX.fullmatch(x) else x for x in cells]
        text = "\n".join(cells)
        if self._decimal is None:
            self._watch_marks(text, cells, place)
            text = text.replace(",", ".")
        else:
            text = _THOUSANDS[self._decimal].sub(lambda m: re.sub(r"\D", "", m[0]), text)
            if self._decimal == ",":
                text = text.translate(str.maketrans(",.", ".,"))
        plain = text.split("\n")
        if not _NOT_PLAIN.search(text):
            with contextlib.suppress(ValueError):
                values = np.fromiter(map(float, plain), np.float64, len(plain))
                if np.isfinite(values).all():
                    return values
        parsed = [parse(cell) for cell in plain]
        for index, value in enumerate(parsed):
            if value is None or value - value != 0 or (real and value.imag != 0):
                raise ValueError(f"{place(index)}: {self._fault(cells[index], value, remedy)}")
        return np.array(parsed).real if real else np.array(parsed)

    def require_one_meaning(self) -> None:
        if len(self._first_use) == 2:
            raise ValueError(
                f"both a point ({self._first_use['.']}) and a comma ({self._first_use[',']}) are "
                "used; if one separates thousands, name the other with --decimal"
            )
        for mark in self._doubtful & self._first_use.keys():
            raise ValueError(
                f"{self._first_use[mark]} could be a fraction or thousands; "
                f"if it is a fraction pass --decimal '{mark}', and if not, the other mark"
            )

    def _watch_marks(self, text: str, cells: Sequence[str], place: Callable[[int], str]) -> None:
        for mark in ".,":
            if mark not in text:
                continue
            if mark not in self._first_use:
                index = next(i for i, cell in enumerate(cells) if mark in cell)
                self._first_use[mark] = f"{place(index)}: {quoted(cells[index])}"
            if mark in self._doubtful and any(
                mark in cell and not _TWO_MEANINGS.fullmatch(cell) for cell in cells
            ):
                self._doubtful.remove(mark)

    def _fault(self, cell: str, value: complex | None, remedy: str) -> str:
        if not cell:
            return f"the cell is empty; {remedy}"
        if value is not None and value - value == 0:
            return f"{quoted(cell)} must be real"
        if cell.lower() in _MISSING:
            return f"{quoted(cell)} is not finite; {remedy}"
        if value is not None or cell.lower().lstrip("+-") in ("inf", "infinity"):
            return f"{quoted(cell)} is not finite; {_REMEDY}"
        if self._decimal is not None:
            return f"{quoted(cell)} is not a number with the decimal mark '{self._decimal}'"
        if re.fullmatch(r"[+-]?\d{1,3}([.,'\s]\d{3})+([.,]\d+)?", cell):
            return f"{quoted(cell)} has thousands separators; name the decimal mark with --decimal"
        return f"{quoted(cell)} is not a number; write it like -1.5, 2e-3 or 1+2i"
