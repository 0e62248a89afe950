"""The Hermitian eigenproblem, as the shared machinery needs it."""

import dataclasses
import functools
from typing import Any, Literal, TypeAlias

import numpy as np

from .. import _core
from .._base import _checks
from .._base._checks import Array
from .._base._errors import NumericalError
from .._base._scaling import largest_exponent, times_power_of_two
from .._tracking import _initial, _pencil
from .._tracking._decomposition import Arrays, Field, Reduced, SampleName
from ._eigenproblem import Eigenproblem

Form: TypeAlias = Literal["smooth", "sorted"]
FORMS: tuple[Form, ...] = ("smooth", "sorted")

# In eps of the largest entry. Products and inverses of Hermitian matrices stay within this.
ASYMMETRY = 1000


@dataclasses.dataclass(frozen=True, eq=False)
class Hermitian(Eigenproblem):
    """With B = L L*, the core follows L⁻¹ A L⁻*, whose vectors are L* v."""

    form: Form = "smooth"
    rank: int | slice | None = None

    kind = "eigh"
    independent = "tvsvd.linalg.eigh"

    @classmethod
    def checked(cls, **options: Any) -> "Hermitian":
        given = cls(**options)
        return cls(
            _pencil.checked_constant(given.b),
            given.pencil,
            _checks.choice("form", given.form, FORMS),
            _checked_rank(given.rank),
        )

    def places(self, n: int) -> range:
        """Those shown, in the ascending order."""
        if self.rank is None:
            return range(n)
        if isinstance(self.rank, int):
            if self.rank > n:
                raise ValueError(f"rank is {self.rank}, but {n}x{n} matrices allow at most {n}")
            return range(n - self.rank, n)
        if not range(n)[self.rank]:
            raise ValueError(f"rank is {self.rank}, which takes none of {n} eigenvalues")
        return range(n)[self.rank]

    def fields(self, m: int, n: int, dtype: np.dtype[Any]) -> tuple[Field, ...]:
        k, dtype = len(self.places(self.order(m, n))), self.promoted(dtype)
        return Field("eigenvalues", (k,), np.finfo(dtype).dtype), Field(
            "eigenvectors", (m, k), dtype
        )

    def core_fields(self, m: int, n: int, dtype: np.dtype[Any]) -> tuple[Field, ...]:
        return self.fields(m, n, dtype)[::-1]

    def problem(self, m: int, n: int, dtype: np.dtype[Any]) -> _core.tracking.Problem:
        places = self.places(m)
        problem = _core.tracking.Problem(_core.tracking.Kind.hermitian, m, m, len(places))
        problem.first, problem.form = places.start, getattr(_core.tracking.Form, self.form)
        return problem

    def reduced(self, stack: Array, name: SampleName, workers: int = 1) -> Reduced:
        self.order(*stack.shape[-2:])
        a, b = _pencil.split(stack) if self.pencil else (stack, self.b)
        _require_hermitian("a", a, name, workers)
        if b is None:
            return Reduced(a)
        dtype = self.promoted(_checks.working_dtype(stack.dtype))
        inverse = _inverse_factor(b, name, workers) if self.pencil else self._constant_factor
        if self.pencil and dtype.kind == "c" and inverse.size:
            # The phases depend on how L moves. Löwdin's Hermitian L does not depend on the order of
            # the basis. Rotating Cholesky's into it keeps the accuracy for a badly scaled b.
            left, _, right = np.linalg.svd(inverse)
            inverse = (left @ right).conj().mT @ inverse
        with np.errstate(all="ignore"):
            samples = (inverse @ a @ inverse.conj().mT).astype(dtype, copy=False)
            gain = np.asarray(np.sum(abs(inverse) ** 2, axis=(-2, -1)) / a.shape[-1])
        if not (finite := np.isfinite(samples).all(axis=(-2, -1))).all():
            raise NumericalError(
                f"the largest eigenvalue of {name(int(np.argmin(finite)))} overflows its type; "
                "scale a down, or b up"
            )
        return Reduced(samples, inverse, gain)

    def reduced_variances(self, variances: Array, context: Any) -> Array:
        squares = None if context is None else abs(context) ** 2
        return variances if squares is None else squares @ variances @ squares.mT

    def restored_variances(self, variances: Array) -> Array:
        if self.b is None:
            return variances
        squares = abs(np.linalg.inv(self._constant_factor)) ** 2
        return np.asarray(squares @ variances @ squares.T)

    @functools.cached_property
    def _constant_factor(self) -> Array:
        assert self.b is not None
        return _inverse_factor(self.b[None], lambda _: "any sample", 1)[0, ...]

    def restored(self, core: Arrays, context: Any) -> Arrays:
        v, w = core
        if context is not None and v.size:
            v = (context.conj().mT @ v).astype(v.dtype, copy=False)
        return w, v

    def checked_initial(
        self, factors: Arrays, shape: tuple[int, ...], dtype: np.dtype[Any]
    ) -> Arrays:
        w, v = _initial.fitted(factors, self.fields(shape[-2], shape[-1], dtype), shape[:-3])
        if not self.generalized:
            _initial.require_orthonormal("the initial eigenvectors", v)
        elif v.size:
            balanced = times_power_of_two(v, -largest_exponent(v, -1))
            if np.any(np.linalg.matrix_rank(balanced) < v.shape[-1]):
                raise ValueError(
                    "the initial eigenvectors are not independent; pass the factors of an earlier "
                    "sample"
                )
        return w, v

    def core_initial(self, factors: Arrays, context: Any) -> tuple[Arrays, bool]:
        w, v = factors
        if context is not None:
            # The vectors were orthonormal in the b of the sample before, which is not known here.
            inverse = context[..., 0, :, :] if self.pencil else context
            q, r = np.linalg.qr(np.linalg.solve(inverse.conj().mT, v))
            signs = np.where(np.linalg.diagonal(r).real < 0, -1, 1)
            v = (q * signs[..., None, :]).astype(v.dtype)
        return (np.ascontiguousarray(v), np.ascontiguousarray(w)), False

    def holonomy(self, first: Array, last: Array) -> Array:
        if not self.generalized:
            return super().holonomy(first, last)
        # After a closed loop this equals first* B last. The rows may have very different units.
        exponent = -largest_exponent(first, -1)
        first, last = (times_power_of_two(x, exponent) for x in (first, last))
        omitted = np.isnan(first).any(axis=(-2, -1), keepdims=True)
        return np.where(omitted, np.nan, np.linalg.pinv(np.where(omitted, 0, first)) @ last)

    @property
    def magnification(self) -> float:
        if self.b is None:
            return 1.0
        # Units do not matter, since each entry is rounded by itself.
        return float(np.linalg.norm(self._constant_factor * abs(self.b.diagonal()) ** 0.5, 2)) ** 2

    @property
    def _half_exponent(self) -> Array:
        return np.asarray(0 if self.b is None else largest_exponent(self.b, (0, 1)).item() // 2)

    def for_marching(self) -> "Hermitian":
        """The tolerance is relative, so b is scaled to about 1 as the samples are."""
        b = None if self.b is None else times_power_of_two(self.b, -2 * self._half_exponent)
        return Hermitian(b, rank=self.rank)

    def gaps(self, values: Array) -> Array:
        first, second = np.triu_indices(values.shape[-1], 1)
        return np.asarray(values[..., first] - values[..., second])

    def presented(self, marched: Arrays, exponent: Array, dtype: np.dtype[Any]) -> Arrays:
        dtype, half = self.promoted(dtype), self._half_exponent
        v = times_power_of_two(marched[1], -half).astype(dtype, order="C")
        with np.errstate(over="ignore"):
            w = times_power_of_two(marched[0], exponent - 2 * half).astype(v.real.dtype, order="C")
        if not np.isfinite(w).all():
            raise NumericalError("the largest eigenvalue overflows its type; scale f down")
        if self.form == "sorted":
            order = np.argsort(w, axis=-1, kind="stable")
            return np.take_along_axis(w, order, -1), np.take_along_axis(v, order[..., None, :], -1)
        return w, v


def _checked_rank(rank: Any) -> int | slice | None:
    if not isinstance(rank, slice):
        return None if rank is None else _checks.integer("rank", rank, minimum=1)
    if rank.step not in (None, 1):
        raise ValueError(f"rank is {rank}, but must take neighbouring places; leave out the step")
    return slice(*(x if x is None else _checks.integer("rank", x) for x in (rank.start, rank.stop)))


def _require_hermitian(argument: str, stack: Array, name: SampleName, workers: int) -> None:
    if stack.size == 0:
        return
    dtype = _checks.working_dtype(stack.dtype)
    tolerance = ASYMMETRY * float(np.finfo(dtype).eps)
    if (found := _core.tracking.find_not_hermitian(stack, dtype, tolerance, workers)) < 0:
        return
    matrix = stack[np.unravel_index(found, stack.shape[:-2])].astype(dtype)
    with np.errstate(over="ignore"):
        i, j = _checks.first_index((gaps := abs(matrix - matrix.conj().T)) == gaps.max())
    mirror = "is not real" if i == j else f"has {matrix[j, i]} at [{j}, {i}]"
    raise ValueError(
        f"{argument} is not Hermitian at {name(found)}: {matrix[i, j]} at [{i}, {j}] {mirror}; use "
        f"tvsvd.eig, or pass ({argument} + {argument}.conj().mT) / 2 if that is only noise"
    )


def _inverse_factor(b: Array, name: SampleName, workers: int) -> Array:
    """L⁻¹ for each B = L L*, in double precision."""
    _require_hermitian("b", b, name, workers)
    wide = b.astype(np.result_type(b, np.float64), copy=False)
    try:
        return np.asarray(np.linalg.inv(np.linalg.cholesky(wide)))
    except np.linalg.LinAlgError:
        values = np.linalg.eigvalsh(wide).reshape(-1, b.shape[-1])
    margin = values[:, 0] - b.shape[-1] * np.finfo(float).eps * abs(values).max(axis=-1)
    found = int(np.argmax(margin <= max(margin.min(), 0)))
    singular = (
        abs(values[found]).min() <= b.shape[-1] * np.finfo(float).eps * abs(values[found]).max()
    )
    remedy = (
        "it is singular, but eigh(b, b=a) gives the reciprocals if a is positive definite"
        if singular
        else "use tvsvd.eig, which takes any regular b"
    )
    raise ValueError(
        f"b is not positive definite at {name(found)}, where its least eigenvalue is "
        f"{values[found, 0]:.3g}; {remedy}"
    )
