"""Turns a pipe, standard input or a compressed file into a plain file, and finds its format."""

import contextlib
import importlib
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from . import _text
from ._messages import naming, parsing, require_content
from ._text import SIGNATURES, first_bytes

STANDARD_INPUT = Path("-")
# The first bytes of a compressed file, and the standard module that opens it.
_COMPRESSIONS = {rb"\x1f\x8b\x08": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
_BYTES_AT_ONCE = 1 << 20


class Source(NamedTuple):
    file: Path
    """A plain, uncompressed file."""
    name: str
    """What messages call it."""
    suffix: str
    """In lower case. It stands for the format."""


@contextlib.contextmanager
def opened(file: Path, format: str | None = None) -> Iterator[Source]:
    """Any copy that had to be made lasts until the block ends."""
    piped = file == STANDARD_INPUT or file.is_fifo()
    name = "standard input" if file == STANDARD_INPUT else str(file)
    suffix = format_suffix(file) if format is None else "." + format.lower().removeprefix(".")
    with contextlib.ExitStack() as stack:
        with naming(name):
            if piped:
                with _pipe(file) as stream:
                    file = _copy(stream, stack)
            require_content(file)
            if compression := _compression(first_bytes(file)):
                module = importlib.import_module(compression)
                with parsing("compressed as its first bytes say"), module.open(file) as stream:
                    file = _copy(stream, stack)
                require_content(file)
        yield Source(file, name, suffix or _suffix_by_content(first_bytes(file)))


def format_suffix(file: Path) -> str:
    """In lower case, and not counting that of a compression."""
    suffix = file.suffix.lower()
    return Path(file.stem).suffix.lower() if suffix in _COMPRESSED_SUFFIXES else suffix


def _pipe(file: Path) -> contextlib.AbstractContextManager[BinaryIO]:
    if file != STANDARD_INPUT:
        return file.open("rb")
    if sys.stdin is None or sys.stdin.isatty():
        raise ValueError("nothing is piped into it; name a file instead of -")
    return contextlib.nullcontext(sys.stdin.buffer)


def _compression(start: bytes) -> str | None:
    return next((name for magic, name in _COMPRESSIONS.items() if re.match(magic, start)), None)


def _suffix_by_content(start: bytes) -> str:
    if re.search(rb"^\s*\[version\]", start, re.I | re.M):
        return ".ts"
    return next((suffix for magic, suffix in SIGNATURES.items() if start.startswith(magic)), ".csv")


def _copy(stream: BinaryIO, stack: contextlib.ExitStack) -> Path:
    """Text is copied only until it is past its limit, which its reader then reports."""
    # Windows cannot delete a file that is still mapped.
    folder = tempfile.TemporaryDirectory(prefix="tvsvd-", ignore_cleanup_errors=True)
    file = Path(stack.enter_context(folder)) / "input"
    with file.open("wb") as copy:
        data = stream.read(_BYTES_AT_ONCE)
        limited = not (data.startswith(tuple(SIGNATURES)) or _compression(data))
        while data and not (limited and copy.tell() > _text.MOST_BYTES):
            copy.write(data)
            data = stream.read(_BYTES_AT_ONCE)
    return file
