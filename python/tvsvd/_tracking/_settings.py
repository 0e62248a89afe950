"""What stays the same for every piece of a path, and what follows from that and the shape."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base import _memory
from . import _first_layout, _rows
from ._decomposition import Decomposition, Field
from ._noise import DETECTED, Noise
from ._state import StreamState

_LAYOUT_VERSION = "2"


class Settings(NamedTuple):
    decomposition: Decomposition
    noise: Noise = DETECTED
    omits_nan: bool = False
    workers: int = 1
    axis: int = -3  # Where time was in the caller's array, for messages.
    vectors: bool = True  # Without them, only the values and causes are filled.
    keeps_state: bool = True
    # For a caller that has chosen the steps itself: values this close count as equal.
    tie_level: float | None = None
    rounding: float = 0.0  # The same for one whose samples come from much larger numbers.

    def setup(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> "Setup":
        estimated, tolerated = self.noise[:2]
        ties = (self.rounding, False) if self.tie_level is None else (self.tie_level, True)
        return _setup(self.decomposition, estimated, tolerated, ties, shape[-2:], dtype)


class Setup(NamedTuple):
    """A small call would spend a third of its time on finding these."""

    fields: tuple[Field, ...]  # The core's.
    real: np.dtype[Any]
    factor_bytes: int
    value_bytes: int
    sample_reals: int  # As the core takes a sample.
    problem: _core.tracking.Problem
    schema: _rows.Schema
    monitor_offset: int  # Where the fields of the noise start in a row.
    layout: str

    def ensure_room(self, shape: tuple[int, ...], vectors: bool) -> None:
        _memory.ensure_room(
            math.prod(shape[:-2]) * (self.factor_bytes if vectors else self.value_bytes),
            "the factors",
            "use rank, compute only the values, or work through the samples in blocks with initial",
        )

    def suited(self, state: StreamState) -> StreamState | None:
        """The state with this release's fields, or None if it belongs to other options."""
        if state.layout == self.layout:
            return state
        (version, options, names), (_, own, _) = _parts(state.layout), _parts(self.layout)
        if options != own or version not in ("1", _LAYOUT_VERSION):
            return None
        rows = state.rows.reshape(-1, state.rows.shape[-1])
        if version == "1":
            sizes = _first_layout.sizes(self.problem, self.sample_reals, self.schema.sizes)
            fields = _first_layout.upgraded(_rows.split(rows, sizes), self.problem)
        else:
            fields = _rows.split(rows, _rows.parsed(names))
        rows = self.schema.rows(fields, state.rows.shape[:-1])
        return state._replace(rows=rows, layout=self.layout)


def _parts(layout: str) -> tuple[str, str, str]:
    version, _, rest = layout.partition(" ")
    options, _, names = rest.partition(" | ")
    return version, options, names


@functools.lru_cache(maxsize=32)
def _setup(
    decomposition: Decomposition,
    estimated: bool,
    tolerated: bool,
    ties: tuple[float, bool],
    shape: tuple[int, int],
    dtype: np.dtype[Any],
) -> Setup:
    fields, core = decomposition.fields(*shape, dtype), decomposition.core_fields(*shape, dtype)
    problem, noise = decomposition.problem(*shape, dtype), Noise(estimated, tolerated)
    noise.configure(problem)
    problem.tie_level, problem.resolved_steps = ties
    m, n = shape
    schema = _rows.Schema(*_core.tracking.blank_state(problem, core[0].dtype))
    samples = f"{m}x{n} {dtype.kind}{dtype.itemsize} estimated={estimated} tolerated={tolerated}"
    return Setup(
        core,
        np.finfo(core[0].dtype).dtype,
        sum(field.nbytes for field in fields) + 8,
        fields[decomposition.values_at].nbytes,
        problem.entries * (2 if core[0].dtype.kind == "c" else 1),
        problem,
        schema,
        schema.offset("noise_level"),
        f"{_LAYOUT_VERSION} {decomposition.signature()} {samples} | {schema.text()}",
    )
