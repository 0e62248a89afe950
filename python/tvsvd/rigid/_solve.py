"""Solves the Moser-Veselov equation."""

import functools
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import _checks
from .._base._checks import Array
from ..linalg._stacks import common_batch, square
from ._equation import inertia_and_momentum, not_definite, rotation
from ._quasi_newton import minimize_split_objective
from ._solution import ConvergenceError, History, NoSolutionError, Solution

Method = Literal["auto", "bregman", "bregman-bfgs", "cayley", "geodesic"]

# Each method's number in the core, and its own options with their defaults. The core scales a
# default of 0 with J.
_METHODS: dict[str, tuple[int, dict[str, float]]] = {
    "auto": (0, {}),
    "bregman": (1, {"r": 0.0}),
    "bregman-bfgs": (1, {"r": 0.0, "inner_tol": 1e-5}),
    "cayley": (2, {"tau": 0.0}),
    "geodesic": (3, {"mu": 0.0}),
}
_STATUSES = np.array(["converged", "no_solution", "stalled", "maxiter"])


def solve_moser_veselov(
    J: ArrayLike,
    M: ArrayLike,
    *,
    method: Method = "auto",
    x0: ArrayLike | None = None,
    tol: float | None = None,
    maxiter: int = 1000,
    on_failure: Literal["raise", "return"] = "raise",
    workers: int | None = None,
    **options: float,
) -> Solution:
    """Find a rotation X with X J - J Xᵀ = M.

    Parameters
    ----------
    J, M : (..., n, n) array_like
        Symmetric positive definite, and skew-symmetric. Leading axes broadcast.
    method : {"auto", "bregman", "bregman-bfgs", "cayley", "geodesic"}, optional
        "auto" solves the Riccati form to rounding accuracy, and gives the solution that tends to I
        as M tends to 0. The others are those of Cardoso and Miraldo: "bregman" (Algorithm 1),
        "bregman-bfgs" (their splitting with a quasi-Newton inner solve), "cayley" (Algorithm 2)
        and "geodesic" (Algorithm 3).
    x0 : (..., n, n) array_like, optional
        The starting rotation, by default I. It can save "auto" time, but never changes its choice.
    tol : float, optional
        For "auto", the largest relative residual accepted, by default 1e-12. The others stop when
        ‖X - the X before‖_F / √n ≤ tol, by default 1e-10.
    maxiter : int, optional
        The most iterations, of all kinds together.
    on_failure : {"raise", "return"}, optional
        "return" gives the best rotation found, and its status, in place of an error. With "auto"
        and no solution, that is the least-squares rotation.
    workers : int, optional
        Threads for a batch; by default, one for each core.
    **options : float
        `r` for both splittings, `inner_tol` (1e-5) for "bregman-bfgs", and the first step, `tau`
        for "cayley" and `mu` for "geodesic". With λ the largest eigenvalue of J, the defaults are
        r = λ²/100 and tau = mu = 0.1/λ². All four take `residual_tol`, the largest relative
        residual that counts as converged: by default 100 tol, kept within [1e-14, 1e-4].

    Returns
    -------
    Solution
        With the rotation `x`, its `residual`, and the solver's `status` and `history`.

    Raises
    ------
    NoSolutionError
        If no rotation solves the equation.
    ConvergenceError
        If the method stalls or runs out of iterations.

    See Also
    --------
    solvability : Says whether a solution exists.
    scipy.linalg.solve_continuous_are : Solves the equivalent Riccati equation.

    Examples
    --------
    >>> import numpy as np
    >>> from tvsvd import rigid
    >>> J, M = np.diag([1.0, 2.0]), np.array([[0, -1.5], [1.5, 0]])
    >>> rigid.solve_moser_veselov(J, M).x.round(3)
    array([[ 0.866, -0.5  ],
           [ 0.5  ,  0.866]])
    """
    number, defaults = _METHODS[_checks.choice("method", method, _METHODS)]
    want_best = _checks.choice("on_failure", on_failure, ("raise", "return")) == "return"
    maxiter = _checks.integer("maxiter", maxiter, minimum=0)
    threads = _checks.workers(workers)
    if tol is None:
        tol = 1e-12 if method == "auto" else 1e-10
    tol = _checks.real("tol", tol, positive=True)
    if method != "auto":
        defaults = {**defaults, "residual_tol": min(max(100 * tol, 1e-14), 1e-4)}
    settings = _settings(method, defaults, options)
    parameter = next(iter(settings.values()), 0.0)
    residual_tol = settings.get("residual_tol", tol)
    inner = None
    if method == "bregman-bfgs":
        inner = functools.partial(minimize_split_objective, reduction=settings["inner_tol"])
        threads = 1  # SciPy's loop holds the GIL.

    j, m = inertia_and_momentum(J, M)
    start = rotation("x0", x0, j.order)
    batch = common_batch(j, m) if x0 is None else common_batch(j, m, start)
    x = start.stack(batch).copy()
    rules = (number, tol, residual_tol, parameter, maxiter, want_best, inner)
    try:
        codes, records = _core.rigid.solve(j.stack(batch), m.stack(batch), x, *rules, threads)
    except _core.rigid.NotDefiniteError:
        raise not_definite(j) from None
    solution = _solution(method, x, codes, records, batch)
    if not want_best and np.count_nonzero(codes):
        raise _failure(solution, residual_tol)
    return solution


