"""The results of smooth eigenproblems."""

import functools
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks, _foreign
from .._base._checks import Array
from .._base._errors import NumericalError
from .._tracking import _pencil
from .._tracking._continuous import Continuous
from .._tracking._path import Path
from ._general_plot import View, damping_ratios, exponents

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class EigenFactors(NamedTuple):
    """Eigenvalues with their eigenvectors.

    Attributes
    ----------
    eigenvalues : ndarray, shape (..., k)
        The eigenvalues.
    eigenvectors : ndarray, shape (..., n, k)
        The eigenvectors, in columns.

    See Also
    --------
    numpy.linalg.eigh, numpy.linalg.eig : Return named tuples with the same fields.

    Examples
    --------
    >>> tvsvd.Tracker(kind="eigh").update([[3, 0], [0, -1]]).eigenvalues
    array([-1.,  3.])
    """

    eigenvalues: Array
    eigenvectors: Array


EigenFactors.__module__ = "tvsvd"


class EigenPath(Path):
    """The eigenvalues and eigenvectors of every sample, which unpack as ``w, v``.

    `eigh`, `eig`, `modes`, `follow` and `load` make these. The arrays are DataArrays, or lazy Dask
    arrays, if the samples were.

    Attributes
    ----------
    eigenvalues : ndarray, shape (..., T, k)
        The curves.
    eigenvectors : ndarray, shape (..., T, n, k)
        Their vectors, in columns.
    overlap : ndarray, shape (..., T)
        The cosine of the largest angle that a vector turned through in each step, from 0 to 1.
    noise : ndarray, shape (..., T)
        The root mean square error of one entry, as given or estimated. It is 0 for clean data.
    form : str
        The form that was asked for.

    See Also
    --------
    numpy.linalg.eigh, numpy.linalg.eig : Return the same arrays, without aligning the samples.

    Examples
    --------
    >>> w, v = path = tvsvd.eigh([np.diag([t - 1.5, 0]) for t in range(3)])
    >>> w[-1], path.crossings[0].t
    (array([0.5, 0. ]), 1.5)
    """

    __module__ = "tvsvd"

    eigenvalues: Array
    eigenvectors: Array
    _varying_b: Any = None  # With its time axis before the matrix axes. It is not saved.

    @property
    def frequency(self) -> Array:
        """(..., T, k): Im λ. With ``discrete=True``, the angle of each multiplier."""
        frequency: Array = self._labelled("frequency", self._exponents().imag, ("mode",))
        return frequency

    @property
    def damping_ratio(self) -> Array:
        """(..., T, k): -Re λ / abs(λ). With ``discrete=True``, λ is a multiplier's logarithm."""
        ratios = _by_block(damping_ratios, self._exponents())
        labelled: Array = self._labelled("damping_ratio", ratios, ("mode",))
        return labelled

    def _exponents(self) -> Any:
        w = self._plain()[0]
        if w.dtype.kind != "c":
            raise AttributeError(
                "the real eigenvalues of eigh have no frequency or damping; for stiffness and "
                "mass, the frequencies are np.sqrt(path.eigenvalues)"
            )
        discrete = bool(getattr(self._decomposition, "discrete", False))
        return _by_block(functools.partial(exponents, discrete=discrete), w)

    @functools.cached_property
    def left_eigenvectors(self) -> Array:
        """(..., T, n, k): in columns, with ``left.conj().mT @ B @ eigenvectors`` the identity.

        For `modes`, each has ``left* (2 λ M + C) v = 1``.
        """
        if self._decomposition.kind == "eigh":
            return self.eigenvectors
        v, b = self._plain()[1], getattr(self._decomposition, "b", None)
        if getattr(self._decomposition, "pencil", False) and (b := self._varying_b) is None:
            raise ValueError(
                "a stored path does not keep a b that varies; its left eigenvectors are "
                "np.linalg.inv(b @ path.eigenvectors).conj().mT"
            )
        images: Any = v if b is None else b @ v
        if _foreign.is_dask(images):
            images = images.rechunk({-2: -1, -1: -1})
        left = _by_block(_inverse_adjoint, images)
        labelled: Array = self._labelled("left_eigenvectors", left, ("row", "mode"))
        return labelled

    def residual(self, a: ArrayLike, b: ArrayLike | None = None) -> Array:
        """How far the eigenvalues and eigenvectors are from solving each sample.

        Parameters
        ----------
        a : array_like
            The samples, laid out as they were for the call.
        b : array_like, optional
            The second matrix, if it varied. The path remembers a constant one.

        Returns
        -------
        ndarray, shape (..., T)
            ``|A V - V W| / |A|`` in the Frobenius norm. With `b`, it is
            ``|A V - B V W| / (|A| |V| + |B| |V W|)``.

        Examples
        --------
        >>> a = [np.diag([2, -1])]
        >>> tvsvd.eigh(a).residual(a)
        array([0.])
        """
        if getattr(self._decomposition, "quadratic", False):
            raise TypeError(
                "a path from modes has no residual; each mode was checked as it was found"
            )
        if _foreign.holds_sparse(a) or _foreign.holds_sparse(b):
            return _sparse_residual(a, b, *self._plain()[:2])
        if self._decomposition.has_own_sweep and b is not None:
            b = np.broadcast_to(b, np.shape(a))
        if not getattr(self._decomposition, "pencil", False):
            b = b if _pencil.varies(b) else None
        elif b is None:
            raise ValueError("this path was computed with a b that varies; pass that b too")
        residual: Array = self._residual(a, b)
        return residual

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        view: View | None = None,
        log: bool = False,
        stream: int | tuple[int, ...] | None = None,
    ) -> "Axes":
        """Draw the eigenvalues against `t`, with the crossings and the steps not followed.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        view : {"plane", "frequency", "damping", "growth"}, optional
            For a path from `eig`: the curves in the complex plane, which is the default, or
            ``Im λ``, the damping ratio ``-Re λ / |λ|`` or ``Re λ`` against `t`. A path from
            `modes` shows both the frequency and the damping ratio by default.
        log : bool, default False
            Whether to draw the magnitudes on a logarithmic axis.
        stream : int or tuple of int, optional
            The index of one stream. By default the first 20 are drawn over each other.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> tvsvd.eigh([np.diag([t - 1.5, 0]) for t in range(3)]).plot().get_ylabel()
        'eigenvalue'
        """
        if view is not None and self._decomposition.kind == "eigh":
            raise ValueError("view is for the complex eigenvalues of eig; leave it out")
        return self._plot(ax, log, stream, view=view)


