"""Integrates bodies under a torque or rotor function with SciPy's ODE solvers.

Calls of the function are nearly all of the cost, and a multistep method makes the fewest. So the
solver is LSODA, whose Adams formulas choose their order and step, and which changes to backward
differences when a controller or damper makes the motion stiff. DOP853 stands in where it fails.

A solver controls only the error of each step. So a quick, loose run comes first, and its difference
from the next estimates the error of the whole. The torque at each output time is then compared with
the slope of the solution there, which shows a pulse that the solver has stepped over.
"""

import itertools
import math
import threading
import warnings
from typing import NamedTuple, cast

import numpy as np

from .._base._checks import Array
from .._base._errors import NumericalError
from ._rates import ROW, Rates
from ._solver_rates import ADVICE, SolverRates

# The solvers refuse a tolerance below 100 rounding errors.
_SMALLEST_LOCAL_TOL = 3e-14
# Above this the loose run would be too wild to compare with.
_LARGEST_LOCAL_TOL = 1e-6
# The margin covers mild instability, and a motion that turns out faster than it began.
_MARGIN = 100
_FEWEST_RADIANS = 30
# After this many radians, the phase error from a drift in energy outgrows the other errors.
_DRIFT_RADIANS = 1000
# The first run is this much looser. Errors only roughly follow the tolerance, so the second run's
# is taken to be smaller by the square root of that.
_LOOSER, _TRUST = 100, 0.5
# A run this much looser than the tightest is the last resort for judging that one.
_NEAREST = 4
# With no torque at the start, nothing warns the solver of one that is switched on later.
_IDLE_STEPS = 200
# Times beside the outputs, at which the largest speed and the error are looked for too.
_EXTRA_TIMES = 37
# The slope at an output is a difference over this share of a usual step. Over a step, it may miss
# the rates by this many tolerances.
_SLOPE_SPAN, _LARGEST_DEFECT = 1e-4, 300
# Older versions of SciPy keep LSODA's state in global variables.
_LSODA_IN_USE = threading.Lock()


class _Run(NamedTuple):
    local_tol: float
    states: Array  # (times, bodies, 7), with true angular velocities
    calls: int
    skipped_a_pulse: bool

    @property
    def speed(self) -> Array:
        return np.asarray(abs(self.states[..., :3]).max(axis=(0, 2)))


class _Problem:
    def __init__(self, rates: Rates, varying_rotor: bool) -> None:
        self.rates, self.start, span = rates, rates.bodies.start(), float(rates.elapsed[-1])
        extra = span * ((np.arange(_EXTRA_TIMES) + 0.382) / _EXTRA_TIMES)
        self.times = np.union1d(rates.elapsed, extra)
        self.rotors = np.array(list(map(rates.rotor, self.times))) if varying_rotor else None
        self.first_torque = rates.checked(rates.torque(0.0, self.start))
        self._longest_step = math.inf
        if not self.first_torque.any(axis=1).all():
            self._longest_step = max(span / _IDLE_STEPS, float(np.diff(rates.elapsed).min()) / 2)
        # Steps that end at the outputs cannot pass over a torque there, but cost more calls.
        self.stop_at_outputs = False

    def solve(self, local_tol: float, speed: Array, usual_step: float | None = None) -> _Run:
        """Given the `usual_step`, this also looks for pulses that it has stepped over."""
        scale = np.ones((len(speed), ROW))
        scale[:, :3] = speed[:, None]
        atol = np.maximum(local_tol * scale.ravel(), 1e-290)
        outputs, times = self.rates.elapsed, self.times
        probes = np.empty((3, 0))
        if usual_step is not None and not self.stop_at_outputs:
            offsets = np.array([[-1], [0], [1]]) * _SLOPE_SPAN * usual_step
            probes = np.clip(outputs[1:-1] + offsets, 0, outputs[-1])
            times = np.union1d(times, probes)
        rates = SolverRates(self.rates, local_tol, atol, may_reuse=True)
        skipped = False
        if found := self._by_lsoda(rates, times, local_tol, atol):
            states, steps = found
            before, at, after = np.searchsorted(times, probes)
            allowed = _LARGEST_DEFECT * (atol + local_tol * abs(states[at]))
            defects = states[after] - states[before]
            width = (probes[2] - probes[0])[:, None]
            for defect, k, duration in zip(defects, at, width, strict=True):
                defect -= duration * self.rates(float(times[k]), states[k])
            skipped = bool((abs(defects) * steps[at - 1, None] > allowed * width).any())
        else:
            rates = SolverRates(self.rates, local_tol, atol, may_reuse=False)
            states = self._by_dop853(rates, times, local_tol, atol)
        states = states[np.searchsorted(times, self.times)]
        if self.rotors is not None:
            states = self.rates.without_rotor(states, self.rotors)
        return _Run(local_tol, states.reshape(len(states), -1, ROW), rates.calls, skipped)

    def _by_lsoda(
        self, rates: SolverRates, times: Array, rtol: float, atol: Array
    ) -> tuple[Array, Array] | None:
        """The states (times, bodies * 7), and the step that covers each time after the first."""
        from scipy.integrate import ODEintWarning, odeint

        if not _LSODA_IN_USE.acquire(blocking=False):
            return None
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", ODEintWarning)
                states, report = odeint(
                    rates,
                    self.start,
                    times,
                    tfirst=True,
                    full_output=True,
                    rtol=rtol,
                    atol=cast(float, atol),  # SciPy's stubs leave out arrays.
                    tcrit=self.rates.elapsed[1 if self.stop_at_outputs else -1 :],
                    hmax=0.0 if math.isinf(self._longest_step) else self._longest_step,
                    mxstep=2**31 - 1,
                    # The Jacobian only steers an iteration, so it may leave out other bodies.
                    ml=ROW - 1,
                    mu=ROW - 1,
                )
        except ODEintWarning:
            return None
        finally:
            _LSODA_IN_USE.release()
        return states, report["hu"]

    def _by_dop853(self, rates: SolverRates, times: Array, rtol: float, atol: Array) -> Array:
        """This always stops at the outputs."""
        from scipy.integrate import solve_ivp

        states = [self.start]
        for first, last in itertools.pairwise(np.searchsorted(times, self.rates.elapsed)):
            found = solve_ivp(
                rates,
                (times[first], times[last]),
                states[-1],
                "DOP853",
                times[first + 1 : last + 1],
                rtol=rtol,
                atol=atol,
                max_step=self._longest_step,
            )
            if not found.success:
                raise NumericalError(f"the steps vanished at t = {self.rates.time:g}; {ADVICE}")
            states.extend(found.y.T.copy())
        return np.array(states)


