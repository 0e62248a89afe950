"""Rigid bodies in three dimensions, by the Moser-Veselov step with modified moments."""

import math
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import _checks, _memory
from .._base._checks import Array
from .._base._errors import NumericalError
from . import _attitudes
from ._bodies import (
    TorqueFunction,
    batch_shape,
    body_label,
    principal_axes,
    require_positive_moments,
    rows,
    symmetric,
    vectors,
)
from ._kicks import Kicks
from ._trajectory_3d import Trajectory3D
from ._units import Units

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

# Radians in a step. The step's equation has a root up to 0.5, and the modified moments take some.
_SAFE_TURN = 0.4


def integrate_3d(
    inertia: ArrayLike,
    momentum: ArrayLike,
    dt: float,
    steps: int,
    *,
    attitude: "ArrayLike | Rotation[Any] | None" = None,
    order: int = 2,
    torque: ArrayLike | TorqueFunction | None = None,
    torque_uses_momentum: bool = True,
    save_every: int = 1,
    workers: int | None = None,
) -> Trajectory3D:
    """Move one or many rigid bodies through `steps` steps of length `dt`.

    A free body keeps its energy and its spatial angular momentum to rounding, at every order.
    ``order=8`` costs no more than the default of 2, and is far more accurate.

    Parameters
    ----------
    inertia : (..., 3) or (..., 3, 3) array_like
        Positive principal moments, or symmetric positive definite tensors in a body frame of your
        choice. The leading axes of all arguments broadcast.
    momentum : (..., 3) array_like
        The angular momentum in the body frame: `inertia` times the angular velocity.
    dt : float
        The step. A negative one runs backwards.
    steps : int
        The number of steps.
    attitude : (..., 3, 3) array_like or scipy.spatial.transform.Rotation, optional
        The rotation from the body frame to space at the start. The default is the identity.
    order : {2, 4, 6, 8}, optional
        The order of the free motion. A torque acts to order 2.
    torque : (..., 3) array_like or callable, optional
        In the body frame: a constant, or a function ``torque(t, attitude, momentum)`` of all the
        bodies at once. It is called at least twice a step, and more if it uses the momentum.
    torque_uses_momentum : bool, optional
        False calls the function just once at each time, with a predicted momentum. Pass it if the
        function ignores the momentum, or is random, reads a sequence or keeps a state.
    save_every : int, optional
        Keep the start, every `save_every`-th state, and the end.
    workers : int, optional
        The number of threads, by default one for each core. It never changes the result.

    Returns
    -------
    Trajectory3D
        With `t`, `attitude`, `momentum` and `energy`.

    Raises
    ------
    tvsvd.NumericalError
        If `dt` is too large for a step to be solved. The message gives one that works.

    Warns
    -----
    UserWarning
        If `inertia` resembles a tensor but is no body's. Its rows are then three bodies.
    RuntimeWarning
        If the torque changes too abruptly with the momentum to be taken implicitly, or gives
        different results for the same arguments.

    See Also
    --------
    simulate : Takes the angular velocity and the times wanted, and chooses the steps.
    scipy.integrate.solve_ivp : Solvers for any ordinary differential equation.

    Examples
    --------
    >>> from tvsvd import rigid
    >>> path = rigid.integrate_3d([0.6, 0.8, 1], [1.8, 0.4, -0.9], dt=0.1, steps=100, order=8)
    >>> path.momentum[-1].round(6)
    array([ 1.765963, -0.695464,  0.779555])
    """
    units = Units(inertia, dt)
    inertia, axes = _moments(units.plain("inertia", inertia))
    momentum = vectors("momentum", units.plain("momentum", momentum, time=-1))
    uses_momentum = _checks.flag("torque_uses_momentum", torque_uses_momentum)
    dt = units.plain("dt", dt, matrix=0, time=1)
    dt, steps = _checks.real("dt", dt), _checks.integer("steps", steps, minimum=0)
    if dt == 0 or not math.isfinite(dt * steps):
        raise ValueError(f"dt must be non-zero, with dt * steps finite, not {dt}")
    order = _checks.choice("order", _checks.integer("order", order), (2, 4, 6, 8))
    save_every = _checks.integer("save_every", save_every, minimum=1)
    workers = _checks.workers(workers)
    given = {"inertia": inertia, "momentum": momentum, "attitude": _attitudes.quaternions(attitude)}
    if torque is not None and not callable(torque):
        given["torque"] = vectors("torque", units.plain("torque", torque, time=-2))
    batch = batch_shape(given)
    if axes is not None:
        given["attitude"] = _attitudes.quaternions(_attitudes.matrices(attitude) @ axes)
        for name in given.keys() & {"momentum", "torque"}:
            given[name] = (given[name][..., None, :] @ axes)[..., 0, :]
    count, saved = math.prod(batch), -(-steps // save_every) + 1
    _memory.ensure_room(
        8 * (count * ((16 if axes is None else 28) * saved + 25) + 2 * saved),
        f"{saved:,} states of {count:,} bodies",
        "raise save_every, or take fewer bodies at a time",
    )

    row = {name: rows(value, batch) for name, value in given.items()}
    bodies = _Bodies(batch, row["inertia"], row["momentum"], row["attitude"], dt, order, workers)
    attitudes, momenta = np.empty((count, saved, 3, 3)), np.empty((count, saved, 3))
    if axes is not None:
        axes = np.broadcast_to(axes, (*batch, 3, 3)).reshape(-1, 3, 3)
    if callable(torque):
        function = units.plain_function("torque", torque, time=-2)
        _drive(
            bodies,
            Kicks(function, batch, dt, uses_momentum, axes),
            steps,
            save_every,
            attitudes,
            momenta,
        )
    else:
        bodies.advance(steps, save_every, attitudes, momenta, row.get("torque"))

    with np.errstate(all="ignore"):
        energy = np.einsum("bti,bti->bt", momenta / bodies.inertia[:, None], momenta) / 2
    if not np.isfinite(energy).all():
        raise NumericalError("the energy overflows; change the units of inertia and momentum")
    if axes is not None:
        attitudes, momenta = attitudes @ axes.mT[:, None], momenta @ axes.mT
    t = np.arange(saved) * float(save_every)
    t[-1] = steps
    return Trajectory3D(
        t * dt,
        attitudes.reshape(*batch, saved, 3, 3),
        momenta.reshape(*batch, saved, 3),
        energy.reshape(*batch, saved),
    )


def _moments(inertia: ArrayLike) -> tuple[Array, Array | None]:
    """Principal moments, and their axes if `inertia` holds tensors."""
    given = vectors("inertia", inertia)
    if given.size and given.shape[-2:] == (3, 3):
        scaled = given / (abs(given).max(axis=(-2, -1), keepdims=True) + np.finfo(float).tiny)
        doubt = None
        if symmetric(given).all():
            # The rows of a real body's tensor never pass for the moments of real bodies.
            real_rows = (2 * scaled.max(axis=-1) <= scaled.sum(axis=-1)).all()
            if not real_rows and (np.linalg.eigvalsh(scaled) > 0).all():
                return principal_axes(given)
            doubt = "is a symmetric 3x3 but no body's tensor"
        elif (2 * scaled.diagonal(0, -2, -1) > abs(scaled).sum(axis=-1)).all():
            doubt = "resembles a tensor but is not symmetric"
        if doubt:
            if not (given > 0).all():
                return principal_axes(given)  # For its error.
            message = f"inertia {doubt}, so each row is taken as the moments of a separate body"
            warnings.warn(message, UserWarning, stacklevel=3)
    require_positive_moments(given)
    return given, None


@dataclass
class _Bodies:
    """One row for each body. The core updates the momenta and quaternions in place."""

    batch: tuple[int, ...]
    inertia: Array
    momentum: Array
    quaternion: Array
    dt: float
    order: int
    workers: int

    def advance(
        self,
        steps: int,
        save_every: int,
        attitudes: Array,
        momenta: Array,
        torque: Array | None = None,
        driven_steps: int | None = None,
    ) -> None:
        """`driven_steps` counts the steps already taken under a torque function."""
        body, step = _core.rigid.advance_3d(
            self.inertia,
            torque,
            self.momentum,
            self.quaternion,
            self.order,
            self.dt,
            steps,
            save_every,
            attitudes,
            momenta,
            self.workers,
        )
        if body >= 0:
            driven = torque is not None or driven_steps is not None
            raise self._failure(body, step + (driven_steps or 0), driven)

    def _failure(self, body: int, step: int, driven: bool) -> NumericalError:
        where = f"at t = {step * self.dt:g}{body_label(body, self.batch)}"
        safe = _safe_step(self.inertia, self.momentum)
        if not 1e-300 < safe < abs(self.dt):
            return NumericalError(
                f"the step overflows {where}; change the units of inertia, momentum and time"
            )
        caveat = " at this speed, and less if the torque adds more" * driven
        return NumericalError(
            f"dt = {self.dt:g} is too large: the step has no solution {where}; "
            f"use dt = {math.copysign(_round_down(safe), self.dt):.2g}{caveat}"
        )


def _drive(
    bodies: _Bodies,
    kicks: Kicks,
    steps: int,
    save_every: int,
    attitudes: Array,
    momenta: Array,
) -> None:
    """Strang splitting: half a kick, a free step, and half a kick."""
    dt, y = bodies.dt, bodies.momentum
    ends, unused = np.empty((len(y), 2, 3, 3)), np.empty((len(y), 2, 3))
    bodies.advance(0, 1, ends, unused)
    attitudes[:, 0], momenta[:, 0] = ends[:, 0], y
    attitude = ends[:, 0]
    kicks.start(attitude, y)
    for step in range(1, steps + 1):
        y += kicks.before_step((step - 1) * dt, attitude, y)
        bodies.advance(1, 1, ends, unused, driven_steps=step - 1)
        attitude = ends[:, 1]
        y += kicks.after_step(step * dt, attitude, y)
        if step % save_every == 0 or step == steps:
            place = -(-step // save_every)
            attitudes[:, place], momenta[:, place] = attitude, y
    if kicks.first_unsolved is not None:
        warnings.warn(
            f"at t = {kicks.first_unsolved:g} the torque changes too abruptly with the momentum "
            f"for dt = {dt:g}, so it was taken explicitly, which may add energy; use a smaller dt, "
            "or smooth the torque",
            RuntimeWarning,
            stacklevel=3,
        )


def _safe_step(inertia: Array, momentum: Array) -> float:
    """A step that every body can take, anywhere on its free orbit."""
    with np.errstate(all="ignore"):
        euler = (np.roll(inertia, -1, axis=1) - np.roll(inertia, -2, axis=1)) / inertia
        velocity = momentum / inertia
        unit = abs(velocity).max()
        squares = (velocity / unit) ** 2
        # Along an orbit the squares are squares + λ·euler, for as long as none is negative.
        slope = euler.sum(axis=1, keepdims=True)
        gains = np.where(euler * slope < 0, -squares * slope / euler, np.inf).min(axis=1)
        fastest = np.sqrt(squares.sum(axis=1) + np.where(np.isfinite(gains), gains, 0))
        return float(_SAFE_TURN / unit / (fastest * np.maximum(abs(euler).max(axis=1), 1)).max())


def _round_down(value: float) -> float:
    digit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.floor(value / digit) * digit
