"""Chooses the subcommand, and turns failures into one line and an exit status."""

import argparse
import contextlib
import importlib
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from .._base import _system
from .._base._isa import instruction_set
from .._version import __version__
from . import _arguments, _decompose, _demo, _few_modes, _kinds
from ._terminal import tell

_EXAMPLES = """examples:
  tvsvd demo
  tvsvd svd channel.npy -o result.npz --plot curves.png
  tvsvd eigh model.mat --array K --b M --curves modes.csv
  tvsvd svd --help"""

_EXPERIMENTS = {
    "zeroing": "the zeroing-dynamics SVD of Chen, Kang and Zhang",
    "moser-veselov": "the Moser-Veselov solvers of Cardoso and Miraldo",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)

    def error(self, message: str) -> NoReturn:
        tell("error", f"{message}; see {self.prog} --help")
        self.exit(2)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    words = sys.argv[1:] if argv is None else list(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A file's name may be in any script.
    try:
        with _unwinding_on_termination(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell("warning", str(message))
            args = _parser(words).parse_args(words or ["--help"])
            status = int(args.run(args))
            sys.stdout.flush()
            return status
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        tell("error", "interrupted")
        return 128 + signal.SIGINT
    except OSError as error:
        if _system.is_broken_pipe(error):
            # The reader has gone, and Python would complain when it flushes on leaving.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _system.BROKEN_PIPE_STATUS
        tell("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except (ValueError, ImportError, MemoryError) as error:
        tell("error", str(error) or "out of memory")
    return 1


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="tvsvd", description="The smooth SVD of time-varying matrices.", epilog=_EXAMPLES
    )
    version = f"tvsvd {__version__} ({instruction_set()})"
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    for kind, command in _kinds.COMMANDS.items():
        subparser = commands.add_parser(kind, help=command.about)
        _arguments.add_arguments(subparser, kind)
        subparser.set_defaults(run=_decompose.run)

    subparser = commands.add_parser("modes", help="a few modes of mass, damping and stiffness")
    _few_modes.add_arguments(subparser)
    subparser.set_defaults(run=_decompose.run)
    about = "compare with NumPy on a built-in example"
    commands.add_parser("demo", help=about, description=about).set_defaults(run=_demo.run)

    about = "repeat a paper's experiments"
    reproduce = commands.add_parser("reproduce", help=about, description=about)
    papers = reproduce.add_subparsers(title="papers", metavar="PAPER", required=True)
    for name, about in _EXPERIMENTS.items():
        paper = papers.add_parser(name, help=about, description=about)
        if list(words[:2]) == ["reproduce", name]:
            module = importlib.import_module(f"tvsvd._reproduce.{name.replace('-', '_')}")
            module.add_arguments(paper)
            paper.set_defaults(run=module.run)
    return parser


@contextlib.contextmanager
def _unwinding_on_termination() -> Iterator[None]:
    """By default SIGTERM ends Python on the spot, which would leave a partial file behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, usual)
