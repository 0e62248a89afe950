"""What dtsvd carries from one sample to the next, so that a later call can continue a run."""

import copy
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._base._checks import Array
from ._formulas import Formula
from ._result import Outputs, ZeroingResult
from ._samples import same_time
from ._solvers import SOLVERS, Solver


@dataclass
class History:
    """Its fields are stored by name in a ZeroingResult, so they are part of that format."""

    origin: float  # the time of the run's first sample
    tau: float
    weights: Array
    recent: Array  # the last samples, up to the formula's order
    # cpp/zeroing/api.hpp explains these seven.
    states: Array
    angles: Array
    signs: Array
    samples_at_zero: Array
    count: int = 0
    restarts_due: int = 0
    converged: bool = False

    h: float = 0.0
    norm: float = 0.0  # of the last sample
    restarted: bool = False  # whether the newest state came from a restart

    @classmethod
    def begin(cls, t: float, tau: float, formula: Formula, c: Array, state: Array) -> "History":
        states = np.zeros((len(formula.weights), state.size))
        states[0] = state
        weights, recent = np.array(formula.weights, float), np.empty((0, *c.shape), c.dtype)
        angles, signs = np.zeros(c.shape, c.dtype), np.ones(min(c.shape))
        return cls(t, tau, weights, recent, states, angles, signs, signs.astype(np.intp))

    @classmethod
    def resume(cls, initial: object, tau: float, formula: Formula) -> "History | None":
        """A copy of the history of an earlier result, if `initial` has one."""
        if not isinstance(initial, ZeroingResult) or initial._history is None:
            return None
        history = cls(**copy.deepcopy(initial._history))
        weights = np.array(formula.weights, float)
        if abs(tau / history.tau - 1) > 1e-9 or not np.array_equal(weights, history.weights):
            raise ValueError(
                f"initial was run with tau = {history.tau!r} and its own {len(history.weights) + 1}"
                "-point formula; continue with those, or start anew from initial=result.prediction"
            )
        return history

    def overlaps(self, start: float) -> bool:
        """Whether a span that continues the run repeats its last sample."""
        last, following = (self.origin + self.tau * k for k in (self.count - 1, self.count))
        if not (same_time(start, last, self.tau) or same_time(start, following, self.tau)):
            raise ValueError(
                f"t_span must start where initial ends, at {last!r}, or one step later, "
                f"not at {start!r}"
            )
        return abs(start - last) < abs(start - following)

    def require_shape(self, shape: tuple[int, ...]) -> None:
        if shape != self.angles.shape:
            raise ValueError(f"c must have shape {self.angles.shape}, like initial, not {shape}")

    def make_complex(self) -> None:
        if self.angles.dtype.kind != "c":
            p, m = len(self.signs), len(self.angles)
            S, U, V = np.split(self.states, [p, p + m * m], axis=1)
            self.states = np.hstack([S, U, np.zeros_like(U), V, np.zeros_like(V)])
            self.angles = self.angles.astype(complex)

    def advance(
        self,
        samples: Array,
        slopes: Array | None,
        formula: Formula,
        solver: Solver,
        outputs: Outputs,
        restarted: Array,
    ) -> int:
        """Take the samples, and return how many were reached before the state diverged.

        `outputs` and `restarted` have one more row, for the prediction.
        """
        lead, count = len(self.recent), len(samples)
        if lead:
            samples = np.concatenate([self.recent, samples])
        restarted[0] = self.restarted
        arrays = self.states, self.angles, self.signs, self.samples_at_zero
        reached, self.count, self.restarts_due, self.converged = _core.zeroing.recur(
            samples,
            lead,
            slopes,
            self.weights,
            float(formula.gain),
            formula.order,
            self.tau,
            self.h,
            SOLVERS.index(solver),
            (*arrays, self.count, self.restarts_due, self.converged),
            outputs,
            restarted,
        )
        self.recent = samples[-formula.order :].copy()
        self.norm, self.restarted = float(outputs.norm[count]), bool(restarted[count])
        return reached
