"""The rates as one run of a solver sees them: with fewer calls, and a watch on its progress."""

import math

from .._base._checks import Array
from .._base._errors import NumericalError
from ._rates import ROW, Rates

ADVICE = (
    "smooth the torque, or take fixed steps with integrate_3d, which takes the same inertia and "
    "torque, the momentum in place of the angular velocity ω, and a rotor h as the further torque "
    "h × ω - dh/dt"
)
# A torque that damps the motion by more powers of e than this over the span may be stiff.
_MOST_DAMPING = 30
_CALLS_BETWEEN_PROBES = 128
_CALLS_BETWEEN_CHECKS = 10_000
# A run has stalled when it advances by less than this share of the span between two checks.
_LEAST_PROGRESS = 2e-5
# Above this share the run will soon end, whatever the torque does.
_AMPLE_PROGRESS = 0.2
_PAIRS = 100  # of states two calls apart, which are kept between two checks
# In a usual step, a jump that sets the step changes the state by this many tolerances.
_LEAST_JUMP, _LARGEST_JUMP = 0.01, 1000
_BISECTIONS = 8


class SolverRates:
    """LSODA asks for the rates twice at each time, at its prediction and at its correction.

    The first torque serves for both, which halves the calls, unless the torque damps strongly:
    the solver must see that to notice stiffness. A run that would creep on for ever is stopped.
    """

    def __init__(self, rates: Rates, rtol: float, atol: Array, may_reuse: bool) -> None:
        self._rates, self._atol, self._may_reuse = rates, atol, may_reuse
        self._nudge = 1e-4 * atol[::ROW] / rtol
        self.calls, self._checked_at, self._reusable_at = 0, 0.0, math.nan
        self._probed_at, self._earliest = math.nan, 0.0
        self._stride = _CALLS_BETWEEN_CHECKS // _PAIRS
        self._kept: list[tuple[float, Array]] = []

    def __call__(self, elapsed: float, state: Array) -> Array:
        probing = self.calls % _CALLS_BETWEEN_PROBES == 0
        if probing:
            # A jump may need a step that is lost in the rounding of the time, and so never passes
            # it. Then the jump is brought forward by that rounding.
            if abs(elapsed - self._probed_at) < (rounding := 16 * math.ulp(elapsed)):
                self._earliest = elapsed + rounding
            self._probed_at = elapsed
        time = max(elapsed, self._earliest)
        reuse = elapsed == self._reusable_at
        rates = self._rates(time, state, reuse and not probing)
        if probing and self._may_reuse:
            damping = self._rates.damping(time, state, self._nudge)
            self._may_reuse = damping * float(self._rates.elapsed[-1]) <= _MOST_DAMPING
        self._reusable_at = elapsed if self._may_reuse and not reuse else math.nan
        if self.calls % self._stride < 3:
            self._kept.append((elapsed, state.copy()))
        self.calls += 1
        if self.calls % _CALLS_BETWEEN_CHECKS == 0:
            self._check(elapsed)
            self._reusable_at = math.nan
        return rates

    def _check(self, elapsed: float) -> None:
        advance, where = abs(elapsed - self._checked_at), f"at t = {self._rates.time:g}"
        kept, self._kept, self._checked_at = self._kept, [], elapsed
        progress = advance / float(self._rates.elapsed[-1])
        if progress < _AMPLE_PROGRESS:
            step = advance / _CALLS_BETWEEN_CHECKS
            pairs = zip(kept[::3], kept[2::3], strict=True)
            if sum(self._jumps(t, a, b, step) for (t, a), (_, b) in pairs) >= _PAIRS / 10:
                raise NumericalError(
                    f"{where} the torque switches back and forth without end, as dry friction, "
                    f"bang-bang control and noise do, so no tol can be met; {ADVICE}"
                )
        if progress < _LEAST_PROGRESS:
            raise NumericalError(
                f"the integration stalled {where}: the torque may be noisy, switch back and forth, "
                f"or grow without bound; {ADVICE}"
            )

    def _jumps(self, elapsed: float, first: Array, second: Array, step: float) -> bool:
        """Whether the torque jumps between two states, by enough to keep the steps this short."""

        def size(a: Array, b: Array) -> float:
            return float((abs(a - b) / self._atol).max()) * step

        ends = [(state, self._rates(elapsed, state)) for state in (first, second)]
        jump = size(ends[0][1], ends[1][1])
        if not _LEAST_JUMP < jump < _LARGEST_JUMP:
            return False
        for _ in range(_BISECTIONS):
            middle = (ends[0][0] + ends[1][0]) / 2
            rates = self._rates(elapsed, middle)
            halves = [size(rates, end) for _, end in ends]
            if max(halves) < jump / 4:
                return False
            ends[halves[0] > halves[1]] = middle, rates
        return True
