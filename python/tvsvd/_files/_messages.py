"""Errors about a file's content are ValueErrors that start with the file's name."""

import contextlib
import errno
import os
import stat
from collections.abc import Iterator, Sequence
from pathlib import Path


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error


def require_content(file: Path) -> None:
    status = file.stat()
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(file))
    if not stat.S_ISREG(status.st_mode):
        raise ValueError("this is a pipe or a device; save the data to a file first")
    if status.st_size == 0:
        raise ValueError("the file is empty")


@contextlib.contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Surround another library's parser, which may raise nearly anything on a damaged file."""
    try:
        yield
    except (MemoryError, PermissionError, ImportError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            raise
        cause = str(error)[:200].strip() or type(error).__name__
        raise ValueError(f"the file is damaged or is not {kind} ({cause})") from error


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(items: Sequence[str], most: int = 12) -> str:
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
