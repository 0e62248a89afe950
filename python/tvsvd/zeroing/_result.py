"""What ctsvd and dtsvd return."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._base import _memory
from .._base._checks import Array
from .._base._pickling import VersionedFields


@dataclass(frozen=True, eq=False, repr=False)
class ZeroingResult(VersionedFields):
    """The factors along the way. Unpacks as ``U, S, Vh``.

    Attributes
    ----------
    t : (T,) ndarray
        The times.
    U : (T, m, m) ndarray
    S : (T, min(m, n)) ndarray
        Non-negative, and not sorted.
    Vh : (T, n, n) ndarray
    errors : (T, 6) ndarray
        The Frobenius norms of the paper's error functions W1 to W6.
    residual : (T,) ndarray
        The Frobenius norm of C - U S Vh.
    restarted : (T,) ndarray of bool
        Where `dtsvd` left its formula, and predicted by the SVD of the extrapolated matrix.
    prediction : (U, S, Vh) or None
        From `dtsvd`, the factors at ``t[-1] + tau``.

    See Also
    --------
    dtsvd, ctsvd : Return this class.
    numpy.linalg.svd : Returns the same three factors for one matrix.

    Examples
    --------
    >>> from tvsvd import examples, zeroing
    >>> U, S, Vh = zeroing.dtsvd(*examples.complex_example(2), tau=0.01, t_span=(0, 1))
    >>> U.shape, S.shape, Vh.shape
    ((101, 4, 4), (101, 3), (101, 3, 3))
    """

    __module__ = "tvsvd.zeroing"
    _FORMAT = 2

    t: Array
    U: Array
    S: Array
    Vh: Array
    errors: Array
    residual: Array
    restarted: Array = field(default_factory=lambda: np.zeros(0, bool))
    prediction: tuple[Array, Array, Array] | None = None
    _history: dict[str, Any] | None = None  # the fields of a History

    def __post_init__(self) -> None:
        if not self.restarted.size:
            vars(self)["restarted"] = np.zeros(len(self.t), bool)

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        # Formats 0 and 1 end at `residual`.
        vars(self).update(restarted=np.zeros(len(state["t"]), bool), prediction=None, _history=None)
        super().__setstate__(state)

    def __iter__(self) -> Iterator[Array]:
        return iter((self.U, self.S, self.Vh))

    def __repr__(self) -> str:
        return (
            f"<ZeroingResult: {len(self.t)} samples of {self.U.shape[1]}x{self.Vh.shape[1]} "
            f"{self.U.dtype}, t = {self.t[0]:g} to {self.t[-1]:g}, "
            f"last residual {self.residual[-1]:.2g}>"
        )


def ensure_room(count: int, shape: tuple[int, ...], dtype: np.dtype[Any], advice: str) -> None:
    """Refuse a run whose samples and factors cannot fit in memory."""
    m, n = shape
    size = count * ((m + n) ** 2 * dtype.itemsize + 8 * (min(m, n) + 12))
    _memory.ensure_room(size, f"the factors of {count:,} samples of {m}x{n}", advice)


class Outputs(NamedTuple):
    """What the core writes for each sample."""

    U: Array
    S: Array
    Vh: Array
    errors: Array
    residual: Array
    norm: Array  # of C

    @classmethod
    def empty(cls, count: int, like: Array) -> "Outputs":
        m, n = like.shape[-2:]
        return cls(
            np.empty((count, m, m), like.dtype),
            np.empty((count, min(m, n))),
            np.empty((count, n, n), like.dtype),
            np.empty((count, 6)),
            np.empty(count),
            np.empty(count),
        )

    def rows(self, part: slice) -> "Outputs":
        return Outputs(*(array[part] for array in self))
