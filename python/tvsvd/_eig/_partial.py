"""A few eigenvalues of a general pencil or a quadratic, as paths and their files need it."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import _checks
from .._tracking._decomposition import Field
from . import _general_plot
from ._general import General

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclasses.dataclass(frozen=True, eq=False)
class Partial(General):
    """The left vectors are kept too, since a few right ones do not determine them."""

    rank: int = 1
    quadratic: bool = False

    kind = "partial eig"
    names = (*General.names, "left_eigenvectors")
    sample_axes = (1, 2, 2)
    axes = (*General.axes, General.axes[1])
    has_own_sweep = True
    independent = "scipy.sparse.linalg.eigs"

    @classmethod
    def checked(cls, **options: Any) -> "Partial":
        given = cls(**options)
        rank = _checks.integer("count" if given.quadratic else "rank", given.rank, minimum=1)
        discrete = General.checked(discrete=given.discrete).discrete
        return cls(None, given.pencil, discrete, rank, given.quadratic)

    def fields(self, m: int, n: int, dtype: np.dtype[Any]) -> tuple[Field, ...]:
        shapes = (self.rank,), (m, self.rank), (m, self.rank)
        return tuple(Field(*x, np.dtype(complex)) for x in zip(self.names, shapes, strict=True))

    def plot(self, curves: Any, ax: "Axes", options: Mapping[str, Any]) -> bool:
        if not self.quadratic or options["view"] is not None:
            return super().plot(curves, ax, options)
        _general_plot.draw_campbell(curves, ax, options["log"])
        return True
