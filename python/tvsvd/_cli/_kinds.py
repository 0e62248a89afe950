"""What differs among the commands svd, eigh, eig and polar."""

import argparse
from collections.abc import Callable
from typing import Any, NamedTuple

from .._eig import _hermitian
from .._svd import _decomposition
from . import _values


class Command(NamedTuple):
    """Its own options are named as the fields of the `Decomposition` of the same kind."""

    about: str
    description: str
    add_options: Callable[[Any], None]
    examples: tuple[str, ...]
    unpacked: str
    """What the result unpacks as."""
    curve: str
    """The name of the curves in a table."""


def _svd_options(group: Any) -> None:
    group.add_argument(
        "--form",
        choices=_decomposition.FORMS,
        default="smooth",
        help="smooth (default): curves may cross and pass zero; nonnegative: signs move into U; "
        "sorted: NumPy's values",
    )
    add = group.add_mutually_exclusive_group().add_argument
    add("--full-matrices", action="store_true", help="make U and Vh square")
    add("--rank", type=_values.count, metavar="K", help="follow only the K largest values")


def _b_option(group: Any) -> None:
    group.add_argument(
        "--b",
        metavar="B",
        help="solve A v = λ B v; B is an array of FILE or another file, and is one matrix or one "
        "for each sample",
    )


def _eigh_options(group: Any) -> None:
    _b_option(group)
    group.add_argument(
        "--form",
        choices=_hermitian.FORMS,
        default="smooth",
        help="smooth (default): curves may cross; sorted: NumPy's values",
    )
    group.add_argument(
        "--rank",
        type=_values.count_or_range,
        metavar="K",
        help="follow only the K largest values, or with I:J those places of the ascending order",
    )


def _eig_options(group: Any) -> None:
    _b_option(group)
    add = group.add_argument
    add("--rank", type=_values.count, metavar="K", help="keep only the K values of largest modulus")
    add(
        "--near",
        type=complex,
        metavar="Z",
        help="with --rank, those nearest to Z, as in --near=-5+300j",
    )
    add("--discrete", action="store_true", help="the values are stable inside the unit circle")
    add(
        "--view",
        choices=("plane", "frequency", "damping", "growth"),
        help="what --plot draws: the complex plane (default), or against t the imaginary parts, "
        "the damping ratios or the real parts",
    )


def _polar_options(group: Any) -> None:
    add = group.add_argument
    add("--side", choices=("right", "left"), default="right", help="A = u p (default), or p u")
    add("--proper", action="store_true", help="keep u a rotation, and let a stretch turn negative")


COMMANDS = {
    "svd": Command(
        "the smooth SVD of the matrices in a file",
        "Decompose a sequence of matrices into factors that move smoothly",
        _svd_options,
        (
            "channel.npy -o result.npz --plot curves.png",
            "filter.s4p --plot curves.pdf --log",
            "run.mat --array H --time freq -o result.mat",
            "log.csv --shape 3x2 --noise auto --curves values.csv",
            "part2.npy --initial result1.npz -o result2.npz",
        ),
        "U, S, Vh",
        "S",
    ),
    "eigh": Command(
        "the smooth eigenvalues and vectors of Hermitian matrices",
        "Follow the eigenvalues and eigenvectors of Hermitian matrices",
        _eigh_options,
        (
            "bands.npy -o result.npz --plot bands.png",
            "model.mat --array K --b M --rank 0:6 --curves modes.csv",
            "covariances.csv --nan-policy omit --noise auto -o result.npz",
        ),
        "w, v",
        "w",
    ),
    "eig": Command(
        "the smooth eigenvalues and vectors of any square matrices",
        "Follow the complex eigenvalues and eigenvectors of square matrices",
        _eig_options,
        (
            "state_matrices.npy -o result.npz --plot locus.png",
            "rotor.mat --array A --b B --time speed --plot campbell.png --view frequency",
        ),
        "w, v",
        "w",
    ),
    "polar": Command(
        "the smooth polar decomposition, A = u p",
        "Split a sequence of matrices into smooth rotations and stretches",
        _polar_options,
        ("deformation.npy -o result.npz", "deformation.csv --proper --plot stretches.png"),
        "u, p",
        "stretch",
    ),
}


def options(args: argparse.Namespace) -> dict[str, Any]:
    """Those of the decomposition, apart from b."""
    names = ("form", "full_matrices", "rank", "side", "proper", "discrete")
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}
