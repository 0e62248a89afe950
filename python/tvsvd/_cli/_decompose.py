"""The commands that decompose a file: check all that can be, then read, work, save and draw."""

import argparse
import contextlib
import io
import math
import sys
import textwrap
import time
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from .._base._errors import TrackingWarning
from .._base._text import printable
from .._files import Samples, _atomic, _curves, _mat, _result
from .._tracking import _path
from .._tracking._noise import CLEAN
from .._tracking._settings import Settings
from .._tracking._unfollowed import Unfollowed
from . import _blocks, _few_modes, _inputs, _kinds, _scratch, _summary
from ._picture import Picture, checked_stream
from ._terminal import Report, in_command_terms, progress, tell

_STANDARD_OUTPUT = Path("-")
_UNWRAPPED = ("input", "saved", "table", "plot")


def run(args: argparse.Namespace) -> int:
    if args.curves is None and args.output and args.output.suffix.lower() == ".csv":
        args.curves, args.output = args.output, None
    args.quiet |= args.curves == _STANDARD_OUTPUT
    _check_outputs(args)
    picture = None if args.plot is None else Picture(args.plot, args.log, args.view)
    with contextlib.ExitStack() as copies:
        try:
            if (few := _few_modes.read(args, copies)) is not None:
                _work_on_few(args, few, picture)
            else:
                _work(args, *_inputs.read(args, copies), picture)
        except ValueError as error:
            raise ValueError(in_command_terms(str(error))) from error
    return 0


def _work(
    args: argparse.Namespace, name: str, samples: Samples, job: _blocks.Job, picture: Picture | None
) -> None:
    stream = checked_stream(args.stream, job.shape[:-3])
    sizes = _scratch.sizes(job.plan())
    if args.output is not None and _result.is_matlab(args.output):
        for array, size in sizes.items():
            _mat.require_fits(array, size)

    arrays = _scratch.allocate(job.plan(), args.output)
    began = time.perf_counter()
    with progress("decomposing", math.prod(job.shape[:-2]), " samples", args.quiet) as report:
        outcome = _blocks.decompose(job, arrays, report)
    took = {"took": f"{time.perf_counter() - began:.3f} s"}
    _hand_over(
        args,
        samples,
        job.settings,
        outcome,
        lambda: _summary.summary(name, samples, job, outcome) | took,
        picture,
        stream,
    )


def _work_on_few(args: argparse.Namespace, work: _few_modes.Work, picture: Picture | None) -> None:
    checked_stream(args.stream, ())
    began, initial = time.perf_counter(), _few_modes.initial(args)
    with warnings.catch_warnings(action="ignore", category=TrackingWarning):
        path = work.follow(t=work.samples.t, initial=initial, workers=args.workers)
    took = {"took": f"{time.perf_counter() - began:.3f} s"}
    outcome = _blocks.Outcome(path, Unfollowed.of(path._causes, path.noise), 0)
    settings = Settings(path._decomposition, CLEAN)
    _hand_over(
        args,
        work.samples,
        settings,
        outcome,
        lambda: _summary.of_few(work.name, work.samples, settings, outcome) | took,
        picture,
    )


def _hand_over(
    args: argparse.Namespace,
    samples: Samples,
    settings: Settings,
    outcome: _blocks.Outcome,
    facts: Callable[[], dict[str, str]],
    picture: Picture | None,
    stream: tuple[int, ...] = (),
) -> None:
    if args.output is not None:
        size = sum(factor.nbytes for factor in outcome.path._plain())
        with progress("saving", size, "B", args.quiet) as report:
            _save(outcome.path, args.output, report)
    if args.curves is not None:
        name = _kinds.COMMANDS[args.kind].curve if args.kind in _kinds.COMMANDS else "w"
        _write_curves(outcome.path, samples, name, args.curves)
    if not args.quiet:
        _print(facts())
        _print({"saved": str(args.output or "nothing; -o OUT.npz keeps the factors")})
        _print({"table": str(args.curves)} if args.curves else {})
    elif outcome.unfollowed is not None:
        tell("warning", _summary.sampling(settings, outcome).replace("\n", "; "))
    if picture is not None:
        picture.draw(outcome.path, stream, samples)
        if not args.quiet:
            shown = f" (--stream {','.join(map(str, stream))})" if stream else ""
            _print({"plot": f"{args.plot}{shown}"})


def _check_outputs(args: argparse.Namespace) -> None:
    if args.plot is None and (args.log or args.stream is not None or args.view):
        flags = "--view, --log and --stream" if args.view else "--log and --stream"
        raise ValueError(f"{flags} change the picture; add --plot PICTURE.png")
    if args.kind == "eig" and args.log and args.view in (None, "plane"):
        raise ValueError("the complex plane has no logarithmic axis; choose another --view")
    outputs = [x for x in (args.output, args.plot, args.curves) if x and x != _STANDARD_OUTPUT]
    if len({output.resolve() for output in outputs}) < len(outputs):
        raise ValueError("two outputs have the same name; give each its own")
    for output in outputs:
        for source in _inputs.files(args):
            if output.exists() and source.exists() and output.samefile(source):
                raise ValueError(
                    f"{output} would overwrite the input {source}; choose another name"
                )
        _atomic.require_writable(output)
    if args.output is not None:
        _result.is_matlab(args.output)


class _Reporting(io.BufferedWriter):
    """Tells how far the file has come."""

    def __init__(self, stream: BinaryIO, report: Report) -> None:
        super().__init__(io.FileIO(stream.fileno(), "w", closefd=False))
        self._report = report

    def write(self, data: Any) -> int:
        self._report(self.tell())
        return super().write(data)


def _save(path: _path.Path, file: Path, report: Report | None) -> None:
    with _atomic.replacing(file) as stream, _Reporting(stream, report or int) as watched:
        _result.write(path, watched, _result.is_matlab(file))


def _write_curves(path: _path.Path, samples: Samples, name: str, file: Path) -> None:
    values = path._plain()[path._decomposition.values_at]
    table = (path.t, values, samples.time_label, name, samples.unit)
    if file == _STANDARD_OUTPUT:
        _curves.write(sys.stdout, *table)
        return
    with _atomic.replacing(file) as stream:
        text = io.TextIOWrapper(stream, "utf-8", newline="")
        _curves.write(text, *table)
        text.detach()


def _print(facts: Mapping[str, str]) -> None:
    for label, text in facts.items():
        lines = [text] if label in _UNWRAPPED else _wrapped(text)
        print(f"{label:<11}" + f"\n{'':<11}".join(map(printable, lines)))


def _wrapped(text: str) -> list[str]:
    parts = text.split("\n")
    return [line for part in parts for line in textwrap.wrap(part, 88, break_on_hyphens=False)]
