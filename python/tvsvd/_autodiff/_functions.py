"""The public functions, on the arrays of any library that can apply an `Operation`."""

import abc
import math
from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from .._base import _checks
from ..linalg import _omission
from ..linalg._decompositions import require_square
from ..linalg._omission import NanPolicy
from ..linalg._polar import SIDES, Side

T = TypeVar("T")


class Functions(abc.ABC, Generic[T]):
    xp: Any  # torch or jax.numpy

    @abc.abstractmethod
    def _checked(self, a: Any) -> T:
        """`a` on the CPU, in one of the four LAPACK types."""

    @abc.abstractmethod
    def _apply(self, a: T, name: str, proper: bool, option: bool, power: float) -> Sequence[T]:
        """The results of that operation."""

    def svd(
        self,
        a: T,
        full_matrices: bool = True,
        *,
        proper: bool = False,
        nan_policy: NanPolicy = "raise",
    ) -> "SVDResult[T]":
        """`tvsvd.linalg.svd`, with derivatives."""
        full = _checks.flag("full_matrices", full_matrices)
        return SVDResult(*self._call("svd", a, nan_policy, proper, full))

    def svdvals(self, a: T, *, proper: bool = False, nan_policy: NanPolicy = "raise") -> T:
        """`tvsvd.linalg.svdvals`, with derivatives."""
        return self._call("svd", a, nan_policy, proper)[1]

    def eigh(
        self,
        a: T,
        UPLO: str | None = None,
        *,
        proper: bool = False,
        nan_policy: NanPolicy = "raise",
    ) -> "EighResult[T]":
        """`tvsvd.linalg.eigh` of the Hermitian part of `a`, or of its triangle `UPLO`."""
        return EighResult(*self._call("eigh", a, nan_policy, proper, triangle=UPLO))

    def eigvalsh(self, a: T, UPLO: str | None = None, *, nan_policy: NanPolicy = "raise") -> T:
        """The eigenvalues of `eigh`, with derivatives."""
        return self._call("eigh", a, nan_policy, triangle=UPLO)[0]

    def polar(
        self,
        a: T,
        side: Side = "right",
        *,
        proper: bool = False,
        nan_policy: NanPolicy = "raise",
    ) -> "PolarResult[T]":
        """`tvsvd.linalg.polar`, with derivatives that are right at equal singular values."""
        left = _checks.choice("side", side, SIDES) == "left"
        return PolarResult(*self._call("polar", a, nan_policy, proper, left))

    def nearest_rotation(self, a: T, *, nan_policy: NanPolicy = "raise") -> T:
        """``polar(a, proper=True).u``, for real square matrices."""
        return self._call("polar", a, nan_policy, True)[0]

    def expm_hermitian(self, a: T, *, nan_policy: NanPolicy = "raise") -> T:
        """`tvsvd.linalg.expm_hermitian` of the Hermitian part of `a`, with derivatives."""
        return self._call("expm_hermitian", a, nan_policy)[0]

    def logm_hermitian(self, a: T, *, nan_policy: NanPolicy = "raise") -> T:
        """`tvsvd.linalg.logm_hermitian` of the Hermitian part of `a`, with derivatives."""
        return self._call("logm_hermitian", a, nan_policy)[0]

    def powm_hermitian(self, a: T, p: float, *, nan_policy: NanPolicy = "raise") -> T:
        """`tvsvd.linalg.powm_hermitian` of the Hermitian part of `a`, for a constant `p`."""
        if type(p) not in (int, float) or not -math.inf < p < math.inf:
            p = _checks.real("p, which is a constant,", p)
        return self._call("powm_hermitian", a, nan_policy, power=float(p))[0]

    def _call(
        self,
        name: str,
        value: T,
        nan_policy: NanPolicy,
        proper: bool = False,
        option: bool = False,
        power: float = 0.0,
        triangle: str | None = None,
    ) -> Sequence[T]:
        xp, proper = self.xp, _checks.flag("proper", proper)
        a: Any = self._checked(value)
        if a.ndim < 2:
            raise ValueError(
                f"a must be a matrix or a stack of them (..., m, n), not of shape {tuple(a.shape)}"
            )
        if name != "svd" and (name != "polar" or proper):
            require_square(a)
        if proper and a.dtype in (xp.complex64, xp.complex128):
            raise ValueError(f"a rotation needs real matrices, but a is {a.dtype}")
        if triangle is not None:
            lower = _checks.choice("UPLO", triangle, ("L", "U", "l", "u")) in "Ll"
            a = xp.tril(a) + xp.tril(a, -1) if lower else xp.triu(a) + xp.triu(a, 1)
        if not _omission.omits(nan_policy):
            return self._apply(a, name, proper, option, power)
        # Selecting on both sides gives an omitted matrix the gradient zero, whatever comes back.
        kept = xp.isfinite(a).all(-1).all(-1)[..., None, None]
        identity = xp.triu(xp.tril(xp.ones_like(a)))
        results: Sequence[Any] = self._apply(
            xp.where(kept, a, identity), name, proper, option, power
        )
        return [xp.where(kept if x.ndim == a.ndim else kept[..., 0], x, math.nan) for x in results]


class SVDResult(NamedTuple, Generic[T]):
    U: T
    S: T
    Vh: T


class EighResult(NamedTuple, Generic[T]):
    eigenvalues: T
    eigenvectors: T


class PolarResult(NamedTuple, Generic[T]):
    u: T
    p: T
