"""The state of a compiled tracker, as named arrays (streams, size)."""

from collections.abc import Mapping

import numpy as np

from .. import _core
from .._base._checks import Array
from . import _first_layout, _rows


def saved(engine: _core.tracking.Tracker) -> dict[str, Array]:
    streams = [engine.save(stream) for stream in range(_streams(engine))]
    return _rows.split(np.array([row for _, row in streams]), streams[0][0])


def load(
    engine: _core.tracking.Tracker,
    fields: Mapping[str, Array],
    first_layout: _core.tracking.Problem | None = None,
) -> None:
    """Fill a new tracker. Fields of the first layout come with the problem that they belong to."""
    schema, streams = _rows.Schema(*engine.save(0)), _streams(engine)
    if first_layout is not None:
        old = _first_layout.tracked_streams(fields, streams, schema.sizes)
        fields = _first_layout.upgraded(old, first_layout)
    for stream, row in enumerate(schema.rows(fields, (streams,))):
        engine.load(stream, row)


def _streams(engine: _core.tracking.Tracker) -> int:
    return len(engine.last_step()[0])
