"""The smooth eigenvalues and eigenvectors of a sequence of general square matrices."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from .._base._checks import Array
from .._eig._general import General
from .._eig._partial import Partial
from .._eig._path import EigenPath
from .._tracking import _pencil
from .._tracking._noise import EntryNoise
from . import _dispatch, _modes
from ._dispatch import Call


def eig(
    a: ArrayLike,
    t: ArrayLike | None = None,
    *,
    b: ArrayLike | None = None,
    rank: int | None = None,
    near: complex | None = None,
    discrete: bool = False,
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
        Real or complex samples. Other leading axes are independent streams. It may also be a list
        of SciPy's sparse matrices.
    t : array_like, shape (T,), optional
        The times or parameters, as for `svd`.
    b : array_like, optional
        A regular matrix, for the problem ``A v = λ B v``. It is one matrix (n, n) for all samples,
        or an array that broadcasts to `a`. It may be sparse, and with `near` singular.
    rank : int, optional
        Keep only this many eigenvalues of one stream: those of largest modulus. No matrix is then
        made dense, and the results are in double precision.
    near : complex, optional
        With `rank`, keep the eigenvalues that are nearest to this number instead.
    discrete : bool, default False
        Whether the eigenvalues are multipliers, which are stable inside the unit circle.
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
    modes : Follows a few modes of mass, damping and stiffness, wherever they go.

    Examples
    --------
    An oscillator turns stable as its damping passes 0, and is critically damped at 2.

    >>> damping = np.linspace(-1, 3, 41)
    >>> path = tvsvd.eig([[[0, 1], [-1, -c]] for c in damping], damping)
    >>> [(crossing.kind, round(crossing.t, 6)) for crossing in path.crossings]
    [('stability', 0.0), ('stability', 0.0), ('coalesce', 2.0)]
    """
    call = Call(a, t, noise, nan_policy, axis, initial, workers, progress, b)
    if rank is not None or near is not None:
        return _modes.decompose(*_window(call, rank, near, discrete))
    decomposition, call = _general(call, discrete)
    path: EigenPath = _dispatch.decompose(decomposition, call)
    return path


def eigvals(
    a: ArrayLike,
    t: ArrayLike | None = None,
    *,
    b: ArrayLike | None = None,
    rank: int | None = None,
    near: complex | None = None,
    discrete: bool = False,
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
    a, t, b, rank, near, discrete, noise, nan_policy, axis, initial, workers, progress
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
    call = Call(a, t, noise, nan_policy, axis, initial, workers, progress, b)
    if rank is not None or near is not None:
        return _modes.decompose(*_window(call, rank, near, discrete)).eigenvalues
    values: Array = _dispatch.decompose(*_general(call, discrete), vectors=False)
    return values


def _general(call: Call, discrete: Any) -> tuple[General, Call]:
    """The decomposition, and the call with b only if it varies."""
    call = _modes.densified(call)
    if _pencil.varies(call.b):
        return General.shared(pencil=True, discrete=discrete), call
    return General.shared(b=call.b, discrete=discrete), call._replace(b=None)


def _window(
    call: Call, rank: Any, near: Any, discrete: Any
) -> tuple[Partial, dict[str, Any], Call, complex | None]:
    if rank is None:
        raise ValueError("near chooses a few eigenvalues; say how many with rank")
    decomposition = Partial.checked(pencil=call.b is not None, rank=rank, discrete=discrete)
    return decomposition, {"a": call.a, "b": call.b}, call, _modes.checked_shift(near)
