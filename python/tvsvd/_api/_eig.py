"""The smooth eigenvalues and eigenvectors of a sequence of general square matrices."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from .._base._checks import Array
from .._eig._general import General
from .._eig._path import EigenPath
from .._tracking import _pencil
from .._tracking._noise import EntryNoise
from . import _dispatch
from ._dispatch import Call


def eig(
    a: ArrayLike,
    t: ArrayLike | None = None,
    *,
    b: ArrayLike | None = None,
    noise: Literal["auto"] | ArrayLike | EntryNoise | None = None,
    nan_policy: Literal["raise", "omit"] = "raise",
    axis: int | str = -3,
    initial: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> EigenPath:
    """Eigenvalues and eigenvectors of square samples, with each curve staying on its own mode.

    The curves start in order of imaginary part, and of real part where those are equal. Through an
    exceptional point, the value that is farther from the real axis continues as the one that is
    farther right, and the other way round.

    Parameters
    ----------
    a : array_like, shape (..., T, n, n)
        Real or complex samples. Other leading axes are independent streams.
    t : array_like, shape (T,), optional
        The times or parameters, as for `svd`.
    b : array_like, optional
        A regular matrix, for the problem ``A v = λ B v``. It is one matrix (n, n) for all samples,
        or an array that broadcasts to `a`.
    noise, nan_policy, axis, workers, progress
        As for `svd`. The noise is that of `a`.
    initial : EigenPath or (w, v), optional
        What the first sample continues.

    Returns
    -------
    EigenPath
        It unpacks as the eigenvalues (..., T, n) and the unit eigenvectors (..., T, n, n), in
        columns. Both are always complex. Its crossings are of the kinds "meet", "coalesce" and
        "stability".

    Raises
    ------
    ValueError
        If `b` is singular, so that an eigenvalue is infinite.

    Warns
    -----
    TrackingWarning
        Once, if some curves could not be followed. ``path.followed`` marks those steps.

    See Also
    --------
    numpy.linalg.eig, scipy.linalg.eig : The same for each matrix alone.
    eigvals : The curves without the vectors.
    eigh : For Hermitian matrices.

    Examples
    --------
    An oscillator turns stable as its damping passes 0, and is critically damped at 2.

    >>> damping = np.linspace(-1, 3, 41)
    >>> path = tvsvd.eig([[[0, 1], [-1, -c]] for c in damping], damping)
    >>> [(crossing.kind, round(crossing.t, 6)) for crossing in path.crossings]
    [('stability', 0.0), ('stability', 0.0), ('coalesce', 2.0)]
    """
    decomposition, varying = _general(b)
    call = Call(a, t, noise, nan_policy, axis, initial, workers, progress, varying)
    path: EigenPath = _dispatch.decompose(decomposition, call)
    return path


def eigvals(
    a: ArrayLike,
    t: ArrayLike | None = None,
    *,
    b: ArrayLike | None = None,
    noise: Literal["auto"] | ArrayLike | EntryNoise | None = None,
    nan_policy: Literal["raise", "omit"] = "raise",
    axis: int | str = -3,
    initial: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The eigenvalues of `eig`, without storing the vectors.

    Parameters
    ----------
    a, t, b, noise, nan_policy, axis, initial, workers, progress
        As for `eig`.

    Returns
    -------
    complex ndarray, shape (..., T, n)

    See Also
    --------
    numpy.linalg.eigvals : The eigenvalues of each matrix alone, in no particular order.

    Examples
    --------
    >>> tvsvd.eigvals([[[t, 0], [0, 1.5]] for t in range(3)]).real
    array([[0. , 1.5],
           [1. , 1.5],
           [2. , 1.5]])
    """
    decomposition, varying = _general(b)
    call = Call(a, t, noise, nan_policy, axis, initial, workers, progress, varying)
    values: Array = _dispatch.decompose(decomposition, call, vectors=False)
    return values


def _general(b: Any) -> tuple[General, Any]:
    """The decomposition, and b if it varies."""
    return (General.shared(pencil=True), b) if _pencil.varies(b) else (General.shared(b=b), None)
