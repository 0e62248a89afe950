"""The smooth polar decomposition of a sequence of matrices."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from .._svd._polar import Polar, Side
from .._svd._polar_path import PolarPath
from .._tracking._noise import EntryNoise
from . import _dispatch
from ._dispatch import Call


def polar(
    a: ArrayLike,
    t: ArrayLike | None = None,
    *,
    side: Side = "right",
    proper: bool = False,
    noise: Literal["auto"] | ArrayLike | EntryNoise | None = None,
    nan_policy: Literal["raise", "omit"] = "raise",
    axis: int | str = -3,
    initial: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> PolarPath:
    """The polar decomposition of every sample, carried smoothly where the matrix is singular.

    Parameters
    ----------
    a : array_like, shape (..., T, m, n)
        The samples. Other leading axes are independent streams.
    t : array_like, shape (T,), optional
        The times, as for `svd`.
    side : {"right", "left"}, default "right"
        Whether each sample is ``u @ p`` or ``p @ u``.
    proper : bool, default False
        By default `p` is positive semidefinite, so `u` must jump where the matrix passes through a
        singular one. With True, `u` stays a rotation and an eigenvalue of `p` becomes negative
        instead. That needs real square matrices. An inverted first sample takes the nearest
        rotation.
    noise, nan_policy, axis, workers, progress
        As for `svd`.
    initial : PolarPath or (u, p), optional
        What the first sample continues.

    Returns
    -------
    PolarPath
        It unpacks as ``u, p``.

    Warns
    -----
    TrackingWarning
        Once, if `u` could not be followed somewhere.

    See Also
    --------
    scipy.linalg.polar : The same for one matrix.
    linalg.nearest_rotation : The rotation nearest to each of many unrelated matrices.

    Examples
    --------
    A deformation is squeezed flat and turned inside out, and its rotation does not change.

    >>> u, p = tvsvd.polar([np.diag([2, 1 - t]) for t in (0, 0.5, 1, 1.5)], proper=True)
    >>> u[-1].diagonal(), p[-1].diagonal()
    (array([1., 1.]), array([ 2. , -0.5]))
    """
    call = Call(a, t, noise, nan_policy, axis, initial, workers, progress)
    path: PolarPath = _dispatch.decompose(Polar.shared(side=side, proper=proper), call)
    return path
