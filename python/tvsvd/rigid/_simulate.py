"""Rigid bodies from an inertia tensor, an angular velocity and the times wanted."""

import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import _checks, _memory
from .._base._checks import Array
from .._base._errors import NumericalError
from . import _attitudes, _torque_ode
from ._bodies import TorqueFunction, batch_shape, body_label, principal_axes, rows, vectors
from ._rates import Rates
from ._simulation import Simulation
from ._units import Units

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation


def simulate(
    inertia: ArrayLike,
    angular_velocity: ArrayLike,
    t: ArrayLike,
    *,
    attitude: "ArrayLike | Rotation[Any] | None" = None,
    torque: ArrayLike | TorqueFunction | None = None,
    rotor: ArrayLike | Callable[[float], ArrayLike] | None = None,
    tol: float = 1e-9,
    workers: int | None = None,
) -> Simulation:
    """Find the rotation of one or many rigid bodies at the given times.

    Without a torque, and with steady wheels, the energy and the total angular momentum hold to
    rounding over any span. Quantities of astropy or pint are converted to the units of `inertia`
    and `t`, which are SI if those are plain numbers.

    Parameters
    ----------
    inertia : (..., 3, 3) or (3,) array_like
        The inertia tensor in a body frame of your choice, or the principal moments of one body.
        The leading axes of all arguments are independent bodies, and broadcast.
    angular_velocity : (..., 3) array_like
        At ``t[0]``, in the body frame, in radians for each unit of time.
    t : (T,) array_like
        Increasing or decreasing times to report. The motion starts at the first.
    attitude : (..., 3, 3) array_like or scipy.spatial.transform.Rotation, optional
        The rotation from the body frame to space at ``t[0]``. The default is the identity.
    torque : (..., 3) array_like or callable, optional
        In the body frame: a constant, or a function ``torque(t, attitude, momentum)`` of all the
        bodies at once. It is called in no set order, so it must depend on its arguments alone.
    rotor : (..., 3) array_like or callable, optional
        The angular momentum of wheels inside the body, in the body frame: a constant, or a function
        ``rotor(t)``. The body takes up its changes, so `torque` must not include them.
    tol : float, optional
        The error allowed in the attitude, in radians, and in the angular velocity, relative to its
        largest value. Without a function the result is as accurate as rounding permits. With
        one, the steps are tightened until two runs agree.
    workers : int, optional
        The number of threads, by default one for each core. It never changes the result. A torque
        function runs on the calling thread.

    Returns
    -------
    Simulation
        With `t`, `attitude`, `rotation`, `angular_velocity`, `momentum` and `energy`.

    Raises
    ------
    tvsvd.NumericalError
        If the motion overflows, or a torque function is too rough to integrate.

    Warns
    -----
    RuntimeWarning
        If the error may exceed `tol`.

    See Also
    --------
    integrate_3d : Fixed steps of the discrete Moser-Veselov method.
    scipy.integrate.solve_ivp : Solvers for any ordinary differential equation.

    Examples
    --------
    >>> import numpy as np
    >>> from tvsvd import rigid
    >>> inertia = [[20, 1.2, 0.9], [1.2, 17, 1.4], [0.9, 1.4, 15]]
    >>> run = rigid.simulate(inertia, [0.1, 0.02, 0.05], np.linspace(0, 600, 61), rotor=[0, 0, 2])
    >>> run.attitude.shape
    (61, 3, 3)
    >>> bool(np.ptp(run.energy) < 1e-15)
    True
    """
    units = Units(inertia, t)
    moments, axes = principal_axes(units.plain("inertia", inertia))
    velocity = units.plain("angular_velocity", angular_velocity, matrix=0, time=-1)
    given = {
        "inertia": moments,
        "angular_velocity": vectors("angular_velocity", velocity),
        "attitude": _attitudes.quaternions(attitude),
    }
    t = _times(units.plain("t", t, matrix=0, time=1))
    rotor_function = units.plain_function("rotor", rotor, time=-1) if callable(rotor) else None
    if rotor_function is not None:
        given["rotor"] = vectors(f"rotor({t[0]:g})", rotor_function(float(t[0])))
    elif rotor is not None:
        given["rotor"] = vectors("rotor", units.plain("rotor", rotor, time=-1))
    if torque is not None and not callable(torque):
        given["torque"] = vectors("torque", units.plain("torque", torque, time=-2))
    driven = callable(torque) or callable(rotor)
    tol = _checks.real("tol", tol, positive=True)
    if tol >= 1:
        raise ValueError(f"tol must be below 1, not {tol}")
    workers = _checks.workers(workers)
    batch = batch_shape(given)
    count = math.prod(batch)
    _memory.ensure_room(
        8 * count * (len(t) * (70 if driven else 18) + 2000 * driven + 30),
        f"{len(t):,} states of {count:,} bodies",
        "ask for fewer times, or take fewer bodies at a time",
    )

    row = {name: rows(value, batch) for name, value in given.items()}
    zeros = np.zeros((count, 3))
    wheels = row.get("rotor", zeros)
    axes = rows(axes.reshape(*axes.shape[:-2], 9), batch)
    bodies = row["inertia"], axes, row["angular_velocity"], row["attitude"], wheels
    shape = (*batch, len(t))
    outputs = (
        np.empty((*shape, 3, 3)),
        np.empty((*shape, 3)),
        np.empty((*shape, 3)),
        np.empty(shape),
    )
    constant = row.get("torque", zeros).reshape(*batch, 3)
    rotors = None
    if driven and count and len(t) > 1:
        function = (
            units.plain_function("torque", torque, time=-2)
            if callable(torque)
            else lambda *_: constant
        )
        rates = Rates(bodies, batch, function, rotor_function, t)
        errors, rotors = _torque_ode.integrate(rates, row["inertia"], tol, outputs, callable(rotor))
        cause = "the motion is too long, too unstable or too rough for the shortest steps"
    else:
        errors = _core.rigid.simulate(bodies, constant, t - t[0], workers, outputs)
        cause = "the motion is so long or so unstable that it amplifies rounding errors"
    rotor_shape = (*(shape if callable(rotor) else batch), 3)
    run = Simulation(t, *outputs, (wheels if rotors is None else rotors).reshape(rotor_shape))

    good = np.isfinite(run.energy).all(axis=-1) & np.isfinite(run.attitude[..., -1, 0, 0])
    if not good.all():
        raise NumericalError(
            f"the motion overflows{body_label(int(good.argmin()), batch)}; "
            "change the units of inertia and time"
        )
    run.angular_velocity[..., 0, :] = given["angular_velocity"]  # as given, without two rotations
    if count and errors.max() > tol:
        worst = int(errors.argmax())
        warnings.warn(
            f"the error may reach {errors[worst]:.1g}{body_label(worst, batch)}, which is above "
            f"tol = {tol:g}: {cause}; shorten the span, or raise tol",
            RuntimeWarning,
            stacklevel=2,
        )
    return run


def _times(t: ArrayLike) -> Array:
    times = _checks.finite("t", t, float).copy()
    if times.ndim != 1 or times.size == 0:
        raise ValueError(
            f"t must be a non-empty list of times, such as [start, end], not of shape {times.shape}"
        )
    if not math.isfinite(float(times[-1]) - float(times[0])):
        raise ValueError(f"t must have a finite span, not {times[0]} to {times[-1]}")
    ordered = times[1:] > times[:-1] if times[-1] >= times[0] else times[1:] < times[:-1]
    if not ordered.all():
        k = int(ordered.argmin()) + 1
        raise ValueError(
            f"t must rise or fall throughout, but t[{k}] = {times[k]} follows {times[k - 1]}"
        )
    return times
