"""Euler's equations under a torque or rotor function, as an ODE solver calls them."""

import contextlib
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base._checks import Array
from .._base._errors import NumericalError
from ._bodies import TorqueFunction, returned_rows

ROW = 7  # a body's angular velocity and quaternion
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]
_ANY_DIRECTION = np.array([1, -0.73, 0.57])


class Rates:
    """The right-hand side, as a function of the time since the start, which always rises.

    With a rotor function the state holds the angular velocity plus the rotor's change of momentum
    over the inertia. Only a torque changes that directly, so the rotor needs no derivative.
    """

    def __init__(
        self,
        arrays: tuple[Array, ...],
        batch: tuple[int, ...],
        torque: TorqueFunction,
        rotor: Callable[[float], ArrayLike] | None,
        t: Array,
    ) -> None:
        self.bodies = _core.rigid.DrivenBodies(arrays)
        self._moments, self._axes, self._first_rotor = (
            arrays[0],
            arrays[1].reshape(-1, 3, 3),
            arrays[4],
        )
        self._batch, self._torque, self._rotor = batch, torque, rotor
        self._t, self._backwards = t, bool(t[-1] < t[0])
        self._shape = (*batch, 3)
        self._velocity, self._energy = np.empty(self._shape), np.empty(math.prod(batch))
        self._last_torque = np.zeros(self._shape)
        self.elapsed = abs(t - t[0])
        self._start = self.time = float(t[0])
        self._locate(0.0)

    def _locate(self, elapsed: float) -> None:
        """Find the gap between outputs. Solvers stop a few roundings short of its end."""
        k = min(max(int(self.elapsed.searchsorted(elapsed)), 1), len(self.elapsed) - 1)
        self._after, self._until = float(self.elapsed[k - 1]), float(self.elapsed[k]) * (1 - 2e-15)
        self._end = float(self._t[k])

    def _time_at(self, elapsed: float) -> float:
        if not self._after < elapsed < self._until:
            self._locate(elapsed)
            if elapsed >= self._until:
                return self._end
        if self._backwards:
            return max(self._start - elapsed, self._end)
        return min(self._start + elapsed, self._end)

    def rotor(self, elapsed: float) -> Array:
        """The wheels' momentum, with one row for each body."""
        if self._rotor is None:
            return self._first_rotor
        t = self._time_at(elapsed)
        return returned_rows(f"rotor({t:g})", self._rotor(t), self._batch)

    def without_rotor(self, state: Array, rotor: Array) -> Array:
        """States (..., bodies * 7) with true angular velocities, for rotors (..., bodies, 3)."""
        rows = state.reshape(*rotor.shape[:-1], ROW).copy()
        change = rotor - self._first_rotor
        rows[..., :3] -= (change[..., None, :] @ self._axes)[..., 0, :] / self._moments
        return rows.reshape(state.shape)

    def torque(self, elapsed: float, state: Array, reuse: bool = False) -> Array:
        """With `reuse`, the last torque serves again, and the function is not called."""
        self.time = self._time_at(elapsed)
        attitude, momentum = np.empty((*self._shape, 3)), np.empty(self._shape)
        self.bodies.observe(state, 1, (attitude, self._velocity, momentum, self._energy))
        if reuse:
            return self._last_torque
        value = self._torque(self.time, attitude, momentum)
        if isinstance(value, list | tuple):
            with contextlib.suppress(ValueError):
                value = np.array(value)
        if not (type(value) is np.ndarray and value.shape == self._shape and value.dtype == float):
            value = self.checked(value)
        self._last_torque = value
        return value

    def damping(self, elapsed: float, state: Array, nudge: Array) -> float:
        """The rate at which the torque answers a `nudge` (bodies,) in the angular velocity."""
        state = self.without_rotor(state, self.rotor(elapsed))
        before = self._last_torque.reshape(-1, 3).copy()
        state.reshape(-1, ROW)[:, :3] += nudge[:, None] * _ANY_DIRECTION
        change = self.torque(elapsed, state).reshape(-1, 3) - before
        self._last_torque = before.reshape(self._shape)
        change = (change[:, None] @ self._axes)[:, 0]
        return float(abs(change / self._moments / nudge[:, None]).max())

    def checked(self, torque: ArrayLike) -> Array:
        return returned_rows(f"torque({self.time:g}, attitude, momentum)", torque, self._batch)

    def __call__(self, elapsed: float, state: Array, reuse: bool = False) -> Array:
        if self._rotor is None:
            total = torque = self._last_torque if reuse else self.torque(elapsed, state)
        else:
            rotor = self.rotor(elapsed)
            state = self.without_rotor(state, rotor)
            torque = self.torque(elapsed, state, reuse)
            # The core has the gyroscopic torque of the first rotor, and this adds the change's.
            h, w = rotor - self._first_rotor, self._velocity.reshape(-1, 3)
            total = torque.reshape(-1, 3) + (h[:, _NEXT] * w[:, _LAST] - h[:, _LAST] * w[:, _NEXT])
        rates = self.bodies.rates(state, total)
        if rates is None:
            if np.isfinite(state).all():
                self.checked(torque)  # names a NaN or Inf
            raise NumericalError(f"the motion overflows at t = {self.time:g}")
        return -rates if self._backwards else rates
