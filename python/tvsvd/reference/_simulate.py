"""One rigid body with wheels, from Euler's equations in the caller's own frame."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._base._checks import Array
from .._base._errors import NumericalError
from ..rigid._simulation import Simulation


def simulate(
    inertia: ArrayLike,
    angular_velocity: ArrayLike,
    t: ArrayLike,
    *,
    attitude: ArrayLike | None = None,
    torque: ArrayLike | Callable[[float, Array, Array], ArrayLike] | None = None,
    rotor: ArrayLike | Callable[[float], ArrayLike] | None = None,
    tol: float = 1e-9,
) -> Simulation:
    """d(I ω + rotor)/dt = (I ω + rotor) × ω + torque and dR/dt = R [ω×], by DOP853 at tol / 1000.

    See Also
    --------
    tvsvd.rigid.simulate : The compiled version, which describes the parameters.

    Examples
    --------
    >>> from tvsvd import reference
    >>> reference.simulate([2, 3, 4], [0, 0, 1], [0, 2], torque=[0, 0, 4]).angular_velocity[-1]
    array([0., 0., 3.])
    """
    from scipy.integrate import solve_ivp

    tensor, times = np.asarray(inertia, float), np.array(t, float)
    if tensor.ndim == 1:
        tensor = np.diag(tensor)

    def wheels(time: float) -> Array:
        given = rotor(time) if callable(rotor) else rotor
        return np.zeros(3) if given is None else np.asarray(given, float)

    def velocity_of(time: float, state: Array) -> Array:
        """The state includes the change in the rotor, so that needs no derivative."""
        if not callable(rotor):
            return state[:3]
        return np.asarray(state[:3] - np.linalg.solve(tensor, wheels(time) - wheels(times[0])))

    def rate(time: float, state: Array) -> Array:
        w, R = velocity_of(time, state), state[3:].reshape(3, 3)
        hat = np.array([[0, -w[2], w[1]], [w[2], 0, -w[0]], [-w[1], w[0], 0]])
        total = -hat @ (tensor @ w + wheels(time))
        if torque is not None:
            total += np.asarray(torque(time, R, tensor @ w) if callable(torque) else torque, float)
        return np.append(np.linalg.solve(tensor, total), R @ hat)

    start = np.append(
        np.asarray(angular_velocity, float), np.eye(3) if attitude is None else attitude
    )
    states = start[None]
    if len(times) > 1:
        local = max(tol / 1000, 3e-14)
        span = times[0], times[-1]
        found = solve_ivp(rate, span, start, "DOP853", times, rtol=local, atol=local / 100)
        if not found.success:
            raise NumericalError(found.message)
        states = found.y.T
    velocity = np.array(list(map(velocity_of, times, states)))
    momentum = velocity @ tensor
    energy = (velocity * momentum).sum(axis=1) / 2
    rotors = np.array(list(map(wheels, times))) if callable(rotor) else wheels(times[0])
    return Simulation(times, states[:, 3:].reshape(-1, 3, 3), velocity, momentum, energy, rotors)
