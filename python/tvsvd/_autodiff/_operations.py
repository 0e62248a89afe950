"""Each differentiable operation: its NumPy kernel, and the rules for its derivative.

`evaluate` gives the results, and then any further factors that the rules need. `jvp` maps a change
E of the input to those of the results. `vjp` is its adjoint in the real inner product Re tr(X* Y).
Both take NumPy's or JAX's arrays, with the values in a row (..., 1, k), and are linear in what they
map. JAX transposes `jvp` by itself.
"""

import abc
import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, TypeAlias, cast

from .._base._checks import Array
from ..linalg import _decompositions
from ..linalg._blocks import adjoint, blockwise, hermitian_part
from ..linalg._hermitian_functions import Function, function_with_eigh
from ..linalg._polar import Side, polar_with_svd
from ._divided_differences import divided_differences

Arrays: TypeAlias = Sequence[Any]
# Of one output, without the leading axes. Values have one axis and are real.
Shape: TypeAlias = tuple[int, ...]

SECOND_DERIVATIVE = (
    "tvsvd has no second derivative of {}; take finite differences of its gradient instead"
)


class Backend(NamedTuple):
    xp: Any  # numpy or jax.numpy
    product: Callable[[Any, Any], Any]

    def between(self, left: Any, middle: Any, right: Any) -> Any:
        return self.product(self.product(left, middle), right)

    def reciprocal(self, x: Any, values: Any) -> Any:
        """1 / x, or 0 where x vanishes to the rounding of the values and no derivative exists."""
        level = _decompositions.rounding_level(values.shape[-1], values.dtype)
        kept = abs(x) > level * abs(values).max(axis=-1, keepdims=True, initial=0)
        return 1 / self.xp.where(kept, x, math.inf)

    def identity(self, values: Any) -> Any:
        return self.xp.eye(values.shape[-1], dtype=values.dtype)

    def diagonal(self, x: Any) -> Any:
        return self.xp.diagonal(x, axis1=-2, axis2=-1).real[..., None, :]


@dataclasses.dataclass(frozen=True)
class Operation(abc.ABC):
    """One function with its options."""

    name: str
    proper: bool = False
    option: bool = False  # full_matrices, or the left side.
    power: float = 0.0

    results: ClassVar[int]  # How many of the first outputs are results,
    factors: ClassVar[int]  # and how many of the last ones the rules take.

    @abc.abstractmethod
    def shapes(self, m: int, n: int) -> list[Shape]: ...

    @abc.abstractmethod
    def evaluate(self, a: Array, workers: int | None) -> Sequence[Array]: ...

    @abc.abstractmethod
    def jvp(self, ops: Backend, factors: Arrays, e: Any) -> Arrays: ...

    @abc.abstractmethod
    def vjp(self, ops: Backend, factors: Arrays, cotangents: Arrays) -> Any:
        """A cotangent may be None for zero, but not all of them."""


class Eigh(Operation):
    """With G = V* E V, dw is the diagonal of G, and (V* dV)_ij = G_ij / (w_j - w_i)."""

    results = factors = 2

    def shapes(self, m: int, n: int) -> list[Shape]:
        return [(n,), (n, n)]

    def evaluate(self, a: Array, workers: int | None) -> Sequence[Array]:
        return _decompositions.eigh(_symmetrised(a), proper=self.proper, workers=workers)

    def jvp(self, ops: Backend, factors: Arrays, e: Any) -> Arrays:
        w, v = factors
        g = ops.between(adjoint(v), hermitian_part(e), v)
        return ops.diagonal(g), ops.product(v, g * ops.reciprocal(w - w.mT, w))

    def vjp(self, ops: Backend, factors: Arrays, cotangents: Arrays) -> Any:
        (w, v), (dw, dv) = factors, cotangents
        g = 0 if dw is None else ops.identity(w) * dw
        if dv is not None:
            g = g + ops.product(adjoint(v), dv) * ops.reciprocal(w - w.mT, w)
        return hermitian_part(ops.between(v, g, adjoint(v)))


class HermitianFunction(Operation):
    """df = V (F ∘ V* E V) V*, with the divided differences F (Daleckii and Krein)."""

    results, factors = 1, 2

    @property
    def function(self) -> Function:
        return cast("Function", self.name.removesuffix("_hermitian"))

    def shapes(self, m: int, n: int) -> list[Shape]:
        return [(n, n), (n,), (n, n)]

    def evaluate(self, a: Array, workers: int | None) -> Sequence[Array]:
        return function_with_eigh(self.function, _symmetrised(a), self.power, workers)

    def jvp(self, ops: Backend, factors: Arrays, e: Any) -> Arrays:
        w, v = factors
        slopes = divided_differences(ops.xp, self.function, w.mT, w, self.power)
        return [hermitian_part(ops.between(v, slopes * ops.between(adjoint(v), e, v), adjoint(v)))]

    def vjp(self, ops: Backend, factors: Arrays, cotangents: Arrays) -> Any:
        return self.jvp(ops, factors, *cotangents)[0]


