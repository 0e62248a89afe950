"""The smooth decomposition of a matrix that is given as a function of time."""

from collections.abc import Callable
from typing import Any, Literal

from numpy.typing import ArrayLike

from .._base import _checks, _times
from .._svd._decomposition import Form
from .._tracking._chebyshev import Sampler, interpolate
from .._tracking._continuous import inside
from . import _kinds

_TIGHTEST_TOL = 1e-13


def follow(
    f: Callable[[float], ArrayLike],
    t_span: tuple[float, float],
    *,
    kind: Literal["svd", "eigh", "eig", "polar"] = "svd",
    t_eval: ArrayLike | None = None,
    tol: float = 1e-10,
    form: Form = "smooth",
    full_matrices: bool = False,
    b: ArrayLike | None = None,
    side: Literal["right", "left"] = "right",
    proper: bool = False,
    max_evaluations: int = 100_000,
) -> Any:
    """Follow a function's smooth factors over an interval, choosing the steps as it needs them.

    Parameters
    ----------
    f : callable
        A continuous function of one float that returns matrices (..., m, n). No derivative is
        needed.
    t_span : (float, float)
        The start and the end, in either direction.
    kind : {"svd", "eigh", "eig", "polar"}, default "svd"
        The decomposition.
    t_eval : array_like, optional
        The times of the samples that the result stores. The default is the steps taken.
    tol : float, default 1e-10
        The accuracy of the values and of the factors' product, relative to the largest entry of
        `f`. Curves that come closer than this may be taken to cross. It is at least 1e-13, and a
        single-precision `f` gets at best 1e-5. For "eigh", an ill-conditioned `b` raises it too.
        The geometric phases of the vectors are about as accurate.
    form, full_matrices, b, side, proper
        As for the function that `kind` names. `b` is one matrix for all times.
    max_evaluations : int, default 100000
        The calls of `f` after which to give up.

    Returns
    -------
    ContinuousPath, ContinuousEigenPath or ContinuousPolarPath
        A path that can also be called at any time in `t_span`.

    Raises
    ------
    NumericalError
        If `f` is discontinuous. The message says where.

    See Also
    --------
    scipy.integrate.solve_ivp : Has the same `t_span` and `t_eval`.
    svd : For samples.

    Examples
    --------
    These curves come within 2e-6 of each other, which samples could not tell from a crossing.

    >>> path = tvsvd.follow(lambda t: [[2 + t, 1e-6], [1e-6, 2 - t]], (-1, 1))
    >>> path.crossings, path(0.0).S
    ([], array([2.000001, 1.999999]))
    """
    if not callable(f):
        raise TypeError(
            f"f must be a function of t, not {type(f).__name__}; for samples use {kind}"
        )
    decomposition = _kinds.chosen(
        kind, form=form, full_matrices=full_matrices, b=b, side=side, proper=proper
    )
    start, end = _checks.span("t_span", t_span)
    if not _TIGHTEST_TOL <= _checks.real("tol", tol) < 1:
        raise ValueError(f"tol must be at least {_TIGHTEST_TOL} and below 1, not {tol}")
    times = None
    if t_eval is not None:
        times = _times.checked("t_eval", inside("t_eval", t_eval, (start, end)))
    sampler = Sampler(f, _checks.integer("max_evaluations", max_evaluations, minimum=1))
    matrix = interpolate(
        sampler, min(start, end), max(start, end), float(tol), decomposition.entry_weights
    )
    return decomposition.continuous_type._along(
        matrix, (start, end), times, decomposition, sampler, float(tol)
    )
