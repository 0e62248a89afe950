"""Checks and reshapes stacks of square matrices for the compiled kernels."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import _core
from .._base import _checks, _memory
from .._base._checks import Array

_ROUNDING_ERRORS = 100
# In eps of the largest entry. Products and inverses of Hermitian matrices stay within.
_ASYMMETRY = 1000


class Square(NamedTuple):
    """A finite array (..., n, n) in double precision, and the type that it was given in.

    TSylvester pickles of format 0 name this class and hold these three fields, so they must stay.
    """

    name: str
    values: Array
    dtype: np.dtype[Any]

    @property
    def order(self) -> int:
        return int(self.values.shape[-1])

    @property
    def batch(self) -> tuple[int, ...]:
        return self.values.shape[:-2]

    @property
    def rounding(self) -> float:
        """The relative error that forming such a matrix can be expected to leave."""
        return _ROUNDING_ERRORS * math.sqrt(self.order) * float(np.finfo(self.dtype).eps)

    def stack(self, batch: tuple[int, ...], dtype: DTypeLike = np.float64) -> Array:
        """The matrices broadcast to `batch`, as one C-contiguous array (count, n, n)."""
        n, values = self.order, self.values
        if batch != self.batch:
            values = np.broadcast_to(values, (*batch, n, n))
        return np.ascontiguousarray(values, dtype).reshape(math.prod(batch), n, n)

    def label(self, flat_index: int) -> str:
        """How a user would write one matrix of the stack."""
        return _checks.subscript(self.name, np.unravel_index(flat_index, self.batch))


def square(name: str, value: ArrayLike, *, allow_complex: bool = False) -> Square:
    array = _checks.numeric(name, value)
    if array.ndim < 2 or array.shape[-1] != array.shape[-2]:
        raise ValueError(
            f"{name} must be a square matrix or a stack of them (..., n, n), not {array.shape}"
        )
    double = np.dtype(complex if allow_complex and array.dtype.kind == "c" else float)
    _memory.ensure_room(2 * array.size * double.itemsize, name, "pass fewer matrices at a time")
    return Square(name, _checks.finite(name, array, double), _checks.working_dtype(array.dtype))


def common_batch(*matrices: Square) -> tuple[int, ...]:
    """The batch shape that matrices of one order broadcast to."""
    first = matrices[0]
    if all(each.values.shape == first.values.shape for each in matrices):
        return first.batch
    shapes = ", ".join(f"{each.name} is {each.values.shape}" for each in matrices)
    if any(each.order != first.order for each in matrices):
        raise ValueError(f"the matrices must have the same order, but {shapes}")
    try:
        batch = np.broadcast_shapes(*(each.batch for each in matrices))
    except ValueError:
        raise ValueError(f"the leading axes must broadcast together, but {shapes}") from None
    size = (len(matrices) + 1) * math.prod(batch) * first.order**2 * first.values.itemsize
    _memory.ensure_room(size, f"a batch of shape {batch}", "pass fewer matrices at a time")
    return batch


def require_symmetry(matrix: Square, sign: int, floor: float | Array = 0.0) -> Array:
    """Refuse a real matrix unless aᵀ = sign·a to rounding, and return each one's largest entry.

    Rounding is measured against that entry, or against `floor` if it is larger.
    """
    stack = matrix.stack(matrix.batch)
    figures = np.empty((2, len(stack)))
    _core.linalg.asymmetry(stack, sign, figures)
    defect, size = figures
    if np.count_nonzero(defect):
        bad = defect > matrix.rounding * np.maximum(size, floor)
        if bad.any():
            raise _asymmetric(matrix, sign, int(bad.argmax()))
    return np.asarray(size)


def require_hermitian(a: Array, workers: int | None) -> None:
    """Refuse real or complex square matrices unless they are finite, and Hermitian to rounding."""
    if a.size == 0:
        return
    dtype = _checks.working_dtype(a.dtype)
    if not (finite := np.isfinite(a)).all():
        raise np.linalg.LinAlgError(*_checks.not_finite("a", a, _checks.first_index(~finite)).args)
    stack = a.astype(dtype, copy=False).reshape(-1, *a.shape[-2:])
    tolerance = _ASYMMETRY * float(np.finfo(dtype).eps)
    found = _core.tracking.find_not_hermitian(stack, dtype, tolerance, _checks.workers(workers))
    if found < 0:
        return
    index, half = np.unravel_index(found, a.shape[:-2]), stack[found] / 2
    i, j = np.unravel_index(abs(half - half.conj().T).argmax(), half.shape)
    entries = {
        f"{_checks.subscript('a', (*index, *at))} is {a[index][at]}": 0 for at in ((i, j), (j, i))
    }
    raise ValueError(
        f"a must be Hermitian, but {' and '.join(entries)}; if that is noise, pass "
        "(a + a.conj().mT) / 2"
    )


def _asymmetric(matrix: Square, sign: int, flat_index: int) -> ValueError:
    name, index = matrix.name, np.unravel_index(flat_index, matrix.batch)
    a = matrix.values[index]
    i, j = np.unravel_index(np.abs(a / 2 - sign * a.T / 2).argmax(), a.shape)
    found = f"{_checks.subscript(name, (*index, i, j))} is {a[i, j]}"
    if i != j:
        found += f" and {_checks.subscript(name, (*index, j, i))} is {a[j, i]}"
    kind, operator = ("symmetric", "+") if sign > 0 else ("skew-symmetric", "-")
    return ValueError(
        f"{name} must be {kind}, but {found}; "
        f"if that is noise, pass ({name} {operator} {name}.mT) / 2"
    )