def _by_block(function: Any, x: Any) -> Any:
    return x.map_blocks(function) if _foreign.is_dask(x) else function(x)


def _inverse_adjoint(matrices: Array) -> Array:
    try:
        return np.asarray(np.linalg.inv(matrices).conj().mT)
    except np.linalg.LinAlgError:
        index = _checks.first_index(np.linalg.slogdet(np.nan_to_num(matrices, nan=1)).sign == 0)
    raise NumericalError(f"sample {index[-1]} is defective, so it has no such left eigenvectors")


def _sparse_residual(a: Any, b: Any, w: Array, v: Array) -> Array:
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import norm

    def sample(given: Any, i: int) -> Any:
        listed = not _foreign.is_sparse(given) and np.ndim(given[0]) == 2
        if listed and len(given) != len(w):
            raise ValueError(f"there are {len(given)} matrices, but the path has {len(w)} samples")
        return csr_array(given[i] if listed else given)

    residual = np.zeros(len(w))
    for i, (values, vectors) in enumerate(zip(w, v, strict=True)):
        matrix, images = sample(a, i), vectors * values
        size: Any = norm(matrix)
        if b is not None:
            second = sample(b, i)
            size = size * np.linalg.norm(vectors) + norm(second) * np.linalg.norm(images)
            images = second @ images
        residual[i] = np.linalg.norm(matrix @ vectors - images) / (size or 1)
    return residual


class ContinuousEigenPath(Continuous, EigenPath):
    """An `EigenPath` that can also be called: ``w, v = path(t)`` anywhere in `t_span`.

    `follow` makes these, with the attributes `t_span`, `tol` and `nfev` of a `ContinuousPath`.

    See Also
    --------
    scipy.integrate.OdeSolution : The dense output of a differential equation.

    Examples
    --------
    >>> path = tvsvd.follow(lambda t: np.diag([t - 1, 0.5]), (0, 3), kind="eigh")
    >>> path(2.25).eigenvalues
    array([1.25, 0.5 ])
    """

    __module__ = "tvsvd"
