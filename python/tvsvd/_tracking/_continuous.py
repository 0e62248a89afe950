"""The path of a matrix that is given as a function of time."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks, _memory
from .._base._checks import Array
from .._base._errors import TrackingWarning
from ._chebyshev import Interpolant, Sampler
from ._decomposition import Arrays, Decomposition
from ._joining import Swept
from ._marching import March, Node
from ._path import Path, Record
from ._state import Start
from ._sweep import sweep
from ._transport import Transport
from ._unfollowed import Unfollowed

_TIE_SHARE = 8  # Values closer than tol over this count as equal.
_ROUNDING = 128 * 2.0**-52  # Under a tighter tol, the steps would resolve rounding errors.
_ENTRIES_AT_ONCE = 1 << 18


class Continuous(Path):
    """A path that can be evaluated anywhere. The public subclasses describe it."""

    t_span: tuple[float, float]
    tol: float
    nfev: int

    @classmethod
    def _along(
        cls,
        matrix: Interpolant,
        t_span: tuple[float, float],
        t_eval: Array | None,
        decomposition: Decomposition,
        sampler: Sampler,
        tol: float,
    ) -> Self:
        self = cls.__new__(cls)
        self.t_span, self.nfev = t_span, sampler.evaluations
        self.tol = max(sampler.attainable(tol), _ROUNDING * decomposition.magnification)
        self._decomposition = decomposition
        self._attach(matrix, sampler.dtype, np.empty(0), ())
        nodes = March(self._transport).nodes(*t_span)
        self._node_times = np.array([node.t for node in nodes])
        self._node_factors = tuple(map(np.array, zip(*(n.factors for n in nodes), strict=True)))

        t = self._node_times if t_eval is None else t_eval
        direction = 1 if len(t) < 2 or t[0] < t[1] else -1
        survey = self._survey(nodes)
        crossings = survey.events.dated(self._node_times)
        sample = np.searchsorted(direction * t, direction * crossings.t, side="right")
        marched = self._marched(t)
        factors = decomposition.presented(marched, matrix.exponent, sampler.dtype)
        overlap = _overlap(self._transport.decomposition.vectors(marched))
        overlap = overlap.astype(np.finfo(factors[0].dtype).dtype)
        causes = np.zeros(factors[decomposition.values_at].shape, np.uint8)
        for *stream, node, curve in zip(*np.nonzero(survey.causes), strict=True):
            middle = self._node_times[node - 1 : node + 1].mean()
            if 0 < (after := np.searchsorted(direction * t, direction * middle)) < len(t):
                causes[(*stream, after, curve)] = survey.causes[(*stream, node, curve)]
        crossings = crossings._replace(sample=sample)
        self._adopt(Record(decomposition, factors, t, overlap, causes, overlap * 0, crossings))
        return self

    def _attach(
        self, matrix: Interpolant, dtype: np.dtype[Any], times: Array, factors: Arrays
    ) -> None:
        marching = self._decomposition.for_marching()
        self._transport = Transport(matrix, marching, self.tol / _TIE_SHARE)
        self._dtype, self._node_times, self._node_factors = dtype, times, factors

    def __call__(self, t: ArrayLike) -> Any:
        """The factors at `t`. For an array of times, its axes take the place of the time axis."""
        times, decomposition = inside("t", t, self.t_span), self._decomposition
        exponent = self._transport.matrix.exponent
        factors = decomposition.presented(self._marched(times.ravel()), exponent, self._dtype)
        shaped = [
            x.reshape(x.shape[: -axes - 1] + times.shape + x.shape[-axes:])
            for x, axes in zip(factors, decomposition.sample_axes, strict=True)
        ]
        return decomposition.factors_type(*shaped[: len(decomposition.factors_type._fields)])

    def _facts(self) -> list[str]:
        return [*super()._facts(), f"{self.nfev} evaluations"]

    def _survey(self, nodes: list[Node]) -> Swept:
        """A sweep over the nodes in the form asked. Warns if the vectors jump anywhere."""
        stack = np.moveaxis(np.array([node.matrix for node in nodes]), 0, -3)
        settings = self._transport.settings._replace(decomposition=self._decomposition.for_survey())
        swept = sweep(stack, self._node_times, settings, Start(nodes[0].factors))
        if unfollowed := Unfollowed.of(swept.causes, swept.noise):
            warnings.warn(
                f"the {self._decomposition.vectors_noun} could not be followed in the step to t = "
                f"{self._node_times[unfollowed.first[-1]]:.12g}; this concerns "
                f"{unfollowed.named_curves()}. The function has no smooth factors there, so follow "
                "each side apart.",
                TrackingWarning,
                stacklevel=4,
            )
        return swept

    def _marched(self, t: Array) -> Arrays:
        """Scaled factors (..., len(t), ...), each carried on from the last node before it."""
        nodes = self._node_factors
        size = sum(factor[0].nbytes for factor in nodes)
        _memory.ensure_room(4 * len(t) * size, "the factors", "evaluate fewer times at once")
        direction = np.sign(self.t_span[1] - self.t_span[0])
        before = np.searchsorted(direction * self._node_times, direction * t, side="right") - 1
        factors = tuple(factor[before] for factor in nodes)
        between = np.flatnonzero(self._node_times[before] != t)
        step = max(_ENTRIES_AT_ONCE * 8 // size, 1)
        for start in range(0, len(between), step):
            part = between[start : start + step]
            moved = self._transport(
                self._node_times[before[part]], tuple(x[part] for x in factors), t[part]
            )
            for factor, new in zip(factors, moved, strict=True):
                factor[part] = new
        pairs = zip(factors, self._transport.decomposition.sample_axes, strict=True)
        return tuple(np.moveaxis(factor, 0, -axes - 1) for factor, axes in pairs)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {
            "interpolant": self._transport.matrix._asdict(),
            "dtype": self._dtype.name,
            "node_times": self._node_times,
            "node_factors": self._node_factors,
        }

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        super().__setstate__(state)
        if "format" in state:
            matrix, dtype = Interpolant(**state["interpolant"]), np.dtype(state["dtype"])
            self._attach(matrix, dtype, state["node_times"], state["node_factors"])


def inside(name: str, t: ArrayLike, t_span: tuple[float, float]) -> Array:
    times = _checks.finite(name, t, np.float64)
    low, high = sorted(t_span)
    slack = 4 * np.spacing(max(abs(low), abs(high)))  # As np.arange leaves at the end.
    outside = (times < low - slack) | (times > high + slack)
    if outside.any():
        index = _checks.first_index(outside)
        raise ValueError(
            f"{_checks.subscript(name, index)} is {times[index]}, outside t_span {t_span}"
        )
    return np.asarray(np.clip(times, low, high))


def _overlap(sides: Arrays) -> Array:
    overlap = np.ones(sides[0].shape[:-2])
    for vectors in sides:
        unit = vectors.mT / np.linalg.norm(vectors, axis=-2)[..., None]
        agreement = np.vecdot(unit[..., :-1, :, :], unit[..., 1:, :, :]).real
        overlap[..., 1:] = np.minimum(overlap[..., 1:], agreement.min(axis=-1))
    return np.asarray(np.maximum(overlap, 0))
