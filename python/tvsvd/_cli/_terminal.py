"""Messages and progress bars, both on standard error."""

import contextlib
import re
import sys
import time
from collections.abc import Callable, Iterator

from .._base import _extras
from .._base._text import printable

_PATIENCE = 0.5  # Seconds of work before a bar appears.

_TERMS = (
    (r"""\bnoise=["']auto["']""", "--noise auto"),
    (r"""\bnan_policy=["']omit["']""", "--nan-policy omit"),
    (r", or a level for each entry with tvsvd\.EntryNoise", ""),
    (r"\bpass (rank|near)\b", r"pass --\1"),
    (r"\blower count\b", "lower --count"),
    (r"\bproper=True", "--proper"),
    (r"\b(raise|lower) rank\b", r"\1 --rank"),
    (r"^rank is", "--rank is"),
    (r"\buse tvsvd\.(eigh?|svd)\b", r"use tvsvd \1"),
)

Report = Callable[[int], object]


def in_command_terms(message: str) -> str:
    """The library's advice, with options and commands in place of arguments and functions."""
    for pattern, replacement in _TERMS:
        message = re.sub(pattern, replacement, message)
    return message


def tell(kind: str, message: str) -> None:
    print(f"tvsvd: {kind}: {printable(message)}", file=sys.stderr)


@contextlib.contextmanager
def progress(task: str, total: int, unit: str, quiet: bool) -> Iterator[Report | None]:
    """Yield a function to call with the amount done, or None if nobody is watching."""
    if quiet or not sys.stderr.isatty():
        yield None
        return
    try:
        tqdm = _extras.require("tqdm", "progress", "a progress bar").tqdm
    except ImportError as error:
        yield _note_if_slow(f"{task}; {error}")
        return
    with tqdm(
        desc=task, total=total, unit=unit, unit_scale=True, delay=_PATIENCE, leave=False
    ) as bar:
        yield lambda done: bar.update(max(min(done, total) - bar.n, 0))


def _note_if_slow(message: str) -> Report:
    due = time.monotonic() + _PATIENCE

    def report(_: int) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = float("inf")
            tell("note", message)

    return report
