"""Opens a text file in the encoding that its first bytes show."""

import codecs
from pathlib import Path
from typing import TextIO

# The mark of UTF-32 begins with that of UTF-16, so it goes first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"\x93NUMPY": "a .npy file",
    b"MATLAB 5.0 MAT": "a .mat file",
    b"MATLAB 7.3 MAT": "a .mat file",
}


def open_text(file: Path) -> TextIO:
    """Code pages agree on digits, so their other letters may be replaced rather than guessed."""
    with file.open("rb") as stream:
        start = stream.read(1024)
    return file.open(encoding=_encoding(start), errors="replace")


def _encoding(start: bytes) -> str:
    for marks, encoding in _MARKS:
        if start.startswith(marks):
            return encoding
    for magic, kind in _NOT_TEXT.items():
        if start.startswith(magic):
            raise ValueError(f"the file is {kind}, not text; export it as text or mend its name")
    if 0 not in start:
        return "utf-8-sig"
    for high, low, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if 4 * start[high::2].count(0) > len(start) and 0 not in start[low::2]:
            return encoding
    raise ValueError("the file holds binary data, not text")
