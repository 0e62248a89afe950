"""The samples of a matrix polynomial P(λ), scaled so that the units of the unknowns drop out."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from .._base._checks import Array
from . import _matrices
from ._matrices import Matrices
from ._pattern import Pattern

EPS = float(np.finfo(float).eps)


class Sample(NamedTuple):
    number: int
    pattern: Pattern
    entries: Array  # Those of each coefficient, from the constant one on.
    given: Sequence[Any]


class Model:
    """P(λ) is K + λ C + λ² M, or λ B - A. A missing M or B is the identity, and a missing C zero.

    A vector of the caller's is `column_scales` times ours, and a left one `row_scales` times ours.
    """

    def __init__(self, terms: Sequence[Matrices | None], t: Array | None, hermitian: bool) -> None:
        assert terms[0] is not None
        self.terms, self.t, self.degree = terms, t, len(terms) - 1
        self.count = _matrices.sample_count(terms, t)
        first = terms[0][0]
        n = self.size = first.shape[0]
        self._defaults = [None, scipy.sparse.csr_array((n, n))][: self.degree]
        self._defaults.append(scipy.sparse.eye_array(n, format="csr"))
        self._pattern: Pattern | None = None
        sizes = [abs(matrix).astype(float) for matrix in self._given(0, first)]
        self.frequency = _typical_frequency(sizes)
        total: Any = sum(self.frequency**power * size for power, size in enumerate(sizes))
        self.row_scales, self.column_scales = _equilibrated(scipy.sparse.coo_array(total))
        if hermitian:
            self.row_scales = self.column_scales

    def _given(self, index: int, first: Any = None) -> list[Any]:
        matrices = [] if first is None else [first]
        for term, default in list(zip(self.terms, self._defaults, strict=True))[len(matrices) :]:
            matrices.append(default if term is None else term[index])
            if term is not None:
                _matrices.require_size(term, index, matrices[-1], self.size)
        return matrices

    def __getitem__(self, index: int) -> Sample:
        return self._sample(index, self._given(index))

    def halfway(self, before: Sample, after: Sample) -> Sample:
        pairs = zip(before.given, after.given, strict=True)
        return self._sample(after.number, [((x + y) / 2).tocsr() for x, y in pairs])

    def _sample(self, index: int, matrices: Sequence[Any]) -> Sample:
        if self._pattern is None or not self._pattern.fits(matrices):
            self._pattern = Pattern(matrices, self.row_scales, self.column_scales)
        entries = self._pattern.entries(matrices)
        if self.degree == 1:
            entries[0] *= -1
        return Sample(index, self._pattern, entries, matrices)

    def name(self, index: int) -> str:
        return f"sample {index}" + ("" if self.t is None else f" (t = {self.t[index]})")


def _typical_frequency(sizes: Sequence[Any]) -> float:
    """A size of λ at which the first and the last term are alike, for most unknowns."""
    for measure in (lambda x: x.diagonal(), lambda x: np.ravel(x.sum(axis=1))):
        first, last = measure(sizes[0]), measure(sizes[-1])
        if (both := (first > 0) & (last > 0)).any():
            logarithms = np.log(first[both]) - np.log(last[both])
            return math.exp(np.median(logarithms) / (len(sizes) - 1))
    return 1.0


def _equilibrated(sizes: Any) -> tuple[Array, Array]:
    """A unit diagonal, and then a few of Ruiz's sweeps for rows that it does not dominate."""
    diagonal = sizes.diagonal()
    rows = columns = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    for _ in range(8):
        scaled = sizes.data * rows[sizes.row] * columns[sizes.col]
        largest = np.zeros((2, len(rows)))
        np.maximum.at(largest[0], sizes.row, scaled)
        np.maximum.at(largest[1], sizes.col, scaled)
        largest[largest == 0] = 1
        if abs(np.log2(largest)).max() < 1:
            break
        rows, columns = rows / np.sqrt(largest[0]), columns / np.sqrt(largest[1])
    # Powers of two add no rounding, to which the lowest modes of a fine mesh are very sensitive.
    return np.exp2(np.round(np.log2(rows))), np.exp2(np.round(np.log2(columns)))