def relative_residual(X: ArrayLike, J: ArrayLike, M: ArrayLike) -> Any:
    """‖X J - J Xᵀ - M‖_F / (√n c), where c = √(2 (λ₁² + λ₂²)) for J's two largest eigenvalues.

    This is (28) of Cardoso and Miraldo: rounding an exact X leaves about 1e-16, at any scale. It
    does not test that X is a rotation.

    Parameters
    ----------
    X, J, M : (..., n, n) array_like
        Any matrix, a symmetric positive definite one and a skew one. Leading axes broadcast.

    Returns
    -------
    float or ndarray
        An array for a batch.

    See Also
    --------
    solve_moser_veselov : Reports this figure as `residual`.

    Notes
    -----
    NumPy and SciPy have no counterpart.

    Examples
    --------
    >>> import numpy as np
    >>> from tvsvd import rigid
    >>> J, M = np.diag([1.0, 2.0]), np.array([[0, -1.5], [1.5, 0]])
    >>> round(rigid.relative_residual(np.eye(2), J, M), 3)
    0.474
    """
    x = square("X", X)
    j, m = inertia_and_momentum(J, M)
    batch = common_batch(x, j, m)
    out = np.empty(batch)
    try:
        _core.rigid.relative_residuals(
            j.stack(batch), m.stack(batch), x.stack(batch), _checks.workers(None), out
        )
    except _core.rigid.NotDefiniteError:
        raise not_definite(j) from None
    return out if batch else out.item()


def _settings(method: str, defaults: dict[str, float], given: dict[str, Any]) -> dict[str, float]:
    settings = dict(defaults)
    for name, value in given.items():
        if name not in defaults:
            known = f"its options are {', '.join(defaults)}" if defaults else "it takes none"
            raise TypeError(f"method {method!r} has no option {name!r}; {known}")
        settings[name] = _checks.real(name, value, positive=True)
    return settings


def _solution(
    method: str, x: Array, codes: Array, records: Array, batch: tuple[int, ...]
) -> Solution:
    fields = records.transpose(2, 0, 1).reshape(5, *batch, records.shape[1])
    history = History(fields[0, ..., 1:].astype(np.intp), *fields[1:, ..., 1:])
    if not batch:
        nit, residual, objective, gradient, _ = records[0, 0].tolist()
        status = _STATUSES.item(codes.item())
        converged = status == "converged"
        return Solution(
            x[0], converged, status, int(nit), residual, objective, gradient, history, method
        )
    nit, residual, objective, gradient, _ = fields[..., 0].copy()
    codes, x = codes.reshape(batch), x.reshape(*batch, *x.shape[1:])
    nit = nit.astype(np.intp)
    return Solution(
        x, codes == 0, _STATUSES[codes], nit, residual, objective, gradient, history, method
    )


def _failure(solution: Solution, residual_tol: float) -> Exception:
    index = _checks.first_index(~np.asarray(solution.converged))
    status, nit, residual = (
        np.asarray(field)[index] for field in (solution.status, solution.nit, solution.residual)
    )
    equation = f"the equation at batch index {index}" if index else "the equation"
    auto = solution.method == "auto"
    if status == "no_solution":
        best = 'on_failure="return"' if auto else 'method="auto" with on_failure="return"'
        return NoSolutionError(
            f"{equation} has no solution: M is too large for J, and solvability(J, M).load says "
            f"by what factor; {best} gives the least-squares rotation"
        )
    event, advice = ("stalled", "raise tol" if auto else "lower tol")
    if status == "maxiter":
        event, advice = ("reached maxiter", "raise maxiter")
    if not auto:
        advice += ', use method="auto"'
    return ConvergenceError(
        f"method {solution.method!r} {event} on {equation} after {nit} iterations, with a relative "
        f"residual of {residual:.2g} where {residual_tol:.2g} is accepted; {advice}, "
        'or pass on_failure="return" for the best rotation found'
    )
