"""Checks a matrix argument that is dense or sparse, and constant, a sequence or a function."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from .._base import _checks, _foreign
from .._base._checks import Array

_MOST_DENSE_BYTES = 1 << 30


class Matrices:
    """Gives each sample as a SciPy array in a compressed format."""

    def __init__(self, name: str, given: Any, t: Array | None = None) -> None:
        given = _foreign.unlabelled(given)
        self.name = name
        self.count: int | None = None  # Of the samples, unless any number will do.
        self._read: Callable[[int], Any] | None = None
        if callable(given):
            if t is None:
                raise TypeError(f"{name} is a function, which needs the times; pass t")
            self._read = lambda i: _snapshot(given(t[i]))
        elif _is_sequence(given):
            self.count, self._read = len(given), given.__getitem__
        else:
            self._constant = _checked(name, given)

    @property
    def varies(self) -> bool:
        return self._read is not None

    def __getitem__(self, sample: int) -> Any:
        if self._read is None:
            return self._constant
        return _checked(f"{self.name} at sample {sample}", self._read(sample))


def _is_sequence(given: Any) -> bool:
    if isinstance(given, Sequence) or getattr(given, "dtype", None) == np.dtype(object):
        return not len(given) or np.ndim(given[0]) == 2
    return not _foreign.is_sparse(given) and np.ndim(given) == 3


def _snapshot(matrix: Any) -> Any:
    """A function may fill the same matrix again."""
    return matrix.copy() if _foreign.is_sparse(matrix) else matrix


def _checked(name: str, given: Any) -> Any:
    matrix: Any = given if _foreign.is_sparse(given) else _checks.numeric(name, given)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise ValueError(
            f"{name} has shape {matrix.shape}, but needs one square matrix, or a list with one for "
            "each sample"
        )
    if getattr(matrix, "format", None) not in ("csr", "csc"):
        matrix = scipy.sparse.csr_array(matrix, dtype=_checks.working_dtype(matrix.dtype))
    if not np.isfinite(_checks.numeric(name, matrix.data)).all():
        entries = matrix.tocoo()
        e = np.argmin(np.isfinite(entries.data))
        raise ValueError(
            f"{name} is not finite: its entry [{entries.row[e]}, {entries.col[e]}] is "
            f"{entries.data[e]}; replace the NaN and Inf entries"
        )
    return matrix


def sample_count(terms: Sequence[Matrices | None], t: Array | None) -> int:
    counts = {term.name: term.count for term in terms if term and term.count is not None}
    counts |= {} if t is None else {"t": len(t)}
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise ValueError(f"the numbers of samples differ: {listed}")
    if not counts or 0 in counts.values():
        raise ValueError("there are no samples; pass a list with a matrix for each one")
    return next(iter(counts.values()))


def densified(name: str, given: Any) -> Any:
    """Sparse matrices as one array, if that is small. Anything else stays as it is."""
    if not _foreign.holds_sparse(given):
        return given
    matrices = Matrices(name, given)
    samples = [matrices[i] for i in range(matrices.count or 1)]
    for i, sample in enumerate(samples):
        require_size(matrices, i, sample, samples[0].shape[0])
    if (size := len(samples) * samples[0].shape[0] ** 2 * 8) > _MOST_DENSE_BYTES:
        raise ValueError(
            f"{name} would take {size / 2**30:,.1f} GiB as dense matrices; pass rank to follow "
            "only a few eigenvalues"
        )
    stack = np.array([sample.toarray() for sample in samples])
    return stack if matrices.varies else stack[0]


def require_size(term: Matrices, sample: int, matrix: Any, size: int) -> None:
    if matrix.shape[0] != size:
        raise ValueError(
            f"{term.name} has shape {matrix.shape} at sample {sample}, but the model's matrices "
            f"are {size}x{size}"
        )