class Svd(Operation):
    """With G = U* E V, dS is the diagonal of G.

    U* dU and V* dV are the sum and the difference of two terms: the Hermitian part of G over
    s_j - s_i, and the skew part over s_j + s_i. The longer vectors also leave their span.
    """

    results = factors = 3

    def shapes(self, m: int, n: int) -> list[Shape]:
        k = min(m, n)
        return [(m, m), (k,), (n, n)] if self.option else [(m, k), (k,), (k, n)]

    def evaluate(self, a: Array, workers: int | None) -> Sequence[Array]:
        return _decompositions.svd(a, self.option, proper=self.proper, workers=workers)

    def jvp(self, ops: Backend, factors: Arrays, e: Any) -> Arrays:
        U, s, Vh = factors
        if U.shape[-2] < Vh.shape[-1]:
            return _transposed(self.jvp(ops, _transposed(factors), e.mT))
        k = s.shape[-1]
        U, rest, V = U[..., :k], U[..., k:], adjoint(Vh)
        ev = ops.product(e, V)
        g = ops.product(adjoint(U), ev)
        together = hermitian_part(g) * ops.reciprocal(s - s.mT, s)
        apart = _skew_part(g) * ops.reciprocal(s + s.mT, s)
        dU = ops.product(U, together + apart)
        if U.shape[-2] > k:
            outside = (ev - ops.product(U, g)) * ops.reciprocal(s, s)
            dU = dU + outside
            if rest.shape[-1]:
                moved = -ops.product(U, ops.product(adjoint(outside), rest))
                dU = ops.xp.concatenate([dU, moved], axis=-1)
        return dU, ops.diagonal(g), adjoint(ops.product(V, together - apart))

    def vjp(self, ops: Backend, factors: Arrays, cotangents: Arrays) -> Any:
        (U, s, Vh), (dU, ds, dVh) = factors, cotangents
        if U.shape[-2] < Vh.shape[-1]:
            return self.vjp(ops, _transposed(factors), _transposed(cotangents)).mT
        k = s.shape[-1]
        U, rest = U[..., :k], U[..., k:]
        g = 0 if ds is None else ops.identity(s) * ds
        if dU is not None or dVh is not None:
            x = 0 if dU is None else ops.product(adjoint(U), dU[..., :k])
            y = 0 if dVh is None else ops.product(Vh, adjoint(dVh))
            together = (x + y) * ops.reciprocal(s - s.mT, s)
            apart = (x - y) * ops.reciprocal(s + s.mT, s)
            g = g + hermitian_part(together) + _skew_part(apart)
        left = ops.product(U, g)
        if dU is not None and U.shape[-2] > k:
            outside = dU[..., :k] - ops.product(U, x)
            if rest.shape[-1]:
                outside = outside - ops.product(rest, ops.product(adjoint(dU[..., k:]), U))
            left = left + outside * ops.reciprocal(s, s)
        return ops.product(left, Vh)


class Polar(Operation):
    """With G = U* E V and Ω_ij = (G - G*)_ij / (s_i + s_j), du = U Ω V* and dp = V (G - Ω S) V*.

    A matrix that is not square adds terms outside the span of its longer vectors.
    """

    results, factors = 2, 3

    def shapes(self, m: int, n: int) -> list[Shape]:
        k = min(m, n)
        return [(m, n), (m, m) if self.option else (n, n), (m, k), (k,), (k, n)]

    def evaluate(self, a: Array, workers: int | None) -> Sequence[Array]:
        side: Side = "left" if self.option else "right"
        return polar_with_svd(a, side, self.proper, workers)

    def jvp(self, ops: Backend, factors: Arrays, e: Any) -> Arrays:
        if self.option:
            return [x.mT for x in Polar(self.name).jvp(ops, _transposed(factors), e.mT)]
        U, s, Vh = factors
        V, (m, n) = adjoint(Vh), e.shape[-2:]
        ue = ops.product(adjoint(U), e)
        g = ops.product(ue, V)
        spin = (g - adjoint(g)) * ops.reciprocal(s + s.mT, s)
        du, dp = ops.product(spin, Vh), ops.product(g - spin * s, Vh)
        if m < n:
            outside = ue - ops.product(g, Vh)
            du, dp = du + ops.reciprocal(s, s).mT * outside, dp + 2 * outside
        du = ops.product(U, du)
        if m > n:
            du = du + ops.between(e - ops.product(U, ue), V * ops.reciprocal(s, s), Vh)
        return du, hermitian_part(ops.product(V, dp))

    def vjp(self, ops: Backend, factors: Arrays, cotangents: Arrays) -> Any:
        if self.option:
            flipped = [x if x is None else x.mT for x in cotangents]
            return Polar(self.name).vjp(ops, _transposed(factors), flipped).mT
        (U, s, Vh), (du, dp) = factors, cotangents
        V, m, n = adjoint(Vh), U.shape[-2], Vh.shape[-1]
        uu = 0 if du is None else ops.product(adjoint(U), du)
        vp = 0 if dp is None else ops.product(Vh, hermitian_part(dp))
        x, y = (0 if given is None else ops.product(z, V) for given, z in ((du, uu), (dp, vp)))
        torque = x if dp is None else x - y * s
        g = (torque - adjoint(torque)) * ops.reciprocal(s + s.mT, s)
        inner = ops.product(g if dp is None else g + y, Vh)
        if m < n:
            over = ops.reciprocal(s, s).mT
            inner = inner + (over * uu + 2 * vp) - ops.product(over * x + 2 * y, Vh)
        result = ops.product(U, inner)
        if m > n and du is not None:
            result = result + ops.between(du - ops.product(U, uu), V * ops.reciprocal(s, s), Vh)
        return result


def operation(name: str, proper: bool = False, option: bool = False, power: float = 0) -> Operation:
    kinds: dict[str, Callable[..., Operation]] = {"svd": Svd, "eigh": Eigh, "polar": Polar}
    return kinds.get(name, HermitianFunction)(name, proper, option, power)


def _symmetrised(a: Array) -> Array:
    return blockwise(lambda block: [hermitian_part(block)], a)[0]


def _skew_part(a: Any) -> Any:
    return (a - adjoint(a)) * 0.5


def _transposed(factors: Arrays) -> Arrays:
    """U, S and Vh of the transposed matrix."""
    U, s, Vh = factors
    return Vh if Vh is None else Vh.mT, s, U if U is None else U.mT
