"""The motion that simulate returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base._checks import Array
from .._base._pickling import VersionedFields
from ._plots import plot_components

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(VersionedFields):
    """The states of one or many bodies at the requested times.

    Vectors are in the body frame in which the inertia was given.

    Attributes
    ----------
    t : (T,) ndarray
        The times.
    attitude : (..., T, 3, 3) ndarray
        Rotations that take a vector from the body frame to space.
    angular_velocity : (..., T, 3) ndarray
    momentum : (..., T, 3) ndarray
        The inertia times the angular velocity, without the rotor's momentum.
    energy : (..., T) ndarray
        The kinetic energy: half the angular velocity times `momentum`.
    rotor : (..., 3) or (..., T, 3) ndarray
        The angular momentum of the wheels, at each time if it was given as a function.

    See Also
    --------
    simulate : Returns this class.
    scipy.integrate.solve_ivp : Returns the solution of any ordinary differential equation.

    Examples
    --------
    >>> from tvsvd import rigid
    >>> run = rigid.simulate([1, 2, 3], [0, 0, 0.5], [0, 1, 2])
    >>> run.rotation.magnitude().round(12)
    array([0. , 0.5, 1. ])
    """

    __module__ = "tvsvd.rigid"

    t: Array
    attitude: Array
    angular_velocity: Array
    momentum: Array
    energy: Array
    rotor: Array

    @property
    def spatial_momentum(self) -> Array:
        """(..., T, 3) angular momentum of body and wheels in space. Only a torque changes it."""
        varying = self.rotor.ndim == self.momentum.ndim
        total = self.momentum + (self.rotor if varying else self.rotor[..., None, :])
        return np.asarray(self.attitude @ total[..., None])[..., 0]

    @property
    def rotation(self) -> "Rotation[Any]":
        """The attitudes as a SciPy Rotation of shape (..., T). Many bodies need SciPy 1.17."""
        from scipy.spatial.transform import Rotation

        return Rotation.from_matrix(self.attitude)

    def plot(self, ax: Any = None) -> Any:
        """Draw the three components of the angular velocity against time, and return the axes."""
        return plot_components(self.t, self.angular_velocity, "angular velocity", ax)

    def __repr__(self) -> str:
        batch = self.energy.shape[:-1]
        bodies = f"bodies of shape {batch}" if batch else "one body"
        return f"<Simulation: {bodies}, {len(self.t)} states, t = {self.t[0]:g} to {self.t[-1]:g}>"
