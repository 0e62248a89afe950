"""The polar decomposition of independent matrices."""

from typing import Literal, NamedTuple, TypeAlias

from numpy.typing import ArrayLike

from .._base import _checks
from .._base._checks import Array
from . import _omission
from ._blocks import adjoint, blockwise, hermitian_part, product
from ._decompositions import as_matrices, require_square, svd
from ._omission import NanPolicy

Side: TypeAlias = Literal["right", "left"]
SIDES: tuple[Side, ...] = ("right", "left")


class PolarResult(NamedTuple):
    """The factors of ``a = u @ p``, or of ``a = p @ u`` for the left side.

    Attributes
    ----------
    u, p : ndarray
        The factor with orthonormal columns or rows, and the Hermitian one.

    See Also
    --------
    scipy.linalg.polar : Returns the same pair.

    Examples
    --------
    >>> tvsvd.linalg.polar([[0, -2], [3, 0]]).p.diagonal()
    array([3., 2.])
    """

    u: Array
    p: Array


PolarResult.__module__ = "tvsvd.linalg"


def polar(
    a: ArrayLike,
    side: Side = "right",
    *,
    proper: bool = False,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
) -> PolarResult:
    """The polar decomposition of each matrix in a stack.

    Parameters
    ----------
    a : array_like, shape (..., m, n)
        Real or complex matrices. Single precision is computed in single precision.
    side : {"right", "left"}, default "right"
        Whether ``a = u @ p`` or ``a = p @ u``.
    proper : bool, default False
        For real square matrices, whether `u` is the nearest rotation. Where the determinant is
        negative, so is the eigenvalue of `p` that is least in size.
    nan_policy, workers
        As for `svd`.

    Returns
    -------
    u : ndarray, shape (..., m, n)
        The nearest matrix with orthonormal columns or rows. It is unique if `a` has full rank.
    p : ndarray, shape (..., n, n) or (..., m, m)
        The Hermitian factor, which is positive semidefinite unless `proper`.

    See Also
    --------
    scipy.linalg.polar : The function that this replaces.
    tvsvd.polar : Factors that move smoothly along a sequence of matrices.

    Examples
    --------
    >>> from tvsvd import linalg
    >>> u, p = linalg.polar(np.diag([3, -1]), proper=True)
    >>> u.diagonal(), p.diagonal()
    (array([1., 1.]), array([ 3., -1.]))
    """
    if _omission.omits(nan_policy):
        a, omitted = _omission.filled("a", a)
        _omission.blank(result := polar(a, side, proper=proper, workers=workers), omitted)
        return result
    return PolarResult(*polar_with_svd(a, side, proper, workers)[:2])


def polar_with_svd(a: ArrayLike, side: Side, proper: bool, workers: int | None) -> list[Array]:
    """u, p, and the thin U, S and Vh."""
    right = _checks.choice("side", side, SIDES) == "right"
    if _checks.flag("proper", proper):
        require_square(a := as_matrices(a)[0], ", since proper=True asks for a rotation")

    def factors(U: Array, S: Array, Vh: Array) -> tuple[Array, Array]:
        axes = adjoint(Vh) if right else U
        return product(U, Vh), hermitian_part(product(axes * S, adjoint(axes)))

    U, S, Vh = svd(a, False, proper=proper, workers=workers)
    return [*blockwise(factors, U, S[..., None, :], Vh), U, S, Vh]
