"""What a sweep continues from. Every piece of time is joined to the one before through this."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base._checks import Array
from . import _rows
from ._decomposition import Arrays


class StreamState(NamedTuple):
    """All that the streams carry past their last sample."""

    rows: Array  # (..., size), as the core wrote them.
    layout: str  # A version, the options that the rows belong to, and the names of their fields.
    t: Any  # Of the last sample; None if the samples had no times.
    step: float  # The duration of the last step.
    omitted: Array  # (...): the time from each stream's last sample that was not omitted to `t`.

    def stored(self) -> dict[str, Any]:
        return self._asdict()

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> "StreamState":
        return cls(*(stored[name] for name in cls._fields))

    def fields(self) -> dict[str, Array]:
        """By name. The first layout had none."""
        names = self.layout.partition(" | ")[2]
        return _rows.split(self.rows, _rows.parsed(names)) if names else {}

    def streams(self, index: Any) -> "StreamState":
        return self._replace(rows=self.rows[index], omitted=self.omitted[index])

    def broadcast(self, batch: tuple[int, ...]) -> "StreamState":
        rows = np.broadcast_to(self.rows, batch + self.rows.shape[-1:])
        return self._replace(rows=rows, omitted=np.broadcast_to(self.omitted, batch))


class Start(NamedTuple):
    """The state is used if it suits the sweep; otherwise the factors, without their history."""

    factors: Arrays | None = None  # One checked sample for each stream.
    state: StreamState | None = None

    def streams(self, index: Any) -> "Start":
        """`index` selects among the batch axes."""
        return Start(
            self.factors and tuple(factor[index] for factor in self.factors),
            self.state and self.state.streams(index),
        )


FRESH = Start()
