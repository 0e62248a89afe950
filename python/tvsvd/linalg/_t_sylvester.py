"""The T-Sylvester equation A X + Xᵀ B = C, and its conjugate form."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import _checks, _memory, _pickling
from .._base._checks import Array
from .._base._errors import NumericalError
from . import _omission
from ._omission import NanPolicy
from ._stacks import Square, common_batch, square
from ._uniqueness import why_not_unique

_PICKLE_FORMAT = 1
_OWN_ATTRIBUTES = ("_a", "_b", "_batch", "_conjugate", "_workers", "_factors")


class NotUniqueError(NumericalError):
    """A T-Sylvester equation has no unique solution, to working precision.

    See Also
    --------
    numpy.linalg.LinAlgError : A base class of this one.

    Examples
    --------
    >>> from tvsvd import linalg
    >>> try:
    ...     linalg.TSylvester([[1.0]], [[-1.0]])
    ... except linalg.NotUniqueError as error:
    ...     print("eigenvalue -1" in str(error))
    True
    """

    __module__ = "tvsvd.linalg"


class TSylvester:
    """The equation A X + Xᵀ B = C, factorised once by QZ and then solved for any number of C.

    Parameters
    ----------
    a, b : (..., n, n) array_like
        Real or complex matrices, whose leading axes broadcast.
    conjugate : bool, optional
        Solve A X + Xᴴ B = C instead.
    workers : int, optional
        The number of threads that share a stack. The default is one for each usable core.

    Raises
    ------
    NotUniqueError
        If an equation has no unique solution. The message gives the reason.

    See Also
    --------
    solve_t_sylvester : The same in one call.
    scipy.linalg.solve_sylvester : Solves A X + X B = C, without the transpose.

    Examples
    --------
    >>> import numpy as np
    >>> from tvsvd import linalg
    >>> equation = linalg.TSylvester(3 * np.eye(2), np.eye(2))
    >>> equation.solve([[4, 9], [11, 16]]).round(12)
    array([[1., 2.],
           [3., 4.]])
    """

    __module__ = "tvsvd.linalg"

    def __init__(
        self, a: ArrayLike, b: ArrayLike, *, conjugate: bool = False, workers: int | None = None
    ) -> None:
        self._keep(a, b, conjugate, workers)
        if self._a.order:
            self._factorised(np.result_type(self._a.values, self._b.values))

    def _keep(self, a: ArrayLike, b: ArrayLike, conjugate: bool, workers: int | None) -> None:
        # Copies, because a complex C may call for a second factorisation later.
        left, right = square("a", a, allow_complex=True), square("b", b, allow_complex=True)
        self._a = left._replace(values=left.values.copy())
        self._b = right._replace(values=right.values.copy())
        self._batch = common_batch(left, right)
        self._conjugate = _checks.flag("conjugate", conjugate)
        # None stays None, so that a pickle takes the default of the machine that loads it.
        self._workers = None if workers is None else _checks.workers(workers)
        self._factors: dict[np.dtype[Any], _core.linalg.TSylvesterStack] = {}

    def solve(self, c: ArrayLike) -> Array:
        """Solve for one right-hand side or a stack of them.

        Parameters
        ----------
        c : (..., n, n) array_like
            Its leading axes broadcast against those of `a` and `b`.

        Returns
        -------
        x : (..., n, n) ndarray
            The solution, which is real if `a`, `b` and `c` all are.

        Examples
        --------
        >>> tvsvd.linalg.TSylvester([[3]], [[1]]).solve([[8]])
        array([[2.]])
        """
        return self._solve(square("c", c, allow_complex=True))

    def __repr__(self) -> str:
        shape = (*self._batch, self._a.order, self._a.order)
        return f"TSylvester(shape={shape}, conjugate={self._conjugate})"

    def __getstate__(self) -> dict[str, Any]:
        state = {
            "a": self._a.values.astype(self._a.dtype, copy=False),
            "b": self._b.values.astype(self._b.dtype, copy=False),
            "conjugate": self._conjugate,
            "workers": self._workers,
            "attributes": _added_attributes(vars(self)),
        }
        return _pickling.stamp(state, _PICKLE_FORMAT)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The factorisation is not stored. The first solve computes it again."""
        number, state = _pickling.unstamp("TSylvester", state, _PICKLE_FORMAT)
        if number == 0:
            a, b = (state[name].values.astype(state[name].dtype) for name in ("_a", "_b"))
            self._keep(a, b, state["_conjugate"], state["_workers"])
            vars(self).update(_added_attributes(state))
        else:
            self._keep(state["a"], state["b"], state["conjugate"], state["workers"])
            vars(self).update(state["attributes"])

    def _solve(self, c: Square) -> Array:
        a, b = self._a, self._b
        batch = common_batch(a, b, c)
        double = np.result_type(a.values, b.values, c.values)
        stack = c.stack(batch, double)
        x = np.empty_like(stack)
        if x.size:
            numbers = np.arange(math.prod(self._batch), dtype=np.intp).reshape(self._batch)
            which = np.broadcast_to(numbers, batch).flatten()
            self._factorised(double).solve(which, stack, _checks.workers(self._workers), x)
        with np.errstate(over="ignore", under="ignore"):
            x = x.astype(np.result_type(a.dtype, b.dtype, c.dtype), copy=False)
        if not np.isfinite(x).all():
            raise NumericalError(f"the solution overflows {x.dtype}; scale c down")
        return x.reshape(*batch, c.order, c.order)

    def _factorised(self, dtype: np.dtype[Any]) -> _core.linalg.TSylvesterStack:
        if dtype not in self._factors:
            size = 7 * math.prod(self._batch) * self._a.order**2 * dtype.itemsize
            _memory.ensure_room(size, "the factors", "pass fewer matrices at a time")
            a, b = self._a.stack(self._batch, dtype), self._b.stack(self._batch, dtype)
            threads = _checks.workers(self._workers)
            factors = _core.linalg.TSylvesterStack(a, b, self._conjugate, threads)
            if (k := factors.first_singular()) >= 0:
                index = tuple(int(i) for i in np.unravel_index(k, self._batch))
                reason = why_not_unique(a[k], b[k], self._conjugate and dtype.kind == "c")
                where = f" at batch index {index}" if index else ""
                raise NotUniqueError(f"the equation{where} has no unique solution: {reason}")
            self._factors[dtype] = factors
        return self._factors[dtype]


