"""What Hermitian and general eigenproblems share."""

import dataclasses
from typing import Any, ClassVar

import numpy as np

from .._base._checks import Array
from .._base._scaling import largest_exponent, times_power_of_two
from .._tracking import _pencil
from .._tracking._decomposition import Arrays, Decomposition
from ._path import ContinuousEigenPath, EigenFactors, EigenPath


@dataclasses.dataclass(frozen=True, eq=False)
class Eigenproblem(Decomposition):
    """A v = λ B v, where B is the identity, the constant `b`, or part of each sample [A B]."""

    b: Array | None = None
    pencil: bool = False

    names: ClassVar[tuple[str, ...]] = EigenFactors._fields
    sample_axes: ClassVar[tuple[int, ...]] = (1, 2)
    axes: ClassVar[tuple[tuple[str, ...], ...]] = (("mode",), ("row", "mode"))
    values_at = 0
    factors_type = EigenFactors
    path_type = EigenPath
    continuous_type = ContinuousEigenPath
    value_noun = "eigenvalue"
    vectors_noun = "eigenvectors"

    @property
    def generalized(self) -> bool:
        return self.pencil or self.b is not None

    def order(self, m: int, n: int) -> int:
        """The size of the square matrices in samples of size m x n."""
        if n != (2 * m if self.pencil else m):
            raise ValueError(f"a holds {m}x{n} matrices, but they must be square; try svd")
        if self.b is not None and len(self.b) != m:
            raise ValueError(f"b has shape {self.b.shape}, but a holds {m}x{m} matrices")
        return m

    def promoted(self, dtype: np.dtype[Any]) -> np.dtype[Any]:
        return dtype if self.b is None else np.promote_types(dtype, self.b.dtype)

    def matrix_shape(self, factors: Arrays) -> tuple[int, int]:
        return factors[1].shape[-2], factors[1].shape[-2]

    def vectors(self, factors: Arrays) -> Arrays:
        return (factors[1],)

    def residual(self, stack: Array, factors: Arrays) -> Array:
        """In double precision, and scaled so that huge and tiny samples are judged rightly."""
        w, v = (x.astype(np.result_type(x, np.float64)) for x in factors[:2])
        a, b = _pencil.split(stack) if stack.shape[-1] > stack.shape[-2] else (stack, self.b)
        exponent = -largest_exponent(a, (-2, -1))
        a = times_power_of_two(a.astype(np.result_type(a, np.float64)), exponent)
        if b is not None:
            v = times_power_of_two(v, -largest_exponent(v, (-2, -1)))
            b_exponent = largest_exponent(b, (-2, -1))
            b, exponent = times_power_of_two(b, -b_exponent), exponent + b_exponent
        scaled = v * times_power_of_two(w[..., None, :], exponent)

        def norm(x: Array) -> Array:
            return np.asarray(np.linalg.norm(x, axis=(-2, -1)))

        size = norm(a) if b is None else norm(a) * norm(v) + norm(b) * norm(scaled)
        error = norm(a @ v - (scaled if b is None else b @ scaled))
        return np.asarray(error / np.where(size > 0, size, 1))
