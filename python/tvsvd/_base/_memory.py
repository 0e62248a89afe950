"""Refuses a result that cannot fit. The system would grant the memory, then kill the process."""

import functools
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _system


@functools.cache
def limit() -> int:
    """The bytes of physical memory, or the share that a container or a batch job was given."""
    return _system.usable_memory()


def on_disk(
    shape: tuple[int, ...], dtype: np.dtype[Any], folder: Path | None = None
) -> NDArray[Any]:
    """An empty array in a nameless file, by default in the temporary folder."""
    import tempfile  # It would slow down `import tvsvd`.

    with tempfile.TemporaryFile(dir=folder) as file:
        _system.reserve_disk(file, math.prod(shape) * dtype.itemsize)
        return np.asarray(np.memmap(file, dtype, "r+", shape=shape))


def ensure_room(size: int, what: str, remedy: str) -> None:
    """Raise MemoryError unless `size` bytes can fit in memory."""
    if size > limit():
        raise MemoryError(
            f"{what} would take {size / 2**30:,.1f} GiB, and this machine has "
            f"{limit() / 2**30:,.1f} GiB; {remedy}"
        )
