"""DTSVD: the zeroing model, stepped by a ZeaD formula."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._checks import Array
from .._base._errors import NumericalError
from . import _causes
from ._formulas import FORMULAS, Formula
from ._history import History
from ._noise import Noise
from ._result import Outputs, ZeroingResult, ensure_room
from ._samples import (
    MatrixFunction,
    UnitOfC,
    as_double,
    forward_span,
    in_seconds,
    sample,
    sample_all,
)
from ._solvers import SOLVERS, Solver, ensure_room_for_pinv, is_large_and_near
from ._state import Initial, Seed, pack, starting_factors
from ._verdict import StartUp, judge, largest_neighbours, relative_errors, warn

_PAPERS_H = 0.1


def dtsvd(
    c: MatrixFunction | ArrayLike,
    dc: MatrixFunction | ArrayLike | None = None,
    *,
    tau: float,
    t_span: tuple[float, float] | None = None,
    points: int | Formula = 11,
    h: float | None = None,
    theta: float | None = None,
    solver: Solver = "auto",
    initial: Initial = "svd",
    rng: Seed = None,
) -> ZeroingResult:
    """Predict the SVD of each sample from the samples before it: the paper's DTSVD-1 to -5.

    Parameters
    ----------
    c : callable or (T, m, n) array_like
        The matrix as a function of t, or its samples `tau` apart.
    dc : callable or (T, m, n) array_like, optional
        Its time derivative. By default, backward differences of the formula's order stand in.
    tau : float
        The time between samples.
    t_span : (float, float), optional
        The start and the end. It is needed if `c` is a function; an array starts at 0 by default.
    points : {2, 4, 6, 8, 11} or Formula, optional
        The formula of DTSVD-1 to -5, or one of your own.
    h, theta : float, optional
        Errors decay as exp(-theta·t), and h = tau·theta must be below the formula's `max_h`. Give
        at most one. The default is h = 0.1, or that of the run being continued.
    solver : {"auto", "pinv", "structured"}, optional
        "pinv" is the paper's O(n⁶) pseudoinverse. "structured" finds the same rate in O(n³), but
        only near a solution. "auto" uses the first until it is near, and then the second. Where the
        formula cannot keep up, as at a near miss, "auto" takes the SVD of the extrapolated matrix.
    initial : {"svd", "random"}, (U, S, Vh) or ZeroingResult, optional
        The start: an exact SVD, entries drawn from (-1, 1), or full factors. An earlier result is
        continued as if the run were whole, with the same `tau` and `points`. The samples then
        start one step after its end, or at its end if `t_span` does.
    rng : int or numpy.random.Generator, optional
        For the random start.

    Returns
    -------
    ZeroingResult
        In double precision. The factors at ``t[k + 1]`` depend on nothing after ``t[k]``.

    Raises
    ------
    tvsvd.NumericalError
        If the state diverges, or ends far from the SVD.

    Warns
    -----
    RuntimeWarning
        If the relative error passes 1% at the end or after the start-up, if `dc` is not the
        derivative of `c`, or if the formula amplifies noise in `c` more than a simpler one would.

    See Also
    --------
    ctsvd : The same model in continuous time.
    tvsvd.Tracker : Exact factors of each sample, and predictions from noisy ones.
    numpy.linalg.svd : The SVD of one matrix.

    Examples
    --------
    >>> from tvsvd import examples, zeroing
    >>> c, dc = examples.complex_example(1)
    >>> result = zeroing.dtsvd(c, dc, tau=0.01, t_span=(0, 5))
    >>> bool(result.residual[-1] < 1e-7)
    True
    """
    tau = _checks.real("tau", in_seconds("tau", tau), positive=True)
    formula = points if isinstance(points, Formula) else _builtin_formula(points)
    history = History.resume(initial, tau, formula)
    h = _stable_step(h, theta, _PAPERS_H if history is None else history.h, tau, formula)
    solver = _checks.choice("solver", solver, SOLVERS)
    unit = UnitOfC()
    c = unit.plain("c", c)
    if not callable(c):
        c = _stack("c", c)
    start, count = _grid(t_span, tau, None if callable(c) else len(c))
    repeated = history is not None and t_span is not None and history.overlaps(start)
    if history is not None:
        start = history.origin + tau * (history.count - repeated)
    first = sample("c", c, start) if callable(c) else c[0]
    dc, initial = unit.plain("dc", dc), unit.plain_factors(initial)
    if dc is not None and not callable(dc):
        dc = _stack("dc", dc, (count, *first.shape))
    slope = sample("dc", dc, start, first.shape) if callable(dc) else None if dc is None else dc[0]

    # A run that cannot fit is refused before the functions are sampled.
    dtype = np.result_type(first, first if slope is None else slope)
    ensure_room(count, first.shape, dtype, "use a larger tau, or split the run using initial=")
    if history is None:
        factors = starting_factors(initial, rng, start, first, slope, dtype)
        first = first.astype(np.result_type(dtype, *factors))
        history = History.begin(start, tau, formula, first, pack(factors, first.dtype))
        history.converged = is_large_and_near(first, history.states[0])
    history.require_shape(first.shape)
    if solver == "pinv" or (solver == "auto" and not history.converged):
        ensure_room_for_pinv(history.angles, history.states.shape[1])

    t = history.origin + tau * (history.count - repeated + np.arange(count))
    samples = sample_all("c", c, t, first.shape) if callable(c) else c
    slopes = sample_all("dc", dc, t, first.shape) if callable(dc) else dc
    if samples.dtype.kind == "c" or (slopes is not None and slopes.dtype.kind == "c"):
        history.make_complex()
    samples = samples.astype(history.angles.dtype, copy=False)
    slopes = None if slopes is None else slopes.astype(samples.dtype, copy=False)
    history.h, began_near = h, history.count > 0 and history.converged

    outputs, restarted = Outputs.empty(count + 1, samples), np.zeros(count + 1, bool)
    if repeated:
        assert isinstance(initial, ZeroingResult)
        ends = *initial, initial.errors, initial.residual, initial.restarted
        for array, earlier in zip((*outputs[:5], restarted), ends, strict=True):
            array[0] = earlier[-1]
        outputs.norm[0] = history.norm
    new = slice(int(repeated), None)
    reached = repeated + history.advance(
        samples[new], None if slopes is None else slopes[new], formula, solver,
        outputs.rows(new), restarted[new],
    )  # fmt: skip

    causes = _causes.Causes(t, samples, slopes, Noise(samples, formula, h, dc is None), solver)
    advice = causes.fault or _causes.for_start(solver, initial, _causes.COARSE)
    if reached < count:
        cause = causes.at(reached) if history.converged else advice
        raise NumericalError(f"dtsvd diverged at t = {t[reached]:g} (sample {reached}); {cause}")
    prediction = outputs.U[-1].copy(), outputs.S[-1].copy(), outputs.Vh[-1].copy()
    outputs = outputs.rows(slice(count))
    decay_rate = -math.log(min(max(formula.decay(h), 0.5), 1.0)) / tau
    relative = relative_errors(outputs, largest_neighbours(outputs.norm))
    at_full_order = restarted[:count] & (t > history.origin + tau * formula.order)
    start_up = StartUp(
        start,
        decay_rate,
        error=0.0 if began_near else float(relative[0]),
        filled=history.origin + tau * formula.points,
        over=float(t[at_full_order].min(initial=math.inf)),
    )
    trouble = judge(t, relative, start_up, causes.at, advice)
    warn(trouble or causes.of_loss_in_accuracy(outputs.residual))
    finite = all(np.isfinite(factor).all() for factor in prediction)
    return ZeroingResult(
        t, *outputs[:5], restarted[:count], prediction if finite else None, vars(history)
    )


def _builtin_formula(points: int) -> Formula:
    if isinstance(points, list | tuple | np.ndarray):
        raise TypeError("points must be a number or a Formula; pass points=Formula(weights)")
    return FORMULAS[_checks.choice("points", points, FORMULAS)]


def _stable_step(
    h: float | None, theta: float | None, default: float, tau: float, formula: Formula
) -> float:
    if h is not None and theta is not None:
        raise TypeError("give h or theta, not both: h = tau·theta")
    if theta is None:
        h = _checks.real("h", default if h is None else h, positive=True)
    else:
        h = tau * _checks.real("theta", in_seconds("theta", theta, -1), positive=True)
    # The limit itself is unstable, and is known only to rounding.
    if h >= formula.max_h * (1 - 1e-12):
        raise ValueError(
            f"h must be below {formula.max_h:.6g}, the stability limit of the "
            f"{formula.points}-point formula, not {h}"
            + (
                ""
                if theta is None
                else f"; at this tau, theta must be below {formula.max_h / tau:.6g}"
            )
        )
    if not 1e-300 < h / tau < 1e300:
        raise ValueError(f"theta = h / tau = {h} / {tau} is out of range; change the unit of time")
    return h


def _stack(name: str, value: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    stack = as_double(name, value)
    if shape is not None and stack.shape != shape:
        raise ValueError(
            f"{name} must have shape {shape}, like the samples of c, not {stack.shape}"
        )
    if stack.ndim != 3 or stack.size == 0:
        raise ValueError(
            f"{name} must be a function of t or a non-empty array (T, m, n), "
            f"not of shape {stack.shape}"
        )
    return stack


def _grid(t_span: object, tau: float, samples: int | None) -> tuple[float, int]:
    """The first time, and the number of samples."""
    if t_span is None:
        if samples is None:
            raise TypeError("t_span=(start, end) is needed when c is a function")
        if not math.isfinite(tau * samples):
            raise ValueError(f"{samples} steps of tau = {tau} overflow; change the unit of time")
        return 0.0, samples
    start, end = forward_span(t_span)
    rounding = 4 * math.ulp(max(abs(start), abs(end)))
    if tau <= 2 * rounding:
        raise ValueError(
            f"tau = {tau} is lost in the rounding of t_span = {t_span}; use a larger one"
        )
    count = math.floor((end - start + rounding) / tau + 1e-9) + 1
    if samples is not None and count != samples:
        raise ValueError(
            f"t_span = {t_span} holds {count} samples {tau} apart, but c has {samples}; "
            f"end it at {start + tau * (samples - 1)!r}, or leave it out"
        )
    return start, count
