"""Reads a text file in the encoding that its first bytes show."""

import codecs
from pathlib import Path

MOST_BYTES = 256 << 20
# The mark of UTF-32 begins with that of UTF-16, so it goes first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
# The first bytes of each binary format, and its suffix.
SIGNATURES = {
    **{b"\x93NUMPY": ".npy", b"PK\x03\x04": ".npz", b"\x89HDF": ".h5", b"\xd0\xcf\x11\xe0": ".xls"},
    **dict.fromkeys((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"), ".mat"),
    **dict.fromkeys((b"CDF\x01", b"CDF\x02", b"CDF\x05"), ".nc"),
}


def first_bytes(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(1 << 16)


def read_text(file: Path, kind: str) -> str:
    """Code pages agree on digits, so Windows-1252 can stand for any of them."""
    if file.stat().st_size > MOST_BYTES:
        raise ValueError(
            f"the text is too long: the limit for {kind} is {MOST_BYTES >> 20} MiB; "
            "convert it to .npy, which has no limit"
        )
    encoding = _encoding(first_bytes(file)[:1024])
    if encoding == "utf-8":
        try:
            return file.read_text(encoding)
        except UnicodeDecodeError:
            encoding = "cp1252"
    return file.read_text(encoding, errors="replace")


def _encoding(start: bytes) -> str:
    for marks, encoding in _MARKS:
        if start.startswith(marks):
            return encoding
    for magic, suffix in SIGNATURES.items():
        if start.startswith(magic):
            kind = "a workbook or an archive" if suffix in (".npz", ".xls") else f"a {suffix} file"
            raise ValueError(f"the file is {kind}, not text; export it as text or correct its name")
    if 0 not in start:
        return "utf-8-sig" if start.startswith(codecs.BOM_UTF8) else "utf-8"
    for high, low, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if 4 * start[high::2].count(0) > len(start) and start[low::2].count(0) < len(start) / 50:
            return encoding
    raise ValueError("the file holds binary data, not text")
