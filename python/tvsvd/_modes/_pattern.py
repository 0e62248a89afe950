"""One sparsity pattern for all the matrices of a sample, and their factorisations on it."""

import copy
import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from scipy.linalg import get_lapack_funcs
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from .._base._checks import Array

# Solves for a vector, with the matrix or (given True) its transpose.
Solve: TypeAlias = Callable[[Array, bool], Array]
_NARROW_BAND = 40  # Up to here LAPACK's band solver beats SuperLU, however empty the band is.


class Pattern:
    """The symmetric union of some patterns, row by row. The entries are scaled as they come in."""

    def __init__(self, matrices: Sequence[Any], row_scales: Array, column_scales: Array) -> None:
        n = self.size = len(row_scales)
        self._given = [(m.format, m.indptr.tobytes(), m.indices.tobytes()) for m in matrices]
        parts = [m.tocoo() for m in matrices]
        rows = np.concatenate([part.row for part in parts], dtype=np.int64)
        columns = np.concatenate([part.col for part in parts], dtype=np.int64)
        keys = np.unique(np.r_[rows * n + columns, columns * n + rows, np.arange(n) * (n + 1)])
        self._rows, self._columns = np.divmod(keys, n)
        self.mirror = np.searchsorted(keys, self._columns * n + self._rows)
        self.diagonal = np.flatnonzero(self._rows == self._columns)
        terms = np.repeat(np.arange(len(parts)), [part.nnz for part in parts])
        slots = terms * len(keys) + np.searchsorted(keys, rows * n + columns)
        self._gather = scipy.sparse.csr_array(
            (row_scales[rows] * column_scales[columns], (slots, np.arange(len(slots)))),
            (len(parts) * len(keys), len(slots)),
        )
        self._single = scipy.sparse.csr_array((np.ones(len(keys)), (self._rows, self._columns)))

    def fits(self, matrices: Sequence[Any]) -> bool:
        return all(
            m.format == form and m.indptr.tobytes() == starts and m.indices.tobytes() == indices
            for m, (form, starts, indices) in zip(matrices, self._given, strict=True)
        )

    def entries(self, matrices: Sequence[Any]) -> Array:
        """(matrices, entries)"""
        data = np.concatenate([m.data[: m.indptr[-1]] for m in matrices])
        return np.asarray(self._gather @ data).reshape(len(matrices), -1)

    def matrix(self, entries: Array) -> Any:
        return _filled(self._single, entries)

    def stacked(self, entries: Array) -> tuple[Any, Any]:
        """All the matrices above each other, and the transpose of that."""
        tall, wide = self._stacked
        return _filled(tall, entries.ravel()), _filled(wide, entries.ravel())

    @functools.cached_property
    def _stacked(self) -> tuple[Any, Any]:
        tall = scipy.sparse.vstack([self._single] * len(self._given), format="csr")
        return tall, tall.T

    @functools.cached_property
    def _band(self) -> tuple[int, Array, Array, Array] | None:
        """The half width, the order of the unknowns and its inverse, and each entry's slot."""
        order: Array = reverse_cuthill_mckee(self._single, symmetric_mode=True)
        places = np.argsort(order)
        if (
            abs(self._rows - self._columns).max()
            <= abs(places[self._rows] - places[self._columns]).max()
        ):
            order = places = np.arange(self.size)
        rows, columns = places[self._rows], places[self._columns]
        width = int(abs(rows - columns).max())
        if width > _NARROW_BAND and width * self.size > 4 * len(rows):
            return None
        return width, order, places, columns * (3 * width + 1) + 2 * width + rows - columns

    def factorised(self, entries: Array) -> Solve | None:
        """None if a pivot is exactly zero."""
        if self._band is None:
            try:
                lu: Any = splu(self.matrix(entries).T, "MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
            except RuntimeError:
                return None
            return lambda b, transposed: np.asarray(lu.solve(b, "N" if transposed else "T"))
        width, order, places, slots = self._band
        band = np.zeros((self.size, 3 * width + 1), entries.dtype)
        band.reshape(-1)[slots] = entries
        factorise, solve = _band_routines(entries.dtype)
        factors, pivots, failure = factorise(band.T, width, width, overwrite_ab=True)
        if failure:
            return None
        return lambda b, transposed: solve(factors, width, width, b[order], pivots, transposed)[0][
            places
        ]

    @functools.cached_property
    def _elimination(self) -> tuple[Array, Any]:
        """An order of the unknowns with little fill, and where each entry then comes from."""
        dominant = self.matrix(np.where(self._rows == self._columns, 2.0 * self.size, 1.0))
        order = np.argsort(_without_pivoting(dominant.T, "MMD_AT_PLUS_A").perm_c)
        sources = self.matrix(np.arange(1, len(self._rows) + 1))[order][:, order].tocsc()
        return order, _filled(sources, sources.data - 1)

    def inertia(self, entries: Array) -> tuple[int, Callable[[Array], Array]] | None:
        """A Hermitian matrix's number of negative eigenvalues, and a solver. None at a zero pivot.

        By Sylvester's law they are as many as the negative pivots.
        """
        order, sources = self._elimination
        try:
            lu = _without_pivoting(_filled(sources, entries[sources.data]), "NATURAL")
        except RuntimeError:
            return None
        if not np.array_equal(lu.perm_r, lu.perm_c):
            return None

        def solve(b: Array) -> Array:
            x = np.empty_like(b)
            x[order] = lu.solve(b[order])
            return x

        return int(np.count_nonzero(lu.U.diagonal().real < 0)), solve


def _without_pivoting(matrix: Any, order: Any) -> Any:
    options = {"SymmetricMode": True}
    return splu(matrix, order, diag_pivot_thresh=0, relax=4, panel_size=2, options=options)


def _filled(template: Any, entries: Array) -> Any:
    """The constructors check the pattern, which takes longer than a small model's products."""
    matrix = copy.copy(template)
    matrix.data = entries
    return matrix


@functools.cache
def _band_routines(dtype: np.dtype[Any]) -> Any:
    return get_lapack_funcs(("gbtrf", "gbtrs"), dtype=dtype)
