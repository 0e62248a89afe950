"""A few modes of a large model, and the way of `eigh` and `eig` to sparse samples."""

import numbers
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks, _foreign, _times
from .._base._errors import TrackingWarning
from .._base._progress import progress_bar
from .._eig._hermitian import Hermitian
from .._eig._partial import Partial
from .._eig._path import EigenPath
from .._tracking import _initial
from .._tracking._noise import CLEAN
from .._tracking._path import Path, Record
from .._tracking._settings import Settings
from .._tracking._unfollowed import Unfollowed
from ._dispatch import Call

if TYPE_CHECKING:
    from .._modes._model import Model


def modes(
    stiffness: Any,
    t: ArrayLike | None = None,
    *,
    mass: Any = None,
    damping: Any = None,
    count: int = 6,
    near: float = 0,
    initial: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> EigenPath:
    """Follow a few modes of ``(λ² M + λ C + K) v = 0``, also when other modes overtake them.

    Parameters
    ----------
    stiffness : matrix, sequence of matrices or callable
        K. Each matrix is dense or sparse, real or complex. It is given once for all samples, once
        for each, or as a function of `t`.
    t : array_like, shape (T,)
        The speeds or parameters, strictly monotonic. With a sequence the default is 0, 1, 2, ...
    mass : matrix, sequence of matrices or callable, optional
        M, which may be singular. The default is the identity.
    damping : matrix, sequence of matrices or callable, optional
        C, with any gyroscopic terms. The default is zero.
    count : int, default 6
        How many modes to follow.
    near : float, default 0
        An angular frequency. The modes are the oscillating ones of the first sample with the least
        ``|λ - 1j * near|``, in that order. Rigid-body and overdamped modes are passed over.
    initial : EigenPath or (w, v), optional
        The modes that the first sample continues, in place of `count` and `near`.
    workers, progress
        As for `svd`.

    Returns
    -------
    EigenPath
        It unpacks as the eigenvalues (T, count), with Im λ ≥ 0, and the unit mode shapes
        (T, n, count). It also has ``frequency`` and ``damping_ratio``.

    Raises
    ------
    ValueError
        If the shapes disagree, an entry is not finite, or the pencil is singular.
    NumericalError
        If a sample does not converge.

    Warns
    -----
    TrackingWarning
        Once, if some modes could not be followed. ``path.followed`` marks those steps.

    See Also
    --------
    scipy.sparse.linalg.eigs : A few eigenvalues of each matrix alone.
    eig, eigh : With ``rank``, a window of eigenvalues that others may enter.

    Examples
    --------
    The slowest mode stiffens, and is still followed after it has overtaken the others.

    >>> path = tvsvd.modes(lambda t: np.diag([1 + t, 4, 9]), np.linspace(0, 15, 20), count=1)
    >>> path.frequency[[0, -1], 0].round(9)
    array([1., 4.])
    """
    shift = 1j * _checks.real("near", near)
    if shift.imag < 0:
        raise ValueError(f"near is an angular frequency, and cannot be {near}")
    decomposition = Partial.checked(rank=count, quadratic=True)
    terms = {"stiffness": stiffness, "damping": damping, "mass": mass}
    call = Call(None, t, None, "raise", -3, initial, workers, progress)
    return decompose(decomposition, terms, call, shift)


def checked_shift(near: Any) -> complex | None:
    if near is not None and (isinstance(near, bool) or not isinstance(near, numbers.Complex)):
        raise TypeError(f"near must be a number, not {near!r}")
    return None if near is None else complex(_checks.finite("near", complex(near)))


def densified(call: Call) -> Call:
    """For the functions that take every eigenvalue."""
    if not _foreign.holds_sparse(call.a) and not _foreign.holds_sparse(call.b):
        return call
    from .._modes import _matrices

    a, b = _matrices.densified("a", call.a), _matrices.densified("b", call.b)
    if _foreign.is_sparse(call.a) and np.shape(b)[1:] == a.shape:
        a = np.broadcast_to(a, np.shape(b))
    return call._replace(a=a, b=b)


def is_large(decomposition: Hermitian, call: Call) -> bool:
    """Whether the samples are sparse, and the window is a small part of them at one end."""
    if decomposition.rank is None or not _foreign.holds_sparse(call.a):
        return False
    size = (call.a if _foreign.is_sparse(call.a) else call.a[0]).shape[0]
    places = decomposition.places(size)
    return bool(size > 4 * (min(places.stop, size - places.start) + 12))


def decompose(
    decomposition: Hermitian | Partial,
    terms: dict[str, Any],
    call: Call,
    near: complex | None = None,
) -> EigenPath:
    from .._modes import _general, _hermitian
    from .._modes._matrices import Matrices
    from .._modes._model import Model

    defaults = {"noise": call.noise is None, "nan_policy": call.nan_policy == "raise"}
    for name, is_default in (defaults | {"axis": call.axis in (-3, 0)}).items():
        if not is_default:
            raise ValueError(
                f"{name} needs every eigenvalue of dense samples; leave it or rank out"
            )
    t = None if call.t is None else _times.checked("t", call.t)
    workers, progress = _checks.workers(call.workers), _checks.flag("progress", call.progress)
    first = next(iter(terms))
    if terms[first] is None:
        raise TypeError(f"{first} must be a matrix, a sequence of them or a function, not None")
    matrices = [None if x is None else Matrices(name, x, t) for name, x in terms.items()]
    model = Model(matrices, t, isinstance(decomposition, Hermitian))
    decomposition, initial = _checked_initial(call.initial, decomposition, model)
    with progress_bar(progress, model.count) as report:
        if isinstance(decomposition, Hermitian):
            swept = _hermitian.sweep(model, decomposition, initial, workers, report or int)
        else:
            swept = _general.sweep(model, decomposition, near, initial, workers, report or int)
    if unfollowed := Unfollowed.of(swept.causes, swept.noise):
        message = unfollowed.message(Settings(decomposition, CLEAN), unfollowed.place(t))
        warnings.warn(message, TrackingWarning, stacklevel=3)
    seam = 0.0
    if (
        isinstance(call.initial, Path)
        and t is not None
        and _times.comparable(t, call.initial.t[-1])
    ):
        seam = float(_times.since(t[0], call.initial.t[-1]))
    reports = (
        swept.overlap,
        swept.causes,
        swept.noise,
        swept.events.dated(t, seam or float(t is None)),
    )
    path: EigenPath = Record(decomposition, swept.factors, t, *reports).path()
    return path


def _checked_initial(
    initial: Any, decomposition: Hermitian | Partial, model: "Model"
) -> tuple[Hermitian | Partial, Any]:
    if initial is None:
        return decomposition, None
    factors = initial._unpacked() if isinstance(initial, EigenPath) else initial
    w, v = _initial.ending(factors, decomposition, ()).factors or ()
    w, v = (_checks.finite("initial", _foreign.computed(x)[0]) for x in (w, v))
    if isinstance(decomposition, Partial) and decomposition.quadratic and w.size:
        decomposition = Partial.checked(rank=w.size, quadratic=True)
    values, vectors, *_ = decomposition.fields(
        model.size, model.size * (1 + decomposition.pencil), w.dtype
    )
    if (w.shape, v.shape) != (values.shape, vectors.shape) or not v.any(axis=0).all():
        raise ValueError(
            f"initial has values {w.shape} and vectors {v.shape}, but needs {values.shape} and "
            f"{vectors.shape}, none of them zero"
        )
    if isinstance(decomposition, Partial):
        return decomposition, (w.astype(complex), v.astype(complex))
    if w.dtype.kind == "c" or (v.dtype.kind == "c" and model[0].entries.dtype.kind != "c"):
        raise ValueError("initial is complex, and these matrices cannot continue it")
    return decomposition, (w.astype(np.float64), v)
