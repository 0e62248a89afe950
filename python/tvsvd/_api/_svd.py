"""The smooth SVD of a sequence of matrices."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from .._base._checks import Array
from .._svd._decomposition import SVD, Form
from .._svd._path import SVDPath
from .._tracking._noise import EntryNoise
from . import _dispatch
from ._dispatch import Call


def svd(
    a: ArrayLike,
    t: ArrayLike | None = None,
    *,
    form: Form = "smooth",
    full_matrices: bool = False,
    rank: int | None = None,
    noise: Literal["auto"] | ArrayLike | EntryNoise | None = None,
    nan_policy: Literal["raise", "omit"] = "raise",
    axis: int | str = -3,
    initial: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> SVDPath:
    """The SVD of every sample, with factors that move as smoothly as the matrix does.

    Parameters
    ----------
    a : array_like, shape (..., T, m, n)
        The samples. Other leading axes are independent streams. float32, float64, complex64 and
        complex128 keep their type, and integers become float64. A DataArray gives labelled
        factors, and a Dask array gives lazy ones.
    t : array_like, shape (T,), optional
        The times or frequencies: numbers, dates or durations, strictly monotonic. The default is a
        DataArray's coordinate, or else 0, 1, 2, ...
    form : {"smooth", "nonnegative", "sorted"}, default "smooth"
        "smooth" is the analytic SVD, whose curves start non-negative and descending, and then may
        cross and pass through zero. "nonnegative" moves each negative sign into U. "sorted" has
        NumPy's values, with vectors aligned to the sample before.
    full_matrices : bool, default False
        Whether to complete U and Vh to square matrices.
    rank : int, optional
        Follow only this many of the largest singular values and their vectors.
    noise : "auto", float, array_like or EntryNoise, optional
        By default the factors of every sample are exact, and you are warned where noise decides
        them. With "auto", or the root mean square error of one entry (a number, or an array that
        broadcasts to (..., T)), they follow the underlying signal, and match each sample to within
        its noise. `EntryNoise` gives each entry its own level. 0 declares the data clean, so that
        noise is neither estimated nor warned of.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a sample that holds NaN gets NaN factors, and the path continues after it.
    axis : int or str, default -3
        The time axis of `a`, or its name. The matrix axes are the last two others.
    initial : SVDPath or (U, S, Vh), optional
        What the first sample continues. A path also brings its history, so the result is that of
        one long call.
    workers : int, optional
        The number of threads. The default is the cores that the process may use, or one for each
        Dask task. The result does not depend on it.
    progress : bool, default False
        Whether to show a progress bar. It needs tqdm.

    Returns
    -------
    SVDPath
        It unpacks as U (..., T, m, k), S (..., T, k) and Vh (..., T, k, n).

    Warns
    -----
    TrackingWarning
        Once, if some curves could not be followed. ``path.followed`` marks those steps.

    See Also
    --------
    numpy.linalg.svd : The SVD of each matrix alone.
    svdvals : The curves without the vectors.
    Tracker : One sample at a time.

    Examples
    --------
    Two curves cross, and one of them goes on through zero.

    >>> t = np.linspace(0, 3, 31)
    >>> U, S, Vh = path = tvsvd.svd([np.diag([2 - x, 0.45]) for x in t], t)
    >>> S[-1]
    array([-1.  ,  0.45])
    >>> [(crossing.kind, round(crossing.t, 2)) for crossing in path.crossings]
    [('meet', 1.55), ('zero', 2.0)]
    """
    decomposition = SVD.shared(form=form, full_matrices=full_matrices, rank=rank)
    call = Call(a, t, noise, nan_policy, axis, initial, workers, progress)
    path: SVDPath = _dispatch.decompose(decomposition, call)
    return path


def svdvals(
    a: ArrayLike,
    t: ArrayLike | None = None,
    *,
    form: Form = "smooth",
    full_matrices: bool = False,
    rank: int | None = None,
    noise: Literal["auto"] | ArrayLike | EntryNoise | None = None,
    nan_policy: Literal["raise", "omit"] = "raise",
    axis: int | str = -3,
    initial: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The curves S of `svd`, without storing the vectors.

    Parameters
    ----------
    a, t, form, full_matrices, rank, noise, nan_policy, axis, initial, workers, progress
        As for `svd`. Exact values in the sorted form need no vectors at all, so they are quicker
        and never warn.

    Returns
    -------
    ndarray, shape (..., T, k)

    See Also
    --------
    numpy.linalg.svdvals : The sorted values of each matrix alone.

    Examples
    --------
    >>> tvsvd.svdvals([np.diag([3 - t, 1.5]) for t in range(3)])
    array([[3. , 1.5],
           [2. , 1.5],
           [1. , 1.5]])
    """
    checked = SVD.shared(form=form, full_matrices=full_matrices, rank=rank)
    call = Call(a, t, noise, nan_policy, axis, initial, workers, progress)
    if checked.form == "sorted" and checked.rank is None:
        from .. import linalg

        call = call._replace(sorted_values=linalg.svdvals)
    values: Array = _dispatch.decompose(
        SVD.shared(form=checked.form, rank=checked.rank), call, vectors=False
    )
    return values