def _added_attributes(attributes: dict[str, Any]) -> dict[str, Any]:
    """Those that a user or a subclass has set."""
    return {name: value for name, value in attributes.items() if name not in _OWN_ATTRIBUTES}


def solve_t_sylvester(
    a: ArrayLike,
    b: ArrayLike,
    c: ArrayLike,
    *,
    conjugate: bool = False,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
) -> Array:
    """Solve the T-Sylvester equation A X + Xᵀ B = C, in O(n³) operations.

    Parameters
    ----------
    a, b, c : (..., n, n) array_like
        Real or complex matrices, whose leading axes broadcast.
    conjugate : bool, optional
        Solve A X + Xᴴ B = C instead.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", an equation that has a NaN, an Inf or a masked entry gets NaN for its solution.
    workers : int, optional
        The number of threads that share a stack. The default is one for each usable core.

    Returns
    -------
    x : (..., n, n) ndarray
        The solution, which is real if `a`, `b` and `c` all are.

    Raises
    ------
    NotUniqueError
        If an equation has no unique solution. The message gives the reason.

    See Also
    --------
    TSylvester : Keeps the factorisation for more right-hand sides.
    scipy.linalg.solve_sylvester : Solves A X + X B = C, without the transpose.

    Examples
    --------
    >>> import numpy as np
    >>> from tvsvd import linalg
    >>> a, b, c = np.random.default_rng(0).standard_normal((3, 4, 4))
    >>> x = linalg.solve_t_sylvester(a, b, c)
    >>> np.allclose(a @ x + x.T @ b, c)
    True
    """
    if _omission.omits(nan_policy):
        (a, no_a), (b, no_b), (c, no_c) = map(_omission.filled, "abc", (a, b, c))
        common_batch(
            *(square(name, x, allow_complex=True) for name, x in zip("abc", (a, b, c), strict=True))
        )
        # X = C stands in for an equation that lacks either coefficient.
        absent = (no_a | no_b)[..., None, None]
        a, b = np.where(absent, np.eye(a.shape[-1], dtype=a.dtype), a), b * ~absent
        x = solve_t_sylvester(a, b, c, conjugate=conjugate, workers=workers)
        _omission.blank([x], np.asarray(no_a | no_b | no_c))
        return x
    right_side = square("c", c, allow_complex=True)
    return TSylvester(a, b, conjugate=conjugate, workers=workers)._solve(right_side)