def integrate(
    rates: Rates, moments: Array, tol: float, outputs: tuple[Array, ...], varying_rotor: bool
) -> tuple[Array, Array | None]:
    """Fill `outputs`. Returns each body's estimated error, and a varying rotor at each time."""
    problem, span = _Problem(rates, varying_rotor), float(rates.elapsed[-1])
    frequency = float(rates.bodies.frequencies(problem.start[None], problem.first_torque).max())
    radians = max(frequency * span, _FEWEST_RADIANS)
    # The usual ratio of the final error to the tolerance of a step.
    growth = (1 + radians) * (1 + radians / _DRIFT_RADIANS)
    local_tol = min(max(tol / (_MARGIN * growth), _SMALLEST_LOCAL_TOL), _LARGEST_LOCAL_TOL)
    # A first guess at the scale of the angular velocity. Nutation can be far faster than that.
    speed = abs(problem.start.reshape(-1, ROW)[:, :3]).max(axis=1)
    acceleration = abs(problem.first_torque).max(axis=1) / moments[:, 2]
    speed = np.maximum(np.maximum(speed, np.sqrt(acceleration)), 1 / span)

    looser = problem.solve(_LOOSER * local_tol, speed)
    while True:
        speed = np.where(looser.speed > 0, looser.speed, speed)
        run = problem.solve(local_tol, speed, usual_step=2 * span / looser.calls)
        if run.skipped_a_pulse:
            problem.stop_at_outputs = True
            looser = problem.solve(_LOOSER * local_tol, np.maximum(speed, 1 / span))
            continue
        errors = _errors(run, looser)
        if not errors.max() > tol:
            break
        if local_tol == _SMALLEST_LOCAL_TOL:
            errors = _errors(run, problem.solve(_NEAREST * local_tol, speed))
            break
        looser, local_tol = run, max(local_tol / _LOOSER, _SMALLEST_LOCAL_TOL)

    wanted = np.searchsorted(problem.times, rates.elapsed)
    rates.bodies.observe(run.states[wanted], len(wanted), outputs)
    return errors, None if problem.rotors is None else problem.rotors[wanted].swapaxes(0, 1)


def _errors(run: _Run, looser: _Run) -> Array:
    """For each body, from the difference of the two runs."""
    with np.errstate(all="ignore"):
        speed = np.maximum(run.speed, looser.speed)
        velocity = abs(run.states - looser.states)[..., :3].max(axis=(0, 2))
        p, q = (x.states[..., 3:] for x in (run, looser))
        p, q = (x / np.linalg.norm(x, axis=-1, keepdims=True) for x in (p, q))
        angle = 2 * np.linalg.norm(p - q, axis=-1).max(axis=0)
        difference = np.maximum(angle, velocity / np.where(speed > 0, speed, 1))
    # Runs that have parted altogether say nothing of how much better one is.
    trust = np.where(difference < 0.1, (run.local_tol / looser.local_tol) ** _TRUST, 1)
    return np.asarray(difference * trust)
