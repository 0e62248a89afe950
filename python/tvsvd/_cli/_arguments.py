"""The options and help that the commands svd, eigh, eig and polar share."""

import argparse
from collections.abc import Callable
from pathlib import Path

from . import _values
from ._kinds import COMMANDS

_FORMATS = """\
FILE is one of:

  .npy .npz    an array (..., T, m, n); .npy may be larger than memory
  .mat         a MATLAB array (m, n, ..., T), time last, or a cell array of matrices
  .h5 .nc      an HDF5 or netCDF array (..., T, m, n)
  .s2p ... .ts Touchstone network parameters over frequency
  .csv .tsv    one sample a row, under a header such as t,a11,a12,a21,a22
  -            standard input

Any of them may be compressed, as in log.csv.gz."""


def add_outputs(parser: argparse.ArgumentParser) -> Callable[..., object]:
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", type=Path, metavar="OUT", help="save the result as .npz or .mat")
    add("--curves", type=Path, metavar="CSV", help="write t and the curves as CSV; - prints them")
    add("--plot", type=Path, metavar="PICTURE", help="draw the curves as .png, .pdf or .svg")
    add("--log", action="store_true", help="draw them on a logarithmic axis")
    add("-q", "--quiet", action="store_true", help="print only notes, warnings and errors")
    return add


def add_arguments(parser: argparse.ArgumentParser, kind: str) -> None:
    command = COMMANDS[kind]
    parser.usage = "%(prog)s FILE [-o OUT] [--plot PICTURE] [options]"
    parser.description = f"{command.description},\nand print a summary. {_FORMATS}"
    parser.epilog = "\n".join(
        [
            "examples:",
            *(f"  tvsvd {kind} {example}" for example in command.examples),
            f'\nIn Python, {command.unpacked} = tvsvd.load("result.npz") reads a result back.',
        ]
    )
    parser.set_defaults(kind=kind, view=None)
    parser.add_argument("file", type=Path, metavar="FILE", help="the matrices")

    add = add_outputs(parser)
    add("--stream", type=_values.index, metavar="I[,J]", help="draw this stream, not the first")

    group = parser.add_argument_group("input")
    add = group.add_argument
    add("--format", metavar="SUFFIX", help="the format, as csv or s2p, if the name does not say it")
    add("--array", metavar="NAME", help="which array to take, if the file has several")
    time = group.add_mutually_exclusive_group().add_argument
    time("--time", metavar="NAME", help="the array, column or .npy file that holds the times")
    time("--no-time", action="store_true", help="ignore the file's times and count the samples")
    add("--axis", type=int, metavar="N", help="the time axis, from 0 (default: -3; -1 for .mat)")
    add(
        "--shape",
        type=_values.shape,
        metavar="MxN",
        help="CSV: the matrix size, if no header gives it",
    )
    add(
        "--order",
        choices=("row", "column"),
        help="CSV: with --shape, how the entries run (default: row by row)",
    )
    add(
        "--skip-rows",
        type=_values.count_or_zero,
        metavar="N",
        help="CSV: pass over the first N lines",
    )
    add("--angles", choices=("deg", "rad"), help="CSV: the unit of phases, if the header has none")
    add("--decimal", choices=(".", ","), metavar="MARK", help="CSV: the decimal mark, . or ,")
    add("--date-format", metavar="FORMAT", help="CSV: how dates are written, as %%d/%%m/%%Y")

    group = parser.add_argument_group("decomposition")
    command.add_options(group)
    add = group.add_argument
    add(
        "--noise",
        type=_values.noise,
        metavar="LEVEL",
        help="follow the signal under noise: auto, or the root mean square error of one entry",
    )
    add(
        "--nan-policy",
        choices=("raise", "omit"),
        default="raise",
        help="refuse a sample with a missing entry (default), or continue across it",
    )
    add("--initial", type=Path, metavar="RESULT", help="continue from the end of an earlier result")
    add(
        "--workers",
        type=_values.count,
        metavar="N",
        help="threads to use (default: one for each core)",
    )
