"""What the shared machinery needs to know of a decomposition."""

import abc
import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeAlias, cast

import numpy as np

from .. import _core
from .._base._checks import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Arrays: TypeAlias = tuple[Array, ...]
# Names a sample for an error message, from its flat index in the stack.
SampleName: TypeAlias = Callable[[int], str]

# Each concrete class, by its `kind`.
KINDS: dict[str, type["Decomposition"]] = {}


class Field(NamedTuple):
    """One array of a result, as it is for one sample."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


class Reduced(NamedTuple):
    """Samples as the core takes them, with whatever is needed to undo that."""

    samples: Array
    context: Any = None
    noise_gain: Any = 1  # How much the reduction magnifies each sample's noise.


@dataclasses.dataclass(frozen=True, eq=False)
class Decomposition(abc.ABC):
    """A kind of decomposition with its options, which are the fields of a subclass.

    Sizes m and n are those of a sample as it is passed in. With `pencil`, that is [A B].
    """

    kind: ClassVar[str]
    names: ClassVar[tuple[str, ...]]  # Of the fields.
    sample_axes: ClassVar[tuple[int, ...]]  # How many axes each has for one sample.
    values_at: ClassVar[int]  # The field that holds the curves.
    factors_type: ClassVar[Any]  # The named tuple of the leading fields, which a path unpacks as.
    path_type: ClassVar[Any]
    continuous_type: ClassVar[Any]
    value_noun: ClassVar[str]
    vectors_noun: ClassVar[str]
    independent: ClassVar[str]  # The function for unrelated matrices.
    has_own_sweep: ClassVar[bool] = False  # Then no Tracker can take it.

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            KINDS[cls.kind] = cls

    @classmethod
    @abc.abstractmethod
    def checked(cls, **options: Any) -> "Decomposition":
        """From options as the user gives them, or as `stored` does."""

    @classmethod
    def shared(cls, **options: Any) -> Self:
        """`checked`, but one object for equal options, so that what is cached for it lasts."""
        try:
            return cast(Self, _shared(cls, **options))
        except TypeError:  # Arrays and slices have no hash.
            return cast(Self, cls.checked(**options))

    def stored(self) -> dict[str, Any]:
        """The options as text, numbers and arrays, without those that are None."""
        options = ((field.name, getattr(self, field.name)) for field in dataclasses.fields(self))
        return {name: value for name, value in options if value is not None}

    @property
    def shown_form(self) -> str:
        return str(getattr(self, "form", "smooth"))

    def signature(self) -> str:
        """Equal for decompositions that can continue each other's state."""
        return f"{self.kind} " + " ".join(
            f"{name}={'matrix' if isinstance(value, np.ndarray) else value}"
            for name, value in self.stored().items()
        )

    # Shapes and the core

    @property
    @abc.abstractmethod
    def axes(self) -> tuple[tuple[str, ...], ...]:
        """Those of each field for one sample: "row", "column" or "mode"."""

    @abc.abstractmethod
    def fields(self, m: int, n: int, dtype: np.dtype[Any]) -> tuple[Field, ...]:
        """The result's arrays for samples of the working type `dtype`. Refuses a wrong shape."""

    @abc.abstractmethod
    def core_fields(self, m: int, n: int, dtype: np.dtype[Any]) -> tuple[Field, ...]:
        """The core's arrays: u, s and perhaps vh of tracking::Factors."""

    @abc.abstractmethod
    def problem(self, m: int, n: int, dtype: np.dtype[Any]) -> _core.tracking.Problem: ...

    def order_of(self, shape: tuple[int, ...]) -> tuple[int, int]:
        """The shape of the caller's `a`, in samples of this shape."""
        return shape[-2], shape[-1] // (2 if getattr(self, "pencil", False) else 1)

    def reduced_variances(self, variances: Array, context: Any) -> Array:
        """Those of the entries of `reduced` samples, from those of the entries of `a`."""
        return variances

    def restored_variances(self, variances: Array) -> Array:
        """The inverse of `reduced_variances`, up to a factor and as far as it has one."""
        return variances

    def reduced(self, stack: Array, name: SampleName, workers: int = 1) -> Reduced:
        """Refuses finite samples (..., m, n) that this decomposition cannot take."""
        return Reduced(stack)

    def restored(self, core: Arrays, context: Any) -> Arrays:
        """The fields, from the core's arrays. Its vectors may be empty, if they are not wanted."""
        return core

    def listed(self, kinds: Array) -> Array | None:
        """Which crossings of these kinds to list; None for all."""
        return None

    @property
    def is_direct(self) -> bool:
        """Whether `reduced` and `restored` do nothing."""
        return False

    # Continuing from the caller's factors

    @abc.abstractmethod
    def checked_initial(
        self, factors: Arrays, shape: tuple[int, ...], dtype: np.dtype[Any]
    ) -> Arrays:
        """One sample of factors for each stream of a stack of `shape`."""

    @abc.abstractmethod
    def core_initial(self, factors: Arrays, context: Any) -> tuple[Arrays, bool]:
        """Checked factors as packed arrays for the core, and whether U is complete."""

    # Paths

    @abc.abstractmethod
    def matrix_shape(self, factors: Arrays) -> tuple[int, int]: ...

    @abc.abstractmethod
    def residual(self, stack: Array, factors: Arrays) -> Array:
        """The relative residual of each sample."""

    @abc.abstractmethod
    def vectors(self, factors: Arrays) -> Arrays:
        """The matrices whose columns continue each other, one column for each curve."""

    def holonomy(self, first: Array, last: Array) -> Array:
        return np.asarray(first.conj().mT @ last)

    def plot(self, curves: Any, ax: "Axes", options: Mapping[str, Any]) -> bool:
        """Draw `_plot.Curves` in a way of its own, or return False for the usual one."""
        return False

    # Following a function

    @abc.abstractmethod
    def for_marching(self) -> "Decomposition":
        """The same with all curves, in the smooth form."""

    def entry_weights(self, values: Array) -> Any:
        """Factors (..., m, n) that make the entries of some values (N, ..., m, n) comparable."""
        return 1.0

    @property
    def magnification(self) -> float:
        """How much `reduced` magnifies the rounding of a sample."""
        return 1.0

    def for_survey(self) -> "Decomposition":
        """`for_marching`, but numbering the curves of crossings as this form does."""
        form: dict[str, Any] = {"form": self.shown_form} if hasattr(self, "form") else {}
        return dataclasses.replace(self.for_marching(), **form)

    @abc.abstractmethod
    def gaps(self, values: Array) -> Array:
        """Every real quantity that changes sign where the vectors are not unique."""

    def step_gaps(self, values: Arrays, tie_level: float, near: float) -> Arrays:
        """Real `gaps` at the start, the middle and the end of a step."""
        return tuple(map(self.gaps, values))

    @abc.abstractmethod
    def presented(self, marched: Arrays, exponent: Array, dtype: np.dtype[Any]) -> Arrays:
        """The fields, from those of `for_marching` for the samples divided by 2**exponent."""


@functools.lru_cache(maxsize=32, typed=True)
def _shared(kind: type[Decomposition], **options: Any) -> Decomposition:
    return kind.checked(**options)


def samples(decomposition: Decomposition, factors: Arrays, part: Any) -> Arrays:
    """Some samples of each factor along the time axis, which an integer drops."""
    pairs = zip(factors, decomposition.sample_axes, strict=False)
    return tuple(factor[(..., part, *(slice(None),) * axes)] for factor, axes in pairs)
