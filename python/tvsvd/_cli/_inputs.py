"""Reads the files that a command names, and checks them against each other."""

import argparse
import contextlib
from pathlib import Path

import numpy as np

from .. import _files
from .._base import _checks
from .._base._checks import Array
from .._files import Request, Samples, _input
from .._files._source import Source, opened
from .._tracking import _initial
from .._tracking._decomposition import KINDS
from .._tracking._noise import Noise
from .._tracking._settings import Settings
from .._tracking._state import Start
from . import _kinds
from ._blocks import Job
from ._terminal import tell


def files(args: argparse.Namespace) -> list[Path]:
    """Every file that will be read."""
    return [file for file in (args.file, time_file(args), _b_file(args), args.initial) if file]


def read(args: argparse.Namespace, copies: contextlib.ExitStack) -> tuple[str, Samples, Job]:
    """The input's name, its samples and the work. `copies` keeps any temporary files."""
    source = copies.enter_context(opened(args.file, args.format))
    request = Request(**{name: getattr(args, name) for name in Request._fields if name in args})
    times, b_file, b_name = time_file(args), _b_file(args), getattr(args, "b", None)
    if times is not None:
        request = request._replace(time=None, no_time=True)
    samples = _files.read_samples(source, request._replace(besides=None if b_file else b_name))
    if times is not None:
        samples = _input.read_times(times, samples)
    tell_notes(source, samples.notes)
    b = None
    if b_file is not None:
        other = copies.enter_context(opened(b_file))
        second = _input.read_matrices(other, request, samples)
        tell_notes(other, second.notes)
        b = _b(second, samples)
    elif b_name is not None:
        b = _b(_b_in(source, request._replace(array=b_name, may_be_constant=True)), samples)
    job = _job(args, samples, b)
    # With b, the eigenvalues do not have the unit of a.
    return source.name, samples if b is None else samples._replace(unit=""), job


def time_file(args: argparse.Namespace) -> Path | None:
    return Path(args.time) if args.time and args.time.lower().endswith(".npy") else None


def _b_file(args: argparse.Namespace) -> Path | None:
    name = getattr(args, "b", None)
    return Path(name) if name is not None and _input.has_known_suffix(Path(name)) else None


def tell_notes(source: Source, notes: tuple[str, ...]) -> None:
    for note in notes:
        tell("note", f"{source.name}: {note}")


def _b_in(source: Source, request: Request) -> Samples:
    try:
        return _files.read_samples(source, request._replace(time=None, no_time=True))
    except ValueError as error:
        cause = str(error).replace("--array", "--b")
        raise ValueError(f"--b {request.array} is not a file's name, and in {cause}") from None


def _b(second: Samples, samples: Samples) -> Array:
    """One matrix, or a view with the shape of the samples."""
    stack, b = (np.moveaxis(x.a, x.axis, -3) for x in (samples, second))
    if b.shape[:-2] == (1,):
        return b[0, ...]
    if b.shape != stack.shape[-b.ndim :]:
        raise ValueError(
            f"--b holds samples of shape {b.shape}, but needs one matrix or the shape {stack.shape}"
        )
    if second.t is not None and samples.t is not None and not np.array_equal(second.t, samples.t):
        raise ValueError("--b has other times than the matrices; resample it, or pass --no-time")
    return np.broadcast_to(b, stack.shape)


def _job(args: argparse.Namespace, samples: Samples, b: Array | None) -> Job:
    stack, options = np.moveaxis(samples.a, samples.axis, -3), _kinds.options(args)
    varying = None if b is None or b.ndim == 2 else b
    if b is not None:
        options |= {"b": b} if varying is None else {"pencil": True}
    if varying is not None and stack.shape[-1] != stack.shape[-2]:
        raise ValueError(f"the matrices are {stack.shape[-2]}x{stack.shape[-1]}, and not square")
    settings = Settings(
        KINDS[args.kind].checked(**options),
        Noise.checked(args.noise, stack.shape[:-2]),
        args.nan_policy == "omit",
        _checks.workers(args.workers),
        samples.axis,
    )
    job = Job(stack, varying, samples.t, settings)
    return job if args.initial is None else job._replace(start=_start(args.initial, job))


def _start(file: Path, job: Job) -> Start:
    earlier, decomposition = _files.load(file), job.settings.decomposition
    if earlier._decomposition.names != decomposition.names:
        raise ValueError(
            f"{file} is a result of {earlier._decomposition.kind}, which {decomposition.kind} "
            "cannot continue"
        )
    if any(x.dtype.kind == "c" for x in earlier) and all(x.dtype.kind != "c" for x in job.fields):
        raise ValueError(f"{file} is complex, and real matrices cannot continue it")
    return _initial.checked(earlier, decomposition, job.shape, job.dtype)
