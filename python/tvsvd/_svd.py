"""The smooth SVD of a sequence of matrices."""

import math
from typing import Any

from numpy.typing import ArrayLike

from . import _checks, _initial, _stack, _times
from ._checks import Array
from ._options import Form, Options
from ._path import SVDPath
from ._progress import progress_bar
from ._sweep import sweep


def svd(
    a: ArrayLike,
    t: ArrayLike | None = None,
    *,
    form: Form = "smooth",
    full_matrices: bool = False,
    rank: int | None = None,
    axis: int = -3,
    initial: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> SVDPath:
    """The SVD of every sample, with factors that move as smoothly as the matrix does.

    Args:
        a: the samples, (..., T, m, n). Other leading axes are independent streams. float32,
            float64, complex64 and complex128 keep their type; integers become float64.
        t: the T times or frequencies, strictly monotonic. By default 0, 1, 2, ...
        form: "smooth" is the analytic SVD, whose curves start non-negative and descending, then
            may cross and pass through zero. "nonnegative" moves each negative sign into U.
            "sorted" has NumPy's values, with vectors aligned to the sample before.
        full_matrices: complete U and Vh to square matrices.
        rank: follow only this many of the largest triplets.
        axis: the time axis of `a`; the matrix axes are the last two others.
        initial: a path, or factors (U, S, Vh), that the first sample continues.
        workers: threads to use, by default one for each core. The result does not depend on it.
        progress: show a progress bar; needs tqdm.

    Returns:
        A path that unpacks as U (..., T, m, k), S (..., T, k) and Vh (..., T, k, n).

    Warns:
        TrackingWarning: once, if some steps are too large to follow.
    """
    options = Options.checked(form, full_matrices, rank)
    return _decompose(a, t, options, axis, initial, workers, progress, vectors=True)


def svdvals(
    a: ArrayLike,
    t: ArrayLike | None = None,
    *,
    form: Form = "smooth",
    full_matrices: bool = False,
    rank: int | None = None,
    axis: int = -3,
    initial: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The curves S of `svd` with the same arguments, (..., T, k), without storing the vectors."""
    options = Options.checked(form, full_matrices, rank)
    return _decompose(a, t, options, axis, initial, workers, progress, vectors=False).S


def _decompose(
    a: ArrayLike,
    t: ArrayLike | None,
    options: Options,
    axis: int,
    initial: Any,
    workers: int | None,
    progress: bool,
    *,
    vectors: bool,
) -> SVDPath:
    stack = _stack.time_last(a, axis)
    threads = _checks.workers(workers)
    times = None if t is None else _times.checked("t", t, stack.shape[-3])
    if initial is not None:
        initial = _initial.checked(
            initial, stack.shape, _checks.working_dtype(stack.dtype), options
        )
    with progress_bar(_checks.flag("progress", progress), math.prod(stack.shape[:-2])) as report:
        swept = sweep(
            stack,
            times,
            options,
            initial,
            vectors=vectors,
            workers=threads,
            progress=report,
            axis=axis,
        )
    if swept.losses is not None:
        swept.losses.warn(stack.shape[:-3], times, options.rank, stacklevel=3)
    return SVDPath(swept.factors, times, swept.overlap, swept.crossings, options.form, axis)
