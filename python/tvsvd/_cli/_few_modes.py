"""The commands that follow a few modes: modes, and eigh or eig of sparse matrices with --rank."""

import argparse
import contextlib
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import _files
from .._api import _eig, _eigh, _modes
from .._files import Request, Samples, _input, _mat, _variables
from .._files._messages import listed, naming
from .._files._source import Source, opened
from . import _arguments, _inputs, _values

_ABOUT = """Follow a few modes of (λ² M + λ C + K) v = 0, also when others overtake them.
FILE is a .mat file. Each of K, M and C is one matrix, an array (n, n, T), or a cell
array with a matrix for each sample. The matrices may be sparse."""
_TERMS = {"stiffness": "K", "mass": "M", "damping": "C"}


class Work(NamedTuple):
    name: str
    samples: Samples
    follow: Callable[..., Any]  # Takes the keywords that `modes` and `eig` share.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = _ABOUT
    parser.epilog = "example:\n  tvsvd modes rotor.mat --time speed --count 6 --plot campbell.png"
    parser.set_defaults(kind="modes", view=None, stream=None, format=None)
    parser.add_argument("file", type=Path, metavar="FILE", help="the matrices")
    _arguments.add_outputs(parser)
    add = parser.add_argument_group("model").add_argument
    for term, usual in _TERMS.items():
        add(
            f"--{term}",
            metavar="NAME",
            help=f"its name in FILE (default: {usual}, if there is one)",
        )
    add("--time", metavar="NAME", help="the array or .npy file that holds the speeds or times")
    add("--count", type=_values.count, default=6, metavar="N", help="how many modes (default: 6)")
    add("--near", type=float, default=0, metavar="W", help="start with those nearest W rad/s")
    add("--initial", type=Path, metavar="RESULT", help="continue from the end of an earlier result")
    add("--workers", type=_values.count, metavar="N", help="threads to use")


def read(args: argparse.Namespace, copies: contextlib.ExitStack) -> Work | None:
    """None if the command takes every eigenvalue, or dense Hermitian matrices."""
    if args.kind != "modes" and (args.kind not in ("eig", "eigh") or args.rank is None):
        if getattr(args, "near", None) is not None:
            raise ValueError("--near chooses a few eigenvalues; say how many with --rank")
        return None
    is_matlab = (args.format or "".join(args.file.suffixes)).lower().find("mat") >= 0
    if args.kind == "modes" and not is_matlab:
        raise ValueError(f"{args.file}: tvsvd modes reads .mat files; use tvsvd.modes in Python")
    if is_matlab:
        source = copies.enter_context(opened(args.file, args.format))
        with naming(source.name):
            work = _from_matlab(args, source, copies)
        if work is not None:
            return work
    if args.kind == "eigh":
        return None
    whole = argparse.Namespace(**vars(args) | {"rank": None, "initial": None})
    name, samples, job = _inputs.read(whole, copies)
    b = job.b if job.b is not None else getattr(job.settings.decomposition, "b", None)
    return Work(name, samples, functools.partial(_eigenproblem(args), job.stack, b=b))


def _eigenproblem(args: argparse.Namespace) -> Callable[..., Any]:
    shared = {"rank": args.rank, "noise": args.noise, "nan_policy": args.nan_policy}
    if args.kind == "eigh":
        return functools.partial(_eigh.eigh, form=args.form, **shared)
    return functools.partial(_eig.eig, near=args.near, discrete=args.discrete, **shared)


def _matrices(variables: _variables.Variables, name: str) -> Any:
    variable = _variables.named(variables, name)
    if variable.sparse is not None:
        return variable.sparse()
    if variable.kind not in "biufc":
        raise ValueError(f"{name} is neither a matrix nor a cell array of matrices of one size")
    return np.moveaxis(variable.read(), -1, 0) if len(variable.shape) == 3 else variable.read()


def _from_matlab(
    args: argparse.Namespace, source: Source, copies: contextlib.ExitStack
) -> Work | None:
    variables = _mat.variables(source.file)
    time_file = _inputs.time_file(args)
    request = Request(
        time=None if time_file else args.time,
        no_time=time_file is not None or getattr(args, "no_time", False),
    )
    follow: Callable[..., Any]
    if args.kind == "modes":
        names = {term: getattr(args, term) or usual for term, usual in _TERMS.items()}
        names = {x: n for x, n in names.items() if n in variables or getattr(args, x) or n == "K"}
        terms = {term: _matrices(variables, name) for term, name in names.items()}
        varying = [name for name in names.values() if len(variables[name].shape) == 3]
        if not varying:
            raise ValueError(
                f"none of {', '.join(names.values())} varies; give one for each sample"
            )
        shape = variables[varying[0]].shape[:2]
        unused = [
            n for n, v in variables.items() if v.shape[:2] == shape and n not in names.values()
        ]
        if unused and (absent := [term for term in _TERMS if term not in names]):
            advice = f"to take one of {listed(unused)}, pass --{absent[0]}"
            note = f"there is no {' or '.join(absent)}; {advice}"
            _inputs.tell_notes(source, (note,))
        name, shown = varying[0], ", ".join(f"{term} {name}" for term, name in names.items())
        follow = functools.partial(_modes.modes, **terms, count=args.count, near=args.near)
    else:
        name = shown = _variables.matrices_name(
            variables, Request(array=args.array, besides=args.b)
        )
        if variables[name].sparse is None:
            return None
        b = None if args.b is None else _b(args, variables, copies)
        follow = functools.partial(_eigenproblem(args), _matrices(variables, name), b=b)
    # Only the shape is needed to find the times.
    outline = _variables.Variable.of(np.broadcast_to(0.0, variables[name].shape))
    samples = _variables.choose({**variables, name: outline}, request._replace(array=name), -1)
    samples = samples if time_file is None else _input.read_times(time_file, samples)
    _inputs.tell_notes(source, tuple(note for note in samples.notes if "--axis" not in note))
    return Work(source.name, samples._replace(name=shown), follow)


def _b(
    args: argparse.Namespace, variables: _variables.Variables, copies: contextlib.ExitStack
) -> Any:
    if not args.b.lower().endswith(".mat"):
        return _matrices(variables, args.b)
    others = _mat.variables(copies.enter_context(opened(Path(args.b))).file)
    return _matrices(others, _variables.matrices_name(others, Request(may_be_constant=True)))


def initial(args: argparse.Namespace) -> Any:
    return None if args.initial is None else _files.load(args.initial)
