"""The smooth eigenvalues and eigenvectors of a sequence of Hermitian matrices."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from .._base._checks import Array
from .._eig._hermitian import Form, Hermitian
from .._eig._path import EigenPath
from .._tracking import _pencil
from .._tracking._noise import EntryNoise
from . import _dispatch, _modes
from ._dispatch import Call


def eigh(
    a: ArrayLike,
    t: ArrayLike | None = None,
    *,
    b: ArrayLike | None = None,
    form: Form = "smooth",
    rank: int | slice | None = None,
    noise: Literal["auto"] | ArrayLike | EntryNoise | None = None,
    nan_policy: Literal["raise", "omit"] = "raise",
    axis: int | str = -3,
    initial: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> EigenPath:
    """Eigenvalues and eigenvectors of Hermitian samples, moving as smoothly as the matrix does.

    Parameters
    ----------
    a : array_like, shape (..., T, n, n)
        Real symmetric or complex Hermitian samples. Other leading axes are independent streams.
        It may also be a list of SciPy's sparse matrices, which with `rank` are never made dense.
    t : array_like, shape (T,), optional
        The times or parameters, as for `svd`.
    b : array_like, optional
        A positive definite matrix, such as a mass matrix, for the problem ``A v = λ B v``. It is
        one matrix (n, n) for all samples, or an array that broadcasts to `a`. The eigenvectors are
        orthonormal in it. Where it varies, complex phases are those of Löwdin's orthonormal basis.
    form : {"smooth", "sorted"}, default "smooth"
        "smooth" curves start ascending, and then pass through each other. "sorted" has NumPy's
        values, with vectors aligned to the sample before.
    rank : int or slice, optional
        Keep only this many of the largest eigenvalues, or these places of the ascending order.
    noise, nan_policy, axis, workers, progress
        As for `svd`. The noise is that of `a`.
    initial : EigenPath or (w, v), optional
        What the first sample continues.

    Returns
    -------
    EigenPath
        It unpacks as the eigenvalues (..., T, k) and the eigenvectors (..., T, n, k), in columns.

    Raises
    ------
    ValueError
        If a sample is not Hermitian, or `b` is not positive definite. `eig` takes those.

    Warns
    -----
    TrackingWarning
        Once, if some curves could not be followed. ``path.followed`` marks those steps.

    See Also
    --------
    numpy.linalg.eigh, scipy.linalg.eigh : The same for each matrix alone.
    eigvalsh : The curves without the vectors.

    Examples
    --------
    The lower band of a dimerised chain gains a Berry phase of π round the Brillouin zone.

    >>> k = np.linspace(0, 2 * np.pi, 100)
    >>> hopping = 0.5 + np.exp(1j * k)
    >>> path = tvsvd.eigh([[[0, z.conjugate()], [z, 0]] for z in hopping], k)
    >>> float(abs(np.angle(path.holonomy()[0, 0])).round(6))
    3.141593
    """
    call = Call(a, t, noise, nan_policy, axis, initial, workers, progress, b)
    window = Hermitian.shared(pencil=b is not None, form=form, rank=rank)
    if _modes.is_large(window, call):
        return _modes.decompose(window, {"a": a, "b": b}, call)
    decomposition, call = _hermitian(window, call)
    path: EigenPath = _dispatch.decompose(decomposition, call)
    return path


def eigvalsh(
    a: ArrayLike,
    t: ArrayLike | None = None,
    *,
    b: ArrayLike | None = None,
    form: Form = "smooth",
    rank: int | slice | None = None,
    noise: Literal["auto"] | ArrayLike | EntryNoise | None = None,
    nan_policy: Literal["raise", "omit"] = "raise",
    axis: int | str = -3,
    initial: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The eigenvalues of `eigh`, without storing the vectors.

    Parameters
    ----------
    a, t, b, form, rank, noise, nan_policy, axis, initial, workers, progress
        As for `eigh`.

    Returns
    -------
    ndarray, shape (..., T, k)

    See Also
    --------
    numpy.linalg.eigvalsh : The sorted eigenvalues of each matrix alone.

    Examples
    --------
    >>> tvsvd.eigvalsh([np.diag([t - 1.5, 0]) for t in range(3)])
    array([[-1.5,  0. ],
           [-0.5,  0. ],
           [ 0.5,  0. ]])
    """
    call = Call(a, t, noise, nan_policy, axis, initial, workers, progress, b)
    window = Hermitian.shared(pencil=b is not None, form=form, rank=rank)
    if _modes.is_large(window, call):
        return _modes.decompose(window, {"a": a, "b": b}, call).eigenvalues
    decomposition, call = _hermitian(window, call)
    if decomposition.form == "sorted" and rank is None:
        from .. import linalg

        call = call._replace(sorted_values=linalg.eigvalsh)
    values: Array = _dispatch.decompose(decomposition, call, vectors=False)
    return values


def _hermitian(window: Hermitian, call: Call) -> tuple[Hermitian, Call]:
    """The decomposition of dense samples, and the call with b only if it varies."""
    call = _modes.densified(call)
    if call.b is None or _pencil.varies(call.b):
        return window, call
    return Hermitian.checked(b=call.b, form=window.form, rank=window.rank), call._replace(b=None)
