"""The general eigenproblem, as the shared machinery needs it."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._base import _checks
from .._base._checks import Array
from .._base._errors import NumericalError
from .._base._scaling import largest_exponent, times_power_of_two
from .._tracking import _initial, _pencil
from .._tracking._decomposition import Arrays, Field, Reduced, SampleName
from . import _general_gaps, _general_plot
from ._eigenproblem import Eigenproblem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ALIKE_UNITS = 64  # States whose units differ by no more than this are left as they are.


@dataclasses.dataclass(frozen=True, eq=False)
class General(Eigenproblem):
    """The core takes complex samples A or [A B], and is told whether they stand for real ones."""

    discrete: bool | None = None  # Never False, so that stored options stay as they were.

    kind = "eig"
    independent = "numpy.linalg.eig"

    @classmethod
    def checked(cls, **options: Any) -> "General":
        given = cls(**options)
        discrete = given.discrete is not None and _checks.flag("discrete", given.discrete)
        return cls(_pencil.checked_constant(given.b), given.pencil, discrete or None)

    def fields(self, m: int, n: int, dtype: np.dtype[Any]) -> tuple[Field, ...]:
        order, dtype = self.order(m, n), self._complex(dtype)
        return Field("eigenvalues", (order,), dtype), Field("eigenvectors", (order, order), dtype)

    def core_fields(self, m: int, n: int, dtype: np.dtype[Any]) -> tuple[Field, ...]:
        return self.fields(m, n, dtype)[::-1]

    def _complex(self, dtype: np.dtype[Any]) -> np.dtype[Any]:
        return np.promote_types(self.promoted(dtype), np.complex64)

    def problem(self, m: int, n: int, dtype: np.dtype[Any]) -> _core.tracking.Problem:
        columns = 2 * m if self.generalized else m
        problem = _core.tracking.Problem(_core.tracking.Kind.general, m, columns, m)
        problem.real = self.promoted(dtype).kind != "c"
        problem.discrete = bool(self.discrete)
        return problem

    def reduced(self, stack: Array, name: SampleName, workers: int = 1) -> Reduced:
        self.order(*stack.shape[-2:])
        dtype = self._complex(_checks.working_dtype(stack.dtype))
        if self.b is None:
            samples = stack.astype(dtype, copy=False)
        else:
            samples = np.concatenate([stack, np.broadcast_to(self.b, stack.shape)], -1, dtype=dtype)
        # The noise is that of A, and the core's level is a mean over all of [A B].
        return Reduced(samples, None, np.asarray(0.5**0.5) if self.generalized else 1)

    def reduced_variances(self, variances: Array, context: Any) -> Array:
        return np.concatenate([variances, 0 * variances], -1) if self.generalized else variances

    def restored_variances(self, variances: Array) -> Array:
        return variances[..., : variances.shape[-2]]

    def restored(self, core: Arrays, context: Any) -> Arrays:
        return core[::-1]

    def checked_initial(
        self, factors: Arrays, shape: tuple[int, ...], dtype: np.dtype[Any]
    ) -> Arrays:
        w, v = _initial.fitted(factors, self.fields(shape[-2], shape[-1], dtype), shape[:-3])
        largest = abs(v).max(axis=-2, keepdims=True, initial=0)
        if not largest.all():
            raise ValueError(
                "an initial eigenvector is zero; pass the factors of an earlier sample"
            )
        return w, times_power_of_two(v, -largest_exponent(v, (-2,)))

    def core_initial(self, factors: Arrays, context: Any) -> tuple[Arrays, bool]:
        return tuple(map(np.ascontiguousarray, factors[::-1])), False

    def holonomy(self, first: Array, last: Array) -> Array:
        return np.asarray(np.linalg.pinv(first) @ last)

    def plot(self, curves: Any, ax: "Axes", options: Mapping[str, Any]) -> bool:
        _general_plot.draw(curves, ax, options["view"], options["log"], bool(self.discrete))
        return True

    def entry_weights(self, values: Array) -> Any:
        """Those of the diagonal similarity that balances each stream, as LAPACK's gebal does."""
        from scipy.linalg import matrix_balance

        self.order(*values.shape[-2:])
        sizes = abs(values).max(axis=0)
        units = np.ones(sizes.shape[:-1])
        for stream in np.ndindex(units.shape[:-1]):
            _, (found, _) = matrix_balance(sizes[stream], permute=False, separate=True)
            units[stream] = found if found.max() > _ALIKE_UNITS * found.min() else 1
        return units[..., None, :] / units[..., None]

    @property
    def _b_exponent(self) -> Array:
        return np.asarray(0 if self.b is None else largest_exponent(self.b, (0, 1)).item())

    def for_marching(self) -> "General":
        """The tolerance is relative, so b is scaled to about 1 as the samples are."""
        return General(None if self.b is None else times_power_of_two(self.b, -self._b_exponent))

    def gaps(self, values: Array) -> Array:
        """These are complex, and `step_gaps` makes them real."""
        first, second = np.triu_indices(values.shape[-1], 1)
        return np.asarray(values[..., first] - values[..., second])

    def step_gaps(self, values: Arrays, tie_level: float, near: float) -> Arrays:
        step = np.array(values)
        return _general_gaps.of_step(self.gaps(step), step.real, tie_level, near)

    def presented(self, marched: Arrays, exponent: Array, dtype: np.dtype[Any]) -> Arrays:
        dtype = self._complex(dtype)
        with np.errstate(over="ignore"):
            w = times_power_of_two(marched[0], exponent - self._b_exponent).astype(dtype, order="C")
        if not np.isfinite(w).all():
            raise NumericalError("the largest eigenvalue overflows its type; scale f down")
        return w, marched[1].astype(dtype, order="C")
