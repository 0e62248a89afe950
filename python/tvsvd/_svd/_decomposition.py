"""The SVD, as the shared machinery needs it."""

import dataclasses
from typing import Any, Literal, TypeAlias

import numpy as np

from .. import _core
from .._base import _checks
from .._base._checks import Array
from .._base._errors import NumericalError
from .._base._scaling import times_power_of_two
from .._tracking import _initial
from .._tracking._decomposition import Arrays, Decomposition, Field
from ._factors import Factors, relative_residual
from ._path import ContinuousPath, SVDPath

Form: TypeAlias = Literal["smooth", "nonnegative", "sorted"]
FORMS: tuple[Form, ...] = ("smooth", "nonnegative", "sorted")


@dataclasses.dataclass(frozen=True, eq=False)
class SVD(Decomposition):
    form: Form = "smooth"
    full_matrices: bool = False
    rank: int | None = None

    kind = "svd"
    names = Factors._fields
    sample_axes = (2, 1, 2)
    axes = (("row", "mode"), ("mode",), ("mode", "column"))
    values_at = 1
    factors_type = Factors
    path_type = SVDPath
    continuous_type = ContinuousPath
    value_noun = "singular value"
    vectors_noun = "singular vectors"
    independent = "tvsvd.linalg.svd"

    @classmethod
    def checked(cls, **options: Any) -> "SVD":
        given = cls(**options)
        form, full_matrices, rank = given.form, given.full_matrices, given.rank
        svd = cls(
            _checks.choice("form", form, FORMS),
            _checks.flag("full_matrices", full_matrices),
            None if rank is None else _checks.integer("rank", rank, minimum=1),
        )
        if svd.full_matrices and rank is not None:
            raise ValueError("full_matrices=True asks for every vector; leave out rank")
        return svd

    def curves(self, m: int, n: int) -> int:
        if self.rank is None:
            return min(m, n)
        if self.rank > min(m, n):
            raise ValueError(f"rank is {self.rank}, but {m}x{n} matrices allow at most {min(m, n)}")
        return self.rank

    def fields(self, m: int, n: int, dtype: np.dtype[Any]) -> tuple[Field, ...]:
        k = self.curves(m, n)
        return (
            Field("U", (m, m if self.full_matrices else k), dtype),
            Field("S", (k,), np.finfo(dtype).dtype),
            Field("Vh", (n if self.full_matrices else k, n), dtype),
        )

    def core_fields(self, m: int, n: int, dtype: np.dtype[Any]) -> tuple[Field, ...]:
        return self.fields(m, n, dtype)

    def problem(self, m: int, n: int, dtype: np.dtype[Any]) -> _core.tracking.Problem:
        problem = _core.tracking.Problem(_core.tracking.Kind.singular, m, n, self.curves(m, n))
        problem.full, problem.form = self.full_matrices, getattr(_core.tracking.Form, self.form)
        return problem

    @property
    def is_direct(self) -> bool:
        return True

    def checked_initial(
        self, factors: Arrays, shape: tuple[int, ...], dtype: np.dtype[Any]
    ) -> Arrays:
        U, S, Vh = factors
        m, n = shape[-2:]
        k = self.curves(m, n)
        if self.rank is not None and S.shape[-1] > k:
            raise ValueError(
                f"{_initial.described(factors)}, but rank is {k}; pass only the triplets to follow"
            )
        full = self.full_matrices and U.shape[-1] == m and Vh.shape[-2] == n
        if not full and U.shape[-1] in (k, m) and Vh.shape[-2] in (k, n):
            U, Vh = U[..., :k], Vh[..., :k, :]
        fields = dataclasses.replace(self, full_matrices=full).fields(m, n, dtype)
        U, S, Vh = _initial.fitted((U, S, Vh), fields, shape[:-3])
        _initial.require_orthonormal("the columns of initial U", U)
        _initial.require_orthonormal("the rows of initial Vh", Vh.mT)
        return U, S, Vh

    def core_initial(self, factors: Arrays, context: Any) -> tuple[Arrays, bool]:
        U, _, Vh = factors
        return tuple(map(np.ascontiguousarray, factors)), U.shape[-1] != Vh.shape[-2]

    def matrix_shape(self, factors: Arrays) -> tuple[int, int]:
        return factors[0].shape[-2], factors[2].shape[-1]

    def residual(self, stack: Array, factors: Arrays) -> Array:
        return relative_residual(stack, Factors(*factors))

    def vectors(self, factors: Arrays) -> Arrays:
        U, S, Vh = factors
        return U[..., : S.shape[-1]], np.swapaxes(Vh[..., : S.shape[-1], :], -2, -1)

    def for_marching(self) -> "SVD":
        return dataclasses.replace(self, form="smooth")

    def gaps(self, values: Array) -> Array:
        """s_i - s_j and s_i + s_j."""
        rows, columns = values[..., :, None], values[..., None, :]
        return np.where(np.tri(values.shape[-1], dtype=bool), rows + columns, rows - columns)

    def presented(self, marched: Arrays, exponent: Array, dtype: np.dtype[Any]) -> Arrays:
        U, Vh = (np.array(x, dtype, order="C") for x in marched[::2])
        with np.errstate(over="ignore"):
            S = times_power_of_two(marched[1], exponent).astype(U.real.dtype, order="C")
        if not np.isfinite(S).all():
            raise NumericalError("the largest singular value overflows its type; scale f down")
        # The times may come in any order, so the form is applied to each sample by itself.
        k = S.shape[-1]
        if self.form != "smooth":
            U[..., :k] *= np.copysign(1, S)[..., None, :]
            S = abs(S)
        if self.form == "sorted":
            order = np.argsort(-S, axis=-1, kind="stable")
            S = np.take_along_axis(S, order, -1)
            U[..., :k] = np.take_along_axis(U, order[..., None, :], -1)
            Vh[..., :k, :] = np.take_along_axis(Vh, order[..., None], -2)
        return U, S, Vh
