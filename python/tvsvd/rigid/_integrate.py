"""The discrete free rigid body in any dimension."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import _checks, _memory
from .._base._checks import Array
from .._base._errors import NumericalError
from .._base._pickling import VersionedFields
from ..linalg._stacks import common_batch
from ._equation import inertia_and_momentum, not_definite, rotation
from ._plots import plot_momentum
from ._solution import ConvergenceError, NoSolutionError
from ._solvability import solvability
from ._units import Units

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation


@dataclass(frozen=True, repr=False, eq=False)
class Trajectory(VersionedFields):
    """The saved states of a rigid body in n dimensions, from its start to its end.

    Attributes
    ----------
    t : (T,) ndarray
        The times, from 0.
    attitude : (..., T, n, n) ndarray
        Rotations from the body frame to space.
    momentum : (..., T, n, n) ndarray
        Skew-symmetric, in the body frame.
    energy : (..., T) ndarray
        tr(Mᵀ Ω) / 4, where M = Ω J + J Ω.

    See Also
    --------
    integrate : Returns this class.
    scipy.integrate.solve_ivp : Returns the solution of any ordinary differential equation.

    Examples
    --------
    >>> import numpy as np
    >>> from tvsvd import rigid
    >>> J, M = np.diag([1.0, 2.0]), np.array([[0, -1.5], [1.5, 0]])
    >>> rigid.integrate(J, M, dt=0.1, steps=20)
    Trajectory(shape=(21, 2, 2), t=0 to 2)
    """

    __module__ = "tvsvd.rigid"

    t: Array
    attitude: Array
    momentum: Array
    energy: Array

    @property
    def spatial_momentum(self) -> Array:
        """R M Rᵀ, which the motion conserves."""
        return np.asarray(self.attitude @ self.momentum @ self.attitude.mT)

    @property
    def rotation(self) -> "Rotation":
        """The attitudes as a SciPy Rotation, for n = 3. A batch needs SciPy 1.17."""
        from scipy.spatial.transform import Rotation

        if (n := self.attitude.shape[-1]) != 3:
            raise ValueError(f"a SciPy Rotation needs n = 3, not {n}; use .attitude")
        return Rotation.from_matrix(self.attitude)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the body momentum's components against time, and return the axes."""
        return plot_momentum(self.t, self.momentum, ax, style)

    def __repr__(self) -> str:
        return f"Trajectory(shape={self.attitude.shape}, t={self.t[0]:g} to {self.t[-1]:g})"


def integrate(
    J: ArrayLike,
    M: ArrayLike,
    dt: float,
    steps: int,
    *,
    attitude: "ArrayLike | Rotation | None" = None,
    save_every: int = 1,
    workers: int | None = None,
) -> Trajectory:
    """Integrate a free rigid body in n dimensions, to second order.

    Each step solves X J - J Xᵀ = dt M, then sets M ← Xᵀ M X and R ← R X. The energy, the spectrum
    of M and the spatial momentum R M Rᵀ are conserved to rounding.

    Parameters
    ----------
    J : (..., n, n) array_like
        Symmetric positive definite. For n = 3 it is ``np.trace(I) / 2 * np.eye(3) - I``, where I
        is the inertia tensor.
    M : (..., n, n) array_like
        The skew body momentum at the start. Leading axes are independent bodies, and broadcast.
    dt : float
        The step. A negative one runs backwards.
    steps : int
        The number of steps.
    attitude : (..., n, n) array_like, or a SciPy Rotation for n = 3, optional
        The rotation from the body frame to space at the start. The default is the identity.
    save_every : int, optional
        Keep one state in this many. The first and the last are always kept.
    workers : int, optional
        Threads for a batch; by default, one for each core.

    Returns
    -------
    Trajectory
        With `t`, `attitude`, `momentum` and `energy`.

    Raises
    ------
    NoSolutionError
        If dt is too large for a step to exist. The message gives one that works.

    See Also
    --------
    simulate, integrate_3d : Faster and more accurate in three dimensions, and with torques.
    scipy.integrate.solve_ivp : Solvers for any ordinary differential equation.

    Examples
    --------
    >>> import numpy as np
    >>> from tvsvd import rigid
    >>> J, M = np.diag([1.0, 2.0]), np.array([[0, -1.5], [1.5, 0]])
    >>> rigid.integrate(J, M, dt=0.1, steps=2).energy.round(12)
    array([0.375, 0.375, 0.375])
    """
    given_dt = dt
    dt = _checks.real("dt", Units(J, dt).plain("dt", dt, matrix=0, time=1))
    steps = _checks.integer("steps", steps, minimum=0)
    save_every = _checks.integer("save_every", save_every, minimum=1)
    threads = _checks.workers(workers)
    if not math.isfinite(dt * steps):
        raise ValueError(f"dt * steps must be finite, not {dt} * {steps}")
    j, m = inertia_and_momentum(J, M, dt=given_dt)
    start = rotation("attitude", attitude, j.order)
    batch = common_batch(j, m) if attitude is None else common_batch(j, m, start)

    n, saved = j.order, -(-steps // save_every) + 1
    size = 8 * saved * (math.prod(batch) * (2 * n * n + 1) + 2)
    _memory.ensure_room(size, f"{saved:,} saved states", "raise save_every")
    t = dt * np.append(np.arange(saved - 1) * save_every, steps) + 0.0
    shape = (*batch, saved, n, n)
    path = Trajectory(t, np.empty(shape), np.empty(shape), np.empty(shape[:-2]))
    bodies = j.stack(batch), m.stack(batch)
    taken = np.empty(math.prod(batch), np.intp)
    outputs = path.attitude, path.momentum, path.energy, taken
    try:
        _core.rigid.integrate(*bodies, start.stack(batch), dt, steps, save_every, threads, *outputs)
    except _core.rigid.NotDefiniteError:
        raise not_definite(j) from None
    if (failed := taken < steps).any():
        raise _failure(bodies[0][failed], bodies[1][failed], dt, failed.reshape(batch))
    if not (np.isfinite(path.energy).all() and np.isfinite(path.momentum).all()):
        raise NumericalError("the energy or momentum overflows; rescale J and M to smaller units")
    return path


def _failure(j: Array, m: Array, dt: float, failed: Array) -> NumericalError:
    index = _checks.first_index(failed)
    body = f" for the body at batch index {index}" if index else ""
    # The motion conserves the load, so a dt that suits the first step suits them all.
    verdict = solvability(j / 2 + j.mT / 2, m / 2 - m.mT / 2)
    load = float(verdict.load.max())
    advice = f"try dt = {math.copysign(min(0.5 / load, abs(dt) / 2), dt):.2g}"
    if abs(dt) * float(verdict.load_bounds[0].max()) <= 1:
        return ConvergenceError(f"a step of dt = {dt:g} could not be solved{body}; {advice}")
    if math.isinf(load):
        return NoSolutionError(f"M is too large beside J for any step{body}; rescale time")
    return NoSolutionError(
        f"dt = {dt:g} is too large{body}: a step has no solution beyond |dt| = {1 / load:.4g}; "
        f"{advice}, or less for accuracy"
    )
