"""The changes of momentum by which a torque function enters integrate_3d."""

import warnings

import numpy as np

from .._base._checks import Array
from ._bodies import TorqueFunction, returned_rows

_ROUNDING = 2 * np.finfo(float).eps
# An iteration that stalls at this relative change has met the torque's own rounding errors.
_TORQUE_PRECISION = 1e-6
_MOST_ITERATIONS = 100


class Kicks:
    """Half kicks at a fixed time and attitude, by the implicit midpoint rule.

    A half kick k from the momentum y solves k = (dt / 2) torque(t, attitude, y + k / 2). That is
    symmetric in time, and keeps the energy wherever the torque does no work.

    A torque that is said to ignore the momentum needs no iteration, and one that is random or has a
    memory admits none. Either is called once a step, at a predicted momentum.
    """

    def __init__(
        self,
        torque: TorqueFunction,
        batch: tuple[int, ...],
        dt: float,
        uses_momentum: bool,
        axes: Array | None,
    ) -> None:
        """`axes` (bodies, 3, 3) are the principal axes, if the torque has another frame."""
        self._axes = axes
        self._torque, self._batch, self._dt = torque, batch, dt
        self._implicit = uses_momentum
        self._last = np.zeros(3)
        # Whether the last half kick was the same at two momenta, and so serves for the next too.
        self._reusable = True
        self.first_unsolved: float | None = None
        # The arguments and the half kick at t = 0, for as long as no other half kick has been seen.
        self._unchanged: tuple[Array, Array, Array] | None = None

    def start(self, attitude: Array, momentum: Array) -> None:
        self._last = self._evaluate(0.0, attitude, momentum)
        if self._implicit and not self._repeats(0.0, attitude, momentum, self._last):
            self._become_explicit(0.0, stacklevel=5)
        self._reusable = not self._implicit
        self._unchanged = attitude.copy(), momentum.copy(), self._last

    def before_step(self, t: float, attitude: Array, momentum: Array) -> Array:
        if not self._reusable:
            self._last = self._solve(t, attitude, momentum)
        return self._last

    def after_step(self, t: float, attitude: Array, momentum: Array) -> Array:
        if self._implicit:
            self._last = self._solve(t, attitude, momentum)
        else:
            self._last = self._evaluate(t, attitude, momentum + self._last)
        return self._last

    def _evaluate(self, t: float, attitude: Array, momentum: Array) -> Array:
        batch, axes = self._batch, self._axes
        if axes is not None:
            attitude, momentum = attitude @ axes.mT, axes @ momentum[..., None]
        state = attitude.reshape(*batch, 3, 3).copy(), momentum.reshape(*batch, 3).copy()
        value = self._torque(t, *state)
        usual = type(value) is np.ndarray and value.shape == state[1].shape and value.dtype == float
        if not (usual and np.isfinite(value).all()):
            value = returned_rows(f"torque({t:g}, attitude, momentum)", value, batch)
        kick = np.asarray(np.asarray(value) * (self._dt / 2)).reshape(-1, 3)
        return kick if axes is None else (kick[:, None] @ axes)[:, 0]

    def _repeats(self, t: float, attitude: Array, momentum: Array, kick: Array) -> bool:
        return np.array_equal(self._evaluate(t, attitude, momentum), kick)

    def _shows_memory(self, t: float, attitude: Array, *calls: tuple[Array, Array]) -> bool:
        """A sequence that holds its values seems to repeat, so its first change is tested again."""
        start = self._unchanged
        if start is None or all(np.array_equal(kick, start[2]) for _, kick in calls):
            return False
        self._unchanged = None
        again = all(self._repeats(t, attitude, *call) for call in calls)
        return not (again and self._repeats(0.0, *start))

    def _become_explicit(self, t: float, stacklevel: int) -> None:
        """Warns at once, since a sequence that has lost items may raise before the run ends."""
        self._implicit, self._reusable = False, True
        warnings.warn(
            f"at t = {t:g} the torque gave different results for the same arguments, so it is "
            "called once a step from there on; if it reads a sequence or keeps a state, the "
            "extra calls so far have disturbed that, and torque_uses_momentum=False avoids them",
            RuntimeWarning,
            stacklevel=stacklevel,
        )

    def _solve(self, t: float, attitude: Array, momentum: Array) -> Array:
        """Fixed-point iteration. Each body stops by itself, so its neighbours do not affect it."""
        predicted = momentum + self._last / 2
        explicit = kick = self._evaluate(t, attitude, predicted)
        rounding = _ROUNDING * (abs(momentum) + abs(kick)).max(axis=1)
        active = np.ones(len(kick), bool)
        # A gyroscopic torque turns the error, whose largest component need not fall every time.
        changes = [np.full(len(kick), np.inf)] * 3
        for iteration in range(_MOST_ITERATIONS):
            midpoint = momentum + kick / 2
            better = self._evaluate(t, attitude, midpoint)
            if iteration == 0:
                if self._shows_memory(t, attitude, (predicted, explicit), (midpoint, better)):
                    self._become_explicit(t, stacklevel=6)
                    return explicit
                # Equal torques show that the momentum does not matter only if it has changed.
                self._reusable = np.array_equal(better, kick) and bool(
                    ((midpoint != predicted) | (kick == 0)).all()
                )
            change = np.where(active, abs(better - kick).max(axis=1), changes[-1])
            kick = np.where(active[:, None], better, kick)
            active &= (change > rounding) & (change < changes[0])
            changes = [*changes[1:], change]
            if not active.any():
                break
        unsolved = change > np.maximum(rounding, _TORQUE_PRECISION * abs(kick).max(axis=1))
        if not unsolved.any():
            return kick
        if not self._repeats(t, attitude, predicted, explicit):
            self._become_explicit(t, stacklevel=6)
        elif self.first_unsolved is None:
            self.first_unsolved = t
        return np.where(unsolved[:, None], explicit, kick)
