"""CTSVD: the zeroing model as an ordinary differential equation."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import _checks
from .._base._checks import Array
from .._base._errors import NumericalError
from . import _causes
from ._result import Outputs, ZeroingResult, ensure_room
from ._samples import MatrixFunction, UnitOfC, forward_span, in_seconds, sample, sample_all
from ._solvers import SOLVERS, Solver, ensure_room_for_pinv, is_large_and_near
from ._state import Initial, Seed, pack, starting_factors
from ._verdict import StartUp, judge, norms_around, relative_errors, warn

_SMALLEST_TOL = 1e-13
# A run has stalled when this many rates carry it less than a thousandth of 1/θ and of the span.
_PATIENCE = 20_000
# The core takes singular values as equal within tol times the size of c + dc / θ. So θ stays above
# this share of the matrix's own rate of change, or a short unit of time would make them all equal.
_SLOWEST_DECAY = 1e-3
_DERIVATIVE_CHECKS = 16
# The state keeps errors from when c was larger. Below this share of that size, they get the blame.
_SHRUNK = 0.1


def ctsvd(
    c: MatrixFunction,
    dc: MatrixFunction | None = None,
    *,
    t_span: tuple[float, float],
    theta: float = 10.0,
    t_eval: ArrayLike | None = None,
    solver: Solver = "auto",
    initial: Initial = "svd",
    rng: Seed = None,
    tol: float = 1e-8,
) -> ZeroingResult:
    """Integrate the paper's CTSVD model, equation (7), with SciPy's Runge-Kutta 4(5) pair.

    Parameters
    ----------
    c : callable
        The matrix as a function of t.
    dc : callable, optional
        Its derivative. By default, differences of `c` inside `t_span` stand in.
    t_span : (float, float)
        The start and the end.
    theta : float, optional
        Errors decay as exp(-theta·t). Steps cannot be much longer than 3 / theta. A theta below a
        thousandth of the matrix's relative rate of change is raised to that.
    t_eval : array_like, optional
        Increasing times in `t_span` to report. By default, the integrator's own steps.
    solver, initial, rng : optional
        As in `dtsvd`. An earlier result gives its last factors, so `t_span` must start at its end.
    tol : float, optional
        The integrator's relative tolerance, which sets the level at which the errors settle.

    Returns
    -------
    ZeroingResult
        In double precision.

    Raises
    ------
    tvsvd.NumericalError
        If the state diverges or ends far from the SVD, or the integration stalls.

    Warns
    -----
    RuntimeWarning
        If the relative error passes 1% at the end or after the start-up, or if `dc` is not the
        derivative of `c`.

    See Also
    --------
    dtsvd : The same model in fixed steps.
    tvsvd.follow : The SVD of a function of time, to rounding accuracy.
    scipy.integrate.solve_ivp : The integrator.

    Examples
    --------
    >>> from tvsvd import examples, zeroing
    >>> result = zeroing.ctsvd(*examples.complex_example(1), t_span=(0, 1), t_eval=[0.5, 1])
    >>> bool(result.residual.max() < 1e-6)
    True
    """
    from scipy.integrate import solve_ivp

    for name, function in ("c", c), ("dc", c if dc is None else dc):
        if not callable(function):
            raise TypeError(f"{name} must be a function of t; for arrays of samples, use dtsvd")
    start, end = forward_span(t_span)
    theta = _checks.real("theta", in_seconds("theta", theta, -1), positive=True)
    if not (1e-300 < theta < 1e300 and theta * (end - start) < 1e12):
        raise ValueError(
            f"theta = {theta} is out of range for t_span = {t_span}: a step lasts about 1 / theta"
        )
    tol = _checks.real("tol", tol, positive=True)
    if not _SMALLEST_TOL <= tol < 1:
        raise ValueError(f"tol must be at least {_SMALLEST_TOL} and below 1, not {tol}")
    solver = _checks.choice("solver", solver, SOLVERS)
    times = None if t_eval is None else _checked_times(t_eval, start, end)

    unit = UnitOfC()
    c, dc = unit.plain("c", c), None if dc is None else unit.plain("dc", dc)
    first = sample("c", c, start)
    initial = unit.plain_factors(initial)
    # An error in the rate acts until it has decayed, or the run ends.
    memory = min(1 / theta, end - start)
    derivative = _differences(c, start, end, memory, first) if dc is None else dc
    slope = sample("dc", derivative, start, first.shape)
    if times is not None:
        ensure_room(2 * len(times), first.shape, first.dtype, "ask for fewer times in t_eval")
    factors = starting_factors(initial, rng, start, first, slope, np.result_type(first, slope))
    first = first.astype(np.result_type(first, slope, *factors))
    state = pack(factors, first.dtype)
    if solver == "auto" and is_large_and_near(first, state):
        solver = "structured"
    if solver != "structured":
        ensure_room_for_pinv(first, state.size)
    fault = None if dc is None else _derivative_fault(c, dc, start, end, memory, first.shape)
    usual = "check that c is smooth and that dc is its derivative, or use a smaller tol"
    advice = fault or _causes.for_start(solver, initial, usual)
    rate = _Rate(c, derivative, first, (theta, tol, SOLVERS.index(solver)), memory / 1000, advice)

    atol = np.full(state.size, tol)
    size = max(float(abs(first).max()), float(abs(slope).max()) * memory) or 1.0
    atol[: min(first.shape)] = max(tol * size, 1e-308)
    # A diverging state may overflow inside SciPy just before the rate reports it.
    with np.errstate(all="ignore"):
        solution = solve_ivp(rate, (start, end), state, "RK45", times, rtol=tol, atol=atol)
    if not solution.success:
        raise NumericalError(f"ctsvd diverged at t = {rate.latest:g}: its steps vanished; {advice}")

    samples = _in_field_of(first, sample_all("c", c, solution.t, first.shape))
    outputs = Outputs.empty(len(samples), samples)
    _core.zeroing.describe(samples, np.ascontiguousarray(solution.y.T), outputs)
    origin = Outputs.empty(1, first)
    _core.zeroing.describe(first[None], state, origin)

    def largest_entry(t: float) -> float:
        return float(abs(sample("c", c, min(max(float(t), start), end), first.shape)).max())

    def relative(found: Outputs, t: Array) -> Array:
        return relative_errors(found, norms_around(found, t, largest_entry, memory))

    def cause(k: int) -> str:
        if outputs.norm[k] < _SHRUNK * max(origin.norm[0], outputs.norm[: k + 1].max()):
            return "c has shrunk faster than the errors: raise theta and lower tol, or start anew"
        return usual

    start_up = StartUp(start, theta, float(relative(origin, np.array([start]))[0]))
    errors = relative(outputs, solution.t)
    trouble = judge(solution.t, errors, start_up, lambda k: fault or cause(k), advice)
    warn(trouble or fault)
    return ZeroingResult(solution.t, *outputs[:5])


def _derivative_fault(
    c: MatrixFunction,
    dc: MatrixFunction,
    start: float,
    end: float,
    memory: float,
    shape: tuple[int, ...],
) -> str | None:
    step = memory / 100
    starts = np.linspace(start, end - 4 * step, _DERIVATIVE_CHECKS)
    t = np.clip(starts + step * np.arange(_causes.WINDOW)[:, None], start, end)
    samples, slopes = (
        sample_all(name, function, t.ravel(), shape).reshape(*t.shape, *shape)
        for name, function in (("c", c), ("dc", dc))
    )
    return _causes.wrong_derivative(t, samples, slopes)


class _Rate:
    """ds/dt for the integrator, which on its own would creep on forever near a singularity."""

    def __init__(
        self,
        c: MatrixFunction,
        dc: MatrixFunction,
        first: Array,
        settings: tuple[float, float, int],
        least_progress: float,
        advice: str,
    ) -> None:
        self._functions = ("c", c), ("dc", dc)
        self._first, self._settings = first, settings
        self._least_progress, self._advice = least_progress, advice
        self._calls, self._largest = 0, 0.0
        self._milestone = -math.inf
        self.latest = math.nan

    def __call__(self, t: float, state: Array) -> Array:
        self.latest = t = float(t)
        self._calls += 1
        if self._calls % _PATIENCE == 0:
            if t - self._milestone < self._least_progress:
                raise NumericalError(f"ctsvd stalled at t = {t:g}; {self._advice}")
            self._milestone = t
        c, dc = (
            _in_field_of(self._first, sample(name, function, t, self._first.shape))
            for name, function in self._functions
        )
        theta, tol, solver = self._settings
        self._largest = max(self._largest, float(abs(c).max()))
        if self._largest:
            theta = max(theta, min(_SLOWEST_DECAY * float(abs(dc).max()) / self._largest, 1e300))
        rate = np.empty(state.size)
        if not _core.zeroing.rate(c, dc, np.ascontiguousarray(state), theta, tol, solver, rate):
            raise NumericalError(f"ctsvd diverged at t = {t:g}; {self._advice}")
        return rate


def _in_field_of(first: Array, matrices: Array) -> Array:
    if matrices.dtype.kind == "c" and first.dtype.kind != "c":
        raise TypeError("c and dc were real at the start but complex later; return complex always")
    return matrices.astype(first.dtype, copy=False)


def _checked_times(t_eval: ArrayLike, start: float, end: float) -> Array:
    times = _checks.finite("t_eval", in_seconds("t_eval", t_eval), float)
    if times.ndim != 1 or times.size == 0:
        raise ValueError(f"t_eval must be a non-empty list of times, not of shape {times.shape}")
    bad = (times < start) | (times > end)
    bad[1:] |= times[1:] <= times[:-1]
    if bad.any():
        k = bad.argmax()
        raise ValueError(
            f"t_eval must increase and lie within t_span, ({start}, {end}), "
            f"but t_eval[{k}] is {times[k]}"
        )
    return times


def _differences(
    c: MatrixFunction, start: float, end: float, memory: float, first: Array
) -> Callable[[float], Array]:
    """The slope of a parabola through three close samples, none of them outside the span.

    Their spacing is a fixed share of `memory`, or less where c bends within it, so it does not
    depend on the unit of time.
    """
    precision = float(np.finfo(_checks.working_dtype(np.asarray(c(start)).dtype)).eps)
    shortest = 16 * math.ulp(max(abs(start), abs(end)))
    wanted = max(precision ** (1 / 3) * memory, 4 * shortest)
    # A power of two can be added to a time without rounding.
    longest = 2.0 ** math.floor(math.log2(min(wanted, end - start))) / 4
    # The residual that truncation leaves is about a sixth of the second difference.
    relative_bend, first_size = precision ** (2 / 3), abs(first).max()

    def parabola(t: float, step: float) -> tuple[Array, float, bool]:
        """The slope, the size of the second difference, and whether that is negligible."""
        centre = min(max(t, start + step), end - step)
        nodes = max(centre - step, start), centre, min(centre + step, end)
        before, middle, after = (sample("c", c, node, first.shape) for node in nodes)
        bend = (after - middle) - (middle - before)
        size = float(abs(bend).max())
        straight = size <= relative_bend * first_size or size <= relative_bend * abs(middle).max()
        return ((after - before) / 2 + bend * ((t - centre) / step)) / step, size, straight

    def slope(t: float) -> Array:
        step = longest
        best, bend, straight = parabola(t, step)
        while not straight and (step := step / 4) >= shortest:
            closer, less, straight = parabola(t, step)
            # Curvature falls 16-fold. Noise does not, and closer samples would only amplify it.
            if less > bend / 8:
                break
            best, bend = closer, less
        return best

    return slope
