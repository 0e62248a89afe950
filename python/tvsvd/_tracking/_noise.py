"""The `noise` argument."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import _checks, _pickling, _unwrapping
from .._base._checks import Array

_PICKLE_FORMAT = 1


class EntryNoise:
    """A noise level for each entry of the matrix, to pass as `noise`.

    Parameters
    ----------
    levels : array_like, shape (..., m, n)
        The root mean square error of each entry, or 0 for one that is exact. It must broadcast to
        the samples (..., T, m, n), with time just before the matrix axes. For a `Tracker` it must
        broadcast to one sample.

    Attributes
    ----------
    levels : ndarray
        A copy of the levels.

    See Also
    --------
    svd, eigh, eig : Their ``noise="auto"`` estimates these levels. NumPy has no counterpart.

    Examples
    --------
    Only the stiffness of this oscillator was measured.

    >>> a = [[[0, 1], [-k, -0.1]] for k in np.linspace(1e6, 2e6, 20)]
    >>> tvsvd.eig(a, noise=tvsvd.EntryNoise([[0, 0], [500, 0]])).entry_noise
    array([[  0.,   0.],
           [500.,   0.]])
    """

    __module__ = "tvsvd"

    def __init__(self, levels: ArrayLike) -> None:
        if (unit := _unwrapping.first_unit(levels)) is not None:
            raise ValueError(f"levels is in '{unit}'; give plain numbers in the samples' units")
        self.levels = _levels("levels", levels).copy()
        if self.levels.ndim < 2:
            raise ValueError(
                f"levels has shape {self.levels.shape}, but needs two matrix axes; pass a level "
                "for all entries as noise itself"
            )

    def __repr__(self) -> str:
        return f"<EntryNoise: levels of shape {self.levels.shape}>"

    def __getstate__(self) -> dict[str, Any]:
        return _pickling.stamp({"levels": self.levels}, _PICKLE_FORMAT)

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        self.levels = _pickling.unstamp("EntryNoise", state, _PICKLE_FORMAT)[1]["levels"]


def _levels(name: str, given: Any) -> Array:
    levels = _checks.finite(name, given, np.float64)
    if (levels < 0).any():
        index = _checks.first_index(levels < 0)
        raise ValueError(
            f"{_checks.subscript(name, index)} is {levels[index]}, but an error's root mean "
            "square cannot be negative"
        )
    return levels


def compact(array: Array, keep: int = 0) -> Array:
    """Undoes broadcasting, except along the last `keep` axes."""
    steps = array.strides[: array.ndim - keep]
    return array[tuple(slice(None) if step else slice(1) for step in steps)]


def root_mean_square(levels: Array) -> Array:
    """Over the matrix axes, without overflow."""
    largest = np.maximum(levels.max(axis=(-2, -1), initial=0), np.finfo(float).tiny)
    squares = np.square(levels / largest[..., None, None]).sum(axis=(-2, -1))
    return np.asarray(largest * np.sqrt(squares / max(levels.shape[-2] * levels.shape[-1], 1)))


class Noise(NamedTuple):
    estimated: bool
    tolerated: bool
    levels: Any = None  # If they were given: an array of the shape (..., T).
    entries: Any = None  # If they were given by entry: (..., T, m, n).

    @classmethod
    def checked(
        cls, noise: Any, lead: tuple[int, ...] | None, matrix: tuple[int, ...] = ()
    ) -> "Noise":
        """`lead` is the shape that levels must broadcast to, or None if that is not known yet."""
        if noise is None:
            return DETECTED
        if isinstance(noise, str | bool | np.bool_):
            if not isinstance(noise, str) or noise != "auto":
                raise ValueError(
                    "noise must be None, 'auto' or the root mean square error of one entry, not "
                    f"{noise!r}"
                )
            return cls(estimated=True, tolerated=True)
        given = cls.given(noise if isinstance(noise, EntryNoise) else _levels("noise", noise))
        clean = not given.levels.any()
        given = given if lead is None else given.broadcast(lead, matrix)
        return CLEAN if clean else given

    @classmethod
    def given(cls, noise: "EntryNoise | Array") -> "Noise":
        if isinstance(noise, EntryNoise):
            return cls(False, True, root_mean_square(noise.levels), noise.levels)
        return cls(False, True, noise)

    def broadcast(self, lead: tuple[int, ...], matrix: tuple[int, ...] = ()) -> "Noise":
        if self.levels is None:
            return self
        by_entry = self.entries is not None
        try:
            shape = lead + (matrix or self.entries.shape[-2:]) if by_entry else lead
            entries = np.broadcast_to(self.entries, shape) if by_entry else None
            return self._replace(levels=np.broadcast_to(self.levels, lead), entries=entries)
        except ValueError:
            raise ValueError(
                f"noise has shape {(self.entries if by_entry else self.levels).shape}, which does "
                f"not broadcast to {shape}, one level for each "
                + (
                    "entry"
                    if by_entry
                    else "sample of each stream; for levels by entry, pass tvsvd.EntryNoise(levels)"
                )
            ) from None

    def block(self, index: Any) -> "Noise":
        if self.levels is None:
            return self
        entries = None if self.entries is None else self.entries[index]
        return self._replace(levels=self.levels[index], entries=entries)

    def copy(self) -> "Noise":
        """Levels by entry are a copy already."""
        return self if self.levels is None else self._replace(levels=self.levels.copy())

    def stored(self) -> str | float | Array | EntryNoise | None:
        """What `checked` takes."""
        if self.estimated:
            return "auto" if self.tolerated else None
        if self.entries is not None:
            return EntryNoise(compact(self.entries, keep=2))
        return 0.0 if self.levels is None else np.asarray(self.levels)

    def configure(self, problem: _core.tracking.Problem) -> None:
        problem.estimates_noise, problem.tolerates_noise = self.estimated, self.tolerated


DETECTED = Noise(estimated=True, tolerated=False)
CLEAN = Noise(estimated=False, tolerated=False)
