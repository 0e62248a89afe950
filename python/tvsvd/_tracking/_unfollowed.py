"""Says which curves could not be followed, where and why, and what to do about it."""

import enum
import itertools
import math
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base._checks import Array
from ._settings import Settings

_CURVES_NAMED = 8
_SHARE_WORTH_NAMING = 0.2


class Cause(enum.IntEnum):
    """As tracking::Cause has them. Saved results hold these numbers."""

    NONE = 0
    NOISE = 1
    COARSE = 2
    AMBIGUOUS = 3
    PHASE_JUMP = 4
    RANK = 5
    OUTLIER = 6
    UNRELATED = 7
    OMITTED = 8  # The caller asked for this, so it is never warned of.
    SWAMPED = 9


_EXPLANATIONS = {
    Cause.NOISE: (
        "Noise{level} decides them where values come that close to each other{or_zero}",
        "{against_noise}{or_rank}",
    ),
    Cause.COARSE: ("They turn too far in one step", "sample more finely{or_unrelated}"),
    Cause.AMBIGUOUS: (
        "Another matching of the curves fits nearly as well",
        "sample more finely{or_unrelated}",
    ),
    Cause.PHASE_JUMP: (
        "The phase of the matrix jumps",
        "remove the jumps in phase, or sample more finely",
    ),
    Cause.RANK: ("A new direction has taken a curve's place", "raise rank to follow both"),
    Cause.OUTLIER: (
        "Some samples lie far from their neighbours, and the curves resume after them",
        "drop those samples, or set them to NaN{and_omit}",
    ),
    Cause.SWAMPED: (
        "The noise level that was given swamps their values, though some entries have far less",
        'pass noise="auto", or a level for each entry with tvsvd.EntryNoise',
    ),
    Cause.UNRELATED: (
        "The samples look unrelated, or their noise is as large as they are",
        "sample more finely, or use {independent} for independent matrices",
    ),
}


class Unfollowed(NamedTuple):
    """A summary of the causes (..., T, k) of a path, or of a block of one."""

    steps: int
    total: int  # Of all steps.
    first: tuple[int, ...]  # The earliest step of the first stream that has one: (..., sample).
    curves: Array  # Flags the curves that are concerned.
    counts: Array  # Of each cause.
    level: float  # The noise at the first step that it decided.

    @classmethod
    def of(cls, causes: Array, noise: Array, origin: tuple[int, ...] = ()) -> "Unfollowed | None":
        """`origin` (..., T) is where the block starts."""
        steps, first, noisy, curves, counts = _core.tracking.summarise_causes(causes)
        if not steps:
            return None
        index = itertools.zip_longest(np.unravel_index(first, noise.shape), origin, fillvalue=0)
        place = tuple(int(i) + offset for i, offset in index)
        level = float(noise.flat[noisy]) if noisy >= 0 else 0.0
        return cls(steps, noise.size, place, curves.astype(bool), counts, level)

    def merged(self, other: "Unfollowed | None") -> "Unfollowed":
        if other is None:
            return self
        return Unfollowed(
            self.steps + other.steps,
            self.total + other.total,
            min(self.first, other.first),
            self.curves | other.curves,
            self.counts + other.counts,
            self.level or other.level,
        )

    def place(self, t: Array | None) -> str:
        *stream, sample = self.first
        text = "1 step, to" if self.steps == 1 else f"{self.steps} steps, the first to"
        text += f" sample {sample}" + ("" if t is None else f" (t = {t[sample]})")
        return text + (f" of stream {tuple(stream)}" if stream else "")

    def named_curves(self) -> str:
        numbers = [str(j) for j, concerned in enumerate(self.curves.tolist()) if concerned]
        if len(numbers) > _CURVES_NAMED:
            numbers[_CURVES_NAMED - 1 :] = [f"{len(numbers) - _CURVES_NAMED + 1} more"]
        *others, last = numbers
        return f"curves {', '.join(others)} and {last}" if others else f"curve {last}"

    def advice(self, settings: Settings) -> list[str]:
        """A sentence for each main cause, with a remedy that has not been tried."""
        decomposition, counts = settings.decomposition, self.counts.tolist()
        if counts[Cause.COARSE]:  # The two have the same remedy.
            counts[Cause.COARSE] += counts[Cause.AMBIGUOUS]
            counts[Cause.AMBIGUOUS] = 0
        enough = min(_SHARE_WORTH_NAMING * sum(counts), max(counts))
        singular = decomposition.value_noun == "singular value"
        most = self.steps > max(self.total / 4, 2)
        floor = decomposition.kind == "svd" and most and self.curves[-1] and not self.curves[0]
        words = {
            "level": f" of about {self.level:.2g}" if 0 < self.level < math.inf else "",
            "against_noise": "reduce the noise, or check the curves there by other means"
            if settings.noise.tolerated
            else 'pass noise="auto" to follow the underlying signal',
            "and_omit": "" if settings.omits_nan else " and pass nan_policy='omit'",
            "or_zero": " or to zero" * singular,
            "or_rank": ", or lower rank to leave out a noise floor" * bool(floor),
            "independent": decomposition.independent,
            "or_unrelated": ", unless a mode turns overdamped there"
            if getattr(decomposition, "quadratic", False)
            else f", or use {decomposition.independent} for unrelated matrices" * most,
        }
        return [
            ": ".join(_EXPLANATIONS[cause]).format(**words) + "."
            for cause in sorted(_EXPLANATIONS, key=lambda cause: -counts[cause])
            if counts[cause] >= (1 if cause == Cause.RANK else enough)
        ]

    def message(self, settings: Settings, place: str) -> str:
        return (
            f"the {settings.decomposition.vectors_noun} could not be followed in {place}; this "
            f"concerns {self.named_curves()}. {' '.join(self.advice(settings))} Each sample's "
            "factors are correct, and .followed marks the steps."
        )
